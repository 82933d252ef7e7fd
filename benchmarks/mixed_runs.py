"""Turned runs that mix two parts or two signs: wrong passes, and what the checks cost a sound bench.

python benchmarks/mixed_runs.py [--benches N]
"""

import argparse
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

from scorecard import score

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, thick_bench, varied_bench
from tests.bench.analysis.mixes import adapter_turned, assessed, codes, swept, worst_ar_db

WORN = {
    "default bench": {},
    "residuals 12 dB worse": {"directivity_db": -38.0, "port_match_db": -34.0},
    "worn flanges": {"joint_reflection_db": -50.0, "joint_phase_deg": 0.1, "angle_deg": 0.5},
    "10° of cable drift": {"far_cable_phase_deg": 10.0},
    "30 dB loads": {"load_db": -30.0},
    "thick blades": {},
}
#: How far a sound part is inside its limit, and a bad one outside.
INSIDE_DB, OUTSIDE_DB = 0.15, 0.1


def angles(seed):
    return EIGHT_HOLES[: (8, 4, 4, 3)[seed % 4]]


def sound(name, count):
    make, alarms = thick_bench if name == "thick blades" else varied_bench, 0
    for seed, ports in product(range(count), (2, 3, 4)):
        bench = make(seed, errors=BenchErrors(**WORN[name]), points=31)
        limit_db = bench.truth("far").ar_db.max() + INSIDE_DB
        found = codes(assessed(bench, swept(bench, ports, angles(seed)), limit_db))
        alarms += bool(found & {"adapter-turned", "passes-differ", "pass-withheld"})
    score(f"Stopped or withheld, {name}", f"{alarms} of {3 * count}", "< 1 %", alarms < 0.03 * count)


def slips(count):
    """Under simple acceptance, where a wider U95 is no help. The good part reflects as the bad one does."""
    passed = dict.fromkeys(("another part from some angle on", "an adapter turned over"), 0)
    between = 0
    for seed, ports in product(range(count), (2, 3, 4)):
        bench, angles_deg = varied_bench(seed, points=31), angles(seed)
        good = bench.parts["far"]
        bench.mount("far", replace(good, phase_deg=good.phase_deg + bench.rng.choice([-4, 4])))
        bad, limit_db = swept(bench, ports, angles_deg), worst_ar_db(bench) - OUTSIDE_DB
        if ports == 2:
            run = bad[: len(angles_deg)] + swept(bench, 2, angles_deg, far="third")[len(angles_deg) :]
            between += assessed(bench, run, 10.0).verdict == "pass"
        start = len(bad) - int(bench.rng.integers(1, len(angles_deg)))
        bench.mount("far", good)
        mixed = bad[:start] + swept(bench, ports, angles_deg)[start:]
        flipped = adapter_turned(bad, int(bench.rng.integers(ports)), start)
        for name, run in zip(passed, (mixed, flipped), strict=True):
            passed[name] += assessed(bench, run, limit_db, "simple").verdict == "pass"
    for name, wrong in passed.items():
        score(f"Passed, {name}", f"{wrong} of {3 * count}", "none", not wrong)
    score("Passed, another part for the second pass", f"{between} of {count}", "none", not between)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=80)
    count = parser.parse_args().benches
    slips(count)
    for name in WORN:
        sound(name, min(count, 12) if name == "thick blades" else count)


if __name__ == "__main__":
    main()
