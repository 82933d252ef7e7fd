from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.measurement import AnalysisError, Budget, Measurement, Sweep
from simulators.rig import BenchErrors, Polarizer
from tests.bench.analysis.benches import Bench, error_steps, varied_bench

PERFECT = BenchErrors.none()


def errors_db(result, truth):
    return np.array([curves.ar_db - truth[port] for port, curves in result.ports.items()])


def u95_db(result):
    return np.array([curves.u95_db for curves in result.ports.values()])


def reflection_free(seed):
    bench = Bench(seed, errors=PERFECT, points=9)
    for name in ("near", "far"):
        phase, tilt, bow, skew = bench.rng.normal(size=4) * (3, 1, 1, 2)
        bench.mount(name, Polarizer(bench.guide, phase, tilt, bow, 0, 0, skew, loss_db=0.1))
    return bench


@pytest.mark.parametrize(
    "angles_deg", [range(0, 360, 45), (0, 45, 90), (10, 35, 100, 215, 290), (300, 240, 0)]
)
@pytest.mark.parametrize("seed", range(3))
def test_reflection_free_parts_are_recovered_to_a_thousandth_of_a_db(seed, angles_deg):
    bench = reflection_free(seed)
    truth = bench.true_ar_db()
    four, three = (
        extract(bench.run(bench.turned(angles_deg))),
        extract(bench.run(bench.terminated(angles_deg))),
    )

    assert (four.method, list(four.ports), list(three.ports)) == ("coherent", [1, 2, 3, 4], [1, 4])
    for result in (four, three):
        assert not result.findings
        assert np.abs(errors_db(result, truth)).max() < 1e-3
        assert result.published.worse_ar_db == pytest.approx(np.maximum(truth[1], truth[4]), abs=1e-3)
        assert result.published.better_ar_db == pytest.approx(np.minimum(truth[1], truth[4]), abs=1e-3)
        assert result.ports[4].return_loss_db is None


@pytest.mark.parametrize("standard", ["spacer", "load"])
@pytest.mark.parametrize("seed", range(3))
def test_a_standard_removes_the_error_of_reflections(seed, standard):
    bench = varied_bench(seed, errors=PERFECT)
    result = extract(bench.run([*bench.turned(), bench.sweep(standard)]), Budget(load_db=-90))

    assert result.method == standard
    assert np.abs(errors_db(result, bench.true_ar_db())).max() < 2e-3
    for port, name, column in ((1, "near", 0), (2, "near", 1), (3, "far", 0), (4, "far", 1)):
        for quantity in ("return_loss_db", "isolation_db"):
            found, true = getattr(result.ports[port], quantity), getattr(bench.truth(name), quantity)
            # With a load, 0.06 dB of loss in the pair leaves 1.4 % of a reflection open.
            expected = pytest.approx(10 ** (-true[:, column] / 20), abs=1e-3, rel=0.02)
            assert 10 ** (-found / 20) == expected
        true_loss_db = bench.truth(name).insertion_loss_db[:, column]
        assert result.ports[port].insertion_loss_db == pytest.approx(true_loss_db, abs=2e-3)


def test_the_cables_drift_does_not_reach_the_result():
    bench = varied_bench(1, errors=replace(PERFECT, far_cable_phase_deg=6, near_cable_phase_deg=4))
    for name in ("near", "far"):
        bench.mount(name, replace(bench.parts[name], phase_deg=5, odd_reflection=0, even_reflection=0))
    assert np.abs(errors_db(extract(bench.run(bench.turned())), bench.true_ar_db())).max() < 0.008


@pytest.mark.parametrize("errors", [BenchErrors(), BenchErrors(trace_noise_db=-62, joint_phase_deg=0.1)])
def test_u95_holds_the_truth_without_being_told_of_a_worse_bench(errors):
    pooled = {}
    for seed in range(12):
        bench = varied_bench(seed, errors=errors, points=21)
        turned = bench.turned()
        runs = [turned, bench.terminated(), [*turned, bench.sweep("load")], [*turned, bench.sweep("spacer")]]
        for kind, sweeps in enumerate(runs):
            result = extract(bench.run(sweeps))
            pooled.setdefault(kind, []).append((errors_db(result, bench.true_ar_db()), u95_db(result)))
    for error, u95 in (np.swapaxes(each, 0, 1) for each in pooled.values()):
        assert np.mean(np.abs(error) <= u95) > 0.9
        assert u95.mean() < 3.3 * np.sqrt(np.mean(error**2))


