// How values, times and states are written.

import { h, setText } from "./dom.js";
import { live, reading, valueOf } from "./live.js";

const WORDS = { bad: "BAD", off: "off", absent: "", waiting: "…" };
export const RANGE = ["PVEULO", "PVEUHI"];
export const STATE = ["MODE", "NMODE", "INITMAN", "ARWOP", "TRACK", "REDTAG", "PVSOURCE", "ALENBST"];

export const namesOf = (tag, parameters) => parameters.map((name) => `${tag}.${name}`);

export function rangeOf(tag) {
  const [low, high] = namesOf(tag, RANGE).map(valueOf);
  return low === null || high === null ? [0, 100] : [low, high];
}

// About four figures of the span, so that the decimal point stays in its place.
export function decimalsOf(name) {
  const [tag, parameter] = name.split(".");
  if (parameter === "OP") return 1;
  if (tag === "SYSTEM" && /^(PERIOD|EXEC|LATE)/.test(parameter)) return 2;
  if (!["PV", "SP", "PRED", "MODERR"].includes(parameter) || valueOf(`${tag}.PVEUHI`) === null) return undefined;
  const [low, high] = rangeOf(tag);
  return Math.min(8, Math.max(0, 3 - Math.floor(Math.log10(Math.abs(high - low)))));
}

export function number(value, decimals) {
  if (typeof value !== "number") return String(value);
  if (Math.abs(value) >= 1e15) return value.toExponential(3);
  if (decimals !== undefined) return value.toFixed(decimals).replace(/^-(?=[0.]+$)/, "");
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(5)));
}

export function textOf(name) {
  const { value, quality } = reading(name);
  return WORDS[quality] ?? number(value, decimalsOf(name)) + (quality === "uncertain" ? " ?" : "");
}

export const valueElement = (name) => h("span", { class: "value", "data-name": name });

export function paintValues(root) {
  for (const element of root.querySelectorAll(".value[data-name]")) {
    setText(element, textOf(element.dataset.name));
    element.dataset.quality = reading(element.dataset.name).quality;
  }
}

export function flagsOf(tag) {
  const [mode, normal, initman, windup, track, redtag, source, enabling] = namesOf(tag, STATE).map(valueOf);
  return [
    redtag && "RED TAG",
    (track || (mode && reading(`${tag}.TRACK`).quality === "bad")) && "TRACK",
    initman && "INIT",
    windup && windup !== "NORMAL" && `WINDUP ${windup}`,
    mode !== normal && normal && `NORMALLY ${normal}`,
    source && source !== "AUTO" && `PV ${source}`,
    enabling && enabling !== "ENABLE" && "ALARMS OFF",
  ].filter(Boolean);
}

export const rankOf = ({ severity }) => (severity >= 900 ? 1 : severity >= 700 ? 2 : 3);

// A priority has a shape and a number as well as a colour.
export function priorityMark({ severity, acked, active, shelved }) {
  const rank = rankOf({ severity });
  const name = ["Emergency", "High", "Low"][rank - 1];
  const state = shelved || !active ? "quiet" : "";
  return h("span", { class: `mark p${rank} ${state} ${acked || shelved ? "" : "unacked"}`, role: "img", "aria-label": name, title: name }, rank);
}

export function alarmState({ active, acked, shelved }) {
  if (shelved) return "SHELVED";
  return active ? (acked ? "ACKED" : "UNACK") : "RETURNED";
}

export function paintState(element, tag) {
  const alarm = live.worst[tag];
  const flags = flagsOf(tag);
  const key = JSON.stringify([alarm, flags]);
  if (element.dataset.key === key) return;
  element.dataset.key = key;
  const parts = flags.map((flag) => h("span", { class: "flag" }, flag));
  if (alarm) parts.unshift(h("span", { class: "alarm" }, priorityMark(alarm), `${alarm.name} ${alarmState(alarm)}`));
  element.replaceChildren(...parts);
}

// The Swedish locale writes ISO 8601 in local time.
export const dateTime = (seconds) => new Date(seconds * 1e3).toLocaleString("sv-SE");
export const clock = (seconds) => dateTime(seconds).slice(11);
