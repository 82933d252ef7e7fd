"""Whether a further run of a unit is of the part that had its earlier runs, and of that part as it was."""

from collections import defaultdict
from dataclasses import replace

from bench.analysis.checks.boltings import another_part
from bench.analysis.checks.review import check
from bench.analysis.results import REFERENCE_CHANGED, Characterisation, Finding
from bench.live.identity.doubts import identity_doubt
from bench.live.identity.labels import IdentityDoubt, Remark, label_was_read
from bench.live.identity.likeness import Likeness, calibration_id
from bench.records.facts import RunFacts
from bench.records.journal import (
    BOLTINGS_DIFFER,
    GAIN_ROSE,
    OTHER_PART,
    SUSPECT,
    UNLIKE_BEFORE,
    UNLIKE_LATER,
    open_suspicions,
)
from bench.records.result import measurement_of
from bench.records.run import StoredRun, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep
from bench.store.open_results import limits_of, runs_since_the_rework, runs_to_make_good
from bench.store.store import Store
from bench.verdict.requirements import Requirement
from bench.verdict.standing import concluded_verdict, discredited, verdict_on_the_part
from sequences.connections import CONNECTIONS

#: So many of the runs that stand against the part are read, from the oldest on.
_MOST_RUNS = 4
_AT_A_FEW_POINTS = ("bad-point", "resonance")
#: In spite of these errors, a run's first sweep shows its part.
_SHOW_THE_PART = {*_AT_A_FEW_POINTS, BOLTINGS_DIFFER, REFERENCE_CHANGED, "bad-joint", "wrong-angle"}


class Retest:
    """For one run in progress."""

    def __init__(self, store: Store, reference: Characterisation | None) -> None:
        self._store, self._reference = store, reference
        self._compared: SweepRecord | None = None
        self._found: str | None = None
        self._whole = False
        #: The operator has had the `query`, which is put only once.
        self.asked = False

    def warning(self, stored_run: StoredRun, errors: list[Finding]) -> str | None:
        """What the journal still lacks. A sweep that has `errors` is not compared."""
        warned = any(entry.kind == UNLIKE_BEFORE for entry in stored_run.journal)
        spoilt = any(each.code not in _AT_A_FEW_POINTS for each in errors)
        if warned or spoilt or (sweep := _sweep_of_the_part(stored_run)) is None:
            return None
        whole = _has_both_passes(stored_run)
        if sweep is not self._compared or whole or self._whole:
            self._compared, self._whole = sweep, whole
            self._found = _unlike_its_own_runs(self._store, stored_run, self._reference)
        return self._found

    def is_about_both_passes(self, finding: Finding | None) -> bool:
        """Then the retake of one sweep is not enough."""
        return bool(finding and self._whole and self._found and finding.message.startswith(self._found))

    def doubt(self, stored_run: StoredRun, errors: list[Finding]) -> IdentityDoubt | None:
        """The warning is not enough in a lot with a part number, or if the query has brought a third part."""
        question = self._question(stored_run, errors)
        if not (question and (self._store.parts.of_lot(stored_run.run.lot) or self._exchanged(stored_run))):
            return None
        return IdentityDoubt(replace(question, code=BOLTINGS_DIFFER, severity="error"), label_settles=True)

    def query(self, stored_run: StoredRun, errors: list[Finding]) -> Finding | None:
        """Elsewhere the label is asked for too, but the run goes on without it."""
        return None if self.asked else self._question(stored_run, errors)

    def remarks_on_passes(self, stored_run: StoredRun) -> list[Remark]:
        """After a `warning`, on the unit's passes that are not of the part as it is now.

        No failure is touched, since one that is suspect would no longer stand.
        """
        store, run, confirmed = self._store, stored_run.run, label_was_read(stored_run.journal)
        if (sweep := _sweep_of_the_part(stored_run.at_the_flanges())) is None:
            return []
        likeness, remarks = _likeness(store, stored_run, sweep, self._reference), []
        for each in runs_since_the_rework(store, run):
            if verdict_on_the_part(each) != "pass" or _is_unlike(store, likeness, each) is False:
                continue
            # A characterisation is sound whichever part was its mate.
            if confirmed and not any(kind.characterises for kind in store.runs.sequence(each.id).kinds):
                text = (
                    f"{OTHER_PART} another one, or has changed: {run.dut} measured otherwise in run "
                    f"{run.id}, where its label was confirmed. This test is due again."
                )
                told = f"So the pass of {run.dut} in run {each.id} is suspect, and that test is due again."
                remarks.append(Remark(each.id, SUSPECT, text, told))
            elif all(entry.kind != UNLIKE_LATER for entry in each.journal):
                text = f"{run.dut} measured otherwise in run {run.id}, and is not marked as reworked."
                remarks.append(Remark(each.id, UNLIKE_LATER, text))
        return remarks

    def _exchanged(self, stored_run: StoredRun) -> bool:
        """Whether the sweep that was queried has been retaken with another part."""
        if not (self.asked and self._compared):
            return False
        *replaced, sweep = (s for s in stored_run.at_the_flanges().sweeps if s.step == self._compared.step)
        budget = stored_run.run.provenance.budget
        return any(
            another_part(each.s, sweep.s, sweep.frequency_hz, self._reference, budget) for each in replaced
        )

    def _question(self, stored_run: StoredRun, errors: list[Finding]) -> Finding | None:
        unlike = self.warning(stored_run, errors)
        if not unlike or label_was_read(stored_run.journal):
            return None
        message = (
            f"{unlike} Read the label of the part that is bolted on, and put {stored_run.run.dut} in its "
            "place if need be."
        )
        place = next(n for n, each in enumerate(stored_run.current_sweeps) if each is self._compared)
        return Finding(UNLIKE_BEFORE, "warning", message, sweep=place)