def test_a_sweep_through_cut_off_and_a_resonance_widens_u95_and_raises_no_alarm():
    bench = Bench(3, points=301, span_hz=(2.0e9, 5.0e9))
    result = extract(bench.run([*bench.turned(), bench.sweep("spacer")]))
    error, u95, frequency_hz = errors_db(result, bench.true_ar_db()), u95_db(result), bench.frequency_hz

    assert not error_steps(result.findings)
    assert np.isnan(error[:, frequency_hz < 2.7e9]).all()
    assert u95[:, (frequency_hz >= 3.6e9) & (frequency_hz <= 4.2e9)].max() < 0.01
    known = np.isfinite(error)
    assert np.mean(np.abs(error[known]) <= u95[known]) > 0.9


def test_a_spacer_near_half_a_wave_is_pointed_out_and_falls_back():
    bench = Bench(0, errors=PERFECT, points=201, span_hz=(3.6e9, 6.0e9))
    for name in ("near", "far"):
        bench.mount(name, Polarizer(bench.guide, 1, 0, 0, 0, 0.05))
    result = extract(bench.run([*bench.turned(), bench.sweep("spacer")]))
    # The rig's spacer is a quarter wave at 3.9 GHz in a guide cut off at 3.19 GHz.
    half_wave = np.abs(bench.frequency_hz - np.sqrt(4 * (3.9e9**2 - 3.19e9**2) + 3.19e9**2)).argmin()

    assert [finding.code for finding in result.findings] == ["spacer-length"]
    assert result.ports[1].u95_db[half_wave] > 3 * result.ports[1].u95_db[25]
    assert (np.abs(errors_db(result, bench.true_ar_db())) <= u95_db(result)).all()


def test_ports_exchanged_throughout_keep_their_labels_in_a_bare_folder():
    bench = reflection_free(1)
    bench.mount("far", replace(bench.parts["far"], bend_reflections=(0.02, 0)))
    straight = bench.turned()
    order = [0, 1, 3, 2]
    result = extract(bench.run([replace(sweep, s=sweep.s[:, order][:, :, order]) for sweep in straight]))
    expected = extract(bench.run(straight))

    assert [(finding.code, finding.severity) for finding in result.findings] == [("wrong-hand", "warning")]
    assert np.array_equal(result.ports[3].insertion_loss_db, expected.ports[4].insertion_loss_db)
    assert not np.array_equal(result.ports[3].insertion_loss_db, expected.ports[3].insertion_loss_db)


def test_a_dead_port_2_is_a_termination_unless_a_port_map_says_otherwise():
    bench = Bench(2)
    sweeps = bench.turned(wiring=(1, None, 3, 4))
    result = extract(bench.run(sweeps))

    assert [finding.code for finding in result.findings] == ["port-2-terminated"]
    assert list(result.ports) == [1, 4]
    assert np.abs(errors_db(result, bench.true_ar_db())).max() < 0.03
    mapped = extract(bench.run(sweeps, ports_known=True))
    assert {("open-port", step) for step in range(8)} <= error_steps(mapped.findings)
    assert np.isnan(mapped.ports[1].ar_db).all()


def test_faulty_sweeps_are_left_out_of_the_result():
    bench = Bench(4)
    sweeps = bench.turned()
    sweeps[1] = bench.sweep("pair", 45.0, mistake="loose-joint")
    sweeps[3:] = [bench.sweep("pair", float(deg), stood_deg=deg - 45) for deg in range(135, 360, 45)]
    result = extract(bench.run([*sweeps, bench.sweep("spacer", mistake="open-port")]))

    assert (result.left_out, result.method, result.characterisation) == ((1, 3, 8), "coherent", None)
    assert np.abs(errors_db(result, bench.true_ar_db())).max() < 0.02


