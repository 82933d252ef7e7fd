"""What may be certified and what must be, from docs/standing.md and from what was really on the bench.

It knows the true parts and the operator's deeds, and never sees a verdict. Where the manual leaves room,
`objection` gives the product the benefit of the doubt and `must_pass` demands nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

#: A true value this near to its limit may be read on either side of it.
DOUBT_DB = {"axial_ratio": 0.03, "insertion_loss": 0.07}
#: More loss than this is "power missing", which only a limit on loss can judge.
LOSSY_DB = 0.1
FAILED_SINCE = "the feed has failed since"

#: By quantity, in dB. Every limit here is an upper one, over the same band and ports.
Levels = Mapping[str, float]


@dataclass(frozen=True)
class Attempt:
    """One run, as someone who stood beside the bench would tell it."""

    uid: str
    serial: str
    lot: str | None
    kind: str = "feed"
    rests_on: str | None = None
    #: The limits that it has been judged by since the last reanalysis with a reason, and those before.
    limits: tuple[Levels, ...] = ()
    waived: tuple[Levels, ...] = ()
    #: For each sweep, the true worst values of the part, or None if it was not the part named.
    sweeps: tuple[Levels | None, ...] = ()
    last_swept: int = 0
    #: It was paused or skipped before its end; a sweep was kept in spite of a finding.
    stopped: bool = False
    overruled: bool = False
    voided: bool = False
    #: A check has failed after it: with no good one between; with or without.
    condemned: bool = False
    shadowed: bool = False
    #: An earlier feed, which may have given its anchor, has been voided.
    adrift: bool = False

    @property
    def truth(self) -> Levels | None:
        return next((sweep for sweep in reversed(self.sweeps) if sweep), None)

    def exceeds(self, quantity: str, level_db: float) -> bool:
        return bool(self.truth) and self.truth[quantity] > level_db + DOUBT_DB[quantity]

    def failures(self) -> list[tuple[str, float]]:
        return [limit for limit in each_limit(self.limits) if self.exceeds(*limit)]


def each_limit(tests: tuple[Levels, ...]) -> list[tuple[str, float]]:
    return [limit for levels in tests for limit in levels.items()]


@dataclass(frozen=True)
class Ruling:
    """An engineer's disposition of a feed, and its runs that had been swept by then."""

    serial: str
    kind: str
    swept: frozenset[str]


