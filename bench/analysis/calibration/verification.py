"""What a calibration leaves, from a fresh thru and a plain guide. All sweeps here are already corrected."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.calibration.cables import cable_powers, credible_share, separated
from bench.analysis.calibration.correction import FlangeCorrection
from bench.analysis.calibration.standards import (
    Kit,
    Standard,
    index_of,
    port_count_of,
    terms_of,
    verification_plan,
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
    unreciprocity,
    wall_loss_db,
)
from bench.analysis.calibration.waveguides import CLEARANCE_DEG
from bench.analysis.decibels import decibels
from bench.analysis.measurement import AnalysisError, Budget, Complex, Flags, Real
from bench.analysis.results import Finding
from bench.analysis.uncertainty import NEPER_PER_DB

MARGIN_DB = 3.0
#: One verification can find a tracking that is four times too low.
LEAST_TRACKING_DB = 0.01
_LEAST_USEFUL_SHARE = 0.25
_LOSSY_THRU_DB = 0.3
# A switch term Γ moves the solved short by about Γ/2, RMS.
_MATCH_PER_SHORT_NEPER = 2.0


@dataclass(frozen=True)
class ResidualCurves:
    """RMS over the ports and the band, with no margin."""

    directivity_db: float
    port_match_db: float
    tracking_db: float
    frequency_hz: Real
    #: `directivity_db_P`, `port_match_db_P` and `tracking_db_P` for each bench port P; NaN where not known.
    arrays: dict[str, Real]


def residuals(
    frequency_hz: Real,
    standards: Sequence[Standard],
    correction: FlangeCorrection | None = None,
    *,
    budget: Budget | None = None,
) -> ResidualCurves:
    """What a part's sweep has. `correction` adds what four boltings can miss, and never takes anything away.

    Its solved short shows leftover switch terms. Its adapters show what the cables of `budget` must leave.
    """
    plan = verification_plan(port_count_of(frequency_hz, standards))
    curves: dict[str, dict[int, Real]] = {"directivity_db": {}, "port_match_db": {}, "tracking_db": {}}
    cables, thrus = [], []
    with np.errstate(all="ignore"):
        for first, second in (ports for connection, ports in plan if connection == "thru"):
            pair = first, second
            thru, guide = (_without_junk(terms_of(standards, name, pair)) for name in ("thru", "guide"))
            delay = np.where(_is_useful(guide), round_trip(guide), np.nan)
            found = separated(np.einsum("nii->in", thru), np.einsum("nii->in", guide), delay)
            for end, (near, far) in enumerate((pair, pair[::-1])):
                curves["directivity_db"][near], curves["port_match_db"][far] = decibels(np.abs(found[:, end]))
                curves["tracking_db"][far] = decibels(np.abs(thru[:, 1 - end, end]))
            if correction is not None and budget is not None:
                thrus.append(thru)
                cables.append(
                    cable_powers(correction, frequency_hz, pair=pair, found=found, delay=delay, budget=budget)
                )
    if not all(np.isfinite(curve).any() for ports in curves.values() for curve in ports.values()):
        raise AnalysisError(
            "The guide cannot be told from the thru. Verify with an odd number of quarter waves."
        )
    directivity_db, match_db, tracking_db = (np.array(list(ports.values())) for ports in curves.values())
    leftover = 0.0
    if correction is not None:
        leftover = float(np.nanmean(np.abs(correction.arrays["short_db"]) ** 2))
        leftover *= (_MATCH_PER_SHORT_NEPER * NEPER_PER_DB) ** 2
    unseen = np.zeros(2)
    if cables and budget is not None:
        seen, expected = np.mean(cables, axis=0)
        # More than is expected stays in: it may be a cable that moved in the calibration, or since.
        unseen = np.maximum(expected * credible_share(thrus, budget) - seen, 0)
    return ResidualCurves(
        directivity_db=float(10 * np.log10(np.nanmean(10 ** (directivity_db / 10)) + unseen[0])),
        port_match_db=float(10 * np.log10(np.nanmean(10 ** (match_db / 10)) + unseen[1] + leftover)),
        tracking_db=float(np.sqrt(np.nanmean(tracking_db**2))),
        frequency_hz=frequency_hz,
        arrays={f"{name}_{port}": ports[port] for name, ports in curves.items() for port in sorted(ports)},
    )


def budget_under(budget: Budget, residuals: tuple[float, float, float]) -> Budget:
    """The budget with a calibration's measured directivity, port match and tracking, and their margins."""
    directivity_db, port_match_db, tracking_db = residuals
    return replace(
        budget,
        directivity_db=directivity_db + MARGIN_DB,
        port_match_db=port_match_db + MARGIN_DB,
        tracking_db=max(tracking_db * 10 ** (MARGIN_DB / 20), LEAST_TRACKING_DB),
    )


