"""Random histories of a line: nothing doubtful or failed may be certified or counted as passed."""

import argparse
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scorecard import score, scratch

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.bench.line.histories import play
from tests.bench.line.watched import Tally

BATCH = 25
STATES = (
    "pass",
    "marginal-pass",
    "fail",
    "on hold",
    "open units",
    "suspect",
    "unfinished",
    "void",
    "feeds made good",
    "feeds left on",
    "other feeds at a re-seat",
    "reanalyses",
    "certificates",
    "recalls",
    *(f"dispositions: {kind}" for kind in ("rework", "concede", "scrap", "withdraw")),
    "imports",
    "stale imports",
    "pass in the second database",
    "suspect in the second database",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    # In batches, which the processes share, and of which an exception ends only one.
    sizes = [min(BATCH, options.histories - done) for done in range(0, options.histories, BATCH)]
    tally, start = Tally(), time.perf_counter()
    with scratch(), ProcessPoolExecutor(options.processes) as pool:
        batches = [pool.submit(play, size, seed=f"{options.seed}/{n}") for n, size in enumerate(sizes)]
        for batch in batches:
            if error := batch.exception():
                tally.violations.append((f"a batch ended in {error!r}", getattr(error, "__notes__", [])))
                continue
            tally.reached += batch.result().reached
            tally.violations += batch.result().violations
    played, broken = tally.reached["histories"], len(tally.violations)
    figure = f"{played}, of {tally.reached['steps']} steps, in {time.perf_counter() - start:.0f} s"
    score("Histories played", figure, str(options.histories), played >= options.histories)
    score("Violations", str(broken), "0", not broken)
    for state in STATES:
        score(f"Histories that reach: {state}", str(tally.reached[state]), "some", tally.reached[state] > 0)

    by_rule = defaultdict(list)
    for rule, steps in tally.violations:
        by_rule[rule].append(steps)
    for rule, histories in by_rule.items():
        print(f"\nIn {len(histories)}, {rule}. The shortest:", *min(histories, key=len), sep="\n  ")


if __name__ == "__main__":
    main()
