"""The calibration at the flanges: accuracy, U95, measured residuals, checks, real data and speed.

python benchmarks/calibration.py [--benches N]
"""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from scorecard import score

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.analysis.calibration.checks import check_standards
from bench.analysis.calibration.correction import corrected
from bench.analysis.calibration.standards import Kit, calibration_plan
from bench.analysis.calibration.trl import solve
from bench.analysis.calibration.verification import budget_under, check_verification, residuals
from bench.analysis.calibration.waveguides import waveguide_named
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from bench.files.standards import read_standards
from bench.files.touchstone import read_touchstone
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, error_steps, varied_bench
from tests.bench.analysis.calibrations import ALL_PORTS, AdaptedBench

WR10 = Path(__file__).resolve().parents[2] / "shared" / "calibration" / "measured" / "wr10-trl"
POINTS = 21
DEFAULT = "default bench"
BENCHES = {
    DEFAULT: BenchErrors(),
    "flanges and bores at -50 dB": BenchErrors(joint_reflection_db=-50, bore_db=-50),
    "bores at -40 dB": BenchErrors(bore_db=-40),
    "switch terms of -40 dB left": BenchErrors(switch_terms_db=-40),
    "long, lossy adapters of -15 dB": BenchErrors(adapter_db=-15, adapter_loss_db=1, adapter_wavelengths=10),
}
TARGETS_DB = {"spacer": 0.0025, "one connection": 0.007}
TRUTHS = {"its own": False, "a handled part's": True}
MISTAKES = {
    "wrong-standard": "wrong-standard",
    "wrong-ports": "wrong-ports",
    "wrong-shim": "wrong-shim",
    "loose-joint": "bad-joint",
}


def calibrated(adapted: AdaptedBench, found: dict[str, list]) -> np.ndarray:
    """Calibrates and verifies, and gives the measured directivity, match and tracking."""
    frequency_hz, verification = adapted.frequency_hz, adapted.calibrate().verification()
    findings = check_standards(frequency_hz, adapted.standards, adapted.kit, Budget())
    findings += check_verification(frequency_hz, verification, Budget(), kit=adapted.kit)
    found["false errors"].append(bool(error_steps(findings)))
    left = residuals(frequency_hz, verification, adapted.correction, budget=Budget())
    return np.array([left.directivity_db, left.port_match_db, left.tracking_db])


def measure(seed: int, errors: BenchErrors, found: dict[str, list]) -> None:
    bench = varied_bench(seed, errors=errors, points=POINTS)
    adapted = AdaptedBench(bench)
    first = calibrated(adapted, found)
    for against, handled in TRUTHS.items():
        found[against].append(first[:2] - adapted.true_residuals_db(handled=handled))
    sweeps = [*(adapted.sweep("pair", angle_deg) for angle_deg in (0, 45, 90, 135)), adapted.sweep("spacer")]
    pair = extract(bench.run(sweeps), budget_under(Budget(), tuple(first)))
    results = {"spacer": (pair, bench.true_ar_db())}
    if pair.characterisation:
        budget = budget_under(Budget(), tuple(np.maximum(first, calibrated(adapted, found))))
        feed = extract(
            bench.run([adapted.sweep("single", far="third")]), budget, reference=pair.characterisation
        )
        results["one connection"] = (feed, dict(enumerate(bench.truth("third").ar_db.T, start=3)))
    for name, (result, truth) in results.items():
        found["runs refused"].append(bool(error_steps(result.findings)))
        found[name] += [(port.ar_db - truth[number], port.u95_db) for number, port in result.ports.items()]


