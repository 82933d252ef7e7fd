"""The console's hold on the bench: one thread measures, and any number of requests watch and answer."""

import logging
import threading
import uuid
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field, replace
from queue import Empty, SimpleQueue
from typing import Any, Literal, TypeVar

from fastapi import HTTPException

from bench.console.bookmark import Bookmark
from bench.console.jobs import Job, ResumeJob, ScreenJob
from bench.console.people import Visitor
from bench.console.refusals import refusal
from bench.errors import BAD_INPUT, BENCH_FAULTS, ReferenceChanged
from bench.live.events import Finished, LotOpened, Recorded, Started
from bench.live.shift import AskAgain
from bench.records.result import Result
from bench.records.run import StoredRun
from bench.station import Station
from bench.store.accounts import Account, signed_in_as
from bench.store.states import has_moved_on
from sequences.model import Step
from sequences.operator import PAUSE, Event, Notice, Paused, Prompt, Swept

State = Literal["idle", "working", "waiting"]
_Item = TypeVar("_Item")
# Windows delivers Ctrl-C only between waits.
_WAIT_S = 0.1
_MAX_NOTICES = 20


def _token() -> str:
    return uuid.uuid4().hex


@dataclass(frozen=True)
class BenchSnapshot:
    """The bench at one moment. Once a job has ended, it shows how."""

    state: State = "idle"
    job: Job | None = None
    prompt: Prompt | None = None
    stored_run: StoredRun | None = None
    steps: tuple[Step, ...] = ()
    opened: LotOpened | None = None
    result: Result | None = None
    #: What the station has said since the last answer.
    notices: tuple[Notice, ...] = ()
    fault: HTTPException | None = None
    #: A pause has been asked for, or has ended the job.
    paused: bool = False
    #: New with every change, and with every prompt. Neither repeats after a restart.
    revision: str = field(default_factory=_token)
    prompt_id: str = ""


class BenchIdle(HTTPException):
    def __init__(self, act: str) -> None:
        super().__init__(409, f"The bench is idle, so there is nothing to {act}.")


