"""What must hold before the bench measures: its calibration, its reference, and being the same bench."""

from datetime import datetime

from bench.analysis.methods.reference import Reference
from bench.errors import AnalysisError, BenchFault, InputError
from bench.evaluation import StoredReference, find_reference
from bench.records.calibration import CalibrationRecord
from bench.records.run import Provenance, Run, now
from bench.settings import LineRules, Settings
from bench.store.store import Store
from bench.verdict.limits import covers
from drivers.errors import UncalibratedError
from sequences.model import Sequence


def age(since: datetime) -> str:
    return _duration((now() - since).total_seconds())


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return "1 second" if round(seconds) == 1 else f"{seconds:.0f} seconds"


def latest_calibration(store: Store, station: str, *, simulated: bool) -> CalibrationRecord | None:
    return next(iter(store.calibrations.of(station, simulated=simulated, most=1)), None)


def require_fresh(calibration: CalibrationRecord | None, settings: Settings) -> None:
    max_age = settings.calibration.max_age
    remedy = (
        "Run `feedbench calibration measure`, or calibrate and note it with `feedbench calibration record`."
    )
    if max_age is None:
        return
    if calibration is None:
        raise UncalibratedError(f"No calibration is on record for the station {settings.station}. {remedy}")
    if (now() - calibration.calibrated_at).total_seconds() > max_age:
        raise UncalibratedError(
            f"The calibration is {age(calibration.calibrated_at)} old, and the bench allows "
            f"{_duration(max_age)}. {remedy}"
        )


def require_enough_points(sequence: Sequence) -> None:
    for limit in sequence.limits:
        band_hz = limit.band or (sequence.sweep.start, sequence.sweep.stop)
        if limit.quantity != "hand" and not covers(sequence.sweep.frequency_hz, band_hz):
            raise InputError(f"The sweep has too few points to judge '{limit.label}'. Raise sweep.points.")


def require_reference(store: Store, serial: str, sequence: Sequence, *, simulated: bool) -> StoredReference:
    reference = find_reference(store, serial, simulated=simulated)
    if reference is None:
        kind = "on the simulated bench" if simulated else "on a real bench"
        raise InputError(
            f"The reference {serial} has not been characterised {kind}, or that run is void or suspect. "
            f"{_characterise(serial, simulated)}"
        )
    try:
        Reference.on_grid(reference.characterisation, sequence.sweep.frequency_hz)
    except AnalysisError as error:
        raise InputError(f"{serial}: {error}") from None
    return reference


def require_unworn(store: Store, reference: StoredReference, rules: LineRules, *, simulated: bool) -> None:
    serial, measured_at = reference.against.reference, reference.against.measured_at
    if (now() - measured_at).total_seconds() > rules.reference_max_age:
        raise BenchFault(
            f"The characterisation of {serial} is {age(measured_at)} old, and the bench allows "
            f"{_duration(rules.reference_max_age)}. {_characterise(serial, simulated)}"
        )
    if rules.reference_max_matings:
        matings = store.search.matings(serial, measured_at, simulated=simulated)
        if matings >= rules.reference_max_matings:
            raise BenchFault(
                f"{serial} has had {matings} matings since it was characterised, and the bench allows "
                f"{rules.reference_max_matings}. {_characterise(serial, simulated)}"
            )


def require_same_bench(run: Run, present: Provenance) -> None:
    then = run.provenance
    if then.instrument and present.instrument:
        before, after = (f"{each.model} {each.serial}" for each in (then.instrument, present.instrument))
        if before != after:
            raise BenchFault(f"Run {run.id} began on the analyser {before}, and this is {after}.")
    if then.vna_ports != present.vna_ports:
        raise InputError(f"Run {run.id} began with the port map {list(then.vna_ports)}. Set vna.ports back.")
    if (then.stage is None) != (present.stage is None):
        began = "with" if then.stage else "without"
        raise InputError(f"Run {run.id} began {began} a rotary stage. Set [stage] as it was.")


def _characterise(serial: str, simulated: bool) -> str:
    command = f"feedbench run reference --reference {serial} --dut MATE" + (" --sim" if simulated else "")
    return f"Characterise it against any second polarizer: {command}"
