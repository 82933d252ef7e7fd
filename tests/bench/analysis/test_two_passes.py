from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from bench.analysis.measurement import AnalysisError
from simulators.rig import BenchErrors, Polarizer
from tests.bench.analysis.benches import Bench, error_steps, varied_bench
from tests.bench.analysis.passes import SLIPS, is_named, one_pass, two_passes

FAST = (0, 45, 90, 135)


def held(bench, result):
    truth = bench.true_ar_db()
    return np.mean([np.abs(result.ports[n].ar_db - truth[n]) <= result.ports[n].u95_db for n in (1, 4)])


@pytest.mark.parametrize("seed", range(2))
def test_two_passes_give_ports_1_and_4_and_nothing_else(seed):
    bench = varied_bench(seed)
    sweeps = two_passes(bench, FAST)
    result = extract(bench.run(sweeps, ports_known=True))
    assert (list(result.ports), result.findings) == ([1, 4], ())
    assert held(bench, result) >= 0.9 and np.median(result.ports[4].u95_db) < 0.1
    assert result.ports[4].isolation_db is None
    assert [check(bench.run(sweeps[:count], ports_known=True)) for count in range(1, 8)] == [()] * 7


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_at_its_sweep(slip):
    bench = Bench(3, points=21)
    findings = check(bench.run(SLIPS[slip][0](bench, FAST), ports_known=True))
    assert is_named(slip, findings, FAST), findings


def test_the_unmeasured_coupling_and_a_poor_load_widen_u95():
    def result(load_db):
        bench = Bench(1, errors=BenchErrors(load_db=load_db))
        return bench, extract(bench.run(two_passes(bench, FAST)))

    (_, good), (bench, poor) = result(-50), result(-28)
    four_terms = extract(Bench(1).run(Bench(1).terminated(FAST)))
    assert np.median(poor.ports[4].u95_db) > np.median(good.ports[4].u95_db)
    assert np.median(good.ports[4].u95_db) > np.median(four_terms.ports[4].u95_db)
    assert held(bench, poor) >= 0.9


def test_where_no_echo_shows_the_way_of_turning_u95_covers_both_parts():
    bench = Bench(errors=BenchErrors(load_db=-90, port_match_db=-90))
    for name, phase_deg in (("near", 0.5), ("far", 4.0)):
        bench.mount(name, Polarizer(bench.guide, phase_deg, odd_reflection=0, even_reflection=0))
    result = extract(
        bench.run([*one_pass(bench, 3, FAST), *one_pass(bench, 4, FAST, stood=lambda deg: -deg)])
    )
    assert [(finding.code, finding.severity) for finding in result.findings] == [("wrong-angle", "warning")]
    assert result.ports[4].ar_db.max() < 0.3 < bench.true_ar_db()[4].min()
    assert held(bench, result) == 1


def test_half_a_turn_too_few_cannot_cancel_the_cross_polar_wave():
    bench = Bench(2)
    bench.mount("far", replace(bench.parts["far"], phase_deg=4.0))
    sweeps = [*one_pass(bench, 3), *one_pass(bench, 4, stood=lambda deg: deg % 180)]
    assert error_steps(check(bench.run(sweeps)))


def test_a_poor_part_is_no_bench_fault():
    bench = Bench(4)
    bench.mount("far", replace(bench.parts["far"], phase_deg=15.0, bend_reflections=(0.15, 0.15j)))
    result = extract(bench.run(two_passes(bench), ports_known=True))
    assert not error_steps(result.findings)
    assert result.ports[4].ar_db == pytest.approx(bench.true_ar_db()[4], abs=0.15)


def test_the_published_method_gives_the_unlabelled_pair():
    bench = varied_bench(1)
    pair = extract(bench.run(two_passes(bench)), method="published").published
    truth = np.maximum(bench.true_ar_db()[1], bench.true_ar_db()[4])
    assert np.mean(np.abs(pair.worse_ar_db - truth) <= pair.worse_u95_db) >= 0.9


def test_one_pass_is_not_enough():
    bench = Bench()
    with pytest.raises(AnalysisError, match="none in one of its two passes"):
        extract(bench.run(one_pass(bench, 4, FAST)))
