"""Another part on a 2-port analyser, told by the receiver's reflection: how often, and the false alarms.

python benchmarks/receiver.py [--benches N]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from mixed_runs import WORN, angles
from scorecard import score

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.checks.receiver import other_reflections, step_in_the_pass
from bench.analysis.checks.same_in_both_passes import same_in_both_passes
from bench.analysis.measurement import Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import thick_bench, varied_bench
from tests.bench.analysis.mixes import both_passes, mixed_pass

#: There an alarm is only a question that need not be answered.
SECOND_PASS = "For the second pass"


def tried(bench, angles_deg):
    first, again, other = (both_passes(bench, angles_deg, far=far) for far in ("far", "far", "third"))
    later, other_later = (
        both_passes(bench, angles_deg, far=far, calibration="anew") for far in ("far", "third")
    )

    def differs(run, *, recalibrated):
        return bool(other_reflections(first, run, bench.frequency_hz, Budget(), recalibrated=recalibrated))

    mixed = mixed_pass(first[0], other[0], int(bench.rng.integers(1, len(angles_deg))))
    paused = other_reflections(first[:1], again, bench.frequency_hz, Budget(), recalibrated=False)
    paused_other = other_reflections(first[:1], other, bench.frequency_hz, Budget(), recalibrated=False)
    witness = both_passes(bench, angles_deg, far="third")
    return {
        ("Against a paused run's first pass", False): bool(paused),
        ("Against a paused run's first pass", True): bool(paused_other),
        (SECOND_PASS, False): not same_in_both_passes(again, witness, Budget()),
        (SECOND_PASS, True): not same_in_both_passes([first[0], other[1]], witness, Budget()),
        ("At a retest", False): differs(again, recalibrated=False),
        ("At a retest", True): differs(other, recalibrated=False),
        ("At a retest after a calibration", False): differs(later, recalibrated=True),
        ("At a retest after a calibration", True): differs(other_later, recalibrated=True),
        ("Within the first pass", False): step_in_the_pass(first[0], Budget()),
        ("Within the first pass", True): step_in_the_pass(mixed, Budget()),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=100)
    asked = parser.parse_args().benches
    for name, errors in WORN.items():
        make, count = (thick_bench, min(asked, 12)) if name == "thick blades" else (varied_bench, asked)
        found = Counter()
        for seed in range(count):
            found.update(tried(make(seed, errors=BenchErrors(**errors), points=31), angles(seed)))
        for case in dict.fromkeys(case for case, _ in found):
            figure = f"{found[case, True]} of {count} found, {found[case, False]} false alarms"
            if case == SECOND_PASS:
                score(f"{case}, {name}", figure, "all found", found[case, True] == count)
            else:
                score(f"{case}, {name}", figure, "false alarms < 1 %", found[case, False] < count / 100)


if __name__ == "__main__":
    main()