def _sweep_of_the_part(stored_run: StoredRun) -> SweepRecord | None:
    """The first that counts and has the run's own part in it."""
    own = (each for each in stored_run.current_sweeps if not each.third)
    return next((each for each in own if not CONNECTIONS[each.connection].characterises), None)


def _has_both_passes(stored_run: StoredRun) -> bool:
    run = stored_run.run
    return run.provenance.two_passes and len(stored_run.current_sweeps) >= len(run.plan)


def _likeness(
    store: Store, stored_run: StoredRun, sweep: SweepRecord, reference: Characterisation | None
) -> Likeness:
    passes = stored_run.at_the_flanges().current_sweeps if _has_both_passes(stored_run) else ()
    return Likeness(store, stored_run.run, sweep, reference, passes)


def _unlike_its_own_runs(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> str | None:
    """In words, if the part is clearly not as it was in a run since its last rework."""
    run = stored_run.run
    if run.purpose != "measurement" or run.provenance.source == "replay":
        return None
    if not (earlier := runs_since_the_rework(store, run)):
        return None
    if (sweep := _sweep_of_the_part(stored_run.at_the_flanges())) is None:
        return None
    likeness = _likeness(store, stored_run, sweep, reference)
    wanting = runs_to_make_good(earlier, run)[-_MOST_RUNS:]

    def unlike_in(facts: RunFacts, outcome: str) -> str:
        return (
            f"{run.dut} does not measure as it did in run {facts.id}, {outcome}and is not marked as reworked."
        )

    failed = [each for each in wanting if verdict_on_the_part(each)]
    for each in failed:
        if _is_unlike(store, likeness, each):
            return unlike_in(each, "which it did not pass, ")
    # A reference is often characterised anew because it has changed.
    anew = any(kind.characterises for kind in run.sequence.kinds)
    for each in _witnesses(earlier):
        if all(each is not other for other in failed) and _is_unlike(store, likeness, each, anew=anew):
            return unlike_in(each, "which it passed, " if verdict_on_the_part(each) == "pass" else "")
    # A run that came to nothing may itself have had the wrong part, so a failure is the better witness.
    answers = [] if failed else [_is_unlike(store, likeness, each) for each in wanting]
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


def _is_unlike(store: Store, likeness: Likeness, facts: RunFacts, *, anew: bool = False) -> bool | None:
    """None if that run's sweeps cannot say. With `anew`, the reference may have changed since."""
    raw = store.runs.load(facts.id)
    run, sweep = raw.run, _sweep_of_the_part(raw.at_the_flanges())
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
    return likeness.clearly_another(other, loose=by_a_gain or "bad-joint" in errors)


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
