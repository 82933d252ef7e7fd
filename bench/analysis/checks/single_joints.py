"""Whether the boltings of a single connection were sound, of one feed, and on an unchanged reference."""

from dataclasses import dataclass, field

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.anchors import NearSideChange, slip_in_cabling, unexplained
from bench.analysis.checks.boltings import Disagreement, misses_its_place, untouched
from bench.analysis.checks.echoes import Echoes
from bench.analysis.checks.gain import REFERENCE_LOSS
from bench.analysis.checks.joints import TIGHTEN
from bench.analysis.checks.retakes import Retake
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Budget
from bench.analysis.methods.anchor import are_turned
from bench.analysis.methods.bolting import Bolting
from bench.analysis.methods.drift import expected_loss_db
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import SUSPECT_LOSS_DB, passband, quantile
from bench.analysis.results import BOLTINGS_DIFFER, Finding
from bench.analysis.uncertainty import Variances


@dataclass(frozen=True)
class SingleJoints:
    findings: list[Finding] = field(default_factory=list)
    #: Of the sound boltings against the first of them, if they are turned far enough to show the near side.
    turns_rad: tuple[float, ...] | None = None
    #: Whether what they show of it may be taken off later feeds.
    anchors: bool = False
    excess_loss_db: float | None = None
    lossy_by_db: float | None = None


def single_joints(
    steps: list[NamedSweep], reference: Reference, budget: Budget, terms: Variances, *, far_exchanged: bool
) -> SingleJoints:
    """`far_exchanged` tells that ports 3 and 4 were exchanged to put the through paths right."""
    run = _Boltings(steps, reference, budget, terms, far_exchanged=far_exchanged)
    if not np.isfinite(run.excess_db).all():
        message = "The reference holds no values in this band. Characterise it again."
        return SingleJoints([Finding("no-data", "error", message)])
    run.leave_out_lossier()
    changed = run.leave_out_other_feeds()
    lossy = run.leave_out_loss_that_does_not_repeat()
    run.leave_out_end_for_end()

    findings = list(run.faults.values())
    turns_rad = run.turns_rad(run.sound)
    turned, least_db = are_turned(turns_rad), float(run.excess_db.min())
    if changed and turned:
        findings.append(changed)
    if lossy:
        message = f"An extra loss of {least_db:.2f} dB repeats at each bolting: it is the part's own."
        findings.append(Finding("lossy-part", "note", message))
    if least_db < -run.allowed_db and not reference.recent_loss_db:
        message = (
            f"This part loses {-least_db:.2f} dB less than the reference's partner when it was "
            "characterised, which could hide a loose joint. If that partner was lossy, set the reference's "
            "own loss, or characterise it again with a good part. If not, calibrate."
        )
        findings.append(Finding(REFERENCE_LOSS, "warning", message))
    if reference.anchor_unfit and not turned:
        message = "The anchor was taken at other frequencies, and does not serve this sweep. Take a new one."
        findings.append(Finding("not-anchored", "warning", message))

    in_doubt = bool(changed) or far_exchanged or any(each.code == BOLTINGS_DIFFER for each in findings)
    shows_drift = run.sound and not in_doubt and not run.loses_too_much.all()
    return SingleJoints(
        findings,
        turns_rad=turns_rad if turned else None,
        anchors=turned and not in_doubt,
        excess_loss_db=float(run.excess_db[run.sound].mean()) if shows_drift else None,
        lossy_by_db=least_db if lossy and not (shows_drift or in_doubt) else None,
    )


