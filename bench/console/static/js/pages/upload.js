// Analysis of a run's files, which are not stored.

import { byId, fill, notice } from "../dom.js";
import { fullResult } from "../result.js";
import { load, request } from "../server.js";

const form = document.querySelector("form");

async function analyse() {
  const most = Number(form.dataset.mostBytes);
  if ([...form.elements.files.files].reduce((sum, file) => sum + file.size, 0) > most) {
    throw new Error(`These files are past the limit of ${most / 1e6} MB. Use feedbench analyze on their folder.`);
  }
  return fullResult(await request("/ui/analysis", { method: "POST", body: new FormData(form) }));
}

// One connection has one method, and its turn is read from the data.
form.addEventListener("change", () => {
  form.elements.method.disabled = form.elements.mapping.disabled = Boolean(form.elements.reference?.value);
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [waiting, start] = [notice("note", "Analysing…"), form.querySelector("button")];
  start.disabled = true;
  await load(fill(byId("analysis"), waiting), analyse);
  waiting.remove();
  start.disabled = false;
});
