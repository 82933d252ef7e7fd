"""Storing runs, and reading them back whole. Nothing is ever deleted, and no sweep ever changes."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from bench.analysis.calibration.correction import FlangeCorrection
from bench.errors import BenchFault, InputError
from bench.records.calibration import CalibrationRecord
from bench.records.journal import JournalEntry
from bench.records.run import AnalysisRecord, Provenance, Run, RunSummary, StoredRun, SweepRecord
from bench.records.serialisation import (
    dump,
    dump_analysis,
    facts_digest,
    load_analysis,
    load_provenance,
    parse_sequence,
)
from bench.store import codec, facts
from bench.store.admission import AlreadyStored, admit_again, admit_run, require_new_sweeps, require_open
from bench.store.calibrations import add_calibration, own_id
from bench.store.database import Database
from bench.store.models import (
    LARGEST_ID,
    AnalysisDetailRow,
    AnalysisRow,
    JournalRow,
    OutcomeRow,
    RunDetailRow,
    RunRow,
    SweepRow,
)
from bench.store.standings import update_standings
from bench.store.statements import add_row, add_rows, among, as_text, change_rows, given, rows, rows_among
from sequences.model import Sequence

#: A line asks for its anchor's analysis and its calibration's at every feed.
_KEPT_ANALYSES = 4

_RUN = select(*codec.SUMMARY_COLUMNS, RunRow.first_swept_at).where(*given(RunRow.id))
_STORED = select(RunRow.id).where(among(RunRow.id))
_ID = select(RunRow.id).where(*given(RunRow.uid))
_LAST_ID = select(func.max(RunRow.id))
_DETAILS = select(RunDetailRow.note, as_text(RunDetailRow.sequence), RunDetailRow.provenance).where(
    *given(RunDetailRow.run_id)
)
_SWEEPS = select(SweepRow).where(*given(SweepRow.run_id)).order_by(SweepRow.ordinal)
_ANY_ANALYSIS = select(AnalysisDetailRow.details, AnalysisDetailRow.arrays).join(AnalysisRow)
_ANALYSIS = _ANY_ANALYSIS.where(*given(AnalysisRow.uid))
_ANALYSES = _ANY_ANALYSIS.where(*given(AnalysisRow.run_id)).order_by(AnalysisRow.id)
_RUN_OF_ANALYSIS = (
    select(RunDetailRow.run_id, RunDetailRow.provenance)
    .join(AnalysisRow, AnalysisRow.run_id == RunDetailRow.run_id)
    .where(*given(AnalysisRow.uid))
)


class Runs:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._kept: dict[str, AnalysisRecord] = {}

    def add(
        self, stored_run: StoredRun, *, restored: bool = False, sole: bool = False, evidence: bool = False
    ) -> Run:
        """Store a new run with whatever it already has, in one transaction. It gets its id here.

        Its lot may refuse it, unless it is `restored` from an archive: what has happened elsewhere is a fact.
        It may have to be the `sole` run with its sweeps. For `evidence`, see `Application`.
        """
        run = stored_run.run
        with self._database.writing() as session:
            if sole:
                require_new_sweeps(session, stored_run.sweeps)
            if not restored:
                if stored_run.sweeps and rows(session, _ID, uid=run.uid):
                    raise AlreadyStored("This run is already stored.")
                admit_run(session, stored_run, evidence=evidence)
            run_id = _insert(session, stored_run)
            update_standings(session, [run_id], run.operator)
            return _updated(session, run, run_id)

    def add_together(self, restored: list[StoredRun]) -> None:
        """Runs from an archive, with no standing decided from only some of them."""
        with self._database.writing() as session:
            run_ids = [_insert(session, each) for each in restored]
            update_standings(session, run_ids, restored[-1].run.operator)

    def require_admitted(self, run: Run) -> None:
        """Before a paused run goes on."""
        with self._database.reading() as session:
            admit_again(session, run)

    def merge(self, run_id: int, copy: StoredRun) -> None:
        """Take in, at one stroke, what another database's copy of a run has and this one lacks."""
        with self._database.writing() as session:
            row = _row(session, run_id)
            known = set(session.scalars(select(AnalysisRow.uid).where(AnalysisRow.run_id == run_id)))
            journal = _journal(session, run_id)
            sweeps = copy.sweeps[row.sweeps :]
            analyses = [analysis for analysis in copy.analyses if analysis.uid not in known]
            concluded = copy.run.status in ("complete", "suspect") and len(copy.sweeps) >= row.sweeps
            columns: dict[str, object] = {}
            if row.status != "void" and (sweeps or analyses):
                complete = concluded or (row.status != "unfinished" and not sweeps)
                columns["status"] = "complete" if complete else "unfinished"
                columns["finished_at"] = copy.run.finished_at or row.finished_at
            _extend(session, row, sweeps, analyses, **columns)
            _add_entries(session, [(run_id, entry) for entry in copy.journal if entry not in journal])
            update_standings(session, [run_id], copy.run.operator)

    def add_sweep(self, run: Run, sweep: SweepRecord, operator: str) -> Run:
        """Commit a sweep. A complete run becomes unfinished until it has been analysed again."""
        with self._database.writing() as session:
            row = _in_hand(session, run)
            # A station may wait at its first prompt while another one tests the unit.
            if run.lot and not row.sweeps:
                admit_again(session, run)
            elif run.purpose == "measurement":
                require_open(session, run.lot)
            _extend(session, row, [sweep], [], status="unfinished")
            update_standings(session, [run.id], operator)
            return _updated(session, run, run.id)

    def add_analysis(
        self,
        run: Run,
        analysis: AnalysisRecord,
        operator: str,
        entries: Iterable[tuple[int, JournalEntry]] = (),
        calibration: CalibrationRecord | None = None,
    ) -> Run:
        """With it go `entries`, each for the run with this id, and any calibration that it made."""
        with self._database.writing() as session:
            row = _in_hand(session, run)
            concluded = {"status": "complete", "finished_at": analysis.created_at}
            _extend(session, row, [], [analysis], **(concluded if row.status == "unfinished" else {}))
            if calibration:
                add_calibration(session, calibration)
            update_standings(session, {run.id, *_add_entries(session, list(entries))}, operator)
            return _updated(session, run, run.id)

    def add_entry(self, run_id: int, entry: JournalEntry) -> None:
        """An entry may void the run or make it suspect, and with it whatever rests on it."""
        self.add_entries([run_id], entry)

    def add_entries(self, run_ids: Iterable[int], entry: JournalEntry) -> None:
        with self._database.writing() as session:
            update_standings(session, _add_entries(session, [(n, entry) for n in run_ids]), entry.operator)

    def analysis(self, uid: str) -> AnalysisRecord | None:
        """An analysis never changes, so the last few that were asked for are kept."""
        if (analysis := self._kept.get(uid)) is None:
            if not (found := self._database.rows(_ANALYSIS, uid=uid)):
                return None
            analysis = load_analysis(*found[0])
        others = [pair for pair in self._kept.items() if pair[0] != uid]
        self._kept = dict([*others, (uid, analysis)][-_KEPT_ANALYSES:])
        return analysis

    def correction(self, uid: str | None) -> FlangeCorrection | None:
        extraction = analysis.assessment.extraction if uid and (analysis := self.analysis(uid)) else None
        return FlangeCorrection(extraction.frequency_hz, extraction.terms) if extraction else None

    def provenance_of_analysis(self, uid: str) -> Provenance:
        return load_provenance(self._database.rows(_RUN_OF_ANALYSIS, uid=uid)[0].provenance)

    def provenance(self, run_id: int) -> Provenance:
        return load_provenance(self._database.rows(_DETAILS, run_id=run_id)[0].provenance)

    def sequence(self, run_id: int) -> Sequence:
        return parse_sequence(self._database.rows(_DETAILS, run_id=run_id)[0].sequence_text)

    def journal(self, run_id: int) -> tuple[JournalEntry, ...]:
        with self._database.reading() as session:
            return _journal(session, run_id)

    def last_id(self) -> int:
        return self._database.rows(_LAST_ID)[0][0] or 0

    def id_of(self, uid: str) -> int | None:
        return next((row.id for row in self._database.rows(_ID, uid=uid)), None)

    def id_of_analysis(self, uid: str) -> int | None:
        """The id of the run that has this analysis."""
        return next((row.run_id for row in self._database.rows(_RUN_OF_ANALYSIS, uid=uid)), None)

    def load(self, run_id: int) -> StoredRun:
        with self._database.reading() as session:
            stored_run = load_run(session, run_id)
        return replace(stored_run, correction=self.correction(stored_run.run.provenance.correction_uid))


