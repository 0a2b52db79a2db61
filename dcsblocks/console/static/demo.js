// The demo's panel, which acts on the simulated plant and not on the controller.

import { attempt, outcomeLine } from "./actions.js";
import { get, post } from "./api.js";
import { button, h, section } from "./dom.js";
import { faceplate, pensOf } from "./faceplate.js";
import { trend } from "./trend.js";

export async function demo(query, signal) {
  const panel = await get("demo");
  if (!panel) throw new Error("this page belongs to `dcsblocks demo`");
  const points = await Promise.all(panel.faceplates.map((tag) => get("point", { tag })));
  const outcome = outcomeLine();
  const buttons = [];

  function paint({ knobs }) {
    for (const [element, name, value] of buttons) element.setAttribute("aria-pressed", Math.abs(knobs[name].now - value) < 1e-6);
  }

  const refresh = () => get("demo").then(paint, () => buttons.forEach(([element]) => element.setAttribute("aria-pressed", false)));
  const knobs = Object.entries(panel.knobs).map(([name, { label, values }]) => {
    const choices = values.map((value) => {
      const element = button(String(value), () => attempt(outcome, () => post("demo", { name, value })).then(refresh));
      buttons.push([element, name, value]);
      return element;
    });
    return h("div", { class: "knob" }, h("span", {}, label), h("div", { class: "modes", role: "group", "aria-label": label }, choices));
  });
  paint(panel);
  const timer = setInterval(() => (signal.aborted ? clearInterval(timer) : refresh()), 1000);

  const pens = panel.trend.length ? panel.trend : points.slice(0, 1).flatMap(pensOf);
  return h(
    "div",
    { class: "demo" },
    section("What to try", h("ol", {}, panel.advice.map((line) => h("li", {}, line)))),
    section(["Simulated plant", h("small", {}, `${panel.speed} times real time`)], knobs, outcome),
    pens.length > 0 && trend(pens, signal, { span: 180, height: Math.min(420, Math.max(220, innerHeight - 630)) }),
    h("div", { class: "plates" }, points.map((point) => faceplate(point, signal, { compact: true }))),
  );
}
