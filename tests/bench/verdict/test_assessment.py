"""From sweeps to a verdict, on a faultless simulated bench with parts of known truth."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from bench.analysis.results import Finding
from bench.records.analysis import Chamber, Criteria
from bench.verdict.assessment import as_designed, assess
from sequences.limits import Limit
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench
from tests.operators import feed

AR = Limit(quantity="axial_ratio", max_db=1.0)
HAND, OPPOSITE = Limit(quantity="hand"), Limit(quantity="hand", expect="opposite")
ANGLES = (0, 45, 90, 135)


@cache
def bench():
    made = Bench(errors=BenchErrors.none(), points=21)
    made.mount("near", feed(like="REF-NEAR"))
    made.mount("far", replace(feed(phase_deg=2), skew_deg=0.5))
    return made


@cache
def turned():
    return bench().run(bench().turned(ANGLES), ports_known=True)


def exchanged(measurement):
    """As a part of the other hand measures."""
    order = {4: [0, 1, 3, 2], 3: [0, 2, 1]}[measurement.sweeps[0].s.shape[1]]
    sweeps = tuple(replace(sweep, s=sweep.s[:, order][:, :, order]) for sweep in measurement.sweeps)
    return replace(measurement, sweeps=sweeps)


def criteria(*limits, **more):
    return Criteria(Budget(), limits, **more)


def findings(assessment):
    return {finding.code: finding.severity for finding in assessment.extraction.findings}


def chamber(port, curve_of, offset_db=0.0, points=slice(None)):
    ar_db = bench().true_ar_db()[curve_of] + offset_db
    return Chamber("chamber.csv", port, bench().frequency_hz[points], ar_db[points])


def test_a_part_just_inside_its_limit_passes_only_by_simple_acceptance():
    worst_db = max(bench().true_ar_db()[port].max() for port in (3, 4))
    limit = Limit(quantity="axial_ratio", max_db=worst_db + 0.01)
    assert assess(turned(), criteria(limit)).verdict == "marginal-pass"
    asked = criteria(limit, decision_rule="simple")
    simple = assess(turned(), asked)
    assert (simple.verdict, findings(simple), simple.criteria) == ("pass", {}, asked)
    assert simple.outcomes[0].worst_db == pytest.approx(worst_db, abs=0.01)


def test_the_budget_sets_the_guard_band_of_every_kind_of_limit():
    limits = (AR, Limit(quantity="S11", max_db=-3))
    usual, poor = (
        assess(turned(), Criteria(budget, limits)).outcomes
        for budget in (Budget(), Budget(trace_noise_db=-45))
    )
    assert all(wide.u95_db > 1.2 * narrow.u95_db for narrow, wide in zip(usual, poor, strict=True))


@pytest.mark.parametrize(("severity", "verdict"), [("error", "error"), ("warning", "pass")])
def test_only_an_error_of_the_bench_voids_the_verdict(severity, verdict):
    assessment = assess(turned(), criteria(AR), doubts=(Finding("uncalibrated", severity, ""),))
    assert (assessment.verdict, findings(assessment)) == (verdict, {"uncalibrated": severity})


@pytest.mark.parametrize(("max_db", "verdict", "severity"), [(1, "error", "error"), (0.1, "fail", "warning")])
def test_a_limit_that_cannot_be_judged_bars_a_pass_but_not_a_failure(max_db, verdict, severity):
    limits = Limit(quantity="axial_ratio", max_db=max_db), Limit(quantity="isolation", min_db=10)
    assessment = assess(turned(), criteria(*limits))
    assert (assessment.verdict, findings(assessment)) == (verdict, {"not-judged": severity})
    assert "Isolation" in assessment.extraction.findings[0].message


def test_the_wrong_hand_is_the_part_s_fault_only_once_the_cables_are_ruled_out():
    wrong, doubt = exchanged(turned()), Finding("uncalibrated", "error", "")
    assert assess(wrong, criteria(AR, HAND)).verdict == "error"
    assert assess(wrong, criteria(AR), cabling_confirmed=True).verdict == "error"
    assert assess(wrong, criteria(AR, HAND), cabling_confirmed=True, doubts=(doubt,)).verdict == "error"
    failed = assess(wrong, criteria(AR, HAND), cabling_confirmed=True)
    assert (failed.verdict, findings(failed)) == ("fail", {"wrong-hand": "warning"})


@pytest.mark.parametrize(
    ("code", "limits", "verdict"),
    [
        ("wrong-hand", [AR], "marginal-pass"),
        ("lossy-part", [AR], "marginal-pass"),
        ("lossy-part", [AR, Limit(quantity="insertion_loss", max_db=1)], "pass"),
        ("lossy-part", [Limit(quantity="axial_ratio", max_db=0.1)], "fail"),
    ],
)
def test_a_pass_is_withheld_from_a_part_whose_fault_no_limit_judges(code, limits, verdict):
    assessment = assess(turned(), criteria(*limits), doubts=(Finding(code, "warning", ""),))
    assert assessment.verdict == verdict
    assert findings(assessment).get("pass-withheld") == ("warning" if verdict == "marginal-pass" else None)


def test_a_part_that_is_meant_to_have_the_other_hand_keeps_the_bench_s_port_numbers():
    same = assess(turned(), criteria(AR)).extraction.ports
    other = assess(exchanged(turned()), criteria(AR, OPPOSITE))
    assert (other.verdict, list(other.extraction.ports)) == ("pass", [1, 2, 3, 4])
    for port, was in {1: 1, 2: 2, 3: 4, 4: 3}.items():
        assert np.array_equal(other.extraction.ports[port].ar_db, same[was].ar_db)
    assert assess(turned(), criteria(AR, OPPOSITE)).verdict == "error"


def test_only_the_far_ports_of_joined_sweeps_are_exchanged_for_the_other_hand():
    terminated, alone = (
        bench().run(bench().terminated([0])),
        bench().run([bench().sweep("alone", part="tee")]),
    )
    designed = as_designed(exchanged(terminated), criteria(OPPOSITE))
    assert np.array_equal(designed.sweeps[0].s, terminated.sweeps[0].s)
    assert designed.vna_ports == (1, 2, 4, 3)
    assert np.array_equal(as_designed(alone, criteria(OPPOSITE)).sweeps[0].s, alone.sweeps[0].s)


def test_one_connection_is_judged_against_the_reference_s_characterisation():
    reference = extract(bench().run([*turned().sweeps, bench().sweep("spacer", 0.0)])).characterisation
    assessment = assess(bench().run([bench().sweep("single")]), criteria(AR), reference=reference)
    assert assessment.verdict == "pass"
    assert assessment.extraction.ports[3].ar_db == pytest.approx(bench().true_ar_db()[3], abs=0.01)


def test_a_verdict_on_one_port_of_two_says_so():
    terminated = bench().run(bench().terminated(ANGLES))
    assert findings(assess(terminated, criteria(AR)))["one-port-judged"] == "note"
    assert "one-port-judged" not in findings(assess(terminated, criteria()))
    tee = bench().sweep("alone", part="tee")
    alone = bench().run([replace(tee, s=tee.s[:, :3, :3])])
    assert "one-port-judged" not in findings(assess(alone, criteria(Limit(quantity="S11", max_db=-1))))


def test_a_chamber_s_curve_of_the_reference_labels_the_published_pair():
    labelled = assess(turned(), criteria(AR, method="published", chamber=chamber(1, curve_of=1)))
    assert (labelled.verdict, labelled.extraction.method) == ("pass", "published")
    assert labelled.extraction.ports[4].ar_db == pytest.approx(bench().true_ar_db()[4], abs=0.03)
    of_the_part = assess(turned(), criteria(AR, method="published", chamber=chamber(4, curve_of=4)))
    assert (of_the_part.verdict, of_the_part.extraction.ports) == ("pass", {})


@pytest.mark.parametrize(
    ("method", "known", "mislabelled"),
    [
        ("published", {}, True),
        ("published", {"offset_db": 0.03}, True),
        ("published", {"points": slice(0, 6)}, True),
        ("published", {"points": slice(15, None)}, True),
        # So far from both that it is neither's.
        ("published", {"offset_db": 1.0}, False),
        ("coherent", {}, False),
    ],
)
def test_the_part_s_curve_given_as_the_reference_s_cannot_have_the_reference_judged(
    method, known, mislabelled
):
    assessment = assess(turned(), criteria(AR, method=method, chamber=chamber(1, curve_of=4, **known)))
    assert findings(assessment).get("wrong-curve") == ("error" if mislabelled else None)


@pytest.mark.parametrize(
    ("code", "max_db", "verdict", "severity"),
    [
        ("resonance", 1.0, "error", "error"),
        ("resonance", 0.1, "fail", "warning"),
        ("uncalibrated", 0.1, "error", "error"),
    ],
)
def test_a_resonance_bars_a_pass_but_does_not_hide_a_failure(code, max_db, verdict, severity):
    asked = criteria(AR, Limit(quantity="axial_ratio", max_db=max_db))
    assessment = assess(turned(), asked, doubts=(Finding(code, "error", ""),))
    assert (assessment.verdict, findings(assessment)) == (verdict, {code: severity})


def test_a_junk_point_in_one_sweep_does_not_fail_a_limit_on_an_s_parameter():
    made = Bench(points=101)
    sweeps = made.turned(ANGLES)
    asked = criteria(Limit(quantity="S11", max_db=-10))
    [clean] = assess(made.run(sweeps), asked).outcomes
    sweeps[1].s[50] = 0.6
    assessment = assess(made.run(sweeps), asked)
    [outcome] = assessment.outcomes
    assert (outcome.verdict, list(findings(assessment))) == ("pass", ["bad-point"])
    assert outcome.worst_db == pytest.approx(clean.worst_db, abs=clean.u95_db)


def test_the_checks_are_told_the_bands_that_are_judged():
    banded = Limit(quantity="axial_ratio", max_db=1, band=(3.7e9, 3.9e9))
    assert as_designed(turned(), criteria(banded, HAND, AR)).judged_hz == ((3.7e9, 3.9e9), (0, np.inf))
