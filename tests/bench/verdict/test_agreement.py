"""A check part agrees with its stored result within 1.5 times their combined U95."""

import numpy as np
import pytest

from bench.analysis.results import Extraction, PortResult
from bench.verdict.agreement import agreement

F = np.linspace(3e9, 4.2e9, 25)
#: Twenty points: the third to the twenty-second.
BAND = (F[2], F[21])


def result(u95_db, *, port=3, ar_db=0.0, loss_db=0.0, frequency_hz=F):
    """`ar_db` and `loss_db` are added at one port."""

    def curves(more_ar_db, more_loss_db):
        ones = np.ones(len(frequency_hz))
        return PortResult(
            ar_db=0.2 * ones + more_ar_db,
            u95_db=u95_db * ones,
            insertion_loss_db=0.3 * ones + more_loss_db,
            insertion_loss_u95_db=2 * u95_db * ones,
        )

    ports = {3: curves(0, 0), 4: curves(0, 0), port: curves(ar_db, loss_db)}
    return Extraction("single-connection", frequency_hz, ports)


def compared(stored=None, **change):
    """U95s of 0.03 and 0.04 dB allow 0.075 dB of axial ratio; loss has twice as much."""
    return agreement(result(0.03, **change), stored or result(0.04), BAND)


def at(*points):
    return np.isin(range(len(F)), points) * 1.0


@pytest.mark.parametrize(
    ("change", "verdicts"),
    [
        ({"ar_db": 0.074, "loss_db": -0.149}, ["pass", "pass"]),
        ({"ar_db": -0.076}, ["fail", "pass"]),
        ({"loss_db": 0.151, "port": 4}, ["pass", "fail"]),
        ({"ar_db": at(0, 1, 9, 22, 23)}, ["pass", "pass"]),
        ({"ar_db": at(2, 21)}, ["fail", "pass"]),
    ],
)
def test_a_change_at_more_than_one_point_in_twenty_of_either_port_fails(change, verdicts):
    assert [outcome.verdict for outcome in compared(**change)] == verdicts


def test_the_largest_change_is_reported_with_its_place_and_margin():
    outcome, _ = compared(ar_db=0.05 * at(7) + 0.01, port=4)
    assert (outcome.worst_db, outcome.limit_db, outcome.margin_db) == pytest.approx((0.06, 0.075, 0.015))
    assert (outcome.start_hz, outcome.stop_hz, outcome.worst_hz) == (*BAND, F[7])
    assert (outcome.quantity, outcome.label) == ("agreement", "Axial ratio as in the stored result")


@pytest.mark.parametrize(
    "stored",
    [
        result(0.04, frequency_hz=F[3:]),
        result(0.04, frequency_hz=F[:21]),
        result(np.nan),
        Extraction("coherent", F, {4: result(0.04).ports[4]}),
    ],
)
def test_a_stored_result_that_lacks_a_port_or_some_of_the_band_vouches_for_nothing(stored):
    outcomes = compared(stored)
    assert [(each.quantity, each.verdict) for each in outcomes] == [("agreement", "error")] * 2
    assert outcomes[1].label.startswith("Insertion loss")


def test_a_band_with_no_points_vouches_for_nothing():
    assert {each.verdict for each in agreement(result(0.03), result(0.04), (5e9, 6e9))} == {"error"}
