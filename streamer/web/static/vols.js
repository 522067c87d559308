// Quoted cap and swaption vols as a grid, tinted by the move since the open.

import { h } from "./dom.js";
import { capTerms, fixed, known, tenorYears as years } from "./format.js";
import { objectPanel, tint } from "./panel.js";

// By style of quote: its name, what makes a decimal its usual unit, and that unit.
const STYLES = {
  RATE_NVOL: ["normal", 1e4, "bp"],
  RATE_LNVOL: ["lognormal", 100, "%"],
  RATE_SLNVOL: ["shifted lognormal", 100, "%"],
  PRICE: ["premium", 1e4, "bp"],
};

// Where a quote goes in the grid. A swaption away from the money has no place.
function place(key) {
  if (key.startsWith("CAPFLOOR/")) {
    const { tenor, strike, order } = capTerms(key);
    return { row: tenor, column: strike, order };
  }
  const [row, column, last] = key.split("/").slice(-3);
  return last === "ATM" ? { row, column, order: years(column) } : null;
}

export const vols = (view) =>
  objectPanel(view, "vols", "Vols", ({ values, fit, open }) => {
    const [style, factor, unit] = STYLES[fit.keys[0]?.split("/")[1]] ?? [];
    const move = (each) => (known(open?.[each]) ? factor * (fit.quotes[each] - open[each]) : null);
    const quotes = fit.keys
      .map((key, each) => ({ key, ...place(key), level: fit.quotes[each], move: move(each) }))
      .filter((quote) => quote.row);
    if (!style || !quotes.length) return null;
    const rows = [...new Set(quotes.map((quote) => quote.row))].sort((a, b) => years(a) - years(b));
    const columns = [...new Set(quotes.toSorted((a, b) => a.order - b.order).map((quote) => quote.column))];
    const byPlace = new Map(quotes.map((quote) => [`${quote.row} ${quote.column}`, quote]));
    const largest = Math.max(1, ...quotes.map((quote) => Math.abs(quote.move)));
    const cell = (quote) => {
      if (!quote) return h("td");
      const title = `${quote.key}: ${fixed(quote.move, 2, "+")} ${unit} since the open`;
      return h("td", { ...tint(quote.move, largest), title }, fixed(factor * quote.level, 1));
    };
    const line = (row) =>
      h("tr", null, h("th", null, row), columns.map((column) => cell(byPlace.get(`${row} ${column}`))));
    const corner = h("th", null, values.product === "caps" ? "Cap" : "Expiry");
    const head = h("thead", null, h("tr", null, corner, columns.map((column) => h("th", null, column))));
    const grid = h("table", { class: "grid" }, head, h("tbody", null, rows.map(line)));
    return {
      note: `${style}, ${unit}; orange is up on the day`,
      body: h("div", { class: "scroll", tabindex: 0 }, grid),
    };
  });
