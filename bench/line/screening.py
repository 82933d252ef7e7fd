"""The production loop: serial number, connect, sweep, verdict."""

from collections.abc import Iterable, Iterator

from bench.errors import BenchFault, InputError, RunInterrupted
from bench.line.retests import retest_entries, tell_what_remains
from bench.line.sitting import Sitting
from bench.line.verification import due_check_part, verify
from bench.live.claim import RunInUse
from bench.live.events import LotOpened
from bench.live.new_run import RunRequest
from bench.live.session import Session
from bench.records.journal import SEQUENCE_CHANGED, open_suspicions
from bench.records.result import Result
from bench.records.run import Run
from bench.store.admission import NotAdmitted
from bench.store.search import RunFilter
from bench.verdict.anchoring import is_anchored
from sequences.engine import Skipped
from sequences.model import Sequence
from sequences.operator import PAUSE, Choice, Notice, Paused, Prompt, ask
from sequences.serials import clean_serial

#: So many bench errors in a row mean that the bench itself is at fault, and stop the line.
MAX_ERRORS_IN_A_ROW = 5

_STOP = (Choice(PAUSE.key, "Stop for now"),)


class Screening:
    def __init__(self, session: Session, lot: str, reference: str | None, reason: str | None = None) -> None:
        """`reason` is that of every retest."""
        self._session, self._lot, self._reference, self._reason = session, lot, reference, reason
        self._search, self._ui = session.store.search, session.ui
        self._sitting = Sitting(session)
        self._checked = False
        #: Ctrl-C has ended the sitting, so nothing more is asked.
        self._broken_off = False

    def run(self, serials: Iterable[str] | None, *, retest: bool) -> None:
        """Test the listed feeds that have no verdict yet, or else whatever is scanned until input ends."""
        self._search.require_kind(self._lot, simulated=self._session.simulated)
        self._session.reference(self._reference)
        self._announce()
        self._confirm_reference()
        try:
            if serials is None:
                self._test_each(self._scanned())
            else:
                self._test_list(list(serials), retest=retest)
        except RunInterrupted as stop:
            # A list can be stopped only at the next feed's prompt, with that feed not yet swept.
            if stop.paused and not isinstance(stop.__cause__, KeyboardInterrupt) and not _swept(stop.result):
                self._sitting.close()
            raise
        finally:
            self._sitting.warn_of_the_unfollowed()

    def _test_list(self, serials: list[str], *, retest: bool) -> None:
        tested = self._test_each(self._listed(serials, retest))
        # A feed may have been put in doubt by a later one.
        again = [
            run.dut
            for run in self._search.runs(RunFilter(lot=self._lot, status="suspect"))
            if run.id in tested
        ]
        if again:
            self._ui.tell(
                Notice(f"These feeds have been put in doubt, and are tested again: {', '.join(again[::-1])}.")
            )
            self._test_each(again[::-1])

    def _test_each(self, serials: Iterable[str]) -> set[int | None]:
        """Returns the ids of the runs that came to a verdict."""
        errors, judged = 0, set()
        for serial in serials:
            self._verify_if_due()
            try:
                result = self._test(serial)
            except NotAdmitted as refusal:
                self._ui.tell(Notice(f"Not tested. {refusal}", "error"))
            except (Skipped, RunInUse):
                pass
            else:
                tell_what_remains(self._session, serial, self._lot)
                self._sitting.note(result, self._session.conductor)
                errors = errors + 1 if result.verdict == "error" else 0
                judged |= set() if errors else {result.id}
            if errors >= MAX_ERRORS_IN_A_ROW:
                raise BenchFault(f"{errors} feeds in a row ended in a bench error. Run `feedbench doctor`.")
        if not self._broken_off:
            self._sitting.close()
        return judged

    def _announce(self) -> None:
        self._ui.tell(LotOpened(self._lot, self._session.sequence, self._session.operator))
        parts = self._session.store.parts
        if revision := parts.of_lot(self._lot):
            self._ui.tell(Notice(f"Part number {revision.title}."))
        elif parts.any():
            message = f"The lot {self._lot} has no part number. If it should, stop and open it with one."
            self._ui.tell(Notice(message, "warning"))
        if change := self._change_of_test():
            self._ui.tell(Notice(change, "warning"))
        elif not self._search.latest(RunFilter(lot=self._lot)):
            for known, *_ in self._search.lots():
                if known.casefold() == self._lot.casefold():
                    message = f"{self._lot} is a new lot. If you meant {known}, stop and open that one."
                    self._ui.tell(Notice(message, "warning"))

    def _change_of_test(self) -> str | None:
        lots, sequence = self._session.store.lots, self._session.sequence
        last = lots.last_screened_with(self._lot, self._reference) or lots.last_judged_with(self._lot)
        if last is None or _same_test(last, sequence) or self._session.store.parts.of_lot(self._lot):
            return None
        before, after = ([limit.label for limit in each.limits] for each in (last, sequence))
        changes: dict[str, list[str]] = {
            "No longer judged": [label for label in before if label not in after],
            "Newly judged": [label for label in after if label not in before],
            "Decision rule": [sequence.decision_rule] if last.decision_rule != sequence.decision_rule else [],
        }
        details = "".join(f" {what}: {'; '.join(labels)}." for what, labels in changes.items() if labels)
        edited = "another version of it" if last.name == sequence.name else f"'{sequence.name}'"
        return f"The lot {self._lot} was last tested with '{last.name}', and goes on with {edited}.{details}"

    def _confirm_reference(self) -> None:
        if self._reference is None:
            return
        message = "Scan or type the serial number of the reference that is mounted on the bench."
        while True:
            answer = ask(self._ui, Prompt("reference", message, _STOP, self._reference))
            try:
                mounted = clean_serial(answer)
            except InputError:
                continue
            if mounted == self._reference:
                return
            wrong = f"That is {mounted}, but this lot is screened against {self._reference}. Mount that one."
            self._ui.tell(Notice(wrong, "error"))

    def _listed(self, serials: Iterable[str], retest: bool) -> Iterator[str]:
        done = 0
        for serial in map(self._as_tested, serials):
            if not retest and self._verdict(serial):
                done += 1
            else:
                yield serial
        if done:
            self._ui.tell(Notice(f"Listed feeds that already had a verdict and were passed over: {done}."))

    def _scanned(self) -> Iterator[str]:
        if stopped := self._search.latest(self._unfinished(None)):
            self._ui.tell(Notice(f"The lot stopped at {stopped.dut}, and goes on with it."))
            yield stopped.dut
        while True:
            self._verify_if_due()
            try:
                answer = ask(self._ui, Prompt("serial", "Scan or type the next serial number.", _STOP, None))
            except (Paused, KeyboardInterrupt) as stop:
                self._broken_off = isinstance(stop, KeyboardInterrupt)
                return
            if not answer.strip():
                continue
            try:
                serial = clean_serial(answer, self._session.sequence.serial_pattern)
                if serial == self._reference:
                    raise InputError(f"{serial} is the reference. Scan the feed.")
            except InputError as error:
                self._ui.tell(Notice(str(error), "error"))
                continue
            serial = self._as_tested(serial)
            if verdict := self._verdict(serial):
                self._ui.tell(
                    Notice(f"{serial} already has the verdict {verdict}. This is a retest.", "warning")
                )
            yield serial

    def _as_tested(self, serial: str) -> str:
        """Caps Lock would otherwise make a new unit of a feed that has failed."""
        tested = self._search.spelled_otherwise(serial, simulated=self._session.simulated)
        if tested is None:
            return serial
        message = (
            f"{serial} differs only in case from {tested}, which has been tested. Type {tested} if it is "
            f"that feed, or {serial} again if it is another."
        )
        choices = (Choice("same", f"It is {tested}"), *_STOP)
        prompt = Prompt("serial", message, choices, serial)
        # A bare Enter comes by habit, and says nothing. A script that has no more to say must still go on.
        answer = next(filter(None, (ask(self._ui, prompt).strip() for _ in range(3))), serial)
        return tested if answer in (tested, "same") else serial

    def _verdict(self, serial: str) -> str | None:
        """Its verdict in this lot, if it has had this test and needs no other; `done` with no limits."""
        store = self._session.store
        unit = next(iter(store.lots.units(self._lot, serial)), None)
        if unit is None:
            return None
        # With several approved tests, it may be another one that is due.
        due = [name for name, run_id in (unit.tests or {}).items() if run_id is None]
        if self._session.sequence.name in due or (unit.due and not due):
            return None
        # By serial number alone, which is the one index that stays quick however large the lot.
        for run in self._search.runs(RunFilter(dut=serial)):
            concluded = run.status == "complete" and run.verdict != "error" and run.purpose == "measurement"
            if (
                concluded
                and run.lot == self._lot
                and _same_test(store.runs.sequence(run.id), self._session.sequence)
            ):
                lacking = run.verdict == "pass" and not self._session.settings.line.certify_unanchored
                if lacking and not is_anchored(Result.of(store.runs.load(run.id))):
                    return None
                return (run.verdict if unit.tests else unit.verdict) or "done"
        return None

    def _unfinished(self, serial: str | None) -> RunFilter:
        station = self._session.settings.station
        return RunFilter(
            serial, self._reference, self._lot, status="unfinished", purpose="measurement", station=station
        )

    def _test(self, serial: str) -> Result:
        if stopped := self._search.latest(self._unfinished(serial)):
            stored_run = self._session.store.runs.load(stopped.id)
            run, reference = stored_run.run, self._session.reference(self._reference)
            if open_suspicions(stored_run.journal):
                self._session.give_up(run.id, "Given up, because what it rests on is in doubt.")
            elif (run.sequence, run.provenance.against) != (
                self._session.sequence,
                reference and reference.against,
            ):
                self._session.give_up(
                    run.id, "Given up, because the sequence or the characterisation changed."
                )
            elif not self._session.can_go_on_with(run):
                self._session.give_up(run.id, "Given up, because the calibration changed.")
            elif refusal := _refusal(self._session, run):
                self._session.give_up(run.id, f"Given up. {refusal}")
            else:
                return self._session.resume(run, self._sitting.options)
        change = self._change_of_test()
        reason = self._reason if self._reason and self._tested_before(serial) else None
        entries = retest_entries(self._session, serial, self._lot, reason)
        entries += ((SEQUENCE_CHANGED, change),) if change else ()
        return self._session.measure(
            RunRequest(serial, self._reference, lot=self._lot, entries=entries), self._sitting.options
        )

    def _tested_before(self, serial: str) -> bool:
        runs = self._search.runs(RunFilter(dut=serial))
        return any(run.verdict and run.sequence_name == self._session.sequence.name for run in runs)

    def _verify_if_due(self) -> None:
        starting, self._checked = not self._checked, True
        check_part = self._reference and due_check_part(self._session, self._reference, starting=starting)
        if not (self._reference and check_part):
            return
        self._ui.tell(Notice(f"The bench is due for a check with {check_part}."))
        verification = verify(self._session, self._reference, check_part, baseline=False, lot=self._lot)
        if not verification.good:
            raise BenchFault(verification.failure)


def _refusal(session: Session, run: Run) -> NotAdmitted | None:
    try:
        session.store.runs.require_admitted(run)
    except NotAdmitted as refusal:
        return refusal
    return None


def _same_test(one: Sequence, other: Sequence) -> bool:
    return (one.name, one.limits, one.decision_rule) == (other.name, other.limits, other.decision_rule)


def _swept(result: Result | None) -> bool:
    return result is not None and bool(result.measurement.sweeps)
