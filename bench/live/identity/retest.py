"""Whether a retest that could lift a failure, or close an open test, is of the part that had that test."""

from dataclasses import replace

from bench.analysis.checks.review import check
from bench.analysis.results import REFERENCE_CHANGED, Characterisation, Finding
from bench.live.identity.doubts import identity_doubt
from bench.live.identity.labels import IdentityDoubt, label_was_read
from bench.live.identity.likeness import Likeness, calibration_id
from bench.records.facts import RunFacts
from bench.records.journal import BOLTINGS_DIFFER, GAIN_ROSE, OTHER_PART, UNLIKE_BEFORE, open_suspicions
from bench.records.result import measurement_of
from bench.records.run import StoredRun, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep
from bench.store.open_results import runs_to_make_good
from bench.store.store import Store
from bench.verdict.standing import discredited, verdict_on_the_part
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

    def warning(self, stored_run: StoredRun, errors: list[Finding]) -> str | None:
        """What the journal still lacks. A sweep that has `errors` is not compared."""
        warned = any(entry.kind == UNLIKE_BEFORE for entry in stored_run.journal)
        spoilt = any(each.code not in _AT_A_FEW_POINTS for each in errors)
        if warned or spoilt or (sweep := _sweep_of_the_part(stored_run)) is None:
            return None
        if sweep is not self._compared:
            self._compared, self._found = (
                sweep,
                _unlike_its_own_runs(self._store, stored_run, self._reference),
            )
        return self._found

    def doubt(self, stored_run: StoredRun, errors: list[Finding]) -> IdentityDoubt | None:
        """In a lot with a part number, the warning is not enough."""
        run, unlike = stored_run.run, self.warning(stored_run, errors)
        if not unlike or label_was_read(stored_run.journal) or not self._store.parts.of_lot(run.lot):
            return None
        message = (
            f"{unlike} Read the label of the part that is bolted on, and put {run.dut} in its place "
            "if need be."
        )
        place = next(n for n, each in enumerate(stored_run.current_sweeps) if each is self._compared)
        return IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=place), label_settles=True)


def _sweep_of_the_part(stored_run: StoredRun) -> SweepRecord | None:
    """The first that counts and has the run's own part in it."""
    own = (each for each in stored_run.current_sweeps if not each.third)
    return next((each for each in own if not CONNECTIONS[each.connection].characterises), None)


def _unlike_its_own_runs(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> str | None:
    """In words, if the part is clearly not as it was in a run that this one could make good."""
    run = stored_run.run
    if run.purpose != "measurement" or run.provenance.source == "replay":
        return None
    if not (earlier := runs_to_make_good(store, run)[-_MOST_RUNS:]):
        return None
    if (sweep := _sweep_of_the_part(stored_run.at_the_flanges())) is None:
        return None
    likeness = Likeness(store, run, sweep, reference)
    # A run that came to nothing may itself have had the wrong part, so a failure is the better witness.
    failed = [each for each in earlier if verdict_on_the_part(each)]
    answers = {each.id: _is_unlike(store, likeness, each) for each in failed or earlier}
    unlike = [run_id for run_id, answer in answers.items() if answer]
    if not unlike or (not failed and False in answers.values()):
        return None
    outcome = "which it did not pass" if failed else "which left it open"
    return (
        f"{run.dut} does not measure as it did in run {unlike[0]}, {outcome}, and is not marked as reworked."
    )


def _is_unlike(store: Store, likeness: Likeness, facts: RunFacts) -> bool | None:
    """None if that run's sweeps cannot say."""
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
    other = EarlierSweep(
        run.dut,
        sweep,
        calibration_id(run),
        suspect=discredited(facts) and not by_a_gain,
        run_id=run.id,
        reference=run.reference,
        characterisation_uid=against.uid if against else None,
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
