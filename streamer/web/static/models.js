// A model's parameters over time, and how far it misses each option that it was fitted to.

import { barChart } from "./bars.js";
import { h } from "./dom.js";
import { clock, duration, fixed, instrument, precise } from "./format.js";
import { sparkline } from "./lines.js";
import { objectPanel } from "./panel.js";

const FACTORS = ["y", "z"]; // all that moves in the affine model, so they come first
const ERRORS = ["rms_error", "objective"];

function parameter({ values }, times, name, history) {
  const bound = values.at_bounds?.includes(name);
  const title = `from ${precise(history[0])} at ${clock(times[0])}${bound ? "; a bound holds it" : ""}`;
  const value = name === "rms_error" ? `${fixed(1e4 * values[name], 2)} bp` : precise(values[name]);
  return h(
    "tr",
    { title },
    h("th", null, name.replaceAll("_", " ")),
    h("td", { class: bound && "warn" }, value),
    h("td", { class: "spark" }, sparkline(times, history, ERRORS.includes(name) ? "second" : "first")),
  );
}

function misses({ keys, errors }) {
  const bars = keys.map((key, each) => [instrument(key), 1e4 * errors[each]]);
  const [worst, miss] = bars.reduce((a, b) => (Math.abs(b[1]) > Math.abs(a[1]) ? b : a));
  const read = (error) => `${fixed(error, 1, "+")} bp`;
  const format = (error) => String(error).replace("-", "−");
  return h(
    "div",
    { class: "body" },
    h("div", { class: "legend quiet" }, "Fit error by option, bp of normal vol"),
    barChart({ label: "Fit errors", bars, format, read, colour: "second", least: 0.1, labelled: false }),
    h("div", { class: "legend quiet" }, `Worst: ${worst}, ${read(miss)}`),
  );
}

export const model = (view) =>
  objectPanel(view, "model", "Model", (message) => {
    const { times, series } = view.parts.history ?? { times: [], series: {} };
    const rows = Object.entries(series)
      .sort(([a], [b]) => FACTORS.includes(b) - FACTORS.includes(a))
      .map(([name, history]) => parameter(message, times, name, history));
    const since = times.length ? `Since ${clock(times[0])}` : "";
    const headings = [h("th", null, "Parameter"), h("th", null, "Now"), h("th", { class: "spark" }, since)];
    const head = h("tr", null, headings);
    const table = h("table", { class: "parameters" }, h("thead", null, head), h("tbody", null, rows));
    const listed = h("div", { class: "scroll", tabindex: 0 }, table);
    const age = Math.max(view.now - Date.parse(message.as_of), 1000) / 1000;
    const market = message.current ? "the current market" : `the market of ${duration(age)} ago`;
    return {
      note: message.as_of && `fitted to ${market}`,
      body: message.fit.keys.length ? h("div", { class: "beside" }, listed, misses(message.fit)) : listed,
    };
  });
