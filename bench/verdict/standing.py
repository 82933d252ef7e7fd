"""Whether a run's verdict can be relied on now, given what has happened to all that it rests on."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile

from bench.analysis.results import REFERENCE_CHANGED
from bench.records.analysis import Verdict
from bench.records.facts import BenchCheck, CheckHistory, Foundation, RunFacts
from bench.records.journal import (
    DATE_IN_DOUBT,
    GAIN_FELL,
    GAIN_ROSE,
    NOT_CHANGED,
    OTHER_PART,
    REANALYSED,
    REFERENCE_MOVED,
    REINSTATED,
    SKIPPED,
    SUSPECT,
    VOID,
    is_voiding,
    open_suspicions,
)
from bench.records.run import Status
from bench.verdict.shortfalls import run_shortfalls, worst

_FOUNDATIONS = {
    "characterisation": "Run {}, which characterised the reference,",
    "anchor": "Run {}, which gave its anchor,",
    "calibration": "Run {}, which calibrated the bench,",
    "calibration record": "Calibration {}, which it was measured under,",
}
_CHANGES = {
    "station": "The anchor of run {}",
    "another station": "The anchor of run {}, at another station,",
    "characterisation": "The characterisation of run {}",
}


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
    run: RunFacts,
    foundations: Sequence[Foundation] = (),
    checks: Sequence[BenchCheck] = (),
    anchors: Sequence[BenchCheck] = (),
) -> RunStanding:
    """`checks` are those of the run's station and reference, and `anchors` those of its station and
    characterisation, with whatever else has found that characterisation wrong. Both are oldest first.

    A suspicion is written in the journal, so that it travels with an exported run. It lasts even if its cause
    is voided, and ends only if the cause recovers, as a check does that passes once it has been re-seated.
    """
    if run.status == "void" or any(entry.kind in (VOID, SKIPPED) for entry in run.journal):
        return RunStanding("void", None)
    noted = {entry.cause for entry in open_suspicions(run.journal)}
    recovered = _recovered(run, noted, foundations, checks, anchors) if noted else {}
    notations = [
        Notation(REINSTATED, f"Run {run_id} has turned out sound, so this result stands again.", uid)
        for uid, run_id in recovered.items()
    ]
    # An entry with no cause comes from release 1.0.0, and already says what is wrong.
    if None not in noted:
        notations += [new for new in _suspicions(run, foundations, checks, anchors) if new.cause not in noted]
    if run.status == "unfinished":
        return RunStanding("unfinished", None, tuple(notations))
    if noted - recovered.keys() or any(notation.kind == SUSPECT for notation in notations):
        return RunStanding("suspect", "error", tuple(notations))
    return RunStanding("complete", concluded_verdict(run), tuple(notations))


def _recovered(
    run: RunFacts,
    causes: set[str | None],
    foundations: Sequence[Foundation],
    checks: Sequence[BenchCheck],
    anchors: Sequence[BenchCheck],
) -> dict[str, int]:
    """Those of the causes of suspicion that have turned out sound, each with the run that shows it."""
    checks, anchors = _among(checks, causes), _among(anchors, causes - {run.uid})
    recovered = {each.uid: each.run_id for each in (*checks, *anchors) if each.passed and each.recovered}
    if anchors and run.swept and bench_sound(run):
        # Its own anchor shows that what an earlier one found has been mended.
        recovered |= {each.uid: run.id for each in anchors if not each.passed and each.at < run.swept[0]}
    return recovered | {
        each.uid: each.run_id
        for each in foundations
        if each.uid in causes and each.status == "complete" and each.recovered
    }


def _among(checks: Sequence[BenchCheck], uids: set[str | None]) -> list[BenchCheck]:
    by_uid = (checks if isinstance(checks, CheckHistory) else CheckHistory(checks)).by_uid
    return sorted((by_uid[uid] for uid in uids if uid in by_uid), key=lambda check: check.at)


def concluded_verdict(run: RunFacts) -> Verdict | None:
    """That of the latest analysis, unless it is a reanalysis that leaves an earlier failure standing."""
    latest = run.analyses[-1]
    if latest.verdict and any(
        entry.kind == REANALYSED and entry.cause == latest.uid for entry in run.journal
    ):
        return worst([latest.verdict, *(shortfall.verdict for shortfall in run_shortfalls(run).standing)])
    return latest.verdict


def verdict_on_the_part(run: RunFacts) -> Verdict | None:
    """None for a bench error, and for a run that is not complete."""
    verdict = concluded_verdict(run) if run.status == "complete" else None
    return None if verdict == "error" else verdict


def discredited(run: RunFacts) -> bool:
    """Whether the bench was in doubt, so that even a failure says nothing about the part."""
    return bool(open_suspicions(run.journal)) or bench_sound(run) is False


def bench_sound(run: RunFacts) -> bool | None:
    """What a check or an anchor has last said about its bench. That holds while the run is paused.

    A changed reference holds even if the run is voided: it shows on any feed, so only a good anchor ends it.
    """
    said = _said_of_the_bench(run)
    if said and run.purpose == "measurement" and not said[-1]:
        return False
    return said[-1] if said and not any(map(is_voiding, run.journal)) else None


def reference_moved(run: RunFacts) -> bool:
    """Whether the run has characterised its reference anew, and so shown the last characterisation wrong."""
    return any(entry.kind == REFERENCE_MOVED for entry in run.journal)


def bench_recovered(run: RunFacts) -> bool:
    """Whether the run has found its bench at fault, and after another bolting sound."""
    return bool(bench_sound(run)) and not all(_said_of_the_bench(run))


def _said_of_the_bench(run: RunFacts) -> list[bool]:
    if run.purpose == "verification":
        # With the last feed still bolted on, the check part has not been measured at all.
        return [each.verdict == "pass" for each in run.analyses if NOT_CHANGED not in each.errors]
    return [
        REFERENCE_CHANGED not in each.errors
        for each in run.analyses
        if each.anchors or REFERENCE_CHANGED in each.errors
    ]


def _suspicions(
    run: RunFacts,
    foundations: Sequence[Foundation],
    checks: Sequence[BenchCheck],
    anchors: Sequence[BenchCheck],
) -> Iterator[Notation]:
    if run.purpose == "verification" or run.swept is None:
        return
    # An anchor takes off only a small error, so a later good one can vouch for a feed in its place.
    last = run.swept[1]
    later = takewhile(lambda anchor: anchor.at > last, reversed(anchors))
    confirmed = any(each.passed and each.source == "station" and each.uid != run.uid for each in later)
    for each in foundations:
        still_serves = each.role == "anchor" and (confirmed or _only_its_part_in_doubt(each))
        if each.status in ("void", "suspect") and not still_serves:
            text = f"{_FOUNDATIONS[each.role].format(each.run_id)} is {each.status}. Test the part again."
            yield Notation(SUSPECT, text, each.uid)
    if run.purpose != "measurement":
        return
    # A reference may be characterised anew after a failed check, but nothing may be measured against it.
    against_a_reference = any(each.role == "characterisation" for each in foundations)
    for check in _failed_next_to(run.swept, checks, earlier_too=against_a_reference):
        which = "next" if check.at > run.swept[0] else "last"
        text = f"The bench failed its {which} check (run {check.run_id}). Test the part again."
        yield Notation(SUSPECT, text, check.uid)
    if bench_sound(run) is None:
        for anchor in _failed_next_to(run.swept, anchors, earlier_too=True):
            text = (
                f"{_CHANGES[anchor.source].format(anchor.run_id)} found that the reference had changed, and "
                "no good anchor lies between that and this run. Test the part again."
            )
            yield Notation(SUSPECT, text, anchor.uid)


def _only_its_part_in_doubt(anchor: Foundation) -> bool:
    """An anchor is made of ratios, which the analyser's gain does not move, and any feed serves for it."""
    texts = [entry.text for entry in anchor.suspicions]
    harmless = (GAIN_ROSE, GAIN_FELL, OTHER_PART, DATE_IN_DOUBT)
    return bool(texts) and all(text.startswith(harmless) for text in texts)


def _failed_next_to(
    swept: tuple[datetime, datetime], checks: Sequence[BenchCheck], *, earlier_too: bool
) -> Iterator[BenchCheck]:
    """The failed ones among the last check before the sweeps, those between them, and the first after.

    Of those from another source, only one that condemns the run counts as the last or the first.
    """
    first, last = swept
    place = bisect_left(checks, first, key=lambda check: check.at)
    for index in reversed(range(place if earlier_too else 0)):
        check = checks[index]
        if not check.passed:
            yield check
        if not check.passed or check.source == "station":
            break
    for index in range(place, len(checks)):
        check = checks[index]
        condemns = not check.passed and (check.since is None or last > check.since)
        if condemns:
            yield check
        if check.at > last and (condemns or check.source == "station"):
            return
