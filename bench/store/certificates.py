"""The register of certificates: each issue, what it replaces, and its recall. Nothing is ever deleted."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import fields, replace
from datetime import datetime

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session, aliased

from bench.errors import InputError
from bench.records.certificate import Background, Certificate, NoCertificate
from bench.records.run import now
from bench.records.serialisation import dump, load
from bench.store import facts
from bench.store.certificate_facts import LONGEST_STEP, background_of, present_facts
from bench.store.changes import ChangeKind, add_change
from bench.store.database import Database
from bench.store.models import LARGEST_ID, CertificateRow, RunRow
from bench.verdict.recall import recall_reason
from bench.verdict.reissue import next_issue

_COLUMNS = {each.name for each in fields(Certificate)} & set(CertificateRow.__table__.columns.keys())
_LATER = aliased(CertificateRow)
_WITH_SUCCESSOR = select(
    CertificateRow,
    select(_LATER.number)
    .where(_LATER.replaces == CertificateRow.number)
    .order_by(_LATER.id)
    .limit(1)
    .scalar_subquery(),
)


class Certificates:
    def __init__(self, database: Database) -> None:
        self._database = database

    def issue(self, draft: Certificate, *, signed_only: bool = False) -> Certificate:
        """An earlier issue that answers this request, or else the draft, recorded. Raises NoCertificate."""
        # Most requests are downloads, which need no turn at writing.
        with self._database.reading() as session:
            if (answer := _answer(session, draft, signed_only)).number != draft.number:
                return answer
        with self._database.writing() as session:
            if (answer := _answer(session, draft, signed_only)).number == draft.number:
                _add(session, answer)
            return answer

    def background(self, run_id: int) -> Background:
        with self._database.reading() as session:
            return background_of(session, session.get_one(RunRow, run_id))

    def find(
        self,
        *,
        lot: str | None = None,
        dut: str | None = None,
        run_id: int | None = None,
        recalled: bool | None = None,
    ) -> list[Certificate]:
        """Oldest first."""
        wanted = {"lot": lot, "dut": dut, "run_id": run_id and max(0, min(run_id, LARGEST_ID))}
        conditions = [getattr(CertificateRow, key) == v for key, v in wanted.items() if v is not None]
        if recalled is not None:
            conditions.append(CertificateRow.recalled_at.is_not(None) == recalled)
        with self._database.reading() as session:
            return _read(session, *conditions)

    def get(self, number: str) -> Certificate:
        with self._database.reading() as session:
            if found := _read(session, CertificateRow.number == number.strip().upper()):
                return found[0]
        raise InputError(f"There is no certificate {number!r}. `feedbench certificates` lists them.")

    def recalled_since(self, moment: datetime) -> list[Certificate]:
        """By when this database learnt of the recall, which an archive may bring long after it."""
        with self._database.reading() as session:
            return _read(session, CertificateRow.recall_noted_at >= moment)

    def doubt(self, certificate: Certificate) -> str | None:
        """Why it cannot be relied on at this moment, even if its recall still awaits the end of a test."""
        with self._database.reading() as session:
            return recall_reason(certificate, present_facts(session, certificate, patient=False))

    def review_stopped(self, dut: str | None = None) -> None:
        """Recall what awaited a test that has stopped short: this unit's, or any that ended in a crash."""
        crashed = select(RunRow.dut).where(
            RunRow.status == "unfinished", RunRow.last_swept_at <= now() - LONGEST_STEP
        )
        units = CertificateRow.dut == dut if dut else CertificateRow.dut.in_(crashed)
        with self._database.reading() as session:
            serials = {each.dut for each, _ in _due_for_recall(session, units, patient=not dut)}
        if serials:
            with self._database.writing() as session:
                review_certificates(session, serials, patient=not dut)

    def of_run(self, run_id: int) -> list[Certificate]:
        return self.find(run_id=run_id)

    def merge(self, run_id: int, certificates: Iterable[Certificate]) -> None:
        """Take in another database's issues on this run. A recall travels, and is never undone.

        They are reviewed at once, so the archive's runs, part numbers and decisions must come in first.
        """
        if not (certificates := list(certificates)):
            return
        with self._database.writing() as session:
            run = session.get_one(RunRow, run_id)
            for copy in certificates:
                known = next(iter(_read(session, CertificateRow.number == copy.number)), None)
                same_run = (copy.run_uid, copy.dut, copy.simulated) == (run.uid, run.dut, run.simulated)
                if not same_run or (known and known.run_id != run_id):
                    raise InputError(f"Certificate {copy.number} in the archive belongs to another run.")
                if known is None:
                    known = replace(copy, run_id=run_id, recalled_at=None, recall_reason=None)
                    _add(session, known)
                if copy.recalled_at and not known.recalled:
                    _recall(session, known, copy.recall_reason or "No reason is on record.", copy.recalled_at)
            review_certificates(session, [run.dut], patient=False)


