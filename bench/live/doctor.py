"""Checks of a whole station. Each fault is reported, and none stops the others from being looked for."""

from contextlib import ExitStack, closing
from pathlib import Path

from bench.errors import BAD_INPUT, BENCH_FAULTS
from bench.live import gates
from bench.live.simulation import Simulation
from bench.settings import Settings, database_location
from bench.store.search import RunFilter
from bench.store.store import Store
from drivers.doctor import Check, examine_analyser, examine_stage
from drivers.errors import UncalibratedError
from sequences.model import Sequence


def examine(
    settings: Settings, sequence: Sequence, *, sim: bool, replay: Path | None, transcript: Path | None
) -> list[Check]:
    checks = _records(settings, simulated=sim or replay is not None)
    with ExitStack() as stack:
        if sim or replay:
            simulation = stack.enter_context(closing(Simulation(settings, replay)))
            settings = simulation.settings
            sequence = simulation.recordings.fitted(sequence) if simulation.recordings else sequence
        checks += examine_analyser(settings.vna, sequence.sweep.stimulus, transcript)
        return checks + (examine_stage(settings.stage, transcript) if settings.stage else [])


def _records(settings: Settings, *, simulated: bool) -> list[Check]:
    try:
        with closing(Store(database_location(settings))) as store:
            with store.database.writing():
                database = Check(
                    "database", True, f"{store.database.name}, {store.search.count(RunFilter())} runs"
                )
            calibration = gates.latest_calibration(store, settings.station, simulated=simulated)
    except (*BAD_INPUT, *BENCH_FAULTS) as error:
        return [Check("database", False, str(error))]
    try:
        gates.require_fresh(calibration, settings)
    except UncalibratedError as error:
        return [database, Check("calibration record", False, str(error))]
    found = (
        f"{calibration.kit}, {gates.age(calibration.calibrated_at)} old"
        if calibration
        else "none, and none required"
    )
    return [database, Check("calibration record", True, found)]
