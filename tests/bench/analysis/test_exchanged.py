"""Another part within a turned run. The simulator says which part is on."""

from dataclasses import replace

import pytest

from bench.analysis.checks.review import check
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, Bench, error_steps, varied_bench


def errors_of(bench, *sweeps):
    return error_steps(check(bench.run([replace(each, third=False) for each in sweeps])))


@pytest.mark.parametrize("take", [Bench.turned, Bench.terminated])
@pytest.mark.parametrize(("count", "place"), [(4, 2), (8, 2), (8, 4), (8, 6)])
def test_the_steps_of_another_part_are_named_and_not_the_first_ones(take, count, place):
    bench = varied_bench(count + place)
    sweeps = [*take(bench, EIGHT_HOLES[:place]), *take(bench, EIGHT_HOLES[place:count], far="third")]
    assert errors_of(bench, *sweeps) == {("boltings-differ", step) for step in range(place, count)}


def test_a_part_that_differs_only_in_axial_ratio_is_named():
    bench = varied_bench(1)
    bench.mount("third", replace(bench.parts["far"], phase_deg=bench.parts["far"].phase_deg + 1.5))
    first, later = bench.turned([0, 45]), bench.turned([90, 135], far="third")
    assert errors_of(bench, *first, *later) == {("boltings-differ", 2), ("boltings-differ", 3)}
    spacer = bench.sweep("spacer", far="third")
    assert errors_of(bench, *first, *bench.turned([90]), spacer) == {("boltings-differ", 3)}


@pytest.mark.parametrize(("standard", "side"), [("spacer", "far"), ("spacer", "near"), ("load", "near")])
@pytest.mark.parametrize(
    "errors", [BenchErrors(far_cable_phase_deg=10), BenchErrors(directivity_db=-38, port_match_db=-34)]
)
def test_another_part_with_the_standard_is_named_and_the_right_one_is_not(standard, side, errors):
    bench = varied_bench(2, errors=errors)
    own = bench.parts[side]
    bench.mount("third", replace(own, bend_reflections=tuple(-each for each in own.bend_reflections)))
    turned = bench.turned(EIGHT_HOLES[:4])
    assert errors_of(bench, *turned, bench.sweep(standard)) == set()
    assert errors_of(bench, *turned, bench.sweep(standard, **{side: "third"})) == {("boltings-differ", 4)}


@pytest.mark.parametrize(
    "errors",
    [
        BenchErrors(joint_reflection_db=-46),
        BenchErrors(directivity_db=-38, port_match_db=-34, far_cable_phase_deg=10),
    ],
)
def test_worn_flanges_and_moving_cables_are_no_other_part(errors):
    bench = varied_bench(2, errors=errors)
    assert "boltings-differ" not in dict(
        errors_of(bench, *bench.turned(EIGHT_HOLES[:4]), bench.sweep("spacer"))
    )


def test_reflections_that_differ_in_phase_alone_are_not_put_down_to_the_cables():
    bench = varied_bench(4)
    far = replace(bench.parts["far"], odd_reflection=0, even_reflection=0)
    bench.mount("far", far)
    bench.mount("third", replace(far, bend_reflections=tuple(1j * each for each in far.bend_reflections)))
    spacer = bench.sweep("spacer", far="third")
    assert errors_of(bench, *bench.turned(EIGHT_HOLES[:4]), spacer) == {("boltings-differ", 4)}
