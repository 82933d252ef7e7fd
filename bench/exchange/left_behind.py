"""Sending and keeping the reports on a unit's runs, so that one that stays behind still counts."""

from collections.abc import Collection

from bench.records.journal import JournalEntry
from bench.records.paperwork import Paperwork
from bench.records.parts import Decision
from bench.records.run import Run, now
from bench.store.other_runs import revisions_of, runs_of_unit
from bench.store.store import Store
from bench.verdict.history import unit_history
from bench.verdict.left_behind import LeftBehind, latest_reports
from bench.verdict.reporting import report_on


def reports_to_send(store: Store, run: Run, decisions: list[Decision]) -> tuple[JournalEntry, ...]:
    """On the run itself too, which may be refused. Those that came from elsewhere go on as they came."""
    runs = runs_of_unit(store, run.dut, simulated=run.simulated)
    revisions, at = revisions_of(store, runs), now()
    history = unit_history(runs, decisions, revisions)
    own = {e.uid: report_on(e, history, revisions).entry(at, run.operator) for e in runs if e.swept}
    return tuple((latest_reports(runs) | own).values())


def reports_against(
    store: Store, run: Run, paperwork: Paperwork, coming: Collection[str]
) -> list[JournalEntry]:
    """The new reports that may hold a pass back. The runs `coming` are about to be stored, and need none."""
    reports = [(entry, LeftBehind.of(entry)) for entry in paperwork.reports]
    if not (reports := [(entry, e) for entry, e in reports if e.unmet and e.uid not in coming]):
        return []
    runs = runs_of_unit(store, run.dut, simulated=run.simulated)
    kept = latest_reports(runs)
    return [
        entry
        for entry, report in reports
        if report.is_news(runs)
        and not ((before := kept.get(report.uid)) and (before.at >= entry.at or before.cause == entry.cause))
    ]


def keep_reports(store: Store, dut: str, run: Run, paperwork: Paperwork, *, news_only: bool = False) -> None:
    """They go in the journal of the unit `dut`. With `news_only`, they only replace what it already has."""
    reports = [(entry, LeftBehind.of(entry)) for entry in paperwork.reports]
    # Most units have one run, which has passed and is here.
    if dut == run.dut and all(
        e.uid == run.uid and not e.unmet and store.runs.id_of(e.uid) for _, e in reports
    ):
        return
    if not (reports and (runs := runs_of_unit(store, dut, simulated=run.simulated))):
        return
    kept, holder = latest_reports(runs), next((each for each in runs if each.uid == run.uid), runs[-1])
    for entry, report in reports:
        if before := kept.get(report.uid):
            told = LeftBehind.of(before)
            # A failure that is told again is dated again, so that no archive from between lifts it.
            wanted = entry.at > before.at and bool(report.unmet or report != told)
            wanted = wanted and (report.is_news(runs) or told.is_news(runs))
        else:
            wanted = bool(report.unmet or report.blocked or report.first_verdict)
            wanted = wanted and report.is_news(runs) and not news_only
        if wanted:
            store.runs.add_entry(holder.id, entry)
