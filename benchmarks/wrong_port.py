"""Whether a run on the wrong port of a part is noticed against its earlier run, and a right one let through.

python benchmarks/wrong_port.py [--benches N]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from scorecard import score

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.bench.analysis.benches import varied_bench
from tests.bench.analysis.exchanged import evidence_at_a_retest, outcome

BETWEEN_THE_RUNS = (
    (),
    ("calibration",),
    ("calibration", "way round"),
    ("calibration", "reference"),
    ("calibration", "rework"),
    ("calibration", "rework", "way round"),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=60)
    count = parser.parse_args().benches
    for changes in BETWEEN_THE_RUNS:
        print("New between the runs:", ", ".join(changes) or "nothing")
        for exchanged, slip, sound in (
            (True, "A retest with the ports exchanged", "The other port, as asked"),
            (False, "The same port in place of the other", "A retest, as asked"),
        ):
            # Two benches in three have two ports, and the others three or four.
            found = [
                evidence_at_a_retest(
                    varied_bench(seed), (2, 2, 3, 2, 2, 4)[seed // 6 % 6], changes, exchanged=exchanged
                )
                for seed in range(count)
            ]
            for what, meant_same in ((slip, exchanged), (sound, not exchanged)):
                counts = Counter(outcome(each, meant_same=meant_same) for each in found)
                figure = ", ".join(f"{number} {name}" for name, number in sorted(counts.items()))
                if what == slip:
                    score(what, figure, "none accepted", not counts["accepted"])
                else:
                    score(what, figure, "none stopped", not counts["stopped"] + counts["stopped early"])


if __name__ == "__main__":
    main()
