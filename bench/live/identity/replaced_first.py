"""Whether a turned run is still of the part whose first sweep lost power, or had a notch, and was replaced.

A good feed in a lossy one's place looks like a mended joint, and the run would end wholly of the good one.
So unless the data show that the part is the same, its label is asked for.
"""

from dataclasses import replace

from bench.analysis.checks.damage import RESONANCE
from bench.analysis.checks.retaken_angle import RetakenAngle, lost_db
from bench.analysis.checks.same_part import same_at_one_hole
from bench.analysis.passband import SUSPECT_LOSS_DB
from bench.analysis.results import Finding
from bench.live.identity.labels import labelled, since_the_label
from bench.live.identity.own_sweeps import GAPING_DB, OPENS_THE_JOINT, errors_of
from bench.records.journal import LIKE_ANOTHER
from bench.records.run import StoredRun, SweepRecord
from sequences.connections import CONNECTIONS


def clearly_another_part(witness: SweepRecord, first: SweepRecord, stored_run: StoredRun) -> bool:
    """Than the one that lost more power in `witness`, under the same calibration."""
    if not SUSPECT_LOSS_DB < lost_db(witness.s) - lost_db(first.s) < GAPING_DB:
        return False
    change = RetakenAngle.of(witness.s, first.s, stored_run.run.provenance.budget)
    return bool(change and change.far_apart) and _faults(stored_run, witness) <= {"bad-joint"}


def may_be_another_part(stored_run: StoredRun) -> Finding | None:
    """For a run at the flanges, with no errors. It is only a question, which cannot stop the run."""
    run, current = stored_run.run, stored_run.current_sweeps
    if not run.sequence.turned or run.provenance.source == "replay":
        return None
    lately, counting = (
        [each for each in sweeps if _is_turned(each)] for sweeps in (since_the_label(stored_run), current)
    )
    # A run that was begun again goes on from the sweep at which the label was read, at whatever angle.
    first_steps = {each.step for each in (*lately[:1], *counting[:1])}
    for witness in (each for each in lately if each.step in first_steps):
        place = [each.step for each in current].index(witness.step)
        if witness is not current[place] and (fault := _unexplained(stored_run, witness, current[place])):
            message = (
                f"This may not be the part that {fault} at {run.plan[witness.step].name}. Read the label of "
                f"the part that is bolted on, and put {run.dut} back if need be."
            )
            return Finding(LIKE_ANOTHER, "warning", message, sweep=place)
    return None


def _is_turned(sweep: SweepRecord) -> bool:
    return CONNECTIONS[sweep.connection].turned and not sweep.third


def _unexplained(stored_run: StoredRun, witness: SweepRecord, first: SweepRecord) -> str | None:
    """What spoke against the part in `witness`, unless the joint explains that it has gone."""
    faults, budget = _faults(stored_run, witness), stored_run.run.provenance.budget
    if not faults <= set(OPENS_THE_JOINT) or same_at_one_hole(witness.s, first.s, budget):
        return None
    if (change := RetakenAngle.of(witness.s, first.s, budget)) is None:
        return None
    more_db = lost_db(witness.s) - lost_db(first.s)
    if RESONANCE in faults:
        return "had a notch" if change.far_apart else None
    if more_db >= GAPING_DB:
        return "lost power" if change.far_apart else None
    if more_db > SUSPECT_LOSS_DB:
        return None if change.joint_explains_it else "lost power"
    return "had its label read" if change.in_the_part and labelled(stored_run, witness) else None


def _faults(stored_run: StoredRun, sweep: SweepRecord) -> set[str]:
    return {each.code for each in errors_of(replace(stored_run, sweeps=(sweep,)), None)}
