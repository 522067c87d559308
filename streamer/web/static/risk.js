// The chosen book's ladder, hedges and largest trades.

import { barChart } from "./bars.js";
import { choices } from "./choices.js";
import { h } from "./dom.js";
import { amount, change, compact, direction, instrument, known, percent } from "./format.js";
import { empty, panel, staleOfBook, subject, table } from "./panel.js";

const RATIOS = { copula: "copula", variance_minimising: "least variance", regression: "regression" };

// `draw` gives a note and a body from the part, once that has come.
function bookPanel(view, title, part, heartbeat, draw) {
  const { book } = view.parts.chosen;
  if (book === null) return null;
  const waiting = part?.too_large ? "It is too large for the page." : "Waiting for the next message…";
  const { note, body } = part?.time ? draw(part) : { body: empty(waiting) };
  const stale = staleOfBook(view, part?.time, heartbeat);
  return panel({ title, control: subject(book), note, stale }, body);
}

export const ladder = (view) =>
  bookPanel(view, "Ladder", view.parts.risk, "state", ({ groups }) => {
    if (!groups.length) return { body: empty("It has no risk.") };
    const several = new Set(groups.map((group) => group.currency)).size > 1;
    const title = (group) => (several ? `${group.name} in ${group.currency}` : group.name);
    const shown = groups.find((group) => title(group) === choices.ladder) ?? groups[0];
    const chip = (group) =>
      h(
        "button",
        { "aria-pressed": String(group === shown), onclick: () => view.choose("ladder", title(group)) },
        title(group),
        known(group.net) && h("b", { class: direction(group.net) }, ` ${compact(Math.round(group.net))}`),
      );
    // By name, as their order of size can change with any tick.
    const chips = groups.toSorted((a, b) => title(a).localeCompare(title(b))).map(chip);
    const listed = shown.buckets.length;
    const cut = shown.count > listed ? `, largest ${listed} of ${shown.count}` : "";
    const cause = known(shown.net) ? "for +1 bp in each quote" : "if a name defaults today";
    return {
      note: `PV change in ${shown.currency} ${cause}${cut}`,
      body: [
        h("div", { class: "chips" }, chips),
        barChart({ label: title(shown), bars: shown.buckets, format: compact, read: change }),
      ],
    };
  });

export const hedges = (view) =>
  bookPanel(view, "Hedges", view.parts.risk, "state", ({ hedges: listed, hedge_count: count, ratios }) => {
    const several = new Set(listed.map((hedge) => hedge.currency)).size > 1;
    const rows = listed.map(({ key, side, currency, notional, risk }) => [
      { text: instrument(key), title: key },
      side,
      { text: `${several ? `${currency} ` : ""}${compact(notional)}`, title: amount(notional) },
      { text: change(risk), class: direction(risk) },
    ]);
    const alternatives = ratios.flatMap((ratio) =>
      Object.entries(RATIOS)
        .filter(([method]) => known(ratio[method]))
        .map(([method, name]) => [
          { text: `Or index, ${name}`, title: `${ratio.index} in place of tranches, by ${name}` },
          ratio[method] < 0 ? "sell" : "buy",
          compact(Math.abs(ratio[method])),
          "",
        ]),
    );
    const columns = [["To flatten it", "wide"], ["Side", "text"], ["Notional"], ["Risk, 1 bp"]];
    return {
      note: count > listed.length ? `largest ${listed.length} of ${amount(count)}` : "largest risk first",
      body: rows.length ? table(columns, [...rows, ...alternatives]) : empty("It needs none."),
    };
  });

export const trades = (view) =>
  bookPanel(view, "Largest trades", view.parts.trades, "prices", ({ largest, unpriced, count }) => {
    const rows = [...unpriced, ...largest].map(({ id, currency, pv, par, error }) => [
      { text: h("bdi", null, id), title: id, class: "tail" },
      { text: currency, class: "quiet" },
      known(pv) ? amount(pv) : { text: "unpriced", class: "warn", title: error },
      percent(par, 3),
    ]);
    return {
      note: `of ${amount(count)}`,
      body: table([["Trade", "wide"], ["Ccy", "text"], ["PV"], ["Par"]], rows),
    };
  });
