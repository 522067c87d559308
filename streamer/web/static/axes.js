// Scales, ticks and grid lines for the charts.

import { h } from "./dom.js";
import { known } from "./format.js";

export const LEFT = 42;
export const RIGHT = 12;
export const TOP = 6;
export const BOTTOM = 16;

// A drawing that fills the room it is given. `draw` takes the width, the height and the element.
export function chart(label, properties, draw) {
  const picture = (node) =>
    h("svg", { role: "img", "aria-label": label }, draw(node.clientWidth, node.clientHeight, node));
  return h("div", { class: "chart", ...properties, draw: picture });
}

export function scale(low, high, from, to, bend = (value) => value) {
  const span = bend(high) - bend(low) || 1;
  return (value) => +(from + ((bend(value) - bend(low)) / span) * (to - from)).toFixed(1);
}

// Round values that cover the data. An axis on them stands still while the data moves a little.
export function ticks(values, count) {
  const present = values.filter(known);
  let [low, high] = present.length ? [Math.min(...present), Math.max(...present)] : [0, 1];
  const least = Math.max(Math.abs(high) * 1e-6, 1e-9);
  const margin = Math.abs(high) / 10;
  if (high - low < least) [low, high] = margin > least ? [low - margin, high + margin] : [0, 1];
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough * 0.999);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return Array.from({ length: last - first + 1 }, (_, each) => +((first + each) * step).toPrecision(12));
}

export function valueAxis(values, width, height, format, bottom = BOTTOM) {
  const marks = ticks(values, Math.max(Math.round((height - bottom) / 32), 2));
  const y = scale(marks[0], marks.at(-1), height - bottom, TOP);
  const lines = marks.map((mark) => [
    h("line", { class: mark ? "rule" : "zero", x1: LEFT, x2: width - RIGHT, y1: y(mark), y2: y(mark) }),
    h("text", { x: LEFT - 5, y: y(mark) + 3, "text-anchor": "end" }, format(mark)),
  ]);
  return { y, grid: h("g", null, lines) };
}

// Labels along the foot, as [x, text], less those that would run into the one before.
export function footLabels(labels, height) {
  let taken = -Infinity;
  const fitting = labels.filter(([x, text]) => {
    const half = 2.9 * text.length + 2;
    if (x - half < taken) return false;
    taken = x + half;
    return true;
  });
  const label = ([x, text]) => h("text", { x, y: height - 3, "text-anchor": "middle" }, text);
  return h("g", null, fitting.map(label));
}
