// Who is at the bench. With no accounts it is a typed name, which all of this browser's pages share.

import { byId } from "./dom.js";

const KEY = "operator";

export const rememberName = (name) => localStorage.setItem(KEY, name);

export const rememberedName = () => localStorage.getItem(KEY);

export class NameField {
  #field;
  #key;

  /** A form has no such field for somebody who is signed in. An engineer's name is kept apart from the operator's. */
  constructor(form, { ofEngineer = false } = {}) {
    this.#field = form.elements.operator;
    this.#key = ofEngineer ? "engineer" : KEY;
    const recall = () => this.#field && (this.#field.value = localStorage.getItem(this.#key) ?? this.#field.value);
    recall();
    if (!ofEngineer) addEventListener("storage", ({ key }) => key === KEY && recall());
  }

  /** Before a job starts: why it cannot, if nobody has given a name. */
  objection() {
    if (!this.#field) return null;
    const name = this.#field.value.trim();
    if (name) localStorage.setItem(this.#key, name);
    else this.#field.focus();
    return name ? null : "Type your name under Operator, and start again. It goes on record.";
  }
}

/** With no accounts, the header offers a change of shift only while there is a job to take over. */
export function showShift({ state, operator }) {
  const link = byId("shift");
  if (link.dataset.account) return;
  link.hidden = state === "idle";
  link.querySelector("b").textContent = operator;
}
