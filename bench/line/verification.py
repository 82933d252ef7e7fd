"""The check part: measured against its stored result, it vouches for the reference and the bench."""

from dataclasses import dataclass, replace

from bench.analysis.results import Finding
from bench.errors import BenchFault, InputError
from bench.live.conductor import RunOptions
from bench.live.new_run import RunRequest
from bench.live.session import Session
from bench.records.journal import BASELINE_MOVED, JournalEntry
from bench.records.result import Result
from bench.records.run import AnalysisRecord, RunSummary, now
from bench.store.results import result_of
from bench.store.search import RunFilter
from bench.verdict.agreement import agreement
from sequences.operator import Notice


@dataclass(frozen=True)
class Verification:
    result: Result
    #: After a failure, the runs made on this reference since the last good check.
    suspects: tuple[RunSummary, ...] = ()

    @property
    def good(self) -> bool:
        return self.result.verdict != "error"

    @property
    def failure(self) -> str:
        if self.result.stored_run and self.result.stored_run.run.purpose == "baseline":
            return "That is no baseline. Mend the bench, and store one again."
        serials = list(dict.fromkeys(run.dut for run in self.suspects))
        listed = f" These feeds were tested since the last good check; test them again: {', '.join(serials)}."
        return (
            f"The check with {self.result.title} failed, so the bench cannot be trusted. Calibrate, inspect "
            f"the reference's flange, and run `feedbench verify` again. If the check part has changed, "
            "void this check and store a new result with `feedbench verify --baseline`."
            f"{listed if serials else ''}"
        )


def verify(
    session: Session, reference: str, check_part: str, *, baseline: bool, lot: str | None = None
) -> Verification:
    if not session.sequence.needs_characterisation:
        raise InputError("A check part is measured with a single-connection sequence.")
    store = session.store
    if baseline:
        failed, found = _failed_check(session, reference), session.reference(reference)
        if failed and found and found.against.measured_at < failed.started_at:
            raise BenchFault(
                f"The bench failed its last check (run {failed.id}), so it cannot give a baseline. "
                "Characterise the reference anew, or void that run if the check part was at fault."
            )
        earlier = store.search.latest(_baselines(session, check_part))
        result = session.measure(RunRequest(check_part, reference, purpose="baseline"))
        return Verification(_with_any_change_noted(session, result, earlier))
    stored = _stored_result(session, check_part)
    extraction = store.runs.load(stored.id).analyses[-1].assessment.extraction

    def compare(analysis: AnalysisRecord) -> AnalysisRecord:
        assessment = analysis.assessment
        if assessment.verdict == "error":
            return analysis
        outcomes = agreement(assessment.extraction, extraction, session.sequence.band_hz)
        findings = tuple(
            Finding(
                "verification-failed",
                "error",
                f"{outcome.label.replace(' as in', ' differs from')}, run {stored.id}.",
            )
            for outcome in outcomes
            if outcome.verdict != "pass"
        )
        judged = replace(assessment.extraction, findings=assessment.extraction.findings + findings)
        assessment = replace(
            assessment, extraction=judged, outcomes=outcomes, verdict="error" if findings else "pass"
        )
        return replace(analysis, assessment=assessment)

    request = RunRequest(check_part, reference, lot=lot, purpose="verification", baseline=stored.uid)
    result = session.measure(request, RunOptions(on_line=True, review=compare))
    suspects = store.search.suspects(result.id) if result.id and result.verdict != "pass" else []
    return Verification(result, tuple(suspects))


def _baselines(session: Session, check_part: str) -> RunFilter:
    return RunFilter(dut=check_part, purpose="baseline", status="complete", simulated=session.simulated)


def _with_any_change_noted(session: Session, result: Result, earlier: RunSummary | None) -> Result:
    """A baseline that was stored in place of a check would otherwise hide what the check would have found."""
    if not (earlier and result.id and result.assessment) or "error" in (earlier.verdict, result.verdict):
        return result
    before = session.store.runs.load(earlier.id).analyses[-1].assessment.extraction
    outcomes = agreement(result.assessment.extraction, before, session.sequence.band_hz)
    if not any(outcome.verdict == "fail" for outcome in outcomes):
        return result
    text = (
        f"This baseline differs from the last one, run {earlier.id}, by more than a check allows. Unless the "
        f"check part is known to have changed, void run {result.id} and run `feedbench verify`."
    )
    session.ui.tell(Notice(text, "warning"))
    session.store.runs.add_entry(result.id, JournalEntry(now(), session.operator, BASELINE_MOVED, text))
    return result_of(session.store, session.store.runs.load(result.id))


def _failed_check(session: Session, reference: str) -> RunSummary | None:
    """The last check, unless it passed. One that was swept and then left unfinished has not."""
    last = session.store.search.last_check(_bench(session, reference))
    return last if last and last.verdict != "pass" else None


def due_check_part(session: Session, reference: str, *, starting: bool) -> str | None:
    """The check part, if it has to be measured before the next feed."""
    if not session.sequence.needs_characterisation:
        return None
    rules, bench = session.settings.line, _bench(session, reference)
    last = session.store.search.last_check(bench)
    if last and last.verdict != "pass":
        return rules.check_part or last.dut
    if starting and rules.verify_at_start:
        return rules.check_part
    if not (rules.verify_every or rules.verify_every_feeds):
        return None
    if last is None or (
        rules.verify_every and (now() - last.started_at).total_seconds() > rules.verify_every
    ):
        return rules.check_part
    feeds = replace(bench, purpose="measurement", status="complete", since=last.started_at)
    worn = rules.verify_every_feeds and session.store.search.count(feeds) >= rules.verify_every_feeds
    return rules.check_part if worn else None


def require_verified(session: Session, reference: str) -> None:
    if check_part := due_check_part(session, reference, starting=False):
        raise BenchFault(
            "The bench needs a good check first: "
            f"feedbench verify --reference {reference} --check-part {check_part}"
        )


def _bench(session: Session, reference: str) -> RunFilter:
    return RunFilter(reference=reference, station=session.settings.station, simulated=session.simulated)


def _stored_result(session: Session, check_part: str) -> RunSummary:
    """The latest baseline. Without one, the part's first result that has its AR and its loss."""
    sound = RunFilter(dut=check_part, status="complete", simulated=session.simulated)
    search = session.store.search
    baselines = search.runs(_baselines(session, check_part))
    for run in [*baselines, *reversed(search.runs(replace(sound, purpose="measurement")))]:
        port = session.store.runs.load(run.id).analyses[-1].assessment.extraction.ports.get(4)
        if run.verdict != "error" and port and port.ar_db is not None and port.insertion_loss_db is not None:
            return run
    raise InputError(
        f"The check part {check_part} has no stored result. While the bench is known to be good, "
        "store one with `feedbench verify --baseline`."
    )
