// The Bench page: one guided run at a time.

import { button, byId, fill } from "../dom.js";
import { briefResult } from "../result.js";
import { address } from "../server.js";
import { Workplace } from "../workplace.js";

const workplace = new Workplace({ tasks: ["run"], last: "dut", show });

function show(bench, { idle, ours, atWork }) {
  workplace.mounting.show(bench, atWork);
  const { dut, note } = byId("start").elements;
  if (atWork && bench.prompt) dut.value = note.value = "";
  const result = idle && ours && bench.result;
  byId("outcome").hidden = !result;
  byId("guide").hidden = Boolean(result);
  fill(byId("outcome"), result && briefResult(result, nextStep(result)));
  return bench.unfinished && !result && workplace.resumeOffer(bench.unfinished);
}

function nextStep({ characterises }) {
  return characterises && button("Screen feeds", address("/line", { reference: characterises }), "primary");
}
