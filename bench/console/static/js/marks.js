// What a plot draws. A chart is {x, series, limits, levels, faint, flags}, all but the first two optional:
// a series is {name, y, low, high, style}, with its own `x` if it needs one; `limits` are {from, to, level, upper};
// `levels` are plain lines {level, name}; `faint` are curves with no name; and `flags` are indices to ring.
// `xRange` and `yRange` hold until the plot is zoomed, and `falling` turns the vertical axis over.

import { svg } from "./dom.js";
import { level, stretches, ticks, withUnit } from "./scale.js";

export const colour = (series, place) => `colour-${(series.colour ?? place) % 8}`;

export function drawAxes(chart, { box, toX, toY, xRange, yRange }) {
  const across = ticks(xRange, (box.right - box.left) / 85, chart.wholeX).map(({ value, label }) => [
    svg("path", { class: "grid", d: `M${toX(value)} ${box.top}V${box.bottom}` }),
    svg("text", { x: toX(value), y: box.bottom + 19, "text-anchor": "middle" }, label),
  ]);
  const up = ticks(yRange, (box.bottom - box.top) / 36, chart.wholeY).map(({ value, label }) => [
    svg("path", { class: "grid", d: `M${box.left} ${toY(value)}H${box.right}` }),
    svg("text", { x: box.left - 7, y: toY(value) + 5, "text-anchor": "end" }, label),
  ]);
  const title = (x, y, text, transform) => svg("text", { class: "unit", x, y, transform, "text-anchor": "middle" }, text);
  return [
    across,
    up,
    svg("path", { class: "axis", d: `M${box.left} ${box.top}V${box.bottom}H${box.right}` }),
    title((box.left + box.right) / 2, box.bottom + 38, chart.xTitle ?? "Frequency (GHz)"),
    title(-(box.top + box.bottom) / 2, 13, chart.yTitle ?? "dB", "rotate(-90)"),
  ];
}

export function drawData(chart, shown, frame) {
  const { box, toX, toY, xRange } = frame;
  const trace = (xs, ys) => stretches(xs, ys, toX, toY, xRange);
  const line = (kind, xs, ys) => svg("path", { class: kind, d: trace(xs, ys).map((each) => `M${each.join("L")}h0`).join("") });
  const bands = [];
  const curves = shown.map(([series, place]) => {
    const [xs, tint] = [series.x ?? chart.x, colour(series, place)];
    if (series.style === "bars") return bars(xs, series, tint, frame);
    if (series.low) {
      const lower = trace(xs, series.low);
      const outline = trace(xs, series.high).map((upper, index) => `M${[...upper, ...(lower[index] ?? []).reverse()].join("L")}z`);
      bands.push(svg("path", { class: `band ${tint}`, d: outline.join("") }));
    }
    if (series.style !== "dots") return line(`curve ${tint} ${series.dashed ? "dashed" : ""}`, xs, series.y);
    const points = trace(xs, series.y).flat();
    const dots = points.length < (box.right - box.left) / 3 && points.map((point) => `M${point}h0`).join("");
    return [line(`curve thin ${tint}`, xs, series.y), dots && svg("path", { class: `curve dots ${tint}`, d: dots })];
  });
  const rings = (chart.flags ?? [])
    .filter((index) => chart.x[index] >= xRange[0] && chart.x[index] <= xRange[1])
    .map((index) => svg("circle", { class: "flag", cx: toX(chart.x[index]), cy: toY(chart.series[0].y[index]), r: chart.flags.length > 100 ? 2 : 7 }));
  return [
    (chart.faint ?? []).map((ys) => line("curve faint", chart.x, ys)),
    bands,
    curves.reverse(),
    rings,
    (chart.levels ?? []).map((each) => svg("path", { class: "level", d: `M${box.left} ${toY(each.level)}H${box.right}` })),
    (chart.limits ?? []).map((limit) => limitLine(limit, chart, frame)),
  ];
}

function bars(xs, series, tint, { toX, toY }) {
  return xs.map((x, index) => {
    const [left, right, top] = [toX(x - series.width / 2), toX(x + series.width / 2), toY(series.y[index])];
    return svg("path", { class: `bar ${tint}`, d: `M${left} ${toY(0)}V${top}H${right}V${toY(0)}z` });
  });
}

/** A line with a shaded strip on its failing side. `upright` is for a histogram, whose levels run across. */
function limitLine(limit, { falling, unit }, { box, toX, toY }) {
  const side = limit.upper === Boolean(falling) ? -1 : 1;
  const words = withUnit(`${limit.upper ? "≤" : "≥"} ${level(limit.level, 3).replace(/\.?0+$/, "")}`, unit);
  if (limit.upright) {
    const x = toX(limit.level);
    return [
      svg("path", { class: "beyond", d: `M${x} ${box.top}V${box.bottom}h${12 * side}V${box.top}z` }),
      svg("path", { class: "limit", d: `M${x} ${box.top}V${box.bottom}` }),
      svg("text", { class: "limit-name", x: x - 6 * side, y: box.top + 16, "text-anchor": limit.upper ? "end" : "start" }, words),
    ];
  }
  const [left, right, y] = [Math.max(toX(limit.from), box.left), Math.min(toX(limit.to), box.right), toY(limit.level)];
  return left < right && [
    svg("path", { class: "beyond", d: `M${left} ${y}H${right}v${-22 * side}H${left}z` }),
    svg("path", { class: "limit", d: `M${left} ${y}H${right}` }),
    svg("text", { class: "limit-name", x: left + 6, y: y + (side > 0 ? -6 : 16) }, words),
  ];
}
