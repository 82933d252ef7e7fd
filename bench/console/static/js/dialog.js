// The form in which somebody puts something on record, under their name.

import { byId, el, fill, notice } from "./dom.js";
import { post, refusalNotice } from "./server.js";
import { NameField } from "./shift.js";

const role = byId("shift").dataset.account;

/** With no accounts, anybody may do what an engineer does. */
export const isEngineer = role !== "operator";

export const field = (name, label, attributes = {}, kind = "") =>
  el("label", { class: `field ${kind}` }, el("span", {}, label), el("input", { name, autocomplete: "off", ...attributes }));

/** Enter starts a new line here, so that a scanner cannot send the form. */
export const textField = (name, label, attributes = {}) =>
  el("label", { class: "field wide" }, el("span", {}, label), el("textarea", { name, rows: 2, ...attributes }));

export const reasonField = () => textField("reason", "Reason", { required: true });

export const fieldsFrom = (template) => [...byId(template).content.cloneNode(true).children];

/** `send` is given the filled-in fields and the form. If it succeeds the dialog closes, and `done` is given its reply. */
export function openDialog({ title, about, fields, action = title, send, done, ofEngineer = true }) {
  const problem = el("div", { class: "wide problem", role: "alert" });
  const [go, cancel] = [el("button", { class: "primary" }, action), el("button", { type: "button", click: () => dialog.close() }, "Cancel")];
  const form = el(
    "form",
    { class: "setup", submit },
    el("h2", { class: "wide" }, title),
    about && el("p", { class: "wide" }, about),
    fields,
    !role && field("operator", ofEngineer ? "Engineer's name" : "Your name", { required: true }),
    problem,
    el("p", { class: "wide buttons" }, go, cancel),
  );
  const name = new NameField(form, { ofEngineer });
  const dialog = el("dialog", { close: () => dialog.remove(), cancel: (event) => go.disabled && event.preventDefault() }, form);

  async function submit(event) {
    event.preventDefault();
    if (name.objection()) return fill(problem, notice("error", "Type your name. It goes on record."));
    const values = Object.fromEntries([...new FormData(form)].filter(([, value]) => value.trim()));
    go.disabled = cancel.disabled = true;
    fill(problem);
    try {
      const reply = await send(values, form);
      dialog.close();
      done(reply);
    } catch (error) {
      const stale = error.status === 409 && !error.otherName;
      fill(problem, refusalNotice(error, stale && el("button", { type: "button", click: () => location.reload() }, "Reload")));
    }
    go.disabled = cancel.disabled = false;
  }

  document.body.append(dialog);
  dialog.showModal();
  return form;
}

/** A button that asks for a reason, and posts it with `body` to `path`. An operator does not get one. */
export function reasonedButton(label, { path, body = {}, ...dialog }) {
  const send = (values) => post(path, { reason: "", ...values, ...body });
  const click = () => openDialog({ action: label, fields: reasonField(), send, ...dialog });
  return isEngineer && el("button", { type: "button", click }, label);
}
