// Zero and forward curves against the day's open.

import { h } from "./dom.js";
import { fixed, known, percent, term, yearsBetween } from "./format.js";
import { lineChart, valueAt } from "./lines.js";
import { objectPanel, tint } from "./panel.js";

const TERMS = [0.25, 1, 2, 5, 10, 20, 30, 50, 100];
const MOVES = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50];
const BENCHMARK_YEARS = 10;

function traces(date, values, open) {
  if (!values?.dates) return [];
  const xs = values.dates.map((each) => Math.max(yearsBetween(date, each), 0));
  const forward = { name: "Forward", xs, ys: values.forward, colour: "second", step: Boolean(values.zero) };
  const zero = { name: "Zero", xs, ys: values.zero, colour: "first" };
  const present = [zero, forward].filter((each) => each.ys);
  return open ? present.map((each) => ({ ...each, name: null, open })) : present;
}

export const curve = (view) =>
  objectPanel(view, "curve", "Curve", ({ date, values, open_values: openValues }) => {
    const [now, open] = [traces(date, values, false), traces(date, openValues, true)];
    if (!now.length) return null;
    const lines = lineChart({
      label: "Zero and forward rates",
      series: [...open, ...now],
      xFormat: term,
      xTicks: TERMS,
      bend: Math.sqrt, // the short end has most of the pillars
      rest: BENCHMARK_YEARS,
      yFormat: (rate) => `${+(100 * rate).toFixed(3)}%`,
      read: (rate) => percent(rate, 3),
    });
    if (!open.length) return { body: lines };
    return { note: "dashed: the day's open", body: [lines, moves(now[0], open[0])] };
  });

// A day's move is a few basis points, which the curves themselves hardly show.
function moves(now, open) {
  const cells = MOVES.map((years) => [term(years), valueAt(now, years), valueAt(open, years)])
    .filter(([, rate, opening]) => known(rate) && known(opening))
    .map(([name, rate, opening]) => [name, 1e4 * (rate - opening)]);
  const largest = Math.max(1, ...cells.map(([, move]) => Math.abs(move)));
  const cell = ([, move]) => h("td", tint(move, largest), fixed(move, 1, "+"));
  const title = `${now.name} rates since the open, in bp`;
  const names = h("tr", null, h("th"), cells.map(([name]) => h("th", null, name)));
  const body = h("tbody", null, names, h("tr", null, h("th", null, "Δ bp"), cells.map(cell)));
  return h("div", { class: "moves" }, h("table", { class: "grid", title, "aria-label": title }, body));
}
