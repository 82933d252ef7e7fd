// The three panels under a prompt: the flange, the ports and the latest sweep.

import { drawFlange } from "./flange.js";
import { Plot } from "./plot.js";
import { drawPorts } from "./ports.js";

export class MountingPanels {
  #root;
  #plot;

  constructor(root) {
    this.#root = root;
    this.#plot = new Plot(root.querySelector(".plot"));
  }

  show({ mounting, prompt }, visible = true) {
    this.#root.hidden = !mounting || !visible;
    if (this.#root.hidden) return;
    const { steps } = mounting;
    const last = steps[mounting.last_step];
    const step = steps[prompt?.step] ?? steps.find((each) => !each.done) ?? last;
    const part = (selector) => this.#root.querySelector(selector);
    part(".flange").hidden = step.picture.flange === null;
    drawFlange(part(".flange"), { steps, step, last, doubted: prompt?.kind === "finding" });
    drawPorts(part(".ports"), mounting, step);
    part(".sweep").classList.toggle("awaited", !last);
    part(".sweep figcaption").textContent = last ? `Latest sweep: ${last.name}` : "Latest sweep";
    this.#plot.show(mounting.sweep, "Each sweep appears here as it arrives.");
  }
}
