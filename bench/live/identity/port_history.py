"""Whether a run that judges one port of a part was on that port, by the other runs of its serial number."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from bench.analysis.checks.same_port import PortEvidence, PortMarks
from bench.analysis.results import Finding
from bench.records.facts import AnalysisFacts
from bench.records.journal import PORT_CONFIRMED, WRONG_PORT, is_voiding, open_suspicions
from bench.records.result import measurement_of
from bench.records.run import Run, StoredRun
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.requirements import applied, planned
from sequences.two_ports import FOR_THE_OTHER_PORT

#: The first words of the suspicion of a run that was imported before the one that shows it wrong.
WRONG_PORT_SINCE = "Its ports do not agree with"
_LOOK_BACK = 8
#: The errors that leave the reflections and the angles fit to be compared.
_HARMLESS = ("wrong-hand", "resonance", "bad-point", "not-judged")


@dataclass(frozen=True)
class PortDoubt:
    finding: Finding
    #: The run that this one does not agree with.
    other: Run
    #: Otherwise the data leave it open, and the operator may settle it by looking at the cables.
    certain: bool
    #: On balance, the data speak for the ports that the sequence names.
    plausible: bool = False


@dataclass(frozen=True)
class _OtherRun:
    run: Run
    #: None for one connection, which has no series of angles.
    marks: PortMarks | None
    one_port: bool


class PortHistory:
    """For one run. The other runs are read once."""

    def __init__(self, store: Store, stored_run: StoredRun) -> None:
        self._store, self._run = store, stored_run.run
        ordinary = self._run.purpose == "measurement" and self._run.provenance.source != "replay"
        self._applies = ordinary and self._run.sequence.turned and _judges_one_port(stored_run)

    def doubt(self, stored_run: StoredRun, errors: Iterable[Finding]) -> PortDoubt | None:
        """`errors` are those of the run's own sweeps. What is not certain waits until all are taken."""
        kinds = {entry.kind for entry in stored_run.journal}
        if not self._applies or WRONG_PORT in kinds or any(each.code not in _HARMLESS for each in errors):
            return None
        if not self._others or (marks := _marks(stored_run)) is None:
            return None
        found = [(other, self._evidence(marks, other), self._same_port(other.run)) for other in self._others]
        for other, evidence, same in found:
            if evidence and evidence.certain(same=not same):
                return PortDoubt(self._finding(stored_run, other.run, certain=True), other.run, certain=True)
        if PORT_CONFIRMED in kinds or len(stored_run.current_sweeps) < len(self._run.plan):
            return None
        if any(evidence and evidence.likely(same=same) for _, evidence, same in found):
            return None
        for other, evidence, same in found:
            if other.one_port and (not same or self._could_lift(other.run)):
                finding = self._finding(stored_run, other.run, certain=False)
                plausible = evidence is None or (
                    evidence.votes > 0 if same else evidence.turning < 0 and evidence.part <= 0
                )
                return PortDoubt(finding, other.run, certain=False, plausible=plausible)
        return None

    @cached_property
    def _others(self) -> list[_OtherRun]:
        """The latest runs that came to a result on the part, newest first."""
        run, others = self._run, []
        of_the_part = RunFilter(run.dut, purpose=run.purpose, simulated=run.simulated)
        for listed in self._store.search.runs(of_the_part):
            if listed.uid != run.uid and _has_a_result(other := self._store.runs.load(listed.id)):
                others.append(_OtherRun(other.run, _marks(other), _judges_one_port(other)))
            if len(others) == _LOOK_BACK:
                break
        return others

    def _evidence(self, marks: PortMarks, other: _OtherRun) -> PortEvidence | None:
        shared = other.run.reference is not None and other.run.reference == self._run.reference
        return PortEvidence.between(marks, other.marks, same_reference=shared) if other.marks else None

    def _same_port(self, other: Run) -> bool:
        return other.sequence.ports[0] == self._run.sequence.ports[0]

    def _could_lift(self, other: Run) -> bool:
        (start, stop), (other_start, other_stop) = self._run.sequence.band_hz, other.sequence.band_hz
        fell_short = other.status != "complete" or other.verdict not in (None, "pass")
        return fell_short and start < other_stop and other_start < stop

    def _finding(self, stored_run: StoredRun, other: Run, *, certain: bool) -> Finding:
        run, source = self._run, self._run.sequence.ports[0]
        theirs = f"run {other.id} of {run.dut}"
        if not certain:
            seen = f"The sweeps cannot show whether the ports are numbered as they were in {theirs}."
        elif self._same_port(other):
            seen = f"Against {theirs}, the two ports of each part have changed places."
        else:
            seen = f"This is the same port as in {theirs}, and the sequence is for the other one."
        check = (
            f"The source belongs on port {source} of the reference, and its wave must arrive at port "
            f"{source + 2} of {run.dut}."
        )
        if run.provenance.source == "files":
            remedy = "Name the files by the ports that they were measured on, or measure the part again."
        else:
            cable = "Cable" if certain else "If that is not so, cable"
            remedy = f"{cable} them that way and retake, which begins the angles again."
        if certain and self._same_port(other) and source == 1:
            remedy += f" The part's other port has a sequence of its own, such as {FOR_THE_OTHER_PORT}."
        if certain:
            remedy += f" If the mistake was in run {other.id}, have that voided, and test both ports."
        first = next(
            n for n, sweep in enumerate(stored_run.current_sweeps) if sweep.for_analysis().kind.turned
        )
        return Finding(WRONG_PORT, "error", f"{seen} {check} {remedy}", sweep=first)


def _judges_one_port(stored_run: StoredRun) -> bool:
    sequence, analyses = stored_run.run.sequence, stored_run.analyses
    if not sequence.needs_reference:
        return False
    limits = applied(AnalysisFacts.of(analyses[-1])) if analyses else planned(sequence)
    return len(sequence.ports) == 3 or any(each.ports in ({3}, {4}) for each in limits)


def _has_a_result(stored_run: StoredRun) -> bool:
    if any(map(is_voiding, stored_run.journal)) or not stored_run.run.sequence.needs_reference:
        return False
    if any(each.text.startswith(WRONG_PORT_SINCE) for each in open_suspicions(stored_run.journal)):
        return False
    return any(each.assessment.verdict != "error" for each in stored_run.analyses)


def _marks(stored_run: StoredRun) -> PortMarks | None:
    return PortMarks.of(measurement_of(stored_run), stored_run.run.provenance.budget)