def review_certificates(session: Session, serials: Collection[str], *, patient: bool = True) -> None:
    """Recall whatever no longer stands. It follows the units' standings, in the same transaction."""
    for batch in facts.batches(serials):
        for certificate, reason in _due_for_recall(session, CertificateRow.dut.in_(batch), patient=patient):
            _recall(session, certificate, reason, now())


def _due_for_recall(
    session: Session, units: ColumnElement[bool], *, patient: bool
) -> Iterator[tuple[Certificate, str]]:
    """An issue that has been replaced is recalled too, since somebody may still hold it."""
    for certificate in _read(session, units, CertificateRow.recalled_at.is_(None)):
        if reason := recall_reason(certificate, present_facts(session, certificate, patient=patient)):
            yield certificate, reason


def _answer(session: Session, draft: Certificate, signed_only: bool) -> Certificate:
    if reason := recall_reason(draft, present_facts(session, draft, patient=False)):
        raise NoCertificate(f"Run {draft.run_id} has no certificate. {reason}")
    earlier = _read(session, CertificateRow.dut == draft.dut, CertificateRow.simulated == draft.simulated)
    answer = next_issue(draft, earlier)
    if signed_only and answer.signer is None:
        raise NoCertificate(
            f"Run {draft.run_id} has no signed certificate, and certificates.require_signature is on. "
            "Have an engineer sign it, in the console or with --signer."
        )
    return answer


def _read(session: Session, *conditions: ColumnElement[bool]) -> list[Certificate]:
    query = _WITH_SUCCESSOR.where(*conditions)
    return [
        load(Certificate, row.details | {name: getattr(row, name) for name in _COLUMNS} | {"replaced_by": by})
        for row, by in session.execute(query.order_by(CertificateRow.issued_at, CertificateRow.id))
    ]


def _add(session: Session, certificate: Certificate) -> None:
    details = {name: v for name, v in dump(certificate).items() if name not in (*_COLUMNS, "replaced_by")}
    session.add(CertificateRow(**{name: getattr(certificate, name) for name in _COLUMNS}, details=details))
    _tell(session, "certificate", certificate, certificate.amendment)


def _recall(session: Session, certificate: Certificate, reason: str, recalled_at: datetime) -> None:
    row = session.scalars(select(CertificateRow).where(CertificateRow.number == certificate.number)).one()
    row.recalled_at, row.recall_noted_at, row.recall_reason = recalled_at, now(), reason
    _tell(session, "recall", certificate, reason)


def _tell(session: Session, kind: ChangeKind, certificate: Certificate, reason: str | None) -> None:
    add_change(
        session,
        kind,
        dut=certificate.dut,
        lot=certificate.lot,
        run_id=certificate.run_id,
        simulated=certificate.simulated,
        details={
            "certificate": certificate.number,
            "reason": reason,
            "replaces": certificate.replaces,
            "verdict": certificate.verdict,
            "signer": certificate.signer,
            "customer": certificate.customer,
        },
    )
