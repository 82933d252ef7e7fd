"""Accuracy, uncertainty and the catching of mistakes, on simulated benches with known truth.

python benchmarks/accuracy.py [--benches N]
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import anchors
import numpy as np
from spline import spline_ar_db

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from bench.analysis.measurement import Real, Sweep
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, Bench, error_steps, thick_bench, varied_bench

Row = tuple[str, str, str, bool | None]

DEFAULT, POOR, THICK = "default bench", "residuals 12 dB worse", "thick blades"
BENCHES = {
    DEFAULT: BenchErrors(),
    "10° of cable drift": BenchErrors(far_cable_phase_deg=10.0),
    POOR: BenchErrors(directivity_db=-38.0, port_match_db=-34.0),
    "noise at −70 dB": BenchErrors(trace_noise_db=-70.0),
}
NOISY = BenchErrors(trace_noise_db=-60.0)
#: How many times smaller than the spline's each method's RMS error should be.
GAINS = {"coherent": 0.9, "spacer": 5.0, "single-connection": 2.5}
CODES = {
    "loose-joint": "bad-joint",
    **{name: name for name in ("cables-swapped", "open-port", "uncalibrated")},
}


class Pool:
    """Errors and U95 of each method, and the sound runs that raised an error, over many benches."""

    def __init__(self, count: int, errors: BenchErrors, make: Callable[..., Bench] = varied_bench) -> None:
        self._errors_db: dict[str, list[Real]] = defaultdict(list)
        self._u95_db: dict[str, list[Real]] = defaultdict(list)
        self.alarms: dict[str, list[bool]] = defaultdict(list)
        self.poor_calibrations: list[bool] = []
        # The analysis keeps its default budget throughout: a worse bench must show in the data.
        for seed in range(count):
            self._measure(make(seed, errors=errors))

    def _measure(self, bench: Bench) -> None:
        turned, truth = bench.turned(), bench.true_ar_db()
        truth_of_third = dict(enumerate(bench.truth("third").ar_db.T, start=3))
        ordered = np.maximum(truth[1], truth[4]), np.minimum(truth[1], truth[4])
        self._errors_db["spline"] += [
            ar - true
            for ar, true in zip(
                spline_ar_db(list(EIGHT_HOLES), [each.s for each in turned]), ordered, strict=True
            )
        ]

        results = {
            "coherent": extract(bench.run(turned)),
            "coherent, 4 angles": extract(bench.run(turned[:4])),
            "coherent, 3 ports": extract(bench.run(bench.terminated())),
            "load": extract(bench.run([*turned, bench.sweep("load")])),
            "spacer": extract(bench.run([*turned, bench.sweep("spacer")])),
        }
        if reference := results["spacer"].characterisation:
            feed = bench.run([bench.sweep("single", far="third")])
            results["single-connection"] = extract(feed, reference=reference)
        for name, result in results.items():
            self.alarms[name].append(bool(error_steps(result.findings)))
            self.poor_calibrations.append(any(each.code == "poor-calibration" for each in result.findings))
            for port, curves in result.ports.items():
                true_db = (truth_of_third if name == "single-connection" else truth)[port]
                self._errors_db[name].append(curves.ar_db - true_db)
                self._u95_db[name].append(curves.u95_db)
        pair = results["coherent"].published
        self._errors_db["published"] += [pair.worse_ar_db - ordered[0], pair.better_ar_db - ordered[1]]
        self._u95_db["published"] += [pair.worse_u95_db, pair.better_u95_db]

    @property
    def methods(self) -> list[str]:
        return list(self._u95_db)

    def rms_db(self, method: str) -> float:
        return float(np.sqrt(np.mean(np.square(self._errors_db[method]))))

    def mean_u95_db(self, method: str) -> float:
        return float(np.mean(self._u95_db[method]))

    def coverage(self, method: str) -> float:
        return float(np.mean(np.abs(self._errors_db[method]) <= self._u95_db[method]))


def accuracy_rows(pool: Pool) -> list[Row]:
    rows: list[Row] = [("spline: RMS error", f"{pool.rms_db('spline'):.4f} dB", "", None)]
    for method in pool.methods:
        rms_db, u95_db, coverage = pool.rms_db(method), pool.mean_u95_db(method), pool.coverage(method)
        gain, least = pool.rms_db("spline") / rms_db, GAINS.get(method)
        target = (f"≥ {least}×", gain >= least) if least else ("", None)
        rows += [
            (f"{method}: RMS error", f"{rms_db:.4f} dB, {gain:.1f}× smaller", *target),
            ("  U95 holds the truth", f"{coverage:.1%}", "≥ 90 %", coverage >= 0.9),
            ("  mean U95", f"{u95_db:.4f} dB, {u95_db / rms_db:.1f}× RMS", "≤ 3×", u95_db <= 3 * rms_db),
        ]
    return rows


def coverage_rows(name: str, pool: Pool) -> list[Row]:
    rows: list[Row] = []
    for method in pool.methods:
        coverage, ratio = pool.coverage(method), pool.mean_u95_db(method) / pool.rms_db(method)
        figure = f"holds {coverage:.1%}, {ratio:.1f}× RMS"
        rows.append((f"{method}, {name}", figure, "≥ 90 %, ≤ 3×", coverage >= 0.9 and ratio <= 3))
    return rows


def calibration_rows(pools: dict[str, Pool], count: int) -> list[Row]:
    """One sweep of a lossy feed is the hardest case, since loss also spoils the columns' orthogonality."""
    lossy = []
    for seed in range(count):
        bench = varied_bench(seed)
        bench.mount("far", replace(bench.parts["far"], loss_db=bench.rng.uniform(0.1, 1.5)))
        lossy.append(any(each.code == "poor-calibration" for each in check(bench.run(bench.turned([0])))))
    false = {name: np.mean(pool.poor_calibrations) for name, pool in pools.items()} | {
        "lossy feeds": np.mean(lossy)
    }
    named = false.pop(POOR)
    return [
        ("named: poor-calibration", f"{named:.1%}", "≥ 99 %", bool(named >= 0.99)),
        *(
            (f"false poor-calibration, {name}", f"{share:.1%}", "< 1 %", bool(share < 0.01))
            for name, share in false.items()
        ),
    ]


