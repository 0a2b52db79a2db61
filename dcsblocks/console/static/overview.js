// All points, a screenful at a time. Only that screenful is read from the controller.

import { get } from "./api.js";
import { button, cells, h, select, setText, table } from "./dom.js";
import { faceplate } from "./faceplate.js";
import { RANGE, STATE, namesOf, paintState, paintValues, valueElement } from "./format.js";
import { TRIPS, gauge } from "./gauge.js";
import { reading, scopes, valueOf, watch } from "./live.js";
import { remember } from "./place.js";

const WATCHED = ["PV", "SP", "OP", "EUDESC", ...RANGE, ...STATE, ...Object.keys(TRIPS)];
const TITLES = ["Tag", "Description", "", "PV", "SP", "Unit", "OP %", "Mode", "State"];
const MOST_ROWS = 40;

function row([tag, type, description], choose, signal) {
  const [bar, state, unit] = [gauge(tag, "PV", TRIPS), h("div", { class: "state" }), h("small")];
  const [pv, sp, op, mode] = namesOf(tag, ["PV", "SP", "OP", "MODE"]).map(valueElement);
  const text = h("span", { title: description }, description, " ", h("small", {}, type));
  const element = h("tr", { "data-tag": tag, onclick: () => choose(tag) }, cells(h("button", { class: "link" }, tag), text, bar.element, pv, sp, unit, op, mode, state));
  const paint = () => {
    paintValues(element);
    paintState(state, tag);
    setText(unit, valueOf(`${tag}.EUDESC`) ?? "");
    bar.element.hidden = ["absent", "waiting"].includes(reading(`${tag}.PVEUHI`).quality);
    bar.paint();
  };
  watch(namesOf(tag, WATCHED), paint, signal);
  return element;
}

export async function overview(query, signal) {
  const { points, controllers } = await get("points");
  const order = new Intl.Collator("en", { numeric: true }).compare;
  const isLoop = ([, type]) => controllers.includes(type);
  points.sort((a, b) => isLoop(b) - isLoop(a) || order(a[0], b[0]));
  const types = [...new Set(points.map(([, type]) => type))].sort();
  const [rowScope, plateScope] = [scopes(signal), scopes(signal)];
  let first = Number(query.first) || 0;
  let chosen = query.tag;

  const size = () => Math.min(MOST_ROWS, Math.max(8, Math.floor((innerHeight - 190) / (matchMedia("(pointer: coarse)").matches ? 44 : 34))));
  const search = h("input", { type: "search", placeholder: "Search tags and descriptions", "aria-label": "Search", value: query.search, oninput: () => show(0) });
  const kind = select("Type", [["", "All points"], ["loops", "Loops"], ...types], query.type, () => show(0));
  const [count, body, side] = [h("span", { role: "status" }), h("tbody"), h("aside")];
  const previous = button("Previous", () => show(first - size()));
  const next = button("Next", () => show(first + size()));

  function show(from) {
    const words = search.value.toLowerCase().split(/\s+/);
    const found = points.filter((point) => {
      const text = point.join(" ").toLowerCase();
      return (kind.value === "loops" ? isLoop(point) : ["", point[1]].includes(kind.value)) && words.every((word) => text.includes(word));
    });
    first = from < found.length ? Math.max(0, from) : 0;
    const [shown, scope] = [found.slice(first, first + size()), rowScope()];
    body.replaceChildren(...shown.map((point) => row(point, choose, scope)));
    count.textContent = shown.length ? `${first + 1} to ${first + shown.length} of ${found.length.toLocaleString("en")}` : "No point matches";
    previous.disabled = first === 0;
    next.disabled = first + shown.length >= found.length;
    previous.hidden = next.hidden = previous.disabled && next.disabled;
    if (!signal.aborted) remember({ search: search.value, type: kind.value, first });
    highlight();
  }

  function highlight() {
    for (const one of body.children) one.classList.toggle("chosen", one.dataset.tag === chosen);
  }

  async function choose(tag, focus = true) {
    const scope = plateScope();
    if (scope.aborted) return;
    remember({ tag: (chosen = tag) });
    highlight();
    side.replaceChildren();
    if (!tag) return;
    const plate = await get("point", { tag }).then(
      (point) => faceplate(point, scope),
      (error) => h("p", { class: "outcome refused" }, error.message),
    );
    if (scope.aborted) return;
    const close = button("✕", () => {
      body.querySelector(".chosen button")?.focus();
      choose("");
    }, { class: "close", "aria-label": "Close the faceplate" });
    side.replaceChildren(close, plate);
    if (focus) close.focus({ preventScroll: true });
  }

  show(first);
  if (chosen) choose(chosen, false);
  const list = h("div", {}, h("div", { class: "tools" }, search, kind, h("span", { class: "gap" }), count, previous, next), table("overview", TITLES, body));
  return h("div", { class: "beside" }, list, side);
}
