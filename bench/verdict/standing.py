"""Whether a run's verdict can be relied on now, given what has happened to all that it rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bench.records.analysis import Verdict
from bench.records.facts import BenchCheck, Foundation, RunFacts
from bench.records.journal import REANALYSED, REINSTATED, SKIPPED, SUSPECT, VOID, open_suspicions
from bench.records.run import Status
from bench.verdict.shortfalls import run_shortfalls, worst


@dataclass(frozen=True)
class Notation:
    """An entry that the run's journal lacks. The store adds the time and the operator."""

    kind: str
    text: str
    cause: str | None


@dataclass(frozen=True)
class RunStanding:
    status: Status
    #: None unless the run is complete, and `error` if it is suspect.
    verdict: Verdict | None
    notations: tuple[Notation, ...] = ()


def run_standing(
    run: RunFacts, foundations: Sequence[Foundation] = (), checks: Sequence[BenchCheck] = ()
) -> RunStanding:
    """`checks` are those of the run's station and reference, oldest first.

    A suspicion is written in the journal, so that it travels with an exported run. It lasts even if its cause
    is voided, and ends only if the cause recovers, as a check does that passes once it has been re-seated.
    """
    if run.status == "void" or any(entry.kind in (VOID, SKIPPED) for entry in run.journal):
        return RunStanding("void", None)
    noted = {entry.cause for entry in open_suspicions(run.journal)}
    recovered = {check.uid: check.run_id for check in checks if check.passed and check.recovered}
    recovered |= {
        each.uid: each.run_id for each in foundations if each.status == "complete" and each.recovered
    }
    notations = [
        Notation(REINSTATED, f"Run {run_id} has turned out sound, so this result stands again.", uid)
        for uid, run_id in recovered.items()
        if uid in noted
    ]
    # An entry with no cause comes from release 1.0.0, and already says what is wrong.
    if None not in noted:
        notations += [new for new in _suspicions(run, foundations, checks) if new.cause not in noted]
    if run.status == "unfinished":
        return RunStanding("unfinished", None, tuple(notations))
    if noted - recovered.keys() or any(notation.kind == SUSPECT for notation in notations):
        return RunStanding("suspect", "error", tuple(notations))
    return RunStanding("complete", concluded_verdict(run), tuple(notations))


def concluded_verdict(run: RunFacts) -> Verdict | None:
    """That of the latest analysis, unless it is a reanalysis that leaves an earlier failure standing."""
    latest = run.analyses[-1]
    if latest.verdict and any(
        entry.kind == REANALYSED and entry.cause == latest.uid for entry in run.journal
    ):
        return worst([latest.verdict, *(shortfall.verdict for shortfall in run_shortfalls(run).standing)])
    return latest.verdict


def bench_sound(run: RunFacts) -> bool | None:
    """What a run says about its bench, if anything. A check's last result holds while it is paused."""
    if run.purpose != "verification" or not run.analyses or run.status == "void":
        return None
    return run.analyses[-1].verdict == "pass"


def _suspicions(
    run: RunFacts, foundations: Sequence[Foundation], checks: Sequence[BenchCheck]
) -> Iterator[Notation]:
    if run.purpose == "verification":
        return
    for each in foundations:
        if each.status in ("void", "suspect"):
            text = f"Run {each.run_id}, which {each.role}, is {each.status}. Test the part again."
            yield Notation(SUSPECT, text, each.uid)
    if run.purpose != "measurement" or run.swept is None:
        return
    first, last = run.swept
    before = [check for check in checks if check.at < first]
    # A reference may be characterised anew after a failed check, but nothing may be measured against it.
    if foundations and before and not before[-1].passed:
        text = f"The bench had failed its last check (run {before[-1].run_id}). Test the part again."
        yield Notation(SUSPECT, text, before[-1].uid)
    for check in checks[len(before) :]:
        if not check.passed and last > check.since:
            text = f"The bench failed its next check (run {check.run_id}). Test the part again."
            yield Notation(SUSPECT, text, check.uid)
        if check.at > last:
            return