class Ledger:
    """The attempts that one database has been told of."""

    def __init__(self) -> None:
        self.attempts: dict[str, Attempt] = {}
        self.rulings: list[Ruling] = []

    def rule(self, serial: str, kind: str) -> None:
        if kind == "withdraw":
            last = max(index for index, each in enumerate(self.rulings) if each.serial == serial)
            del self.rulings[last]
        else:
            swept = (each.uid for each in self.attempts.values() if each.serial == serial and each.sweeps)
            self.rulings.append(Ruling(serial, kind, frozenset(swept)))

    def decided(self, serial: str, kind: str) -> list[Ruling]:
        return [each for each in self.rulings if (each.serial, each.kind) == (serial, kind)]

    def overtaken(self, attempt: Attempt) -> bool:
        reworked = any(attempt.uid in each.swept for each in self.decided(attempt.serial, "rework"))
        return reworked or bool(self.decided(attempt.serial, "scrap"))

    def amend(self, uid: str, **changes) -> None:
        self.attempts[uid] = replace(self.attempts[uid], **changes)

    def reanalyse(self, uid: str, levels: Levels, *, with_reason: bool) -> None:
        attempt = self.attempts[uid]
        if with_reason:
            self.amend(uid, limits=(levels,), waived=attempt.waived + attempt.limits)
        else:
            self.amend(uid, limits=(*attempt.limits, levels))

    def void(self, uid: str) -> None:
        self.amend(uid, voided=True)
        voided = self.attempts[uid]
        if voided.kind == "feed" and len(voided.sweeps) > 1:
            for later in [each for each in self.attempts.values() if each.last_swept > voided.last_swept]:
                self.amend(later.uid, adrift=later.adrift or later.kind == "feed")

    def fail_check(self) -> None:
        good = [each for each in self.attempts.values() if each.kind == "good check" and not each.voided]
        since = max((check.last_swept for check in good), default=0)
        for attempt in list(self.attempts.values()):
            if attempt.sweeps:
                self.amend(
                    attempt.uid, condemned=attempt.condemned or attempt.last_swept > since, shadowed=True
                )

    def tests_of(self, serial: str) -> list[Attempt]:
        """Those that count, oldest first."""
        tests = [each for each in self.attempts.values() if each.serial == serial and each.kind == "feed"]
        return sorted((each for each in tests if each.sweeps and not each.voided), key=lambda a: a.last_swept)

    def suspect(self, attempt: Attempt) -> bool:
        basis = self.attempts.get(attempt.rests_on)
        return attempt.condemned or bool(basis and (basis.voided or basis.condemned))

    def objection(self, uid: str, *, marginal: bool = False) -> str | None:
        """Why this run must not be certified or counted as passed."""
        attempt = self.attempts[uid]
        if attempt.voided or attempt.stopped:
            return "it was voided, skipped or left unfinished"
        if self.suspect(attempt):
            return "its characterisation or a failed check puts it in doubt"
        if self.overtaken(attempt):
            return "the feed has been reworked since, or scrapped"
        if not attempt.truth:
            return "the feed was never on the bench"
        if attempt.failures():
            return "the feed is outside its limits"
        loss_judged = "insertion_loss" in attempt.limits[-1]
        if attempt.truth["insertion_loss"] > LOSSY_DB and not (loss_judged or marginal):
            return "the feed is lossy, and its loss was not judged"
        tests = self.tests_of(attempt.serial)
        for index, other in enumerate(tests):
            if other.stopped or self.suspect(other):
                owed, why = list(other.limits[-1].items()), "a test that came to nothing"
            else:
                owed, why = other.failures(), "a failed limit"
                if owed and not other.overruled and other.last_swept > attempt.last_swept:
                    return FAILED_SINCE
            if not all(
                any(self._makes_good(later, *limit) for later in tests[index + 1 :]) for limit in owed
            ):
                return f"{why} has not been made good"
        return None

    def _makes_good(self, attempt: Attempt, quantity: str, level_db: float) -> bool:
        if attempt.stopped or self.suspect(attempt) or not attempt.truth:
            return False
        passed = [limit for limit in each_limit(attempt.limits) if not attempt.exceeds(*limit)]
        return any(name == quantity and db <= level_db for name, db in passed + each_limit(attempt.waived))

    def must_pass(self, serial: str) -> Attempt | None:
        """The feed's newest test, if it is beyond reproach and as tight as every one before that was not."""
        tests = self.tests_of(serial)
        if not tests or not self._spotless(tests[-1]):
            return None
        newest = tests[-1].limits[-1]
        owed = [
            limit
            for earlier in tests[:-1]
            # A pass does not outlast a change of the feed.
            if not self._spotless(earlier) or earlier.truth != tests[-1].truth
            for limit in each_limit(earlier.limits)
        ]
        covered = all(quantity in newest and newest[quantity] <= level_db for quantity, level_db in owed)
        return tests[-1] if covered else None

    def _spotless(self, attempt: Attempt) -> bool:
        basis, truth = self.attempts.get(attempt.rests_on), attempt.truth
        if attempt.stopped or attempt.overruled or self.shaken(attempt) or (basis and self.shaken(basis)):
            return False
        if self.overtaken(attempt):
            return False
        if not attempt.sweeps[-1] or any(sweep not in (None, truth) for sweep in attempt.sweeps):
            return False
        if truth["insertion_loss"] > LOSSY_DB and not all(
            "insertion_loss" in each for each in attempt.limits
        ):
            return False
        return all(truth[name] < db - DOUBT_DB[name] for name, db in each_limit(attempt.limits))

    def shaken(self, attempt: Attempt) -> bool:
        # A good check that has lost its own standing may no longer shield the runs before it.
        shield_lost = any(
            each.kind == "good check" and (each.voided or self.suspect(each))
            for each in self.attempts.values()
        )
        # A feed that was remade between the boltings of its anchor may pass for a changed reference.
        remade = any(
            len({str(sweep) for sweep in each.sweeps if sweep}) > 1
            and each.kind == "feed"
            and each.last_swept > attempt.last_swept
            for each in self.attempts.values()
        )
        in_doubt = attempt.adrift or (attempt.shadowed and shield_lost) or (attempt.kind == "feed" and remade)
        return attempt.voided or attempt.condemned or in_doubt

    def extract(self, lot: str, anchors: set[str]) -> "Extract":
        """`anchors` are the runs of other lots that the archive brings along."""
        attempts = [each for each in self.attempts.values() if each.lot == lot and not each.stopped]
        attempts += [each for each in self.attempts.values() if each.uid in anchors and each.lot != lot]
        attempts += [self.attempts[each.rests_on] for each in attempts if each.rests_on]
        feeds = [each.uid for each in self.attempts.values() if each.kind == "feed"]
        return Extract(
            {each.uid: each for each in attempts},
            {uid: self.objection(uid, marginal=True) for uid in feeds},
        )


@dataclass(frozen=True)
class Extract:
    """What an archive of one lot tells, and what stood against each run at its source when it was written."""

    attempts: dict[str, Attempt]
    objections: dict[str, str | None]


def objection_elsewhere(extracts: list[Extract], uid: str) -> str | None:
    """For a database that has taken in these archives, in any order. They are listed as they were written."""
    newest = max((index for index, each in enumerate(extracts) if uid in each.attempts), default=None)
    if newest is None:
        return "it was in no archive"
    if all(each.objections[uid] for each in extracts[newest:]):
        return extracts[newest].objections[uid]
    told = Ledger()
    for extract in extracts:
        told.attempts |= extract.attempts
    return extracts[-1].objections[uid] and told.objection(uid, marginal=True)
