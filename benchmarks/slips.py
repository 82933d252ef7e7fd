"""Stalls and slips of a rotary stage: false alarms, the largest that goes unseen, and what that one costs.

python benchmarks/slips.py [--benches N]

Each bench is swept sound. Then its part slips at a random step, by less and less, until no check sees it.
Its shift is the most that the axial ratio differs, at any port and frequency, from that of the same sweeps
under their true angles.
"""

import argparse
import itertools
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from tests.bench.analysis.benches import error_steps
from tests.bench.analysis.stage_benches import ANGLES_DEG, BUDGETS, WIRINGS, stage_bench, stage_sweeps

SLIPS_DEG = (22.5, 16, 11, 8, 6, 4, 3, 2, 1, 0.5, 0)


def one_bench(seed, budget, wiring, tally):
    bench, angles_deg = stage_bench(seed, budget), ANGLES_DEG[seed % len(ANGLES_DEG)]
    sweeps = stage_sweeps(bench, wiring, angles_deg)
    if errors := error_steps(check(bench.run(sweeps), budget)):
        tally.update({code for code, _ in errors})
        return None
    at, sign = int(bench.rng.integers(1, len(sweeps))), bench.rng.choice([-1, 1])
    for slip_deg in SLIPS_DEG:
        later = stage_sweeps(bench, wiring, angles_deg, slip_deg=sign * slip_deg, at=at)[at:]
        slipped = bench.run([*sweeps[:at], *later] if slip_deg else sweeps)
        if not error_steps(check(slipped, budget)):
            break
    relabelled = [
        replace(sweep, angle_deg=sweep.angle_deg + sign * slip_deg) for sweep in slipped.sweeps[at:]
    ]
    result, known = (extract(run, budget) for run in (slipped, bench.run([*sweeps[:at], *relabelled])))
    truth = bench.true_ar_db()
    ports = {n: port for n, port in result.ports.items() if port.ar_db is not None}
    shift = max(
        np.nanmax(np.abs(port.ar_db - known.ports[n].ar_db) / port.u95_db) for n, port in ports.items()
    )
    held = np.mean([np.abs(port.ar_db - truth[n]) <= port.u95_db for n, port in ports.items()])
    return slip_deg, shift, held


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=30, help="for each budget and wiring")
    count, alarms = parser.parse_args().benches, Counter()
    print(f"{'':34}unseen: median, most    shift over U95: median, most    truth within U95")
    for place, (name, wiring) in enumerate(itertools.product(BUDGETS, WIRINGS)):
        seeds = range(place * count, (place + 1) * count)
        rows = [row for seed in seeds if (row := one_bench(seed, BUDGETS[name], wiring, alarms))]
        slips_deg, shifts, held = np.transpose(rows)
        print(
            f"{f'{name}, {wiring}':34}{np.median(slips_deg):13.1f}°{slips_deg.max():5.1f}°"
            f"{np.median(shifts):26.2f}{shifts.max():6.2f}{held.mean():20.1%}",
            flush=True,
        )
    print(f"False alarms on {count * len(BUDGETS) * len(WIRINGS)} sound benches: {dict(alarms) or 'none'}")
    return 1 if alarms else 0


if __name__ == "__main__":
    raise SystemExit(main())
