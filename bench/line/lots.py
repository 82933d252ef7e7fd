"""A lot's yield and statistics. They count serial numbers, and leave out bench errors and void runs."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.analysis.measurement import AnalysisError, Real
from bench.errors import InputError
from bench.line.statistics import Capability, ControlChart, capability, control_chart
from bench.records.analysis import VERDICTS
from bench.records.parts import Decision
from bench.store.lots import Attempt, LimitReading, Unit
from bench.store.store import Store
from bench.verdict.dispositions import closure, in_force
from sequences.quantities import quantity_labelled

if TYPE_CHECKING:
    from bench.line.gauge import GaugeStudy

_ON_THE_PART = tuple(verdict for verdict in VERDICTS if verdict != "error")


@dataclass(frozen=True)
class Trend:
    """One limit's worst value in each feed's final result, in the order in which the feeds came."""

    label: str
    limit_db: float
    upper: bool
    serials: tuple[str, ...]
    run_ids: tuple[int, ...]
    values_db: Real
    #: None with fewer than two feeds.
    capability: Capability | None
    chart: ControlChart | None


@dataclass(frozen=True)
class LotSummary:
    lot: str
    simulated: bool
    #: Serial numbers with a verdict or scrapped, and the share that passed at the first and last attempt.
    units: int
    first_pass_yield: float | None
    final_yield: float | None
    verdicts: dict[str, int]
    #: All runs, and how many of them have no verdict on the part, by why not.
    runs: int
    bench_errors: int
    void: int
    unfinished: int
    #: Serial numbers that were begun, or put in doubt, and have no verdict.
    open_serials: tuple[str, ...]
    #: The limits that units have not passed, the most frequent first.
    pareto: tuple[tuple[str, int], ...]
    #: The limits that have a value, any of which `trend` may follow.
    limits: tuple[str, ...]
    trend: Trend | None
    #: The run that each unit's verdict is taken from.
    final_runs: dict[str, int]
    part_number: str | None = None
    revision: str | None = None
    closed: Decision | None = None
    #: How many of the `units` passed after rework, were accepted by concession, and were scrapped.
    passed_after_rework: int = 0
    conceded: int = 0
    scrapped: int = 0
    #: The share that passed or was accepted by concession.
    accepted_yield: float | None = None
    #: With `certify_unanchored = false`: the units whose pass gets no certificate, for want of an anchor.
    unanchored_serials: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        document = {name: value for name, value in vars(self).items() if name not in ("trend", "final_runs")}
        document["closed"] = self.closed and self.closed.to_json()
        trend, chart = self.trend, self.trend.chart if self.trend else None
        return document | {
            "pareto": [{"limit": label, "units": units} for label, units in self.pareto],
            "trend_limit": trend.label if trend else None,
            "capability": asdict(trend.capability) if trend and trend.capability else None,
            "control_chart": None
            if trend is None or chart is None
            else vars(chart)
            | {"signals": [{"dut": trend.serials[s.index], "rule": s.rule} for s in chart.signals]},
        }


def summarise(
    store: Store,
    lot: str,
    limit: str | None = None,
    *,
    with_trend: bool = True,
    certify_unanchored: bool = True,
) -> LotSummary:
    """`limit` is the start of the name of the limit that the trend follows; by default the first.

    In a large lot, the trend takes half of the time.
    """
    counts, units = store.lots.run_counts(lot), store.lots.units(lot)
    judged = [unit for unit in units if unit.verdict or _counts_with_no_verdict(unit)]
    final_runs = {unit.dut: unit.run_id for unit in judged if unit.run_id}
    verdicts, firsts = (Counter(map(attrgetter(name), judged)) for name in ("verdict", "first_verdict"))
    disposed = filter(attrgetter("disposition"), judged)
    decided = Counter(u.disposition for u in disposed if u.disposition != "reworked" or u.verdict == "pass")
    revision, tests = store.parts.of_lot(lot), _runs_that_count(store, units)
    limits = [reading for test in tests for reading in _usual_limits(store, sorted(test.values()))]
    missed, trend = Counter(chain.from_iterable(filter(None, map(attrgetter("missed"), judged)))), None
    if limits and with_trend:
        chosen = _chosen(limits, limit)
        trend = _trend(store, lot, chosen, next(test for test in tests if chosen.run_id in test.values()))
    return LotSummary(
        lot=lot,
        part_number=revision.part_number if revision else None,
        revision=revision.revision if revision else None,
        closed=closure(store.decisions.about_lot(lot)),
        simulated=any(count.simulated for count in counts),
        units=len(judged),
        first_pass_yield=firsts["pass"] / len(judged) if judged else None,
        final_yield=verdicts["pass"] / len(judged) if judged else None,
        accepted_yield=(verdicts["pass"] + decided["conceded"]) / len(judged) if judged else None,
        passed_after_rework=decided["reworked"],
        conceded=decided["conceded"],
        scrapped=decided["scrapped"],
        verdicts={verdict: verdicts[verdict] for verdict in _ON_THE_PART},
        runs=sum(count.runs for count in counts),
        bench_errors=sum(count.runs for count in counts if count.verdict == "error"),
        void=sum(count.runs for count in counts if count.status == "void"),
        unfinished=sum(count.runs for count in counts if count.status == "unfinished"),
        open_serials=tuple(unit.dut for unit in units if unit.due and not unit.verdict),
        pareto=tuple(missed.most_common()),
        limits=tuple(dict.fromkeys(reading.label for reading in limits)),
        trend=trend,
        final_runs=final_runs,
        unanchored_serials=() if certify_unanchored else unanchored_passes(store, lot, units),
    )


def unanchored_passes(store: Store, lot: str, units: list[Unit]) -> tuple[str, ...]:
    """The serial numbers of those units that have passed by a run that no anchor vouches for."""
    from bench.store.unanchored import unanchored_among

    passed = (unit for unit in units if unit.verdict == "pass")
    serials = {n: unit.dut for unit in passed for n in (unit.tests or {"": unit.run_id}).values() if n}
    lacking = unanchored_among(store, lot, serials)
    return tuple(dict.fromkeys(dut for run_id, dut in serials.items() if run_id in lacking))


def _counts_with_no_verdict(unit: Unit) -> bool:
    """A unit that has failed does not leave the yield while it is tested again after its rework."""
    under_repair = unit.disposition == "reworked" and unit.first_verdict not in (None, "pass")
    return unit.disposition == "scrapped" or under_repair


def _runs_that_count(store: Store, units: list[Unit]) -> list[dict[str, int]]:
    """For each of the lot's tests, the run of every unit with a verdict. With no part number there is one."""
    by_test = {"": {u.dut: u.run_id for u in units if u.run_id and u.verdict and not u.tests}}
    tested = [(unit, unit.tests) for unit in units if unit.tests]
    # A failure stays in the figures while its test is due again.
    failed = store.lots.test_names(
        [u.run_id for u, tests in tested if u.run_id and u.run_id not in tests.values()]
    )
    for unit, tests in tested:
        for name, run_id in tests.items():
            runs = by_test.setdefault(name, {})
            counted = run_id or (unit.run_id if failed.get(unit.run_id or 0) == name else None)
            if counted and unit.verdict:
                runs[unit.dut] = counted
    return [runs for runs in by_test.values() if runs]


