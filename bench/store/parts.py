"""Part numbers: their approved revisions, and the lots that are tested to them."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.paperwork import Paperwork
from bench.records.parts import Revision
from bench.records.run import Run
from bench.records.serialisation import dump
from bench.store import admission, codec, unit_facts
from bench.store.database import Database
from bench.store.models import LotRow, RevisionRow, RunRow
from bench.store.runs import load_run
from bench.store.standings import update_units
from bench.verdict.dispositions import described


class ClosedHere(InputError):
    """An archive would add to a lot that was closed in this database."""


class PartNumbers:
    def __init__(self, database: Database) -> None:
        self._database = database

    def approve(self, revision: Revision) -> None:
        with self._database.writing() as session:
            for row in session.scalars(select(RevisionRow)):
                if row.part_number.casefold() != revision.part_number.casefold():
                    continue
                if row.part_number != revision.part_number:
                    raise InputError(f"That part number is on record as {row.part_number}. Write it so.")
                if row.revision.casefold() == revision.revision.casefold():
                    raise InputError(
                        f"{row.part_number} revision {row.revision} is already approved, and never changes. "
                        "Approve a new revision."
                    )
            session.add(_row(revision))

    def revisions(self, part_number: str | None = None) -> list[Revision]:
        """By part number, and oldest first. The part number may be written in any case."""
        order = (RevisionRow.part_number, RevisionRow.approved_at, RevisionRow.id)
        return [
            unit_facts.revision_record(row)
            for row in self._database.rows(unit_facts.REVISIONS.order_by(*order))
            if part_number is None or row.part_number.casefold() == part_number.casefold()
        ]

    def any(self) -> bool:
        with self._database.reading() as session:
            return session.scalar(select(RevisionRow.id).limit(1)) is not None

    def of_lot(self, lot: str | None) -> Revision | None:
        with self._database.reading() as session:
            return next(iter(unit_facts.revisions_of(session, [lot]).values()), None)

    def lots(self) -> dict[str, tuple[str, str]]:
        """The part number and the revision of each lot that has them."""
        query = select(LotRow.lot, RevisionRow.part_number, RevisionRow.revision).join(RevisionRow)
        with self._database.reading() as session:
            return {lot: (part, revision) for lot, part, revision in session.execute(query)}

    def assign(self, lot: str, revision: Revision) -> None:
        """Give a lot its part number. A revision that comes from another database is stored too."""
        with self._database.writing() as session:
            revision_id, row = _stored(session, revision), session.get(LotRow, lot)
            if row and row.revision_id == revision_id:
                return
            admission.require_open(session, lot)
            admission.require_no_twin(session, lot)
            runs = session.scalars(
                select(RunRow).where(RunRow.lot == lot, RunRow.purpose == "measurement")
            ).all()
            counted = [run for run in runs if run.status != "void"]
            if row and any(run.sweeps for run in counted):
                present = unit_facts.revisions_of(session, [lot])[lot]
                raise InputError(
                    f"The lot {lot} is of {present.title}, and cannot also be of {revision.title}. "
                    "Name another lot."
                )
            for run in (run for run in counted if run.sweeps):
                _require_fit(session, run, revision)
            session.merge(LotRow(lot=lot, revision_id=revision_id))
            update_units(session, {run.dut for run in runs})

    def admit(self, application: admission.Application) -> None:
        with self._database.reading() as session:
            admission.admit(session, application)

    def caution_about_name(self, lot: str) -> str | None:
        """For a lot that an archive brings. It cannot be given another name, so it is not refused."""
        with self._database.reading() as session:
            try:
                admission.require_no_twin(session, lot)
            except InputError:
                return (
                    f"The archive's lot {lot} differs only in case or spaces from one here that has a part "
                    "number, or has been closed. It is kept as another lot. Check its name."
                )
        return None

    def admit_restored(self, run: Run, paperwork: Paperwork, *, new: bool) -> None:
        """Refuse an archive's run that contradicts what has been settled here. It is `new`, or has grown."""
        with self._database.reading() as session:
            closed = unit_facts.closure_of(session, run.lot) if run.purpose == "measurement" else None
            if closed and closed.uid not in {each.uid for each in paperwork.decisions}:
                what = "run" if new else "result or disposition"
                raise ClosedHere(
                    f"The archive has a new {what} of {run.dut} in the lot {run.lot}, which was "
                    f"{described(closed)}. Have an engineer reopen the lot, and import it again."
                )
            if paperwork.revision and run.sweeps and run.status != "void":
                rows = unit_facts.measurements_of(session, run.dut, simulated=run.simulated)
                admission.require_part_number(session, rows, paperwork.revision)


def _row(revision: Revision) -> RevisionRow:
    return RevisionRow(**codec.values(revision, Revision) | {"sequences": dump(revision.sequences)})


def _stored(session: Session, revision: Revision) -> int:
    same_name = (RevisionRow.part_number == revision.part_number, RevisionRow.revision == revision.revision)
    if (row := session.scalar(select(RevisionRow).where(*same_name))) is None:
        session.add(row := _row(revision))
        session.flush()
    known = unit_facts.revision_record(session.execute(unit_facts.REVISIONS.where(*same_name)).one())
    if dump((known.sequences, known.max_attempts)) != dump((revision.sequences, revision.max_attempts)):
        raise InputError(
            f"{revision.title} is approved here with other tests than in the archive. "
            "Import the archive into another database."
        )
    return row.id


def _require_fit(session: Session, run: RunRow, revision: Revision) -> None:
    try:
        admission.require_approved_run(load_run(session, run.id), revision)
        others = unit_facts.measurements_of(session, run.dut, simulated=run.simulated)
        admission.require_part_number(session, others, revision)
    except InputError as error:
        raise InputError(
            f"The lot {run.lot} cannot be given a part number, because of its run {run.id}. {error}"
        ) from None
