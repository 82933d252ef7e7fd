// A verdict, told by word, shape and colour.

import { el, svg } from "./dom.js";

export function shape(key) {
  const outline = ["void", "unfinished"].includes(key) ? "none" : key;
  return svg("svg", { "aria-hidden": "true" }, svg("use", { href: `#shape-${outline}` }));
}

export const badge = ({ key, word }) => el("span", { class: "mark", "data-verdict": key }, shape(key), word);

export const isCheckPart = (purpose) => ["baseline", "verification"].includes(purpose);

export function banner({ mark, title, reason, simulated, run }) {
  const part = isCheckPart(run?.purpose) ? `Check part ${title}` : title;
  return el(
    "section",
    { class: "verdict", "data-verdict": mark.key, role: "status" },
    shape(mark.key),
    el(
      "div",
      {},
      el("p", { class: "headline" }, el("strong", { class: mark.word.length > 4 ? "word long" : "word" }, mark.word), el("span", { class: "part" }, part)),
      el("p", { class: "reason" }, reason),
      simulated && el("p", { class: "simulated" }, simulated),
    ),
  );
}
