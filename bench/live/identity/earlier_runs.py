"""The comparison of a further run of a unit with the unit's own earlier runs."""

from collections import defaultdict
from dataclasses import replace

from bench.analysis.checks.retaken_angle import lost_db
from bench.analysis.checks.review import check
from bench.analysis.passband import SUSPECT_LOSS_DB
from bench.analysis.results import REFERENCE_CHANGED, Characterisation
from bench.live.identity.doubts import identity_doubt
from bench.live.identity.labels import label_was_read
from bench.live.identity.likeness import Likeness, calibration_id
from bench.records.facts import RunFacts
from bench.records.journal import BOLTINGS_DIFFER, GAIN_ROSE, OTHER_PART, UNLIKE_BEFORE, open_suspicions
from bench.records.result import measurement_of
from bench.records.run import Run, StoredRun, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep
from bench.store.open_results import limits_of, runs_to_make_good
from bench.store.store import Store
from bench.verdict.requirements import Requirement
from bench.verdict.standing import concluded_verdict, discredited, verdict_on_the_part
from sequences.connections import CONNECTIONS

#: So many of the runs that stand against the part are read, from the oldest on.
_MOST_RUNS = 4
#: Among so many, a loose joint stands out from the part's own loss.
_ENOUGH_ANGLES = 3
AT_A_FEW_POINTS = ("bad-point", "resonance")
#: In spite of these errors, a run's first sweep shows its part.
_SHOW_THE_PART = {*AT_A_FEW_POINTS, BOLTINGS_DIFFER, REFERENCE_CHANGED, "bad-joint", "wrong-angle"}


def sweep_of_the_part(stored_run: StoredRun) -> SweepRecord | None:
    """The first that counts and has the run's own part in it, unless the next ones show its joint loose."""
    own = (each for each in stored_run.current_sweeps if not each.third)
    first = next((each for each in own if not CONNECTIONS[each.connection].characterises), None)
    if first is None or len(series := _series_of(stored_run, first)[:_ENOUGH_ANGLES]) < _ENOUGH_ANGLES:
        return first
    losses_db = [lost_db(each.s) for each in series]
    tight = (
        each for each, db in zip(series, losses_db, strict=True) if db < min(losses_db) + SUSPECT_LOSS_DB
    )
    return next(tight, first)


def _series_of(stored_run: StoredRun, sweep: SweepRecord) -> list[SweepRecord]:
    """The angles that count in the same pass. There are none if this sweep is not a turned one."""
    like = (sweep.connection, sweep.ports, False)
    series = [each for each in stored_run.current_sweeps if (each.connection, each.ports, each.third) == like]
    return series if CONNECTIONS[sweep.connection].turned else []


def joint_may_be_loose(store: Store, stored_run: StoredRun, earlier: list[RunFacts]) -> bool:
    """Whether a turned run loses more than the unit did, and has too few angles yet to show the cause."""
    corrected = stored_run.at_the_flanges()
    sweep = sweep_of_the_part(corrected)
    if sweep is None or not 0 < len(_series_of(corrected, sweep)) < _ENOUGH_ANGLES:
        return False
    if len(corrected.current_sweeps) >= len(corrected.run.plan) or corrected.run.provenance.source == "files":
        return False
    found = (_first_sweep(store, each, anew=False) for each in earlier[-_MOST_RUNS:])
    before = (other.sweep for other, _ in filter(None, found) if CONNECTIONS[other.sweep.connection].joined)
    return any(lost_db(sweep.s) - lost_db(each.s) > SUSPECT_LOSS_DB for each in before)


def has_both_passes(stored_run: StoredRun) -> bool:
    run = stored_run.run
    return run.provenance.two_passes and len(stored_run.current_sweeps) >= len(run.plan)


def likeness_of(store: Store, stored_run: StoredRun, reference: Characterisation | None) -> Likeness | None:
    """None until the run has swept its own part."""
    corrected = stored_run.at_the_flanges()
    if (sweep := sweep_of_the_part(corrected)) is None:
        return None
    passes = corrected.current_sweeps if has_both_passes(stored_run) else ()
    return Likeness(store, stored_run.run, sweep, reference, passes)


def standing_against(earlier: list[RunFacts], run: Run) -> list[RunFacts]:
    return runs_to_make_good(earlier, run)[-_MOST_RUNS:]


def is_compared(run: Run) -> bool:
    return run.purpose == "measurement" and run.provenance.source != "replay"