def accuracy(name: str, count: int) -> None:
    found: dict[str, list] = defaultdict(list)
    for seed in range(count):
        measure(seed, BENCHES[name], found)
    print(name)
    for method, target_db in TARGETS_DB.items():
        error_db, u95_db = np.array(found[method]).transpose(1, 0, 2)
        rms_db, held = np.sqrt(np.nanmean(error_db**2)), np.mean(np.abs(error_db) <= u95_db)
        if name == DEFAULT:
            score(f"  {method}: RMS error", f"{rms_db:.4f} dB", f"{target_db} dB", rms_db <= target_db)
        figure = f"{held:.1%} (RMS {rms_db:.4f}, U95 {np.nanmean(u95_db):.4f} dB)"
        score(f"  {method}: U95 holds the truth", figure, "90 %", held >= 0.9)
    for against in TRUTHS:
        for term, excess_db in zip(("directivity", "match"), np.transpose(found[against]), strict=True):
            within = np.mean((excess_db >= -3) & (excess_db <= 5))
            what = f"  {term} within -3 to +5 dB of {against}"
            figure = f"{within:.0%}, median {np.median(excess_db):+.1f} dB"
            if name == DEFAULT:
                score(what, figure, "90 %", within >= 0.9)
            else:
                print(f"{what:<58} {figure}")
    for what in ("false errors", "runs refused"):
        score(f"  {what}", f"{sum(found[what])} of {len(found[what])}", "1 %", np.mean(found[what]) <= 0.01)


def mistakes(count: int) -> None:
    named = defaultdict(list)
    for seed in range(count):
        adapted = AdaptedBench(varied_bench(seed, points=POINTS)).calibrate()
        for mistake, code in MISTAKES.items():
            index = (3, 7)[seed % 2] if mistake == "wrong-shim" else seed // 3 % 9
            standards = list(adapted.standards)
            standards[index] = adapted.standard(*calibration_plan(4)[index], mistake=mistake)
            findings = check_standards(adapted.frequency_hz, standards, adapted.kit, Budget())
            named[mistake].append((code, index) in error_steps(findings))
    for mistake, outcomes in named.items():
        score(f"named at its step: {mistake}", f"{np.mean(outcomes):.0%}", "99 %", np.mean(outcomes) >= 0.99)


def real_data(folder: Path) -> None:
    if not folder.is_dir():
        print(f"The real WR-10 set is not in {folder}.")
        return
    files, device = read_standards(folder), read_touchstone(folder / "mismatched_line.s2p")
    correction = solve(files.frequency_hz, files.standards, Kit(waveguide_named("WR-10"), 0.877))
    s = corrected(correction, device.frequency_hz, device.s, (1, 3))
    level_db = 10 * np.log10(np.mean(np.abs(s[:, 1, 0] - s[:, 0, 1]) ** 2))
    score("real WR-10 device: RMS of |S21 - S12|", f"{level_db:.1f} dB", "-43 dB", level_db < -43)


def speed() -> None:
    adapted = AdaptedBench(Bench(points=1601)).calibrate()
    frequency_hz, s = adapted.frequency_hz, adapted.standards[-1].s
    between_hz = np.linspace(frequency_hz[0] + 1e5, frequency_hz[-1] - 1e5, 1601)
    for what, work, target_s in (
        ("solve", lambda: solve(frequency_hz, adapted.standards, adapted.kit), 2),
        ("correct a sweep", lambda: corrected(adapted.correction, frequency_hz, s, ALL_PORTS), 0.02),
        ("correct between the points", lambda: corrected(adapted.correction, between_hz, s, ALL_PORTS), 0.02),
    ):
        started = time.process_time()
        for _ in range(5):
            work()
        took_s = (time.process_time() - started) / 5
        score(
            f"1,601 points: {what}", f"{took_s * 1e3:.0f} ms", f"{target_s * 1e3:.0f} ms", took_s <= target_s
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--benches", type=int, default=100, help="simulated benches of each kind")
    parser.add_argument("--wr10", type=Path, default=WR10, help="scikit-rf's WR-10 TRL example data")
    arguments = parser.parse_args()
    for name in BENCHES:
        accuracy(name, arguments.benches)
    mistakes(arguments.benches)
    real_data(arguments.wr10)
    speed()


if __name__ == "__main__":
    main()