class _Boltings:
    """A run's boltings in the passband, counted from 0. Each check sees those that are still sound."""

    def __init__(
        self,
        steps: list[NamedSweep],
        reference: Reference,
        budget: Budget,
        terms: Variances,
        *,
        far_exchanged: bool,
    ) -> None:
        points = passband([step.s for step in steps])
        self._steps, self._budget, self._terms, self._far_exchanged = steps, budget, terms, far_exchanged
        self._sweeps, self._reference = [step.s[points] for step in steps], reference.at(points)
        self._boltings = [Bolting.of(s, self._reference, terms) for s in self._sweeps]
        self._compared: dict[tuple[int, int], Disagreement] = {}
        self.faults: dict[int, Finding] = {}

        expected_db = expected_loss_db(self._reference.pair_loss_db, budget)
        missing_db = [quantile(bolting.missing_power_db - expected_db) for bolting in self._boltings]
        self.excess_db = np.array(missing_db) - budget.joint_loss_db
        self.allowed_db = max(SUSPECT_LOSS_DB, 2.25 * budget.tracking_db)
        self._unexpected_db = self.excess_db - (reference.recent_loss_db or 0)
        self.loses_too_much = self._unexpected_db > self.allowed_db

    @property
    def sound(self) -> list[int]:
        return [k for k in range(len(self._steps)) if k not in self.faults]

    def turns_rad(self, boltings: list[int]) -> tuple[float, ...]:
        return (0.0, *(self._compare(boltings[0], k).turn_rad for k in boltings[1:]))

    def leave_out_lossier(self) -> None:
        """A bolting that loses more than another was loose, or a lossy feed has made way for a good one."""
        extra_db = self.excess_db - self.excess_db.min()
        for k in np.flatnonzero(extra_db > SUSPECT_LOSS_DB).tolist():
            self._loose(k, f"it loses {extra_db[k]:.2f} dB more than another bolting of this part.")
        if 0 in self.faults:
            for k in self.sound:
                if self._compare(0, k).more_than_a_tightened_joint:
                    self._differs(k, 0)

    def leave_out_other_feeds(self) -> Finding | None:
        """Hold each bolting against those before it. Gives `reference-changed` if that is the cause."""
        boltings = self.sound
        if len(boltings) < 2:
            return None
        agreeing = boltings[:1]
        for k in boltings[1:]:
            if self._agrees(k, agreeing):
                agreeing.append(k)
        odd = [k for k in boltings if k not in agreeing]

        # Crossed cables can make one feed look like two, so they are tried before any bolting is blamed.
        judged = agreeing if len(agreeing) > 1 else boltings
        change = self._change(judged)
        if change and change.suspicious and (slip := self._slip(change, judged)):
            for k in set(odd) - set(judged):
                self._differs(k, agreeing[0])
            return slip
        for k in odd:
            self._blame(k, agreeing[0])
        if not change or len(agreeing) < 2:
            return None
        if len(boltings) == 2 and change.in_the_feed and not self.loses_too_much[boltings].all():
            self._differs(agreeing[1], agreeing[0])
            return None
        if not change.large:
            return None
        if odd:
            # Two boltings of two feeds can pass for a changed reference; a third of either feed shows it.
            for k in agreeing[1:]:
                other = self._change(sorted([k, odd[0]]))
                if other and not (other.large or other.inconsistent):
                    self._differs(k, agreeing[0])
        elif len(agreeing) == 2 and self.loses_too_much[agreeing].all():
            for k in agreeing:
                self._missing_power(k)
        return unexplained(change)

    def leave_out_loss_that_does_not_repeat(self) -> bool:
        """One bolting cannot tell a loose joint from a lossy part. Tells whether the loss is the part's."""
        sound, lossy = self.sound, False
        for k in sound:
            if self.loses_too_much[k] and any(self._rebolted(k, other) for other in sound if other != k):
                lossy = True
            elif self.loses_too_much[k]:
                self._missing_power(k)
        return lossy

    def leave_out_end_for_end(self) -> None:
        """Turned boltings show more surely that the near side is not the reference."""
        if self._far_exchanged or not self.sound or are_turned(self.turns_rad(self.sound)):
            return
        near, far = ("{} and {}".format(*self._steps[0].vna_ports[k : k + 2]) for k in (0, 2))
        for k in self.sound:
            echoes = Echoes.of(self._sweeps[k], self._terms)
            if echoes and echoes.shows_at_the_far_end(self._reference):
                message = (
                    f"the reference's own isolation shows on VNA ports {far}, and not on {near}. The parts "
                    "are end for end, or another reference is mounted. Put the reference on ports "
                    f"{near} and the feed on {far}, and sweep again."
                )
                self.faults[k] = self._steps[k].finding("end-for-end", message)

    def _compare(self, earlier: int, later: int) -> Disagreement:
        if (earlier, later) not in self._compared:
            found = Disagreement.of(self._boltings[earlier], self._boltings[later], self._terms)
            self._compared[earlier, later] = found
        return self._compared[earlier, later]

    def _agrees(self, k: int, agreeing: list[int]) -> bool:
        """Whether one feed and one near side, changed or not, can explain this bolting and those."""
        found, turns_rad = self._compare(agreeing[0], k), self.turns_rad(agreeing)
        if found.in_coupling:
            return False
        if are_turned(turns_rad):
            earlier = [self._boltings[each] for each in agreeing]
            return not misses_its_place(self._boltings[k], found.turn_rad, earlier, turns_rad, self._terms)
        return are_turned([0, found.turn_rad]) or not found.clear

    def _change(self, boltings: list[int]) -> NearSideChange | None:
        found = [self._compare(boltings[0], k) for k in boltings[1:]]
        return NearSideChange.between(
            [self._boltings[k] for k in boltings], found, self._reference, self._terms
        )

    def _slip(self, change: NearSideChange, boltings: list[int]) -> Finding | None:
        return slip_in_cabling(
            change,
            [self._sweeps[k] for k in boltings],
            self._reference,
            self._terms,
            vna_ports=self._steps[0].vna_ports,
            far_exchanged=self._far_exchanged,
        )

    def _rebolted(self, k: int, other: int) -> bool:
        before, after = self._sweeps[k], self._sweeps[other]
        changed = quantile(power(after - before).max(axis=(1, 2))) > 36 * self._terms.noise
        return changed and not untouched(before, after, self._budget)

    def _blame(self, k: int, first: int) -> None:
        """The first bolting says which feed the run is of, so the later one is always the one to repeat."""
        found = self._compare(first, k)
        if found.like_a_joint and self.loses_too_much[k]:
            self._missing_power(k)
        elif (
            found.like_a_joint
            and found.as_large_as_a_loose_joint
            and not Retake.between(self._boltings[first], self._boltings[k], self._terms).in_the_feed
        ):
            self._loose(
                k,
                f"its joint reflects otherwise than that of {self._steps[first].name.lower()}, so one or "
                "both are loose, or this is another feed. Read its label.",
            )
        else:
            self._differs(k, first)

    def _missing_power(self, k: int) -> None:
        since = "when the reference was characterised"
        if self._reference.recent_loss_db:
            since = "with the last few feeds"
        self._loose(
            k,
            f"{self._unexpected_db[k]:.2f} dB more power is missing than {since}. The joint is loose or the "
            "part is lossy, and a second bolting will tell which.",
        )

    def _loose(self, k: int, symptom: str) -> None:
        self.faults[k] = self._steps[k].finding("bad-joint", f"{symptom} {TIGHTEN}")

    def _differs(self, k: int, first: int) -> None:
        message = (
            f"it does not agree with {self._steps[first].name.lower()}, as if another feed were bolted on. "
            "Check the serial number, bolt that feed on and sweep again."
        )
        self.faults[k] = self._steps[k].finding(BOLTINGS_DIFFER, message)
