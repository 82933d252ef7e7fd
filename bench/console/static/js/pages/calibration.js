// The Calibration page: a guided TRL at the flanges, its verification, and the station's record of both.

import { recallNotice } from "../certificates.js";
import { field, openDialog, reasonedButton } from "../dialog.js";
import { button, byId, el, fill, table } from "../dom.js";
import { address, post, request } from "../server.js";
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
  return bench.unfinished?.task === "calibrate" && workplace.resumeOffer(bench.unfinished);
}

function record() {
  openDialog({
    title: "Record a calibration",
    about: "For one that was made on the analyser itself, at the waveguide flanges. Later runs name this record.",
    action: "Record",
    ofEngineer: false,
    fields: [
      field("kit", "Calibration kit", { required: true }, "wide"),
      field("temperature_c", "Temperature in °C", { type: "number", step: "any", placeholder: "Optional" }),
      field("at", "When, if not just now", { type: "datetime-local" }),
      field("note", "Note", { placeholder: "Optional" }, "wide"),
    ],
    // The browser's clock may be in another zone than the server's.
    send: ({ at, ...values }) => post("/api/calibrations", { kit: "", ...values, at: at && new Date(at).toISOString() }),
    done: () => showRecords(),
  });
}

function voidButton(id) {
  const button = reasonedButton("Void", {
    title: `Void calibration ${id}`,
    about: "Whatever was measured under it becomes suspect. This cannot be undone.",
    path: `/api/calibrations/${id}/void`,
    done: (reply) => showRecords(recallNotice(reply)),
  });
  return el("span", { class: "row-actions" }, button);
}

async function showRecords(notices, whole = false) {
  const { headings, rows, more } = await request(address("/ui/calibrations", { whole })).catch(() => ({ rows: [] }));
  const verify = () => {
    const { sequence, waveguide, operator } = workplace.form.values();
    workplace.start("verify-calibration", { sequence, waveguide, operator });
  };
  fill(
    byId("records"),
    el("h2", {}, "This station's calibrations"),
    notices,
    rows.length ? table([...headings, ""], rows.map((row) => [...row.cells, !row.void && voidButton(row.id)]), headings) : el("p", {}, "None is on record."),
    el(
      "p",
      { class: "actions" },
      rows.length > 0 && [el("button", { id: "verify", click: verify }, "Verify again"), button("Report", "/ui/calibrations/report.html")],
      el("button", { click: record }, "Record one made on the analyser"),
      more > 0 && el("button", { click: () => showRecords(null, true) }, `Show ${more} older`),
    ),
  );
}
