"""The instruments, set up once for one sequence, and the runs that are made on them."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bench.errors import BENCH_FAULTS, InputError, RunInterrupted, StorageError
from bench.evaluation import StoredReference, stored_reference
from bench.files.evidence import stated_findings, with_stated_residuals
from bench.live import calibration_gate, gates, mistakes
from bench.live.anchoring import Anchoring
from bench.live.calibrating import conclude_standards
from bench.live.claim import claim
from bench.live.conductor import Conductor, RunOptions
from bench.live.events import Started, Unnamed
from bench.live.recording import Recording
from bench.live.shift import Shift
from bench.live.simulation import SimulatedOperator, Simulation, solve_designs
from bench.live.slipped import since_the_slip
from bench.records.calibration import KitUsed
from bench.records.journal import (
    CALIBRATION_CHANGED,
    OVERRIDE,
    SERIAL_CASE,
    SKIPPED,
    JournalEntry,
    entries_for,
    open_suspicions,
)
from bench.records.result import Result
from bench.records.run import OF_STANDARDS, Provenance, Purpose, Run, StoredRun, now
from bench.settings import Settings
from bench.store.store import Store
from bench.version import __version__
from drivers.protocols import Positioner
from drivers.stages import open_positioner
from drivers.vna import open_analyser
from sequences.engine import Engine, Skipped
from sequences.instructions import Parts
from sequences.model import Sequence, Step
from sequences.operator import Forgiving, Notice, Operator, Paused
from sequences.two_ports import cabling, takes_two_passes

_LEAST_JOINT_LOSS_DB = 1e-6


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


@dataclass(frozen=True)
class RunRequest:
    """One part to measure."""

    dut: str
    reference: str | None = None
    third: str | None = None
    lot: str | None = None
    note: str | None = None
    purpose: Purpose = "measurement"
    baseline: str | None = None
    kit: KitUsed | None = None
    #: The kinds and texts of the entries that its journal begins with.
    entries: tuple[tuple[str, str], ...] = ()


class Session:
    """Opens and sets up the instruments when made; `close` hands them back."""

    def __init__(self, context: SessionContext, sequence: Sequence) -> None:
        self._shift = Shift(context.ui, context.first_operator, self._note_the_shift)
        self.context, self.store, self.ui = context, context.store, Forgiving(self._shift)
        simulation = context.simulation
        self.settings = settings = simulation.settings if simulation else context.settings
        self._recordings = simulation.recordings if simulation else None
        self.sequence = sequence = self._recordings.fitted(sequence) if self._recordings else sequence
        self._vna_ports = cabling(sequence, settings.vna.ports)
        if any(kind.standard for kind in sequence.kinds) and len(sequence.ports) == 2:
            # A 2-port analyser is calibrated as the bench's ports 1 and 3.
            self._vna_ports = {1: self._vna_ports[1], 3: self._vna_ports[2]}
        self._two_passes = takes_two_passes(sequence, settings.vna.ports)
        self._simulated_operator = SimulatedOperator(settings.simulation, sequence)
        if not self._recordings:
            gates.require_enough_points(sequence)
        if simulation and not self._recordings:
            solve_designs(settings.simulation, sequence)
        self._recording: Recording | None = None
        #: What conducted the latest run, if that came to a result.
        self.conductor: Conductor | None = None
        self._reference: StoredReference | None = None
        self._positioner: Positioner | None = None
        if settings.vna.address is None:
            raise InputError(
                "No analyser is set. Give its address in bench.toml (`feedbench init` writes one), "
                "or use --sim."
            )
        swept_ports = tuple(dict.fromkeys(self._vna_ports.values()))
        holder = f"{self.operator} on {settings.station}"
        with ExitStack() as opened:
            analyser = open_analyser(
                settings.vna, transcript=context.transcript, holder=holder, notify=self._recovered
            )
            self._analyser = opened.enter_context(closing(analyser))
            self._setup = analyser.configure(
                sequence.sweep.stimulus, swept_ports, uncalibrated=context.uncalibrated
            )
            if caution := self._setup.correction.caution:
                self.ui.tell(Notice(caution, "warning"))
            if settings.stage and sequence.turned:
                positioner = open_positioner(settings.stage, transcript=context.transcript, holder=holder)
                self._positioner = opened.enter_context(closing(positioner))
                positioner.check_reach(tuple(s.angle_deg or 0.0 for s in sequence.plan if s.kind.turned))
            self.close = opened.pop_all().close
        stage_simulated = self._positioner is not None and self._positioner.identity.simulated
        self.simulated = analyser.identity.simulated or stage_simulated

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
        stated = stated_findings(files) if files else []
        judged = request.purpose == "measurement"
        # A check part is compared with its own stored result; of the limits, only its hand still matters.
        limits = tuple(limit for limit in self.sequence.limits if judged or limit.expect == "opposite")
        provenance = self._provenance(request.purpose)
        provenance = replace(
            provenance,
            budget=with_stated_residuals(provenance.budget, files.comments if files else ()),
            file_findings=tuple(finding for finding in stated if finding.severity != "error"),
        )
        run = Run(
            id=0,
            uid=uuid.uuid4().hex,
            dut=request.dut,
            reference=request.reference,
            third=request.third,
            lot=request.lot,
            purpose=request.purpose,
            status="unfinished",
            verdict=None,
            sequence_name=self.sequence.name,
            operator=self.operator,
            station=self.settings.station,
            simulated=self.simulated,
            started_at=now(),
            sequence=self.sequence.model_copy(update={"limits": limits}),
            provenance=replace(
                calibration_gate.with_the_references(provenance, reference.run) if reference else provenance,
                kit=request.kit,
                against=reference.against if reference else None,
                baseline=request.baseline,
                screened=options.on_line,
            ),
            note=request.note,
        )
        self._require_possible_mistakes(run, options)
        entries = [*request.entries, *entries_for(stated)]
        if request.purpose == "baseline":
            self.store.accounts.require_engineer(run.operator, "store a baseline")
            if remark := self.store.accounts.sign_in_remark(run.operator):
                entries.append(("baseline", f"Measured as a new baseline{remark}."))
        if judged and (tested := self.store.search.spelled_otherwise(run.dut, simulated=self.simulated)):
            text = (
                f"{run.dut} differs from the tested part {tested} only in case, and counts as another part."
            )
            self.ui.tell(Notice(text, "warning"))
            entries.append((SERIAL_CASE, text))
        journal = tuple(JournalEntry(now(), run.operator, kind, text) for kind, text in entries)
        reference = self._anchored(run, reference, options.anchor_afresh)
        with claim(run.uid):
            run = self.store.runs.add(StoredRun(run, journal=journal))
            correction = self.store.runs.correction(run.provenance.correction_uid)
            return self._conduct(StoredRun(run, journal=journal, correction=correction), reference, options)

    def resume(self, run: Run, options: RunOptions = RunOptions()) -> Result:
        with claim(run.uid):
            if suspicions := open_suspicions(self.store.runs.journal(run.id)):
                raise InputError(f"Run {run.id} cannot go on. {suspicions[0].text}")
            if run.provenance.two_passes != self._two_passes:
                count = "two" if run.provenance.two_passes else "four"
                raise InputError(f"Run {run.id} began on {count} ports. Set vna.ports back.")
            began, sweep = run.provenance.setup, self.sequence.sweep
            if began and began.stimulus.power_dbm != self._setup.stimulus.power_dbm:
                # A sequence may leave the power to the analyser, but it must not change within a run.
                stimulus = replace(sweep.stimulus, power_dbm=began.stimulus.power_dbm)
                uncalibrated = self.context.uncalibrated
                self._setup = self._analyser.configure(stimulus, self._setup.ports, uncalibrated=uncalibrated)
            present = self._provenance(run.purpose)
            gates.require_same_bench(run, present)
            self._require_possible_mistakes(run, options)
            if not self.can_go_on_with(run, present):
                command = {"calibration": "calibration measure", "calibration-check": "calibration verify"}
                raise InputError(
                    f"Run {run.id} began under another calibration, and cannot go on. Start anew, with "
                    f"`feedbench {command.get(run.purpose, 'run')}`."
                )
            against = run.provenance.against
            reference = stored_reference(self.store, against) if against else None
            if against and reference is None:
                raise InputError(
                    f"The characterisation that run {run.id} began with is void. Start a new run."
                )
            if reference:
                gates.require_unworn(self.store, reference, self.settings.line, simulated=self.simulated)
            reference = self._anchored(run, reference, "the run has been paused")
            entries = [("resumed", "The run was resumed.")]
            if _calibration_id(present) != _calibration_id(run.provenance):
                entries.append(
                    (CALIBRATION_CHANGED, "The analyser was calibrated anew in the middle of the run.")
                )
            for kind, text in entries:
                self.store.runs.add_entry(run.id, JournalEntry(now(), self.operator, kind, text))
            return self._conduct(self.store.runs.load(run.id), reference, options)

    def can_go_on_with(self, run: Run, present: Provenance | None = None) -> bool:
        """All the sweeps of a run must share one correction, and all its standards one first tier."""
        present, then = present or self._provenance(run.purpose), run.provenance
        if run.purpose in OF_STANDARDS:
            latest = gates.latest_calibration(self.store, run.station, simulated=self.simulated)
            same = latest is None or latest.calibrated_at < run.started_at
            same = same and _calibration_id(then) == _calibration_id(present)
            return same and not calibration_gate.first_tier_change(then, present)
        return then.correction_uid == present.correction_uid

    def give_up(self, run_id: int, why: str) -> None:
        """The run becomes void. If it has been swept, its part stays open until it is tested again."""
        self.store.runs.add_entry(run_id, JournalEntry(now(), self.operator, SKIPPED, why))

    def _require_possible_mistakes(self, run: Run, options: RunOptions) -> None:
        """A verification may only be the end of a calibration, whose mistakes are behind it."""
        plan = self.settings.simulation
        if plan.strict and run.purpose != "calibration-check":
            simulated = self._analyser.identity.simulated
            mistakes.require_possible_on(self.settings, simulated=simulated, replayed=bool(self._recordings))
            done = len(self.store.runs.load(run.id).current_sweeps) if run.id and not options.on_line else 0
            occasion = mistakes.Occasion.of(run, on_line=options.on_line, done=done)
            mistakes.require_possible_in(occasion, plan.mistakes)

    def _provenance(self, purpose: Purpose) -> Provenance:
        """Raises UncalibratedError unless the station's calibration may serve such a run."""
        return calibration_gate.under_the_calibration(
            self._bench(),
            self.store,
            self.settings,
            self.sequence.sweep,
            purpose=purpose,
            simulated=self.simulated,
            overridden=self.context.uncalibrated,
        )

    def _bench(self) -> Provenance:
        settings = self.settings
        budget = settings.budget(rotary=self._positioner is not None)
        if self._positioner:
            # The checks know a joint with no bolt holes by its loss.
            budget = replace(budget, joint_loss_db=max(budget.joint_loss_db, _LEAST_JOINT_LOSS_DB))
        return Provenance(
            source="replay" if self._recordings else "simulator" if self.context.simulation else "instrument",
            software_version=__version__,
            budget=budget,
            vna_ports=settings.vna_ports,
            folder=str(self._recordings.path) if self._recordings else None,
            instrument=self._analyser.identity,
            setup=self._setup,
            stage=self._positioner.identity if self._positioner else None,
            two_passes=self._two_passes,
        )

    def _anchoring(self, run: Run) -> Anchoring:
        return Anchoring(self.store, self.settings.line, run, self._shift)

    def _anchored(
        self, run: Run, reference: StoredReference | None, afresh: str | None
    ) -> StoredReference | None:
        """A check part is measured against the bare characterisation, so that it shows every change."""
        if reference is None or run.purpose != "measurement" or self._recordings:
            return reference
        return self._anchoring(run).applied_to(reference, afresh=afresh)

    def _conduct(
        self, stored_run: StoredRun, reference: StoredReference | None, options: RunOptions
    ) -> Result:
        run, self.conductor = stored_run.run, None
        recording = Recording(self.store, stored_run, reference, self._shift, self.ui, self._connect)
        parts = Parts(run.dut, run.reference, run.third, self._vna_ports)
        engine = Engine(recording, parts, self._analyser, self.ui, self._positioner)
        engine.skippable = options.on_line and run.purpose == "measurement" and not stored_run.analyses
        conductor = Conductor(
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
        if self._positioner:
            self._positioner.unwind()
        return result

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

    def _connect(self, stored_run: StoredRun, step: Step) -> None:
        if self._analyser.identity.simulated:
            self._analyser.arrange_simulation(self._simulated_operator.hookup(stored_run, step))

    def _recovered(self, message: str) -> None:
        self.ui.tell(Notice(message, "warning"))
        if self._recording:
            self._recording.note("recovery", message)


def _calibration_id(provenance: Provenance) -> int | None:
    return provenance.calibration.id if provenance.calibration else None
