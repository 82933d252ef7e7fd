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

from bench.analysis.checks.fingerprints import FINGERPRINT_POINTS, Distances, Match, fingerprints, near_part
from bench.analysis.checks.other_part import (
    another_at_every_hole,
    another_behind_an_anchor,
    another_coupling,
    another_feed,
)
from bench.analysis.checks.review import check
from bench.analysis.checks.same_part import same_feed_at_any_hole
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget, Sweep
from bench.analysis.methods.reference import anchored
from bench.analysis.passband import spread
from bench.live.identity.in_the_lot import REACH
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


def on_a_line(kind: str, seed: int, feeds: int = 100) -> dict[str, list[tuple[bool, bool, bool]]]:
    """The most uniform feeds, at any hole, with an anchor every ten, after a lot of `REACH` of them.

    For each case and feed: whether a new feed is taken for one of the lot; whether one of the lot is known
    when it is bolted on again; and whether that likeness is strong.
    """
    errors = BENCHES.get(kind, BENCHES[DEFAULT])
    bench = (thick_bench if kind == THICK else Bench)(seed, errors=errors, points=2 * FINGERPRINT_POINTS)
    design = [list(THICK_BLADES_HZ)[seed % 3]] if kind == THICK else []
    reference = extract(bench.run([*bench.turned(), bench.sweep("spacer")])).characterisation
    if reference is None:
        return {}
    hz, budget, points = bench.frequency_hz, Budget(), spread(bench.points, FINGERPRINT_POINTS)

    def bolted(far: str, calibration: str = "first", deg: float | None = None) -> Sweep:
        hole = float(bench.rng.choice(EIGHT_HOLES)) if deg is None else deg
        return bench.sweep("single", stood_deg=hole, far=far, calibration=f"{seed} {calibration}")

    behind, lot, sweeps = reference, [], []
    for number in range(REACH + feeds):
        bench.mount(f"{number}", made_polarizer(f"REF-{seed}-{number}", bench.guide, *design))
        if number % 10 == 0 and number < REACH:
            boltings = [bolted(f"{number}", deg=deg) for deg in (0, 90)]
            anchor = extract(bench.run(boltings), reference=reference).anchor
            behind = anchored(reference, anchor) if anchor else behind
            near = near_part(behind, hz[points])
        sweeps.append(bolted(f"{number}").s)
        lot += [*fingerprints(sweeps[-1][None, points], near)] if number < REACH else []
    bare, outcomes = near_part(reference, hz[points]), defaultdict(list)

    def match(s: np.ndarray, count: int, steady: bool, retuned: bool) -> Match | None:
        others, flags = np.array(lot[-count:]), np.full(count, steady)
        distances = Distances.of(s[points], near if steady else bare, others, flags, budget)
        return distances.match([f"{n}" for n in range(count)], retuned=retuned)

    for number in range(REACH, REACH + feeds):
        back = int(bench.rng.integers(1, 21))
        old = f"{REACH - back}"
        bench.mount("retuned", replace(bench.parts[old], phase_deg=bench.parts[old].phase_deg + 1))
        again = bolted(old).s
        for case, new, known, steady, retuned in (
            ("one calibration", sweeps[number], again, True, False),
            ("another calibration", bolted(f"{number}", "next").s, bolted(old, "next").s, False, False),
            ("retuned", sweeps[number], bolted("retuned").s, True, True),
        ):
            for count in (20, REACH):
                found = match(known, count, steady, retuned)
                named = found is not None and found.place == count - back
                false = match(new, count, steady, retuned) is not None
                outcomes[f"{case}, among {count}"].append((false, named, named and found.strong))
        given = (sweeps[REACH - back], again, hz)
        unlike = another_feed(*given, (reference, reference), budget, recalibrated=False)
        unlike = unlike or another_behind_an_anchor(*given, behind, budget)
        outcomes["a second test, unlike the first"].append((unlike, False, False))
        last = same_feed_at_any_hole(sweeps[number - 1], sweeps[number], hz, behind, budget)
        outcomes["taken for the last feed"].append((bool(last), False, False))
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=240, help="simulated benches for each figure")
    parser.add_argument("--lots", type=int, default=10, help="lots of 100 feeds for each figure of a line")
    options = parser.parse_args()
    count, missed = options.benches, False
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
        outcomes = defaultdict(list)
        for seed in range(options.lots):
            for name, each in on_a_line(kind, seed).items():
                outcomes[name] += each
        for name, each in outcomes.items():
            false, named, strong = np.mean(each, axis=0)
            missed |= bool(false >= 1 / 500)
            found = f"named {named:6.1%}   strongly {strong:6.1%}" if "among" in name else ""
            outcome = "MISSED" if false >= 1 / 500 else "met"
            print(f"  {name:36} {found:30}   false {false:5.1%}  < 0.2 %  {outcome}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
