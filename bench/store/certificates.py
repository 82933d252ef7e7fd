"""The register of certificates: each issue, what it replaces, and its recall. Nothing is ever deleted."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.certificate import Background, Certificate, NoCertificate
from bench.records.facts import RunFacts
from bench.records.run import now
from bench.records.serialisation import dump, load
from bench.store.certificate_facts import LONGEST_STEP, background_of, present_facts
from bench.store.changes import ChangeKind, add_changes, change
from bench.store.database import Database
from bench.store.models import LARGEST_ID, CertificateDetailRow, CertificateRow, RunRow
from bench.store.statements import add_row, add_rows, among, batches, change_rows, rows, rows_among
from bench.verdict.recall import reason_for_any_paper, recall_reason
from bench.verdict.reissue import next_issue


class _Issue(NamedTuple):
    """As much of a certificate as a factory system is told."""

    number: str
    run_id: int
    dut: str
    lot: str | None
    simulated: bool
    verdict: str | None
    signer: str | None
    replaces: str | None
    customer: str | None


_COLUMNS = {each.name for each in fields(Certificate)} & set(CertificateRow.__table__.columns.keys())
_LATER = CertificateRow.__table__.alias("later").c
_SUCCESSOR = (
    select(_LATER.number).where(_LATER.replaces == CertificateRow.number).order_by(_LATER.id).limit(1)
)
_WHOLE = (
    select(CertificateRow, CertificateDetailRow.details, _SUCCESSOR.scalar_subquery().label("replaced_by"))
    .join_from(CertificateRow, CertificateDetailRow)
    .order_by(CertificateRow.issued_at, CertificateRow.id)
)
#: An issue that has been replaced is recalled too, since somebody may still hold it.
_NOT_RECALLED = (
    select(*(getattr(CertificateRow, name) for name in _Issue._fields))
    .where(among(CertificateRow.dut), CertificateRow.recalled_at.is_(None))
    .order_by(CertificateRow.issued_at, CertificateRow.id)
)
_WITH_NUMBERS = _WHOLE.where(among(CertificateRow.number))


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
            return recall_reason(certificate, present_facts(session, [certificate], patient=False)[0])

    def review_stopped(self, dut: str | None = None) -> None:
        """Recall what awaited a test that has stopped short: this unit's, or any that ended in a crash."""
        crashed = select(RunRow.dut).where(
            RunRow.status == "unfinished", RunRow.last_swept_at <= now() - LONGEST_STEP
        )
        with self._database.reading() as session:
            units = [dut] if dut else set(session.scalars(crashed))
            due = (_due_for_recall(session, batch, {}, patient=not dut) for batch in batches(units))
            serials = {each.dut for batch in due for each, _ in batch}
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
                    _recall(
                        session, [(known, copy.recall_reason or "No reason is on record.")], copy.recalled_at
                    )
            review_certificates(session, [run.dut], patient=False)


def review_certificates(
    session: Session,
    serials: Collection[str],
    *,
    patient: bool = True,
    known: Mapping[int, RunFacts] | None = None,
) -> None:
    """Recall whatever no longer stands. It follows the units' standings, in the same transaction.

    `known` are runs that the caller has at hand, by id, as they are stored now.
    """
    due = (_due_for_recall(session, batch, known or {}, patient=patient) for batch in batches(serials))
    _recall(session, [each for batch in due for each in batch], now())


def _due_for_recall(
    session: Session, serials: list[str], known: Mapping[int, RunFacts], *, patient: bool
) -> list[tuple[_Issue, str]]:
    """Each with the reason. A paper is read in full only if the reason may depend on what it says."""
    issues = list(map(_Issue._make, rows_among(session, _NOT_RECALLED, serials)))
    reasons = {
        issue.number: reason
        for issue in issues
        if (run := known.get(issue.run_id)) and (reason := reason_for_any_paper(run.status, run.journal))
    }
    if others := [issue.number for issue in issues if issue.number not in reasons]:
        papers = list(map(_record, rows_among(session, _WITH_NUMBERS, others)))
        pairs = zip(papers, present_facts(session, papers, patient=patient), strict=True)
        reasons |= {paper.number: reason for paper, facts in pairs if (reason := recall_reason(paper, facts))}
    return [(issue, reasons[issue.number]) for issue in issues if issue.number in reasons]


def _answer(session: Session, draft: Certificate, signed_only: bool) -> Certificate:
    if reason := recall_reason(draft, present_facts(session, [draft], patient=False)[0]):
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
    return list(map(_record, rows(session, _WHOLE.where(*conditions))))


def _record(row: Any) -> Certificate:
    columns = {name: getattr(row, name) for name in (*_COLUMNS, "replaced_by")}
    certificate: Certificate = load(Certificate, row.details | columns)
    return certificate


def _add(session: Session, certificate: Certificate) -> None:
    details = {name: v for name, v in dump(certificate).items() if name not in (*_COLUMNS, "replaced_by")}
    row = {name: getattr(certificate, name) for name in (*_COLUMNS, "customer")}
    own = {"certificate_id": add_row(session, CertificateRow, row)}
    add_rows(session, CertificateDetailRow, [{**own, "details": details}])
    add_changes(session, [_news("certificate", certificate, certificate.amendment)])


def _recall(
    session: Session, recalls: Sequence[tuple[Certificate | _Issue, str]], recalled_at: datetime
) -> None:
    times = {"recalled_at": recalled_at, "recall_noted_at": now()}
    changes = [(paper.number, {**times, "recall_reason": reason}) for paper, reason in recalls]
    change_rows(session, CertificateRow.number, changes)
    add_changes(session, [_news("recall", paper, reason) for paper, reason in recalls])


def _news(kind: ChangeKind, certificate: Certificate | _Issue, reason: str | None) -> dict[str, object]:
    return change(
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
