"""Anchors on simulated benches: accuracy, false stops, and the naming of a changed reference.

python benchmarks/anchors.py [--benches N]
"""

import argparse
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from spline import spline_ar_db

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.checks.mounted import mounted_reference
from bench.analysis.checks.recharacterised import moved_by_db
from bench.analysis.checks.review import check
from bench.analysis.checks.same_part import same_feed_at_any_hole
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget, Real, Sweep
from bench.analysis.methods.reference import anchored
from bench.analysis.results import Characterisation
from bench.analysis.uncertainty import Variances
from simulators.parts.polarizer import made_polarizer
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, Bench, error_steps, varied_bench

Row = tuple[str, str, str, bool | None]

ONE, TWO, TWO_AT_45 = "one anchored bolting", "two boltings, 90° apart", "two boltings, 45° apart"
#: How many times smaller than the spline's the RMS error should be, on the default bench.
GAINS = {ONE: 3.5, TWO: 5.0}
DEFAULT = "default bench"
BENCHES = {
    DEFAULT: BenchErrors(),
    "residuals 12 dB worse": BenchErrors(directivity_db=-38.0, port_match_db=-34.0),
    "noise at −70 dB": BenchErrors(trace_noise_db=-70.0),
    "10° of cable drift": BenchErrors(far_cable_phase_deg=10.0),
}
_FEEDS = 21
CHANGED = ("reference-changed", None)


def characterised(bench: Bench, **hookup: str) -> Characterisation | None:
    return extract(bench.run([*bench.turned(**hookup), bench.sweep("spacer", **hookup)])).characterisation


def boltings(bench: Bench, *angles_deg: float, **hookup: object) -> list[Sweep]:
    return [bench.sweep("single", stood_deg=deg, **{"far": "third"} | hookup) for deg in angles_deg]


def moved(bench: Bench, phase_deg: float) -> str:
    """The name of the reference with its blade moved."""
    near = bench.parts["near"]
    bench.mount("moved", replace(near, phase_deg=near.phase_deg + phase_deg))
    return "moved"


def anchor_rows(count: int, name: str = DEFAULT, *, moved_deg: float = 0.0) -> list[Row]:
    """Accuracy and false alarms on one of `BENCHES`, with the default budget and another feed's anchor."""
    errors_db: dict[str, list[Real]] = defaultdict(list)
    u95_db: dict[str, list[Real]] = defaultdict(list)
    alarms = []
    for seed in range(count):
        bench = varied_bench(seed, errors=BENCHES[name])
        turned, truth = bench.turned(), bench.true_ar_db()
        ordered = np.maximum(truth[1], truth[4]), np.minimum(truth[1], truth[4])
        errors_db["spline"] += list(
            np.subtract(spline_ar_db(list(EIGHT_HOLES), [x.s for x in turned]), ordered)
        )
        if (reference := extract(bench.run([*turned, bench.sweep("spacer")])).characterisation) is None:
            continue
        near = moved(bench, moved_deg)
        first = extract(bench.run(boltings(bench, 0, 90, far="far", near=near)), reference=reference)
        alarms.append(first.anchor is None)
        hole_deg = 45 * (seed % 8)
        for method, turns_deg in ((ONE, [0]), (TWO, [0, 90]), (TWO_AT_45, [0, 45])):
            run = bench.run(boltings(bench, *(hole_deg + deg for deg in turns_deg), near=near))
            result = extract(run, reference=anchored(reference, first.anchor))
            alarms.append(bool(error_steps(result.findings)))
            for curves, true_db in zip(result.ports.values(), bench.truth("third").ar_db.T, strict=True):
                errors_db[method].append(curves.ar_db - true_db)
                u95_db[method].append(curves.u95_db)

    title = f"{name}, blade moved by {moved_deg}°" if moved_deg else name
    rows: list[Row] = [
        (
            f"{title}: false alarms",
            f"{sum(alarms)} of {len(alarms)}",
            "< 0.2 %",
            bool(np.mean(alarms) < 0.002),
        )
    ]
    rms_db = {method: float(np.sqrt(np.nanmean(np.square(each)))) for method, each in errors_db.items()}
    for method, each in u95_db.items():
        gain, least = rms_db["spline"] / rms_db[method], GAINS.get(method) if title == DEFAULT else None
        coverage, width = np.mean(np.abs(errors_db[method]) <= each), np.nanmean(each) / rms_db[method]
        target = (f"≥ {least}×", gain >= least) if least else ("", None)
        rows += [
            (f"  {method}: RMS error", f"{rms_db[method]:.4f} dB, {gain:.1f}× smaller", *target),
            (
                "    U95 holds; its mean",
                f"{coverage:.1%}; {width:.1f}× RMS",
                "≥ 90 %; ≤ 3×",
                bool(coverage >= 0.9 and width <= 3),
            ),
        ]
    return rows


