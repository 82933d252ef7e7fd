"""Results and the bench, in the words and the shapes that the pages show."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from bench.analysis.checks.review import observed_angles_deg
from bench.console import charts
from bench.console.jobs import ResumeJob, Task
from bench.console.schemas import BenchState, OfferedTest
from bench.console.worker import BenchSnapshot, BenchWorker, subject
from bench.line.lots import LotSummary
from bench.records.journal import SUSPECT
from bench.records.result import Result, measurement_of
from bench.records.run import OF_STANDARDS, RunSummary, StoredRun
from bench.report import wording
from bench.report.lot_wording import percent
from bench.report.provenance import provenance_rows
from bench.station import Station
from bench.store.lot_list import listed_lots
from sequences.connections import CONNECTIONS
from sequences.model import Step
from sequences.two_ports import cabling

View = dict[str, Any]
CHARACTERISED = {"key": "pass", "word": wording.CHARACTERISED}


def mark(verdict: str | None, status: str = "complete") -> dict[str, str]:
    """A verdict's word, and the key to its shape and colour."""
    key = "error" if status == "held" else verdict or ("none" if status == "complete" else status)
    return {"key": key, "word": wording.verdict_word(verdict, status)}


def run_mark(run: RunSummary) -> dict[str, str]:
    return mark(run.verdict, wording.shown_status(run))


def marks(station: Station, runs: list[RunSummary]) -> dict[int, dict[str, str]]:
    """By run. A characterisation has no verdict, and is a success all the same."""
    characterising = station.store.search.characterising(runs)
    return {run.id: CHARACTERISED if run.id in characterising else run_mark(run) for run in runs}


def approved_tests(station: Station) -> list[OfferedTest]:
    """Those of each part number's latest revision, and of any earlier one that still has an open lot.

    The latest comes first.
    """
    if not (revisions := station.revisions()):
        return []
    latest = {revision.part_number: revision.revision for revision in revisions}
    wanted = {
        *latest.items(),
        *((lot.part_number, lot.revision) for lot in listed_lots(station.store) if not lot.closed),
    }
    tests = [
        OfferedTest.approved(test, revision, superseded=revision.revision != latest[revision.part_number])
        for revision in revisions
        if (revision.part_number, revision.revision) in wanted
        for test in revision.sequences
    ]
    return sorted(tests, key=lambda test: (test.part_number, test.superseded))


def listed_view(run: RunSummary) -> View:
    return run.to_json() | {"mark": run_mark(run)}


def result_view(result: Result) -> View:
    run = result.stored_run.run if result.stored_run else None
    marks = {wording.verdict_word(outcome.verdict): outcome.verdict for outcome in result.outcomes}
    headline = wording.headline(result)
    suspect = any(finding.code == SUSPECT for finding in result.remarks)
    shown = run_mark(run) if run else mark(result.verdict, "suspect" if suspect else "complete")
    return {
        "run": run.to_json() if run else None,
        "title": headline.title,
        "mark": CHARACTERISED if headline.word == wording.CHARACTERISED else shown,
        "reason": headline.reason,
        "characterises": wording.characterised(result),
        "simulated": wording.SIMULATED if result.simulated else None,
        "limits": [
            asdict(row) | {"mark": {"key": marks.get(row.verdict, "none"), "word": row.verdict}}
            for row in wording.limit_rows(result)
        ],
        "ports": [asdict(row) for row in wording.port_rows(result)],
        "findings": [asdict(finding) for finding in result.findings],
        "chamber": wording.chamber_sentence(result),
        "provenance": provenance_rows(result),
        "charts": charts.result_charts(result),
    }


def tally_view(summary: LotSummary) -> View:
    return {
        "units": summary.units,
        "first_pass_yield": percent(summary.first_pass_yield),
        "final_yield": percent(summary.final_yield),
        "accepted_yield": percent(summary.accepted_yield),
    }


