"""The Python API, and the one path that the terminal and the console share."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bench import naming
from bench.calibrator import Calibrator
from bench.errors import BenchFault, InputError
from bench.line.lots import LotSummary
from bench.logbook import SequenceSource
from bench.records.journal import last_to_take_over
from bench.records.result import Result
from bench.records.run import OF_STANDARDS, Run, RunSummary
from bench.store.search import RunFilter
from sequences.library import load_sequence
from sequences.model import Sequence
from sequences.operator import Notice, Operator, Paused

if TYPE_CHECKING:
    from bench.line.verification import Verification
    from bench.live.session import Session


class Station(Calibrator):
    """One bench and its database. Use it in a `with` block.

    `sim` starts simulated instruments, and `replay` makes them serve a folder of Touchstone files.
    In the methods that measure, `ui` answers the prompts (by default all are confirmed), and `operator`
    is the name on record. The instruments are held only while one of them runs.
    """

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
        part_number: str | None = None,
        revision: str | None = None,
        reason: str | None = None,
    ) -> Result:
        """Measure one part. Raises RunInterrupted if the run stops early; `resume` goes on with it.

        `part_number` and `revision` are those of its lot, and `reason` says why a part is tested again.
        """
        from bench.line.retests import retest_entries, stated_reason
        from bench.line.verification import require_verified
        from bench.live.new_run import RunRequest

        if lot is None and (part_number, revision) != (None, None):
            raise InputError("A part number belongs to a lot. Give the lot too (--lot).")
        approved = lot and self.approved_test(lot, sequence, part_number=part_number, revision=revision)
        sequence, reason = approved or load_sequence(sequence), reason and stated_reason(reason)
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
            if request.lot and part_number:
                self.open_lot(request.lot, part_number, revision, operator=session.operator)
            try:
                entries = retest_entries(session, request.dut, request.lot, reason)
            except Paused:
                raise InputError(f"A retest of {request.dut} needs a reason (--reason).") from None
            return _with_consequences_told(session, session.measure(replace(request, entries=entries)))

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
        self.store.runs.require_admitted(run)
        if operator is None:
            operator = last_to_take_over(self.store.runs.journal(run.id))
        source, folder = run.provenance.source, run.provenance.folder
        if source == "instrument" and self.simulated:
            raise InputError(f"Run {run.id} began on an instrument, and cannot go on in simulation.")
        replay = self._replay or Path(folder or "") if source == "replay" else None
        simulation = None if source == "instrument" else self._simulation(replay)
        with closing(self._session(run.sequence, simulation, operator, ui, uncalibrated)) as session:
            if run.reference:
                require_verified(session, run.reference)
            result = _with_consequences_told(session, session.resume(run))
        if run.purpose == "calibration" and result.verdict == "pass" and run.provenance.kit:
            return self._verified(run.sequence.sweep, run.provenance.kit, simulation, operator, ui) or result
        return result

    def screen(
        self,
        lot: str,
        *,
        reference: str | None = None,
        sequence: SequenceSource | None = None,
        serials: Iterable[str] | Path | None = None,
        serials_column: str | int | None = None,
        retest: bool = False,
        operator: str | None = None,
        ui: Operator | None = None,
        uncalibrated: bool = False,
        part_number: str | None = None,
        revision: str | None = None,
        reason: str | None = None,
    ) -> LotSummary:
        """Screen the listed feeds, or those that `ui` scans. By default the lot keeps its sequence.

        `part_number` and `revision` are the lot's, and `reason` is that of any retest. A `Path` names a file
        that lists the feeds, and `ui` is told how it was read.
        """
        from bench.files.serial_list import read_serials
        from bench.line.retests import stated_reason
        from bench.line.screening import Screening

        lot = naming.name(lot, "lot")
        self.store.decisions.require_open(lot)
        sequence = self.lot_sequence(lot, reference, sequence, part_number=part_number, revision=revision)
        reason = reason and stated_reason(reason)
        reference = naming.reference_name(reference, sequence)
        if sequence.has_third:
            raise InputError("A sequence with a third polarizer cannot be used for screening.")
        if isinstance(serials, str):
            raise InputError("serials must be a list of serial numbers or a file's Path, not one text.")
        if isinstance(serials, Path):
            listed = read_serials(serials, sequence.serial_pattern, serials_column)
            serials = listed.serials
            if ui:
                ui.tell(Notice(listed.reading))
        elif serials_column is not None:
            raise InputError("A column of serial numbers was named, but no file. Give one (--serials).")
        if serials is not None:
            serials = dict.fromkeys(naming.name(s, "serial number", sequence.serial_pattern) for s in serials)
            naming.require_distinct(reference, reference if reference in serials else None)
        with closing(self._session(sequence, self.simulation, operator, ui, uncalibrated)) as session:
            if part_number:
                self.open_lot(lot, part_number, revision, operator=session.operator)
            if (own := self.store.parts.of_lot(lot)) and (
                latest := self.revision(own.part_number)
            ).title != own.title:
                superseded = f"The lot {lot} keeps {own.title}, which revision {latest.revision} supersedes."
                session.ui.tell(Notice(superseded, "warning"))
            try:
                Screening(session, lot, reference, reason).run(serials, retest=retest)
            except Paused:
                raise BenchFault(f"The lot {lot} was stopped. The same command goes on with it.") from None
        return self._summary(lot)

    def lot_sequence(
        self,
        lot: str,
        reference: str | None = None,
        sequence: SequenceSource | None = None,
        *,
        part_number: str | None = None,
        revision: str | None = None,
    ) -> Sequence:
        """What `screen` would test with: the approved test, or else `sequence`, or else the one that the lot
        was last screened with against this reference, or else the default."""
        if approved := self.approved_test(lot, sequence, part_number=part_number, revision=revision):
            return approved
        if sequence is not None:
            return load_sequence(sequence)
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


def _with_consequences_told(session: Session, result: Result) -> Result:
    from bench.line.retests import tell_what_remains
    from bench.line.sitting import reference_change

    if result.stored_run:
        tell_what_remains(session, result.stored_run.run.dut, result.stored_run.run.lot)
    if message := reference_change(session.store, result):
        session.ui.tell(Notice(message, "error"))
    return result
