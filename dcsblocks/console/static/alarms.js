// The alarm summary, and the shelf.

import { acknowledge, attempt, confirmed, outcomeLine } from "./actions.js";
import { post } from "./api.js";
import { button, cells, h, pointLink, section, select, table } from "./dom.js";
import { alarmState, dateTime, priorityMark } from "./format.js";
import { live, watch } from "./live.js";

const SHELF_TIMES = [[15, "15 min"], [60, "1 h"], [240, "4 h"], [480, "8 h"], [1440, "24 h"]];

export function alarms(query, signal) {
  const [outcome, standing, shelf, note] = [outcomeLine(), h("tbody"), h("tbody"), h("span")];
  const setShelf = ({ tag, name }, minutes) => attempt(outcome, () => post("shelve", { alarm: `${tag}/${name}`, minutes }));
  const rows = new Map(); // kept while their alarm is unchanged, so that focus and a press survive a repaint
  let shown;

  async function shelve(alarm) {
    const time = select("Shelve for", SHELF_TIMES, 60);
    if (await confirmed(`Shelve ${alarm.tag} ${alarm.name}?`, "It will not be annunciated for ", time)) setShelf(alarm, Number(time.value));
  }

  function row(alarm) {
    const act = (label, action) => button(label, action, { "aria-label": `${label} ${alarm.tag} ${alarm.name}` });
    const actions = alarm.shelved
      ? act("Unshelve", () => setShelf(alarm, 0))
      : [!alarm.acked && act("Acknowledge", () => attempt(outcome, () => acknowledge(alarm))), act("Shelve", () => shelve(alarm))];
    const state = alarm.shelved ? (alarm.active ? "ACTIVE" : "NORMAL") : alarmState(alarm);
    return h(
      "tr",
      { class: !alarm.acked && !alarm.shelved && "unacked" },
      cells(priorityMark(alarm), dateTime(alarm.shelved ? alarm.until : alarm.since), pointLink(alarm.tag), alarm.name, alarm.message, h("span", { class: "value" }, state), actions),
    );
  }

  function fill(body, list, none) {
    const wanted = list.map((alarm) => rows.get(alarm.event) ?? rows.set(alarm.event, row(alarm)).get(alarm.event));
    for (const old of [...body.children]) if (!wanted.includes(old)) old.remove();
    wanted.forEach((one, index) => body.children[index] === one || body.insertBefore(one, body.children[index] ?? null));
    if (!list.length) body.append(h("tr", {}, h("td", { colspan: 7, class: "empty" }, h("span", { class: "value" }, none))));
  }

  function paint() {
    if (shown === live.alarms) return;
    const { list, count } = (shown = live.alarms);
    const events = new Set(list.map((alarm) => alarm.event));
    for (const event of rows.keys()) if (!events.has(event)) rows.delete(event);
    const annunciated = list.filter((alarm) => !alarm.shelved);
    fill(standing, annunciated, "No alarms");
    fill(shelf, list.filter((alarm) => alarm.shelved), "Nothing is shelved");
    note.textContent = count > annunciated.length ? `The ${annunciated.length} most urgent of ${count}` : "";
    all.disabled = !shown.unacked;
  }

  async function acknowledgeListed() {
    const waiting = shown.list.filter((alarm) => !alarm.acked && !alarm.shelved);
    if (!(await confirmed(`Acknowledge the ${waiting.length} listed?`, "An alarm that comes in meanwhile stays unacknowledged."))) return;
    await attempt(outcome, async () => {
      for (const alarm of waiting) await acknowledge(alarm);
    });
  }

  const all = button("Acknowledge listed", acknowledgeListed);
  const titles = (time) => ["Priority", time, "Tag", "Alarm", "Description", "State", ""];
  watch([], paint, signal);
  return h(
    "div",
    {},
    h("div", { class: "tools" }, all, note, outcome),
    section("Alarm summary", table("alarms", titles("Since"), standing)),
    section("Shelved", table("alarms", titles("Until"), shelf)),
  );
}
