"""An objection in a turned run that retakes do not mend, since the fault may lie in the other sweeps.

An operator who repeats one mistake gives the same data. So the bench only offers to take the others again.
"""

from bench.analysis.checks.same_part import same_at_one_hole
from bench.analysis.results import Finding
from bench.records.journal import BOLTINGS_DIFFER
from bench.records.run import StoredRun

#: These come from setting one sweep against the others.
_BY_COMPARISON = ("bad-joint", "wrong-angle", "adapter-turned", "cables-swapped", BOLTINGS_DIFFER)
#: After so many sweeps of one step they need not agree, so that a poor bench has a way out too.
_ENOUGH_SWEEPS = 3


def is_a_dead_end(stored_run: StoredRun, error: Finding) -> bool:
    """Whether the sweep that `error` blames has been taken again, to no effect."""
    run, current = stored_run.run, stored_run.current_sweeps
    if not run.sequence.turned or run.provenance.source == "replay":
        return False
    if error.code not in _BY_COMPARISON or len(current) < 2:
        return False
    blamed = stored_run.sweeps[-1] if error.sweep is None else current[error.sweep]
    replaced = [each for each in stored_run.sweeps if each.step == blamed.step and each is not blamed]
    if len(replaced) + 1 >= _ENOUGH_SWEEPS:
        return True
    return any(same_at_one_hole(each.s, blamed.s, run.provenance.budget) for each in replaced)


def with_the_way_out(error: Finding, dut: str) -> str:
    return (
        f"{error.message} A retake has not helped, so the fault may lie in the other sweeps. Read the label "
        f"of the part that is bolted on. If it reads {dut}, and the hole and the joint are right, say so, "
        f"and the other angles are swept again. Otherwise put that right, and retake."
    )
