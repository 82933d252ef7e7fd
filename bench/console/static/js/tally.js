// A lot's yield, and how its feeds divide among the standings.

import { el } from "./dom.js";
import { badge } from "./verdict.js";

export function figure(name, value, kind = "") {
  return el("p", { class: `figure ${kind}` }, el("span", {}, name), el("strong", {}, value));
}

export const yields = (tally) => [
  figure("Final yield", tally.final_yield, "lead"),
  figure("First pass", tally.first_pass_yield),
  figure("Feeds", tally.units.toLocaleString("en"), "units"),
];

export const standingCounts = (tally) =>
  el("ul", { class: "counts" }, tally.standings.map((each) => el("li", {}, badge(each), el("b", {}, each.units.toLocaleString("en")))));