def check_verification(
    frequency_hz: Real,
    standards: Sequence[Standard],
    budget: Budget,
    *,
    kit: Kit | None = None,
    vna_ports: Sequence[int] | None = None,
) -> tuple[Finding, ...]:
    """As `check_standards`. With `kit`, a guide as long as its shim is taken to be the shim."""
    if not standards:
        return ()
    port_count_of(frequency_hz, standards)
    blame = Blame(standards, vna_ports)
    cables_deg = cable_play_deg(budget)
    shim = kit.shim_transmission(frequency_hz) if kit else None
    findings: list[Finding] = []
    with np.errstate(all="ignore"):
        for index, standard in enumerate(standards):
            if finding := check_sweep(standard, index, blame):
                findings.append(finding)
                continue
            s = standard.on(standard.ports)
            if unreciprocity(s) > UNRECIPROCAL or loss_db(s) < -_LOSSY_THRU_DB:
                problem = (
                    "shows gain, or differs with the direction. See that the analyser's correction is on."
                )
                findings.append(blame.finding("uncalibrated", index, problem))
            elif standard.connection == "thru":
                findings += _check_thru(s, index, blame, cables_deg)
            else:
                findings += _check_guide(s, index, blame, cables_deg, shim)
        return tuple(findings or _check_losses(frequency_hz, standards, blame))


def _check_thru(s: Complex, index: int, blame: Blame, cables_deg: float) -> Iterator[Finding]:
    allowed_deg = CLEARANCE_DEG / 2 + cables_deg
    if off_deg(-s[:, 1, 0]) < allowed_deg:
        yield blame.finding(
            "wrong-standard",
            index,
            "has an adapter upside down. Turn both marked walls up. If they are, one was upside down in the "
            "calibration, which must be made again.",
        )
    elif off_deg(s[:, 1, 0]) > allowed_deg:
        yield blame.finding(
            "wrong-standard",
            index,
            "is not flush. Bolt the adapters straight together. If they are, the calibration does not end at "
            "their flanges.",
        )
    elif loss_db(s) > _LOSSY_THRU_DB:
        yield blame.finding(
            "bad-joint", index, f"loses {loss_db(s):.2f} dB. Tighten all bolts and sweep it again."
        )


def _check_guide(
    s: Complex, index: int, blame: Blame, cables_deg: float, shim: Complex | None
) -> Iterator[Finding]:
    if _is_useful(s).mean() < _LEAST_USEFUL_SHARE:
        yield blame.finding(
            "wrong-standard",
            index,
            "is missing, or a whole number of half waves long. Use an odd number of quarter waves.",
        )
    elif shim is not None and off_deg(s[:, 1, 0] / shim) < min(1 + cables_deg, CLEARANCE_DEG / 2):
        yield blame.finding(
            "wrong-standard",
            index,
            "is as long as the shim, which cannot show its own flaws. Put in a guide of another length.",
        )


def _check_losses(frequency_hz: Real, standards: Sequence[Standard], blame: Blame) -> Iterator[Finding]:
    """Thru and guide share their tracking, so a poor calibration is not taken for a loose flange."""
    for guide, standard in enumerate(standards):
        thru = index_of(standards, "thru", standard.ports)
        if standard.connection != "guide" or thru is None:
            continue
        s = standard.on(standard.ports)
        extra_db = loss_db(s) - loss_db(standards[thru].on(standard.ports))
        if not -LOOSE_DB <= extra_db <= LOOSE_DB + wall_loss_db(frequency_hz, s[:, 1, 0]):
            index, other = (guide, "thru") if extra_db > 0 else (thru, "guide")
            problem = (
                f"loses {abs(extra_db):.2f} dB more than the {other}. Tighten all bolts and sweep it again."
            )
            yield blame.finding("bad-joint", index, problem)


def _is_useful(guide: Complex) -> Flags:
    return np.asarray(np.abs(1 - round_trip(guide)) > 2 * np.sin(np.radians(CLEARANCE_DEG)))


def _without_junk(s: Complex) -> Complex:
    """A few wild points would swamp the RMS. Many are the calibration's true state, and stay."""
    wild = ~(np.abs(np.abs(s) - [[0, 1], [1, 0]]) < 0.15).all(axis=(1, 2))
    return np.where(wild[:, None, None], np.nan, s) if wild.mean() <= 0.05 or wild.sum() == 1 else s
