"""The earlier feeds whose verdict a change in transmission could have decided, each with the reason."""

from collections.abc import Iterator
from itertools import count
from statistics import median

from bench.analysis.passband import SUSPECT_LOSS_DB
from bench.records.journal import GAIN_FELL, GAIN_ROSE
from bench.records.run import AnalysisRecord, Run
from bench.store.drift import DriftHistory, PastRun
from bench.store.store import Store
from bench.verdict.anchoring import gain_could_decide

#: So many feeds in a row will not all have had just the extra loss that a gain makes up for.
_WITNESSES = 10


def excess_of(analysis: AnalysisRecord | None) -> float | None:
    """The excess loss of a feed whose joint was sound, whether it is lossy or not."""
    if analysis is None:
        return None
    extraction = analysis.assessment.extraction
    return extraction.lossy_by_db if extraction.excess_loss_db is None else extraction.excess_loss_db


def hidden_by_a_gain(
    store: Store, history: DriftHistory, uid: str, *, excess_db: float, first_db: float, by: Run
) -> dict[int, str]:
    """`excess_db` is what the run `by` has shown, and `first_db` what the calibration's first feeds did."""
    doubts = {}
    for feed in _within_reach(history, uid, first_db):
        if (analysis := store.runs.analysis(feed.analysis_uid)) is None:
            continue
        # A lossy feed has shown nothing of the bench's loss.
        before_db = (analysis.recent_loss_db or 0) if feed.excess_loss_db is None else feed.excess_loss_db
        if before_db - excess_db <= SUSPECT_LOSS_DB:
            continue
        if feed.bench_sound and not gain_could_decide(analysis, excess_db):
            continue
        hidden = "some of this one's loss" if feed.bench_sound else "loss or a loose joint in this one"
        doubts[feed.id] = (
            f"{GAIN_ROSE} by {before_db - excess_db:.2f} dB by the time of run {by.id}, which could have "
            f"hidden {hidden}. Test the part again."
        )
    return doubts


def failed_by_a_fall(
    store: Store, history: DriftHistory, uid: str, *, first_db: float, by: Run
) -> dict[int, str]:
    """The feeds since transmission was last as at first, if they fell short in nothing but loss."""
    doubts = {}
    for feed in _feeds(history, uid):
        analysis = store.runs.analysis(feed.analysis_uid)
        if analysis is None or (excess_db := excess_of(analysis)) is None:
            continue
        if excess_db - first_db <= SUSPECT_LOSS_DB / 2:
            break
        short = {each.quantity for each in analysis.assessment.outcomes if each.verdict != "pass"}
        if analysis.assessment.verdict not in ("pass", None) and short <= {"insertion_loss"}:
            doubts[feed.id] = (
                f"{GAIN_FELL} by the time of run {by.id}, so {excess_db - first_db:.2f} dB of this part's "
                "loss may be the bench's. Calibrate, and test the part again."
            )
    return doubts


def _within_reach(history: DriftHistory, uid: str, first_db: float) -> Iterator[PastRun]:
    """Back to the last anchor, and on until enough feeds in a row are no lossier than the first were.

    A gain and a lossy feed together look like neither, so no one feed shows that the step came after it.
    """
    anchored, losses_db = False, []
    for feed in _feeds(history, uid):
        yield feed
        if feed.excess_loss_db is None:
            continue
        anchored = anchored or bool(feed.bench_sound)
        losses_db += [feed.excess_loss_db] if anchored else []
        if len(losses_db) >= _WITNESSES and median(losses_db[-_WITNESSES:]) - first_db <= SUSPECT_LOSS_DB / 2:
            return


def _feeds(history: DriftHistory, uid: str, page: int = 100) -> Iterator[PastRun]:
    for skip in count(0, page):
        yield from (feeds := history.judged_feeds(uid, most=page, skip=skip))
        if len(feeds) < page:
            return