def load_run(session: Session, run_id: int) -> StoredRun:
    """Without its correction."""
    summary = codec.values(_row(session, run_id), RunSummary)
    note, sequence, provenance = rows(session, _DETAILS, run_id=run_id)[0]
    return StoredRun(
        Run(**summary, note=note, sequence=parse_sequence(sequence), provenance=load_provenance(provenance)),
        tuple(map(codec.sweep_record, rows(session, _SWEEPS, run_id=run_id))),
        tuple(load_analysis(*row) for row in rows(session, _ANALYSES, run_id=run_id)),
        _journal(session, run_id),
    )


def _insert(session: Session, stored_run: StoredRun) -> int:
    run, bench = stored_run.run, stored_run.run.provenance
    columns = codec.values(run, RunSummary) | {
        "sweeps": 0,
        "dut_folded": run.dut.casefold(),
        "characterisation_uid": bench.against.uid if bench.against else None,
        "calibration_id": own_id(session, bench.calibration),
        "correction_uid": bench.correction_uid,
    }
    del columns["id"]
    run_id = add_row(session, RunRow, columns)
    details = {"note": run.note, "sequence": dump(run.sequence), "provenance": dump(run.provenance)}
    add_rows(session, RunDetailRow, [details | {"run_id": run_id}])
    if stored_run.sweeps or stored_run.analyses:
        _extend(session, _row(session, run_id), stored_run.sweeps, stored_run.analyses)
    _add_entries(session, [(run_id, entry) for entry in stored_run.journal])
    return run_id


