"""A unit's standing: what all the runs of one serial number, in any lot, say about it now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bench.records.facts import RunFacts
from bench.records.parts import Decision, Revision
from bench.verdict.dispositions import described, latest, tested_since
from bench.verdict.history import held_elsewhere, later_than, requirements_of, unit_history
from bench.verdict.in_lot import WITHIN_LIMITS, LotStanding, OpenTest, standing_in_lot
from bench.verdict.left_behind import run_named
from bench.verdict.requirements import too_coarse
from bench.verdict.shortfalls import Shortfall
from bench.verdict.standing import verdict_on_the_part


@dataclass(frozen=True)
class Withheld:
    """Why a run's pass does not stand, and the uid of the run or the decision that is the cause."""

    reason: str
    cause: str


@dataclass(frozen=True)
class UnitStanding:
    #: By run id, for each pass that does not stand.
    withheld: dict[int, Withheld]
    lots: dict[str, LotStanding]


def unit_standing(
    runs: Sequence[RunFacts],
    decisions: Sequence[Decision] = (),
    revisions: Mapping[str, Revision] | None = None,
) -> UnitStanding:
    """`runs` are the unit's measurements, each with the status that `run_standing` gave it. `decisions` are
    the engineers' about the unit, and `revisions` are by lot, for the lots that have a part number.
    """
    revisions = revisions or {}
    history = unit_history(runs, decisions, revisions)
    counted, known = history.runs, {run.uid for run in runs} | {decision.uid for decision in decisions}
    withheld: dict[int, Withheld] = {}
    for run in (run for run in counted if verdict_on_the_part(run) in WITHIN_LIMITS):
        approved = run.lot in revisions
        # No reanalysis by looser limits takes a later failure off a pass in a lot with a part number.
        reason = _overtaken(run, decisions) or _fallen_short_since(
            run, history.ever_or_waived if approved else history.ever, known
        )
        if reason := reason or _held_back(run, history.standing, history.open_tests, approved=approved):
            withheld[run.id] = reason
    passes = [run for run in counted if verdict_on_the_part(run) == "pass" and run.id not in withheld]
    history = replace(history, passes=passes)
    lots = {
        lot: standing_in_lot([run for run in counted if run.lot == lot], history, revisions.get(lot))
        for lot in {run.lot for run in counted if run.lot is not None}
    }
    # Voiding its runs does not bring a scrapped unit back.
    if (scrapping := latest(decisions, "scrapped")) and any(run.lot == scrapping.lot for run in runs):
        scrapped = LotStanding(
            verdict=None,
            run_id=None,
            first_verdict=None,
            missed=(),
            due=False,
            since=scrapping.at,
            disposition="scrapped",
        )
        lots.setdefault(scrapping.lot, scrapped)
    return UnitStanding(withheld, lots)


def _overtaken(run: RunFacts, decisions: Sequence[Decision]) -> Withheld | None:
    if scrapping := latest(decisions, "scrapped"):
        return Withheld(f"The part was {described(scrapping)}.", scrapping.uid)
    if (rework := latest(decisions, "reworked")) and not tested_since(run, rework):
        return Withheld(f"After this test, the part was {described(rework)}.", rework.uid)
    return None


def _fallen_short_since(run: RunFacts, ever: list[Shortfall], known: set[str]) -> Withheld | None:
    # The cause may be a later failure, which no new test would take off this run.
    if elsewhere := next(held_elsewhere(run, known), None):
        return Withheld(*elsewhere)
    # A marginal pass already says that it is no pass. It is held for what its own record would not show.
    own = verdict_on_the_part(run)
    if later := [each.run for each in ever if each.verdict != own and later_than(each.run, run)]:
        reason = f"The part has been tested again since, in {run_named(later[-1])}, and did not pass."
        return Withheld(reason, later[-1].uid)
    return None


def _held_back(
    run: RunFacts, standing: list[Shortfall], open_tests: list[OpenTest], *, approved: bool
) -> Withheld | None:
    """`approved`: the run is in a lot with a part number, where no reanalysis lifts a failure."""
    for shortfall in (each for each in standing if each.verdict != verdict_on_the_part(run)):
        what = "" if shortfall.met else f" '{shortfall.requirement.label}'"
        remedy = (
            ". Or an engineer may accept the part by concession"
            if approved
            else " or analysed again with a reason"
        )
        where = "an earlier analysis of this run" if shortfall.run.id == run.id else run_named(shortfall.run)
        needed_hz, points = shortfall.requirement.needed_step_hz, ""
        if needed_hz and any(too_coarse(each, shortfall.requirement) for each in requirements_of(run)):
            points = f", with its points at most {needed_hz / 1e6:.3g} MHz apart"
        reason = (
            f"The part did not pass{what} in {where}. That stands until a test at least as "
            f"tight is passed{_ports_left_out(shortfall, run)}{points}, or that run is voided{remedy}."
        )
        return Withheld(reason, shortfall.run.uid)
    return Withheld(open_tests[-1].reason, open_tests[-1].cause) if open_tests else None


def _ports_left_out(shortfall: Shortfall, run: RunFacts) -> str:
    """Words for where a limit has to be passed, if this run judged it on other ports."""
    wanted = shortfall.requirement
    judged = {
        port for each in requirements_of(run) if each.quantity == wanted.quantity for port in each.ports
    }
    if not judged or wanted.ports <= judged:
        return ""
    named = " and ".join(map(str, sorted(wanted.ports)))
    return f" on port {named}" if len(wanted.ports) == 1 else f" on ports {named} in one run"
