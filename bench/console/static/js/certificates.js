// Certificates, as the pages of a run and of a lot show and sign them.

import { button, el, notice, table } from "./dom.js";
import { isEngineer, openDialog, textField } from "./dialog.js";
import { post } from "./server.js";

const MOST_NAMED = 8;
// So many serial numbers are signed in one request, so that a large lot shows its progress.
const BATCH = 100;

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const pdf = ({ number }) => el("a", { class: "unbroken", href: `/api/certificates/${number}.pdf` }, number);

function some(items, describe) {
  const more = items.length > MOST_NAMED && el("li", {}, `and ${items.length - MOST_NAMED} more`);
  return el("ul", {}, items.slice(0, MOST_NAMED).map((item) => el("li", {}, describe(item))), more);
}

/** What an engineer's act has done to certificates that are out. */
export function recallNotice({ recalled }) {
  if (!recalled?.length) return null;
  const holder = ({ customer }) => (customer ? `, issued to ${customer.split("\n")[0]}` : "");
  const words = el("b", {}, `This recalls ${counted(recalled.length, "certificate")}. Tell whoever holds ${recalled.length > 1 ? "them" : "it"}.`);
  const list = some(recalled, (each) => [pdf(each), ` for ${each.dut}${holder(each)}`]);
  return notice("error recall", el("span", {}, words, list), button("All recalls", "/certificates?status=recalled"));
}

export function certificateTable(certificates) {
  const remark = (each) => [each.recall_reason, each.replaces && `Replaces ${each.replaces}.`].filter(Boolean).join(" ");
  const rows = certificates.map((each) => [
    pdf(each),
    el("span", { class: `tag ${each.status}` }, each.status),
    each.signer ?? "Not signed",
    each.customer?.split("\n")[0],
    remark(each),
  ]);
  return table(["Number", "Status", "Signed by", "Customer", "Remarks"], rows.reverse(), ["Signed by", "Customer"]);
}

function signButton(label, dialog) {
  const fields = () => textField("customer", "Customer's name and address", { rows: 3, placeholder: "Optional. By default as in the last issue" });
  return isEngineer && el("button", { type: "button", click: () => openDialog({ action: "Sign", fields: fields(), ...dialog }) }, label);
}

/** `done` is given notices that say what became of it. */
export const signRunButton = ({ run: { id, dut }, mark, state }, done) =>
  signButton("Sign", {
    title: `Sign the certificate of ${dut}`,
    about: `Run ${id} reads ${mark.word}. The certificate gets a number and goes on record under your name. It is recalled if this result ceases to stand.`,
    send: (values) => post(`/api/runs/${id}/sign`, { ...values, state }),
    done: (issue) => done([notice("note", el("span", {}, "Certificate ", pdf(issue), " is signed.")), issue.warnings.map((words) => notice("warning", words))]),
  });

export function signLotButton({ lot, state }, path, done) {
  async function send(values, form) {
    const whole = { certificates: [], left_out: [], warnings: [] };
    for (let offset = 0, units = 1; offset < units; offset += BATCH) {
      const reply = await post(`${path}/sign`, { ...values, state, offset, limit: BATCH }).catch((error) => {
        if (whole.certificates.length) error.message += ` Signed before that: ${counted(whole.certificates.length, "certificate")}.`;
        throw error;
      });
      for (const key in whole) whole[key].push(...reply[key]);
      units = reply.units;
      form.querySelector(".problem").replaceChildren(el("progress", { value: offset + BATCH, max: units }));
    }
    return whole;
  }
  const told = ({ certificates, left_out: left, warnings }) => [
    notice("note", el("span", {}, `Signed: ${counted(certificates.length, "certificate")}.`), button("Show them", `/certificates?${new URLSearchParams({ lot })}`)),
    left.length > 0 && notice("warning", el("span", {}, el("b", {}, "Not signed:"), some(left, ({ dut, reason }) => `${dut}: ${reason}`))),
    [...new Set(warnings)].slice(0, 1).map((words) => notice("warning", words)),
  ];
  return signButton("Sign certificates", {
    title: `Sign the certificates of lot ${lot}`,
    about: "Every unit that has passed, or is accepted by concession, gets one for each of its tests, under your name.",
    send,
    done: (reply) => done(told(reply)),
  });
}
