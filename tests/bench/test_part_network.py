"""`Result.part_network`, against the simulator's true parts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench.analysis.measurement import Budget, Sweep
from bench.errors import AnalysisError, BenchFault
from sequences.limits import Limit
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, varied_bench
from tests.bench.analysis.true_networks import (
    WAYS,
    ellipse_ar_db,
    joined,
    result_of,
    results_by_way,
    true_matrix,
)
from tests.operators import short

ANGLES_DEG = (0, 45, 90, 135)
COUPLINGS = np.kron(np.eye(2), [[0, 1], [1, 0]]).astype(bool)


@cache
def measured(seed):
    """Seeds 0, 1 and 2 are in C, X and K band, and 1 has unlike parts."""
    bench = varied_bench(seed, points=15)
    return bench, results_by_way(bench)


def characterised(**settings):
    bench = Bench(errors=BenchErrors.none(), **{"points": 15} | settings)
    sweeps = [*bench.turned(ANGLES_DEG), bench.sweep("spacer")]
    return bench, sweeps, result_of(bench.run(sweeps)).assessment.extraction.characterisation


def error_of(result, bench):
    network = result.part_network()
    return np.abs(network.s - true_matrix(bench.parts["far"], network.f))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(3))
def test_the_network_is_the_true_part_and_agrees_with_the_result(seed, way):
    bench, results = measured(seed)
    result, network = results[way], results[way].part_network()
    assert np.array_equal(network.f, bench.frequency_hz)
    error = np.abs(network.s - true_matrix(bench.parts["far"], network.f))
    assert error[:, ~COUPLINGS].max() < 0.012
    assert error[:, [3, 2], [0, 1]].max() < (0.005 if way == "coherent" else 0.002)
    assert error[:, COUPLINGS].max() < {"coherent": 0.1, "load": 0.02}.get(way, 0.004)
    assert ("ESTIMATES" in network.comments) == (way == "coherent")

    ports = result.ports[3], result.ports[4]
    assert pytest.approx(np.array([port.ar_db for port in ports]), abs=1e-9) == ellipse_ar_db(network.s).T
    passed = (np.abs(network.s[:, 2:, :2]) ** 2).sum(axis=1)
    assert -10 * np.log10(passed.T) == pytest.approx(np.array([port.insertion_loss_db for port in ports]))
    if way != "coherent":
        assert -network.s22.s_db.ravel() == pytest.approx(ports[1].return_loss_db)
        assert -network.s21.s_db.ravel() == pytest.approx(ports[0].isolation_db)
    assert network.is_reciprocal()
    assert np.linalg.norm(network.s, ord=2, axis=(1, 2)).max() < 1.003


@pytest.mark.parametrize("way", ["spacer", "one bolting", "two boltings"])
def test_cascaded_with_the_true_reference_it_gives_the_measured_sweep(way):
    bench, results = measured(1)
    sweep, reference = (
        results[way].measurement.sweeps[0].s,
        true_matrix(bench.parts["near"], bench.frequency_hz),
    )
    assert np.abs(joined(reference, results[way].part_network().s, sweep) - sweep).max() < 0.015


def test_a_lossy_part_keeps_its_own_loss_once_the_reference_s_is_known():
    bench = Bench(errors=BenchErrors.none(), points=9)
    bench.mount("far", replace(bench.parts["far"], loss_db=0.4, phase_deg=6.0))
    run = bench.run([*bench.turned(ANGLES_DEG), bench.sweep("spacer")])
    result = result_of(run, budget=Budget(reference_loss_db=bench.parts["near"].loss_db))
    # Loss makes the columns of S a little less than orthogonal, which is taken for a port's mismatch.
    error = error_of(result, bench)
    assert error.max() < 0.003 and error[:, 2:, :2].max() < 5e-4
    assert "as was set when it was measured" in result.part_network().comments


def test_an_adapter_that_is_turned_between_two_boltings_does_not_cancel_the_terms():
    bench, _, reference = characterised()
    first, second = (bench.sweep("single", angle_deg) for angle_deg in (0.0, 90.0))
    turned = replace(second, s=second.s * np.outer([1, 1, 1, -1], [1, 1, 1, -1]))
    assert error_of(result_of(bench.run([first, turned]), reference), bench).max() < 1e-3


@pytest.mark.parametrize("limits", [(), (Limit(quantity="hand", expect="opposite"),)])
def test_each_port_keeps_its_number_where_the_through_paths_are_crossed(limits):
    bench, sweeps, _ = characterised()
    order = np.array([0, 1, 3, 2])
    crossed = [replace(sweep, s=sweep.s[:, order[:, None], order]) for sweep in sweeps]
    network = result_of(bench.run(crossed), limits=limits).part_network()
    truth = true_matrix(bench.parts["far"], network.f)[:, [1, 0, 3, 2]][:, :, [1, 0, 3, 2]]
    assert np.abs(network.s - truth).max() < 1e-3
    assert ("Warning (wrong-hand)" in network.comments) == (not limits)


def test_points_near_cut_off_are_left_out_and_named():
    bench = varied_bench(0, points=41, span_hz=(2.7e9, 4.8e9))
    result = result_of(bench.run([*bench.turned(ANGLES_DEG), bench.sweep("spacer")]))
    network = result.part_network()
    assert 3e9 < network.f[0] < 3.6e9 < 4.2e9 < network.f[-1]
    assert f"Left out: {41 - len(network.f)} of 41 points" in network.comments
    assert "across 2.7 GHz to" in network.comments
    assert error_of(result, bench).max() < 0.05


def test_a_resonance_of_the_pair_is_not_given_as_the_part_s():
    bench, _, reference = characterised(points=601)
    ringing, clean = bench.sweep("single", 0.0, mistake="resonance"), bench.sweep("single", 90.0)
    alone, mended = (result_of(bench.run(sweeps), reference) for sweeps in ([ringing], [ringing, clean]))
    assert len(alone.part_network()) < len(mended.part_network()) == 601
    assert "Warning (resonance)" in alone.part_network().comments
    assert error_of(mended, bench).max() < 0.002


def test_a_part_measured_directly_is_its_sweep():
    bench = Bench(points=9)
    sweep = Sweep("alone", bench.sweep("alone", part="tee").s[:, :3, :3])
    network = result_of(bench.run([sweep])).part_network()
    assert network.s == pytest.approx(sweep.s)
    assert "Nothing is taken out" in network.comments


def test_a_method_that_gives_no_network_says_which_would():
    bench = Bench(points=15)
    terminated = bench.terminated()
    passes = [
        replace(sweep, s=sweep.s[:, [0, far]][:, :, [0, far]], ports=(1, far + 2))
        for far in (1, 2)
        for sweep in terminated
    ]
    for result, cause in (
        (result_of(bench.run(terminated)), "port 2 terminated.*'reference'"),
        (result_of(bench.run(passes)), "2-port analyser.*4-port analyser"),
        (result_of(bench.run(bench.turned(ANGLES_DEG)), method="published"), "no phases.*'coherent'"),
    ):
        with pytest.raises(AnalysisError, match=cause):
            result.part_network()


def test_a_faulty_run_gives_no_part_and_its_sweeps_say_why():
    bench = Bench(points=15)
    result = result_of(
        bench.run([*bench.turned(ANGLES_DEG), bench.sweep("pair", 180.0, mistake="open-port")])
    )
    with pytest.raises(BenchFault, match=r"is faulty.*nothing reaches"):
        result.part_network()
    assert all("In doubt: " in each.comments for each in result.networks().values())


def test_a_part_s_network_is_not_taken_for_a_sweep_of_a_pair():
    bench, results = measured(0)
    reference = results["spacer"].assessment.extraction.characterisation
    result = result_of(bench.run([Sweep("single", results["spacer"].part_network().s)]), reference)
    assert [(each.code, each.severity) for each in result.findings] == [("no-data", "error")]


def test_a_stored_result_that_today_s_analysis_does_not_repeat_is_pointed_out():
    result = measured(0)[1]["spacer"]
    extraction = result.assessment.extraction
    ports = {port: replace(each, ar_db=each.ar_db + 0.01) for port, each in extraction.ports.items()}
    older = replace(
        result, assessment=replace(result.assessment, extraction=replace(extraction, ports=ports))
    )
    assert "by up to 0.0100 dB" in older.part_network().comments
    assert "differs" not in result.part_network().comments


def test_a_reanalysis_says_that_it_keeps_the_terms_that_were_set_for_the_run(make_station):
    mistyped = make_station({"errors": {"reference_loss_db": 0.1}})
    run_id = mistyped.run(short("back-to-back-fast"), dut="REF-B", reference="REF-A").id
    assert "settings-changed" not in [each.code for each in mistyped.reanalyze(run_id).findings]
    finding = make_station({"errors": {"reference_loss_db": 0.01}}).reanalyze(run_id).findings[-1]
    assert finding.code == "settings-changed" and "reference_loss_db = 0.1." in finding.message
