"""All that is held against a run in progress: by its own sweeps, and by those of other runs."""

from dataclasses import dataclass

from bench.analysis.checks.anchors import REFERENCE_CHANGED
from bench.analysis.checks.joints import MISFIT
from bench.analysis.results import Characterisation, Finding
from bench.evaluation import StoredReference
from bench.live.identity.dead_ends import is_a_dead_end
from bench.live.identity.doubts import identity_doubt
from bench.live.identity.first_sweep import Exchange, exchange
from bench.live.identity.labels import IdentityDoubt
from bench.live.identity.own_sweeps import doubt_at_a_retake, errors_of
from bench.live.identity.pauses import left_on_in_the_pause
from bench.live.identity.port_history import PortDoubt, PortHistory
from bench.live.identity.retest import Retest
from bench.live.identity.stray_boltings import stray_bolting
from bench.live.identity.weak_doubts import weak_doubts
from bench.records.run import OF_STANDARDS, StoredRun
from bench.standards import findings_on_standards
from bench.store.store import Store


@dataclass(frozen=True)
class Found:
    #: In the order in which the operator is asked. Those of the doubts below are among them.
    errors: list[Finding]
    doubt: IdentityDoubt | None = None
    #: Given if `doubt` is about a part that was exchanged in the middle of the run.
    exchange: Exchange | None = None
    port_doubt: PortDoubt | None = None
    #: A question about the label that is no error, and need not be answered.
    query: Finding | None = None
    #: The weak doubts that were put as such a question, and still stand.
    unanswered: tuple[Finding, ...] = ()
    #: The first error, if a retake has not mended it and the other sweeps may be at fault.
    dead_end: Finding | None = None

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
        #: The weak doubts about the latest sweep, and those of them that the operator has had.
        self._weak: list[Finding] = []
        self._asked: list[Finding] = []
        #: Nobody has looked at the cables when that was optional.
        self.ports_left_open = False

    @property
    def _reference(self) -> Characterisation | None:
        return self.reference.characterisation if self.reference else None

    def on(self, raw: StoredRun) -> Found:
        if not raw.sweeps:
            return Found([])
        store, reference, stored_run = self._store, self._reference, raw.at_the_flanges()
        own = self.own_errors(raw if raw.run.purpose in OF_STANDARDS else stored_run)
        at_first = identity_doubt(store, raw, reference, stored_run)
        in_a_pause = None if at_first else left_on_in_the_pause(store, raw, reference)
        exchanged = None if at_first or in_a_pause else exchange(stored_run, own)
        midway = exchanged.doubt if exchanged else in_a_pause
        retaken = None if at_first or midway else doubt_at_a_retake(store, stored_run, reference)
        weak = retaken.finding if retaken and retaken.weak else None
        doubt = (
            at_first
            or midway
            or (None if weak else retaken)
            or stray_bolting(stored_run, own, reference)
            or self.retest.doubt(stored_run, own)
        )
        # A wrong part comes first, since it would explain any other finding.
        first = bool(midway or (doubt and (doubt.comes_first or not doubt.label_settles)))
        errors = [doubt.finding] if doubt and first else []
        errors += [each for each in own if not (midway and MISFIT in each.message)]
        port_doubt = self._port_history.doubt(stored_run, errors)
        port_doubt = None if port_doubt and port_doubt.plausible and self.ports_left_open else port_doubt
        errors += [port_doubt.finding] if port_doubt else []
        errors += [doubt.finding] if doubt and not first else []
        stuck = errors and errors[0] in own and is_a_dead_end(stored_run, errors[0])
        dead_end = errors[0] if stuck else None
        if doubt:
            return Found(errors, doubt, exchanged, port_doubt, dead_end=dead_end)
        self._weak = [] if errors else weak_doubts(store, stored_run, reference, weak)
        # A doubt that has gone and comes back is a new one.
        self._asked = [each for each in self._weak if each in self._asked]
        waiting = (each for each in self._weak if each not in self._asked)
        query = self.retest.query(stored_run, errors) or next(waiting, None)
        return Found(errors, None, exchanged, port_doubt, query, tuple(self._asked), dead_end)

    def has_asked(self, query: Finding) -> None:
        """Each question is put once, and settles no other."""
        if query in self._weak:
            self._asked.append(query)
        else:
            self.retest.asked = True

    def identity_doubt(self, stored_run: StoredRun) -> IdentityDoubt | None:
        return identity_doubt(self._store, stored_run, self._reference)

    def own_errors(self, stored_run: StoredRun) -> list[Finding]:
        if stored_run.run.purpose in OF_STANDARDS:
            return [each for each in findings_on_standards(stored_run) if each.severity == "error"]
        # No retake mends a changed reference. It is stored as the run's result, which stops the line.
        return [each for each in errors_of(stored_run, self._reference) if each.code != REFERENCE_CHANGED]
