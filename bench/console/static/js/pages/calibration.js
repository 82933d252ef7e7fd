// The Calibration page: a guided TRL at the flanges, its verification, and the station's record of both.

import { button, byId, el, fill, table } from "../dom.js";
import { address, request } from "../server.js";
import { banner } from "../verdict.js";
import { Workplace } from "../workplace.js";

const workplace = new Workplace({ tasks: ["calibrate"], last: "shim_mm", show });
const form = byId("start");

async function advise() {
  const { sequence, waveguide } = workplace.form.values();
  const advice = await request(address("/ui/calibration/advice", { sequence, waveguide })).catch((error) => error.message);
  byId("advice").textContent = advice;
}
form.addEventListener("change", advise);
advise();

function show(bench, { idle, ours, atWork }) {
  workplace.mounting.show(bench, atWork);
  const result = idle && ours && bench.result;
  byId("outcome").hidden = !result;
  byId("guide").hidden = Boolean(result);
  fill(byId("outcome"), result && banner(result));
  if (idle) showRecords();
}

async function showRecords() {
  const { headings, rows } = await request("/ui/calibrations").catch(() => ({ rows: [] }));
  const click = () => {
    const { sequence, waveguide, operator } = workplace.form.values();
    workplace.start("verify-calibration", { sequence, waveguide, operator });
  };
  byId("records").hidden = !rows.length;
  fill(
    byId("records"),
    el("h2", {}, "This station's calibrations"),
    rows.length > 0 && table(headings, rows),
    el("p", { class: "actions" }, el("button", { id: "verify", click }, "Verify again"), button("Report", "/ui/calibrations/report.html")),
  );
}