def changes_named(bench: Bench) -> dict[str, bool]:
    """Whether each change gives the finding that it should, and no other error."""
    reference = characterised(bench)
    assert reference is not None
    twin = bench.made(replace(bench.parts["near"], phase_deg=0.0), bench.truth("near").return_loss_db.min())
    bench.mount("twin", twin)
    others = {serial: stored for serial in ("twin", "far") if (stored := characterised(bench, near=serial))}

    def errors(sweeps: list[Sweep]) -> set[tuple[str, int | None]]:
        return error_steps(check(bench.run(sweeps), reference=reference))

    def stops(sweeps: list[Sweep], words: str = "") -> bool:
        findings = check(bench.run(sweeps), reference=reference)
        return error_steps(findings) == {CHANGED} and any(words in each.message for each in findings)

    sign = np.array([1, -1, 1, 1])
    adapter = [replace(each, s=each.s * np.outer(sign, sign)) for each in boltings(bench, 0, 90, 180)]
    on_twin = boltings(bench, 0, 90, 180, near="twin")
    named = mounted_reference(bench.run(on_twin[:2]), Budget(), reference=reference, others=others)
    on_moved = boltings(bench, 0, 90, 180, near=moved(bench, 0.5))
    sound, loose = boltings(bench, 0), boltings(bench, 0, 90, mistake="loose-joint")
    under_gain = [replace(each, s=each.s * 10 ** (0.07 / 20)) for each in loose]
    two_feeds = [*sound, *boltings(bench, 90, 180, far="far")]
    return {
        "adapter turned": stops(adapter[:2], "turned by 180°"),
        "cables crossed on both sides": stops(
            boltings(bench, 0, 90, wiring=(2, 1, 4, 3)), "1 and 2 are crossed"
        ),
        "near and far cables exchanged": stops(
            boltings(bench, 0, 90, wiring=(3, 4, 1, 2)), "1 and 3 are crossed"
        ),
        "another reference: stops": stops(on_twin[:2]),
        "another reference: named": named is not None and "twin" in named.message,
        "blade moved by 0.5°": stops(on_moved[:2], "blade"),
        "a third bolting confirms": stops(adapter)
        and stops(on_moved)
        and stops(on_twin) == stops(on_twin[:2]),
        "second joint loose": errors([*sound, loose[1]]) == {("bad-joint", 1)},
        "both joints loose": errors(loose) == {("bad-joint", 0), ("bad-joint", 1)},
        "both loose under 0.07 dB of gain": {code for code, _ in errors(under_gain)} == {"bad-joint"},
        "another feed: stopped at once": bool(errors(two_feeds[:2])),
        "another feed: by the third bolting": errors(two_feeds)
        == {("boltings-differ", 1), ("boltings-differ", 2)},
    }


def change_rows(count: int) -> list[Row]:
    outcomes = [changes_named(varied_bench(seed)) for seed in range(count)]
    shares = {name: np.mean([each[name] for each in outcomes]) for name in outcomes[0]}
    return [(name, f"{share:.1%}", "≥ 90 %", bool(share >= 0.9)) for name, share in shares.items()]


def likeness_rows(count: int) -> list[Row]:
    """Feeds of one line, each at any hole, against the feed before and against their own next bolting."""
    rows: list[Row] = []
    for kind, prefix in (("a line's feeds", "SN"), ("its most uniform feeds", "REF-")):
        known, confused = [], []
        for seed in range(count):
            bench = Bench(seed)
            reference = characterised(bench)
            assert reference is not None
            anchor = extract(bench.run(boltings(bench, 0, 90)), reference=reference).anchor
            given, last = (bench.frequency_hz, anchored(reference, anchor), Budget()), None
            for number in range(_FEEDS):
                bench.mount("third", made_polarizer(f"{prefix}{seed}-{number}", bench.guide))
                first, again = (each.s for each in boltings(bench, *bench.rng.choice(EIGHT_HOLES, 2)))
                known.append(bool(same_feed_at_any_hole(first, again, *given)))
                confused += [] if last is None else [bool(same_feed_at_any_hole(last, first, *given))]
                last = again
        rows += [
            (f"{kind}: known again", f"{np.mean(known):.1%}", "≥ 95 %", bool(np.mean(known) >= 0.95)),
            (
                f"{kind}: taken for the last",
                f"{sum(confused)} of {len(confused)}",
                "< 0.5 %",
                bool(np.mean(confused) < 0.005),
            ),
        ]
    return rows


def recharacterised_rows(count: int) -> list[Row]:
    """A second characterisation, with another partner and under another calibration."""
    found: dict[str, list[bool]] = defaultdict(list)
    for seed in range(count):
        for name, errors in BENCHES.items():
            bench = varied_bench(seed, errors=errors)
            before = characterised(bench)
            bench.mount("mate", bench.parts["third"])
            for phase_deg in (0.0, 0.5) if name == DEFAULT else (0.0,):
                after = characterised(bench, near=moved(bench, phase_deg), far="mate", calibration="new")
                if before and after:
                    moved_db = moved_by_db(before, after, Variances.of(Budget()), recalibrated=True)
                    found["moved" if phase_deg else name].append(moved_db is not None)
    share = float(np.mean(found.pop("moved")))
    return [
        ("characterised again, blade moved by 0.5°", f"{share:.1%}", "≥ 90 %", share >= 0.9),
        *(
            (f"  unchanged, {name}", f"{sum(each)} of {len(each)}", "< 1 %", bool(np.mean(each) < 0.01))
            for name, each in found.items()
        ),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=240, help="simulated benches for each figure")
    count = max(parser.parse_args().benches, 1)
    rows = [row for name in BENCHES for row in anchor_rows(count, name)]
    rows += [*anchor_rows(count, moved_deg=0.2), *change_rows(count)]
    rows += [*likeness_rows(count), *recharacterised_rows(count)]
    sys.stdout.reconfigure(errors="replace")
    print(f"{count} simulated benches in C, X and K band, worst return loss 22 to 30 dB\n")
    for name, figure, target, met in rows:
        print(f"{name:52}{figure:28}{target:15}{'' if met is None else 'met' if met else 'MISSED'}")
    return int(any(met is not None and not met for *_, met in rows))


if __name__ == "__main__":
    sys.exit(main())
