// The address holds the page and its settings, so that a reload, a reconnection or a bookmark returns to them.

import { address } from "./dom.js";

export function place() {
  const [page, query] = location.hash.slice(2).split("?");
  return { page, query: Object.fromEntries(new URLSearchParams(query)) };
}

export function remember(settings) {
  const { page, query } = place();
  history.replaceState(null, "", address(page, Object.entries({ ...query, ...settings }).filter(([, value]) => value)));
}
