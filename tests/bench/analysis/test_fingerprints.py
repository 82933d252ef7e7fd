"""Knowing a feed among others. The simulator says which one is on."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.fingerprints import Distances, Match, fingerprints, near_part
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from simulators.parts.polarizer import made_polarizer
from tests.bench.analysis.benches import Bench


@pytest.fixture(scope="module")
def match():
    """Gives the match of a part, under a new calibration, among a lot of parts."""
    bench = Bench(points=16)
    reference = extract(bench.run([*bench.turned(), bench.sweep("spacer")])).characterisation
    near = near_part(reference, bench.frequency_hz)

    def bolted(part, deg, calibration):
        bench.mount("feed", part)
        return bench.sweep("single", stood_deg=deg, far="feed", calibration=calibration).s

    def among(lot, part, deg=0, spoil=lambda s: s, calibration="now", **options):
        others = fingerprints(np.array([bolted(each, 45 * n, "then") for n, each in enumerate(lot)]), near)
        sweep, steady = spoil(bolted(part, deg, calibration)), np.full(len(lot), calibration == "then")
        distances = Distances.of(sweep, near, others, steady, Budget())
        return distances.match([f"{n}" for n in range(len(lot))], **options)

    return among


def part(bend_deg, phase_deg=0.0):
    bends = tuple(0.02 * np.exp(1j * np.radians([bend_deg, 2 * bend_deg])))
    return replace(made_polarizer("REF", Bench().guide), bend_reflections=bends, phase_deg=phase_deg)


LOT = [part(deg) for deg in (0, 90, 180)]


@pytest.mark.parametrize("deg", [0, 45, 90, 315, 20])
def test_a_feed_is_known_at_any_angle_and_a_new_one_is_not(match, deg):
    assert (match(LOT, LOT[1], deg), match(LOT, part(270), deg)) == (Match(1, strong=True), None)


def test_a_far_adapter_that_is_turned_over_hides_nothing(match):
    signs = np.array([1, 1, -1, 1])
    assert match(LOT, LOT[2], spoil=lambda s: s * np.outer(signs, signs)).place == 2


def test_reflections_alone_count_only_after_a_retuning(match):
    assert match(LOT, part(90, phase_deg=2)) is None
    assert match(LOT, part(90, phase_deg=2), retuned=True).place == 1


def test_the_axial_ratio_may_move_as_far_as_a_slightly_loose_joint_would_move_it(match):
    moved = replace(LOT[1], phase_deg=0.55)
    assert match(LOT, moved, deg=45, calibration="then") is None
    assert match(LOT, replace(moved, loss_db=moved.loss_db + 0.04), deg=45, calibration="then").place == 1


def test_no_feed_stands_out_among_its_twins_and_an_only_one_is_a_weak_match(match):
    assert match([LOT[0], *LOT], LOT[0]) is None
    assert match(LOT[:1], LOT[0]) == Match(0, strong=False)


def test_a_sweep_with_no_numbers_is_like_nothing(match):
    assert match(LOT, LOT[0], spoil=lambda s: s * np.nan) is None
