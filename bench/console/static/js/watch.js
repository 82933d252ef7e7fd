// Follows the bench. All of its state is the server's, so a reloaded page shows the same step.

import { holdsTyping, signInLink } from "./account.js";
import { byId, fill } from "./dom.js";
import { address, request } from "./server.js";

const RETRY_MS = 700;

export async function watchBench(show) {
  let after = "";
  let poll;
  // A browser has only six connections to a server, so tabs that are out of sight give theirs up.
  document.addEventListener("visibilitychange", () => poll?.abort());
  for (;;) {
    if (document.hidden && after) {
      await new Promise((seen) => document.addEventListener("visibilitychange", seen, { once: true }));
    }
    poll = new AbortController();
    let bench;
    try {
      bench = await request(address("/ui/bench", { after }), { signal: poll.signal });
    } catch (error) {
      if (poll.signal.aborted) continue;
      if (error.status !== 401) showOffline(`${error.message} Nothing is lost, and this page will go on by itself.`);
      else if (holdsTyping()) showOffline(error.message, signInLink());
      else location.reload();
      after = "";
      await new Promise((done) => setTimeout(done, RETRY_MS));
      continue;
    }
    showOffline("");
    if (bench.revision !== after) show(bench);
    after = bench.revision;
  }
}

function showOffline(words, link) {
  const banner = byId("offline");
  // Its link must outlast the retries, or a click on it could be lost.
  if ((banner.firstChild?.textContent ?? "") !== words) fill(banner, words, link);
  banner.hidden = !words;
}
