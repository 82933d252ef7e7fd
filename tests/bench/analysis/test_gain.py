"""Gain that no passive part can have. The truth is the gain that each test puts on the sweeps."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget, Measurement, Sweep
from bench.analysis.methods.drift import first_loss
from bench.analysis.methods.reference import anchored
from bench.records.analysis import Criteria
from bench.verdict.assessment import assess
from sequences.limits import Limit
from tests.bench.analysis.benches import Bench, error_steps

GAIN = {("gain", None)}


@pytest.fixture(scope="module")
def rig():
    """Every part loses 0.03 dB. Gives the bench, the sweeps of a characterisation, its result and a feed."""
    bench = Bench(points=21)
    for name, part in list(bench.parts.items()):
        bench.mount(name, replace(part, loss_db=0.03))
    pair = [*bench.turned((0, 45, 90, 135)), bench.sweep("spacer")]
    return bench, pair, extract(bench.run(pair)).characterisation, [bench.sweep("single", far="third")]


def gained(bench, sweeps, gain_db):
    factor = 10 ** (np.reshape(gain_db, (-1, 1, 1)) / 20)
    return bench.run([replace(sweep, s=sweep.s * factor) for sweep in sweeps])


@pytest.mark.parametrize(("gain_db", "errors"), [(-0.2, set()), (0.06, set()), (0.11, GAIN)])
def test_a_pair_with_gain_is_a_bench_error(rig, gain_db, errors):
    bench, pair, _, _ = rig
    for sweeps in (pair, bench.terminated((0, 45, 90))):
        assert error_steps(extract(gained(bench, sweeps, gain_db)).findings) == errors


@pytest.mark.parametrize(
    ("s", "gain_db", "errors"),
    [
        ([[0, 1], [1, 0]], 0.02, set()),
        ([[0, 1], [1, 0]], 0.05, GAIN),
        ([[0.6j, 0.8], [0.8, 0.6j]], 0.05, set()),
        ([[0.6j, 0.8], [0.8, 0.6j]], 0.2, GAIN),
    ],
)
def test_so_is_a_part_alone_and_a_reflection_is_allowed_the_ports_residuals(s, gain_db, errors):
    frequency_hz = np.linspace(3.6e9, 4.2e9, 11)
    sweep = np.exp(-2j * frequency_hz / 1e9)[:, None, None] * np.array(s) * 10 ** (gain_db / 20)
    assert error_steps(extract(Measurement(frequency_hz, (Sweep("alone", sweep),))).findings) == errors


@pytest.mark.parametrize(
    ("gain_db", "recent_db", "errors"), [(0.12, None, GAIN), (0.12, 0.0, set()), (0.17, 0.0, GAIN)]
)
def test_only_a_line_adds_a_feed_s_own_step_back_and_only_a_small_one(rig, gain_db, recent_db, errors):
    bench, _, stored, feed = rig
    result = extract(gained(bench, feed, gain_db), reference=anchored(stored, None, recent_loss_db=recent_db))
    assert error_steps(result.findings) == errors
    assert errors or result.ports[3].insertion_loss_db.mean() == pytest.approx(0.03, abs=0.02)


@pytest.mark.parametrize("given_db", [None, 0.03])
def test_gain_too_small_to_refuse_a_characterisation_hides_no_more_than_its_partner_s_loss(rig, given_db):
    bench, pair, stored, feed = rig
    gain_db = np.median(stored.arrays["pair_loss_db"]) + 0.02 - (given_db or 0)
    budget = Budget(reference_loss_db=given_db)
    reference = extract(gained(bench, pair, gain_db), budget).characterisation
    lossy = extract(gained(bench, feed, gain_db - 0.15), budget, reference=reference)
    sound = extract(gained(bench, feed, -0.15), budget, reference=stored)
    hidden_db = np.mean(sound.ports[3].insertion_loss_db - lossy.ports[3].insertion_loss_db)
    assert hidden_db == pytest.approx(0.03, abs=0.008)


def test_a_loss_that_is_negative_in_a_limit_s_band_alone_does_not_pass(rig):
    bench, _, stored, feed = rig
    run = gained(bench, feed, np.interp(bench.frequency_hz, [3.72e9, 3.9e9], [0.12, 0]))
    limit = Limit(quantity="insertion_loss", band=(3.6e9, 3.72e9), max_db=0.15)
    assessment = assess(run, Criteria(Budget(), (limit,), "guard-band", None), reference=stored)
    assert (assessment.verdict, error_steps(assessment.extraction.findings)) == ("error", GAIN)


@pytest.mark.parametrize(("given_db", "errors"), [(0.03, set()), (0.3, {("reference-loss", None)})])
def test_the_reference_cannot_lose_more_than_its_pair_did(rig, given_db, errors):
    bench, pair, stored, feed = rig
    budget = Budget(reference_loss_db=given_db)
    assert error_steps(extract(bench.run(pair), budget).findings) == errors
    assert error_steps(extract(bench.run(feed), budget, reference=stored).findings) == errors


@pytest.mark.parametrize(
    ("values", "expected"), [([0.0, -0.17, -0.17], 0.0), ([0.04, 0.0, 0.0, -0.02], 0.0), ([-0.2], -0.2)]
)
def test_drift_counts_from_the_first_feeds_before_any_step(values, expected):
    assert first_loss(values) == expected
