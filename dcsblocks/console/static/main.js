// Shows the page that the address names, and builds it again after a reconnection, a login or an online change.

import { alarms } from "./alarms.js";
import { get } from "./api.js";
import { demo } from "./demo.js";
import { detail } from "./detail.js";
import { button, h } from "./dom.js";
import "./header.js";
import { journal } from "./journal.js";
import { live, open, scopes, watch } from "./live.js";
import { overview } from "./overview.js";
import { place } from "./place.js";
import { system } from "./system.js";
import { trends } from "./trends.js";
import { wiring } from "./wiring.js";

const PAGES = new Map(Object.entries({ overview, point: detail, wiring, trend: trends, alarms, journal, system, demo }));
const main = document.querySelector("main");
const pageScope = scopes();
let built; // the edition that the page was built from

async function show() {
  const signal = pageScope();
  const { page, query } = place();
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${page}` ? "page" : null;
  document.title = `${query.tag ?? ""} ${page} · dcsblocks`;
  for (const dialog of document.querySelectorAll("dialog:not(#login)")) dialog.close();
  main.replaceChildren();
  built = live.lost ? null : live.edition;
  if (!built) return;
  main.append(h("p", { class: "empty" }, "Loading…"));
  let content;
  try {
    content = await (PAGES.get(page) ?? overview)(query, signal);
  } catch (error) {
    content = h("div", {}, h("p", { class: "outcome refused", role: "alert" }, error.message), button("Try again", show));
  }
  if (!signal.aborted) main.replaceChildren(content);
}

const inDemo = await get("demo").then(Boolean, () => false);
document.querySelector('nav a[href="#/demo"]').hidden = !inDemo;
if (!place().page) history.replaceState(null, "", inDemo ? "#/demo" : "#/overview");
addEventListener("hashchange", () => show().then(() => main.focus({ preventScroll: true })));
watch([], () => live.lost || live.edition === built || show());
open();
