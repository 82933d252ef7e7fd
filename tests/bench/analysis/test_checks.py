from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.review import check, observed_angles_deg
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, Bench, error_steps, varied_bench
from tests.bench.analysis.stage_benches import ROTARY, stage_bench, stage_sweeps

FAST = (0, 45, 90, 135)
CODES = {
    "loose-joint": "bad-joint",
    "cables-swapped": "cables-swapped",
    "open-port": "open-port",
    "uncalibrated": "uncalibrated",
}
WIRINGS = pytest.mark.parametrize("take", [Bench.turned, Bench.terminated])


@WIRINGS
@pytest.mark.parametrize(
    "errors",
    [BenchErrors(), BenchErrors(-70, near_cable_phase_deg=4, far_cable_phase_deg=4), BenchErrors.none()],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_sound_run_raises_nothing_at_any_step(seed, errors, take):
    bench = varied_bench(seed, errors=errors)
    sweeps = take(bench)
    assert [check(bench.run(sweeps[:count], ports_known=True)) for count in range(9)] == [()] * 9


@WIRINGS
@pytest.mark.parametrize("flaw", [{"loss_db": 1.0}, {"phase_deg": 20}, {"odd_reflection": 0.6}])
def test_a_bad_part_is_not_a_bench_error(flaw, take):
    bench = Bench(1)
    bench.mount("far", replace(bench.parts["far"], **flaw))
    assert not check(bench.run(take(bench), ports_known=True))


@pytest.mark.parametrize(
    "angles_deg", [range(0, 180, 10), (0, -45, -90, -135), (90, 0, 315, 45), (0, 45, 45, 90)]
)
def test_any_set_and_order_of_angles_is_valid(angles_deg):
    bench = Bench(2)
    assert not check(bench.run(bench.turned(angles_deg)))


@WIRINGS
@pytest.mark.parametrize("angles_deg", [EIGHT_HOLES, FAST])
@pytest.mark.parametrize("step", [0, 1, 3])
def test_each_mistake_is_named_at_its_step(step, angles_deg, take):
    bench = varied_bench(step)
    sound, angle_deg = take(bench, angles_deg), angles_deg[step]
    faulty = [(code, *take(bench, [angle_deg], mistake=mistake)) for mistake, code in CODES.items()]
    faulty += [("wrong-angle", *take(bench, [angle_deg], stood_deg=angle_deg + slip)) for slip in (-45, 45)]
    for code, sweep in faulty:
        (finding,) = check(bench.run([*sound[:step], sweep, *sound[step + 1 :]], ports_known=True))
        assert (finding.code, finding.severity, finding.sweep) == (code, "error", step)
        assert finding.angle_deg == angle_deg
        assert finding.message.startswith(f"The sweep at {angle_deg}°")
        assert "sweep again" in finding.message
        if step:
            assert error_steps(check(bench.run([*sound[:step], sweep], ports_known=True))) == {(code, step)}


@pytest.mark.parametrize("mistake", ["open-port", "uncalibrated", "wrong-hand"])
def test_the_first_sweep_alone_shows(mistake):
    bench = Bench(3)
    assert error_steps(check(bench.run(bench.turned([0], mistake=mistake), ports_known=True))) == {
        (mistake, 0)
    }


def test_the_first_sweep_alone_shows_a_joint_that_gapes():
    bench = Bench(3, errors=BenchErrors(joint_loss_db=5))
    assert error_steps(check(bench.run(bench.turned([0])))) == {("bad-joint", 0)}


def test_a_loose_first_step_is_called_back_by_the_second():
    bench = Bench(4)
    sweeps = [*bench.turned([0], mistake="loose-joint"), *bench.turned([45])]
    assert not check(bench.run(sweeps[:1]))
    assert error_steps(check(bench.run(sweeps))) == {("bad-joint", 0)}


def test_two_loose_steps_are_both_named():
    bench = Bench(5)
    sweeps = [
        bench.sweep("pair", deg, mistake="loose-joint" if deg in (90, 225) else None) for deg in EIGHT_HOLES
    ]
    assert error_steps(check(bench.run(sweeps))) == {("bad-joint", 2), ("bad-joint", 5)}


def test_a_poor_flange_at_every_step_is_a_warning():
    bench = Bench(5, errors=BenchErrors(joint_reflection_db=-39))
    assert [(each.code, each.severity) for each in check(bench.run(bench.turned()))] == [
        ("poor-fit", "warning")
    ]


@pytest.mark.parametrize("step", [2, 4, 6])
def test_staying_a_hole_behind_is_blamed_on_the_missed_turn(step):
    bench = Bench(step)
    stood_deg = [deg - 45 * (k >= step) for k, deg in enumerate(EIGHT_HOLES)]
    run = bench.run(
        bench.sweep("pair", deg, stood_deg=at) for deg, at in zip(EIGHT_HOLES, stood_deg, strict=True)
    )
    (finding,) = check(run)

    assert (finding.code, finding.sweep) == ("wrong-angle", step)
    assert "not turned" in finding.message
    assert "steps that follow" in finding.message
    assert observed_angles_deg(run) == pytest.approx(stood_deg, abs=3)


@pytest.mark.parametrize("step", [2, 6])
def test_cables_that_stay_exchanged_are_blamed_from_that_step_on(step):
    bench = Bench(6)
    sweeps = [*bench.turned(EIGHT_HOLES[:step]), *bench.turned(EIGHT_HOLES[step:], mistake="cables-swapped")]
    assert error_steps(check(bench.run(sweeps))) == {("cables-swapped", k) for k in range(step, 8)}


@pytest.mark.parametrize("bench_port", range(4))
def test_an_open_port_is_named_by_the_analyser_s_number(bench_port):
    bench, vna_ports = Bench(7), (3, 4, 2, 1)
    sweep = bench.sweep("pair", 0, wiring=tuple(None if k == bench_port else k + 1 for k in range(4)))
    (finding,) = check(bench.run([sweep], vna_ports=vna_ports, ports_known=True))
    assert f"VNA port {vna_ports[bench_port]}" in finding.message


def test_a_missing_termination_is_an_open_port():
    bench = Bench(7, errors=BenchErrors(load_db=-1))
    (sweep,) = bench.terminated([0], calibration="0")
    sweep.s[:, 2, 2] = 0.95
    (finding,) = check(bench.run([sweep]))
    assert finding.code == "open-port"


@pytest.mark.parametrize(
    ("code", "last"),
    [
        ("no-spacer", lambda b: replace(b.sweep("pair", 20), connection="spacer")),
        ("bad-joint", lambda b: b.sweep("spacer", mistake="loose-joint")),
        ("bad-joint", lambda b: replace(b.sweep("spacer", 20), connection="pair")),
        ("cables-swapped", lambda b: b.sweep("spacer", mistake="cables-swapped")),
        ("open-port", lambda b: b.sweep("load", mistake="open-port")),
        ("uncalibrated", lambda b: b.sweep("load", mistake="uncalibrated")),
        ("bad-load", lambda b: Bench(8, errors=BenchErrors(load_db=-12)).sweep("load")),
    ],
)
def test_the_spacer_and_the_load_are_checked_too(code, last):
    bench = Bench(8)
    assert error_steps(check(bench.run([*bench.turned(), last(bench)]))) == {(code, 8)}


@pytest.mark.parametrize(
    ("part", "ports"),
    [("polarizer-with-horn", 2), ("dual-polarized-horn", 2), ("four-port-horn", 4), ("bend", 2), ("tee", 3)],
)
def test_a_part_alone_is_checked_for_what_applies_to_it(part, ports):
    bench = Bench(9)
    for mistake in (None, "open-port", "uncalibrated"):
        sweep = bench.sweep("alone", part=part, mistake=mistake)
        findings = check(bench.run([replace(sweep, s=sweep.s[:, :ports, :ports])]))
        assert error_steps(findings) == ({(mistake, 0)} if mistake else set())


def test_only_turned_sweeps_that_can_be_read_have_an_observed_angle():
    bench = Bench(10)
    sweeps = [*bench.turned(FAST[:3]), *bench.turned(FAST[3:], mistake="open-port"), bench.sweep("load")]
    observed = observed_angles_deg(bench.run(sweeps))
    assert np.allclose(observed[:3], FAST[:3], atol=3)
    assert observed[3:] == (None, None)


@pytest.mark.parametrize(("slip_deg", "still"), [(-22.5, False), (-30, False), (-45, True)])
def test_a_part_on_a_stage_is_called_not_turned_only_if_it_stood_still(slip_deg, still):
    bench = stage_bench(1)
    [finding, *_] = check(bench.run(stage_sweeps(bench, "four ports", FAST, slip_deg=slip_deg, at=2)), ROTARY)
    assert (finding.code, "not turned" in finding.message) == ("wrong-angle", still)
