// The eight-hole flange: the angles that are done, the way to turn, and where the data show the part.

import { fill, svg } from "./dom.js";

const HOLES_DEG = [0, 45, 90, 135, 180, 225, 270, 315];
const BOLT_CIRCLE = 108;

const onCircle = (deg) => ((deg % 360) + 360) % 360;

function at(deg, radius) {
  const rad = (deg * Math.PI) / 180;
  return [radius * Math.sin(rad), -radius * Math.cos(rad)];
}

/** `step` is the one in hand, `last` the one swept last, and `doubted` says that `step` has a finding. */
export function drawFlange(figure, { steps, step, last, doubted }) {
  // A feed that is bolted again is turned, and its first bolting then counts as 0°.
  const reseated = !step.turned && step.angle_deg !== null;
  // Each pass of a 2-port analyser goes round the holes anew.
  const inThisPass = (each) => String(each.ports) === String(step.ports);
  const turned = reseated
    ? steps.map((each) => (each === step ? each : { ...each, angle_deg: each.angle_deg ?? 0 }))
    : steps.filter((each) => each.turned && each.third === step.third && inThisPass(each));
  const target = step.angle_deg;
  const seen = last?.turned && last.third === step.third ? last : null;
  const observed = seen?.observed_deg ?? null;
  const from = reseated ? (last === step ? target - 90 : (last?.angle_deg ?? 0)) : (observed ?? seen?.angle_deg ?? null);

  const angles = new Set([...HOLES_DEG, ...turned.map((each) => onCircle(each.angle_deg))]);
  const holes = [...angles].map((deg) => {
    const planned = turned.filter((each) => onCircle(each.angle_deg) === deg);
    const present = planned.includes(step) && (doubted ? "doubted" : "present");
    return hole(deg, present || (planned.length && planned.every((each) => each.done) ? "done" : "open"));
  });
  const reading =
    target === null ? step.picture.hint : reseated ? "From its first bolting" : observed === null ? "" : `The data show ${onCircle(Math.round(observed))}°`;
  const drawing = figure.querySelector("svg");
  drawing.setAttribute("aria-label", target === null ? "The flange" : `The flange, to be set to ${target}°`);
  fill(
    drawing,
    svg("circle", { class: "metal", r: 136 }),
    svg("circle", { class: "bore", r: 58 }),
    observed !== null && target !== null && svg("path", { class: "needle", d: "M0-86l11 26h-22z", transform: `rotate(${observed})` }),
    holes,
    turned.length > 0 && HOLES_DEG.map(label),
    target !== null && from !== null && Math.abs(target - from) > 5 && arrow(from, target),
    svg("text", { class: target === null ? "centre word" : "centre" }, target === null ? step.picture.flange : `${target}°`),
  );
  figure.querySelector(".reading").textContent = reading;
  figure.querySelector(".reading").classList.toggle("observed", target !== null && observed !== null);
  figure.classList.toggle("doubted", doubted);
}

function hole(deg, state) {
  const bolted = HOLES_DEG.includes(deg);
  const scale = state === "present" || state === "doubted" ? 1.2 : bolted ? 1 : 0.3;
  const sign = { done: "M-8 0l6 6 10-11", doubted: "M0-8v9m0 6v1", present: "M0-1v2M-1 0h2" }[state];
  return svg(
    "g",
    { class: `hole ${state}`, "data-angle": deg, transform: `translate(${at(deg, BOLT_CIRCLE)}) scale(${scale})` },
    svg("circle", { r: 17 }),
    sign && svg("path", { d: sign }),
  );
}

function label(deg) {
  const [x, y] = at(deg, deg % 180 ? 181 : 173);
  return svg("text", { x, y }, `${deg}°`);
}

function arrow(from, to) {
  const radius = 146;
  const way = Math.sign(to - from);
  const tip = to - way * Math.min(8, Math.abs(to - from) / 2);
  const flags = `${Number(Math.abs(tip - from) > 180)} ${Number(way > 0)}`;
  return svg(
    "g",
    { class: "turn", "data-way": way > 0 ? "on" : "back" },
    svg("path", { class: "shaft", d: `M${at(from, radius)}A${radius} ${radius} 0 ${flags} ${at(tip, radius)}` }),
    svg("path", { d: `M0 ${-radius - 12}l${way * 22} 13l${-way * 22} 11z`, transform: `rotate(${tip})` }),
  );
}
