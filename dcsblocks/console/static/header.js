// What every page shows: the connection, the most urgent alarm, and who is logged in.

import { attempt } from "./actions.js";
import { post } from "./api.js";
import { h, setText, submitting } from "./dom.js";
import { alarmState, clock, priorityMark } from "./format.js";
import { isStale, live, open, watch } from "./live.js";

const [banner, annunciator, time, user, account, dialog] = ["lost", "annunciator", "clock", "user", "account", "login"].map((id) => document.getElementById(id));
const form = dialog.querySelector("form");
const otherTabs = new BroadcastChannel("login"); // they share the cookie, so they must show the same user
let shown, asked;

function warning() {
  if (live.mustLogIn) return "NOT LOGGED IN. Nothing shown is live.";
  if (live.lost === "connecting") return "Connecting…";
  if (live.lost) return `CONNECTION LOST: ${live.lost}. ${live.time ? `Values and alarms are from ${clock(live.time)}. ` : ""}Trying again.`;
  return live.stopped ? "THE SCAN HAS STOPPED. The controller is not controlling, and no value is live." : "";
}

function annunciate() {
  const { list, count, unacked, shelved } = live.alarms;
  const top = count ? list[0] : null;
  const totals = [count && `${count} in the summary, ${unacked} unacknowledged`, shelved && `${shelved} shelved`].filter(Boolean).join(", ");
  const text = top ? `${clock(top.since)}  ${top.tag} ${top.name} ${alarmState(top)}  ${top.message}` : "No alarms";
  const parts = live.lost ? [h("span", {}, "Alarms unknown")] : [top ? priorityMark(top) : "", h("span", { class: top && !top.acked && "urgent" }, text), h("span", {}, totals)];
  annunciator.replaceChildren(...parts);
}

function paint() {
  setText(banner, warning());
  banner.hidden = !isStale();
  banner.classList.toggle("calm", live.lost === "connecting");
  setText(time, live.lost ? "" : clock(live.time));
  setText(user, live.user ?? "Guest");
  setText(account, live.user ? "Log out" : "Log in");
  if (shown !== (shown = live.lost || live.alarms)) annunciate();
  if (live.mustLogIn && !asked) dialog.showModal();
  asked = live.mustLogIn;
}

// Logging out reloads, so that nothing which the person saw stays on screen.
const logOut = () => post("logout").then(() => location.reload());

account.addEventListener("click", () => (live.user ? logOut() : dialog.showModal()));
form.elements.cancel.addEventListener("click", () => dialog.close());
dialog.addEventListener("close", () => form.reset());
form.addEventListener("submit", submitting(async () => {
  if (!(await attempt(form.querySelector(".outcome"), () => post("login", Object.fromEntries(new FormData(form)))))) return;
  dialog.close();
  open();
  otherTabs.postMessage(null);
}));
otherTabs.addEventListener("message", () => {
  dialog.close();
  open();
});
watch([], paint);
