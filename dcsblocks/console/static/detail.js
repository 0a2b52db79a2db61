// Every parameter of any block, from what the controller declares of it.

import { entry, outcomeLine } from "./actions.js";
import { get } from "./api.js";
import { cells, h, pointLink, section } from "./dom.js";
import { faceplate, pensOf } from "./faceplate.js";
import { namesOf, paintValues, valueElement } from "./format.js";
import { scopes, watch } from "./live.js";
import { remember } from "./place.js";
import { trend } from "./trend.js";

const MOST_WATCHED = 800;
// Parameters that blocks share. Whatever else can be written is the block's own tuning.
const SHARED = {
  Operation: /^(SP|OP|MODE|NMODE|MODATTR|SPTV|RAMPTIME|REDTAG|PVSOURCE|TRACK|TRACKVAL)$/,
  Limits: /^((SP|OP)(HI|LO)LM|OPROCLM|BADCTLOP|SAFEOP)$/,
  Alarms: /^(ALENBST|PVALDB|ALDELAY)$/,
  Measurement: /^(PV|PV(EX)?EU(LO|HI)|PVCLAMP|PVTRACK|TF)$/,
};
const GROUPS = ["Tuning", ...Object.keys(SHARED), "Readings"];

function groupOf(name, parameters) {
  const stem = name.match(/^(.+)(FL|PR|TP)$/)?.[1];
  if (`${stem}FL` in parameters && `${stem}PR` in parameters) return "Alarms";
  return Object.keys(SHARED).find((group) => SHARED[group].test(name)) ?? (parameters[name].writable ? "Tuning" : "Readings");
}

function parameterTable({ tag, parameters }, names, signal) {
  const rows = names.map((name) => {
    const about = parameters[name];
    const outcome = outcomeLine();
    const source = about.wire && h("small", {}, "from ", pointLink(about.wire.split(".")[0], about.wire));
    const change = about.writable && (about.allowed ? entry(`${tag}.${name}`, about, outcome) : h("small", { title: "Log in at a higher level to change this" }, "locked"));
    const label = [h("b", {}, name), " ", h("small", {}, about.description), outcome];
    return h("tr", {}, cells(label, valueElement(`${tag}.${name}`), h("small", {}, about.unit), [source, change]));
  });
  const element = h("table", { class: "parameters" }, h("tbody", {}, rows));
  watch(namesOf(tag, names.slice(0, MOST_WATCHED)), () => paintValues(element), signal);
  return element;
}

export async function detail(query, signal) {
  const point = await get("point", { tag: query.tag ?? "" });
  const names = Object.keys(point.parameters).filter((name) => name !== "PTDESC");
  const groups = GROUPS.map((group) => [group, names.filter((name) => groupOf(name, point.parameters) === group)]).filter(([, members]) => members.length);
  const body = h("div");
  const tabs = groups.map(([group]) => h("button", { type: "button", onclick: () => show(group) }, group));
  const groupScope = scopes(signal);

  function show(wanted) {
    const [group, members] = groups.find(([name]) => name === wanted) ?? groups[0];
    for (const tab of tabs) tab.setAttribute("aria-pressed", tab.textContent === group);
    body.replaceChildren(parameterTable(point, members, groupScope()));
    if (!signal.aborted) remember({ group });
  }

  show(query.group);
  const pens = [...pensOf(point), ...namesOf(point.tag, names.filter((name) => name === "MODERR"))];
  return h(
    "div",
    { class: "beside" },
    h(
      "div",
      {},
      pens.length > 0 && trend(pens, signal, { height: 220 }),
      section([`${point.tag} parameters`, h("small", {}, point.about.replaceAll("`", ""))], h("div", { class: "tools tabs", role: "group", "aria-label": "Groups" }, tabs), body),
    ),
    h("aside", { class: "fixed" }, faceplate(point, signal)),
  );
}