def damage_rows(count: int) -> list[Row]:
    """Junk points and trapped modes, on sweeps that are dense enough to show a notch."""
    outcomes, held = defaultdict(list), []
    for seed in range(count):
        bench = varied_bench(seed, points=201)
        reference = extract(
            bench.run([*bench.turned(EIGHT_HOLES[:4]), bench.sweep("spacer")])
        ).characterisation
        judged = {"judged_hz": (bench.band_hz,)}
        for mistake, code in (("junk-point", "bad-point"), ("resonance", "resonance")):
            first = bench.sweep("single", stood_deg=0, far="third", mistake=mistake)
            result = extract(bench.run([first], **judged), reference=reference)
            outcomes[f"named: {mistake}"].append(error_steps(result.findings) == {(code, 0)})
        both = [first, bench.sweep("single", stood_deg=90, far="third")]
        cured = extract(bench.run(both, **judged), reference=reference)
        known = np.isfinite(cured.ports[3].ar_db).all()
        outcomes["cleared: a resonance, by another hole"].append(known and not error_steps(cured.findings))
        for port in (result.ports[3], cured.ports[3]):
            error_db = np.abs(port.ar_db - bench.truth("third").ar_db[:, 0])
            held += list((error_db <= port.u95_db)[np.isfinite(error_db)])
    shares = {name: np.mean(each) for name, each in outcomes.items()}
    return [
        *((name, f"{share:.1%}", "≥ 99 %", bool(share >= 0.99)) for name, share in shares.items()),
        ("U95 holds beside a resonance", f"{np.mean(held):.1%}", "≥ 90 %", bool(np.mean(held) >= 0.9)),
    ]


def widening_rows(pool: Pool, noisy: Pool) -> list[Row]:
    rows: list[Row] = []
    for method in pool.methods:
        growth, coverage = noisy.mean_u95_db(method) / pool.mean_u95_db(method), noisy.coverage(method)
        figure = f"U95 {growth:.2f}×, holds {coverage:.1%}"
        rows.append((f"{method}, noise at −60 dB", figure, "> 1×, ≥ 90 %", growth > 1 and coverage >= 0.9))
    return rows


