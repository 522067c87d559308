// The table of books, which is also where one is chosen.

import { choices } from "./choices.js";
import { h } from "./dom.js";
import { amount, change, compact, direction, duration } from "./format.js";
import { badge, empty, panel, staleFor } from "./panel.js";

const COLUMNS = ["Book", "Ccy", "PV", "Day P&L", "DV01", "Basis01", "CS01", "Trades", "Status"];

export function books(view) {
  const { rows, found, count, trades, totals, statuses } = view.parts.books;
  const control = h("input", {
    type: "search",
    placeholder: "Find a book",
    "aria-label": "Find a book",
    maxlength: 128,
    value: choices.find,
    oninput: (event) => view.choose("find", event.target.value),
  });
  const troubled = Object.entries(statuses).filter(([status]) => status !== "ok");
  const note = [
    `${rows.length < count ? `${rows.length} of ` : ""}${amount(count)} book${count === 1 ? "" : "s"}`,
    `${amount(trades)} trades`,
    ...troubled.map(([status, number]) => `${number} ${status}`),
    found > rows.length ? "find the rest by name" : "click or ↑ ↓ to choose",
  ].join(" · ");
  const frame = { title: "Books", control, note, message: { reasons: view.parts.book?.reasons } };
  if (!rows.length) {
    return panel(frame, empty(count ? "No book has that in its name." : "No books yet. Publish a trade."));
  }
  const chosen = rows.findIndex((row) => row.book === view.parts.chosen.book);
  const body = rows.map((row, each) => lines(view, row, each === chosen, each === Math.max(chosen, 0)));
  const headings = COLUMNS.map((name) => h("th", { class: name === "Ccy" && "text" }, name));
  const table = h(
    "table",
    { role: "grid", "aria-label": "Books" },
    h("thead", null, h("tr", null, headings)),
    h("tbody", { onkeydown: move }, body),
  );
  const sums = h("div", { class: "totals" }, totals.map((each) => total(view, each)));
  return panel(frame, h("div", { class: "scroll" }, table), sums);
}

// A row for each currency. Only a book's first row takes the focus.
function lines(view, row, isChosen, isTabStop) {
  const stale = staleFor(view, row.time);
  const currencies = Object.keys({ ...row.pv, ...row.pnl });
  return (currencies.length ? currencies : [""]).map((currency, each) => {
    const pnl = row.pnl?.[currency]?.total;
    const properties = {
      class: stale > 0 && "stale",
      "aria-selected": String(isChosen),
      tabindex: !each && (isTabStop ? 0 : -1),
      onclick: () => view.choose("book", row.book),
    };
    const status = stale
      ? badge("stale", `stale ${duration(stale)}`, `It was ${row.status}.`)
      : badge(row.status);
    return h(
      "tr",
      properties,
      h("th", { title: row.book }, !each && h("bdi", null, row.book)),
      h("td", { class: "text quiet" }, currency),
      h("td", null, amount(row.pv[currency])),
      h("td", { class: `pnl ${direction(pnl)}` }, change(pnl)),
      h("td", null, amount(row.dv01[currency])),
      h("td", null, Math.abs(row.basis01[currency]) >= 0.5 && amount(row.basis01[currency])),
      h("td", null, currency in row.cs01 && amount(row.cs01[currency])),
      h("td", { class: "quiet" }, !each && amount(row.trades)),
      h("td", { class: "status" }, !each && status),
    );
  });
}

function total(view, { currency, pv, pnl, time, partial }) {
  const title = `All ${currency} that is listed or found: PV ${amount(pv)}, day P&L ${change(pnl)}`;
  return h(
    "span",
    { class: staleFor(view, time) > 0 && "stale", title },
    h("b", null, currency),
    h("span", { class: "quiet" }, " PV "),
    compact(pv),
    pnl !== null && h("span", { class: "quiet" }, " P&L "),
    pnl !== null && h("b", { class: direction(pnl) }, change(pnl)),
    partial && h("span", { class: "warn" }, " partial"),
  );
}

function move(event) {
  const rows = [...event.currentTarget.querySelectorAll("tr[tabindex]")];
  const at = rows.indexOf(event.target);
  const targets = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: rows.length - 1, Enter: at, " ": at };
  if (!(event.key in targets)) return;
  event.preventDefault();
  rows[targets[event.key]]?.focus();
  rows[targets[event.key]]?.click();
}