def unlike_its_own_runs(
    store: Store, stored_run: StoredRun, earlier: list[RunFacts], reference: Characterisation | None
) -> str | None:
    """In words, if the part is clearly not as it was in an `earlier` run, since its last rework."""
    run = stored_run.run
    if not earlier or (likeness := likeness_of(store, stored_run, reference)) is None:
        return None
    wanting = standing_against(earlier, run)

    def unlike_in(facts: RunFacts, outcome: str) -> str:
        return (
            f"{run.dut} does not measure as it did in run {facts.id}, {outcome}and is not marked as reworked."
        )

    failed = [each for each in wanting if verdict_on_the_part(each)]
    for each in failed:
        if is_unlike(store, likeness, each):
            return unlike_in(each, "which it did not pass, ")
    # A reference is often characterised anew because it has changed.
    anew = run.sequence.characterises
    for each in _witnesses(earlier):
        if all(each is not other for other in failed) and is_unlike(store, likeness, each, anew=anew):
            return unlike_in(each, "which it passed, " if verdict_on_the_part(each) == "pass" else "")
    # A run that came to nothing may itself have had the wrong part, so a failure is the better witness.
    answers = [] if failed else [is_unlike(store, likeness, each) for each in wanting]
    if True in answers and False not in answers:
        return unlike_in(wanting[answers.index(True)], "which left it open, ")
    return None


def _witnesses(earlier: list[RunFacts]) -> list[RunFacts]:
    """The first and the last sound run of each test. Those in between have been compared with these.

    They go back to the last run in which a change was seen and the label was confirmed.
    """
    tests: dict[frozenset[Requirement], list[RunFacts]] = defaultdict(list)
    for each in earlier:
        if each.status != "complete" or concluded_verdict(each) == "error":
            continue
        tests[frozenset(limits_of(each))].append(each)
        if label_was_read(each.journal) and any(entry.kind == UNLIKE_BEFORE for entry in each.journal):
            break
    return list({each.id: each for runs in tests.values() for each in (runs[-1], runs[0])}.values())


def is_unlike(store: Store, likeness: Likeness, facts: RunFacts, *, anew: bool = False) -> bool | None:
    """None if that run's sweeps cannot say. With `anew`, the reference may have changed since."""
    if (found := _first_sweep(store, facts, anew=anew)) is None:
        return None
    other, flaws = found
    return likeness.clearly_another(other, loose="bad-joint" in flaws)


def is_finely_like(store: Store, likeness: Likeness, facts: RunFacts) -> bool:
    """Two ports never show that, nor does a sweep that was in any doubt."""
    if (found := _first_sweep(store, facts, anew=False)) is None:
        return False
    other, flaws = found
    if flaws or other.suspect or other.sweep.s.shape[-1] == 2:
        return False
    likeness.borrow_a_reference([other])
    return bool(likeness.close(other))


def _first_sweep(store: Store, facts: RunFacts, *, anew: bool) -> tuple[EarlierSweep, set[str]] | None:
    """With the codes of what was wrong in its run. None if it may not show the part."""
    raw = store.runs.load(facts.id)
    run, sweep = raw.run, sweep_of_the_part(raw.at_the_flanges())
    suspicions = open_suspicions(facts.journal)
    if sweep is None or any(each.text.startswith(OTHER_PART) for each in suspicions):
        return None
    against = run.provenance.against
    errors = set() if verdict_on_the_part(facts) else _errors(store, raw, facts)
    if errors - _SHOW_THE_PART:
        return None
    # A step in gain leaves the reference as it was, but may have hidden a loose joint.
    by_a_gain = bool(suspicions) and all(each.text.startswith(GAIN_ROSE) for each in suspicions)
    own = (each.uid for each in reversed(raw.analyses) if each.characterises)
    other = EarlierSweep(
        run.dut,
        sweep,
        calibration_id(run),
        suspect=anew or (discredited(facts) and not by_a_gain),
        run_id=run.id,
        reference=run.reference,
        characterisation_uid=against.uid if against else next(own, None),
    )
    return other, errors | ({"bad-joint"} if by_a_gain else set())


def _errors(store: Store, raw: StoredRun, facts: RunFacts) -> set[str]:
    """A run that was skipped or left has no analysis to say what was wrong with it."""
    if facts.analyses:
        return set(facts.analyses[-1].errors) - {"not-judged"}
    run, against = raw.run, raw.run.provenance.against
    analysis = store.runs.analysis(against.uid) if against else None
    reference = analysis.assessment.extraction.characterisation if analysis else None
    findings = check(measurement_of(raw), run.provenance.budget, reference=reference)
    if doubt := identity_doubt(store, replace(raw, sweeps=tuple(raw.current_sweeps[:1])), reference):
        findings += (doubt.finding,)
    return {each.code for each in findings if each.severity == "error"}
