from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from bench.analysis.measurement import AnalysisError, Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, error_steps, varied_bench


def characterised(bench):
    return extract(bench.run([*bench.turned(), bench.sweep("spacer")])).characterisation


def feed(bench, boltings=1, **hookup):
    return [bench.sweep("single", far="third", **hookup) for _ in range(boltings)]


@pytest.fixture
def bench():
    return Bench(3)


@pytest.mark.parametrize("seed", range(3))
def test_one_sweep_at_any_angle_gives_the_whole_part(seed):
    bench = varied_bench(seed, errors=BenchErrors.none())
    result = extract(bench.run(feed(bench, stood_deg=17.0 * seed)), reference=characterised(bench))
    truth = bench.truth("third")

    assert (result.method, result.findings, list(result.ports)) == ("single-connection", (), [3, 4])
    for column, curves in enumerate(result.ports.values()):
        assert curves.ar_db == pytest.approx(truth.ar_db[:, column], abs=1e-3)
        assert curves.insertion_loss_db == pytest.approx(truth.insertion_loss_db[:, column], abs=1e-3)
        for name in ("return_loss_db", "isolation_db"):
            true = 10 ** (-getattr(truth, name)[:, column] / 20)
            assert 10 ** (-getattr(curves, name) / 20) == pytest.approx(true, abs=1e-3)


def test_after_a_new_calibration_every_u95_holds_the_truth():
    held = []
    for seed in range(12):
        bench = varied_bench(seed, points=21)
        curves, truth = (
            extract(bench.run(feed(bench)), reference=characterised(bench)).ports[4],
            bench.truth("third"),
        )
        reflection = 10 ** (-curves.return_loss_db / 20) - 10 ** (-truth.return_loss_db[:, 1] / 20)
        held.append(
            [
                np.abs(curves.ar_db - truth.ar_db[:, 1]) <= curves.u95_db,
                np.abs(reflection) <= curves.reflection_u95,
                np.abs(curves.insertion_loss_db - truth.insertion_loss_db[:, 1])
                <= curves.insertion_loss_u95_db,
            ]
        )
        assert curves.u95_db.mean() < 0.015
    assert (np.mean(held, axis=(0, 2)) > 0.9).all()


def test_more_boltings_narrow_u95_but_not_the_calibration_s_share(bench):
    reference, sweeps = characterised(bench), feed(bench, 4, stood_deg=0.0)
    one, four = (
        extract(bench.run(each), reference=reference).ports[3].u95_db for each in (sweeps[:1], sweeps)
    )
    assert 0.55 < four.mean() / one.mean() < 0.95


def test_the_cross_polar_phase_does_not_depend_on_the_hole():
    bench = Bench(1, errors=BenchErrors.none())
    reference = characterised(bench)
    first, second = (
        extract(bench.run(feed(bench, stood_deg=deg)), reference=reference).ports[3].cross_polar
        for deg in (0, 45)
    )
    assert first == pytest.approx(second, abs=1e-5)


def test_turned_steps_serve_as_boltings_on_request(bench):
    result = extract(bench.run(bench.turned()), method="single-connection", reference=characterised(bench))
    assert result.ports[3].ar_db == pytest.approx(bench.true_ar_db()[3], abs=0.005)


@pytest.mark.parametrize("boltings", [1, 2])
def test_a_loose_joint_is_an_error_however_often_it_is_loose(bench, boltings):
    findings = check(bench.run(feed(bench, boltings, mistake="loose-joint")), reference=characterised(bench))
    assert error_steps(findings) == {("bad-joint", step) for step in range(boltings)}


def test_sweeping_again_without_re_seating_does_not_clear_a_loose_joint(bench):
    sweeps = feed(bench, 2, mistake="loose-joint", bolting="the same")
    assert len(error_steps(check(bench.run(sweeps), reference=characterised(bench)))) == 2


def test_a_loose_bolting_is_left_out_of_the_mean(bench):
    sweeps = [*feed(bench, mistake="loose-joint"), *feed(bench)]
    result = extract(bench.run(sweeps), reference=characterised(bench))

    assert result.left_out == (0,)
    assert result.ports[3].ar_db == pytest.approx(bench.truth("third").ar_db[:, 0], abs=0.015)


