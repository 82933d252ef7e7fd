// What the Bench and Line pages share: at rest they show a form, and at work a prompt.

import { button, byId, el, fill, notice } from "./dom.js";
import { routeTyping } from "./keys.js";
import { MountingPanels } from "./mounting.js";
import { PromptPanel } from "./prompt.js";
import { post, refusalNotice } from "./server.js";
import { SetupForm } from "./setup.js";
import { NameField, showShift } from "./shift.js";
import { watchBench } from "./watch.js";

export class Workplace {
  mounting = new MountingPanels(byId("mounting"));
  #prompt = new PromptPanel(byId("prompt"));
  #name = new NameField(byId("start"));
  #tasks;
  #alerts = [];
  #fault = null;

  /** `tasks` are those that this page conducts, the first of them started by its form, whose `last` field is scanned. */
  constructor({ tasks, last, show, forget = [] }) {
    this.#tasks = tasks;
    this.form = new SetupForm(byId("start"), last, (values) => this.start(tasks[0], values), forget);
    routeTyping(() => (byId("at-work").hidden ? this.#scanField() : this.#prompt.field));
    // After a click on a plot, the next press of the foot switch is still meant for the prompt.
    byId("at-work").addEventListener("click", (event) => {
      if (event.detail) document.activeElement.blur();
      this.#prompt.field?.focus();
    });
    watchBench((bench) => {
      const [idle, ours] = [bench.state === "idle", tasks.includes(bench.task)];
      const atWork = ours && !idle;
      byId("simulated").hidden = !bench.simulated;
      showShift(bench);
      byId("at-rest").hidden = !idle;
      byId("at-work").hidden = !atWork;
      this.#prompt.show(atWork ? bench : null);
      if (idle) this.#scanField().focus();
      this.#fault = ours && bench.fault && { message: bench.fault };
      this.#alerts = [!idle && !ours && busy(bench), show(bench, { idle, ours, atWork })];
      this.#showAlerts();
      if (bench.unfinished?.id === bench.run_id) byId("resume")?.focus();
    });
  }

  async start(task, values) {
    const message = this.#name.objection();
    this.#fault = message && { message };
    if (this.#fault) return this.#showAlerts();
    try {
      await post(`/api/bench/${task}`, { ...values, at_the_bench: true });
      if (task === "screen") this.form.forget();
    } catch (error) {
      // When the bench is taken, by a second press or another tab, the page follows it anyway.
      if (error.status === 409 && byId("at-rest").hidden) return;
      this.#fault = error;
      this.#showAlerts();
    }
  }

  /** The offer to go on with an unfinished run: here, or on the page that conducts it. */
  resumeOffer({ id, dut, sweeps, task, purpose }) {
    const what = { calibration: `The calibration of run ${id}`, "calibration-check": `The verification of run ${id}` }[purpose];
    const words = `${what ?? `Run ${id} of ${dut}`} is unfinished, with ${sweeps} sweep${sweeps === 1 ? "" : "s"} stored.`;
    const click = () => this.start("resume", { run_id: id, operator: this.form.values().operator });
    const way = this.#tasks.includes(task) ? el("button", { class: "primary", id: "resume", click }, "Resume") : linkTo(task);
    return notice("note", el("span", {}, words), way);
  }

  /** With its text selected, so that a scan replaces what was refused. */
  #scanField() {
    const field = this.form.next();
    field.select();
    return field;
  }

  #showAlerts() {
    const wantsReference = /characteris/i.test(this.#fault?.message ?? "");
    const remedy = wantsReference && button("Characterise", "/?sequence=reference");
    fill(byId("alerts"), this.#fault && refusalNotice(this.#fault, remedy), this.#alerts);
  }
}

function linkTo(task) {
  const [words, path] = { run: ["the Bench", "/"], calibrate: ["Calibration", "/calibration"] }[task] ?? ["the Line", "/line"];
  return button(`Go to ${words}`, path, "primary");
}

function busy({ subject, task }) {
  return notice("note", el("span", {}, `The bench is busy with ${subject}.`), linkTo(task));
}
