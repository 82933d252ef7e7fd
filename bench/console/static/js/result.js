// A result's plots and tables.

import { button, card, el, facts, notice, table } from "./dom.js";
import { Plot } from "./plot.js";
import { badge, banner } from "./verdict.js";

/** One plot, with a tab for each chart, open at the one that decided the verdict. `extras` go at the end of the row of tabs. */
export function chartTabs(charts, ...extras) {
  if (!charts.length) return null;
  const plot = new Plot();
  const choose = (chosen) => {
    tabs.forEach((tab, place) => tab.setAttribute("aria-pressed", place === chosen));
    plot.show({ ...charts[chosen], note: "Shaded: U95 · Drag to zoom" });
  };
  const tabs = charts.map(({ title }, place) => el("button", { type: "button", click: () => choose(place) }, title));
  choose(Math.max(0, charts.findIndex((chart) => chart.deciding)));
  return el("section", { class: "card charts" }, el("div", { class: "tabs" }, tabs, extras), plot.root);
}

/** The curves of the other parts are dashed and have no band, so that the part under test stands out. */
export function resultCharts(result, ...extras) {
  const styled = (series) => (series.own ? series : { ...series, dashed: true, low: null, high: null });
  return chartTabs(result.charts.map((chart) => ({ ...chart, series: chart.series.map(styled) })), extras);
}

export const findings = (result) =>
  result.findings.filter(({ message }) => message !== result.reason).map(({ severity, message }) => notice(severity, message));

/** The verdict with its plots, as the Bench and Line pages show it. */
export function briefResult(result, ...actions) {
  const details = button("Details", `/runs/${result.run.id}`);
  const doubts = findings({ ...result, findings: result.findings.filter(({ severity }) => severity !== "note") });
  return [banner(result), doubts.slice(0, 2), resultCharts(result, el("span", { class: "actions" }, actions, details))];
}

export function fullResult(result) {
  const limits = result.limits.map((row) => [badge(row.mark), row.limit, row.worst, row.margin, row.at, row.holds]);
  const ports = result.ports.map((row) => [row.part, row.port, row.worst_ar, row.at, row.xpd]);
  return [
    banner(result),
    findings(result),
    result.chamber && notice("note", result.chamber),
    resultCharts(result),
    limits.length > 0 && card("Limits", table(["Verdict", "Limit", "Worst", "Margin", "At", "Holds over"], limits, ["Worst", "Margin", "At", "Holds over"])),
    ports.length > 0 && card("Worst axial ratio", table(["Part", "Curve", "Axial ratio", "At", "XPD"], ports, ["At", "XPD"])),
    card("Record", facts(result.provenance)),
  ];
}
