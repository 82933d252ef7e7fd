// A plot's axes: ranges, round ticks, and paths that stay quick with many points.

export function linear([low, high], [start, end]) {
  const scale = (value) => start + ((value - low) / (high - low)) * (end - start);
  scale.invert = (position) => low + ((position - start) / (end - start)) * (high - low);
  return scale;
}

/** About `count` round values within a range, each with its label. */
export function ticks([low, high], count, whole = false) {
  const rough = Math.max((high - low) / Math.max(count, 2), whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, place) => {
    const value = (first + place) * step;
    return { value, label: level(value, digits) };
  });
}

export const level = (value, digits = Math.abs(value) < 5 ? 3 : 1) => value.toFixed(digits).replace("-", "−");

/** A chart that names no unit is in dB. That of a plain ratio is empty. */
export const withUnit = (figures, unit = "dB") => (unit ? `${figures} ${unit}` : figures);

/** The range of some values, with a margin. Levels that are all above zero get no room below it. */
export function padded(values, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const room = (high - low) * margin || Math.abs(high) * 0.05 || 0.5;
  return [low >= 0 ? Math.max(0, low - room) : low - room, high + room];
}

/** The index of the value nearest to `x` in a rising list. */
export function nearest(xs, x) {
  let [low, high] = [0, xs.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] < x) low = middle;
    else high = middle;
  }
  return x - xs[low] <= xs[high] - x ? low : high;
}

/** A curve's unbroken stretches as points on screen. Each pixel's column keeps its lowest and highest. */
export function stretches(xs, ys, toX, toY, [low, high]) {
  const found = [[]];
  const last = Math.min(nearest(xs, high) + 1, xs.length - 1);
  let column = [];
  const flush = () => {
    const heights = column.map((point) => point[1]);
    const kept = column.length > 2 ? [Math.min(...heights), Math.max(...heights)].map((y) => [column[0][0], y]) : column;
    found.at(-1).push(...kept.map((point) => point.map((value) => value.toFixed(1))));
    column = [];
  };
  for (let index = Math.max(nearest(xs, low) - 1, 0); index <= last; index++) {
    const x = toX(xs[index]);
    if (ys[index] === null || (column.length && x - column[0][0] >= 1)) flush();
    if (ys[index] !== null) column.push([x, Math.max(-1e4, Math.min(1e4, toY(ys[index])))]);
    else if (found.at(-1).length) found.push([]);
  }
  flush();
  return found.filter((stretch) => stretch.length);
}
