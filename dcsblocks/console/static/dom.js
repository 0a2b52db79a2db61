// Builds elements. A string always becomes text, never HTML.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(3).filter((child) => child || child === 0));
  return element;
}

export const h = (name, attributes = {}, ...children) => fill(document.createElement(name), attributes, children);

export const svg = (name, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

export const button = (label, onclick, attributes = {}) => h("button", { type: "button", onclick, ...attributes }, label);

export const section = (title, ...children) => h("section", { class: "card" }, h("h2", {}, title), ...children);

export const cells = (...contents) => contents.map((content) => h("td", {}, content));

export const table = (kind, titles, body) =>
  h("table", { class: kind }, h("thead", {}, h("tr", {}, titles.map((title) => h("th", { scope: "col" }, title)))), body);

// Each option is a text, or [value, text].
export function select(label, options, chosen, onchange) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const items = pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("select", { "aria-label": label, onchange }, items);
}

export const submitting = (action) => (event) => {
  event.preventDefault();
  action();
};

// Leaves an unchanged text alone, so that a selection in it lasts.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const address = (page, query) => `#/${page}?${new URLSearchParams(query)}`;

export const pointLink = (tag, text = tag) =>
  h("a", { href: tag === "SYSTEM" ? "#/system" : address("point", { tag }) }, text);
