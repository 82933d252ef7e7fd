// Requests to the server. A refusal is thrown as an Error that holds the server's own words.

import { followSignIn, shownName, signInLink } from "./account.js";
import { el, notice } from "./dom.js";

const SHOWN_NAME = "Feedbench-Shown-Name";

export async function request(path, options = {}) {
  let response;
  try {
    response = await fetch(path, { ...options, headers: { ...options.headers, [SHOWN_NAME]: encodeURIComponent(shownName()) } });
  } catch {
    throw new Error("The server does not answer. Check that feedbench serve is running.");
  }
  if (response.ok) return response.json();
  const problem = await response.json().catch(() => ({ detail: `The server answered ${response.status}.` }));
  const otherName = response.headers.has(SHOWN_NAME);
  if (otherName) await followSignIn({ keepPage: true });
  throw Object.assign(new Error(problem.detail), { status: response.status, otherName });
}

/** A refusal in the server's words, with a link if a sign-in would mend it, or else with `remedy`. */
export const refusalNotice = ({ message, status }, remedy) => notice("error", el("span", {}, message), status === 401 ? signInLink() : remedy);

export const post = (path, body = {}) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const address = (path, query) => `${path}?${new URLSearchParams(query)}`;

/** Add to `root` what `build` gives, or else the reason why it failed. */
export async function load(root, build) {
  try {
    root.append(...[await build()].flat(Infinity).filter(Boolean));
  } catch (error) {
    root.append(refusalNotice(error));
  }
}
