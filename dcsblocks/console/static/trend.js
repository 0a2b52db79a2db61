// A trend: recorded history, continued with live values until a window in the past is chosen.

import { attempt, outcomeLine } from "./actions.js";
import { download, get } from "./api.js";
import { STYLES, chart } from "./chart.js";
import { button, h, select, setText, svg } from "./dom.js";
import { RANGE, dateTime, decimalsOf, namesOf, number, rangeOf, textOf } from "./format.js";
import { isStale, live, reading, scopes, watch } from "./live.js";

const SPANS = [[60, "1 min"], [180, "3 min"], [600, "10 min"], [1800, "30 min"], [7200, "2 h"], [28800, "8 h"], [86400, "24 h"], [604800, "7 days"]];
const MOST_SAMPLES = 6000; // of a pen, before history is read again, thinned
const LONGEST_HOLD = 5; // seconds between frames that still make a line

function makePen(name, { unit, choices, samples }) {
  const [tag, parameter] = name.split(".");
  const codes = Object.values(choices);
  const range = () => (codes.length ? [Math.min(...codes), Math.max(...codes)] : parameter === "OP" ? [0, 100] : rangeOf(tag));
  const apart = codes.length || ["OP", "MODERR"].includes(parameter);
  return { name, unit, choices, samples, range, scale: apart ? `${parameter} ${unit}` : unit };
}

function sampleOf({ name, choices }) {
  const value = choices[reading(name).value] ?? reading(name).value;
  return isStale() || value === null || typeof value === "string" ? null : Number(value);
}

function textAt({ name, samples, choices }, time) {
  const value = samples.findLast(([when]) => when <= time)?.[1] ?? null;
  return value === null ? "no value" : Object.keys(choices).find((key) => choices[key] === value) ?? number(value, decimalsOf(name));
}

export function trend(names, signal, { height, span = 600, end = null, onRemove, onWindow }) {
  let pens = [], plot, cursor = null, last = 0, asked = 0;
  const [holder, legend, when, outcome] = [h("div", { class: "chart", role: "img", "aria-label": `Trend of ${names.join(", ")}` }), h("div", { class: "legend" }), h("small"), outcomeLine()];
  const loading = scopes(signal);
  const edges = () => ({ start: (end ?? live.time) - span, end: end ?? live.time });
  const spans = select("Time span", [...SPANS, ["", "Zoomed"]], span, () => move(Number(spans.value) || span, end));
  const following = button("Live", () => move(span, end ? null : live.time));
  const full = button("Full range", () => {
    full.setAttribute("aria-pressed", full.getAttribute("aria-pressed") !== "true");
    draw();
  }, { "aria-pressed": "false" });
  const ending = h("input", { type: "datetime-local", step: 1, "aria-label": "End of the window", onchange: () => ending.value && move(span, new Date(ending.value) / 1e3) });

  async function move(newSpan, newEnd) {
    span = Math.min(366 * 86400, Math.max(2, newSpan));
    end = newEnd > 0 && newEnd <= live.time ? Math.max(span, newEnd) : null;
    spans.value = SPANS.some(([seconds]) => seconds === span) ? span : "";
    following.setAttribute("aria-pressed", !end);
    if (document.activeElement !== ending) ending.value = end ? dateTime(end) : "";
    onWindow?.({ span, end });
    asked = live.time;
    const [scope, window] = [loading(), edges()];
    await attempt(outcome, async () => {
      const found = await get("history", { pens: names, ...window });
      if (!scope.aborted) build(found, window.end);
    });
  }

  function build(found, until) {
    plot?.destroy();
    pens = names.map((name, index) => makePen(name, found[index]));
    for (const { samples } of pens) samples.push([until, samples.at(-1)?.[1] ?? null]);
    last = until;
    legend.replaceChildren(...pens.map(key), when);
    plot = chart(holder, pens, height, {
      fullRange: () => full.getAttribute("aria-pressed") === "true",
      onZoom: (from, to) => move(to - from, Math.min(to, live.time)),
      onCursor: (time) => {
        cursor = time;
        paintLegend();
      },
    });
    draw();
  }

  function key(pen, index) {
    const [stroke, dash] = STYLES[index];
    const swatch = svg("svg", { width: 28, height: 8 }, svg("path", { d: "M0 4H28", stroke, "stroke-width": 2.5, "stroke-dasharray": dash.join(" ") }));
    pen.readout = h("span", { class: "value" });
    return h("span", {}, swatch, pen.name, pen.readout, h("small", {}, pen.unit), onRemove && button("✕", () => onRemove(pen.name), { class: "link", "aria-label": `Remove ${pen.name}` }));
  }

  function paintLegend() {
    const time = cursor ?? end;
    for (const pen of pens) {
      setText(pen.readout, time ? textAt(pen, time) : textOf(pen.name));
      pen.readout.dataset.quality = time ? "past" : reading(pen.name).quality;
    }
    setText(when, time ? `${end ? "History, not live. " : ""}Values at ${dateTime(time)}` : "");
  }

  function draw() {
    plot?.draw(edges().start, edges().end);
    paintLegend();
  }

  function follow() {
    if (end || !plot || live.time <= last) return paintLegend();
    for (const pen of pens) {
      if (live.time > last + LONGEST_HOLD) pen.samples.push([last + 0.5, null]);
      if (reading(pen.name).quality !== "waiting") pen.samples.push([live.time, sampleOf(pen)]);
      while (pen.samples[1]?.[0] < edges().start) pen.samples.shift();
    }
    last = live.time;
    draw();
    if (live.time > asked + 60 && pens.some((pen) => pen.samples.length > MOST_SAMPLES)) move(span, end);
  }

  const step = (label, symbol, action) => button(symbol, action, { "aria-label": label, title: label });
  const tools = h(
    "div",
    { class: "tools" },
    spans,
    step("Earlier", "◀", () => move(span, edges().end - span / 2)),
    step("Later", "▶", () => move(span, edges().end + span / 2)),
    step("Zoom in", "+", () => move(span / 2, end && end - span / 4)),
    step("Zoom out", "−", () => move(span * 2, end && end + span / 2)),
    following,
    onWindow && ending,
    h("span", { class: "gap" }),
    full,
    button("CSV", () => attempt(outcome, () => download("history", { pens: names, ...edges() }))),
  );
  holder.style.height = `${height}px`;
  signal.addEventListener("abort", () => plot?.destroy());
  watch(names.flatMap((name) => [name, ...namesOf(name.split(".")[0], RANGE)]), follow, signal);
  move(span, end);
  return h("section", { class: "card trend" }, tools, holder, legend, outcome);
}
