// Who did what, the newest first.

import { attempt, outcomeLine } from "./actions.js";
import { download, get } from "./api.js";
import { button, cells, h, select, submitting, table } from "./dom.js";
import { clock, dateTime } from "./format.js";
import { live } from "./live.js";

const KINDS = [
  ["", "Everything"],
  ["write", "Writes"],
  ["refusal", "Refusals"],
  ["alarm return acknowledge shelve unshelve comment", "Alarms"],
  ["login", "Logins"],
  ["start stop restart load damage delivery", "System"],
];
const PERIODS = [[3600, "Last hour"], [86400, "Last 24 h"], [604800, "Last 7 days"], [2592000, "Last 30 days"]];

export async function journal() {
  const [outcome, body, note] = [outcomeLine(), h("tbody"), h("span", { role: "status" })];
  const tag = h("input", { "aria-label": "Tag", placeholder: "Tag", autocomplete: "off" });
  const [kind, period] = [select("Kind", KINDS, "", refresh), select("Period", PERIODS, 86400, refresh)];
  const filter = () => ({ tag: tag.value, kind: kind.value, start: live.time - period.value });

  function refresh() {
    return attempt(outcome, async () => {
      const { entries, more } = await get("journal", filter());
      const rows = entries.map(([time, what, user, source, text]) => h("tr", {}, cells(dateTime(new Date(time) / 1e3), what, user, source, text)));
      body.replaceChildren(...rows);
      note.textContent = `${more ? "The newest " : ""}${rows.length} as of ${clock(live.time)}`;
    });
  }

  await refresh();
  const csv = button("CSV", () => attempt(outcome, () => download("journal", filter())));
  return h(
    "div",
    {},
    h("form", { class: "tools", onsubmit: submitting(refresh) }, tag, kind, period, h("button", {}, "Refresh"), h("span", { class: "gap" }), note, csv),
    outcome,
    table("journal", ["Time", "Kind", "User", "Source", "What happened"], body),
  );
}
