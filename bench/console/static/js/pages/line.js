// The Line page: scan, connect, verdict, with the lot's running yield beside it.

import { byId, el, fill, notice } from "../dom.js";
import { briefResult } from "../result.js";
import { address, request } from "../server.js";
import { yields } from "../tally.js";
import { badge, banner } from "../verdict.js";
import { Workplace } from "../workplace.js";

const RETALLY_MS = 10000;
const IN_TEST = { key: "unfinished", word: "IN TEST" };

const workplace = new Workplace({ tasks: ["screen", "verify"], last: "lot", show, forget: ["sequence"] });
let tallied = 0;
let lotInHand = null;
let runInTest = null;

// An earlier feed may be voided elsewhere while the bench waits.
setInterval(() => lotInHand && !document.hidden && showTally(lotInHand), RETALLY_MS);

byId("check").addEventListener("submit", (event) => {
  event.preventDefault();
  const { check_part: part, baseline } = event.target.elements;
  const { sequence, reference = "", operator, part_number, revision } = workplace.form.values();
  workplace.start("verify", { sequence, reference, operator, part_number, revision, check_part: part.value || null, baseline: baseline.checked });
  baseline.checked = false;
});

function show(bench, { idle, ours, atWork }) {
  const { prompt, lot } = bench;
  // The last feed's verdict must not be taken for that of the one whose retest is asked about.
  const result = prompt?.kind === "reason" ? null : bench.result;
  const checked = idle && ours && result && result.run.purpose !== "measurement";
  byId("outcome").hidden = !checked;
  fill(byId("outcome"), checked && banner(result));
  const turning = prompt?.kind === "reseat";
  workplace.mounting.show(bench, atWork && (turning || (!result && !prompt?.takes_text)));
  byId("verdict").hidden = !byId("mounting").hidden && !result;
  byId("at-work").classList.toggle("turning", turning && Boolean(result));
  fill(byId("verdict"), atWork && (result ? (turning ? banner(result) : briefResult(result)) : el("p", { class: "card awaiting" }, "The verdict appears here.")));
  byId("tally").hidden = !lot;
  lotInHand = atWork && prompt && lot;
  // A feed that waits for its anchor has a stored verdict, which the operator must not act on yet.
  runInTest = prompt && !prompt.takes_text && !result ? bench.run_id : null;
  if (lotInHand) showTally(lot);
  fill(byId("on-duty"), onDuty(bench));
  return idle && ours && lot && bench.paused && notice("note", `The lot ${lot} is stopped. Start it again to go on where it was.`);
}

function onDuty({ opened, mounting }) {
  const { operator, sequence } = opened ?? { operator: mounting?.run.operator, sequence: mounting?.run.sequence_name };
  return sequence && [el("span", {}, "Operator ", el("b", {}, operator)), el("span", {}, "Sequence ", el("b", {}, sequence))];
}

async function showTally(lot) {
  const turn = ++tallied;
  const { tally, last } = await request(address("/ui/line", { lot })).catch(() => ({ last: null }));
  if (turn !== tallied || !last) return;
  const feeds = last.map((run) => el("li", {}, el("a", { href: `/runs/${run.id}` }, run.dut), badge(run.id === runInTest ? IN_TEST : run.mark)));
  fill(
    byId("tally"),
    el("h2", {}, tally ? el("a", { href: address("/lot", { lot }) }, `Lot ${lot}`) : `Lot ${lot}`),
    el("div", { class: "figures" }, yields(tally?.units ? tally : { units: 0, final_yield: "–", first_pass_yield: "–" })),
    el("h3", {}, "Last feeds"),
    el("ol", { class: "last" }, feeds),
  );
}
