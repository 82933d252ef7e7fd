"""An operator who makes planned slips at a simulated bench, and notes what was really swept."""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from tests.operators import feed

BAND_HZ = np.linspace(3.6e9, 4.2e9, 61)
CHECK_PART, MATE = "REF-CHECK", "REF-MATE"


@cache
def worst_db(part):
    truth = part.truth(BAND_HZ)
    return {"axial_ratio": float(truth.ar_db.max()), "insertion_loss": float(truth.insertion_loss_db.max())}


@dataclass(frozen=True)
class Slips:
    """What goes wrong with one feed."""

    #: The last part stays on; another feed is bolted on in place of the second bolting.
    left_on: bool = False
    other_feed: bool = False
    #: The first answers to each kind of prompt. `mend` puts the right feed on and retakes.
    step: str = "confirm"
    finding: str = "mend"
    reseat: str = "reseat"

    def __repr__(self):
        odd = [
            f"{each.name}={value}"
            for each in fields(self)
            if (value := getattr(self, each.name)) != each.default
        ]
        return " ".join(odd) or "no slip"


class Bystander:
    """Answers by the kind of prompt and the state of the bench, with no list of the prompts to come."""

    def __init__(self, rig, parts):
        self.rig, self.parts = rig, parts
        #: The serial number that the bench last asked for, and the part that is really on it.
        self.wanted = self.bolted = None
        self._connect, self._measure = rig.connect, rig.measure
        rig.connect, rig.measure = self._bolt, self._sweep
        self.deeds, self._last_was_right = set(), False
        self.begin({})

    def begin(self, slips, *, meanwhile=None):
        """`slips` is by serial number. `meanwhile` is done while the first feed waits at its prompt."""
        self.slips, self.meanwhile = slips, meanwhile
        self.sweeps, self.stopped, self.overruled = [], set(), set()
        self._asked, self._stuck, self._swapped = set(), set(), set()

    def ask(self, prompt):
        keys = [choice.key for choice in prompt.choices]
        if prompt.takes_text:
            return prompt.unattended or "pause"
        named = [serial for serial in (*self.parts, MATE) if serial in prompt.message]
        serial = named[0] if prompt.kind == "step" and named else self.wanted
        if prompt.kind != "step" and len(named) == 1 and not self._swept(serial):
            serial = named[0]
        if not self._swept(serial) and prompt.kind == "finding" and len(self.slips) == 1:
            (serial,) = self.slips
        slips, first = self.slips.get(serial, Slips()), (serial, prompt.kind) not in self._asked
        if not any(asked == serial for asked, _ in self._asked) and slips.left_on and self.bolted:
            self._stuck.add(serial)
        self._asked.add((serial, prompt.kind))

        if prompt.kind == "reseat":
            return self._reseat(serial, slips) if first else prompt.unattended or "next"
        if prompt.kind == "step":
            if self.meanwhile and serial in self.slips:
                self.meanwhile = self.meanwhile()
            answer = slips.step if first else "confirm"
        else:
            answer = self._finding(serial, slips, keys) if first or slips.finding == "mend" else None
            if answer == "retake" and not first and prompt.unattended == "keep" and self._swept(serial) > 4:
                answer = None
        answer = answer if answer in keys else prompt.unattended
        if answer in ("pause", "skip"):
            self.stopped.add(serial)
        elif answer == "keep":
            self.overruled.add(serial)
        return answer

    def tell(self, event):
        return

    def _swept(self, serial):
        return sum(named == serial for named, _ in self.sweeps)

    def _reseat(self, serial, slips):
        if slips.reseat == "reseat" and slips.other_feed:
            self._swapped.add(serial)
        return slips.reseat

    def _finding(self, serial, slips, keys):
        if slips.finding != "mend":
            # If the feed itself has never been swept, nothing can tell that another is bolted on.
            if slips.finding == "retake" and slips.other_feed and self._last_was_right:
                self._swapped.add(serial)
            return slips.finding
        self._stuck.discard(serial)
        self._swapped.discard(serial)
        return "label" if "label" in keys and self.bolted == self.parts.get(serial) else "retake"

    def _bolt(self, hookup):
        self.wanted = serial = hookup.far
        if serial in self._stuck:
            self.deeds.add("feeds left on")
            return
        if serial in self.parts:
            other = feed(like="REF-STRAY", phase_deg=-0.3)
            self.rig.mount(serial, other if serial in self._swapped else self.parts[serial])
        if serial in self._swapped:
            self.deeds.add("other feeds at a re-seat")
        self._connect(hookup)
        self.bolted = self.rig.part("far") if hookup.connection == "single" else None

    def _sweep(self, frequency_hz, **options):
        part = self.rig.part("far")
        self._last_was_right = part == self.parts.get(self.wanted, part)
        self.sweeps.append((self.wanted, worst_db(part) if self._last_was_right else None))
        return self._measure(frequency_hz, **options)