def test_the_loss_of_unlike_parts_is_covered_and_known_once_the_reference_is():
    bench = Bench(5)
    bench.mount("far", replace(bench.parts["far"], loss_db=0.4))
    run, true_db = bench.run(bench.turned()), bench.truth("far").insertion_loss_db[:, 0]
    unknown, known = extract(run).ports[3], extract(run, Budget(reference_loss_db=0.03)).ports[3]

    assert (np.abs(unknown.insertion_loss_db - true_db) <= unknown.insertion_loss_u95_db).all()
    assert known.insertion_loss_db == pytest.approx(true_db, abs=0.04)
    assert known.insertion_loss_u95_db.max() < 0.04


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, 5, 1e300])
def test_damaged_points_outside_the_limits_spoil_only_themselves(value):
    bench = Bench(6)
    sweeps = [*bench.turned(), bench.sweep("spacer")]
    sweeps[2].s[[3, 20]] = value
    result = extract(bench.run(sweeps, judged_hz=((4.0e9, 4.2e9),)))
    error = np.abs(errors_db(result, bench.true_ar_db()))

    assert [(each.code, each.severity) for each in result.findings] == [("bad-point", "note")]
    assert np.delete(error, [3, 20], axis=1).max() < 0.006
    assert np.isnan(error[:, [3, 20]]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ports", [3, 4])
@pytest.mark.parametrize("fill", ["zeros", "nan", "opens", "singular", "random", "huge"])
def test_garbage_gives_findings_and_no_numbers(fill, ports):
    rng, shape = np.random.default_rng(0), (11, ports, ports)
    fixed = {"zeros": 0, "nan": np.nan, "opens": np.eye(ports), "singular": 0.25, "huge": 1e200}
    sweeps = [
        Sweep("pair", np.zeros(shape, complex) + fixed.get(fill, rng.normal(size=shape) * 0.3), angle_deg)
        for angle_deg in (0, 45, 90, 135)
    ]
    result = extract(Measurement(np.linspace(1e9, 2e9, 11), tuple(sweeps)))

    assert error_steps(result.findings)
    assert np.isnan(errors_db(result, dict.fromkeys(range(5), 0))).all()


def test_a_long_sweep_gives_what_its_points_give_alone():
    bench = Bench(7, points=4500)
    sweeps = [*bench.turned((0, 60, 120)), bench.sweep("spacer")]
    whole = extract(bench.run(sweeps))
    thinned = extract(Measurement(bench.frequency_hz[::100], tuple(replace(w, s=w.s[::100]) for w in sweeps)))

    assert whole.ports[3].ar_db[::100] == pytest.approx(thinned.ports[3].ar_db, abs=1e-4)
    assert whole.characterisation.arrays["transfer"].shape == (4500, 4, 4)


def test_a_part_alone_gives_its_return_loss():
    bench = Bench(8)
    sweep = bench.sweep("alone")
    result = extract(bench.run([replace(sweep, s=sweep.s[:, :2, :2])]))
    true = 10 ** (-bench.truth("far").return_loss_db / 20)

    assert (result.method, result.findings, list(result.ports)) == ("direct", (), [1, 2])
    for port, curves in result.ports.items():
        assert curves.ar_db is None
        assert (np.abs(10 ** (-curves.return_loss_db / 20) - true[:, port - 1]) < curves.reflection_u95).all()
        assert curves.reflection_u95.max() < 0.007


@pytest.mark.parametrize(
    ("sweeps", "method", "cause"),
    [
        (lambda b: [], None, "no sweeps"),
        (lambda b: b.turned((0, 90, 180, 270)), None, "three angles that differ modulo 180°"),
        (lambda b: [b.sweep("load")], None, "This run has none"),
        (lambda b: b.turned(), "spacer", "needs a sweep with the spacer"),
        (lambda b: [*b.terminated(), b.sweep("load")], "load", "port 2 is terminated"),
        (lambda b: b.turned(), "direct", "a part alone"),
        (lambda b: b.turned(), "best", "no method 'best'"),
        (lambda b: [b.sweep("single")], None, "characterised reference"),
        (lambda b: [b.sweep("pair")], None, "has no angle"),
        (lambda b: [replace(b.sweep("load"), connection="single")], None, "has 2 ports, and needs 4"),
        (lambda b: [Sweep("pair", np.zeros((3, 4, 4)), 0)], None, "each of the run's 41 frequencies"),
    ],
)
def test_an_impossible_request_names_its_cause(sweeps, method, cause):
    bench = Bench()
    with pytest.raises(AnalysisError, match=cause):
        extract(bench.run(sweeps(bench)), method=method)
