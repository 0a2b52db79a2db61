// The health of the scan and of the field devices.

import { get } from "./api.js";
import { cells, h, section, setText, table } from "./dom.js";
import { namesOf, paintValues, valueElement } from "./format.js";
import { reading, watch } from "./live.js";

const FIGURES = ["PERIOD", "EXECTIME", "EXECMAX", "LATENESS", "LATEMAX", "SCANS", "OVERRUNS", "RESTARTS", "REVISION"];

export async function system(query, signal) {
  const { parameters } = await get("point", { tag: "SYSTEM" });
  const names = Object.keys(parameters);
  const flags = [];

  function status(name, healthy, good, bad) {
    const element = h("span", { class: "value" });
    flags.push(() => {
      const { value, quality } = reading(`SYSTEM.${name}`);
      setText(element, value === null ? "unknown" : value === healthy ? good : bad);
      element.dataset.quality = value === !healthy ? "bad" : quality;
    });
    return element;
  }

  const figures = FIGURES.map((name) => h("tr", {}, cells(parameters[name].description, valueElement(`SYSTEM.${name}`), h("small", {}, parameters[name].unit))));
  const devices = names.filter((name) => name.endsWith("_ONLINE")).map((name) => name.slice(0, -"_ONLINE".length));
  const links = devices.map((device) => h("tr", {}, cells(device, status(`${device}_ONLINE`, true, "Online", "DOWN"), valueElement(`SYSTEM.${device}_ERRORS`))));
  const checks = names
    .filter((name) => name.endsWith("FL") && !name.endsWith("_DOWNFL"))
    .map((name) => h("tr", {}, cells(parameters[name].description.replace(/: in alarm$/i, ""), status(name, false, "No", "YES"))));
  const element = h(
    "div",
    { class: "columns" },
    section("Scan", h("table", { class: "figures" }, h("tbody", {}, figures))),
    h(
      "div",
      {},
      section("Devices", devices.length ? table("figures", ["Device", "State", "Failed exchanges"], h("tbody", {}, links)) : h("p", {}, "This controller has no devices.")),
      section("Faults", h("table", { class: "figures" }, h("tbody", {}, checks))),
    ),
  );
  const paint = () => {
    paintValues(element);
    for (const flag of flags) flag();
  };
  watch(namesOf("SYSTEM", names.filter((name) => FIGURES.includes(name) || /(_ONLINE|_ERRORS|FL)$/.test(name))), paint, signal);
  return element;
}
