"""What one bolting shows of its near side: two parts end for end, and another reference than the one named.

python benchmarks/one_bolting.py [--benches N]
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.checks.mounted import fits_better
from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, thick_bench, varied_bench


def twins(seed: int, **errors: float) -> Bench:
    """The feed and the other reference are the reference itself, but for their blades' phase."""
    bench = varied_bench(seed, errors=BenchErrors(**errors))
    for name, deg in (("far", -1), ("third", 3)):
        bench.mount(name, replace(bench.parts["near"], phase_deg=bench.parts["near"].phase_deg + deg))
    return bench


KINDS = {
    "feeds of another design than the reference": lambda seed: varied_bench(2 * seed + 1),
    "feeds of its design": lambda seed: varied_bench(2 * seed),
    "very uniform feeds": Bench,
    "twins": twins,
    "twins, near cables moving by 1°": lambda seed: twins(seed, near_cable_phase_deg=1.0),
    "thick blades": thick_bench,
    "residuals 12 dB worse": lambda seed: varied_bench(
        seed, errors=BenchErrors(directivity_db=-38.0, port_match_db=-34.0)
    ),
    "noise at -70 dB": lambda seed: varied_bench(seed, errors=BenchErrors(trace_noise_db=-70.0)),
    "worn flanges": lambda seed: varied_bench(seed, errors=BenchErrors(joint_reflection_db=-50.0)),
}


def count(bench: Bench, found: Counter[str]) -> None:
    reference, other = (
        extract(bench.run([*bench.turned(**hookup), bench.sweep("spacer", **hookup)])).characterisation
        for hookup in ({}, {"near": "far", "far": "near"})
    )
    if reference is None or other is None:
        return
    for deg in (0, 45, 90, 135):
        sound, turned_round, on_other = (
            bench.run([bench.sweep("single", stood_deg=deg, near=near, far=far)])
            for near, far in (("near", "third"), ("third", "near"), ("far", "third"))
        )
        found["boltings"] += 1
        for name, run in (("end for end", turned_round), ("false alarms", sound)):
            found[name] += any(each.code == "end-for-end" for each in check(run, reference=reference))
        for name, run in (("another reference", on_other), ("false alarms", sound)):
            found[name] += bool(fits_better(run, Budget(), reference=reference, others={"other": other}))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=48, help="simulated benches of each kind")
    benches, alarms = max(parser.parse_args().benches, 1), 0
    for kind, make in KINDS.items():
        found: Counter[str] = Counter()
        for seed in range(benches):
            count(make(seed), found)
        print(f"{kind:44}" + ", ".join(f"{name}: {number}" for name, number in found.items()))
        alarms += found["false alarms"]
    return int(alarms > 0)


if __name__ == "__main__":
    sys.exit(main())
