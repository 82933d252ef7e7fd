"""Speed, memory and accuracy of the quad-furcated horn's solver, and what its optimiser finds.

python benchmarks/horn.py [--optimize]
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from scorecard import score

from simulators.models.goals import CurveGoals
from simulators.models.kinds import load_design
from simulators.models.optimizer import SearchLimits, optimize
from simulators.models.protocol import Level, Prediction
from simulators.models.quad_furcated.design import QuadFurcatedDesign
from simulators.models.quad_furcated.model import MODEL

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "horns" / "qfph-paper.csv"
BAND_HZ = (10.7e9, 12.4e9)


def timed_solve(design: QuadFurcatedDesign, frequency_hz: np.ndarray) -> tuple[Prediction, float]:
    began = time.process_time()
    solved = MODEL.solve(design, frequency_hz)
    return solved, (time.process_time() - began) / len(frequency_hz)


def score_memory(what: str) -> None:
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        score(f"Memory, {what}", f"{peak:.2f} GB", "2 GB", peak < 2)


def score_accuracy(solved: Prediction) -> None:
    table, raw = np.genfromtxt(REFERENCE, delimiter=",", names=True), solved.raw
    modes = {
        key: table[key.replace("aperture", "matched").replace("_te", "_TE")] for key in raw if "_te" in key
    }
    reflections = {
        f"{key}_reflection": table[f"{column}_refl_re"] + 1j * table[f"{column}_refl_im"]
        for key, column in (("active", "flange"), ("matched", "matched"), ("feed", "feed"))
    }
    others = {"feed_other_modes": table["feed_other_max"], "aperture_other_modes": table["matched_other_max"]}
    efficiencies = {"aperture_efficiency": table["flange_eff"], "matched_efficiency": table["matched_eff"]}
    for what, known, tolerance in (
        ("TE_m0 amplitudes", {key: each for key, each in modes.items() if "_deg" not in key}, 0.01),
        ("Other modes", others, 0.02),
        ("Phases, degrees", {key: each for key, each in modes.items() if "_deg" in key}, 4),
        ("Complex reflection", reflections, 0.012),
        ("Efficiency", efficiencies, 0.01),
        ("Cross-polar, dB", {"cross_polar_db": table["flange_xpol_dB"]}, 1.5),
    ):
        worst = max(np.abs(raw[key] - each).max() for key, each in known.items())
        estimate = max(solved.errors[key].max() for key in known)
        figure = f"{worst:.2g}, estimated as {estimate:.2g}"
        score(f"{what}, against the reference", figure, f"{tolerance:g}", worst <= tolerance)


def score_efficiency(what: str, design: QuadFurcatedDesign) -> None:
    raw = MODEL.respond_for_goals(design, np.linspace(*BAND_HZ, 35), Level.FINE).raw
    least = raw["aperture_efficiency"].min()
    figure = f"{least:.1%}, active reflection {20 * np.log10(np.abs(raw['return_loss_db']).max()):.1f} dB"
    score(f"{what}: least efficiency, fine mesh", figure, "90 %", least > 0.9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--optimize", action="store_true", help="also search again (three minutes more)")
    searching, paper = parser.parse_args().optimize, load_design("QF-Ku")
    solved, seconds = timed_solve(paper, np.linspace(10.7e9, 12.7e9, 11))
    score("The paper's horn: every curve and its error", f"{seconds:.2f} s a frequency", "1 s", seconds <= 1)
    score_memory("the paper's horn")
    if REFERENCE.is_file():
        score_accuracy(solved)
    _, seconds = timed_solve(
        paper.changed(a_mm=[16, 94], d_mm=[39], lengths_mm=[400, 180], aperture_mm=199),
        np.linspace(11e9, 12e9, 3),
    )
    print(f"A horn at the limits of size takes {seconds:.1f} s a frequency.")
    score_memory("a horn at the limits of size")
    score_efficiency("QF-Ku-opt", load_design("QF-Ku-opt"))
    if searching:
        began, goals = time.process_time(), CurveGoals(MODEL, {"aperture_efficiency": 0.91})
        best = optimize(MODEL, paper, BAND_HZ, goals, SearchLimits(max_evaluations=800))
        score_efficiency(f"Optimised in {time.process_time() - began:.0f} s", best.design)


if __name__ == "__main__":
    main()
