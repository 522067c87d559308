// Hazard curves, base correlations and the loss surface.

import { BOTTOM, LEFT, RIGHT, TOP, chart, footLabels, ticks } from "./axes.js";
import { h } from "./dom.js";
import { fixed, percent, term, yearsBetween } from "./format.js";
import { lineChart, valueAt } from "./lines.js";
import { objectPanel } from "./panel.js";

const COLOURS = ["first", "second", "third", "up", "down"];
const BENCHMARK_YEARS = 5;
const SHADES = [0.01, 0.1, 0.9];

const points = (fraction) => `${+(100 * fraction).toFixed(1)}%`;

export const hazard = (view) =>
  objectPanel(view, "hazard", "Hazard", ({ date, values }) => {
    if (!values.hazard) return null;
    const years = (dates) => dates.map((each) => yearsBetween(date, each));
    const [pillars, maturities] = [years(values.dates), years(values.maturities)];
    const series = [
      { name: "Hazard rate", xs: pillars, ys: values.hazard, colour: "second", step: true },
      { name: "Par spread", xs: maturities, ys: values.par_spreads, colour: "first", dots: true },
    ];
    const body = lineChart({
      label: "Hazard rates and par spreads",
      series,
      floor: 0,
      rest: BENCHMARK_YEARS,
      xFormat: term,
      yFormat: (rate) => fixed(1e4 * rate, 0),
      read: (rate) => `${fixed(1e4 * rate, 1)} bp`,
    });
    return { note: `bp; recovery ${percent(values.recovery, 0)}`, body };
  });

export const correlation = (view) =>
  objectPanel(view, "correlation", "Base correlation", ({ values: { keys, detach, base } }) => {
    if (!keys?.length) return null;
    const terms = keys.map((key) => key.split("/")[3]);
    const series = [...new Set(terms)].map((name, each) => {
      const rows = [...keys.keys()].filter((row) => terms[row] === name && base[row] !== null);
      const [xs, ys] = [detach, base].map((column) => rows.map((row) => column[row]));
      return { name, xs, ys, colour: COLOURS[each % COLOURS.length], dots: true };
    });
    const xTicks = [...new Set(series.flatMap((each) => each.xs))].sort((a, b) => a - b);
    if (!xTicks.length) return null;
    const formats = { xFormat: points, yFormat: points, read: (value) => percent(value, 2) };
    return { body: lineChart({ label: "Base correlations", series, xTicks, rest: xTicks[0], ...formats }) };
  });

// The root lets the small chances of large losses show.
const shade = (chance) => Math.sqrt(Math.max(chance, 0)).toFixed(2);

export const losses = (view) =>
  objectPanel(view, "losses", "Loss surface", ({ date, values: { dates, levels, exceeds } }) => {
    if (!exceeds) return null;
    const label = "Chance that the pool's loss exceeds each level";
    const map = chart(label, null, (width, height) => {
      const [across, up] = [(width - LEFT - RIGHT) / dates.length, (height - TOP - BOTTOM) / levels.length];
      const y = (level) => height - BOTTOM - up * (level + 1);
      const cell = (chance, day, level) => {
        const box = { x: LEFT + across * day, y: y(level), width: across, height: up };
        const text = `${percent(chance, 1)} that the loss exceeds ${points(levels[level])} by ${dates[day]}`;
        return h("rect", { class: "solid", ...box, "fill-opacity": shade(chance) }, h("title", null, text));
      };
      const cells = exceeds.map((chances, day) => chances.map((chance, level) => cell(chance, day, level)));
      const mark = (loss, level) =>
        level % Math.ceil(26 / up) === 0 &&
        h("text", { x: LEFT - 5, y: y(level) + up / 2 + 3, "text-anchor": "end" }, percent(loss, 1));
      const years = dates.map((each) => yearsBetween(date, each));
      const middles = { xs: years, ys: years.map((_, day) => LEFT + across * (day + 0.5)) };
      const feet = ticks(years, 5).map((each) => [valueAt(middles, each), term(each)]);
      return [
        h("g", { class: "first", "shape-rendering": "crispEdges" }, cells),
        levels.map(mark),
        footLabels(feet.filter(([x]) => x), height),
      ];
    });
    const swatch = (chance) =>
      h("span", { class: "swatch", "--share": `${100 * shade(chance)}%` }, points(chance));
    const legend = h("div", { class: "legend quiet" }, "Chance of a greater loss", SHADES.map(swatch));
    return { body: [legend, map] };
  });
