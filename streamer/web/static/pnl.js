// What the chosen book has made today, and what it would make in each scenario.

import { amounts } from "./bars.js";
import { clock, duration } from "./format.js";
import { empty, panel, staleFor, staleOfBook, subject } from "./panel.js";

const CAUSES = {
  rates: "Rates",
  volatility: "Volatility",
  credit: "Credit",
  correlation: "Correlation",
  inflation: "Inflation",
  fx: "Exchange rates",
  carry: "Carry",
  cash: "Cash flows",
  trades: "Trades",
  unexplained: "Unexplained",
};
const RARE = ["inflation", "fx"]; // shown only where they are not zero

export function explain(view) {
  const { book } = view.parts;
  const currencies = Object.entries(book?.pnl ?? {});
  if (!currencies.length) return null;
  const rows = currencies.flatMap(([currency, parts]) => [
    [`Total ${currency}`, parts.total, "total"],
    ...Object.entries(CAUSES)
      .filter(([cause]) => parts[cause] || !RARE.includes(cause))
      .map(([cause, name]) => [name, parts[cause]]),
  ]);
  const note = book.pnl_since ? `since ${clock(book.pnl_since)}` : "by cause";
  const frame = { title: "Day P&L", control: subject(book.book), note };
  return panel({ ...frame, stale: staleFor(view, book.time) }, amounts(rows));
}

export function scenarios(view) {
  const { scenarios: message, chosen } = view.parts;
  const error = view.feed.scenarios_error;
  if (!message?.changes) {
    const unread = error && view.feed.state === "live";
    return unread ? panel({ title: "Scenarios" }, empty(`Their topic cannot be read: ${error}`)) : null;
  }
  const currencies = Object.keys(Object.assign({}, message.pv, ...Object.values(message.changes)));
  const rows = Object.entries(message.changes).flatMap(([name, changes]) =>
    currencies.map((each) => [currencies.length > 1 ? `${name} ${each}` : name, changes?.[each]]),
  );
  const age = Math.max(view.now - Date.parse(message.as_of), 1000) / 1000;
  const unit = currencies.length === 1 ? currencies[0] : "PV change";
  const note = message.current === false ? `${unit}, as of ${duration(age)} ago` : unit;
  const frame = { title: "Scenarios", control: subject(chosen.book), note, message };
  const body = rows.length ? amounts(rows) : empty("They have no result.");
  return panel({ ...frame, stale: staleOfBook(view, message.time, "prices") }, body);
}
