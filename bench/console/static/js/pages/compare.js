// Several runs on one plot: a colour for each run, with its further ports dashed.

import { el, table } from "../dom.js";
import { chartTabs } from "../result.js";
import { load, request } from "../server.js";
import { badge } from "../verdict.js";

const main = document.querySelector("main");

function overlaid(results) {
  const charts = new Map();
  results.forEach(({ run, charts: own }, colour) => {
    for (const { title, x, series, limits, yRange, ...look } of own) {
      if (!charts.has(title)) charts.set(title, { ...look, title, x, yRange, series: [], limits: [] });
      const chart = charts.get(title);
      chart.yRange = [Math.min(chart.yRange[0], yRange[0]), Math.max(chart.yRange[1], yRange[1])];
      const named = (each, place) => ({ ...each, x, colour, dashed: place > 0, name: `Run ${run.id}: ${each.name}` });
      chart.series.push(...series.filter((each) => each.own).map(named));
      const known = chart.limits.map((limit) => JSON.stringify(limit));
      chart.limits.push(...limits.filter((limit) => !known.includes(JSON.stringify(limit))));
    }
  });
  return [...charts.values()].filter((chart) => chart.series.length);
}

load(main, async () => {
  const results = await Promise.all(main.dataset.runs.split(" ").map((id) => request(`/ui/runs/${id}`)));
  const rows = results.map(({ run, mark, reason, simulated }, place) => [
    el("a", { href: `/runs/${run.id}` }, el("i", { class: `key colour-${place}` }), `Run ${run.id}`),
    [el("span", { class: "serial" }, run.dut), simulated && el("span", { class: "tag sim" }, "simulated")],
    badge(mark),
    reason,
  ]);
  return [chartTabs(overlaid(results)), el("section", { class: "card" }, table(["Run", "Serial number", "Verdict", "Reason"], rows))];
});
