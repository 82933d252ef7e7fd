// Who is signed in. A browser's tabs share one sign-in, so each header follows what is done in the others.

import { byId, el, fill } from "./dom.js";

const KEY = "account";
const link = byId("shift");

export const shownName = () => (link?.dataset.account ? link.querySelector("b").textContent : "");

/** Another role has other buttons, so the page is loaded anew, unless that would lose a form or `keepPage` is set. */
export async function followSignIn({ keepPage = false } = {}) {
  const account = await fetch("/ui/account").then((reply) => reply.ok && reply.json()).catch(() => null);
  if (!account || !link) return;
  // Whoever is filling in a dialog would not see the header change. It keeps its name, and the server objects.
  const dialog = document.querySelector("dialog[open]");
  if (dialog && !keepPage) return dialog.addEventListener("close", () => followSignIn());
  if (account.role !== link.dataset.account && !keepPage && !holdsTyping()) return location.reload();
  link.dataset.account = account.role;
  link.hidden = false;
  link.querySelector("b").textContent = account.name;
  fill(link.querySelector("span"), el("span", { class: "role" }, `${account.role} · `), "Change shift");
}

export const holdsTyping = () =>
  Boolean(document.querySelector("dialog")) ||
  [...document.querySelectorAll("input")].some((field) => field.offsetParent && field.value !== field.defaultValue);

/** It opens in a tab of its own, so that this page keeps what has been typed. */
export const signInLink = () => el("a", { class: "button", href: "/sign-in?next=/signed-in", target: "_blank" }, "Sign in");

if (shownName()) localStorage.setItem(KEY, shownName());
addEventListener("storage", ({ key }) => key === KEY && followSignIn());
// A page that the Back button brings out of the browser's cache has missed those events, and any change of standing.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
