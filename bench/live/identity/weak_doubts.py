"""Signs of another part that are too weak to stop a run. The label is asked for, and need not be read."""

from bench.analysis.checks.retakes import moved_behind_an_anchor
from bench.analysis.results import Characterisation, Finding
from bench.live.identity.labels import labelled
from bench.live.identity.own_sweeps import has_several_boltings, through_the_ports
from bench.live.identity.recent_feeds import weak_likeness
from bench.live.identity.replaced_first import may_be_another_part
from bench.records.journal import LIKE_ANOTHER
from bench.records.run import StoredRun
from bench.store.store import Store


def weak_doubts(
    store: Store, stored_run: StoredRun, reference: Characterisation | None, at_a_retake: Finding | None
) -> list[Finding]:
    """About the latest sweep of a run at the flanges, but for those that its journal has already."""
    if labelled(stored_run, stored_run.sweeps[-1]):
        return []
    at_a_retake = at_a_retake or may_be_another_part(stored_run)
    found = weak_likeness(store, stored_run, reference), at_a_retake, _averaged_away(stored_run, reference)
    warned = {entry.text for entry in stored_run.journal if entry.kind == LIKE_ANOTHER}
    return [each for each in found if each and left_open(each) not in warned]


def left_open(query: Finding) -> str:
    """For the journal, once the label has been asked for and not read."""
    return f"{query.message.split(' Read the label')[0]} The label was not confirmed."


def _averaged_away(stored_run: StoredRun, reference: Characterisation | None) -> Finding | None:
    """A like feed at a turned bolting passes for a small change of the reference, and is averaged in."""
    run, current = stored_run.run, stored_run.current_sweeps
    fell_short = any(each.assessment.verdict not in (None, "pass") for each in stored_run.analyses)
    if not (fell_short and reference and has_several_boltings(stored_run)):
        return None
    first, sweep = (through_the_ports(run, each) for each in (current[0], stored_run.sweeps[-1]))
    if first.step == sweep.step or not moved_behind_an_anchor(
        first.s, sweep.s, sweep.frequency_hz, reference, run.provenance.budget
    ):
        return None
    message = (
        f"The axial ratio in bolting {sweep.step + 1} is not that of bolting 1, so the feed is another or "
        f"the reference has moved. Read the label of the part that is bolted on, and put {run.dut} back if "
        "need be."
    )
    return Finding(LIKE_ANOTHER, "warning", message, sweep=[each.step for each in current].index(sweep.step))
