"""The checks of a calibration's standards, on as many as have been measured."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bench.analysis.calibration.standards import (
    LINK,
    Kit,
    Pair,
    Standard,
    StandardName,
    index_of,
    port_count_of,
    terms_of,
    trl_pairs,
)
from bench.analysis.calibration.sweep_checks import (
    LOOSE_DB,
    UNRECIPROCAL,
    Blame,
    cable_play_deg,
    check_sweep,
    loss_db,
    off_deg,
    round_trip,
    typical,
    unreciprocity,
    wall_loss_db,
)
from bench.analysis.calibration.trl import SolvedPair, solve_pair, unlinked_thru
from bench.analysis.calibration.waveguides import CLEARANCE_DEG
from bench.analysis.decibels import decibels
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.results import Finding

#: RMS distance of the solved short from 0 dB. Switch terms of −40 dB give 0.04 dB, and of −30 dB, 0.11 dB.
POOR_SHORT_DB, UNCALIBRATED_SHORT_DB = 0.05, 0.15
# Two adapters of −15 dB can turn the shorts by 40° against the thru.
_NOT_FLUSH_DEG = 70.0
_OFFSET_SHORT_DEG = 45.0
_NO_SHORT_DB = 3.0
_SHIM_TOLERANCE = 0.04
_CHECKED_POINTS = 101

_LOOSE = "Clean the flanges, tighten all bolts and sweep it again."
_RECALIBRATE = "calibrate the analyser at the cables' ends, and start again."
_NO_CORRECTION = "was swept without the analyser's calibration. Switch its correction on and sweep it again."
_NOT_FLAT = (
    "does not end its flange as a flat plate would. Bolt the short straight to the flange, with no shim "
    "under it, and see that the analyser's correction is on."
)


def check_standards(
    frequency_hz: Real,
    standards: Sequence[Standard],
    kit: Kit,
    budget: Budget,
    *,
    vna_ports: Sequence[int] | None = None,
) -> tuple[Finding, ...]:
    """Each finding names a sweep to repeat. Where the data cannot tell which of two it is, both get one.

    `vna_ports` is the analyser's number for each row of a sweep.
    """
    if not standards:
        return ()
    pairs = trl_pairs(port_count_of(frequency_hz, standards))
    some = slice(None, None, -(-len(frequency_hz) // _CHECKED_POINTS))
    thinned = [replace(standard, s=standard.s[some]) for standard in standards]
    blame = Blame(standards, vna_ports)
    with np.errstate(all="ignore"):
        findings = list(_StandardsReview(frequency_hz[some], thinned, kit, budget, blame).findings(pairs))
    for index, standard in enumerate(standards):
        wild_hz = frequency_hz[standard.wild_points()]
        if len(wild_hz) and all(
            finding.sweep != index or finding.severity != "error" for finding in findings
        ):
            problem = (
                f"is junk at {len(wild_hz)} of its points, the first at {wild_hz[0] / 1e9:.7g} GHz. "
                "Sweep it again, or nothing can be measured there."
            )
            findings.append(blame.finding("bad-point", index, problem, warning=True))
    return tuple(findings)


class _StandardsReview:
    def __init__(
        self, frequency_hz: Real, standards: Sequence[Standard], kit: Kit, budget: Budget, blame: Blame
    ) -> None:
        self._frequency_hz, self._standards, self._kit, self._blame = frequency_hz, standards, kit, blame
        self._nominal = kit.shim_transmission(frequency_hz)
        self._loose_db = LOOSE_DB + 3 * 8.686 * 10 ** (budget.trace_noise_db / 20)
        self._cables_deg = cable_play_deg(budget)

    def findings(self, pairs: Sequence[Pair]) -> Iterator[Finding]:
        alone = [self._check_alone(index) for index in range(len(self._standards))]
        if any(alone):
            yield from filter(None, alone)
            return
        sound = []
        for pair in pairs:
            findings = list(self._check_thru(pair))
            shim = index_of(self._standards, "shim", pair)
            if not findings and shim is not None and self._has_thru_and_shorts(pair):
                findings = list(self._check_shim(pair, shim))
                if not findings:
                    solved = solve_pair(self._frequency_hz, self._standards, pair)
                    findings = list(self._check_solved(pair, solved))
                    if not any(finding.severity == "error" for finding in findings):
                        sound.append(solved)
            yield from findings
        link = index_of(self._standards, "thru", LINK)
        if link is not None and len(sound) == 2:
            yield from self._check_link(link, unlinked_thru(self._standards, sound))

    def _check_alone(self, index: int) -> Finding | None:
        standard = self._standards[index]
        # Once a thru has shown what the adapters lose, a short need only reflect that much less.
        levels = [
            typical(np.abs(round_trip(other.on(other.ports)))) ** 0.5
            for other in self._standards
            if other.connection == "thru" and set(other.ports) & set(standard.ports)
        ]
        if levels and 0.1 < levels[0] < 0.75:
            return check_sweep(standard, index, self._blame, least_short=0.6 * levels[0])
        return check_sweep(standard, index, self._blame)

    def _has_thru_and_shorts(self, pair: Pair) -> bool:
        return index_of(self._standards, "thru", pair) is not None and all(
            index_of(self._standards, "short", (port,)) is not None for port in pair
        )

    def _index(self, connection: StandardName, ports: Sequence[int]) -> int:
        """Of a standard that is known to be there."""
        return index_of(self._standards, connection, ports) or 0

    def _shorts(self, pair: Pair, code: str, problem: str) -> Iterator[Finding]:
        """TRL sees only the product of its two shorts. The one that reflects less is the likelier."""
        ports = sorted(pair, key=lambda port: typical(np.abs(terms_of(self._standards, "short", (port,)))))
        for index in dict.fromkeys(self._index("short", (port,)) for port in ports):
            yield self._blame.finding(code, index, problem)

    def _check_thru(self, pair: Pair) -> Iterator[Finding]:
        """A wave crosses both adapters twice on its way through and back, as it does to the two shorts."""
        if not self._has_thru_and_shorts(pair):
            return
        thru = terms_of(self._standards, "thru", pair)
        first, second = (terms_of(self._standards, "short", (port,))[:, 0, 0] for port in pair)
        between = round_trip(thru) / (first * second)
        if not off_deg(between) > _NOT_FLUSH_DEG:
            return
        index = self._index("thru", pair)
        if off_deg(between / self._nominal**2) < _NOT_FLUSH_DEG / 2:
            yield self._blame.finding(
                "wrong-standard",
                index,
                "has the shim in it, unless the shim was under a short. Bolt the adapters straight together.",
            )
        elif unreciprocity(thru) > UNRECIPROCAL:
            yield self._blame.finding("uncalibrated", index, _NO_CORRECTION)
        else:
            yield self._blame.finding(
                "wrong-standard", index, "does not fit the shorts. Bolt the adapters straight together."
            )
            yield from self._shorts(pair, "wrong-standard", _NOT_FLAT)

    def _check_shim(self, pair: Pair, index: int) -> Iterator[Finding]:
        """What must hold before a TRL is worth solving."""
        thru, shim = (terms_of(self._standards, name, pair) for name in ("thru", "shim"))
        if unreciprocity(shim / thru) > UNRECIPROCAL and max(map(unreciprocity, (thru, shim))) > UNRECIPROCAL:
            odd = index if unreciprocity(shim) > unreciprocity(thru) else self._index("thru", pair)
            yield self._blame.finding("uncalibrated", odd, _NO_CORRECTION)
        elif off_deg(shim[:, 1, 0] / thru[:, 1, 0]) < CLEARANCE_DEG / 2:
            yield self._blame.finding(
                "wrong-standard", index, "measures like a thru. Put the shim between the adapters."
            )

    def _check_solved(self, pair: Pair, solved: SolvedPair) -> Iterator[Finding]:
        thru, shim = self._index("thru", pair), self._index("shim", pair)
        extra_db = loss_db(solved.shim)
        loose_thru = extra_db < -self._loose_db
        loose_shim = extra_db > self._loose_db + wall_loss_db(self._frequency_hz, self._nominal)
        # What the thru loses is laid to the adapters, so the short seems to gain it.
        short_db = decibels(np.abs(solved.short)) + (extra_db if loose_thru else 0)
        level_db = typical(short_db)
        short_db = short_db[np.abs(short_db - level_db) <= 10 * typical(np.abs(short_db - level_db))]
        distance_db = float(np.sqrt(np.mean(short_db**2))) if short_db.size else np.inf
        has_first_tier = unreciprocity(terms_of(self._standards, "thru", pair)) <= UNRECIPROCAL

        if wrong_length := list(self._check_length(pair, solved.shim[:, 1, 0])):
            yield from wrong_length
        elif off_deg(-solved.short) > _OFFSET_SHORT_DEG or level_db < -_NO_SHORT_DB:
            yield from self._shorts(pair, "wrong-standard", _NOT_FLAT)
        elif has_first_tier and level_db < -self._loose_db and short_db.std() < -level_db / 4:
            # Switch terms make the short ripple about 0 dB, and a gap lowers it evenly.
            problem = f"may be loose: one of the two loses power. {_LOOSE} If both are tight, {_RECALIBRATE}"
            yield from self._shorts(pair, "bad-joint", problem)
        elif has_first_tier and level_db < -max(UNCALIBRATED_SHORT_DB, 2 * short_db.std()):
            yield from self._shorts(pair, "uncalibrated", f"or the other short {_NO_CORRECTION}")
        elif distance_db > UNCALIBRATED_SHORT_DB:
            yield self._blame.finding(
                "uncalibrated",
                shim,
                f"completes a calibration whose short is {distance_db:.2f} dB from a full reflection. "
                "The analyser's own calibration is missing or off, its switch terms were removed twice, or a "
                f"short was very loose. To mend it, {_RECALIBRATE}",
            )
        elif loose_thru:
            yield self._blame.finding(
                "bad-joint", thru, f"loses {-extra_db:.2f} dB more than the shim. {_LOOSE}"
            )
        elif loose_shim:
            yield self._blame.finding(
                "bad-joint", shim, f"loses {extra_db:.2f} dB more than the thru. {_LOOSE}"
            )
        elif distance_db > POOR_SHORT_DB:
            yield self._blame.finding(
                "poor-calibration",
                shim,
                f"completes a calibration whose short is {distance_db:.2f} dB from a full reflection, so U95 "
                "will be wider. A better calibration of the analyser at the cables' ends would mend it.",
                warning=True,
            )

    def _check_length(self, pair: Pair, found: Complex) -> Iterator[Finding]:
        index, kit = self._index("shim", pair), self._kit
        deg_per_mm = kit.waveguide.deg_per_mm(self._frequency_hz)
        allowed_deg = _SHIM_TOLERANCE * typical(deg_per_mm) * kit.shim_mm + self._cables_deg
        if not off_deg(found / self._nominal) > allowed_deg:
            return
        if off_deg(-found / self._nominal) < allowed_deg / 2:
            problem = "may have an adapter upside down: the thru and the shim differ by half a turn. "
            for suspect in (index, self._index("thru", pair)):
                yield self._blame.finding("wrong-standard", suspect, f"{problem}Turn both marked walls up.")
            return
        # The phase gives the length but for whole wavelengths, and its slope chooses among those.
        longer_mm = -np.angle(found, deg=True) / deg_per_mm
        middle = np.argsort(
            np.where(np.isfinite(longer_mm), np.abs(deg_per_mm - typical(deg_per_mm)), np.inf)
        )[0]
        lengths_mm = longer_mm[middle] + 360 / deg_per_mm[middle] * np.arange(-1, 6)
        misfits = [
            typical(np.abs(np.angle(found * np.exp(1j * np.radians(deg_per_mm * mm))))) for mm in lengths_mm
        ]
        length_mm = lengths_mm[np.argmin(misfits)]
        if length_mm < 0:
            yield self._blame.finding(
                "wrong-standard",
                self._index("thru", pair),
                "is longer than the shim. Bolt the adapters straight together.",
            )
        else:
            yield self._blame.finding(
                "wrong-shim",
                index,
                f"measures {length_mm:.3g} mm in {kit.waveguide.name}, and not {kit.shim_mm:g} mm. "
                "Use the right shim, or start again with its true length and waveguide size.",
            )

    def _check_link(self, index: int, link: Complex) -> Iterator[Finding]:
        if abs(loss_db(link)) > 0.5 and unreciprocity(terms_of(self._standards, "thru", LINK)) > UNRECIPROCAL:
            yield self._blame.finding("uncalibrated", index, _NO_CORRECTION)
        elif off_deg(round_trip(link)) > CLEARANCE_DEG + 2 * self._cables_deg:
            yield self._blame.finding(
                "wrong-standard", index, "has a shim or guide in it. Bolt the adapters straight together."
            )
        elif loss_db(link) > self._loose_db:
            yield self._blame.finding("bad-joint", index, f"loses {loss_db(link):.2f} dB. {_LOOSE}")
