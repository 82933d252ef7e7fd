// A page's time stands still until a test lets it pass. So no test waits, and none needs a quick computer.

(() => {
  const PATIENCE_MS = 60_000;
  const [realTimeout, realFetch] = [setTimeout.bind(window), fetch.bind(window)];
  const timers = new Map();
  let [now, lastId] = [0, 0];

  Object.defineProperty(Event.prototype, "timeStamp", { get: () => now });
  window.setTimeout = (act, ms) => (timers.set(++lastId, { act, at: now + ms }), lastId);
  window.clearTimeout = (id) => timers.delete(id);
  window.pass = (ms) => {
    now += ms;
    for (const [id, { act, at }] of timers) if (at <= now && timers.delete(id)) act();
  };

  const still = new CSSStyleSheet();
  still.replaceSync("* { transition: none !important; caret-color: transparent }");
  document.adoptedStyleSheets = [still];

  window.answersSent = 0;
  window.fetch = (path, options) => {
    window.answersSent += path === "/api/bench/answer";
    return realFetch(path, options);
  };

  /** Settles once an element shows the words. At each change to the page until then, `ms` pass. */
  window.shown = (selector, words, ms) =>
    new Promise((done, fail) => {
      const observer = new MutationObserver(look);
      function look() {
        pass(ms);
        const found = [...document.querySelectorAll(selector)].some((each) => each.checkVisibility() && each.textContent.includes(words));
        if (!found) return;
        observer.disconnect();
        removeEventListener("focusin", look);
        done();
      }
      observer.observe(document, { subtree: true, childList: true, attributes: true });
      addEventListener("focusin", look);
      realTimeout(() => fail(new Error(`No ${selector} with "${words}" in: ${document.body.innerText}`)), PATIENCE_MS);
      look();
    });
})();
