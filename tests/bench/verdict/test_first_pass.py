"""With no part number, a unit passes first time only if each of its tests did."""

import pytest

from bench.verdict.units import unit_standing
from tests.bench.verdict.histories import FAIL, PASS, SUSPECT, analysis, ar, decision, return_loss, run

MATCH = {return_loss(25): "pass"}


@pytest.mark.parametrize(
    ("runs", "first"),
    [
        ([run(1, MATCH), run(2, FAIL)], "fail"),
        ([run(1, MATCH), run(2, FAIL), run(3, PASS)], "fail"),
        ([run(1, MATCH), run(2, {ar(): "marginal-pass"}, PASS)], "marginal-pass"),
        ([run(1, PASS), run(2, {ar(0.1): "fail"})], "fail"),
        ([run(1, MATCH), run(2, PASS)], "pass"),
        ([run(1, PASS), run(2, FAIL)], "pass"),
        ([run(1, PASS), run(2, {ar(0.5): "fail"})], "pass"),
        ([run(1, PASS), run(2, FAIL), run(3, MATCH)], "pass"),
        ([run(1, MATCH), run(2, PASS), run(3, FAIL | MATCH)], "pass"),
        ([run(1, MATCH), run(2, FAIL, **SUSPECT), run(3, PASS)], "pass"),
        ([run(1, MATCH), run(2, FAIL, lot="M")], "pass"),
    ],
)
def test_a_further_test_counts_and_a_retest_does_not(runs, first):
    assert unit_standing(runs).lots["L"].first_verdict == first


def test_a_second_test_that_passes_after_a_rework_changes_nothing():
    standing = unit_standing([run(1, MATCH), run(2, PASS)], [decision("reworked", 1)])
    assert standing.lots["L"].first_verdict == "pass"


def test_a_lot_of_release_1_0_0_keeps_its_figure():
    runs = [run(n, analysis(each, boltings_compared=False)) for n, each in enumerate((MATCH, FAIL), start=1)]
    assert unit_standing(runs).lots["L"].first_verdict == "pass"
