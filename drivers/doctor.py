"""First contact with an instrument: what answers, and whether its data can be believed."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.endings import MotionGuard
from drivers.errors import InstrumentError
from drivers.protocols import Identity, Stimulus
from drivers.settings import StageSettings, VnaSettings
from drivers.stages import open_positioner
from drivers.vna import open_analyser
from drivers.vna.analyser import VerifiedAnalyser
from drivers.vna.dialect import Complex, Term, term_name

_HOLDER = "feedbench doctor"
_NOT_RECALLED = (
    "This is the calibration in use. A run replaces it with the one named as recall, which doctor tries only"
    " while correction is off."
)
#: Text carries six digits or more. Trace noise alone makes S12 and S21 differ by more than this.
_TEXT_ROUNDING = 1e-5
#: What SCPI sends in place of a number that the instrument does not have.
_NOT_A_NUMBER = 9.91e37


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str


def _described(identity: Identity) -> str:
    named = " ".join(filter(None, (identity.maker, identity.model, identity.serial, identity.firmware)))
    return f"{named} (driver {identity.family}{', SIMULATED' * identity.simulated})"


def examine_analyser(
    settings: VnaSettings, stimulus: Stimulus, transcript: Path | None = None
) -> list[Check]:
    """Set up `stimulus` and take two sweeps. The list ends at the first check that rules out the rest.

    The analyser is left as it was found.
    """
    checks: list[Check] = []
    recoveries: list[str] = []
    names = ("analyser", "ports", "sweep settings", "calibration", "bulk read", "sweep")
    try:
        analyser = open_analyser(
            settings, transcript=transcript, holder=_HOLDER, notify=recoveries.append, leave_as_found=True
        )
    except InstrumentError as error:
        return [Check(names[0], False, str(error))]
    # The guard holds off a second signal, and the closing of a window, until the settings are back.
    with MotionGuard() as guard, closing(analyser):
        try:
            for ok, detail in _examine(analyser, settings.ports, stimulus):
                checks.append(Check(names[len(checks)], ok, detail))
                guard.check()
        except InstrumentError as error:
            checks.append(Check(names[len(checks)], False, str(error)))
            recoveries.clear()
        if left := analyser.put_back():
            checks.append(Check("settings put back", False, left))
    if recoveries:
        checks.append(Check("link", False, f"It worked only after a retry. {recoveries[0]}"))
    return checks


def _examine(
    analyser: VerifiedAnalyser, ports: tuple[int, ...], stimulus: Stimulus
) -> Iterator[tuple[bool, str]]:
    yield True, _described(analyser.identity)
    enough = max(ports) <= analyser.port_count
    yield enough, f"it has {analyser.port_count}, and the bench uses {', '.join(map(str, ports))}"
    if not enough:
        return
    setup = analyser.configure(stimulus, ports, uncalibrated=True)
    taken = setup.stimulus
    band = f"{taken.start_hz / 1e9:g} to {taken.stop_hz / 1e9:g} GHz"
    yield True, f"{band}, {taken.points} points, {taken.if_bandwidth_hz:g} Hz IF, {taken.power_dbm:g} dBm"
    told = f"{setup.correction.described} {setup.band_doubt}".rstrip()
    yield setup.correction.valid, f"{told.rstrip('.')}. {_NOT_RECALLED}" if analyser.recall_withheld else told
    yield _compared(analyser.sweep_twice_read())
    analyser.sweep()
    yield True, "a fresh sweep passed every check"


def _compared(reads: dict[Term, tuple[Complex, Complex]]) -> tuple[bool, str]:
    """Invalid points say nothing about the layout, so only the others are compared."""
    wrong, invalid = [], []
    with np.errstate(all="ignore"):
        for term, (bulk, single) in reads.items():
            parts = np.array([bulk.real, bulk.imag, single.real, single.imag])
            valid = (np.isfinite(parts) & ~np.isclose(np.abs(parts), _NOT_A_NUMBER)).all(axis=0)
            if not np.allclose(bulk[valid], single[valid], rtol=_TEXT_ROUNDING, atol=_TEXT_ROUNDING / 10):
                wrong.append(term_name(term))
            if not valid.all():
                invalid.append(term_name(term))
    if wrong:
        differing = f"{', '.join(wrong)} differ from single-trace reads of the same sweep"
        return False, f"{differing}: the layout or byte order is wrong. Do not measure; report this."
    if invalid:
        return False, (
            f"the analyser sent invalid points (9.91E37, or not a number) in {', '.join(invalid)}."
            " Look for an overload or another warning on its screen, then try again."
        )
    return True, f"{len(reads)} terms agree with single-trace reads of the same sweep"


def examine_stage(settings: StageSettings, transcript: Path | None = None) -> list[Check]:
    """Moves nothing."""
    try:
        with closing(open_positioner(settings, transcript=transcript, holder=_HOLDER)) as stage:
            low, high = stage.reach_deg
            return [
                Check("stage", True, _described(stage.identity)),
                Check("travel", low <= 0 < high, f"the joint can turn from {low:g}° to {high:g}°"),
            ]
    except InstrumentError as error:
        return [Check("stage", False, str(error))]
