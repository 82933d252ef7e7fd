// An interactive plot: drag to zoom, point or use the arrow keys to read values, and click a name to hide it.

import { el, fill, svg } from "./dom.js";
import { colour, drawAxes, drawData } from "./marks.js";
import { level, linear, nearest, padded, withUnit } from "./scale.js";

const LEAST_DRAG_PX = 10;

export class Plot {
  #chart = null;
  #zoom = null;
  #cursorX = null;
  #dragFrom = null;
  #frame = null;
  #hidden = new Set();
  #legend = el("div", { class: "legend" });
  #readout = el("div", { class: "readout", hidden: true });
  #reset = el("button", { class: "reset", type: "button", hidden: true, click: () => this.#zoomTo(null) }, "Zoom out");
  #overlay = svg("g");
  #canvas = svg("svg", {
    tabindex: 0,
    role: "img",
    pointerdown: (event) => this.#press(event),
    pointermove: (event) => this.#point(event),
    pointerup: (event) => this.#release(event),
    pointercancel: () => (this.#dragFrom = null),
    pointerleave: (event) => event.pointerType === "mouse" && this.#read(null),
    dblclick: () => this.#zoomTo(null),
    keydown: (event) => this.#key(event),
  });

  constructor(root = el("div", { class: "plot" })) {
    const area = el("div", { class: "area" }, this.#canvas, this.#readout, this.#reset);
    this.root = fill(root, area, this.#legend);
    new ResizeObserver(() => this.#draw()).observe(area);
  }

  /** See marks.js for a chart. It may also give `describe(index)` for the read-out, and `pick(index)` for a click. */
  show(chart, absent = "") {
    if (chart?.x[0] !== this.#chart?.x[0] || chart?.x.at(-1) !== this.#chart?.x.at(-1)) this.#zoom = null;
    this.#chart = chart;
    this.root.dataset.absent = chart ? "" : absent;
    this.#canvas.setAttribute("aria-label", chart?.title ?? absent);
    const entries = (chart?.series ?? []).map((series, place) => this.#legendEntry(series, place));
    fill(this.#legend, (entries.length > 1 || chart?.note) && entries, chart?.note && el("span", {}, chart.note));
    this.#draw();
    return this;
  }

  #legendEntry(series, place) {
    const click = ({ currentTarget }) => {
      if (!this.#hidden.delete(series.name)) this.#hidden.add(series.name);
      currentTarget.setAttribute("aria-pressed", !this.#hidden.has(series.name));
      this.#draw();
    };
    const key = el("i", { class: `${colour(series, place)} ${series.dashed ? "dashed" : ""}` });
    return el("button", { type: "button", "aria-pressed": String(!this.#hidden.has(series.name)), click }, key, series.name);
  }

  #shown() {
    return this.#chart.series.map((series, place) => [series, place]).filter(([series]) => !this.#hidden.has(series.name));
  }

  #wholeRange() {
    const chart = this.#chart;
    return chart.xRange ?? padded(chart.series.flatMap(({ x = chart.x }) => [x[0], x.at(-1)]), 1e-9);
  }

  #fit([from, to]) {
    const chart = this.#chart;
    if (chart.yRange && !this.#zoom) return chart.yRange;
    const values = this.#shown().flatMap(([{ x = chart.x, y, low, high, style }]) => {
      // Near a null, a loss's interval runs off to infinity; only narrow bands may stretch the axis.
      const edges = chart.wideBands ? [] : [low, high].filter(Boolean);
      const seen = [y, ...edges].flatMap((curve) => curve.slice(nearest(x, from), nearest(x, to) + 1));
      return style === "bars" ? [...seen, 0] : seen;
    });
    const limits = (chart.limits ?? []).filter((limit) => limit.to > from && limit.from < to);
    return padded(values.concat([...limits, ...(chart.levels ?? [])].map((each) => each.level)), limits.length ? 0.1 : 0.05);
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#canvas.parentNode;
    this.#frame = null;
    this.#reset.hidden = !this.#zoom;
    this.#readout.hidden = true;
    if (!this.#chart || width < 100 || height < 70) return fill(this.#canvas);
    const box = { left: 62, right: width - 22, top: 8, bottom: height - 44 };
    const xRange = this.#zoom ?? this.#wholeRange();
    const yRange = this.#fit(xRange);
    const toX = linear(xRange, [box.left, box.right]);
    const toY = linear(yRange, this.#chart.falling ? [box.top, box.bottom] : [box.bottom, box.top]);
    this.#frame = { box, xRange, yRange, toX, toY };
    // A nested svg clips what it holds.
    const [x, y, across, down] = [box.left, box.top, box.right - box.left, box.bottom - box.top];
    const clipped = svg("svg", { x, y, width: across, height: down, viewBox: `${x} ${y} ${across} ${down}` });
    fill(clipped, drawData(this.#chart, this.#shown(), this.#frame), fill(this.#overlay));
    fill(this.#canvas, drawAxes(this.#chart, this.#frame), clipped);
  }

  #zoomTo(range) {
    const [low, high] = this.#wholeRange();
    const clamped = range && [Math.max(low, range[0]), Math.min(high, range[1])];
    if (clamped && clamped[1] - clamped[0] < (high - low) * 1e-5) return;
    this.#zoom = clamped && (clamped[0] > low || clamped[1] < high) ? clamped : null;
    this.#draw();
  }

  #offset(event) {
    return event.clientX - this.#canvas.getBoundingClientRect().left;
  }

  #press(event) {
    if (!this.#frame || event.button) return;
    this.#dragFrom = this.#offset(event);
    this.#canvas.setPointerCapture(event.pointerId);
    this.#point(event);
  }

  #point(event) {
    if (!this.#frame) return;
    const { box, toX } = this.#frame;
    const position = this.#offset(event);
    this.#read(toX.invert(Math.max(box.left, Math.min(box.right, position))));
    if (this.#dragFrom !== null) {
      this.#overlay.append(svg("path", { class: "chosen", d: `M${this.#dragFrom} ${box.top}H${position}V${box.bottom}H${this.#dragFrom}z` }));
    }
  }

  #release(event) {
    const [from, to] = [this.#dragFrom, this.#offset(event)];
    this.#dragFrom = null;
    if (from === null || !this.#frame) return;
    if (Math.abs(to - from) >= LEAST_DRAG_PX) this.#zoomTo([Math.min(from, to), Math.max(from, to)].map(this.#frame.toX.invert));
    else if (event.pointerType === "mouse") this.#chart.pick?.(nearest(this.#chart.x, this.#frame.toX.invert(to)));
  }

  #key(event) {
    if (!this.#frame) return;
    const [{ x: xs }, [low, high]] = [this.#chart, this.#frame.xRange];
    const centre = this.#cursorX ?? (low + high) / 2;
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const factor = { ArrowUp: 0.5, ArrowDown: 2 }[event.key];
    if (!step && !factor) return;
    event.preventDefault();
    if (factor) this.#zoomTo([low, high].map((edge) => centre + (edge - centre) * factor));
    const next = xs[nearest(xs, centre) + (step ?? 0) * (event.shiftKey ? 10 : 1)];
    this.#read(next >= low && next <= high ? next : centre);
  }

  #read(x) {
    this.#cursorX = x;
    this.#readout.hidden = x === null || !this.#frame;
    if (this.#readout.hidden) return fill(this.#overlay);
    const [chart, { box, toX, toY }] = [this.#chart, this.#frame];
    const index = nearest(chart.x, x);
    const readings = this.#shown().flatMap(([series, place]) => {
      const xs = series.x ?? chart.x;
      const at = nearest(xs, x);
      const beyond = series.x && (x < xs[0] || x > xs.at(-1));
      return beyond || series.y[at] === null ? [] : [{ series, at, x: xs[at], tint: colour(series, place) }];
    });
    const left = toX(readings[0]?.x ?? x);
    fill(
      this.#overlay,
      svg("path", { class: "cursor", d: `M${left} ${box.top}V${box.bottom}` }),
      readings.map((each) => svg("circle", { class: `spot ${each.tint}`, cx: toX(each.x), cy: toY(each.series.y[each.at]), r: 5 })),
    );
    fill(
      this.#readout,
      el("strong", {}, chart.describe?.(index) ?? `${(readings[0]?.x ?? x).toFixed(4)} GHz`),
      readings.map(({ series, at, tint }) => el("p", {}, el("i", { class: tint }), el("span", {}, series.name), reading(series, at, chart.unit))),
    );
    this.#readout.classList.toggle("left", left > (box.left + box.right) / 2);
  }
}

function reading({ y, low, high, style }, at, unit) {
  if (style === "bars") return el("b", {}, y[at]);
  const known = low && low[at] !== null && high[at] !== null;
  const interval = known && el("small", {}, ` (${level(low[at])} to ${high[at] > 200 ? "∞" : level(high[at])})`);
  return el("b", {}, withUnit(level(y[at]), unit), interval);
}
