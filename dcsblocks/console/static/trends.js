// The trend page, where pens are chosen.

import { attempt, outcomeLine } from "./actions.js";
import { get } from "./api.js";
import { STYLES } from "./chart.js";
import { address, h, submitting } from "./dom.js";
import { pensOf } from "./faceplate.js";
import { place, remember } from "./place.js";
import { trend } from "./trend.js";

export function trends(query, signal) {
  const pens = (query.pens ?? sessionStorage.pens ?? "").toUpperCase().split(",").filter(Boolean).slice(0, STYLES.length);
  sessionStorage.pens = pens;
  const show = (names) => (location.hash = address("trend", { ...place().query, pens: names }));
  const box = h("input", { "aria-label": "Pen", placeholder: "TAG or TAG.PARAM", autocomplete: "off", required: true });
  const outcome = outcomeLine();

  async function add() {
    const [tag, parameter] = box.value.trim().toUpperCase().split(".");
    const point = await get("point", { tag });
    if (parameter && !(parameter in point.parameters)) throw new Error(`${tag} has no parameter ${parameter}`);
    const names = [...new Set([...pens, ...(parameter ? [`${tag}.${parameter}`] : pensOf(point))])];
    if (names.length > STYLES.length) throw new Error(`a trend has at most ${STYLES.length} pens`);
    show(names);
  }

  const settings = {
    height: Math.min(700, Math.max(260, innerHeight - 290)),
    span: Number(query.span) || undefined,
    end: Number(query.end) || null,
    onRemove: (name) => show(pens.filter((pen) => pen !== name)),
    onWindow: (window) => signal.aborted || remember(window),
  };
  const hint = h("small", {}, "Drag across the chart to zoom. PV, SP, OP and MODE have history; other pens start now.");
  return h(
    "div",
    {},
    h("form", { class: "tools", onsubmit: submitting(() => attempt(outcome, add)) }, box, h("button", {}, "Add pen"), hint),
    outcome,
    pens.length ? trend(pens, signal, settings) : h("p", { class: "card empty" }, "Add a pen above, or choose Trend on a faceplate."),
  );
}