class BenchWorker:
    """`start`, `answer` and `pause` return a future: the snapshot at the next prompt, or at the job's end."""

    def __init__(self, station: Station, operator: str | None = None) -> None:
        """`operator` is the name that the server was given, for jobs that bring none."""
        self.station, self.operator = station, operator
        self.snapshot = BenchSnapshot()
        self.closing = False
        self._bookmark = Bookmark(station)
        self._lock = threading.Lock()
        self._jobs: SimpleQueue[tuple[Job, Account | None]] = SimpleQueue()
        # None is a change of shift, which leaves the prompt open.
        self._answers: SimpleQueue[str | None] = SimpleQueue()
        self._next: Future[BenchSnapshot] = Future()
        self._prompted = self._gave_way = self._asking_again = False

    @property
    def on_duty(self) -> str | None:
        """Whose name the job in hand goes on under."""
        snapshot = self.snapshot
        return snapshot.job.operator if snapshot.job and snapshot.state != "idle" else None

    @property
    def at_the_bench(self) -> bool:
        return bool(self.snapshot.job and self.snapshot.job.at_the_bench)

    def refreshed(self, snapshot: BenchSnapshot) -> BenchSnapshot:
        """With its result as that stands now. Anybody, in any process, may have voided it since, say."""
        shown = snapshot.result
        if shown is None or shown.stored_run is None:
            return snapshot
        run, analyses = shown.stored_run.run, shown.stored_run.analyses
        if not has_moved_on(self.station.store, run, analyses[-1].uid if analyses else None):
            return snapshot
        present = replace(self.station.result(run.id), remarks=shown.remarks)
        with self._lock:
            latest = self.snapshot is snapshot
            if self.snapshot.result is shown:
                self._show(result=present)
            return self.snapshot if latest else replace(snapshot, result=present)

    def start(self, job: Job, person: Visitor) -> Future[BenchSnapshot]:
        if job.needs_engineer:
            person.require_engineer()
        return self._begin(
            job.model_copy(update={"operator": person.on_record(job.operator)}), person.account
        )

    def _begin(self, job: Job, account: Account | None) -> Future[BenchSnapshot]:
        with self._lock:
            if self.closing:
                raise HTTPException(503, "The server is stopping.")
            if self.snapshot.state != "idle":
                raise HTTPException(
                    409, f"The bench is busy with {subject(self.snapshot)}. Finish or pause it."
                )
            self.snapshot = BenchSnapshot("working", job)
            self._jobs.put((job, account))
            return self._next

    def pick_up(self) -> None:
        """Go on with what the last server left. Like any job, it asks before anything moves."""
        job = self._bookmark.read()
        if isinstance(job, ResumeJob):
            waiting = self.station.unfinished()
            job = job if waiting and waiting.id == job.run_id else None
        if job:
            self._begin(job, None)

    def answer(self, prompt_id: str, answer: str, person: Visitor) -> Future[BenchSnapshot]:
        with self._lock:
            prompt = self.snapshot.prompt
            if prompt is None or prompt_id != self.snapshot.prompt_id:
                raise HTTPException(409, "That prompt is no longer open, so this answer was not used.")
            keys = [choice.key for choice in prompt.choices]
            takes_any = prompt.takes_text or (prompt.optional and prompt.kind == "reseat")
            if not (takes_any or answer in keys or prompt.is_confirmed_by(answer)):
                scan = f"{prompt.wrong_scan} " if prompt.label else ""
                raise HTTPException(422, f"{scan}Answer this prompt with one of: {', '.join(keys)}.")
            if person.account:
                self._hand_to(person.account.name)
            # Stopping at the serial prompt is an orderly end, which may still ask for a closing anchor.
            self._pass_on(answer, pausing=answer == PAUSE.key and prompt.kind != "serial")
            return self._next

    def take_over(self, name: str) -> None:
        """The job in hand goes on under this name. An open prompt stays open, and keeps its id."""
        with self._lock:
            if self.snapshot.state == "idle":
                raise BenchIdle("take over")
            self._hand_to(name)
            if self.snapshot.prompt:
                self._answers.put(None)

    def pause(self) -> Future[BenchSnapshot]:
        """At once if a prompt is open, and otherwise after the step in hand."""
        with self._lock:
            if self.snapshot.state == "idle":
                raise BenchIdle("pause")
            if self.snapshot.prompt:
                self._pass_on(PAUSE.key, pausing=True)
            else:
                self._show(paused=True)
            return self._next

    def work(self) -> None:
        """Carry out jobs on this thread, until `closing` is set."""
        try:
            with suppress(Paused, KeyboardInterrupt):
                while True:
                    job, account = self._take(self._jobs)
                    with signed_in_as(account):
                        self._carry_out(job)
        finally:
            with self._lock:
                self.closing = True
                self._show(state="idle", prompt=None, paused=True)

    def ask(self, prompt: Prompt) -> str:
        if not self._asking_again:
            self._open(prompt)
        answer = self._take(self._answers)
        self._asking_again = answer is None
        if answer is None:
            raise AskAgain
        self._gave_way = answer == PAUSE.key or (self._gave_way and prompt.optional)
        return answer

    def tell(self, event: Event) -> None:
        with self._lock:
            if isinstance(event, Started | Recorded):
                self._show(stored_run=event.stored_run, steps=event.steps, result=None)
            elif isinstance(event, Finished):
                self._show(stored_run=event.result.stored_run, result=event.result)
            elif isinstance(event, LotOpened):
                self._show(opened=event)
            elif isinstance(event, Notice):
                self._show(notices=(*self.snapshot.notices, event)[-_MAX_NOTICES:])
        # A motorised run has no prompt between its angles at which to stop.
        if isinstance(event, Swept) and event.done < event.total and (self.snapshot.paused or self.closing):
            self._gave_way = True
            raise Paused

    def _open(self, prompt: Prompt) -> None:
        with self._lock:
            self._prompted = True
            self._keep_the_place()
            if self.snapshot.paused:
                self._answers.put(PAUSE.key)
            else:
                self._show(state="waiting", prompt=prompt, prompt_id=_token())

    def _hand_to(self, name: str) -> None:
        job = self.snapshot.job
        if job and job.operator != name:
            job = job.model_copy(update={"operator": name})
            self._show(job=job)
            self._keep_the_place()

    def _keep_the_place(self) -> None:
        job, stored_run = self.snapshot.job, self.snapshot.stored_run
        if job and self._prompted:
            self._bookmark.keep(job.sequel(stored_run.run.id if stored_run else None))

    def _carry_out(self, job: Job) -> None:
        self._gave_way = self._asking_again = False
        fault = None
        try:
            job.carry_out(self.station, self)
        except (*BAD_INPUT, *BENCH_FAULTS) as error:
            stopped = (self._gave_way or self.closing) and not isinstance(error, ReferenceChanged)
            fault = None if stopped else refusal(error)
        except Paused:
            pass
        except Exception as error:
            logging.getLogger(__name__).exception("The job %r failed.", job)
            fault = refusal(error)
        with self._lock:
            if self._prompted and not self.closing:
                self._bookmark.keep(None)
            self._prompted = False
            # The job may have failed between a change of shift and the answer that followed it.
            self._answers = SimpleQueue()
            self._show(state="idle", prompt=None, fault=fault, paused=self._gave_way or self.closing)

    def _take(self, queue: SimpleQueue[_Item]) -> _Item:
        while not self.closing:
            with suppress(Empty):
                return queue.get(timeout=_WAIT_S)
        raise Paused

    def _pass_on(self, answer: str, *, pausing: bool) -> None:
        self._show(state="working", prompt=None, notices=(), paused=pausing)
        self._answers.put(answer)

    def _show(self, **changes: Any) -> None:
        self.snapshot = replace(self.snapshot, revision=_token(), **changes)
        if self.snapshot.state != "working":
            awaited, self._next = self._next, Future()
            awaited.set_result(self.snapshot)


def subject(snapshot: BenchSnapshot) -> str:
    """What the bench is doing, to follow "busy with"."""
    if isinstance(snapshot.job, ScreenJob):
        return f"the lot {snapshot.job.lot}"
    return (
        f"run {snapshot.stored_run.run.id} ({snapshot.stored_run.run.dut})"
        if snapshot.stored_run
        else "another job"
    )
