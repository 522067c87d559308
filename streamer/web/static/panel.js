// The frame that all panels share: a heading, marks of age and status, and the reasons for them.

import { h } from "./dom.js";
import { duration } from "./format.js";

export const empty = (text) => h("p", { class: "empty" }, text);
export const badge = (kind, text = kind, title = null) => h("span", { class: `badge ${kind}`, title }, text);
export const subject = (name) => h("bdi", { class: "subject", title: name }, name);

// Seconds since a message was made, if heartbeats should have replaced it by now; else zero.
export function staleFor(view, time, kind = "state") {
  const age = (view.now - Date.parse(time)) / 1000;
  return age > view.staleAfter[kind] ? age : 0;
}

// Prices and scenarios have a slow heartbeat. Their book's tells sooner that its owner has stopped.
export const staleOfBook = (view, time, kind) =>
  staleFor(view, time, kind) || staleFor(view, view.parts.book?.time);

const staleBadge = (age) => badge("stale", `stale ${duration(age)}`);

export function panel({ title, control, note, stale, message }, ...body) {
  const reasons = message?.reasons ?? [];
  const status = message?.status ?? "ok";
  const heading = h(
    "div",
    { class: "heading" },
    h("h2", null, title),
    control,
    h("span", { class: "note", title: note }, note),
    stale ? staleBadge(stale) : status !== "ok" && badge(status),
  );
  const why = reasons.map(({ code, detail }) => h("p", null, `${code.replaceAll("_", " ")}: ${detail}`));
  const shown = h("div", { class: "body" }, body, why.length > 0 && h("div", { class: "reasons" }, why));
  return { stale: Boolean(stale), children: [heading, shown] };
}

// A panel of one market object, with a menu of its kind. With no such object there is no panel.
export function objectPanel(view, name, title, draw) {
  const [objects, message] = [view.parts.objects?.[name], view.parts[name]];
  if (!objects) return null;
  const options = objects.map(([each, status]) =>
    h("option", { value: each }, status === "ok" ? each : `${each} (${status})`),
  );
  const onchange = (event) => view.choose(name, event.target.value);
  const control = h("select", { "aria-label": title, value: view.parts.chosen[name], onchange }, options);
  const drawn = message?.values && Object.keys(message.values).length > 0 && draw(message);
  const missing = message?.too_large ? "It is too large for the page." : "It has no result.";
  const frame = { title, control, message, note: drawn?.note, stale: staleFor(view, message?.time) };
  return panel(frame, drawn ? drawn.body : empty(missing));
}

// The properties of a cell whose colour shows a move since the open.
export const tint = (move, largest) => ({
  class: move > 0 ? "rose" : "fell",
  "--share": `${Math.round((45 * Math.abs(move)) / largest)}%`,
});

// Each column is its heading and a class; each cell is its content, or that and more properties.
export function table(columns, rows) {
  const cell = (content, column) => {
    const { text, ...properties } = content?.text === undefined ? { text: content } : content;
    const classes = [columns[column][1], properties.class].join(" ").trim();
    return h("td", { ...properties, class: classes || null }, text);
  };
  const headings = columns.map(([text, kind]) => h("th", { class: kind }, text));
  const body = h("tbody", null, rows.map((row) => h("tr", null, row.map(cell))));
  const whole = h("table", null, h("thead", null, h("tr", null, headings)), body);
  return h("div", { class: "scroll", tabindex: 0 }, whole);
}
