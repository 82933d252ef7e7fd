// Elements are built, never parsed, so that text from users stays text.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null && value !== undefined && value !== false) element.setAttribute(name, value);
  }
  return fill(element, ...children);
}

/** Replace an element's children. Nested lists are flattened, and whatever is falsy but 0 is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** An attribute whose value is a function is a listener for the event of that name. */
export const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

export const notice = (severity, ...content) => el("p", { class: `notice ${severity}` }, content);

export const button = (label, href, kind = "") => el("a", { class: `button ${kind}`, href }, label);

export const card = (title, ...content) => el("section", { class: "card" }, el("h2", {}, title), content);

/** A phone shows each row as a paragraph, in which only the `labelled` columns keep their headings. */
export function table(headings, rows, labelled = []) {
  const label = (column) => labelled.includes(headings[column]) && headings[column];
  const row = (tag, cells) => el("tr", {}, cells.map((cell, column) => el(tag, { "data-label": label(column) }, cell)));
  const body = el("tbody", {}, rows.map((cells) => row("td", cells)));
  return el("div", { class: "table" }, el("table", {}, el("thead", {}, row("th", headings)), body));
}

export const facts = (rows) =>
  el("dl", { class: "facts" }, rows.map(([name, text]) => el("div", {}, el("dt", {}, name), el("dd", {}, text))));
