// A point's faceplate.

import { acknowledge, attempt, entry, outcomeLine, write } from "./actions.js";
import { address, button, h, pointLink } from "./dom.js";
import { RANGE, STATE, namesOf, paintState, paintValues, valueElement } from "./format.js";
import { OP_LIMITS, TRIPS, gauge } from "./gauge.js";
import { live, valueOf, watch } from "./live.js";

const ROWS = { PV: "PV", SP: "SP", OP: "OP", SELXINP: "Input", PRED: "Prediction", MODERR: "Model error" };

export const pensOf = ({ tag, parameters }) => namesOf(tag, ["PV", "SP", "OP", "PRED"].filter((name) => name in parameters));

// Whether the mode lets an entry through. The controller has the last word on every write.
function isOpen({ tag, type, parameters }, name) {
  const [mode, source] = namesOf(tag, ["MODE", "PVSOURCE"]).map(valueOf);
  if (name === "PV") return ["NUMERIC", "FLAG"].includes(type) || !parameters.PVSOURCE || ["MAN", "SUB"].includes(source);
  return { SP: mode === "AUTO", OP: mode === "MAN" }[name] ?? true;
}

export function faceplate(point, signal, { compact = false } = {}) {
  const { tag, parameters } = point;
  const has = (name) => name in parameters;
  const outcome = outcomeLine();
  const state = h("div", { class: "state" });
  const bars = compact ? [] : [["PV", TRIPS], ["OP", OP_LIMITS]].filter(([name]) => has(name) && !parameters[name].choices.length);
  const gauges = bars.map(([name, limits]) => gauge(tag, name, limits));
  const shown = Object.keys(ROWS).filter(has);
  const entries = new Map(shown.filter((name) => parameters[name].writable).map((name) => [name, entry(`${tag}.${name}`, parameters[name], outcome)]));
  const modes = (parameters.MODE?.choices ?? []).filter((mode) => !has("SP") ? mode !== "AUTO" : mode !== "CAS" || parameters.SP.wire);
  const modeButtons = modes.map((mode) => button(mode, () => valueOf(`${tag}.MODE`) === mode || write(`${tag}.MODE`, mode, parameters.MODE, outcome)));
  const ack = button("Acknowledge", () => attempt(outcome, () => acknowledge(live.worst[tag])));

  const row = (name) =>
    h("div", { class: `reading ${name.toLowerCase()}` }, h("b", {}, ROWS[name]), valueElement(`${tag}.${name}`), h("small", {}, parameters[name].unit), entries.get(name));
  const caption = (name) => (name === "PV" && has("SP") ? "SP ▶ PV" : name);
  const element = h(
    "section",
    { class: "card faceplate", "aria-label": `Faceplate ${tag}` },
    h("h2", {}, tag, h("small", {}, point.type)),
    h("p", { class: "description" }, point.description),
    state,
    gauges.length > 0 && h("div", { class: "bars" }, gauges.map((one, index) => h("figure", {}, one.element, h("figcaption", {}, caption(bars[index][0]))))),
    shown.map(row),
    modes.length > 0 && h("div", { class: "modes", role: "group", "aria-label": `${tag} mode` }, modeButtons),
    outcome,
    h("footer", {}, pointLink(tag, "Detail"), h("a", { href: address("trend", { pens: pensOf(point) }) }, "Trend"), h("a", { href: address("wiring", { tag }) }, "Wiring"), ack),
  );

  function paint() {
    paintValues(element);
    paintState(state, tag);
    for (const one of gauges) one.paint();
    for (const [name, form] of entries) form.hidden = !isOpen(point, name);
    for (const one of modeButtons) one.setAttribute("aria-pressed", one.textContent === valueOf(`${tag}.MODE`));
    ack.hidden = !live.worst[tag] || live.worst[tag].acked || live.worst[tag].shelved;
  }
  watch(namesOf(tag, [...shown, ...RANGE, ...STATE, ...Object.keys({ ...TRIPS, ...OP_LIMITS })]), paint, signal);
  return element;
}
