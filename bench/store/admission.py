"""Whether a lot takes this test of this unit. It is asked in the transaction that begins the run."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.journal import RETEST
from bench.records.parts import Revision
from bench.records.run import Run, StoredRun, SweepRecord
from bench.records.serialisation import dump
from bench.store import facts, unit_facts
from bench.store.facts import RunState
from bench.store.models import DecisionRow, LotRow, RunRow, SweepRow
from bench.store.statements import given
from bench.verdict.approved_tests import attempt_verdict, attempts_at
from bench.verdict.dispositions import changed_since, described, latest
from sequences.model import Sequence

#: So many times further apart than an approved test's may the points of imported files be.
_MOST_COARSER = 2.05
_ANY_RUN = select(RunRow.id).where(*given(RunRow.lot)).limit(1)
_GUARDED_LOTS = select(LotRow.lot).union(select(DecisionRow.lot).where(DecisionRow.kind == "closed"))


class AlreadyStored(InputError):
    """Another run has these sweeps."""


class NotAdmitted(InputError):
    """This unit may not be tested now. Other units of the lot may."""


class ReasonNeeded(NotAdmitted):
    """The unit has had this test, and takes it again only for a stated reason."""

    def __init__(self, situation: str) -> None:
        super().__init__(f"{situation} A retest needs a reason (--reason).")
        self.situation = situation


@dataclass(frozen=True, kw_only=True)
class Application:
    """A test that a unit is about to take."""

    dut: str
    lot: str | None
    simulated: bool
    test_name: str
    has_reason: bool
    #: The id of the paused run that is to go on. It is not an attempt before itself.
    resuming: int | None = None
    #: It has been measured, and speaks against the unit. So it needs no attempt, reason or open lot.
    evidence: bool = False


def admit_run(session: Session, stored_run: StoredRun, *, evidence: bool = False) -> None:
    run = stored_run.run
    if run.purpose != "measurement":
        return
    if run.lot and (revision := unit_facts.revisions_of(session, [run.lot]).get(run.lot)):
        require_approved_run(stored_run, revision)
    if run.lot:
        require_no_twin(session, run.lot)
    application = Application(
        dut=run.dut,
        lot=run.lot,
        simulated=run.simulated,
        test_name=stored_run.test_name,
        has_reason=any(entry.kind == RETEST for entry in stored_run.journal),
        evidence=evidence,
    )
    admit(session, application)


def admit_again(session: Session, run: Run) -> None:
    """Since the run began, its unit may have been reworked, scrapped, or tested at another station."""
    if run.purpose != "measurement":
        return
    if run.lot and (revision := unit_facts.revisions_of(session, [run.lot]).get(run.lot)):
        require_approved_run(StoredRun(run), revision)
    rework = latest(unit_facts.decisions_about_unit(session, run.dut, simulated=run.simulated), "reworked")
    if rework and run.sweeps and rework.at > run.started_at:
        raise NotAdmitted(f"{run.dut} was {described(rework)}, after run {run.id} began. Begin a new run.")
    application = Application(
        dut=run.dut,
        lot=run.lot,
        simulated=run.simulated,
        test_name=run.sequence_name,
        has_reason=any(entry.kind == RETEST for entry in facts.journals(session, [run.id]).get(run.id, ())),
        resuming=run.id,
    )
    try:
        admit(session, application)
    except ReasonNeeded as retest:
        raise NotAdmitted(f"{retest.situation} Run {run.id} cannot go on. Begin a retest instead.") from None


def admit(session: Session, application: Application) -> None:
    dut, lot, simulated = application.dut, application.lot, application.simulated
    # No unit joins a closed lot, whatever its result.
    if not (application.evidence and _is_of_the_lot(session, application)):
        require_open(session, lot)
    revision = unit_facts.revisions_of(session, [lot]).get(lot or "")
    decisions = unit_facts.decisions_about_unit(session, dut, simulated=simulated)
    if scrapping := latest(decisions, "scrapped"):
        raise NotAdmitted(f"{dut} was {described(scrapping)}, and is not tested again. Check its label.")
    _require_its_own_spelling(session, application, strictly=revision is not None)
    if revision is None:
        return
    rows = unit_facts.measurements_of(session, dut, simulated=simulated)
    require_part_number(session, rows, revision)
    if application.evidence:
        return
    titles = {
        name: each.title for name, each in unit_facts.revisions_of(session, {r.lot for r in rows}).items()
    }
    # A test with the lot left out by mistake is an attempt too, if it did not pass.
    all_rows = rows
    rows = [r for r in rows if (titles[r.lot] == revision.title if r.lot in titles else r.verdict != "pass")]
    runs = facts.run_facts(session, [row for row in rows if row.id != application.resuming]).values()
    attempts = attempts_at(application.test_name, runs, latest(decisions, "reworked"))
    last = next((row for row in rows if attempts and row.id == attempts[-1].id), None)
    # A pass that is on hold must be repeated, through no wish of the operator's.
    if last is None or (last.verdict == "pass" and last.withheld):
        return
    count = "once" if len(attempts) == 1 else f"{len(attempts)} times"
    situation = f"{dut} has had the test '{application.test_name}' {count}, last in run {last.id}"
    # A part that has changed since cannot be accepted by concession without one more attempt.
    if len(attempts) >= revision.max_attempts and not changed_since(
        attempts[-1], facts.run_facts(session, all_rows).values(), latest(decisions, "reworked")
    ):
        raise NotAdmitted(
            f"{situation}, and {revision.title} allows no more. "
            "An engineer can mark it reworked, scrapped or accepted by concession."
        )
    if not application.has_reason:
        verdict = attempt_verdict(attempts[-1])
        raise ReasonNeeded(f"{situation} ({verdict}), of the {revision.max_attempts} that are allowed.")


def _is_of_the_lot(session: Session, application: Application) -> bool:
    rows = unit_facts.measurements_of(session, application.dut, simulated=application.simulated)
    return any(row.lot == application.lot and row.status != "void" for row in rows)


def require_new_sweeps(session: Session, sweeps: Iterable[SweepRecord]) -> None:
    """A real sweep is that of one part, so no run may have any of them, unless it is void."""
    holders = select(SweepRow.run_id).where(SweepRow.checksum.in_([sweep.checksum for sweep in sweeps]))
    query = select(RunRow.id, RunRow.dut).where(RunRow.id.in_(holders), RunRow.status != "void").limit(1)
    if holder := session.execute(query).first():
        raise AlreadyStored(
            f"These sweeps are already stored, as run {holder.id} ({holder.dut}). Void that first."
        )


def _require_its_own_spelling(session: Session, application: Application, *, strictly: bool) -> None:
    """Caps Lock must not make a new unit of one that has been scrapped, or has used up its attempts."""
    dut, simulated = application.dut, application.simulated
    runs = unit_facts.swept_in_any_case(session, dut, simulated=simulated)
    tested = [run.dut for run in runs if run.status != "void"]
    for other in dict.fromkeys(tested) if dut not in tested else ():
        scrapping = latest(unit_facts.decisions_about_unit(session, other, simulated=simulated), "scrapped")
        if scrapping or strictly:
            fate = described(scrapping) if scrapping else "tested before"
            raise NotAdmitted(f"{dut} differs only in case from {other}, which was {fate}. Check Caps Lock.")


def require_open(session: Session, lot: str | None) -> None:
    if closed := unit_facts.closure_of(session, lot):
        raise InputError(f"The lot {lot} was {described(closed)}. Only an engineer can reopen it.")


def require_no_twin(session: Session, lot: str) -> None:
    """A slip in a lot's name must not get round that lot's part number, or its closing."""
    if session.scalar(_ANY_RUN, {"lot": lot}):
        return
    for other in session.scalars(_GUARDED_LOTS):
        if other != lot and _squeezed(other) == _squeezed(lot):
            raise InputError(
                f"The new lot {lot} differs from the lot {other} only in case or spaces. Write {other}, or "
                "give the new lot a name that cannot be taken for it."
            )


def _squeezed(name: str) -> str:
    return "".join(name.casefold().split())


def require_part_number(session: Session, rows: list[RunState], revision: Revision) -> None:
    """`rows` are one serial number's runs. A void run, or one with no sweep, may be a wrong scan."""
    tested = [row for row in rows if row.status != "void" and row.sweeps]
    for lot, other in unit_facts.revisions_of(session, {row.lot for row in tested}).items():
        if other.part_number != revision.part_number:
            raise NotAdmitted(
                f"{rows[0].dut} is a {other.part_number}, tested in the lot {lot}, and cannot also be a "
                f"{revision.part_number}. Check its label. If the earlier test was a mistake, void it."
            )


