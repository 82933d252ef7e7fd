"""Runs on a rotary joint, for the tests and for benchmarks/slips.py."""

from dataclasses import asdict, replace

from bench.analysis.measurement import Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import thick_bench, varied_bench
from tests.bench.analysis.passes import pass_sweep

ROTARY = Budget(joint_reflection_db=-50, joint_phase_deg=0.05, joint_loss_db=0.02, angle_deg=0.05)
BUDGETS = {
    "default": ROTARY,
    "steady cables": replace(ROTARY, far_cable_phase_deg=0.05, near_cable_phase_deg=0.02, angle_deg=0.01),
    "loose cables": replace(ROTARY, far_cable_phase_deg=3.0, near_cable_phase_deg=0.3),
    "noisy, coarse stage": replace(ROTARY, trace_noise_db=-65, angle_deg=0.5, port_match_db=-36),
}
WIRINGS = ("four ports", "three ports", "two ports")
ANGLES_DEG = (range(0, 180, 45), range(0, 360, 45), range(0, 180, 15), range(0, 180, 60))


def stage_bench(seed, budget=ROTARY):
    """One in five has thick blades."""
    terms = {name: value for name, value in asdict(budget).items() if value is not None}
    return (varied_bench if seed % 5 else thick_bench)(seed, errors=BenchErrors(**terms), points=21)


def stage_sweeps(bench, wiring, angles_deg, *, slip_deg=0.0, at=0):
    """From sweep `at` on, the part stands `slip_deg` from its label."""
    sweeps = []
    for port in (3, 4) if wiring == "two ports" else (None,):
        for angle_deg in angles_deg:
            stood_deg = angle_deg + slip_deg * (len(sweeps) >= at)
            if port:
                sweeps.append(pass_sweep(bench, port, angle_deg, stood_deg=stood_deg))
            else:
                take = bench.turned if wiring == "four ports" else bench.terminated
                sweeps += take([angle_deg], stood_deg=stood_deg)
    return sweeps
