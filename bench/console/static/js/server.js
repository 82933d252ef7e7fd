// Requests to the server. A refusal is thrown as an Error that holds the server's own words.

import { notice } from "./dom.js";

export async function request(path, options = {}) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new Error("The server does not answer. Check that feedbench serve is running.");
  }
  if (response.ok) return response.json();
  const problem = await response.json().catch(() => ({ detail: `The server answered ${response.status}.` }));
  throw Object.assign(new Error(problem.detail), { status: response.status });
}

export const post = (path, body = {}) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const address = (path, query) => `${path}?${new URLSearchParams(query)}`;

/** Add to `root` what `build` gives, or else the reason why it failed. */
export async function load(root, build) {
  try {
    root.append(...[await build()].flat(Infinity).filter(Boolean));
  } catch (error) {
    root.append(notice("error", error.message));
  }
}