def _row(session: Session, run_id: int) -> Any:
    """The run's summary, and when it was first swept."""
    if not (0 < run_id <= LARGEST_ID and (found := rows(session, _RUN, id=run_id))):
        raise _unknown(run_id)
    return found[0]


def _unknown(run_id: int) -> InputError:
    return InputError(f"There is no run {run_id}. `feedbench runs` lists them.")


def _journal(session: Session, run_id: int) -> tuple[JournalEntry, ...]:
    return facts.journals(session, [run_id]).get(run_id, ())


def _in_hand(session: Session, run: Run) -> Any:
    """The run's row, provided that nobody else has moved the run on."""
    row = _row(session, run.id)
    concluded = {row.status, run.status} <= {"complete", "suspect"}
    if row.sweeps != run.sweeps or not (row.status == run.status or concluded):
        raise BenchFault(f"Run {run.id} was changed by another process, and is now {row.status}.")
    return row


def _updated(session: Session, run: Run, run_id: int) -> Run:
    return replace(run, **codec.values(_row(session, run_id), RunSummary))


def _add_entries(session: Session, entries: list[tuple[int, JournalEntry]]) -> set[int]:
    """Returns the ids of their runs."""
    run_ids = {run_id for run_id, _ in entries}
    stored = rows_among(session, _STORED, [run_id for run_id in run_ids if 0 < run_id <= LARGEST_ID])
    if unknown := run_ids - {row.id for row in stored}:
        raise _unknown(min(unknown))
    add_rows(session, JournalRow, [vars(entry) | {"run_id": run_id} for run_id, entry in entries])
    return run_ids


def _extend(
    session: Session,
    row: Any,
    sweeps: Collection[SweepRecord],
    analyses: Iterable[AnalysisRecord],
    **columns: object,
) -> None:
    """Add these to the run, and keep its row in step. `columns` are further values for the row."""
    add_rows(session, SweepRow, [codec.sweep_row(row.id, *each) for each in enumerate(sweeps, row.sweeps)])
    if times := [sweep.taken_at for sweep in sweeps]:
        columns["sweeps"] = row.sweeps + len(times)
        columns |= {"first_swept_at": row.first_swept_at or times[0], "last_swept_at": times[-1]}
    for analysis in analyses:
        columns |= _add_analysis(session, row.id, analysis)
    change_rows(session, RunRow.id, [(row.id, columns)])


def _add_analysis(session: Session, run_id: int, analysis: AnalysisRecord) -> dict[str, object]:
    """Returns what the run's row holds of its latest analysis."""
    assessment = analysis.assessment
    details, arrays = dump_analysis(analysis)
    row = {
        "uid": analysis.uid,
        "run_id": run_id,
        "created_at": analysis.created_at,
        "software_version": analysis.software_version,
        "method": assessment.extraction.method,
        "verdict": assessment.verdict,
        "characterises": analysis.characterises,
        "against_uid": analysis.against.uid if analysis.against else None,
        "outline": codec.outline(assessment),
        "facts_digest": facts_digest(details),
    }
    own = {"analysis_id": add_row(session, AnalysisRow, row)}
    add_rows(session, AnalysisDetailRow, [{**own, "details": details, "arrays": arrays}])
    figures = ("label", "verdict", "worst_db", "limit_db", "upper")
    outcomes = [
        own | {"position": position} | {name: getattr(outcome, name) for name in figures}
        for position, outcome in enumerate(assessment.outcomes)
    ]
    add_rows(session, OutcomeRow, outcomes)
    earlier = None if assessment.extraction.anchor else analysis.earlier_anchor
    axial_ratios = [o.worst_db for o in assessment.outcomes if o.quantity == "axial_ratio"]
    return {
        **own,
        "excess_loss_db": assessment.extraction.excess_loss_db,
        "anchor_uid": earlier.uid if earlier else None,
        "worst_ar_db": max((worst for worst in axial_ratios if worst is not None), default=None),
    }
