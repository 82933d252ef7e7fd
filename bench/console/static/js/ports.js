// The diagram of the ports: which of the analyser's cables goes to which part.

import { fill, svg } from "./dom.js";

const PORT_X = { 1: 70, 2: 150, 3: 230, 4: 310 };
const PORT_Y = 84;
const AXIS_Y = 222;

export function drawPorts(figure, { run, ports }, step) {
  const far = step.third ? run.third : run.dut;
  const drawing = figure.querySelector("svg");
  const used = Object.keys(ports).map(Number).filter((port) => step.bench_ports.includes(port));
  drawing.setAttribute("aria-label", `Cables on the analyser's ports ${used.map((port) => ports[port]).join(", ")}`);
  fill(
    drawing,
    svg("rect", { class: "analyser", x: 24, y: 8, width: 332, height: PORT_Y - 8, rx: 10 }),
    svg("text", { class: "on-analyser", x: 190, y: 34 }, "VNA"),
    step.picture.layout === "direct" ? direct(step.picture.caption, far, used) : joined(run.reference, far, step, used),
    used.map((port) => [
      svg("circle", { class: `socket cable-${port}`, cx: PORT_X[port], cy: PORT_Y, r: 22 }),
      svg("text", { class: "on-socket", x: PORT_X[port], y: PORT_Y }, ports[port]),
    ]),
  );
}

const cable = (port, x, y) =>
  svg("path", { class: `cable cable-${port}`, d: `M${PORT_X[port]} ${PORT_Y}C${PORT_X[port]} 150 ${x} 130 ${x} ${y}` });

const block = (kind, x, width, height) => svg("rect", { class: kind, x, y: AXIS_Y - height / 2, width, height, rx: 4 });

function caption(x, role, name, most) {
  const shown = name.length > most ? `…${name.slice(1 - most)}` : name;
  return [svg("text", { class: "role", x, y: 292 }, role), svg("text", { class: "name", x, y: 320 }, shown)];
}

function direct(role, part, used) {
  const cables = used.map((port) => cable(port, 190 + (port - (used.length + 1) / 2) * 48, AXIS_Y));
  return [cables, block("part", 90, 200, 76), caption(190, role, part, 24)];
}

function joined(reference, far, step, used) {
  const { layout, caption: standard } = step.picture;
  const gap = layout === "joined" && standard ? 16 : 1;
  const ends = { 1: 44, 2: 100, 3: 280, 4: 336 };
  const half = (kind, side) => [
    block(kind, side < 0 ? 20 : 190 + gap, 170 - gap, 58),
    block(kind, side < 0 ? 178 - gap : 190 + gap, 12, 92),
    svg("path", { class: "septum", d: `M${190 + side * 166} ${AXIS_Y + 25}v-50h${-side * 40}${`v12.5h${-side * 20}`.repeat(3)}v12.5z` }),
  ];
  const terminated = !used.includes(2) && [
    svg("rect", { class: "load", x: ends[2] - 10, y: AXIS_Y - 57, width: 20, height: 30, rx: 3 }),
    svg("text", { class: "role", x: ends[2] + 36, y: AXIS_Y - 46 }, "Load"),
  ];
  const farSide =
    layout === "ended"
      ? [block("load", 191, 12, 92), svg("path", { class: "load", d: `M203 ${AXIS_Y - 29}l130 22v14l-130 22z` }), caption(280, standard, "", 1)]
      : [half("part", 1), caption(280, step.third ? "Third polarizer" : "Part", far, 12)];
  return [
    used.map((port) => cable(port, ends[port], AXIS_Y - 20)),
    terminated,
    half("reference", -1),
    caption(100, "Reference", reference, 12),
    farSide,
    gap > 1 && [block("spacer", 176, 28, 92), svg("text", { class: "role", x: 190, y: AXIS_Y - 62 }, standard)],
  ];
}
