"""What a request, a set-up and a sweep must satisfy before they are believed."""

import math
from dataclasses import fields

import numpy as np

from drivers.errors import InstrumentError, TransientError
from drivers.protocols import Stimulus
from drivers.replies import Real
from drivers.vna.dialect import LINEAR, Complex, State, term_name

MOST_POINTS = 100_001
#: Analysers round frequencies to a hertz, and to seven digits or more in text.
_FREQUENCY_TOLERANCE = 1e-6
#: IF bandwidths come in steps as coarse as 1, 3, 10.
_BANDWIDTH_STEP = 3.4
_POWER_STEP_DB = 0.06
#: Far above any passive part's raw data, and far below 9.91E37 or doubles read in the wrong byte order.
_LARGEST_TERM = 1e4


def check_request(stimulus: Stimulus, ports: tuple[int, ...]) -> None:
    if not 1 <= len(ports) <= 4 or len(set(ports)) < len(ports) or min(ports) < 1:
        raise InstrumentError(f"A sweep needs one to four different VNA ports, not {ports}.")
    if not 1 <= stimulus.points <= MOST_POINTS:
        raise InstrumentError(f"A sweep has 1 to {MOST_POINTS:,} points, not {stimulus.points:,}.")
    rises = stimulus.start_hz < stimulus.stop_hz or stimulus.points == 1
    if not (rises and 0 < stimulus.start_hz <= stimulus.stop_hz < math.inf):
        raise InstrumentError("A sweep must start above 0 Hz and below its stop frequency.")
    usable = 0 < stimulus.if_bandwidth_hz < math.inf and math.isfinite(stimulus.power_dbm or 0)
    if not usable or stimulus.averages < 1:
        raise InstrumentError(
            "A sweep needs a positive IF bandwidth, a finite power and at least one average."
        )


def covers(band: Stimulus, asked: Stimulus) -> bool:
    slack = _FREQUENCY_TOLERANCE * asked.stop_hz
    return band.start_hz - slack <= asked.start_hz and asked.stop_hz <= band.stop_hz + slack


def band_doubt(found: Stimulus, state: State) -> str:
    """Where the analyser hides its calibration's band, the sweep that it was found on is the only sign."""
    asked = state.stimulus
    if "band" not in state.correction.unchecked or covers(found, asked):
        return ""
    return (
        f"The calibration may not cover {asked.start_hz / 1e9:g} to {asked.stop_hz / 1e9:g} GHz: the analyser"
        f" was found sweeping {found.start_hz / 1e9:g} to {found.stop_hz / 1e9:g} GHz, and does not tell when"
        " it extrapolates. Check the calibration's band on the analyser. If it is wide enough, set the"
        " analyser's sweep to it, or name it as recall under [vna]. If not, calibrate and measure again."
    )


def why_switched_off(
    before: Stimulus, asked: Stimulus, *, sweep_type: str, interpolates: bool, band_proven: bool
) -> str:
    """Why going from the operator's sweep to ours made the analyser drop its correction, and what to do."""
    own = f"{before.start_hz / 1e9:g} to {before.stop_hz / 1e9:g} GHz at {before.points} points"
    if sweep_type != LINEAR:
        return (
            f"correction goes off when its sweep type changes from {sweep_type} to linear."
            " It needs a calibration made with a linear sweep"
        )
    if not interpolates:
        return (
            "correction goes off at any change of band or points while interpolation is off."
            f" Switch interpolation on, or let the sequence sweep {own}"
        )
    if band_proven and not covers(before, asked):
        return (
            f"correction goes off at {asked.start_hz / 1e9:g} to {asked.stop_hz / 1e9:g} GHz, which reaches"
            f" beyond the calibrated band. It was on for {own}."
            " Keep the sequence within that band, or calibrate a wider one"
        )
    return (
        f"correction went off while the sweep was being set up, and the analyser does not say why. It was on"
        f" for {own}. See that nobody else is using the analyser and that the calibration covers the"
        " sequence's sweep, then try again"
    )


