"""The Python API, and the one path that the terminal and the console share."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bench import naming
from bench.errors import BenchFault, InputError
from bench.line.lots import LotSummary, summarise
from bench.logbook import Logbook, SequenceSource
from bench.records.calibration import CalibrationRecord, KitUsed
from bench.records.result import Result
from bench.records.run import OF_STANDARDS, Run, RunSummary, now
from bench.settings import SettingsSource
from bench.store.search import RunFilter
from sequences.library import load_sequence
from sequences.model import Sequence, SweepTable
from sequences.operator import Notice, Operator, Paused, Unattended
from sequences.units import parse_level

if TYPE_CHECKING:
    from bench.line.verification import Verification
    from bench.live.session import Session
    from bench.live.simulation import Simulation


class Station(Logbook):
    """One bench and its database. Use it in a `with` block.

    `sim` starts simulated instruments, and `replay` makes them serve a folder of Touchstone files.
    In the methods that measure, `ui` answers the prompts (by default all are confirmed), and `operator`
    is the name on record. The instruments are held only while one of them runs.
    """

    def __init__(
        self,
        settings: SettingsSource = None,
        *,
        database: str | Path | None = None,
        sim: bool = False,
        replay: str | Path | None = None,
        log_scpi: str | Path | None = None,
    ) -> None:
        self.simulated = sim or replay is not None
        self._replay = Path(replay) if replay is not None else None
        self._transcript = Path(log_scpi) if log_scpi is not None else None
        if self._transcript and not self._transcript.absolute().parent.is_dir():
            raise InputError(f"There is no folder for the transcript {self._transcript}.")
        self._simulations: dict[Path | None, Simulation] = {}
        self._starting = threading.Lock()
        super().__init__(settings, database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._simulations:
            self._simulations.popitem()[1].close()
        self.store.close()

    @property
    def simulation(self) -> Simulation | None:
        """The simulated instruments, as `.vna` and `.stage`, or None on a real bench."""
        return self._simulation(self._replay) if self.simulated else None

    def run(
        self,
        sequence: SequenceSource,
        *,
        dut: str,
        reference: str | None = None,
        third: str | None = None,
        lot: str | None = None,
        note: str | None = None,
        operator: str | None = None,
        ui: Operator | None = None,
        uncalibrated: bool = False,
    ) -> Result:
        """Measure one part. Raises RunInterrupted if the run stops early; `resume` goes on with it."""
        from bench.line.verification import require_verified
        from bench.live.session import RunRequest

        sequence = load_sequence(sequence)
        request = RunRequest(
            naming.name(dut, "serial number", sequence.serial_pattern),
            naming.reference_name(reference, sequence),
            naming.third_name(third, sequence),
            naming.optional_name(lot, "lot"),
            naming.note(note),
        )
        naming.require_distinct(request.dut, request.reference, request.third)
        with closing(self._session(sequence, self.simulation, operator, ui, uncalibrated)) as session:
            self.store.search.require_kind(request.lot, simulated=session.simulated)
            if request.reference:
                require_verified(session, request.reference)
            return _with_any_change_told(session, session.measure(request))

    def resume(
        self,
        run_id: int | None = None,
        *,
        operator: str | None = None,
        ui: Operator | None = None,
        uncalibrated: bool = False,
    ) -> Result:
        """Go on with a run, by default the station's latest unfinished one, on the bench it began on."""
        from bench.line.verification import require_verified

        run = self._unfinished(run_id)
        source, folder = run.provenance.source, run.provenance.folder
        if source == "instrument" and self.simulated:
            raise InputError(f"Run {run.id} began on an instrument, and cannot go on in simulation.")
        replay = self._replay or Path(folder or "") if source == "replay" else None
        simulation = None if source == "instrument" else self._simulation(replay)
        with closing(self._session(run.sequence, simulation, operator, ui, uncalibrated)) as session:
            if run.reference:
                require_verified(session, run.reference)
            result = _with_any_change_told(session, session.resume(run))
        if run.purpose == "calibration" and result.verdict == "pass" and run.provenance.kit:
            return self._verified(run.sequence.sweep, run.provenance.kit, simulation, operator, ui) or result
        return result

    def screen(
        self,
        lot: str,
        *,
        reference: str | None = None,
        sequence: SequenceSource | None = None,
        serials: Iterable[str] | None = None,
        retest: bool = False,
        operator: str | None = None,
        ui: Operator | None = None,
        uncalibrated: bool = False,
    ) -> LotSummary:
        """Screen the listed feeds, or those that `ui` scans. By default the lot keeps its sequence."""
        from bench.line.screening import Screening

        lot = naming.name(lot, "lot")
        sequence = self.lot_sequence(lot, reference) if sequence is None else load_sequence(sequence)
        reference = naming.reference_name(reference, sequence)
        if sequence.has_third:
            raise InputError("A sequence with a third polarizer cannot be used for screening.")
        if isinstance(serials, str):
            raise InputError("serials must be a list of serial numbers, not one text.")
        if serials is not None:
            serials = dict.fromkeys(naming.name(s, "serial number", sequence.serial_pattern) for s in serials)
            naming.require_distinct(reference, reference if reference in serials else None)
        with closing(self._session(sequence, self.simulation, operator, ui, uncalibrated)) as session:
            try:
                Screening(session, lot, reference).run(serials, retest=retest)
            except Paused:
                raise BenchFault(f"The lot {lot} was stopped. The same command goes on with it.") from None
        return summarise(self.store, lot)

    def lot_sequence(self, lot: str, reference: str | None = None) -> Sequence:
        """The sequence that the lot was last screened with against this reference, or else the default."""
        lot, reference = naming.name(lot, "lot"), naming.optional_name(reference, "reference's serial number")
        last = self.store.lots.last_screened_with
        # A part that is tested alone has no reference, so one that is named makes no difference to it.
        return last(lot, reference) or last(lot, None) or load_sequence("single-connection")

    def verify(
        self,
        reference: str,
        *,
        check_part: str | None = None,
        sequence: SequenceSource = "single-connection",
        baseline: bool = False,
        operator: str | None = None,
        ui: Operator | None = None,
    ) -> Verification:
        """Measure the check part against its stored result, or with `baseline` store a new one."""
        from bench.line.verification import verify

        if (check_part := check_part or self.settings.line.check_part) is None:
            raise InputError("Name the check part, with --check-part or as line.check_part in bench.toml.")
        check_part = naming.name(check_part, "check part's serial number")
        reference = naming.name(reference, "reference's serial number")
        naming.require_distinct(check_part, reference)
        with closing(self._session(load_sequence(sequence), self.simulation, operator, ui, False)) as session:
            try:
                return verify(session, reference, check_part, baseline=baseline)
            except Paused:
                raise BenchFault("The check was stopped, and has not been passed.") from None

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
        from bench.live.session import RunRequest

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

    def unfinished(self) -> RunSummary | None:
        """The run that `resume` would go on with."""
        waiting = RunFilter(
            status="unfinished", station=self.settings.station, simulated=self.simulated or None
        )
        latest = (
            self.store.search.latest(replace(waiting, purpose=each))
            for each in ("measurement", *OF_STANDARDS)
        )
        return max(filter(None, latest), key=lambda run: run.started_at, default=None)

    def references(self) -> list[str]:
        """The serial numbers of the characterised references, the latest first."""
        return self.store.search.references(simulated=self.simulated or None)

    def _unfinished(self, run_id: int | None) -> Run:
        station = self.settings.station
        if run_id is None:
            if (latest := self.unfinished()) is None:
                raise InputError(f"The station {station} has no unfinished run.")
            run_id = latest.id
        run = self.store.runs.load(run_id).run
        if run.status != "unfinished":
            raise InputError(f"Run {run.id} is {run.status}, so there is nothing to resume.")
        if run.purpose not in ("measurement", *OF_STANDARDS):
            raise InputError(f"Run {run.id} is a check. Start it anew with `feedbench verify`.")
        if run.station != station:
            raise InputError(f"Run {run.id} began on the station {run.station}, and must go on there.")
        return run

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
        from bench.live.session import RunRequest

        if not kit.verify:
            return None
        standards = calibrating.verification_sequence(sweep, kit, len(self.settings.vna.ports))
        with closing(self._session(standards, simulation, operator, ui, False)) as session:
            return session.measure(
                RunRequest(calibrating.kit_name(kit), purpose="calibration-check", kit=kit)
            )

    def _simulation(self, replay: Path | None) -> Simulation:
        from bench.live.simulation import Simulation

        with self._starting:
            if replay not in self._simulations:
                self._simulations[replay] = Simulation(self.settings, replay)
            return self._simulations[replay]

    def _session(
        self,
        sequence: Sequence,
        simulation: Simulation | None,
        operator: str | None,
        ui: Operator | None,
        uncalibrated: bool,
    ) -> Session:
        from bench.live.session import Session, SessionContext

        people = (naming.operator_name(operator), ui or Unattended())
        context = SessionContext(
            self.store, self.settings, simulation, *people, self._transcript, uncalibrated
        )
        return Session(context, sequence)


def _with_any_change_told(session: Session, result: Result) -> Result:
    from bench.line.sitting import reference_change

    if message := reference_change(session.store, result):
        session.ui.tell(Notice(message, "error"))
    return result
