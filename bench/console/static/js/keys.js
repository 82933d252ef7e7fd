// Tells a deliberate Enter or Space from a held key, a bouncing foot switch and the end of a scan.

// Text counts as the start of a scan for so long.
const TYPING_MS = 3000;
// Presses closer than this are one key that repeats or bounces.
const BOUNCE_MS = 150;
// A scanner's next character comes within this time, even if its first is a space or an Enter.
const SCANNER_MS = 50;
// So many characters at a scanner's pace are not a typist's.
const BURST = 4;

const isPress = (event) => event.key === "Enter" || event.key === " ";
// Windows reports AltGr as Ctrl and Alt together.
const isText = (event) => event.key?.length === 1 && !event.metaKey && event.ctrlKey === event.altKey;

/** While `active()`, a deliberate press calls what `prepare()` gave at that moment, and a scan calls `stray`. */
export function guardPresses({ active, prepare, stray }) {
  let typedAt = -Infinity;
  let pressedAt = -Infinity;
  let pending;

  document.addEventListener("keydown", (event) => {
    const sinceTyping = event.timeStamp - typedAt;
    const endsScan = (event.key === "Enter" && sinceTyping < TYPING_MS) || (event.key === "Tab" && sinceTyping < BOUNCE_MS);
    if (isText(event) && (event.key !== " " || sinceTyping < TYPING_MS)) {
      clearTimeout(pending);
      if (event.key !== " ") typedAt = event.timeStamp;
      return;
    }
    if (!isPress(event) && !endsScan) return;
    const bounced = event.repeat || event.timeStamp - pressedAt < BOUNCE_MS;
    [typedAt, pressedAt] = [-Infinity, event.timeStamp];
    if (!active() || (!endsScan && !bounced && event.target.closest("a, .plot button, .tabs button"))) return;
    event.preventDefault();
    if (endsScan) stray();
    else if (!bounced) pending = setTimeout(prepare(), SCANNER_MS);
  });
  // Firefox clicks the focused button when Space comes up, whatever became of it on the way down.
  document.addEventListener("keyup", (event) => {
    if (isPress(event) && event.target.closest(".choices")) event.preventDefault();
  });
}

/** An Enter that ends a burst of text in `field`, quicker than any typist's, calls `stray` and submits nothing. */
export function refuseScans(field, stray) {
  const times = [];
  field.addEventListener("keydown", (event) => {
    if (isText(event)) times.push(event.timeStamp);
    if (event.key !== "Enter" && event.key !== "Tab") return;
    const burst = times.splice(0).slice(-BURST);
    if (burst.length < BURST || event.timeStamp - burst[0] > BURST * SCANNER_MS) return;
    event.preventDefault();
    stray();
  });
}

/** Text that is typed outside any text field goes to `field()`, and a held Enter submits no form. */
export function routeTyping(field) {
  document.addEventListener("keydown", (event) => {
    if (event.target.closest("dialog")) return;
    if (event.key === "Enter" && event.repeat) event.preventDefault();
    const inField = event.target.matches("input:not([type=checkbox]), textarea");
    if (isText(event) && event.key !== " " && !inField) field()?.focus();
  });
}
