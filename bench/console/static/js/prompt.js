// The panel that says what to do, and takes the answer.

import { signInLink } from "./account.js";
import { el, fill, notice } from "./dom.js";
import { guardPresses, refuseScans } from "./keys.js";
import { post } from "./server.js";
import { isCheckPart } from "./verdict.js";

// A new prompt takes no press for so long, or a double press would confirm it unread.
const ARMING_MS = 500;

export class PromptPanel {
  #root;
  #bench = null;
  #armed = false;
  #arming;
  #complaint = null;

  constructor(root) {
    this.#root = root;
    for (const form of root.querySelectorAll("form")) {
      form.addEventListener("submit", (event) => {
        event.preventDefault();
        this.#sendText();
      });
    }
    refuseScans(this.#part("[name=reason]"), () => {
      this.field.value = "";
      this.#complain("That scan was not used: type the reason in words.");
    });
    guardPresses({
      active: () => this.#bench !== null && !this.#bench.prompt?.takes_text,
      prepare: () => {
        const chosen = document.activeElement.closest(".choices button") ?? this.#part(".primary");
        const ready = this.#armed || !this.#bench.prompt;
        return () => ready && chosen?.isConnected && chosen.click();
      },
      stray: () => {
        if (this.field) this.field.value = "";
        const forTheLabel = this.#bench?.prompt?.choices.some(({ key }) => key === "label");
        const why = forTheLabel ? "read the label yourself, and choose an answer" : "the bench is not asking for a serial number";
        this.#complain(`That scan was not used: ${why}.`);
      },
    });
  }

  /** Where typed text goes: the reason while one is asked for, or else the serial field of the Line page. */
  get field() {
    return this.#part(this.#bench?.prompt?.kind === "reason" ? "[name=reason]" : "[name=serial]");
  }

  /** Null when this page has no job in hand. */
  show(bench) {
    const prompt = bench?.prompt;
    const samePrompt = prompt && prompt.id === this.#bench?.prompt?.id;
    this.#bench = bench;
    if (!bench) this.#complaint = null;
    if (!bench || samePrompt) return;
    this.#arm(false);
    if (prompt) this.#arming = setTimeout(() => this.#arm(true), prompt.takes_text ? 0 : ARMING_MS);
    this.#root.dataset.kind = prompt?.kind ?? "working";
    const words = prompt?.message ?? working(bench);
    this.#part(".instruction").textContent = words;
    this.#part(".instruction").classList.toggle("long", words.length > 130);
    this.#part(".eyebrow").textContent = eyebrow(bench);
    fill(this.#part(".progress"), progress(bench));
    fill(this.#part(".choices"), prompt ? this.#choices(prompt) : this.#pauseButton(bench));
    this.#showNotices();
    const serial = this.#part("[name=serial]");
    if (serial) serial.placeholder = prompt?.takes_text ? "Scan or type" : "";
    this.field?.focus();
  }

  #part(selector) {
    return this.#root.querySelector(selector);
  }

  #arm(armed) {
    clearTimeout(this.#arming);
    this.#armed = armed;
    this.#root.toggleAttribute("data-armed", armed);
  }

  #choices(prompt) {
    const enter = el("kbd", {}, "Enter");
    const send = el("button", { class: "primary", click: () => this.#sendText() }, prompt.kind === "reason" ? "Test again" : "Next", enter);
    const buttons = prompt.choices.map(({ key, label }, place) => {
      const first = place === 0 && !prompt.takes_text;
      const click = () => this.#answer(prompt, key);
      return el("button", { class: first && "primary", "data-choice": key, click }, label, first && enter);
    });
    if (prompt.kind === "home") {
      // Homing must not take the place of Sweep, at the left, or of Pause, at the right.
      buttons.reverse();
      [buttons[0].style.marginLeft, buttons[1].style.marginLeft] = ["auto", "0"];
    }
    return [prompt.takes_text && send, buttons];
  }

  #pauseButton(bench) {
    // The second click of a double click lands here, where an answer's button has just been.
    const click = (event) => event.detail < 2 && post("/api/bench/pause").catch(() => {});
    return el("button", { "data-choice": "pause", disabled: bench.paused, click }, "Pause");
  }

  #sendText() {
    const prompt = this.#bench?.prompt;
    if (prompt?.takes_text && this.field.value.trim()) this.#answer(prompt, this.field.value);
    this.field.focus();
  }

  async #answer(prompt, answer) {
    if (!this.#armed && !prompt.takes_text) return;
    this.#arm(false);
    if (this.field) this.field.value = "";
    this.#complain(null);
    try {
      await post("/api/bench/answer", { prompt_id: prompt.id, answer });
    } catch (error) {
      // If the answer was taken, or another tab's was, the bench has moved on and tells the rest itself.
      if (this.#bench?.prompt?.id !== prompt.id || (!error.otherName && [409, 422, 503].includes(error.status))) return;
      this.#arm(true);
      if (prompt.kind === "reason") this.field.value ||= answer;
      if (error.status) this.#complain(error.message, error.status === 401 && signInLink());
    }
  }

  #complain(message, link) {
    this.#complaint = message && [el("span", {}, message), link];
    this.#showNotices();
  }

  #showNotices() {
    const told = (this.#bench?.notices ?? []).slice(-3).map(({ severity, message }) => notice(severity, message));
    fill(this.#part(".notices"), told, this.#complaint && notice("warning", this.#complaint));
  }
}

function working(bench) {
  if (bench.paused) return "Pausing after this step…";
  if (!bench.mounting) return "Setting up the instruments…";
  return bench.mounting.motorised ? "Turning and sweeping. Stand clear." : "Measuring…";
}

function eyebrow({ prompt, mounting, task, lot, steps_done: done, steps_total: total }) {
  if (prompt?.kind === "reference") return `Lot ${lot} · Confirm the reference`;
  if (prompt?.kind === "reason") return "Retest · Give the reason";
  if (prompt?.kind === "serial") return `Lot ${lot} · Next feed`;
  if (!mounting) return task === "screen" ? `Lot ${lot}` : "Starting";
  const { dut, id, purpose } = mounting.run;
  const step = total > 1 && prompt?.kind !== "reseat" && `Step ${Math.min((prompt?.step ?? done) + 1, total)} of ${total}`;
  const stage = { finding: "Check the bench", reseat: "Turn it", home: "Home the stage" }[prompt?.kind];
  return [stage, step, isCheckPart(purpose) ? `Check part ${dut}` : dut, `Run ${id}`].filter(Boolean).join(" · ");
}

function progress({ prompt, mounting }) {
  if (!mounting || mounting.steps.length < 2 || prompt?.step === null) return [];
  return mounting.steps.map(({ index, done, name }) =>
    el("li", { class: index === prompt?.step ? "present" : done && "done", title: name }),
  );
}
