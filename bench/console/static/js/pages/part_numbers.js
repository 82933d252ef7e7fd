// Approving a revision of a part number.

import { fieldsFrom, openDialog, reasonField } from "../dialog.js";
import { post } from "../server.js";

function approve(partNumber) {
  const { elements } = openDialog({
    title: partNumber ? `Approve a revision of ${partNumber}` : "Approve a part number",
    about: "The tests are copied into the database as they are now, and never change.",
    action: "Approve",
    fields: [fieldsFrom("approval"), reasonField()],
    send: (values, form) => post("/api/parts", { reason: "", ...values, sequences: new FormData(form).getAll("sequences") }),
    done: () => location.reload(),
  });
  elements.part_number.value = partNumber;
  if (partNumber) elements.revision.focus();
}

for (const button of document.querySelectorAll("[data-approve]")) {
  button.addEventListener("click", () => approve(button.dataset.approve));
  // Until now, a click would have been lost.
  button.disabled = false;
}
