"""A guided calibration at the flanges, and its verification. Each is a run of standards."""

from collections.abc import Callable
from dataclasses import replace

from bench.analysis.calibration.standards import Plan, calibration_plan, verification_plan
from bench.analysis.calibration.waveguides import (
    Waveguide,
    band_text,
    best_guide_mm,
    best_shim_mm,
    fitting,
    require_fit,
    waveguide_named,
)
from bench.errors import AnalysisError, BenchFault, InputError
from bench.live.recording import Recording
from bench.records.calibration import CalibrationRecord, KitUsed
from bench.records.result import Result
from bench.settings import CalibrationRules
from bench.standards import doubts_from, evaluate_standards
from bench.store.store import Store
from sequences.model import Sequence, StepTable, SweepTable

#: An adapter that is turned over changes its port's sign, which a characterised reference cannot stand.
_WAY_UP = "Keep the marked wall of every adapter up."


def advice(sweep: SweepTable, waveguide: str | None = None) -> str:
    """What to have made for a band."""
    band_hz = sweep.start, sweep.stop
    try:
        size = _waveguide(sweep, waveguide)
        shim_mm = best_shim_mm(size, band_hz)
        guide_mm = best_guide_mm(size, shim_mm, band_hz)
    except (AnalysisError, InputError) as error:
        return str(error)
    return (
        f"For {band_text(band_hz)} in {size.name}, make the shim {shim_mm:g} mm long, and the guide for the "
        f"verification about {guide_mm:g} mm."
    )


def kit_for(sweep: SweepTable, waveguide: str | None, shim_mm: float | None) -> KitUsed:
    """Raises InputError if it is unfit for the band. With no shim, it serves for a verification only."""
    size, band_hz = _waveguide(sweep, waveguide), (sweep.start, sweep.stop)
    try:
        if shim_mm is not None:
            require_fit(size, shim_mm, band_hz)
        guide_mm = best_guide_mm(size, shim_mm or best_shim_mm(size, band_hz), band_hz)
    except AnalysisError as error:
        raise InputError(str(error)) from None
    return KitUsed(size.name, shim_mm, guide_mm)


def kit_name(kit: KitUsed) -> str:
    return f"{kit.waveguide} TRL, {kit.shim_mm:g} mm shim" if kit.shim_mm else f"{kit.waveguide} kit"


def calibration_sequence(sweep: SweepTable, kit: KitUsed, port_count: int) -> Sequence:
    return _sequence("Calibration at the flanges", calibration_plan, sweep, kit, port_count)


def verification_sequence(sweep: SweepTable, kit: KitUsed, port_count: int) -> Sequence:
    return _sequence("Verification of the calibration", verification_plan, sweep, kit, port_count)


def conclude_standards(store: Store, rules: CalibrationRules, operator: str, recording: Recording) -> None:
    """A sound calibration comes into force at once. A poor verification puts earlier runs in doubt."""
    run, kit = recording.stored_run.run, recording.stored_run.run.provenance.kit
    analysis, made = evaluate_standards(recording.stored_run, rules), None
    if run.purpose == "calibration" and kit and analysis.assessment.verdict == "pass":
        made = CalibrationRecord(
            id=0,
            station=run.station,
            calibrated_at=recording.stored_run.sweeps[-1].taken_at,
            kit=kit_name(kit),
            operator=operator,
            temperature_c=kit.temperature_c,
            note=run.note,
            simulated=run.simulated,
            correction_uid=analysis.uid,
        )
    entries = doubts_from(store, replace(recording.stored_run, analyses=(analysis,)), operator)
    recording.conclude(analysis, entries, made)


def require_sound(result: Result) -> None:
    if errors := [finding.message for finding in result.findings if finding.severity == "error"]:
        what = "calibration" if result.method == "trl" else "verification"
        raise BenchFault(f"The {what} of run {result.id} has failed. {errors[0]}")


def _sequence(
    name: str, plan: Callable[[int], Plan], sweep: SweepTable, kit: KitUsed, port_count: int
) -> Sequence:
    if port_count not in (2, 4):
        raise InputError(f"A calibration has two ports or four, and vna.ports has {port_count}.")
    remarks = {
        "shim": f"It is the {kit.waveguide} shim of {kit.shim_mm or 0:g} mm. ",
        "guide": f"About {kit.guide_mm:g} mm of {kit.waveguide} is best; it must not be the shim. ",
    }
    steps = tuple(
        StepTable(connection=connection, ports=ports, instruction=remarks.get(connection, "") + _WAY_UP)
        for connection, ports in plan(port_count)
    )
    # A sequence file cannot hold standards, so this one is not checked as a file is.
    return Sequence.model_construct(
        name=name, sweep=sweep, steps=steps, ports=tuple(range(1, port_count + 1))
    )


def _waveguide(sweep: SweepTable, name: str | None) -> Waveguide:
    band_hz = sweep.start, sweep.stop
    if name is None and not fitting(band_hz):
        raise InputError(
            f"No standard waveguide is made for {band_text(band_hz)}. Name yours with --waveguide."
        )
    try:
        return fitting(band_hz)[0] if name is None else waveguide_named(name)
    except AnalysisError as error:
        raise InputError(str(error)) from None
