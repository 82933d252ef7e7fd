"""The earlier runs of a unit that a new test of it must agree with."""

from bench.records.facts import RunFacts
from bench.records.journal import UNLIKE_BEFORE, is_voiding
from bench.records.run import Run
from bench.store import facts, unit_facts
from bench.store.store import Store
from bench.verdict.dispositions import latest, tested_since
from bench.verdict.requirements import Requirement, applied, covered, planned
from bench.verdict.shortfalls import run_shortfalls
from bench.verdict.standing import verdict_on_the_part


def runs_since_the_rework(store: Store, run: Run) -> list[RunFacts]:
    """The unit's other runs, or all of them if it has had no rework. Newest first."""
    with store.database.reading() as session:
        rows = unit_facts.measurements_of(session, run.dut, simulated=run.simulated)
        if not (rows := [row for row in rows if row.id != run.id and row.sweeps]):
            return []
        earlier = facts.run_facts(session, rows)
        decisions = unit_facts.decisions_about_unit(session, run.dut, simulated=run.simulated)
    rework, runs = latest(decisions, "reworked"), (earlier[row.id] for row in reversed(rows))
    return [each for each in runs if tested_since(each, rework) and not any(map(is_voiding, each.journal))]


def runs_to_make_good(earlier: list[RunFacts], run: Run) -> list[RunFacts]:
    """Those with a failure that `run` could lift, or that it could close. Both lists are newest first.

    A pass that was unlike them has made nothing good here, or a second one would lose its warning.
    """
    ahead = planned(run.sequence)
    passed: list[Requirement] = []
    judged: list[Requirement] = []
    found = []
    for each in earlier:
        own = run_shortfalls(each)
        missed = [shortfall.requirement for shortfall in own.standing]
        wanting = [requirement for requirement in missed if not covered(requirement, passed)]
        if not verdict_on_the_part(each):
            wanting += [requirement for requirement in limits_of(each) if not covered(requirement, judged)]
        elif all(entry.kind != UNLIKE_BEFORE for entry in each.journal):
            passed, judged = [*passed, *own.passed], [*judged, *own.passed, *missed]
        if any(covered(requirement, ahead) for requirement in wanting):
            found.append(each)
    return found


def limits_of(run: RunFacts) -> list[Requirement]:
    if run.analyses:
        return applied(run.analyses[-1])
    return planned(run.sequence) if run.sequence else []
