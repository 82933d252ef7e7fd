"""All that is held against a run in progress: by its own sweeps, and by those of other runs."""

from dataclasses import dataclass

from bench.analysis.checks.anchors import REFERENCE_CHANGED
from bench.analysis.checks.joints import MISFIT
from bench.analysis.checks.review import check
from bench.analysis.results import Characterisation, Finding
from bench.evaluation import StoredReference, criteria_of
from bench.live.identity.doubts import identity_doubt
from bench.live.identity.first_sweep import Exchange, exchange
from bench.live.identity.labels import IdentityDoubt
from bench.live.identity.own_sweeps import lossy_part_taken_off
from bench.live.identity.pauses import left_on_in_the_pause
from bench.live.identity.port_history import PortDoubt, PortHistory
from bench.live.identity.retest import Retest
from bench.live.identity.weak_doubts import left_open, weak_doubt
from bench.records.result import measurement_of
from bench.records.run import OF_STANDARDS, StoredRun
from bench.standards import findings_on_standards
from bench.store.store import Store
from bench.verdict.assessment import as_designed


@dataclass(frozen=True)
class Found:
    #: In the order in which the operator is asked. Those of the doubts below are among them.
    errors: list[Finding]
    doubt: IdentityDoubt | None
    #: Given if `doubt` is about a part that was exchanged in the middle of the run.
    exchange: Exchange | None
    port_doubt: PortDoubt | None
    #: A question about the label that is no error, and need not be answered.
    query: Finding | None

    @property
    def crossed(self) -> bool:
        return any(finding.code == "wrong-hand" for finding in self.errors)


class RunChecks:
    """For one run."""

    def __init__(self, store: Store, stored_run: StoredRun, reference: StoredReference | None) -> None:
        self._store = store
        #: It is replaced when a break takes its anchor away.
        self.reference = reference
        self._port_history = PortHistory(store, stored_run)
        self.retest = Retest(store, self._reference)

    @property
    def _reference(self) -> Characterisation | None:
        return self.reference.characterisation if self.reference else None

    def on(self, stored_run: StoredRun) -> Found:
        own = self.own_errors(stored_run)
        at_first = self.identity_doubt(stored_run)
        in_a_pause = None if at_first else left_on_in_the_pause(self._store, stored_run, self._reference)
        exchanged = None if at_first or in_a_pause else exchange(stored_run, own)
        midway = exchanged.doubt if exchanged else in_a_pause
        if not (at_first or midway):
            midway = lossy_part_taken_off(self._store, stored_run, self._reference)
        doubt = at_first or midway or self.retest.doubt(stored_run, own)
        # A wrong part comes first, since it would explain any other finding.
        first = bool(midway or (doubt and not doubt.label_settles))
        errors = [doubt.finding] if doubt and first else []
        errors += [each for each in own if not (midway and MISFIT in each.message)]
        port_doubt = self._port_history.doubt(stored_run, errors)
        errors += [port_doubt.finding] if port_doubt else []
        errors += [doubt.finding] if doubt and not first else []
        return Found(errors, doubt, exchanged, port_doubt, None if doubt else self._query(stored_run, errors))

    def _query(self, stored_run: StoredRun, errors: list[Finding]) -> Finding | None:
        query = self.retest.query(stored_run, errors)
        if query or errors or self.retest.asked:
            return query
        return weak_doubt(self._store, stored_run, self._reference)

    def likeness_left_open(self, stored_run: StoredRun) -> str | None:
        return left_open(self._store, stored_run, self._reference) if self.retest.asked else None

    def identity_doubt(self, stored_run: StoredRun) -> IdentityDoubt | None:
        return identity_doubt(self._store, stored_run, self._reference)

    def own_errors(self, stored_run: StoredRun) -> list[Finding]:
        if not stored_run.sweeps:
            return []
        if stored_run.run.purpose in OF_STANDARDS:
            return [each for each in findings_on_standards(stored_run) if each.severity == "error"]
        criteria = criteria_of(stored_run.run)
        measurement = as_designed(measurement_of(stored_run), criteria)
        findings = check(measurement, criteria.budget, reference=self._reference)
        # No retake mends a changed reference. It is stored as the run's result, which stops the line.
        return [each for each in findings if each.severity == "error" and each.code != REFERENCE_CHANGED]