def mistakes_named(bench: Bench, step: int) -> dict[str, bool]:
    """Whether each mistake at this step of eight is named there, and nothing else is."""
    sound, angle_deg = bench.turned(), float(EIGHT_HOLES[step])

    def named(code: str, *changed: Sweep, at: int = step) -> bool:
        run = bench.run([*sound[:at], *changed, *sound[at + len(changed) :]], ports_known=True)
        return error_steps(check(run)) == {(code, at)}

    outcomes = {
        name: named(code, bench.sweep("pair", angle_deg, mistake=name)) for name, code in CODES.items()
    }
    for name, slip_deg in (("not turned", -45), ("hole skipped", 45)):
        outcomes[name] = named("wrong-angle", bench.sweep("pair", angle_deg, stood_deg=angle_deg + slip_deg))
    # A turn missed for good at the second step is the same data as a first step that is one hole on.
    late = 2 + step % 6
    behind = [bench.sweep("pair", float(deg), stood_deg=deg - 45) for deg in EIGHT_HOLES[late:]]
    outcomes["one hole behind from there on"] = named("wrong-angle", *behind, at=late)
    outcomes["wrong-hand"] = named("wrong-hand", *bench.turned(mistake="wrong-hand"), at=0)
    outcomes["loose-joint, with the spacer"] = named(
        "bad-joint", bench.sweep("spacer", mistake="loose-joint"), at=8
    )

    reference = extract(bench.run([*sound, bench.sweep("spacer")])).characterisation
    loose = bench.run([bench.sweep("single", far="third", mistake="loose-joint")])
    outcomes["loose-joint, one connection"] = error_steps(check(loose, reference=reference)) == {
        ("bad-joint", 0)
    }
    return outcomes


def mistake_rows(count: int) -> list[Row]:
    outcomes = [mistakes_named(varied_bench(seed), seed // 3 % 8) for seed in range(count)]
    shares = {name: np.mean([each[name] for each in outcomes]) for name in outcomes[0]}
    return [
        (f"named: {name}", f"{share:.1%}", "≥ 99 %", bool(share >= 0.99)) for name, share in shares.items()
    ]


def second_bolting_rows(count: int) -> list[Row]:
    """A second bolting should clear a lossy part, and should not clear a joint that is loose again."""
    cleared, refused = [], []
    for seed in range(count):
        bench = varied_bench(seed)
        reference = extract(bench.run([*bench.turned(), bench.sweep("spacer")])).characterisation
        loose = [bench.sweep("single", far="third", mistake="loose-joint") for _ in range(2)]
        refused.append(bool(error_steps(check(bench.run(loose), reference=reference))))
        bench.mount("third", replace(bench.parts["third"], loss_db=bench.rng.uniform(0.1, 0.5)))
        lossy = [bench.sweep("single", far="third") for _ in range(2)]
        cleared.append(not error_steps(check(bench.run(lossy), reference=reference)))
    return [
        (name, f"{np.mean(outcomes):.1%}", "≥ 99 %", bool(np.mean(outcomes) >= 0.99))
        for name, outcomes in (
            ("named: loose at two boltings running", refused),
            ("cleared: a lossy part, re-seated", cleared),
        )
    ]


def alarm_rows(pools: dict[str, Pool]) -> list[Row]:
    rows: list[Row] = []
    for name, pool in pools.items():
        alarms = np.array(list(pool.alarms.values()))
        worst = alarms.mean(axis=1).max()
        figure = f"{alarms.sum()} of {alarms.size}; worst kind {worst:.1%}"
        rows.append((f"false errors, {name}", figure, "< 1 %", worst < 0.01))
    return rows


def all_rows(count: int) -> Iterator[Row]:
    pools = {DEFAULT: Pool(count, BENCHES[DEFAULT])}
    yield from accuracy_rows(pools[DEFAULT])
    for name in [*BENCHES, THICK][1:]:
        pools[name] = Pool(
            count, BENCHES.get(name, BENCHES[DEFAULT]), thick_bench if name == THICK else varied_bench
        )
        yield from coverage_rows(name, pools[name])
    yield from calibration_rows(pools, count)
    yield from alarm_rows(pools)
    yield from widening_rows(pools[DEFAULT], Pool(max(count // 4, 1), NOISY))
    yield from damage_rows(max(count // 2, 1))
    yield from mistake_rows(count)
    yield from second_bolting_rows(count)
    for name in anchors.BENCHES:
        yield from anchors.anchor_rows(count, name)
    yield from anchors.anchor_rows(count, moved_deg=0.2)
    yield from anchors.change_rows(count)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=240, help="simulated benches for each figure")
    count = max(parser.parse_args().benches, 1)
    sys.stdout.reconfigure(errors="replace", line_buffering=True)
    print(f"{count} simulated benches in C, X and K band, worst return loss 22 to 30 dB\n")
    missed = False
    for name, figure, target, met in all_rows(count):
        print(f"{name:52}{figure:30}{target:15}{'' if met is None else 'met' if met else 'MISSED'}")
        missed |= met is not None and not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
