from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.boltings import another_part, untouched
from bench.analysis.checks.retakes import Retake
from bench.analysis.checks.review import check
from bench.analysis.checks.same_part import same_at_one_hole, same_part
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, error_steps
from tests.bench.analysis.test_single_connection import characterised

ROUGH_BENCHES = [
    BenchErrors(),
    BenchErrors(directivity_db=-38, port_match_db=-34),
    BenchErrors(trace_noise_db=-70),
    BenchErrors(far_cable_phase_deg=10),
]


def bolted(bench, deg=0, far="third", **hookup):
    return bench.sweep("single", far=far, stood_deg=deg, **hookup)


@pytest.fixture(scope="module")
def line():
    bench = Bench(3, points=21)
    feed = bench.parts["third"]
    bench.mount("blade", replace(feed, phase_deg=feed.phase_deg + 1.5))
    bench.mount("match", replace(feed, odd_reflection=feed.odd_reflection * 0.65))
    bench.mount("bend", replace(feed, bend_reflections=tuple(-each for each in feed.bend_reflections)))
    bench.mount("lossy", replace(bench.parts["far"], loss_db=0.35))
    bench.mount("lossy twin", replace(feed, loss_db=0.35))
    return bench, characterised(bench)


@pytest.mark.parametrize(
    ("other", "deg"),
    [("blade", 0), ("blade", 180), *((other, deg) for other in ("match", "bend") for deg in (0, 45, 90))],
)
def test_another_feed_at_the_re_seat_is_never_averaged(line, other, deg):
    bench, reference = line
    result = extract(bench.run([bolted(bench), bolted(bench, deg, other)]), reference=reference)

    assert error_steps(result.findings) == {("boltings-differ", 1)}
    assert result.ports[3].ar_db == pytest.approx(bench.truth("third").ar_db[:, 0], abs=0.02)


@pytest.mark.parametrize("deg", [45, 90])
def test_a_turned_feed_that_differs_only_in_ar_is_found_out_by_a_third_bolting(line, deg):
    bench, reference = line
    sweeps = [bolted(bench), bolted(bench, deg, "blade"), bolted(bench, 180, "blade")]
    two, three = (extract(bench.run(each), reference=reference) for each in (sweeps[:2], sweeps))

    assert error_steps(two.findings) == {("reference-changed", None)}
    assert error_steps(three.findings) == {("boltings-differ", 1), ("boltings-differ", 2)}
    assert two.anchor is None and three.anchor is None


@pytest.mark.parametrize("errors", ROUGH_BENCHES)
def test_sound_re_seats_agree_at_every_hole(errors):
    bench = Bench(5, errors=errors, points=21)
    run = bench.run([bolted(bench, deg) for deg in (0, 0, 45, 90, 135, 180)])
    assert not error_steps(check(run, reference=characterised(bench)))


@pytest.mark.parametrize("first", ["lossy", "lossy twin"])
def test_a_good_feed_in_a_lossy_one_s_place_is_told_from_a_joint_made_tight(line, first):
    bench, reference = line
    lossy, loose, sound = bolted(bench, far=first), bolted(bench, mistake="loose-joint"), bolted(bench, 90)
    given = (sound.s, bench.frequency_hz, reference, Budget())

    assert another_part(lossy.s, *given, loose=True)
    assert not another_part(loose.s, *given, loose=True)
    assert ("boltings-differ", 1) in error_steps(check(bench.run([lossy, sound]), reference=reference))


@pytest.mark.parametrize("against_reference", [True, False])
def test_a_feed_is_known_again_under_a_new_calibration(line, against_reference):
    bench, reference = line
    given = (bench.frequency_hz, reference if against_reference else None, Budget())
    before = bolted(bench, bolting="left on").s
    again, other = bolted(bench, bolting="left on", calibration="next day").s, bolted(bench, far="match").s

    assert same_part(before, again, *given) and not another_part(before, bolted(bench).s, *given)
    assert another_part(before, other, *given) and not same_part(before, other, *given)


def test_a_bumped_cable_is_no_re_seating():
    def sweep(cable_deg, bolting):
        return bolted(Bench(3, errors=BenchErrors(far_cable_phase_deg=cable_deg)), bolting=bolting).s

    rng = np.random.default_rng(0)
    bumped = sweep(10, "first") + rng.normal(size=(41, 4, 4, 2)) @ [1, 1j] * 10 ** (-85 / 20)
    assert untouched(sweep(0, "first"), bumped, Budget())
    assert not untouched(sweep(1, "first"), sweep(1, "second"), Budget())


@pytest.mark.parametrize("seed", range(3))
def test_a_pair_is_known_at_the_opposite_hole_after_drift_and_another_feed_is_not(seed):
    bench = Bench(seed)
    first = bench.sweep("pair", 0.0).s
    assert same_at_one_hole(first, bench.sweep("pair", 180.0).s * 10 ** (0.1 / 20), Budget())
    assert not any(same_at_one_hole(first, other.s, Budget()) for other in bench.turned(far="third"))


@pytest.mark.parametrize("deg", [0, 45, 90])
def test_a_loose_joint_does_not_hide_which_feed_is_behind_it(line, deg):
    bench, reference = line
    loose = bolted(bench, mistake="loose-joint").s

    def retake(far):
        return Retake.of(loose, bolted(bench, deg, far).s, bench.frequency_hz, reference, Budget())

    assert retake("third").joint_explains_it and not retake("third").lost_in_one_mode
    assert retake("bend").far_apart and not retake("bend").joint_explains_it
