// The lot dashboard: yield, control chart, histogram, envelope and Pareto, and below them its serial numbers.

import { signLotButton } from "../certificates.js";
import { reasonedButton } from "../dialog.js";
import { byId, card, el, facts, fill, notice } from "../dom.js";
import { Plot } from "../plot.js";
import { level, padded, withUnit } from "../scale.js";
import { address, load, refusalNotice, request } from "../server.js";
import { figure, standingCounts, yields } from "../tally.js";
import { UnitList } from "../units.js";

const asked = Object.fromEntries(new URLSearchParams(location.search));
const units = new UnitList(show);
const plot = (chart) => new Plot().show(chart).root;
const heading = (unit = "dB") => (unit ? `Worst value (${unit})` : "Worst value");

function controlChart({ trend, control_chart: control }) {
  const { serials, values_db: values, unit } = trend;
  const places = new Map(serials.map((serial, index) => [serial, index]));
  const range = [0.5, values.length + 0.5];
  return {
    title: "Control chart",
    x: values.map((_, index) => index + 1),
    xRange: range,
    xTitle: "Feed, in the order of testing",
    yTitle: heading(unit),
    unit,
    wholeX: true,
    series: [{ name: "Worst value", y: values, style: "dots" }],
    limits: [{ from: range[0], to: range[1], level: trend.limit_db, upper: trend.upper }],
    levels: control ? [control.lower, control.centre, control.upper].map((value) => ({ level: value })) : [],
    flags: control?.signals.map((signal) => places.get(signal.dut)),
    note: "Dashed: mean ± 3σ · Ringed: signals · Click to open",
    describe: (index) => serials[index],
    pick: (index) => location.assign(`/runs/${trend.run_ids[index]}`),
  };
}

/** The limit is on the edge of a bin, so that no bar mixes good feeds with bad ones. */
function histogram({ values_db: values, limit_db: limit, upper, unit }) {
  const [low, high] = padded([...values, limit], 0.02);
  const width = (high - low) / Math.min(40, Math.max(10, Math.ceil(2 * Math.sqrt(values.length))));
  const bin = (value) => Math.floor((value - limit) / width);
  const counts = Array(bin(high) - bin(low) + 1).fill(0);
  for (const value of values) counts[bin(value) - bin(low)] += 1;
  const x = counts.map((_, index) => limit + (bin(low) + index + 0.5) * width);
  return {
    title: "Histogram",
    x,
    xRange: [x[0] - width, x.at(-1) + width],
    xTitle: heading(unit),
    unit,
    yTitle: "Feeds",
    wholeY: true,
    series: [{ name: "Feeds", y: counts, style: "bars", width }],
    limits: [{ level: limit, upper, upright: true }],
    describe: (index) => withUnit(`${level(x[index] - width / 2)} to ${level(x[index] + width / 2)}`, unit),
  };
}

function pareto(failed) {
  if (!failed.length) return el("p", { class: "empty" }, "No feed has missed a limit.");
  const bar = ({ limit, units }) =>
    el("li", {}, el("span", {}, limit), el("b", {}, units), el("progress", { value: units, max: failed[0].units }));
  return el("ol", { class: "pareto" }, failed.map(bar));
}

function limitChooser({ limits, trend_limit: chosen }) {
  const change = (event) => location.assign(address("/lot", { lot: asked.lot, trend: event.target.value }));
  const options = limits.map((limit) => el("option", { selected: limit === chosen }, limit));
  return el("select", { "aria-label": "The limit to follow", change }, options);
}

function figures(lot) {
  const { tally, capability, trend } = lot;
  const envelope = card("Axial ratio of all feeds");
  load(envelope, async () => {
    const chart = await request(address("/ui/lot/envelope", asked));
    return chart ? plot(chart) : el("p", { class: "empty" }, "No feed has an axial ratio.");
  });
  const cpk = figure(trend ? `Cpk: ${lot.trend_limit.split(/ [≤≥]/)[0]}` : "Cpk", capability?.cpk?.toFixed(2) ?? "–");
  const followed = trend?.values_db.length > 0 && [
    card(["Control chart", limitChooser(lot)], plot(controlChart(lot))),
    card("Histogram", plot(histogram(trend)), capability?.caution && el("p", { class: "caution" }, capability.caution)),
  ];
  return [
    el("section", { class: "card summary" }, yields(tally), lot.conceded > 0 && figure("With concessions", tally.accepted_yield), cpk, standingCounts(tally)),
    lot.control_chart?.drift && notice("warning", lot.drift),
    el("div", { class: "dashboard" }, followed, envelope, card("Limits missed", pareto(lot.pareto))),
  ];
}

function gaugeCard() {
  const study = el("div", {}, el("p", { class: "caution" }, "It needs at least two parts, each measured more than once in this lot."));
  const click = () => load(fill(study), async () => facts(await request(address("/ui/lot/gauge", asked))));
  return card(["Gauge R&R", el("button", { click }, "Make a study")], study);
}

function actions({ lot, closed, state }) {
  const path = `/api/lots/${encodeURIComponent(lot)}`;
  const [label, verb, about] = closed
    ? ["Reopen lot", "reopen", "It takes tests and dispositions again. Its closing stays on record."]
    : ["Close lot", "close", "It takes no more tests or dispositions. Certificates can still be signed."];
  const closing = { title: `${label} ${lot}`, about, path: `${path}/${verb}`, body: { state }, done: () => show() };
  return [signLotButton({ lot, state }, path, show), reasonedButton(label, closing)];
}

async function show(notices) {
  fill(byId("told"), notices);
  try {
    const lot = await request(address("/ui/lot", asked));
    const tag = (words, kind = "") => el("span", { class: `tag ${kind}` }, words);
    const part = lot.part_number && el("small", {}, `${lot.part_number}, revision ${lot.revision}`);
    fill(byId("lot-tags"), part, lot.closed && tag("closed"), lot.simulated && tag("simulated", "sim"));
    fill(byId("figures"), figures(lot));
    fill(byId("lot-actions"), actions(lot));
    fill(byId("details"), card("Summary", facts(lot.rows)), gaugeCard());
    await units.show(lot);
  } catch (error) {
    fill(byId("figures"), refusalNotice(error));
  }
  if (notices) byId("told").scrollIntoView({ block: "nearest" });
}

show();
