// The service itself: whether the page is live, its latency and lag, and the input that it refused.

import { h } from "./dom.js";
import { amount, clock, duration } from "./format.js";
import { lineChart } from "./lines.js";
import { empty, panel, staleFor, table } from "./panel.js";

const SAMPLES_KEPT = 300; // one a second
const samples = [];

// A kind of badge, its word, and what the banner says.
export function condition(connection) {
  const { lost, answer, parts } = connection;
  if (lost) return ["offline", "Reconnecting", "The service does not answer. These are its last figures."];
  const { feed, service } = answer;
  if (feed.state === "failed") {
    return ["offline", "No data", `The output topics cannot be read: ${feed.error}. It keeps trying.`];
  }
  if (feed.state === "loading") return ["waiting", "Loading", "Reading the output topics…"];
  if (feed.state === "busy") return ["waiting", "Delayed", "The page's feed is busy. Pricing comes first."];
  if (!service.ready) return ["waiting", "Not ready", `This instance is not ready: ${service.condition}.`];
  const view = { now: connection.now, staleAfter: answer.stale_after };
  if (parts.books?.totals.some((total) => staleFor(view, total.time))) return ["stale", "Stale books", ""];
  return ["live", "Live", ""];
}

export function vitals(connection) {
  const [kind, word] = condition(connection);
  const service = connection.lost ? {} : connection.answer.service;
  const vital = (name, value) => h("div", { class: "vital" }, h("span", null, name), h("b", null, value));
  return [
    vital("Valuation date", connection.parts.books?.date ?? "–"),
    vital("Ticks a second", amount(service.ticks_a_second)),
    vital("Tick to publish", duration(service.median)),
    vital("Input lag", amount(service.lag)),
    vital("Rejects", amount(service.rejects)),
    h("span", { id: "state", class: `badge ${kind}` }, word),
  ];
}

export function latency({ now, service, lost }) {
  if (!samples.length || Math.abs(now - samples.at(-1).now) >= 1000) {
    samples.push({ now, ...(lost ? {} : service) });
    if (samples.length > SAMPLES_KEPT) samples.shift();
  }
  const xs = samples.map((sample) => sample.now);
  const trace = (name, field, colour) => ({ name, colour, xs, ys: samples.map((sample) => sample[field]) });
  const role = service.owned ? `${service.owned} of ${service.shards} shards` : "no shards";
  const frame = { title: "Tick to publish", note: `this instance, with ${role}; ms, over 10 s` };
  if (!samples.some((sample) => sample.median)) return panel(frame, empty("It has priced no tick lately."));
  const chart = lineChart({
    label: "Latency",
    series: [trace("Median", "median", "first"), trace("99th percentile", "p99", "second")],
    floor: 0,
    xTicks: [0.15, 0.5, 0.85].map((share) => xs[0] + share * (xs.at(-1) - xs[0])),
    xFormat: clock,
    yFormat: (seconds) => String(+(1000 * seconds).toPrecision(3)),
    read: duration,
  });
  return panel(frame, chart);
}

export function rejects({ parts, now }) {
  const rows = (parts.rejects ?? []).map(({ time, reason, detail, topic, offset }) => [
    { text: `${duration(Math.max(now - Date.parse(time), 1000) / 1000)} ago`, title: time, class: "quiet" },
    { text: reason, class: "warn" },
    { text: detail, title: detail },
    { text: `${topic.split(".").at(-1)} ${offset}`, title: `${topic}, offset ${offset}`, class: "quiet" },
  ]);
  const columns = [["When"], ["Reason", "text"], ["Detail", "text wide"], ["Record"]];
  return panel({ title: "Recent rejects" }, rows.length ? table(columns, rows) : empty("None."));
}
