"""The production loop: serial number, connect, sweep, verdict."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from bench.errors import BenchFault, InputError
from bench.line.verification import due_check_part, verify
from bench.live.claim import RunInUse
from bench.live.session import RunOptions, RunRequest, Session
from bench.records.result import Result
from bench.store.search import RunFilter
from sequences.engine import Skipped
from sequences.operator import PAUSE, Choice, Notice, Paused, Prompt, ask
from sequences.serials import clean_serial

#: So many bench errors in a row are no chance, and stop the line.
MAX_ERRORS_IN_A_ROW = 5

_STOP = (Choice(PAUSE.key, "Stop for now"),)
_ON_LINE = RunOptions(on_line=True)


class Screening:
    def __init__(self, session: Session, lot: str, reference: str | None) -> None:
        self._session, self._lot, self._reference = session, lot, reference
        self._search, self._ui = session.store.search, session.ui
        self._checked = False

    def run(self, serials: Iterable[str] | None, *, retest: bool) -> None:
        """Test the listed feeds that have no verdict yet, or else whatever is scanned until input ends."""
        self._search.require_kind(self._lot, simulated=self._session.simulated)
        self._session.reference(self._reference)
        self._confirm_reference()
        errors = 0
        for serial in self._scanned() if serials is None else self._listed(serials, retest):
            self._verify_if_due()
            with suppress(Skipped, RunInUse):
                errors = errors + 1 if self._test(serial).verdict == "error" else 0
            if errors >= MAX_ERRORS_IN_A_ROW:
                raise BenchFault(f"{errors} feeds in a row ended in a bench error. Run `feedbench doctor`.")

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
        for serial in serials:
            if not retest and self._verdict(serial):
                done += 1
            else:
                yield serial
        if done:
            self._ui.tell(Notice(f"{done} of the listed feeds already had a verdict, and were passed over."))

    def _scanned(self) -> Iterator[str]:
        if stopped := self._search.latest(self._unfinished(None)):
            self._ui.tell(Notice(f"The lot stopped at {stopped.dut}, and goes on with it."))
            yield stopped.dut
        while True:
            self._verify_if_due()
            try:
                answer = ask(self._ui, Prompt("serial", "Scan or type the next serial number.", _STOP, None))
            except (Paused, KeyboardInterrupt):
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
            if verdict := self._verdict(serial):
                self._ui.tell(
                    Notice(f"{serial} already has the verdict {verdict}. This is a retest.", "warning")
                )
            yield serial

    def _verdict(self, serial: str) -> str | None:
        """The feed's latest verdict in this lot under this sequence; `done` if that has no limits."""
        # By serial number alone, which is the one index that stays quick however large the lot.
        for run in self._search.runs(RunFilter(dut=serial)):
            if (run.lot, run.sequence_name, run.purpose) != (
                self._lot,
                self._session.sequence.name,
                "measurement",
            ):
                continue
            if run.status == "suspect":
                return None
            if run.status == "complete" and run.verdict != "error":
                return run.verdict or "done"
        return None

    def _unfinished(self, serial: str | None) -> RunFilter:
        station = self._session.settings.station
        return RunFilter(
            serial, self._reference, self._lot, status="unfinished", purpose="measurement", station=station
        )

    def _test(self, serial: str) -> Result:
        if stopped := self._search.latest(self._unfinished(serial)):
            run = self._session.store.runs.load(stopped.id).run
            reference = self._session.reference(self._reference)
            same_reference = run.provenance.against == (reference and reference.against)
            if run.sequence == self._session.sequence and same_reference:
                return self._session.resume(run, _ON_LINE)
            self._session.void(run.id, "the sequence or the characterisation changed before it was finished.")
        return self._session.measure(RunRequest(serial, self._reference, lot=self._lot), _ON_LINE)

    def _verify_if_due(self) -> None:
        starting, self._checked = not self._checked, True
        check_part = self._reference and due_check_part(self._session, self._reference, starting=starting)
        if not (self._reference and check_part):
            return
        self._ui.tell(Notice(f"The bench is due for a check with {check_part}."))
        verification = verify(self._session, self._reference, check_part, baseline=False, lot=self._lot)
        if not verification.good:
            raise BenchFault(verification.failure)
