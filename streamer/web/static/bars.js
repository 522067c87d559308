// Bar charts, and tables of amounts with a bar in each row.

import { BOTTOM, LEFT, RIGHT, chart, footLabels, valueAxis } from "./axes.js";
import { h } from "./dom.js";
import { change, direction, known } from "./format.js";

const WIDEST = 44;

// Each bar is a label and a value. `least` keeps noise from filling the chart.
export function barChart({ label, bars, format, read, colour, least = 0, labelled = true }) {
  return chart(label, null, (width, height) => {
    const values = [0, least, ...bars.map(([, value]) => value)];
    const { y, grid } = valueAxis(values, width, height, format, labelled ? BOTTOM : 5);
    const room = (width - LEFT - RIGHT) / bars.length;
    const [middle, thickness] = [(each) => LEFT + room * (each + 0.5), Math.min(0.72 * room, WIDEST)];
    const drawn = bars.map(([name, value], each) => {
      const box = {
        class: `solid ${colour ?? (value < 0 ? "down" : "up")}`,
        x: middle(each) - thickness / 2,
        y: Math.min(y(value), y(0)),
        width: thickness,
        height: Math.abs(y(value) - y(0)),
      };
      return known(value) && h("rect", box, h("title", null, `${name}: ${read(value)}`));
    });
    const labels = labelled ? bars.map(([name], each) => [middle(each), name]) : [];
    return [grid, footLabels(labels, height), h("g", null, drawn)];
  });
}

// Each row is a label, a value and perhaps a class.
export function amounts(rows) {
  const largest = Math.max(1, ...rows.map(([, value]) => Math.abs(value ?? 0)));
  const line = ([name, value, kind]) => {
    const size = (50 * Math.abs(value ?? 0)) / largest;
    const box = { x: `${value < 0 ? 50 - size : 50}%`, width: `${size}%`, height: "100%" };
    const gauge = h(
      "svg",
      { "aria-hidden": "true" },
      h("line", { class: "rule", x1: "50%", x2: "50%", y2: "100%" }),
      h("rect", { class: `solid ${direction(value)}`, ...box }),
    );
    return h(
      "tr",
      { class: kind },
      h("th", { title: name }, name),
      h("td", { class: "gauge" }, gauge),
      h("td", { class: direction(value) }, change(value)),
    );
  };
  const body = h("table", { class: "amounts" }, h("tbody", null, rows.map(line)));
  return h("div", { class: "scroll", tabindex: 0 }, body);
}