@pytest.mark.parametrize("loss_db", [0.12, 0.5])
def test_loss_that_repeats_is_the_part_s(bench, loss_db):
    bench.mount("third", replace(bench.parts["third"], loss_db=loss_db))
    reference, sweeps = characterised(bench), feed(bench, 2)
    result = extract(bench.run(sweeps), reference=reference)

    assert error_steps(check(bench.run(sweeps[:1]), reference=reference)) == {("bad-joint", 0)}
    assert [(finding.code, finding.severity) for finding in result.findings] == [("lossy-part", "note")]
    assert result.ports[3].insertion_loss_db.mean() == pytest.approx(loss_db, abs=0.03)


@pytest.mark.parametrize("flaw", [{"phase_deg": 25}, {"odd_reflection": 0.7}, {"bend_reflections": (0.3, 0)}])
def test_a_bad_feed_is_not_a_bench_error(bench, flaw):
    bench.mount("third", replace(bench.parts["third"], **flaw))
    assert not check(bench.run(feed(bench)), reference=characterised(bench))


def test_the_wrong_hand_is_an_error_against_a_reference(bench):
    findings = check(bench.run(feed(bench, mistake="wrong-hand")), reference=characterised(bench))
    assert error_steps(findings) == {("wrong-hand", 0)}


def test_a_lossy_partner_is_pointed_out_and_hides_no_loose_joint_once_the_reference_s_loss_is_set(bench):
    bench.mount("far", replace(bench.parts["far"], loss_db=0.3))
    reference, loose = characterised(bench), bench.run(feed(bench, mistake="loose-joint"))

    assert [finding.code for finding in check(loose, reference=reference)] == ["reference-loss"]
    assert error_steps(check(loose, Budget(reference_loss_db=0.03), reference=reference)) == {
        ("bad-joint", 0)
    }


def test_a_choke_joint_s_loss_is_not_the_part_s():
    bench, budget = Bench(1, errors=BenchErrors(joint_loss_db=0.2)), Budget(joint_loss_db=0.2)
    reference = extract(bench.run([*bench.turned(), bench.sweep("spacer")]), budget).characterisation
    result = extract(bench.run(feed(bench)), budget, reference=reference)

    assert not result.findings
    assert result.ports[3].insertion_loss_db.mean() == pytest.approx(0.035, abs=0.03)


def test_a_reference_is_interpolated_onto_another_grid():
    reference = characterised(Bench(1, errors=BenchErrors.none(), points=61))
    bench = Bench(1, errors=BenchErrors.none(), points=200, span_hz=(3.6e9, 4.17e9))
    result = extract(bench.run(feed(bench)), reference=reference)
    assert result.ports[4].ar_db == pytest.approx(bench.truth("third").ar_db[:, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        ({"span_hz": (3.7e9, 4.2e9)}, "does not cover"),
        ({"points": 4}, "too far apart"),
        ({"points": 7}, "too far"),
    ],
)
def test_a_reference_is_never_extrapolated_or_guessed(bench, stored, cause):
    with pytest.raises(AnalysisError, match=cause):
        extract(bench.run(feed(bench)), reference=characterised(Bench(3, **stored)))


def test_a_reference_that_ripples_between_its_points_is_not_interpolated(bench):
    reference = characterised(Bench(3, points=30))
    reference.arrays["transfer"][:, 0, 2] *= np.exp(2.5j * np.arange(30))
    with pytest.raises(AnalysisError, match="too far apart"):
        extract(bench.run(feed(bench)), reference=reference)


def test_the_stored_arrays_keep_their_names_and_a_damaged_set_is_refused(bench):
    reference = characterised(bench)
    curves = ["bolting_variance", "cross_polar_variance", "pair_imbalance_db", "pair_loss_db"]
    assert sorted(reference.arrays) == [*curves, "reflection_variance", "residual_variance", "transfer"]
    del reference.arrays["pair_loss_db"]
    with pytest.raises(AnalysisError, match="Characterise it again"):
        extract(bench.run(feed(bench)), reference=reference)
