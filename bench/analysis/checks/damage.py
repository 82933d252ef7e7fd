"""Frequencies at which a sweep says nothing of the part: `bad-point` and `resonance`."""

from dataclasses import replace

import numpy as np

from bench.analysis.checks.notches import Notch, find_notches
from bench.analysis.checks.passes import with_three_ports
from bench.analysis.checks.points import impossible_points, within_working_band
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Complex, Flags, Measurement, Real
from bench.analysis.methods.harmonics import distinct_angles
from bench.analysis.passband import quantile
from bench.analysis.results import Finding, Severity
from bench.analysis.uncertainty import Variances

BAD_POINT = "bad-point"
RESONANCE = "resonance"
#: A scattered wave of −54 dB is about what a sound joint makes.
_HARMLESS_WAVE = 0.002


class Damage:
    """Arrays have a row for each sweep of the measurement, and a column for each frequency."""

    def __init__(self, measurement: Measurement, steps: list[NamedSweep], terms: Variances) -> None:
        """Only `steps` are looked at, and only they can stand in for one another."""
        self._measurement, self._steps = measurement, steps
        shape = (len(measurement.sweeps), len(measurement.frequency_hz))
        self._impossible, self._core = np.zeros((2, *shape), dtype=bool)
        #: A bound on the wave that resonances scatter.
        self.wave: Real = np.zeros(shape)
        self._notches: list[tuple[NamedSweep, Notch]] = []
        for step in [] if measurement.screened else steps:
            self._impossible[step.index] = impossible_points(step.s, terms, joined=step.kind.joined)
            s = self.blanked(step.index, with_three_ports(step).s)
            for notch in find_notches(s, measurement.frequency_hz, terms) if step.kind.joined else []:
                self._notches.append((step, notch))
                self._core[step.index] |= notch.core
                self.wave[step.index] += notch.wave
        #: Near a resonance. The other checks need half of the points, however many resonances there are.
        self.disturbed = self._core.copy()
        #: Where the result does without a sweep. Where too few are clean, it does without all.
        self.dropped = np.zeros(shape, dtype=bool)
        if self._notches:
            self.disturbed |= self.wave > max(_HARMLESS_WAVE, quantile(self.wave.max(axis=0), 0.6))
            for third in (False, True):
                self._drop(
                    [s for s in steps if s.kind.joined and not s.kind.characterises and s.third == third]
                )

    def blanked(self, index: int, s: Complex) -> Complex:
        """A sweep with NaN for its impossible points, and inside its notches."""
        return _without(s, self._impossible[index] | self._core[index])

    def undisturbed(self, step: NamedSweep) -> NamedSweep:
        """With NaN around its notches too."""
        return replace(step, s=_without(step.s, self._impossible[step.index] | self.disturbed[step.index]))

    def findings(self) -> list[Finding]:
        bad = [self._bad_point(step) for step in self._steps if self._impossible[step.index].any()]
        return [*filter(None, bad), *self._resonances()]

    def _drop(self, steps: list[NamedSweep]) -> None:
        rows = [step.index for step in steps]
        for point in np.flatnonzero(self.disturbed[rows].any(axis=0)):
            choices = (flags[rows, point] for flags in (self.disturbed, self._core))
            self.dropped[rows, point] = next((drop for drop in choices if _enough(steps, drop)), True)

    def _bad_point(self, step: NamedSweep) -> Finding | None:
        impossible, judged = self._impossible[step.index], self._measurement.judged_points
        working = within_working_band(step.s, impossible)
        counts = working if judged is None else impossible & judged
        if counts.any():
            return step.finding(
                BAD_POINT,
                f"no passive, reciprocal part could give {self._where(counts)}. The fault is the analyser's "
                "or a cable's. Check the connectors and sweep again; if it stays there, calibrate again.",
            )
        message = f"no passive, reciprocal part could give {self._where(working)}, which no limit needs."
        return step.finding(BAD_POINT, message, "note") if working.any() else None

    def _where(self, points: Flags) -> str:
        ghz = self._measurement.frequency_hz[points] / 1e9
        if len(ghz) > 1:
            return f"{len(ghz)} of its points, from {ghz[0]:.5g} to {ghz[-1]:.5g} GHz"
        return f"its point at {ghz.sum():.5g} GHz"

    def _resonances(self) -> list[Finding]:
        """One for each frequency, however many sweeps show it."""
        groups: list[list[tuple[NamedSweep, Notch]]] = []
        for step, notch in self._notches:
            alike = next((group for group in groups if (group[0][1].core & notch.core).any()), None)
            if alike is None:
                groups.append(alike := [])
            alike.append((step, notch))
        return [self._resonance(group) for group in groups]

    def _resonance(self, group: list[tuple[NamedSweep, Notch]]) -> Finding:
        (last, notch), judged = group[-1], self._measurement.judged_points
        rows = [step.index for step in self._steps if step.kind.joined and not step.kind.characterises]
        thirds = [step.third for step in self._steps if step.index in rows]
        of_the_part = [row for row, third in zip(rows, thirds, strict=True) if not third]
        lost = np.any([each.core for _, each in group], axis=0) & self.dropped[of_the_part].all(axis=0)
        seen = (
            f"power is missing in a narrow notch at {notch.centre_hz / 1e9:.4g} GHz, as when a mode "
            "is trapped between the two septa."
        )
        severity: Severity = "note"
        if not lost.any():
            outcome = "The other sweeps take its place there."
        elif judged is not None and not (lost & judged).any():
            outcome = "No limit needs that frequency. To measure there, try another hole or the spacer."
        else:
            # A turned step has to stay at its angle, so taking it again would not help.
            severity = "error" if last.kind.takes_boltings and judged is not None else "warning"
            outcome = (
                "The part cannot be judged there. Try another hole or the spacer, and sweep again. "
                "A notch that stays where it is lies in one of the parts."
            )
        if len({step.index for step, _ in group}) == 1:
            return last.finding(RESONANCE, f"{seen} {outcome}", severity)
        return Finding(RESONANCE, severity, f"In {len(group)} sweeps, {seen} {outcome}")


def _enough(steps: list[NamedSweep], dropped: Flags) -> bool:
    left = [step for step, drop in zip(steps, dropped, strict=True) if not drop]
    if left and all(step.kind.turned for step in left):
        passes = ([s.angle_deg for s in left if s.ports == ports] for ports in {s.ports for s in steps})
        return all(distinct_angles(np.array(angles_deg, dtype=float)) >= 3 for angles_deg in passes)
    return bool(left)


def _without(s: Complex, points: Flags) -> Complex:
    return np.where(points[:, None, None], np.nan, s) if points.any() else s
