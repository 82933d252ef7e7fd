"""Checks of a whole station. Each fault is reported, and none stops the others from being looked for."""

from contextlib import ExitStack, closing
from pathlib import Path

from bench.errors import BAD_INPUT, BENCH_FAULTS, InputError
from bench.live import gates
from bench.live.simulation import Simulation
from bench.settings import Settings, database_location
from bench.store.search import RunFilter
from bench.store.store import Store
from drivers.doctor import Check, examine_analyser, examine_stage
from drivers.errors import UncalibratedError
from sequences.library import load_sequence
from sequences.model import Sequence
from sequences.two_ports import FITS_TWO_PORTS, cabling


def examine(
    settings: Settings, sequence: Sequence | None, *, sim: bool, replay: Path | None, transcript: Path | None
) -> list[Check]:
    """With no sequence, the usual one for the analyser's count of ports is tried."""
    ports = settings.vna.ports
    sequence = sequence or load_sequence({2: FITS_TWO_PORTS, 3: "tee"}.get(len(ports), "back-to-back"))
    checks = _records(settings, simulated=sim or replay is not None)
    try:
        cabling(sequence, ports)
    except InputError as error:
        return [*checks, Check("sequence", False, str(error))]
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
                runs = store.search.count(RunFilter())
                database = Check("database", True, f"{store.database.name}, {runs} run{'s' * (runs != 1)}")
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
