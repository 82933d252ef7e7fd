// One stored run, with its certificates and an engineer's corrections.

import { certificateTable, recallNotice, signRunButton } from "../certificates.js";
import { fieldsFrom, isEngineer, openDialog, reasonedButton, textField } from "../dialog.js";
import { button, card, el, fill, notice } from "../dom.js";
import { fullResult } from "../result.js";
import { address, load, post, request } from "../server.js";
import { rememberedName } from "../shift.js";

const main = document.querySelector("main");
const path = `/api/runs/${main.dataset.run}`;

function corrected(reply) {
  const freed = reply.status === "void" && reply.findings.findLast((each) => each.code === "failure-voided");
  show([recallNotice(reply), freed && notice("warning", freed.message)]);
}

function reanalyse(state) {
  openDialog({
    title: `Analyse run ${main.dataset.run} again`,
    about: "The sweeps and the earlier analyses are kept.",
    action: "Analyse",
    fields: [fieldsFrom("reanalysis"), textField("reason", "Reason", { placeholder: "Needed only if looser limits are to lift a failure" })],
    send: (values) => post(`${path}/reanalyze`, { ...values, state }),
    done: corrected,
  });
}

function confirmLabel(dut, state) {
  openDialog({
    title: `Confirm the label of ${dut}`,
    about: `This run is unlike the other runs of ${dut}. Confirm only if the part that was measured is labelled ${dut}. The run then counts, and earlier passes that differ from it are due again.`,
    action: "I have read the label",
    fields: [],
    ofEngineer: false,
    send: (values) => post(`${path}/confirm-label`, { ...values, state }),
    done: corrected,
  });
}

function heading(result) {
  const { run, charts, state } = result;
  const { id, dut, lot, status, verdict, purpose, sequence_name: sequence } = run;
  const certified = status === "complete" && verdict !== "error" && purpose !== "verification";
  const file = (label, name) => button(label, `${path}/${name}`);
  // A download is an issue too. With no name to give, it is the console's, and not the server's login's.
  const certificate = file("Certificate", address("certificate.pdf", { operator: rememberedName() ?? "console" }));
  const voiding = {
    title: `Void run ${id} of ${dut}`,
    about: "It no longer counts, and whatever rests on it is put in doubt. Nothing is deleted, but this cannot be undone.",
    path: `${path}/void`,
    body: { state },
    done: corrected,
  };
  return el(
    "div",
    { class: "heading" },
    el("h1", {}, `Run ${id} `, el("small", {}, sequence)),
    button("History", address("/runs", { dut })),
    lot && button("Lot", address("/lot", { lot })),
    charts.length > 0 && [certified && certificate, file("Report", "report.html"), file("CSV", "result.csv")],
    file("Touchstone", "touchstone.zip"),
    charts.length > 0 && certified && signRunButton(result, show),
    isEngineer && status === "complete" && purpose === "measurement" && el("button", { click: () => reanalyse(state) }, "Analyse again"),
    result.awaits_label && el("button", { click: () => confirmLabel(dut, state) }, "Confirm label"),
    status !== "void" && reasonedButton("Void", voiding),
  );
}

function show(notices) {
  load(fill(main), async () => {
    const [result, { certificates, warning }] = await Promise.all([
      request(`/ui/runs/${main.dataset.run}`),
      request(`/ui/runs/${main.dataset.run}/certificates`),
    ]);
    const [verdict, ...rest] = fullResult(result);
    const issues = certificates.length > 0 && card("Certificates", certificateTable(certificates));
    return [heading(result), notices, verdict, warning && notice("warning", warning), issues, rest];
  });
}

show();
