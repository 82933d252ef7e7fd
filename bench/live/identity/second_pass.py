"""Whether a 2-port analyser's second pass, which gives the axial ratio, may be of another part."""

from bench.analysis.checks.same_in_both_passes import same_in_both_passes
from bench.live.identity.likeness import calibration_id, passes_of
from bench.records.journal import RESUMED
from bench.records.run import StoredRun
from bench.store.earlier_sweeps import swept_before, turned_sweeps
from bench.store.store import Store

#: Enough to reach a run for the same port, whichever order a part's two runs are made in.
_LOOK_BACK = 4


def second_pass_in_doubt(store: Store, stored_run: StoredRun) -> str | None:
    """In words, for a run with all its sweeps. A part that is turned by hand is loose between the passes."""
    run = stored_run.run
    if not run.provenance.two_passes:
        return None
    if run.provenance.stage and all(entry.kind != RESUMED for entry in stored_run.journal):
        return None
    sweeps = stored_run.at_the_flanges().current_sweeps
    frequency_hz = sweeps[0].frequency_hz
    passes = passes_of(sweeps, frequency_hz)
    earlier = swept_before(store, run, sweeps[0].taken_at, most=_LOOK_BACK, first=False)
    for other in sorted(earlier, key=lambda each: each.sweep.ports != sweeps[-1].ports):
        swept_hz = other.sweep.frequency_hz
        spans = swept_hz[0] <= frequency_hz[0] and frequency_hz[-1] <= swept_hz[-1]
        if other.calibration_id != calibration_id(run) or not spans or len(swept_hz) < len(frequency_hz):
            continue
        witness = passes_of(turned_sweeps(store, other), frequency_hz)
        if same_in_both_passes(passes, witness, run.provenance.budget):
            return None
    return f"The sweeps cannot show that {run.dut} was still the part on the bench in the second pass."
