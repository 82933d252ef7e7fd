// A lot's serial numbers with their standings, and what an engineer can decide about each.

import { recallNotice } from "./certificates.js";
import { reasonedButton } from "./dialog.js";
import { byId, el, fill, table } from "./dom.js";
import { address, refusalNotice, request } from "./server.js";
import { badge } from "./verdict.js";

const DISPOSITIONS = [
  {
    label: "Rework",
    disposition: "reworked",
    title: (dut) => `Mark ${dut} as reworked`,
    about: () => "The unit has been changed. No earlier result stands, and it takes all its tests again.",
    offered: (unit) => unit.disposition !== "scrapped",
  },
  {
    label: "Concede",
    disposition: "conceded",
    title: (dut) => `Accept ${dut} by concession`,
    about: () => "It may be delivered as it is, and does not count as passed. Name the agreement that allows it.",
    offered: (unit) => unit.can_be_conceded && unit.disposition !== "scrapped",
  },
  {
    label: "Scrap",
    disposition: "scrapped",
    title: (dut) => `Scrap ${dut}`,
    about: () => "It counts against the yield, and is not tested again.",
    offered: (unit) => unit.disposition !== "scrapped",
  },
  {
    label: "Withdraw",
    disposition: "withdrawn",
    title: (dut) => `Withdraw the last decision about ${dut}`,
    about: (unit) => `This takes back: ${unit.last_decision}. The decision and its withdrawal both stay on record.`,
    offered: (unit) => unit.disposition !== null,
  },
];

export class UnitList {
  #form = byId("units").querySelector("form");
  #offset = 0;
  #turn = 0;
  #lot;
  #changed;

  /** `changed` is given notices after a decision. */
  constructor(changed) {
    this.#changed = changed;
    this.#form.addEventListener("input", () => this.#page(0));
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#form.elements.search.select();
    });
  }

  show(lot) {
    this.#lot = lot;
    byId("units").hidden = false;
    return this.#page(this.#offset);
  }

  async #page(from) {
    const turn = ++this.#turn;
    const asked = { lot: this.#lot.lot, offset: from, ...Object.fromEntries(new FormData(this.#form)) };
    const { rows, total, offset, size, problem } = await request(address("/ui/lot/units", asked)).catch((error) => ({ problem: error }));
    if (turn !== this.#turn) return;
    if (problem) return fill(byId("unit-list"), refusalNotice(problem));
    this.#offset = offset;
    const step = (label, to) => to >= 0 && to < total && el("button", { click: () => this.#page(to) }, label);
    const [first, last, all] = [offset + 1, offset + rows.length, total].map((count) => count.toLocaleString("en"));
    const list = [
      table(["Serial number", "Standing", "Runs", "Remarks", ""], rows.map((unit) => this.#cells(unit)), ["Runs"]),
      el("nav", { class: "paging" }, `${first} to ${last} of ${all}`, step("Previous", offset - size), step("Next", offset + size)),
    ];
    fill(byId("unit-list"), total ? list : el("p", { class: "empty" }, "No serial number matches."));
  }

  #cells(unit) {
    const { dut } = unit;
    const buttons = DISPOSITIONS.filter(({ offered }) => !this.#lot.closed && !unit.voided && offered(unit)).map(({ label, disposition, title, about }) =>
      reasonedButton(label, {
        title: title(dut),
        about: about(unit),
        path: "/api/dispositions",
        body: { lot: this.#lot.lot, dut, disposition, state: unit.state },
        done: (reply) => this.#changed(recallNotice(reply)),
      }),
    );
    return [
      el("a", { class: "serial", href: address("/runs", { dut }) }, dut),
      badge(unit.mark),
      unit.run_ids.map((id, place) => [place > 0 && ", ", el("a", { href: `/runs/${id}` }, id)]),
      unit.remarks,
      el("span", { class: "row-actions" }, buttons),
    ];
  }
}
