// A bar with a set-point pointer and marks for limits. The style sheet lays it flat or upright.

import { h } from "./dom.js";
import { number, rangeOf } from "./format.js";
import { valueOf } from "./live.js";

export const TRIPS = { PVHHTP: "HH", PVHITP: "HI", PVLOTP: "LO", PVLLTP: "LL" };
export const OP_LIMITS = { OPHILM: "HI", OPLOLM: "LO" };

export function gauge(tag, parameter, limits) {
  const parts = [[parameter, h("i", { class: "fill" })]];
  if (parameter === "PV") parts.push(["SP", h("i", { class: "pointer" })]);
  for (const name of Object.keys(limits)) parts.push([name, h("i", { class: "limit" })]);
  const element = h("div", { class: `gauge ${parameter.toLowerCase()}`, "aria-hidden": "true" }, parts.map(([, part]) => part));

  function paint() {
    const [low, high] = parameter === "OP" ? [0, 100] : rangeOf(tag);
    Object.assign(element.dataset, { low: number(low), high: number(high) });
    for (const [name, part] of parts) {
      const value = valueOf(`${tag}.${name}`);
      part.hidden = value === null || (name in OP_LIMITS && (value <= low || value >= high));
      part.style.setProperty("--at", `${Math.min(100, Math.max(0, (100 * (value - low)) / (high - low)))}%`);
      if (name in limits) part.dataset.label = `${limits[name]} ${number(value)}`;
    }
  }
  return { element, paint };
}
