"""The part of the Python API that makes, verifies and records calibrations."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from bench import naming
from bench.errors import InputError
from bench.logbook import SequenceSource
from bench.records.calibration import CalibrationRecord, KitUsed
from bench.records.result import Result
from bench.records.run import now
from bench.workbench import Workbench
from sequences.library import load_sequence
from sequences.model import SweepTable
from sequences.operator import Operator
from sequences.units import parse_level

if TYPE_CHECKING:
    from bench.live.simulation import Simulation


class Calibrator(Workbench):
    def calibrate(
        self,
        sequence: SequenceSource,
        *,
        waveguide: str | None = None,
        shim_mm: float | str | None = None,
        verify: bool = True,
        temperature_c: float | None = None,
        note: str | None = None,
        operator: str | None = None,
        ui: Operator | None = None,
    ) -> CalibrationRecord:
        """Make a TRL calibration at the flanges for the sequence's sweep, and by default verify it.

        The analyser's own calibration, at its cables, stays on. Raises BenchFault if either part fails.
        """
        from bench.live import calibrating
        from bench.live.new_run import RunRequest

        sweep = load_sequence(sequence).sweep
        if waveguide is None or shim_mm is None:
            needed = "the shim's length (--shim)" if waveguide else "the adapters' waveguide (--waveguide)"
            needed += "" if waveguide or shim_mm is not None else " and the shim's length (--shim)"
            raise InputError(f"Give {needed}. {calibrating.advice(sweep, waveguide)}")
        kit = calibrating.kit_for(sweep, waveguide, parse_level(shim_mm, "mm"))
        kit = replace(kit, verify=verify, temperature_c=naming.temperature(temperature_c))
        request = RunRequest(
            calibrating.kit_name(kit), note=naming.note(note), purpose="calibration", kit=kit
        )
        standards = calibrating.calibration_sequence(sweep, kit, len(self.settings.vna.ports))
        with closing(self._session(standards, self._standards_bench, operator, ui, False)) as session:
            result = session.measure(request)
        calibrating.require_sound(result)
        calibrating.require_sound(self._verified(sweep, kit, self._standards_bench, operator, ui) or result)
        return self.store.calibrations.of(self.settings.station, simulated=result.simulated, most=1)[0]

    def verify_calibration(
        self,
        sequence: SequenceSource | None = None,
        *,
        waveguide: str | None = None,
        operator: str | None = None,
        ui: Operator | None = None,
    ) -> CalibrationRecord:
        """Measure what the station's calibration leaves. Raises BenchFault if that is more than it accepts.

        A measured calibration brings its own sweep and waveguide. For a recorded one, give them.
        """
        from bench.live import calibrating

        # A simulated analyser may also be reached by its address, so a real bench does not know its kind yet.
        latest = self.store.calibrations.of(self.settings.station, simulated=self.simulated or None, most=1)
        if run_id := self.store.runs.id_of_analysis(latest[0].correction_uid or "") if latest else None:
            run = self.store.runs.load(run_id).run
            sweep, kit = run.sequence.sweep, run.provenance.kit
        else:
            sweep, kit = load_sequence(sequence or "single-connection").sweep, None
        kit = replace(kit or calibrating.kit_for(sweep, waveguide, None), verify=True)
        result = self._verified(sweep, kit, self._standards_bench, operator, ui)
        assert result is not None
        calibrating.require_sound(result)
        return self.store.calibrations.of(self.settings.station, simulated=result.simulated, most=1)[0]

    def record_calibration(
        self,
        kit: str,
        *,
        temperature_c: float | None = None,
        at: datetime | None = None,
        note: str | None = None,
        operator: str | None = None,
    ) -> CalibrationRecord:
        """Note that the analyser itself has been calibrated at the flanges. Later runs name this record."""
        at = at.astimezone() if at else now()
        if at > now():
            raise InputError("The calibration's date is in the future.")
        record = CalibrationRecord(
            id=0,
            station=self.settings.station,
            calibrated_at=at,
            kit=naming.name(kit, "calibration kit"),
            operator=naming.operator_name(operator),
            temperature_c=naming.temperature(temperature_c),
            note=naming.note(note),
            simulated=self.simulated,
        )
        return self.store.calibrations.add(record)

    @property
    def _standards_bench(self) -> Simulation | None:
        if self._replay:
            raise InputError("Standards cannot be replayed. For files, use `feedbench correct`.")
        return self.simulation

    def _verified(
        self,
        sweep: SweepTable,
        kit: KitUsed,
        simulation: Simulation | None,
        operator: str | None,
        ui: Operator | None,
    ) -> Result | None:
        """The run that verifies the station's calibration, if the kit asks for one."""
        from bench.live import calibrating
        from bench.live.new_run import RunRequest
        from bench.standards import sets_limits

        if not kit.verify:
            return None
        kit = replace(kit, limited=sets_limits(self.settings.calibration))
        standards = calibrating.verification_sequence(sweep, kit, len(self.settings.vna.ports))
        with closing(self._session(standards, simulation, operator, ui, False)) as session:
            return session.measure(
                RunRequest(calibrating.kit_name(kit), purpose="calibration-check", kit=kit)
            )
