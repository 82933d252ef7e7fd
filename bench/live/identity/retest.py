"""What a run asks and notes when its part may not be the one that its number's earlier sweeps were of."""

from dataclasses import replace
from itertools import takewhile

from bench.analysis.checks.boltings import another_part
from bench.analysis.checks.same_part import same_at_one_hole
from bench.analysis.results import Characterisation, Finding
from bench.live.identity.earlier_runs import (
    AT_A_FEW_POINTS,
    has_both_passes,
    is_compared,
    is_unlike,
    joint_may_be_loose,
    likeness_of,
    sweep_of_the_part,
    unlike_its_own_runs,
)
from bench.live.identity.erased_results import Erasure, erasure
from bench.live.identity.labels import IdentityDoubt, Remark, label_was_read
from bench.live.identity.poor_fit import may_be_a_mix
from bench.live.identity.second_pass import second_pass_in_doubt
from bench.records.facts import RunFacts
from bench.records.journal import (
    BOLTINGS_DIFFER,
    LABEL_CONFIRMED,
    LIKE_ANOTHER,
    OTHER_PART,
    PART_QUERIED,
    RESUMED,
    SUSPECT,
    UNLIKE_BEFORE,
    UNLIKE_LATER,
)
from bench.records.run import StoredRun, SweepRecord
from bench.store.open_results import runs_since_the_rework
from bench.store.store import Store
from bench.verdict.standing import verdict_on_the_part
from sequences.connections import CONNECTIONS

#: Each of these entries shows that the label has been asked for.
_AFTER_A_QUESTION = (LABEL_CONFIRMED, PART_QUERIED, UNLIKE_BEFORE, LIKE_ANOTHER)


