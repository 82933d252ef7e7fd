"""A unit's turn at the bench: whether it may take the test, why if it is a retest, and what remains."""

from bench import naming
from bench.errors import InputError
from bench.live.session import Session
from bench.records.journal import RETEST
from bench.store.admission import Application, ReasonNeeded
from sequences.operator import PAUSE, Choice, Notice, Prompt, ask

_LEAVE = Choice("skip", "Do not test it again")
_TRIES = 3


def retest_entries(
    session: Session, dut: str, lot: str | None, reason: str | None
) -> tuple[tuple[str, str], ...]:
    """What the run's journal begins with. Raises NotAdmitted if the unit may not take the test."""
    application = Application(
        dut=dut,
        lot=lot,
        simulated=session.simulated,
        test_name=session.sequence.name,
        has_reason=bool(reason),
    )
    try:
        session.store.parts.admit(application)
    except ReasonNeeded as retest:
        if (reason := _asked(session, retest.situation)) is None:
            raise
    return ((RETEST, f"Retest: {reason}"),) if reason else ()


def _asked(session: Session, situation: str) -> str | None:
    message = f"{situation} Type why it is tested again."
    prompt = Prompt("reason", message, (_LEAVE, PAUSE), _LEAVE.key)
    for _ in range(_TRIES):
        if (answer := ask(session.ui, prompt)) == _LEAVE.key:
            break
        try:
            return stated_reason(answer)
        except InputError as error:
            session.ui.tell(Notice(str(error), "error"))
    return None


def stated_reason(text: str) -> str:
    """A scanner, or a key pressed by habit, gives no reason."""
    reason = naming.note(text, "reason") or ""
    scanned = " " not in reason and any(map(str.isdigit, reason))
    if scanned or (reason.isascii() and sum(map(str.isalpha, reason)) < 4):
        raise InputError(f"{reason[:40]!r} does not say why. Give a few words, such as: flange cleaned.")
    return reason


def tell_what_remains(session: Session, dut: str, lot: str | None) -> None:
    """One test's PASS is not yet the unit's, where its part number asks for several."""
    for unit in session.store.lots.units(lot, dut) if lot else ():
        others = (name for name, run_id in (unit.tests or {}).items() if run_id is None)
        if due := [name for name in others if name != session.sequence.name]:
            session.ui.tell(Notice(f"{dut} has not passed yet. It still needs: {'; '.join(due)}.", "warning"))
