"""The documents of the JSON API, as /openapi.json describes them."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from bench.analysis.results import Finding, Method, StandardsMethod
from bench.console.catalogue import sequence_named
from bench.console.jobs import ScreenJob, Task
from bench.console.worker import BenchSnapshot, State
from bench.errors import InputError
from bench.line.statistics import Capability
from bench.records.analysis import Outcome, Verdict
from bench.records.journal import JournalEntry
from bench.records.parts import Revision
from bench.records.run import AnchorUsed, CharacterisationUsed, Provenance, RunSummary
from sequences.connections import Connection
from sequences.model import Sequence
from sequences.operator import Choice, Notice

Curve = list[float | None]


class Problem(BaseModel):
    detail: str = Field(description="What happened, and what to do")


class OfferedSequence(BaseModel):
    key: str = Field(description="What a request gives as `sequence`")
    name: str
    sweeps: int = 0
    needs_reference: bool = False
    needs_characterisation: bool = False
    needs_third: bool = False
    has_limits: bool = False
    problem: str | None = Field(default=None, description="Why the file cannot be used")

    @classmethod
    def of(cls, key: str) -> Self:
        try:
            return cls(key=key, **_described(sequence_named(key)))
        except InputError as error:
            return cls(key=key, name=key, problem=str(error))


class OfferedTest(OfferedSequence):
    """An approved test, among the sequences that a page offers."""

    part_number: str
    revision: str
    superseded: bool

    @classmethod
    def approved(cls, test: Sequence, revision: Revision, *, superseded: bool) -> Self:
        key = f"{revision.part_number} rev. {revision.revision}: {test.name}"
        return cls(
            key=key,
            part_number=revision.part_number,
            revision=revision.revision,
            superseded=superseded,
            **_described(test),
        )


def _described(sequence: Sequence) -> dict[str, Any]:
    return {
        "name": sequence.name,
        "sweeps": len(sequence.plan),
        "needs_reference": sequence.needs_reference,
        "needs_characterisation": sequence.needs_characterisation,
        "needs_third": sequence.has_third,
        "has_limits": bool(sequence.limits),
    }


class OpenPrompt(BaseModel):
    id: str = Field(description="Good for one answer")
    kind: Literal["step", "finding", "reseat", "home", "serial", "reference", "reason"]
    message: str
    choices: tuple[Choice, ...] = Field(description="Unless it takes text, the first is the normal answer")
    takes_text: bool = Field(description="Whether a serial number, or the reason for a retest, is wanted")
    step: int | None = Field(description="The step that it is about, counting from 0")
    connection: Connection | None = Field(description="That step's connection")
    angle_deg: float | None = Field(
        description="Its angle. For `single`, the turn from the part's first bolting"
    )
    ports: tuple[int, ...] | None = Field(
        description="The bench ports of a standard, or of a 2-port analyser"
    )


class Answer(BaseModel):
    model_config = ConfigDict(extra="forbid")

    prompt_id: str
    answer: str = Field(description="A choice's key, or text where the prompt takes it")


class TakeOver(BaseModel):
    model_config = ConfigDict(extra="forbid")

    operator: str = Field(default="", description="The new name on record. With accounts, it is ignored")


class BenchState(BaseModel):
    """The job in hand or, while the bench is idle, how the last one ended."""

    revision: str = Field(description="Changes whenever anything else here does")
    state: State = Field(description="`waiting` means that `prompt` needs an answer")
    task: Task | None
    operator: str | None = Field(description="Whose name the job goes on under")
    prompt: OpenPrompt | None
    run_id: int | None
    dut: str | None
    lot: str | None
    simulated: bool
    steps_done: int
    steps_total: int
    verdict: Verdict | None = Field(description="That of `run_id` as it stands now, once it has one")
    withheld: str | None = Field(description="Why that verdict, if it is `pass`, does not stand")
    notices: tuple[Notice, ...] = Field(description="What the station has said since the last answer")
    paused: bool
    fault: str | None = Field(description="Why the job was refused or cut short")

    @classmethod
    def of(cls, snapshot: BenchSnapshot, *, simulated: bool) -> Self:
        job, prompt, stored_run = snapshot.job, snapshot.prompt, snapshot.stored_run
        run = stored_run.run if stored_run else None
        return cls(
            revision=snapshot.revision,
            state=snapshot.state,
            task=job.task if job else None,
            operator=job.operator if job else None,
            prompt=None
            if prompt is None
            else OpenPrompt(
                id=snapshot.prompt_id,
                kind=prompt.kind,
                message=prompt.message,
                choices=prompt.choices,
                takes_text=prompt.takes_text,
                step=prompt.step.index if prompt.step else None,
                connection=prompt.step.connection if prompt.step else None,
                angle_deg=prompt.step.angle_deg if prompt.step else None,
                ports=prompt.step.ports if prompt.step else None,
            ),
            run_id=run.id if run else None,
            dut=run.dut if run else None,
            lot=job.lot if isinstance(job, ScreenJob) else run.lot if run else None,
            simulated=run.simulated if run else simulated,
            steps_done=len(stored_run.current_sweeps) if stored_run else 0,
            steps_total=len(snapshot.steps),
            verdict=snapshot.result.verdict if snapshot.result else None,
            withheld=snapshot.result.withheld if snapshot.result else None,
            notices=snapshot.notices,
            paused=snapshot.paused,
            fault=snapshot.fault.detail if snapshot.fault else None,
        )


class PortCurves(BaseModel):
    """One value for each of `frequency_hz`. Losses and isolation are positive dB."""

    ar_db: Curve | None
    u95_db: Curve | None
    xpd_db: Curve | None
    return_loss_db: Curve | None
    isolation_db: Curve | None
    reflection_u95: Curve | None = Field(description="A linear amplitude")
    insertion_loss_db: Curve | None
    insertion_loss_u95_db: Curve | None


class PublishedCurves(BaseModel):
    worse_ar_db: Curve
    better_ar_db: Curve
    worse_u95_db: Curve
    better_u95_db: Curve
    u95_db: Curve
    resolved: list[bool]


@dataclass(frozen=True, kw_only=True)
class RunResult(RunSummary):
    note: str | None
    checksum: str
    method: Method | StandardsMethod | None
    decision_rule: str | None
    limits: list[Outcome]
    findings: list[Finding]
    frequency_hz: list[float]
    ports: Annotated[dict[str, PortCurves], Field(description="By the VNA's port numbers")]
    published: PublishedCurves | None
    third_port: PortCurves | None
    chamber: dict[str, Any] | None
    sequence: Annotated[dict[str, Any], Field(description="The sequence as it was run")]
    provenance: Provenance
    characterisation: CharacterisationUsed | None
    anchor: AnchorUsed | None
    analyses: list[dict[str, Any]]
    journal: list[JournalEntry]


class FailedLimit(BaseModel):
    limit: str
    units: int


class LotResult(BaseModel):
    lot: str
    simulated: bool
    units: int = Field(description="Serial numbers that have a verdict, or are scrapped")
    first_pass_yield: float | None
    final_yield: float | None
    verdicts: dict[str, int]
    runs: int
    bench_errors: int
    void: int
    unfinished: int
    open_serials: list[str]
    unanchored_serials: list[str] = Field(description="Passes that this station will not certify as they are")
    pareto: list[FailedLimit]
    limits: list[str]
    trend_limit: str | None
    capability: Capability | None
    control_chart: dict[str, Any] | None
    part_number: str | None
    revision: str | None
    closed: dict[str, Any] | None = Field(description="Who closed the lot, when and why")
    passed_after_rework: int
    conceded: int
    scrapped: int
    accepted_yield: float | None = Field(description="The share that passed or was accepted by concession")
    gauge: dict[str, Any] | None = Field(description="The gauge R&R study, if one was asked for")
