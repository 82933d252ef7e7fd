"""Whether another part is named, within a turned run, at a retest and on a line, and a sound one is not.

python benchmarks/other_parts.py [--benches N] [--lots N]
"""

import argparse
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from accuracy import BENCHES, DEFAULT, THICK

from bench.analysis.checks.among_many import SAMPLED_POINTS, distances_behind_an_anchor, standing_out
from bench.analysis.checks.other_part import (
    another_at_every_hole,
    another_behind_an_anchor,
    another_coupling,
    another_feed,
)
from bench.analysis.checks.review import check
from bench.analysis.checks.same_part import AMONG_MANY, same_feed_at_any_hole
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget, Sweep
from bench.analysis.methods.reference import anchored
from bench.analysis.passband import spread
from sequences.engine import UNATTENDED_RETAKES
from simulators.parts.polarizer import made_polarizer
from tests.bench.analysis.benches import (
    EIGHT_HOLES,
    THICK_BLADES_HZ,
    Bench,
    error_steps,
    thick_bench,
    varied_bench,
)

#: For each case: whether the same part raised an error, and whether another did.
Outcomes = dict[str, tuple[bool, bool]]


def within_a_run(bench: Bench) -> Outcomes:
    def stopped(*sweeps: Sweep) -> bool:
        return bool(error_steps(check(bench.run([replace(each, third=False) for each in sweeps]))))

    own, other = bench.turned(), bench.turned(far="third")
    three, other_three = bench.terminated(), bench.terminated(far="third")
    return {
        "halfway through 8 angles": (stopped(*own), stopped(*own[:4], *other[4:])),
        "halfway through 4 angles": (stopped(*own[:4]), stopped(*own[:2], *other[2:4])),
        "halfway through 8 angles, 3 ports": (stopped(*three), stopped(*three[:4], *other_three[4:])),
        "halfway through 4 angles, 3 ports": (stopped(*three[:4]), stopped(*three[:2], *other_three[2:4])),
        "at the spacer": (
            stopped(*own, bench.sweep("spacer")),
            stopped(*own, bench.sweep("spacer", far="third")),
        ),
        "at the load": (stopped(*own, bench.sweep("load")), stopped(*own, bench.sweep("load", near="third"))),
    }


def at_a_retest(bench: Bench) -> Outcomes:
    """At any hole. The budget is the default one, whatever the bench."""
    turned, budget, hz = bench.turned(), Budget(), bench.frequency_hz
    reference = extract(bench.run([*turned, bench.sweep("spacer")])).characterisation
    if reference is None:
        return {}

    def bolted(far: str, calibration: str) -> np.ndarray:
        hole = float(bench.rng.choice(EIGHT_HOLES))
        return bench.sweep("single", stood_deg=hole, far=far, calibration=f"{bench.seed} {calibration}").s

    first, later = bolted("far", "then"), [bolted(far, "now") for far in ("far", "third")]

    def retests(sweeps: list[np.ndarray], *, anew: bool) -> list[bool]:
        return [another_feed(first, s, hz, (reference, reference), budget, recalibrated=anew) for s in sweeps]

    boltings = [
        bench.sweep("single", stood_deg=deg, far="third", calibration=f"{bench.seed} then") for deg in (0, 90)
    ]
    behind = anchored(reference, extract(bench.run(boltings), reference=reference).anchor)
    soon = [bolted(far, "then") for far in ("far", "third")]
    found = {
        "retest behind an anchor": [
            unlike or another_behind_an_anchor(first, s, hz, behind, budget)
            for s, unlike in zip(soon, retests(soon, anew=False), strict=True)
        ],
        "retest": retests(soon, anew=False),
        "retest, calibrated anew": retests(later, anew=True),
        "retest of a suspect run": [another_coupling(first, s, budget) for s in later],
        "retest with no characterisation": [
            another_coupling(turned[-1].s, s, budget)
            or another_at_every_hole([each.s for each in turned], s, hz, budget)
            for s in later
        ],
    }
    return {name: (same, other) for name, (same, other) in found.items()}