def standing_counts(station: Station, summary: LotSummary) -> list[View]:
    """They add up to the lot's units. A scrapped unit counts as that, whatever its tests said."""
    units = station.store.lots.units(summary.lot) if summary.scrapped else []
    scrapped = Counter(unit.verdict for unit in units if unit.disposition == "scrapped")
    counts = [mark(verdict) | {"units": n - scrapped[verdict]} for verdict, n in summary.verdicts.items()]
    in_rework = summary.units - sum(summary.verdicts.values()) - scrapped[None]
    others = {"SCRAPPED": summary.scrapped, "IN REWORK": in_rework}
    return counts + [{"key": "none", "word": word, "units": n} for word, n in others.items() if n]


def bench_view(worker: BenchWorker, snapshot: BenchSnapshot) -> View:
    station, idle, result = worker.station, snapshot.state == "idle", snapshot.result
    if idle and result and result.id:
        # It may have gained a warning since.
        result = station.result(result.id)
    opened = snapshot.opened
    unfinished = _to_resume(station) if idle else None
    return BenchState.of(snapshot, simulated=station.simulated).model_dump() | {
        "subject": subject(snapshot),
        "opened": opened and {"sequence": opened.sequence.name, "operator": worker.on_duty},
        "mounting": _mounting(snapshot.stored_run, _with_the_one_asked_for(snapshot))
        if snapshot.stored_run and not idle
        else None,
        "result": result_view(result) if result else None,
        "unfinished": unfinished.to_json() | {"task": _task_of(unfinished.purpose)} if unfinished else None,
        "task": _task_in_hand(station, snapshot),
    }


def _to_resume(station: Station) -> RunSummary | None:
    """A calibration or its verification cannot go on once another calibration has been made."""
    run = station.unfinished()
    if run and run.purpose in OF_STANDARDS:
        latest = station.store.calibrations.of(run.station, simulated=run.simulated, most=1)
        if latest and latest[0].calibrated_at > run.started_at:
            return None
    return run


def _task_of(purpose: str) -> Task:
    return "calibrate" if purpose in OF_STANDARDS else "run"


def _task_in_hand(station: Station, snapshot: BenchSnapshot) -> Task | None:
    """It decides which page conducts the job. A resumed run belongs to the page that begins its kind."""
    if not isinstance(job := snapshot.job, ResumeJob):
        return job.task if job else None
    if snapshot.stored_run:
        return _task_of(snapshot.stored_run.run.purpose)
    waiting = station.unfinished()
    return _task_of(waiting.purpose) if waiting and job.run_id in (None, waiting.id) else job.task


def _with_the_one_asked_for(snapshot: BenchSnapshot) -> tuple[Step, ...]:
    """A further bolting is not yet among the run's steps, and a retaken one may have a new angle."""
    steps = {step.index: step for step in snapshot.steps}
    if snapshot.prompt and snapshot.prompt.step:
        steps[snapshot.prompt.step.index] = snapshot.prompt.step
    return tuple(steps.values())


def _mounting(stored_run: StoredRun, steps: tuple[Step, ...]) -> View:
    """What is on the bench, and what the sweeps so far show of it."""
    run, sweeps = stored_run.run, stored_run.current_sweeps
    turned = any(CONNECTIONS[sweep.connection].turned for sweep in sweeps)
    angles_deg = observed_angles_deg(measurement_of(stored_run)) if turned else (None,) * len(sweeps)
    observed = {sweep.step: angle_deg for sweep, angle_deg in zip(sweeps, angles_deg, strict=True)}
    return {
        "run": run.to_json(),
        "ports": cabling(run.sequence, run.provenance.vna_ports[: 2 if run.provenance.two_passes else None]),
        "motorised": run.provenance.stage is not None,
        "steps": [
            asdict(step)
            | {"name": step.name, "done": step.index in observed, "observed_deg": observed.get(step.index)}
            | {
                "turned": step.kind.turned,
                "bench_ports": step.kind.bench_ports,
                "picture": asdict(step.kind.picture),
            }
            for step in steps
        ],
        "last_step": stored_run.sweeps[-1].step if sweeps else None,
        "sweep": charts.sweep_chart(stored_run.at_the_flanges()) if sweeps else None,
    }
