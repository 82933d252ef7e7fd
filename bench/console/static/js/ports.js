// The diagram of the ports: which of the analyser's cables goes to which part.

import { fill, svg } from "./dom.js";

const PORT_X = { 1: 70, 2: 150, 3: 230, 4: 310 };
const PORT_Y = 84;
const AXIS_Y = 222;

/** `ports` has the analyser's number for each bench port. `step.ports` says which are in use, if not all. */
export function drawPorts(figure, { run, ports }, step) {
  const far = step.third ? run.third : run.dut;
  const drawing = figure.querySelector("svg");
  const sockets = socketsOf(ports, step);
  drawing.setAttribute("aria-label", `Cables on the analyser's ports ${sockets.map(({ number }) => number).join(", ")}`);
  fill(
    drawing,
    svg("rect", { class: "analyser", x: 24, y: 8, width: 332, height: PORT_Y - 8, rx: 10 }),
    svg("text", { class: "on-analyser", x: 190, y: 34 }, "VNA"),
    step.picture.layout === "direct" ? direct(far, step, sockets) : joined(run.reference, far, step, sockets),
    sockets.map(({ port, number, x }) => [
      svg("circle", { class: `socket cable-${port}`, cx: x, cy: PORT_Y, r: 22 }),
      svg("text", { class: "on-socket", x, y: PORT_Y }, number),
    ]),
  );
}

/** For each cable: its bench port, the analyser's number for it, and where it leaves the analyser. */
function socketsOf(ports, step) {
  const used = step.ports ?? Object.keys(ports).map(Number).filter((port) => step.bench_ports.includes(port));
  // A 2-port analyser's receiver moves between bench ports 3 and 4, and keeps its socket.
  const inPass = step.turned && step.ports?.length === 2;
  return used.map((port, place) => ({ port, number: ports[port] ?? port, x: inPass ? PORT_X[place + 2] : PORT_X[port] }));
}

const cable = ({ port, x: from }, x, y) =>
  svg("path", { class: `cable cable-${port}`, d: `M${from} ${PORT_Y}C${from} 150 ${x} 130 ${x} ${y}` });

const block = (kind, x, width, height) => svg("rect", { class: kind, x, y: AXIS_Y - height / 2, width, height, rx: 4 });

function caption(x, role, name, most) {
  const shown = name.length > most ? `…${name.slice(1 - most)}` : name;
  return [svg("text", { class: "role", x, y: 292 }, role), svg("text", { class: "name", x, y: 320 }, shown)];
}

function direct(part, step, sockets) {
  if (step.ports) return standard(step, sockets);
  const cables = sockets.map((socket, place) => cable(socket, 190 + (place - (sockets.length - 1) / 2) * 48, AXIS_Y));
  return [cables, block("part", 90, 200, 76), caption(190, step.picture.caption, part, 24)];
}

/** A calibration's standard between two adapters, or on one. Each adapter has its marked wall up. */
function standard(step, sockets) {
  const half = { thru: 0, short: 6, shim: 14, guide: 44 }[step.connection] ?? 14;
  const adapter = (socket, place) => {
    const side = place ? 1 : -1;
    const from = (near, width) => (side < 0 ? 190 - half - near - width : 190 + half + near);
    return [
      cable(socket, 190 + side * (half + 84), AXIS_Y - 20),
      block("reference", from(0, 106), 106, 52),
      block("reference", from(0, 10), 10, 84),
      svg("rect", { class: "mark", x: from(24, 36), y: AXIS_Y - 30, width: 36, height: 8, rx: 2 }),
    ];
  };
  return [
    sockets.map(adapter),
    half > 0 && block("spacer", 190 - half, 2 * half, 84),
    caption(190, "Marked walls up", step.picture.caption, 24),
  ];
}

function joined(reference, far, step, sockets) {
  const { layout, caption: standard } = step.picture;
  const gap = layout === "joined" && standard ? 16 : 1;
  const ends = { 1: 44, 2: 100, 3: 280, 4: 336 };
  const half = (kind, side) => [
    block(kind, side < 0 ? 20 : 190 + gap, 170 - gap, 58),
    block(kind, side < 0 ? 178 - gap : 190 + gap, 12, 92),
    svg("path", { class: "septum", d: `M${190 + side * 166} ${AXIS_Y + 25}v-50h${-side * 40}${`v12.5h${-side * 20}`.repeat(3)}v12.5z` }),
  ];
  const idle = (step.ports ? [1, 2, 3, 4] : [2]).filter((port) => !sockets.some((socket) => socket.port === port));
  const terminated = idle.map((port) => [
    svg("rect", { class: "load", "data-port": port, x: ends[port] - 10, y: AXIS_Y - 57, width: 20, height: 30, rx: 3 }),
    svg("text", { class: "role", x: ends[port] + { 1: 0, 2: 36, 3: -36, 4: 0 }[port], y: AXIS_Y - (port === 1 || port === 4 ? 70 : 46) }, "Load"),
  ]);
  const numbers = step.ports && [1, 2, 3, 4].map((port) => svg("text", { x: ends[port], y: AXIS_Y + 44 }, port));
  const farSide =
    layout === "ended"
      ? [block("load", 191, 12, 92), svg("path", { class: "load", d: `M203 ${AXIS_Y - 29}l130 22v14l-130 22z` }), caption(280, standard, "", 1)]
      : [half("part", 1), caption(280, step.third ? "Third polarizer" : "Part", far, 12)];
  return [
    sockets.map((socket) => cable(socket, ends[socket.port], AXIS_Y - 20)),
    terminated,
    half("reference", -1),
    caption(100, "Reference", reference, 12),
    farSide,
    numbers,
    gap > 1 && [block("spacer", 176, 28, 92), svg("text", { class: "role", x: 190, y: AXIS_Y - 62 }, standard)],
  ];
}