def envelope(store: Store, summary: LotSummary) -> tuple[Real, Real] | None:
    """Frequencies (101,) and each unit's final AR, the worse of its ports (units, 101)."""
    tests = (
        _runs_that_count(store, store.lots.units(summary.lot))
        if summary.part_number
        else [summary.final_runs]
    )
    # Of several tests, the first that has such curves is shown.
    return next(filter(None, (store.lots.outlines(summary.lot, set(runs.values())) for runs in tests)), None)


def gauge_study(store: Store, lot: str, limit: str | None = None) -> tuple[str, "GaugeStudy"]:
    """Repeatability and reproducibility from every run of the lot. The tolerance runs from ideal to limit."""
    from bench.line.gauge import gauge_rr

    attempts = {a.run_id: a for a in store.lots.attempts(lot) if a.verdict in _ON_THE_PART}
    limits = _limits(store, max(attempts)) if attempts else []
    if not limits:
        raise InputError(f"The lot {lot} has no judged runs to study.")
    chosen = _chosen(limits, limit)
    by_run = {run_id: value for run_id, value in store.lots.values(lot, chosen.label) if run_id in attempts}
    outdated = _before_rework([attempts[run_id] for run_id in by_run], store.decisions.in_lot(lot))
    readings = [(attempts[run_id], value) for run_id, value in by_run.items() if run_id not in outdated]
    values, tolerance = np.array([value for _, value in readings]), chosen.limit_db or 0.0
    origin = quantity_labelled(chosen.label).origin
    values, tolerance = values - origin, tolerance - origin
    if not chosen.upper or tolerance < 0:
        # Such a level has no zero in dB, but as an amplitude it has.
        values, tolerance = 10 ** (-np.abs(values) / 20), 10 ** (-abs(tolerance) / 20)
    parts, operators = [a.dut for a, _ in readings], [a.operator.casefold() for a, _ in readings]
    counts = Counter(outdated.values())
    named = ", ".join(f"{count} of {dut}" for dut, count in counts.items())
    left_out = f"Readings from before a rework are left out: {named}." if counts else ""
    try:
        study = gauge_rr(parts, operators, values, tolerance)
    except AnalysisError as error:
        raise AnalysisError(f"{error} {left_out}".strip()) from None
    return chosen.label, replace(study, caution=f"{left_out} {study.caution or ''}".strip() or None)


