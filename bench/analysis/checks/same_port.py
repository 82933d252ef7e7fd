"""Whether two turned runs of one part had the same port of it in the same place.

With the two ports of both parts exchanged, a run looks just as sound. Against another run, three things
change: the part's two reflections change places, the reference shows its other reflection, and the phase of
the through path turns the other way. A rework can hide the first, another reference the second, and an
operator who turns the other way undoes the third. So it takes two of them to be certain.
"""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.own_reflection import matched, steady_part
from bench.analysis.measurement import Budget, Complex, Measurement, Real, Sweep
from bench.analysis.methods.harmonics import distinct_angles
from bench.analysis.passband import quantile
from bench.analysis.uncertainty import Variances

#: Mean squares over the band, in units of their variance for one hookup that is measured twice.
_ALIKE, _DIFFERS = 3.0, 8.0
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class PortMarks:
    """What a run shows of the ports that it was on, whatever their numbers and the angle it began at."""

    frequency_hz: Real
    #: The parts of the reflections that do not turn, (2 or 3, N): at the source, at the end of its through
    #: path, and at the end of its cross-polar path once that has been measured.
    reflections: Complex
    #: Their variance over that of one sweep.
    gain: float
    #: Whether the phase of the through path rises with the angle.
    rising: bool
    #: One receiver measured both of the part's ports, so its error is not in their difference.
    one_receiver: bool
    terms: Variances

    @classmethod
    def of(cls, measurement: Measurement, budget: Budget) -> "PortMarks | None":
        """From sound sweeps. None until the through path has three angles."""
        paths: dict[int, list[tuple[float, Complex]]] = {}
        turned = [sweep for sweep in measurement.sweeps if sweep.kind.turned and not sweep.third]
        for sweep in turned:
            for port in {3, 4} & set(sweep.bench_ports):
                paths.setdefault(port, []).append((sweep.angle_deg or 0.0, _path(sweep, port)))
        series = [
            (angles_deg, np.array([s for _, s in path]))
            for path in paths.values()
            if distinct_angles(angles_deg := np.array([angle_deg for angle_deg, _ in path])) >= 3
        ]
        with np.errstate(all="ignore"):
            series.sort(key=lambda each: -quantile(power(each[1][..., 1, 0]).ravel()))
            if not series or not quantile(power(series[0][1][..., 1, 0]).ravel(), 0.8) > 0.5:
                return None
            angles_deg, through = series[0]
            fits = [steady_part(through[..., 0, 0], angles_deg)]
            fits += [steady_part(s[..., 1, 1], deg) for deg, s in series]
            turns = np.nansum(through[..., 1, 0] * through[0, :, 1, 0].conj(), axis=1)
            rotor = np.exp(1j * np.radians(angles_deg))
            return cls(
                measurement.frequency_hz,
                np.array([own for own, _, _ in fits]),
                gain=max(gain for _, gain, _ in fits),
                rising=bool(abs(turns @ rotor.conj()) > abs(turns @ rotor)),
                one_receiver=turned[0].in_a_pass,
                terms=Variances.of(budget),
            )

    def on(self, frequency_hz: Real) -> "PortMarks":
        if np.array_equal(frequency_hz, self.frequency_hz):
            return self
        # SciPy is slow to load, and is needed only when the sequence changes.
        from scipy.interpolate import Akima1DInterpolator

        real, imaginary = (
            Akima1DInterpolator(self.frequency_hz, np.nan_to_num(each), axis=1)(frequency_hz)
            for each in (self.reflections.real, self.reflections.imag)
        )
        return replace(self, frequency_hz=frequency_hz, reflections=real + 1j * imaginary)


def _path(sweep: Sweep, port: int) -> Complex:
    rows = [0, sweep.bench_ports.index(port)]
    return sweep.s[:, rows][:, :, rows]


@dataclass(frozen=True)
class PortEvidence:
    """Each is a vote: 1 for the same port, -1 for the other one, and 0 if it does not tell."""

    #: Two votes once both of the part's reflections are known.
    part: int
    reference: int
    turning: int

    @classmethod
    def between(cls, one: PortMarks, other: PortMarks, *, same_reference: bool) -> "PortEvidence":
        turning = 1 if one.rising == other.rising else -1
        coarse, fine = sorted((one, other), key=lambda marks: float(np.diff(marks.frequency_hz).mean()))
        grid_hz = coarse.frequency_hz
        shared = (grid_hz >= fine.frequency_hz[0]) & (grid_hz <= fine.frequency_hz[-1])
        with np.errstate(all="ignore"):
            first, second = coarse.reflections[:, shared], fine.on(grid_hz[shared]).reflections
            in_band = matched(np.concatenate([first, second]))
        if in_band.sum() < _FEWEST_POINTS:
            return cls(0, 0, turning)
        first, second = first[:, in_band], second[:, in_band]
        # Either run may have had a calibration of its own.
        calibration = one.terms.directivity + other.terms.directivity
        level = _typical(np.concatenate([first, second]))
        scatter = _scatter(one, level) + _scatter(other, level)
        changed = _typical(first[0] - second[0]) / (calibration + scatter)
        reference = 1 if changed < _ALIKE else -1 if changed > _DIFFERS else 0

        first, second = sorted((first[1:], second[1:]), key=len)
        part = 0
        if len(first) == 1:
            part = _nearer(first[0], second[0], second[-1], calibration + scatter)
        elif _typical(first.sum(axis=0) - second.sum(axis=0)) < _ALIKE * (4 * calibration + 2 * scatter):
            uncancelled = sum(each.terms.directivity for each in (one, other) if not each.one_receiver)
            apart, then = first[0] - first[1], second[0] - second[1]
            part = 2 * _nearer(apart, then, -then, 2 * (uncancelled + scatter))
        return cls(part, reference * same_reference, turning)

    @property
    def votes(self) -> int:
        return self.part + self.reference + self.turning

    def certain(self, *, same: bool) -> bool:
        """A reference's two ports may reflect alike, so it takes the part to prove the same port."""
        return self.part > 0 and self.votes + self.part >= 4 if same else self.votes <= -2

    def likely(self, *, same: bool) -> bool:
        return self.votes >= 2 if same else self.votes <= -2


def _scatter(marks: PortMarks, level: float) -> float:
    """The variance of a reflection of this power, from its adapter's bolting, its cable and the noise."""
    terms = marks.terms
    in_each_sweep = terms.noise + terms.joint_reflection + terms.far_adapter + 4 * terms.far_cable * level
    return marks.gain * in_each_sweep + terms.joint_reflection + terms.tracking * level


def _typical(values: Complex) -> float:
    """The mean power, but for the tenth of the points that a resonance or a junk point may have spoilt."""
    ordered = np.sort(power(values), axis=None)
    return float(ordered[: len(ordered) - len(ordered) // 10].mean())


def _nearer(found: Complex, same: Complex, other: Complex, variance: float) -> int:
    """0 if the two are too alike to choose between, or if neither fits, as after a rework."""
    to_same, to_other = (_typical(found - each) / variance for each in (same, other))
    if min(to_same, to_other) > _ALIKE or abs(to_same - to_other) < _DIFFERS:
        return 0
    return 1 if to_same < to_other else -1
