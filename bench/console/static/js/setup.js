// The form that starts a job. It remembers what stays the same from part to part.

const REMEMBERED = ["sequence", "reference", "third", "lot", "waveguide", "shim_mm"];

export class SetupForm {
  #form;
  #needed;
  #forgotten;

  /** `last` names the field that is filled in last, and `start` is called with the values. The fields in `forget` hold for one job only. */
  constructor(form, last, start, forget) {
    this.#forgotten = forget;
    this.#form = form;
    this.#needed = ["reference", "third", last].map((name) => form.elements[name]).filter(Boolean);
    this.#recall();
    this.#adapt();
    form.elements.sequence.addEventListener("change", () => this.#adapt());
    form.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target.matches("select")) {
        event.preventDefault();
        this.next().focus();
      }
    });
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      const blank = this.#needed.find((field) => !field.disabled && !field.value.trim());
      if (blank) return blank.focus();
      this.#remember();
      start(this.values());
    });
  }

  /** Once a job is under way, so that the next one does not take over what was meant for this one. */
  forget() {
    for (const name of this.#forgotten) this.#form.elements[name].value = "";
    this.#adapt();
  }

  /** The field that a scan should go to. */
  next() {
    return this.#needed.find((field) => !field.disabled && !field.value.trim()) ?? this.#needed.at(-1);
  }

  /** An approved test brings its part number and revision. */
  values() {
    const { test, partNumber, revision } = this.#form.elements.sequence.selectedOptions[0].dataset;
    return { ...this.#filledIn(), ...(test && { sequence: test, part_number: partNumber, revision }) };
  }

  #filledIn() {
    return Object.fromEntries([...new FormData(this.#form)].filter(([, value]) => value.trim()));
  }

  #adapt() {
    const about = this.#form.elements.sequence.selectedOptions[0].dataset;
    this.#form.querySelector(".about").textContent = about.about;
    for (const field of this.#needed.slice(0, -1)) {
      field.disabled = field.parentNode.hidden = about[field.name] !== "1";
    }
  }

  /** The page's address overrides what was remembered, and is used once. */
  #recall() {
    const kept = JSON.parse(localStorage.getItem(location.pathname) ?? "{}");
    const asked = new URLSearchParams(location.search);
    history.replaceState(null, "", location.pathname);
    for (const name of REMEMBERED) {
      const [field, value] = [this.#form.elements[name], asked.get(name) ?? (this.#forgotten.includes(name) ? null : kept[name])];
      const offered = field?.options ? [...field.options].some((option) => option.value === value) : field && value;
      if (offered) field.value = value;
    }
  }

  #remember() {
    localStorage.setItem(location.pathname, JSON.stringify(this.#filledIn(), REMEMBERED));
  }
}
