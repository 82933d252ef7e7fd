"""The runs that are made while the instruments are set up for one sequence."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bench.errors import BENCH_FAULTS, InputError, RunInterrupted, StorageError
from bench.evaluation import StoredReference
from bench.live import calibration_gate, gates, mistakes, resuming
from bench.live.anchoring import Anchoring
from bench.live.calibrating import conclude_standards
from bench.live.claim import claim
from bench.live.conductor import Conductor, RunOptions
from bench.live.events import Started, Unnamed
from bench.live.instruments import OpenInstruments
from bench.live.new_run import RunRequest, first_entries, new_run
from bench.live.recording import Recording
from bench.live.shift import Shift
from bench.live.simulation import Simulation
from bench.live.slipped import since_the_slip
from bench.live.unwinding import unwound
from bench.records.journal import (
    OVERRIDE,
    SKIPPED,
    JournalEntry,
    open_suspicions,
)
from bench.records.result import Result
from bench.records.run import Provenance, Purpose, Run, StoredRun, now
from bench.settings import Settings
from bench.store.store import Store
from sequences.engine import Engine, Skipped
from sequences.instructions import Parts
from sequences.model import Sequence
from sequences.operator import Forgiving, Notice, Operator, Paused


@dataclass(frozen=True)
class SessionContext:
    """Who measures, and with what."""

    store: Store
    settings: Settings
    simulation: Simulation | None
    #: By default the login name. `Session.operator` follows a change of shift.
    first_operator: str | None
    ui: Operator
    transcript: Path | None = None
    uncalibrated: bool = False


class Session:
    """Opens and sets up the instruments when made; `close` hands them back."""

    def __init__(self, context: SessionContext, sequence: Sequence) -> None:
        self._shift = Shift(context.ui, context.first_operator, self._note_the_shift)
        self.context, self.store = context, context.store
        # A proxy or a mock has every attribute.
        self.ui = Forgiving(self._shift, at_the_bench=getattr(context.ui, "at_the_bench", False) is True)
        self._recording: Recording | None = None
        #: What conducted the latest run, if that came to a result.
        self.conductor: Conductor | None = None
        self._reference: StoredReference | None = None
        self._instruments = instruments = OpenInstruments(
            context.simulation.settings if context.simulation else context.settings,
            sequence,
            simulation=context.simulation,
            operator=self.operator,
            ui=self.ui,
            transcript=context.transcript,
            uncalibrated=context.uncalibrated,
            on_recovery=self._recovered,
        )
        self.settings, self.sequence = instruments.settings, instruments.sequence
        self.simulated, self.close = instruments.simulated, instruments.close
        self._recordings = instruments.recordings

    @property
    def operator(self) -> str:
        return self._shift.name

    def reference(self, serial: str | None) -> StoredReference | None:
        """The characterisation that this sequence needs, if it needs one, provided that it is fit for use."""
        if not self.sequence.needs_characterisation or serial is None:
            return None
        reference = self._reference
        # It may have been voided, or made anew at another station, since the last feed.
        latest = self.store.search.characterisation(serial, simulated=self.simulated)
        if not (reference and latest and reference.against.uid == latest[1]):
            reference = gates.require_reference(self.store, serial, self.sequence, simulated=self.simulated)
        gates.require_unworn(self.store, reference, self.settings.line, simulated=self.simulated)
        self._reference = reference
        return reference

    def measure(self, request: RunRequest, options: RunOptions = RunOptions()) -> Result:
        reference = self.reference(request.reference)
        files = self._recordings.files(request.dut) if self._recordings else None
        present = replace(self._provenance(request.purpose), screened=options.on_line)
        run = new_run(
            request,
            self.sequence,
            present,
            reference,
            files,
            operator=self.operator,
            station=self.settings.station,
            simulated=self.simulated,
        )
        self._require_possible_mistakes(run, options)
        journal = first_entries(self.store, request, run, files, self.ui)
        reference = self._anchored(run, reference, options.anchor_afresh)
        with claim(run.uid):
            run = self.store.runs.add(StoredRun(run, journal=journal))
            correction = self.store.runs.correction(run.provenance.correction_uid)
            return self._conduct(StoredRun(run, journal=journal, correction=correction), reference, options)

    def resume(self, run: Run, options: RunOptions = RunOptions()) -> Result:
        with claim(run.uid):
            if suspicions := open_suspicions(self.store.runs.journal(run.id)):
                raise InputError(f"Run {run.id} cannot go on. {suspicions[0].text}")
            self._instruments.set_up_as_for(run)
            present = self._provenance(run.purpose)
            gates.require_same_bench(run, present)
            self._require_possible_mistakes(run, options)
            resuming.require_same_correction(self.store, run, present, simulated=self.simulated)
            reference = resuming.reference_it_began_with(self.store, run)
            if reference:
                gates.require_unworn(self.store, reference, self.settings.line, simulated=self.simulated)
            reference = self._anchored(run, reference, "the run has been paused")
            for kind, text in resuming.entries_on_resuming(run, present):
                self.store.runs.add_entry(run.id, JournalEntry(now(), self.operator, kind, text))
            return self._conduct(self.store.runs.load(run.id), reference, options)

    def can_go_on_with(self, run: Run) -> bool:
        present = self._provenance(run.purpose)
        return resuming.same_correction(self.store, run, present, simulated=self.simulated)

    def give_up(self, run_id: int, why: str) -> None:
        """The run becomes void. If it has been swept, its part stays open until it is tested again."""
        self.store.runs.add_entry(run_id, JournalEntry(now(), self.operator, SKIPPED, why))

    def _require_possible_mistakes(self, run: Run, options: RunOptions) -> None:
        """A verification may only be the end of a calibration, whose mistakes are behind it."""
        plan = self.settings.simulation
        if plan.strict and run.purpose != "calibration-check":
            simulated = self._instruments.analyser.identity.simulated
            mistakes.require_possible_on(self.settings, simulated=simulated, replayed=bool(self._recordings))
            done = len(self.store.runs.load(run.id).current_sweeps) if run.id and not options.on_line else 0
            occasion = mistakes.Occasion.of(run, on_line=options.on_line, done=done)
            mistakes.require_possible_in(occasion, plan.mistakes)

    def _provenance(self, purpose: Purpose) -> Provenance:
        """Raises UncalibratedError unless the station's calibration may serve such a run."""
        return calibration_gate.under_the_calibration(
            self._instruments.provenance(),
            self.store,
            self.settings,
            self.sequence.sweep,
            purpose=purpose,
            simulated=self.simulated,
            overridden=self.context.uncalibrated,
        )

    def _anchoring(self, run: Run) -> Anchoring:
        return Anchoring(self.store, self.settings.line, run, self._shift)

    def _anchored(
        self, run: Run, reference: StoredReference | None, afresh: str | None
    ) -> StoredReference | None:
        """A check part is measured against the bare characterisation, so that it shows every change."""
        anchoring = self._anchoring(run)
        anchoring.drift.require_no_stop()
        if reference is None or run.purpose != "measurement" or self._recordings:
            return reference
        return anchoring.applied_to(reference, afresh=afresh)

    def _conduct(
        self, stored_run: StoredRun, reference: StoredReference | None, options: RunOptions
    ) -> Result:
        run, self.conductor = stored_run.run, None
        recording = Recording(
            self.store, stored_run, reference, self._shift, self.ui, self._instruments.connect
        )
        parts = Parts(run.dut, run.reference, run.third, self._instruments.vna_ports)
        engine = Engine(recording, parts, self._instruments.analyser, self.ui, self._instruments.positioner)
        engine.skippable = options.on_line and run.purpose == "measurement" and not stored_run.analyses
        conductor = Conductor(
            store=self.store,
            rules=self.settings.line,
            conclude_standards=self._conclude_standards,
            recording=recording,
            engine=engine,
            ui=self.ui,
            options=options,
            anchoring=self._anchoring(run),
            interruptible=lambda: self._interruptible(recording, options),
        )
        with conductor.interruptible():
            if self.context.uncalibrated:
                recording.note(OVERRIDE, "The calibration gate was overridden, so this run cannot pass.")
            self.ui.tell(Started(since_the_slip(recording.stored_run), recording.steps))
            if self._shift.is_login_name:
                self.ui.tell(Unnamed())
        with self._in_hand(recording):
            result = conductor.complete()
        self.conductor = conductor
        return unwound(self._instruments.positioner, result, recording, self.ui)

    def _conclude_standards(self, recording: Recording) -> None:
        conclude_standards(self.store, self.settings.calibration, self.operator, recording)

    @contextmanager
    def _in_hand(self, recording: Recording) -> Iterator[None]:
        before, self._recording = self._recording, recording
        try:
            yield
        finally:
            self._recording = before

    def _note_the_shift(self) -> None:
        if self._recording:
            self._recording.note_any_change_of_shift()

    @contextmanager
    def _interruptible(self, recording: Recording, options: RunOptions) -> Iterator[None]:
        run_id = recording.stored_run.run.id
        try:
            with self._in_hand(recording):
                # Somebody else may have resumed the run, or be giving it its closing anchor.
                recording.note_any_change_of_shift()
                yield
        except Skipped:
            self.give_up(run_id, "Skipped by the operator.")
            raise
        except (Paused, KeyboardInterrupt, *BENCH_FAULTS) as stop:
            paused = isinstance(stop, Paused | KeyboardInterrupt)
            with suppress(StorageError):
                self.store.certificates.review_stopped(recording.stored_run.run.dut)
            remedy = (
                "The same command goes on." if options.on_line else f"Go on with: feedbench resume {run_id}"
            )
            message = f"{str(stop) or 'Paused.'} Run {run_id} is saved. {remedy}"
            raise RunInterrupted(run_id, message, paused=paused, result=recording.so_far()) from stop

    def _recovered(self, message: str) -> None:
        self.ui.tell(Notice(message, "warning"))
        if self._recording:
            self._recording.note("recovery", message)
