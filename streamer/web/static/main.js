// Joins the connection to the panels.

import { books } from "./books.js";
import { question, readChoices, saveChoice } from "./choices.js";
import { Connection } from "./connection.js";
import { correlation, hazard, losses } from "./credit.js";
import { patch } from "./dom.js";
import { model } from "./models.js";
import { empty, panel } from "./panel.js";
import { explain, scenarios } from "./pnl.js";
import { curve } from "./rates.js";
import { hedges, ladder, trades } from "./risk.js";
import { condition, latency, rejects, vitals } from "./service.js";
import { vols } from "./vols.js";

const BOOK_PANELS = { books, explain, scenarios, ladder, hedges, trades };
const MARKET_PANELS = { curve, vols, hazard, model, correlation, losses };
const PANELS = { ...BOOK_PANELS, ...MARKET_PANELS, latency, rejects };
const AGEING_MS = 1000; // figures must grow stale also while no answer comes

const connection = new Connection();
let drawnAt = 0;

function choose(name, value) {
  saveChoice(name, value);
  connection.hurry();
}

function draw() {
  if (document.hidden || !(connection.answer || connection.lost)) return;
  drawnAt = performance.now();
  patch(document.getElementById("vitals"), vitals(connection));
  patch(document.getElementById("banner"), [condition(connection)[2]].filter(Boolean));
  const { parts, answer, lost } = connection;
  if (!parts.chosen || !parts.books) return;
  document.querySelector("main").hidden = false;
  const { feed, service, stale_after: staleAfter } = answer;
  const view = { parts, feed, service, staleAfter, lost, now: connection.now, choose };
  const sections = Object.entries(PANELS).map(([id, describe]) => [
    document.getElementById(id),
    described(id, describe, view),
  ]);
  // First, as a chart's width depends on which of its neighbours are there.
  for (const [section, shown] of sections) section.hidden = !shown;
  for (const [section, shown] of sections) {
    section.classList.toggle("stale", Boolean(shown?.stale));
    patch(section, shown?.children ?? []);
  }
}

// One message of an unknown shape must not freeze the other panels.
function described(id, describe, view) {
  try {
    return describe(view);
  } catch (error) {
    console.error(error);
    return panel({ title: id }, empty("Its message cannot be drawn."));
  }
}

readChoices();
addEventListener("hashchange", () => {
  readChoices();
  connection.hurry();
});
document.addEventListener("visibilitychange", () => connection.hurry());
setInterval(() => performance.now() - drawnAt >= AGEING_MS && draw(), AGEING_MS / 2);
connection.run(() => question(connection.parts), draw);
