"""The errors of `Result.part_network` against the simulator's true parts: the table in docs/networks.md."""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.extraction import extract
from tests.bench.analysis.benches import EIGHT_HOLES, thick_bench, varied_bench
from tests.bench.analysis.true_networks import WAYS, ellipse_ar_db, joined, results_by_way, true_matrix

#: Each kind of term, as its rows and its columns.
TERMS = {
    "S11, S22": ([0, 1], [0, 1]),
    "S33, S44": ([2, 3], [2, 3]),
    "S21, S43": ([1, 3], [0, 2]),
    "S31, S42": ([2, 3], [0, 1]),
    "S41, S32": ([3, 2], [0, 1]),
}


def readings(bench, result):
    network, assessment = result.part_network(), result.assessment
    kept = np.isin(bench.frequency_hz, network.f)
    part = extract(result.measurement, reference=assessment.extraction.reference, with_part=True).part
    error = np.abs(network.s - true_matrix(bench.parts["far"], network.f))
    sweep = result.measurement.sweeps[0].s[kept]
    cascade = joined(true_matrix(bench.parts["near"], network.f), network.s, sweep)
    ar_db = np.array([result.ports[port].ar_db[kept] for port in (3, 4)]).T
    return {name: error[:, rows, columns] for name, (rows, columns) in TERMS.items()} | {
        "cascade": np.abs(cascade - sweep),
        "diagonal held": np.einsum("nii->ni", error) <= part.reflection_u95[kept, None],
        "coupling held": error[:, [1, 3], [0, 2]] <= part.coupling_u95[kept, None],
        "gain": np.linalg.norm(network.s, ord=2, axis=(1, 2)),
        "axial ratio": np.abs(ellipse_ar_db(network.s) - ar_db),
        "left out": ~kept,
    }


def print_table(title, benches):
    found, refused = {way: [] for way in WAYS}, 0
    for bench in benches:
        for way, result in results_by_way(bench, EIGHT_HOLES).items():
            if result.verdict == "error":
                refused += 1
            else:
                found[way].append(readings(bench, result))
    print(f"\n{title}: RMS errors in dB. {refused} runs had an error finding, and gave no network.\n")
    print("| Way |", " | ".join(TERMS), "| Cascade | U95 holds: diagonal, S21 and S43 | Largest gain |")
    for way, rows in found.items():
        every = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
        levels = (f"{10 * np.log10(np.mean(every[name] ** 2)):.0f}" for name in (*TERMS, "cascade"))
        print(
            f"| {way} | {' | '.join(levels)} | {every['diagonal held'].mean():.1%}, "
            f"{every['coupling held'].mean():.1%} | {20 * np.log10(every['gain'].max()):+.3f} dB |",
            f"AR differs from the result's by {every['axial ratio'].max():.0e} dB;",
            f"{every['left out'].sum()} points left out",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=60)
    parser.add_argument("--thick", type=int, default=18, help="benches with solved thick blades")
    options = parser.parse_args()
    print_table("C, X and K band", map(varied_bench, range(100, 100 + options.benches)))
    if options.thick:
        print_table("Thick blades in Ku and K band", map(thick_bench, range(options.thick)))
