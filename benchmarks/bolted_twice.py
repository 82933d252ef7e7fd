"""Whether files of one feed under two numbers are noticed with no anchor, and those of two feeds are not.

python benchmarks/bolted_twice.py [--lots N]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from accuracy import BENCHES, DEFAULT, THICK

from bench.analysis.checks.bolted_twice import bolted_twice
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from simulators.parts.polarizer import made_polarizer
from tests.bench.analysis.benches import EIGHT_HOLES, THICK_BLADES_HZ, Bench, thick_bench

_FEEDS, _RECENT = 50, 20
#: The holes, and how the serial numbers begin. The simulator makes its references more alike than its feeds.
_LINES = {
    "The most uniform feeds, at one hole": ([0.0], "REF"),
    "The most uniform feeds, at any hole": (list(EIGHT_HOLES), "REF"),
    "Ordinary feeds, at any hole": (list(EIGHT_HOLES), "SN"),
}


def in_a_lot(kind: str, seed: int, holes: list[float], prefix: str) -> list[tuple[bool, ...]]:
    """For each feed: is it taken for one of the 20 before? Is the last known again, and any one of them?"""
    bench = (thick_bench if kind == THICK else Bench)(seed, errors=BENCHES.get(kind, BENCHES[DEFAULT]))
    design = [list(THICK_BLADES_HZ)[seed % 3]] if kind == THICK else []
    reference = extract(bench.run([*bench.turned(), bench.sweep("spacer")])).characterisation
    if reference is None:
        return []
    recent: list[tuple[str, np.ndarray]] = []

    def bolted(far: str) -> np.ndarray:
        return bench.sweep("single", stood_deg=float(bench.rng.choice(holes)), far=far).s

    def named(s: np.ndarray) -> int | None:
        return bolted_twice(recent, s, bench.frequency_hz, reference, Budget())

    outcomes = []
    for name in map(str, range(_FEEDS + 1)):
        bench.mount(name, made_polarizer(f"{prefix}-{seed}-{name}", bench.guide, *design))
        s = bolted(name)
        if recent:
            back = int(bench.rng.integers(len(recent)))
            known = (named(bolted(recent[place][0])) == place for place in (0, back))
            outcomes.append((named(s) is not None, *known))
        recent = [(name, s), *recent][:_RECENT]
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lots", type=int, default=4, help=f"lots of {_FEEDS} feeds for each figure")
    lots, missed = max(parser.parse_args().lots, 1), False
    sys.stdout.reconfigure(errors="replace", line_buffering=True)
    for where, (holes, prefix) in _LINES.items():
        print(where)
        of_all_kinds = []
        for kind in [*BENCHES, THICK]:
            feeds = [each for seed in range(lots) for each in in_a_lot(kind, seed, holes, prefix)]
            false, last, known = np.mean(feeds, axis=0)
            print(f"  {kind:24} the last known {last:4.0%}   any of 20 {known:4.0%}   false {false:.1%}")
            of_all_kinds += feeds
        false = sum(each for each, *_ in of_all_kinds)
        missed |= (too_many := false * 500 >= len(of_all_kinds))
        outcome = "MISSED" if too_many else "met"
        print(f"  {false} false of {len(of_all_kinds)}. Target: under 1 in 500  {outcome}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
