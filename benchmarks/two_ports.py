"""A 2-port analyser on simulated benches: accuracy, false alarms, and the operator's slips.

python benchmarks/two_ports.py [--benches N]
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from scorecard import score

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, error_steps, thick_bench, varied_bench
from tests.bench.analysis.passes import SLIPS, is_named, two_passes

FOUR_HOLES = EIGHT_HOLES[:4]


def errors_and_u95(bench, result):
    """Both (2, N) in dB, for ports 1 and 4."""
    truth = bench.true_ar_db()
    return np.array([(result.ports[n].ar_db - truth[n], result.ports[n].u95_db) for n in (1, 4)]).swapaxes(
        0, 1
    )


def accuracy(what, benches, *, angles_deg=EIGHT_HOLES, budget=None, most_db=np.inf):
    found, alarms = [], 0
    for bench in benches:
        result = extract(bench.run(two_passes(bench, angles_deg), ports_known=True), budget or Budget())
        alarms += bool(error_steps(result.findings))
        found += [] if error_steps(result.findings) else [errors_and_u95(bench, result)]
    error_db, u95_db = np.concatenate(found, axis=1)
    rms_db, held = np.sqrt(np.nanmean(error_db**2)), np.mean(np.abs(error_db) <= u95_db)
    figure = f"{rms_db:.4f} dB; U95 {np.nanmean(u95_db):.3f} holds {held:.1%}; {alarms} alarms"
    target = "90 %" if most_db == np.inf else f"{most_db} dB, 90 %"
    score(what, figure, target, bool(rms_db <= most_db and held >= 0.9))


def slips(count):
    """A slip that goes unnamed does harm if the run has no error and its U95 does not hold."""
    for slip, (make, _, _) in SLIPS.items():
        named = stopped = harmful = 0
        for seed in range(count):
            bench, angles_deg = varied_bench(seed), (EIGHT_HOLES, FOUR_HOLES)[seed // 2 % 2]
            result = extract(bench.run(make(bench, angles_deg), ports_known=True))
            named += is_named(slip, result.findings, angles_deg)
            if error_steps(result.findings):
                stopped += 1
            else:
                error_db, u95_db = errors_and_u95(bench, result)
                harmful += np.mean(np.abs(error_db) > u95_db) > 0.25
        score(
            slip,
            f"{named} named, {stopped} stopped, {harmful} harmful of {count}",
            "none harmful",
            not harmful,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=120)
    count = parser.parse_args().benches

    def benches(make=varied_bench, count=count, **errors):
        return (make(seed, errors=BenchErrors(**errors)) for seed in range(count))

    accuracy("40 dB loads, eight angles", benches(), most_db=0.018)
    accuracy("40 dB loads, four angles", benches(), angles_deg=FOUR_HOLES, most_db=0.018)
    accuracy("40 dB loads, three angles", benches(), angles_deg=EIGHT_HOLES[:3], most_db=0.018)
    accuracy("30 dB loads, so budgeted", benches(load_db=-30.0), budget=Budget(load_db=-30.0))
    accuracy("30 dB loads, budgeted as 40 dB", benches(load_db=-30.0))
    accuracy("4° of cable drift, not budgeted", benches(far_cable_phase_deg=4.0))
    accuracy("Noise at −70 dB, not budgeted", benches(trace_noise_db=-70.0))
    accuracy("Solved thick blades", benches(thick_bench, min(count, 36)))
    slips(count // 3)


if __name__ == "__main__":
    main()