def why_refused(
    detail: str,
    asked: Stimulus,
    ports: tuple[int, ...],
    *,
    has_remedy: bool,
    recalled: str | None,
    replaced: bool,
) -> str:
    """`detail`, and what to do unless it says so itself. `replaced`: the recall cannot be undone."""
    band = f"{asked.start_hz / 1e9:g} to {asked.stop_hz / 1e9:g} GHz"
    needed = f"ports {', '.join(map(str, sorted(ports)))} from {band}"
    if not recalled:
        advice = f" Calibrate {needed}, or name a stored calibration as recall under [vna]."
        return f"{detail}.{'' if has_remedy else advice}"
    said = [f"the recalled {recalled!r} does not fit, because {detail}."]
    if replaced:
        said.append("It has replaced the calibration that was in use, which feedbench cannot bring back.")
    if not has_remedy:
        said.append(f"Save a calibration of {needed} under that name.")
    return " ".join(said)


def check_taken(asked: Stimulus, state: State) -> None:
    """The analyser may round a setting to its own steps, but no more."""
    found = state.stimulus
    agrees = {
        "start_hz": math.isclose(found.start_hz, asked.start_hz, rel_tol=_FREQUENCY_TOLERANCE),
        "stop_hz": math.isclose(found.stop_hz, asked.stop_hz, rel_tol=_FREQUENCY_TOLERANCE),
        "points": found.points == asked.points,
        "if_bandwidth_hz": 1 / _BANDWIDTH_STEP
        < found.if_bandwidth_hz / asked.if_bandwidth_hz
        < _BANDWIDTH_STEP,
        "power_dbm": asked.power_dbm is None
        or all(abs(level - asked.power_dbm) < _POWER_STEP_DB for level in state.levels_dbm),
        "averages": found.averages == asked.averages,
    }
    for name, agreed in agrees.items():
        if not agreed:
            raise TransientError(
                f"it set {name} to {getattr(found, name):.12g} when asked for {getattr(asked, name):.12g}"
            )


def check_unchanged(before: State, now: State) -> None:
    for field in fields(Stimulus):
        old, new = getattr(before.stimulus, field.name), getattr(now.stimulus, field.name)
        if old != new:
            raise TransientError(f"its {field.name} changed from {old:.12g} to {new:.12g}")
    if before.levels_dbm != now.levels_dbm:
        raise TransientError("the power of one of its ports changed")


def check_frequencies(frequency_hz: Real, stimulus: Stimulus, *, evenly_spaced: bool) -> None:
    slack = _FREQUENCY_TOLERANCE * stimulus.stop_hz
    with np.errstate(all="ignore"):
        error = np.abs(frequency_hz - np.linspace(stimulus.start_hz, stimulus.stop_hz, stimulus.points))
        if (np.diff(frequency_hz) > 0).all() and (error if evenly_spaced else error[[0, -1]]).max() <= slack:
            return
    raise TransientError("its frequencies are not those of the linear sweep that was asked for")


def check_data(s: Complex, ports: tuple[int, ...], *, zeros_allowed: bool) -> None:
    """`s` is contiguous, of shape (N, ports, ports)."""
    parts = s.view(np.float64)
    if not -_LARGEST_TERM < parts.min() <= parts.max() < _LARGEST_TERM:
        raise TransientError("the data holds invalid points (9.91E37, or not a number)")
    if not zeros_allowed and not s[-1].all():
        # A sweep that was cut short leaves zeros at its end, and a term never measured leaves nothing else.
        for i, j in np.argwhere(~s[-3:].any(axis=0)):
            raise TransientError(
                f"it sent zeros for {term_name((ports[i], ports[j]))}, which it did not measure"
            )


def repeats(last: Complex, s: Complex) -> bool:
    """Whether a sweep, or all that one port sent or received in it, equals the last bit for bit.

    A port that was not driven keeps its old column, and a matrix read in turns can keep old rows.
    """
    if last.shape != s.shape:
        return False
    same, measured = np.asarray((last == s).all(axis=0)), np.asarray(s.any(axis=0))
    return bool(same.all()) or any((same.all(axis) & measured.any(axis)).any() for axis in (0, 1))
