// What an operator does: asks first where it matters, and shows a refusal with its reason.

import { post } from "./api.js";
import { button, h, select, submitting } from "./dom.js";
import { rangeOf, textOf } from "./format.js";
import { isStale, valueOf } from "./live.js";

const LARGE_MOVE = 0.1; // of span
const LARGE_FACTOR = 2;

export const outcomeLine = () => h("p", { class: "outcome", role: "status" });

// True if the action succeeded.
export async function attempt(outcome, action, done = "") {
  outcome.className = "outcome";
  outcome.textContent = "";
  try {
    await action();
    outcome.textContent = done;
    setTimeout(() => outcome.textContent === done && outcome.replaceChildren(), 5000);
    return true;
  } catch (error) {
    outcome.className = "outcome refused";
    outcome.textContent = error.message;
    return false;
  }
}

// Cancel has the focus, so a second Enter by habit changes nothing.
export function confirmed(question, ...details) {
  return new Promise((resolve) => {
    const buttons = [button("Cancel", () => dialog.close(), { autofocus: true }), button("Confirm", () => dialog.close("yes"))];
    const onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
    const dialog = h("dialog", { onclose, "aria-label": question }, h("h2", {}, question), h("p", {}, details), h("div", { class: "buttons" }, buttons));
    document.body.append(dialog);
    dialog.showModal();
  });
}

// Why this write needs a second look, or "".
function caution(name, text, about) {
  const [tag, parameter] = name.split(".");
  const before = valueOf(name);
  if (about.choices.length || parameter === "SELXINP") return "This changes how the point behaves.";
  const [, figure, unit] = text.trim().toLowerCase().match(/^(.*?)\s*(ms|s|min|h|%)?$/);
  const after = Number(figure) * (about.duration ? { ms: 1 / 60e3, s: 1 / 60, min: 1, h: 60 }[unit] ?? 1 : 1);
  if (before === null || Number.isNaN(after)) return "The size of this change is not known.";
  if (["SP", "SPTV", "PV", "OP"].includes(parameter)) {
    const [low, high] = parameter === "OP" ? [0, 100] : rangeOf(tag);
    const move = Math.abs((after - before) / (high - low));
    return move > LARGE_MOVE + 1e-9 ? `This is a large move: ${(100 * move).toFixed(0)}% of span.` : "";
  }
  const ratio = after / before;
  return after === before || (ratio <= LARGE_FACTOR && ratio >= 1 / LARGE_FACTOR) ? "" : "This is a large change.";
}

export async function write(name, text, about, outcome) {
  const reason = caution(name, text, about);
  const question = `Change ${name} from ${`${textOf(name)} ${about.unit}`.trim()} to ${text}?`;
  if (reason && !isStale() && !(await confirmed(question, reason))) return false;
  const send = () => {
    if (isStale()) throw new Error(`${name} was not written: the values on screen are not live`);
    return post("write", { name, value: text });
  };
  return attempt(outcome, send, `${name} set to ${text}`);
}

// The box is apart from the live value, so that what is being typed never looks like a reading.
export function entry(name, about, outcome) {
  const label = `New ${name}`;
  const box = about.choices.length
    ? select(label, ["", ...about.choices], "")
    : h("input", { "aria-label": label, autocomplete: "off", maxlength: 40, placeholder: about.duration ? "as 90s" : "" });
  box.addEventListener("keydown", (event) => event.key === "Escape" && (box.value = ""));
  const onsubmit = submitting(async () => {
    if (box.value.trim() && (await write(name, box.value, about, outcome))) box.value = "";
  });
  return h("form", { class: "entry", onsubmit }, box, h("button", { "aria-label": `Set ${name}` }, "Set"));
}

export const acknowledge = ({ tag, name, event }) => post("acknowledge", { alarm: `${tag}/${name}`, event });
