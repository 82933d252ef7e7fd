"""A retake or a further bolting: how often the label is asked for, with the same feed on and with another.

python benchmarks/retakes.py [--benches N]
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.checks.boltings import another_part
from bench.analysis.checks.retakes import Retake, moved_behind_an_anchor
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from bench.analysis.methods.reference import anchored
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, thick_bench, varied_bench

KINDS = {
    "default": varied_bench,
    "very uniform feeds": Bench,
    "thick blades": thick_bench,
    "residuals 12 dB worse": lambda seed: varied_bench(
        seed, errors=BenchErrors(directivity_db=-38.0, port_match_db=-34.0)
    ),
    "noise at -70 dB": lambda seed: varied_bench(seed, errors=BenchErrors(trace_noise_db=-70.0)),
    "10° of cable drift": lambda seed: varied_bench(seed, errors=BenchErrors(far_cable_phase_deg=10.0)),
}
SAME = "the same feed, made tight"
#: The first bolting of each case. The retake is always of "third".
CASES = {
    SAME: {"far": "third", "mistake": "loose-joint"},
    "another, for a lossy one": {"far": "lossy"},
    "another, for a loose one": {"far": "far", "mistake": "loose-joint"},
}
#: A turned second bolting behind an anchor, by how far its feed's differential phase is from the first's.
TURNED = {"the same feed, turned": 0.0, "a twin 0.08 dB off, turned": 0.5}


def count(bench: Bench, found: Counter[tuple[str, str]]) -> None:
    reference = extract(bench.run([*bench.turned(), bench.sweep("spacer")])).characterisation
    if reference is None:
        return
    bench.mount("lossy", replace(bench.parts["far"], loss_db=0.12))
    pair = bench.run([bench.sweep("single", stood_deg=deg) for deg in (0, 90)])
    behind, feed = anchored(reference, extract(pair, reference=reference).anchor), bench.parts["third"]
    for deg in (0, 45, 90, 135):
        retake = bench.sweep("single", far="third", stood_deg=deg + 90)
        for case, hookup in CASES.items():
            first = bench.sweep("single", stood_deg=deg, **hookup)
            both = (first.s, retake.s, bench.frequency_hz, reference, Budget())
            stopped = another_part(*both, loose=True)
            found[case, "retakes"] += 1
            found[case, "stopped"] += stopped
            found[case, "asked"] += stopped or not Retake.of(*both).joint_explains_it
        for case, phase_deg in TURNED.items():
            bench.mount("twin", replace(feed, phase_deg=feed.phase_deg + phase_deg))
            first = bench.sweep("single", far="twin", stood_deg=deg)
            found[case, "retakes"] += 1
            found[case, "asked"] += moved_behind_an_anchor(
                first.s, retake.s, bench.frequency_hz, behind, Budget()
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=48, help="simulated benches of each kind")
    benches = max(parser.parse_args().benches, 1)
    for kind, make in KINDS.items():
        found: Counter[tuple[str, str]] = Counter()
        for seed in range(benches):
            count(make(seed), found)
        print(kind)
        for case in (*CASES, *TURNED):
            asked, stopped, retakes = (found[case, each] for each in ("asked", "stopped", "retakes"))
            print(f"  {case:28}asked at {asked} of {retakes}, and an answer is needed at {stopped}")


if __name__ == "__main__":
    main()