class Retest:
    """For one run in progress."""

    def __init__(self, store: Store, reference: Characterisation | None) -> None:
        self._store, self._reference = store, reference
        self._compared: SweepRecord | None = None
        #: The latest sweep, once the run has all that it planned.
        self._last: SweepRecord | None = None
        self._earlier: list[RunFacts] = []
        self._unlike: str | None = None
        self._erasure = Erasure()
        #: The words of the last question that came only when every angle had been swept, and its run.
        self._about_the_whole: tuple[str, int] | None = None
        self._insisted = False
        #: The question has waited for more angles, to rule out a loose joint.
        self._waited = False
        #: The operator has had the `query`, which is put only once.
        self.asked = False

    def warning(self, stored_run: StoredRun, errors: list[Finding]) -> str | None:
        """What the journal still lacks. A sweep that has `errors` is not compared."""
        warned = any(entry.kind == UNLIKE_BEFORE for entry in stored_run.journal)
        spoilt = any(each.code not in AT_A_FEW_POINTS for each in errors)
        if warned or spoilt or (sweep := sweep_of_the_part(stored_run)) is None:
            return None
        if is_compared(stored_run.run):
            self._compare(stored_run, sweep)
        if self._unlike and joint_may_be_loose(self._store, stored_run, self._earlier):
            self._waited = True
            return None
        return self._unlike or self._erasure.moved

    def is_about_both_passes(self, finding: Finding | None) -> bool:
        """Or about all the angles of one. Then a stored retake that shows a change is not enough."""
        if not (finding and self._about_the_whole):
            return False
        words, run_id = self._about_the_whole
        return finding.message.startswith(words) and not _retaken_alike(self._store.runs.load(run_id))

    def doubt(self, stored_run: StoredRun, errors: list[Finding]) -> IdentityDoubt | None:
        """The warning is not enough in a lot with a part number, or if the query has brought a third part."""
        question = self._question(stored_run, errors)
        if not (question and (self._store.parts.of_lot(stored_run.run.lot) or self._exchanged(stored_run))):
            return None
        self._insisted = True
        return IdentityDoubt(replace(question, code=BOLTINGS_DIFFER, severity="error"), label_settles=True)

    def query(self, stored_run: StoredRun, errors: list[Finding]) -> Finding | None:
        """Elsewhere the label is asked for too, but the run goes on without it.

        So it is where nothing shows another part, and the result needs it to be the same one.
        """
        if self.asked:
            return None
        return self._question(stored_run, errors) or (None if errors else self._for_want_of_proof(stored_run))

    def remarks_on_passes(self, stored_run: StoredRun) -> list[Remark]:
        """After a `warning`, on the unit's passes that are not of the part as it is now.

        No failure is touched, since one that is suspect would no longer stand.
        """
        store, run, confirmed = self._store, stored_run.run, self._vouched_for(stored_run)
        if (likeness := likeness_of(store, stored_run, self._reference)) is None:
            return []
        remarks = []
        for each in runs_since_the_rework(store, run):
            if verdict_on_the_part(each) != "pass" or is_unlike(store, likeness, each) is False:
                continue
            # A characterisation is sound whichever part was its mate.
            if confirmed and not store.runs.sequence(each.id).characterises:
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

    def _compare(self, stored_run: StoredRun, sweep: SweepRecord) -> None:
        store, run = self._store, stored_run.run
        whole = len(stored_run.current_sweeps) >= len(run.plan) or run.provenance.source == "files"
        last = stored_run.sweeps[-1] if whole else None
        if sweep is not self._compared:
            self._earlier = runs_since_the_rework(store, run)
        elif last is self._last:
            return
        if sweep is not self._compared or run.provenance.two_passes:
            self._unlike = unlike_its_own_runs(store, stored_run, self._earlier, self._reference)
        self._compared, self._last, self._erasure = sweep, last, Erasure()
        if whole and self._earlier and not self._unlike:
            self._erasure = erasure(store, stored_run, self._earlier, self._reference)

    def _vouched_for(self, stored_run: StoredRun) -> bool:
        """A label that was read before the sweeps that differ says nothing of the part in them."""
        sweep = (self._last or self._compared) if stored_run.run.provenance.source != "files" else None
        return label_was_read(e for e in stored_run.journal if sweep is None or e.at >= sweep.taken_at)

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
        if not unlike or self._vouched_for(stored_run):
            return None
        late = self._waited and len(stored_run.current_sweeps) > 1
        whole = late or has_both_passes(stored_run) or not self._unlike
        return self._for_the_label(stored_run, unlike, whole=whole)

    def _for_want_of_proof(self, stored_run: StoredRun) -> Finding | None:
        """Only when all is swept, so that a retest which fails again is spared it."""
        lately = takewhile(lambda entry: entry.kind != RESUMED, reversed(stored_run.journal))
        if self._insisted or any(each.kind in _AFTER_A_QUESTION for each in lately):
            return None
        if self._last is None or self._last is not stored_run.sweeps[-1]:
            return None
        why = self._erasure.unproven or second_pass_in_doubt(self._store, stored_run)
        why = why or may_be_a_mix(stored_run)
        return self._for_the_label(stored_run, why, whole=True) if why else None

    def _for_the_label(self, stored_run: StoredRun, why: str, *, whole: bool) -> Finding:
        """At the end of a run the retake is of the bench as it stands, so a hasty one does no harm."""
        run, current = stored_run.run, stored_run.current_sweeps
        message = (
            f"{why} Read the label of the part that is bolted on, and put {run.dut} in its place if need be."
        )
        # With both parts' ports exchanged, the other port's result would be taken for this one's.
        if whole and self._earlier and run.sequence.turned and len(run.sequence.ports) == 3:
            message += f" See too that the source is on port {run.sequence.ports[0]} of {run.reference}."
        own = [n for n, each in enumerate(current) if CONNECTIONS[each.connection].joined and not each.third]
        first = next(n for n, each in enumerate(current) if each is self._compared)
        self._about_the_whole = (why, run.id) if whole and run.sequence.turned else None
        return Finding(UNLIKE_BEFORE, "warning", message, sweep=own[-1] if whole and own else first)


def _retaken_alike(stored_run: StoredRun) -> bool:
    """Whether the latest sweep shows the same pair as the one that it replaces."""
    *earlier, sweep = stored_run.at_the_flanges().sweeps
    replaced = [each for each in earlier if each.step == sweep.step]
    return bool(replaced) and same_at_one_hole(replaced[-1].s, sweep.s, stored_run.run.provenance.budget)