def require_approved(sequence: Sequence, revision: Revision, lot: str, *, limits_only: bool = False) -> None:
    approved = revision.test(sequence.name)
    if approved is None:
        names = ", ".join(f"'{name}'" for name in revision.test_names)
        raise InputError(
            f"The lot {lot} is of {revision.title}, which is tested with {names}, and not with "
            f"'{sequence.name}'."
        )
    then, now = dump(approved), dump(sequence)
    if differing := [
        key for key in (("limits", "decision_rule") if limits_only else then) if then[key] != now[key]
    ]:
        raise InputError(
            f"'{sequence.name}' is not as it was approved for {revision.title}: it differs in "
            f"{', '.join(differing)}. Give the approved test by its name, or have a new revision approved."
        )


def require_approved_run(stored_run: StoredRun, revision: Revision) -> None:
    """Files bring their own sweep and steps. They need the approved limits, and enough points."""
    run = stored_run.run
    test, step_hz = revision.test(stored_run.test_name), _step_hz(run.sequence)
    if test and run.provenance.source == "files" and step_hz > _MOST_COARSER * _step_hz(test):
        raise InputError(
            f"These points are {step_hz / 1e6:.3g} MHz apart, and those of the approved test '{test.name}' "
            f"are {_step_hz(test) / 1e6:.3g} MHz apart. Measure again with more points."
        )
    require_approved(
        run.sequence.model_copy(update={"name": stored_run.test_name}),
        revision,
        run.lot or "",
        limits_only=run.provenance.source in ("files", "replay"),
    )


def _step_hz(sequence: Sequence) -> float:
    return (sequence.sweep.stop - sequence.sweep.start) / max(sequence.sweep.points - 1, 1)
