"""Doubts that no later sweep, reason or voiding takes away."""

from dataclasses import replace

import pytest

from bench.analysis.measurement import Budget
from bench.records.analysis import Criteria
from bench.records.journal import JournalEntry
from bench.records.run import Provenance, Run, StoredRun, SweepRecord
from bench.verdict.kept import kept_objections
from bench.verdict.units import unit_standing
from tests.bench.analysis.benches import varied_bench
from tests.bench.analysis.mixes import assessed, codes, swept, worst_ar_db
from tests.bench.verdict.histories import (
    FAIL,
    PASS,
    VOIDED,
    analysis,
    ar,
    at,
    attempt,
    decision,
    entry,
    revision,
    run,
)
from tests.bench.verdict.test_assessment import ANGLES, bench
from tests.operators import short

PART = {"L": revision(AR=ar())}


def waived(number, **changes):
    """A failure that a reanalysis by a looser limit has lifted, with a reason."""
    looser = analysis({ar(1.0): "pass"}, uid="looser")
    return run(
        number, FAIL, looser, sequence_name="AR", journal=(entry("limits-waived", "looser"),), **changes
    )


@pytest.mark.parametrize("runs", [[waived(1)], [attempt(1, "AR", "fail"), waived(2, lot="M")]])
def test_a_reason_lifts_a_failure_only_where_there_is_no_part_number(runs):
    assert unit_standing(runs).lots[runs[-1].lot].verdict == "pass"
    standing = unit_standing(runs, (), PART)
    assert standing.lots["L"].verdict == "fail" and runs[-1].id in standing.withheld


def test_a_reason_may_go_back_from_tighter_limits_to_the_approved_ones():
    analyses = PASS, analysis({ar(0.1): "fail"}, uid="tighter"), analysis(PASS, uid="back")
    tried = run(1, *analyses, sequence_name="AR", journal=(entry("limits-waived", "back"),))
    assert unit_standing([tried], (), PART).lots["L"].verdict == "pass"


def test_a_scrapped_unit_stays_in_its_lot_when_its_runs_there_are_voided():
    runs, scrapping = [run(1, FAIL, **VOIDED), run(2, FAIL, lot="M", **VOIDED)], decision("scrapped", 2)
    [(lot, unit)] = unit_standing(runs, [scrapping]).lots.items()
    assert (lot, unit.disposition, unit.verdict, unit.due) == ("L", "scrapped", None, False)
    assert (unit.since, unit.missed) == (scrapping.at, ())
    assert unit_standing(runs[1:], [scrapping]).lots == {}


@pytest.mark.parametrize(
    "code", ["wrong-port", "reference-worn", "drifted", "end-for-end", "kept", "open-port"]
)
def test_a_bench_error_holds_a_pass_only_if_it_may_be_the_parts_doing(code):
    runs = [run(1, PASS), run(2, analysis(PASS, verdict="error", errors=(code,)))]
    assert bool(unit_standing(runs).withheld) == (code != "open-port")


@pytest.mark.parametrize(("ports", "method"), [(2, None), (3, None), (4, None), (2, "published")])
def test_a_mix_whose_fit_is_within_the_limit_is_withheld_under_simple_acceptance(ports, method):
    pair = varied_bench(0, points=15)
    good = replace(pair.parts["far"], phase_deg=1.0)
    pair.mount("far", replace(good, phase_deg=1.6 if ports == 4 else 2.2))
    bad, limit_db = swept(pair, ports, ANGLES), worst_ar_db(pair) - 0.02
    pair.mount("far", good)
    sound = swept(pair, ports, ANGLES)
    mixed = assessed(pair, bad[:-1] + sound[-1:], limit_db, "simple", method)
    assert (mixed.verdict, mixed.outcomes[0].verdict) == ("marginal-pass", "pass")
    assert "pass-withheld" in codes(mixed)
    assert all(port.hidden_ar_db is None for port in mixed.extraction.ports.values())
    assert assessed(pair, sound, limit_db, "simple", method).verdict == "pass"


@pytest.mark.parametrize(
    ("first", "retaken", "stands"),
    [("sound", None, True), ("sound", 2, False), ("sound", 0, True), ("open", 0, False), ("open", 1, True)],
)
def test_a_kept_objection_stands_until_its_sweep_or_an_earlier_faulty_one_is_replaced(first, retaken, stands):
    sound = bench().turned(ANGLES)
    steps = [0, 1, 2, 3, *([] if retaken is None else [retaken])]
    sweeps = [
        SweepRecord(step, "pair", ANGLES[step], False, None, at(minute), bench().frequency_hz, sound[step].s)
        for minute, step in enumerate(steps)
    ]
    sweeps[0] = replace(sweeps[0], s=sweeps[0].s * (first == "sound"))
    summary = dict.fromkeys(("reference", "third", "lot", "verdict", "operator", "station", "sequence_name"))
    summary |= {"id": 1, "uid": "1", "dut": "SN", "purpose": "measurement", "status": "unfinished"}
    its = Run(
        **summary,
        simulated=True,
        started_at=at(0),
        sequence=short("back-to-back-fast"),
        provenance=Provenance(source="simulator", software_version="1", budget=Budget()),
    )
    journal = (JournalEntry(at(2), "Ann", "kept", "Kept 90° in spite of bad-joint."),)
    found = kept_objections(StoredRun(its, tuple(sweeps), journal=journal), Criteria(Budget(), ()), None)
    assert [(each.code, each.severity) for each in found] == [("kept", "error")] * stands
    assert all(each.message.startswith("Kept 90°") for each in found)
