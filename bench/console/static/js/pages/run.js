// One stored run.

import { button, el } from "../dom.js";
import { fullResult } from "../result.js";
import { address, load, request } from "../server.js";

const main = document.querySelector("main");

load(main, async () => {
  const result = await request(`/ui/runs/${main.dataset.run}`);
  const { id, dut, lot, status, verdict, purpose, sequence_name: sequence } = result.run;
  const certified = status === "complete" && verdict !== "error" && purpose !== "verification";
  const file = (label, name) => button(label, `/api/runs/${id}/${name}`);
  const heading = el(
    "div",
    { class: "heading" },
    el("h1", {}, `Run ${id} `, el("small", {}, sequence)),
    button("History", address("/runs", { dut })),
    lot && button("Lot", address("/lot", { lot })),
    result.charts.length > 0 && [certified && file("Certificate", "certificate.pdf"), file("Report", "report.html"), file("CSV", "result.csv")],
    file("Touchstone", "touchstone.zip"),
  );
  return [heading, fullResult(result)];
});
