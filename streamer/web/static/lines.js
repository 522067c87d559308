// Line charts, whose legend reads out the values under the pointer.

import { BOTTOM, LEFT, RIGHT, TOP, chart, footLabels, scale, ticks, valueAxis } from "./axes.js";
import { h } from "./dom.js";
import { known } from "./format.js";

const pointed = new Map(); // by chart, the x under the pointer

// With `step`, a value holds from the x before up to its own.
export function valueAt({ xs, ys, step }, x) {
  const next = xs.findIndex((each) => each >= x);
  if (next < 0 || !known(ys[next])) return null;
  if (step || xs[next] === x) return ys[next];
  if (!next || !known(ys[next - 1])) return null;
  return ys[next - 1] + ((ys[next] - ys[next - 1]) * (x - xs[next - 1])) / (xs[next] - xs[next - 1]);
}

function path({ xs, ys, step }, x, y) {
  const moves = xs.map((at, each) => {
    if (!known(ys[each])) return "";
    if (!known(ys[each - 1])) return `M${x(at)} ${y(ys[each])}`;
    return step ? `V${y(ys[each])}H${x(at)}` : `L${x(at)} ${y(ys[each])}`;
  });
  return moves.join("");
}

// A series has `xs`, `ys`, a `colour`, and perhaps a `name`, `step`, `open` and `dots`.
export function lineChart({ label, series, xFormat, yFormat, read = yFormat, xTicks, bend, floor, rest }) {
  const xs = series.flatMap((each) => each.xs);
  const [low, high] = [Math.min(...xs), Math.max(...xs)];
  const at = pointed.get(label);
  const across = (width) => scale(low, high, LEFT, width - RIGHT, bend);
  const onpointermove = ({ currentTarget: node, clientX }) => {
    const [x, place] = [across(node.clientWidth), clientX - node.getBoundingClientRect().left];
    pointed.set(label, xs.reduce((a, b) => (Math.abs(x(b) - place) < Math.abs(x(a) - place) ? b : a)));
  };
  const onpointerleave = () => pointed.delete(label);
  const drawing = chart(label, { onpointermove, onpointerleave }, (width, height) => {
    const x = across(width);
    const { y, grid } = valueAxis([floor, ...series.flatMap((each) => each.ys)], width, height, yFormat);
    const marks = (xTicks ?? ticks(xs, 6)).filter((each) => each >= low && each <= high);
    const dots = ({ xs: places, ys }) =>
      places.map((place, each) => known(ys[each]) && h("circle", { cx: x(place), cy: y(ys[each]), r: 2.3 }));
    return [
      grid,
      footLabels(marks.map((mark) => [x(mark), xFormat(mark)]), height),
      series.map((each) => [
        h("path", { class: `trace ${each.colour}${each.open ? " open" : ""}`, d: path(each, x, y) }),
        each.dots && h("g", { class: `solid ${each.colour}` }, dots(each)),
      ]),
      known(at) && h("line", { class: "cursor", x1: x(at), x2: x(at), y1: TOP, y2: height - BOTTOM }),
    ];
  });
  const readAt = at ?? Math.min(rest ?? high, high);
  const entries = series
    .filter((each) => each.name)
    .map((each) => h("span", { class: each.colour }, `━ ${each.name} ${read(valueAt(each, readAt))}`));
  return [h("div", { class: "legend" }, h("span", { class: "quiet" }, xFormat(readAt)), entries), drawing];
}

export function sparkline(xs, ys, colour) {
  const present = ys.filter(known);
  const [low, high] = [Math.min(...present), Math.max(...present)];
  const y = low === high ? () => 8 : scale(low, high, 15, 1);
  const d = path({ xs, ys }, scale(xs[0], xs.at(-1), 0, 200), y);
  const frame = { viewBox: "0 0 200 16", preserveAspectRatio: "none", "aria-hidden": "true" };
  return h("svg", frame, h("path", { class: `trace ${colour}`, d }));
}