def on_a_line(kind: str, seed: int, feeds: int = 100) -> list[tuple[bool, bool, bool, bool]]:
    """The most uniform feeds, at any hole, with an anchor every ten.

    For each: whether it is taken for one of the 20 before, and still so at an unattended bench's retakes;
    whether one of those is known when it is bolted on again; and whether it is then called unlike itself.
    """
    bench = (thick_bench if kind == THICK else Bench)(seed, errors=BENCHES.get(kind, BENCHES[DEFAULT]))
    design = [list(THICK_BLADES_HZ)[seed % 3]] if kind == THICK else []
    reference = extract(bench.run([*bench.turned(), bench.sweep("spacer")])).characterisation
    if reference is None:
        return []
    hz, budget, points = bench.frequency_hz, Budget(), spread(bench.points, SAMPLED_POINTS)

    def bolted(far: str, deg: float | None = None) -> Sweep:
        hole = float(bench.rng.choice(EIGHT_HOLES)) if deg is None else deg
        return bench.sweep("single", stood_deg=hole, far=far)

    def named(s: np.ndarray) -> int | None:
        others = np.array(recent)[:, points]
        near = standing_out(distances_behind_an_anchor(others, s[points], hz[points], behind, budget))
        return next(
            (n for n in near if same_feed_at_any_hole(recent[n], s, hz, behind, budget, AMONG_MANY)), None
        )

    behind, recent, outcomes = reference, [], []
    for number in range(feeds + 20):
        bench.mount(f"{number}", made_polarizer(f"REF-{seed}-{number}", bench.guide, *design))
        if number % 10 == 0:
            anchor = extract(
                bench.run([bolted(f"{number}", deg) for deg in (0, 90)]), reference=reference
            ).anchor
            behind = anchored(reference, anchor) if anchor else behind
        s = bolted(f"{number}").s
        if number >= 20:
            back = int(bench.rng.integers(19))
            again = bolted(f"{number - 20 + back}").s
            given = (recent[back], again, hz)
            unlike = another_feed(*given, (reference, reference), budget, recalibrated=False)
            unlike = unlike or another_behind_an_anchor(*given, behind, budget)
            asked = named(s) is not None
            stopped = asked and all(
                named(bolted(f"{number}").s) is not None for _ in range(UNATTENDED_RETAKES)
            )
            outcomes.append((asked, stopped, named(again) == back, unlike))
        recent = [*recent, s][-20:]
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=240, help="simulated benches for each figure")
    parser.add_argument("--lots", type=int, default=10, help="lots of 100 feeds for each figure of a line")
    options = parser.parse_args()
    count, missed = max(options.benches, 1), False
    sys.stdout.reconfigure(errors="replace", line_buffering=True)
    for kind in [*BENCHES, THICK]:
        outcomes = defaultdict(list)
        for seed in range(count):
            make = thick_bench if kind == THICK else varied_bench
            bench = make(seed, errors=BENCHES.get(kind, BENCHES[DEFAULT]))
            for name, outcome in (within_a_run(bench) | at_a_retest(bench)).items():
                outcomes[name].append(outcome)
        print(kind)
        for name, each in outcomes.items():
            false, named = np.mean(each, axis=0)
            missed |= bool(false >= 0.01)
            outcome = "MISSED" if false >= 0.01 else "met"
            print(f"  {name:36} named {named:6.1%}   false {false:5.1%}  < 1 %  {outcome}")
        feeds = [each for seed in range(max(options.lots, 1)) for each in on_a_line(kind, seed)]
        asked, false, known, unlike = np.sum(feeds, axis=0)
        missed |= bool(max(false, unlike) * 500 >= len(feeds))
        print(f"  Of {len(feeds)} feeds on a line, {known / len(feeds):.1%} are known among the last 20.")
        print(f"  {asked} are taken for one of those, {false} after retakes too. Target: under 1 in 500")
        print(f"  {unlike} are unlike themselves at a second test. Target: under 1 in 500")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