def _before_rework(attempts: list[Attempt], decisions: list[Decision]) -> dict[int, str]:
    """The serial number of each run whose part was reworked between that run and a later one of these."""
    outdated: dict[int, str] = {}
    for rework in (each for each in in_force(decisions) if each.kind == "reworked"):
        own = [a for a in attempts if a.dut == rework.dut]
        before = {a.run_id: a.dut for a in own if a.first_swept_at and a.first_swept_at <= rework.at}
        if len(before) < len(own):
            outdated |= before
    return outdated


def _limits(store: Store, run_id: int) -> list[LimitReading]:
    return [reading for reading in store.lots.limits(run_id) if reading.worst_db is not None]


def _usual_limits(store: Store, run_ids: list[int]) -> list[LimitReading]:
    """Those that most of about ten runs have, spread over the lot. Of equals, the latest."""
    sample = [_limits(store, run_id) for run_id in run_ids[:: -max(len(run_ids) // 10, 1)]]
    labels = [[reading.label for reading in limits] for limits in sample]
    return sample[labels.index(max(labels, key=labels.count))]


def _chosen(limits: list[LimitReading], name: str | None) -> LimitReading:
    wanted = (name or "").replace("_", " ").casefold()
    for reading in limits:
        if reading.label.casefold().startswith(wanted):
            return reading
    raise InputError(f"No limit begins with {name!r}. The lot has: {'; '.join(r.label for r in limits)}.")


def _trend(store: Store, lot: str, limit: LimitReading, final_runs: dict[str, int]) -> Trend:
    by_run = dict(store.lots.values(lot, limit.label))
    runs = {dut: run_id for dut, run_id in final_runs.items() if run_id in by_run}
    values = np.array([by_run[run_id] for run_id in runs.values()])
    limit_db, enough = limit.limit_db or 0.0, len(values) >= 2
    return Trend(
        label=limit.label,
        limit_db=limit_db,
        upper=limit.upper,
        serials=tuple(runs),
        run_ids=tuple(runs.values()),
        values_db=values,
        capability=capability(values, limit_db, limit.upper) if enough else None,
        chart=control_chart(values) if enough else None,
    )
