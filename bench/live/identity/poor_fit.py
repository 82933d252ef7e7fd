"""With few angles, another part at one of them only spoils the fit, and no one sweep can be blamed."""

from bench.analysis.checks.review import check
from bench.records.result import measurement_of
from bench.records.run import StoredRun


def may_be_a_mix(stored_run: StoredRun) -> str | None:
    """In words, for a run with all its sweeps. A part on a stage stays in its clamp."""
    run = stored_run.run
    if not run.sequence.turned or run.provenance.stage:
        return None
    if all(each.code != "poor-fit" for each in check(measurement_of(stored_run), run.provenance.budget)):
        return None
    return "The angles fit each other poorly, as they would with another part at some of them."
