"""Speed, memory and accuracy of the metasurface horn's three solvers.

python benchmarks/metasurface.py [--largest] [--picture FILE]
"""

import argparse
import csv
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from horn import score_memory
from scorecard import score, scratch

from bench.report.metasurface_figures import draw_flat_pattern
from bench.report.model_figures import BLUE, GREY, ORANGE, label_axes, save_figure, titled_figure
from simulators.models.kinds import load_design
from simulators.models.metasurface import full_wave, solver  # noqa: F401  Imports are not timed.
from simulators.models.metasurface.cell import PatchLattice, SlottedPatch
from simulators.models.metasurface.cone import degree, wavenumber
from simulators.models.metasurface.flat_pattern import flat_pattern
from simulators.models.metasurface.model import MODEL
from simulators.models.metasurface.rings import wall_rings
from simulators.models.metasurface.slots import RingPatches, ring_patches
from simulators.models.protocol import Level, Prediction, loss_db

HORNS = Path(__file__).resolve().parents[2] / "shared" / "horns"
PAPER = load_design("MS-Ku")
FULL_WAVE = PAPER.changed(method="full-wave")
SWEEP_HZ = np.linspace(11e9, 13e9, 9)
T = TypeVar("T")


def timed(what: str, work: Callable[[], T], count: int, most_s: float) -> T:
    began = time.process_time()
    result = work()
    seconds = (time.process_time() - began) / count
    score(what, f"{seconds:.3f} s", f"{most_s} s", seconds <= most_s)
    return result


def within(what: str, misses: np.ndarray, tolerance: float) -> None:
    worst = np.abs(misses).max()
    score(what, f"{worst:.2g}", f"{tolerance}", worst <= tolerance)


def score_curves(solved: dict[str, Prediction]) -> None:
    with (HORNS / "metahorn-paper.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))

    def known(*key: str) -> np.ndarray:
        return np.array([float(row["value"]) for row in rows if (row["model"], row["quantity"]) == key])

    adiabatic, lossy = solved["adiabatic"].raw, solved["lossy"].raw
    for name, raw, prefix in (
        ("adiabatic_capacitor", adiabatic, ""),
        ("bare", adiabatic, "bare_"),
        ("fem_capacitor_tand0", solved["lossless"].raw, ""),
        ("fem_capacitor_tand0.04", lossy, ""),
    ):
        within(
            f"{name}: directivity, dB", raw[f"{prefix}directivity_dbi"] - known(name, "directivity_dBi"), 0.05
        )
        xpd_db = np.minimum(known(name, "xpd_17deg_dB"), 100)
        within(f"{name}: XPD, dB", loss_db(raw[f"{prefix}xpd_db"]) - xpd_db, 0.5)
    within("ν", adiabatic["degree"] - known("adiabatic_capacitor", "nu_re"), 0.001)
    for name, quantity, loss in (
        ("adiabatic_capacitor", "loss_dB_tand0.04_slab", adiabatic["slab_loss_db"]),
        ("adiabatic_capacitor", "loss_dB_tand0.04_slab_and_sheet", adiabatic["loss_db"]),
        ("fem_capacitor_tand0.04", "loss_dB", lossy["loss_db"]),
    ):
        within(f"{name}: {quantity}, share", loss / known(name, quantity) - 1, 0.1)
    score_patterns(known)
    rings = wall_rings(PAPER)
    within("Rings: ν", degree(rings.index) - known("ring", "nu_re") - 1j * known("ring", "nu_im"), 0.001)
    for name in ("opaque", "sheet"):
        wanted = np.array([known("ring", f"X{way}_{name}_ohm") for way in ("phi", "r")])
        within(f"Rings: {name} reactances, share", -376.7303 / getattr(rings, name) / wanted - 1, 0.002)


def score_patterns(known: Callable[[str, str], np.ndarray]) -> None:
    """The reference has no tolerance for a beam's width, so ours must be 10 dB down at its angle."""
    theta_deg = np.linspace(0, 90, 901)
    patterns = [MODEL.patterns_dbi(PAPER, hz, theta_deg) for hz in SWEEP_HZ]
    for name, prefix in (("adiabatic_capacitor", ""), ("bare", "bare_")):
        for plane in "EH":
            cuts = [each[f"{prefix}{plane.lower()}_plane_dbi"] for each in patterns]
            edges = zip(known(name, f"{plane}_10dB_halfwidth_deg"), cuts, strict=True)
            down_db = np.array([cut[0] - np.interp(angle, theta_deg, cut) for angle, cut in edges])
            within(f"{name}: {plane} plane at its 10 dB width, dB", down_db - 10, 0.05)
        xpd_db = [
            each[f"{prefix}e_plane_dbi"][0] - each[f"{prefix}cross_polar_dbi"].max() for each in patterns
        ]
        misses = np.minimum(xpd_db, 100) - np.minimum(known(name, "xpd_all_dB"), 100)
        within(f"{name}: XPD at any angle, dB", misses, 0.5)


def score_cells(patches: RingPatches) -> None:
    table, rings = np.genfromtxt(HORNS / "metahorn-slots.csv", delimiter=",", names=True), wall_rings(PAPER)
    size_mm, slots_mm = (np.array([table[f"{key}phi_mm"], table[f"{key}r_mm"]]) for key in ("LP", "LS"))
    found = [
        PatchLattice(
            rings.period_mm[:, ring], k=wavenumber(12e9), sin_incidence=sine, slab_mm=1.016, permittivity=3.6
        ).susceptance(SlottedPatch(size_mm[:, ring], slots_mm=slots_mm[:, ring], slot_width_mm=0.51))
        for ring, sine in enumerate(rings.sin_incidence)
    ]
    within("Cell susceptances, share", np.transpose(found) / [table["bphi_cell"], table["br_cell"]] - 1, 0.03)
    print(
        f"The slots differ from the reference's by at most {abs(patches.slots_mm - slots_mm).max():.3f} mm."
    )


def draw(path: Path, solved: dict[str, Prediction], patches: RingPatches) -> None:
    figure = titled_figure("MS-Ku, the paper's horn: simulated XPD, and the printed sheet", height=3.6)
    curves, sheet = figure.subplots(1, 2, width_ratios=(1, 1.25))
    for name, key, label, colour, style in (
        ("adiabatic", "xpd_db", "Adiabatic", BLUE, "-"),
        ("lossy", "xpd_db", "Full-wave", ORANGE, "-"),
        ("resonant", "xpd_db", "Full-wave, resonant cells", ORANGE, "--"),
        ("adiabatic", "bare_xpd_db", "Bare cone", GREY, "-"),
    ):
        curves.plot(SWEEP_HZ / 1e9, loss_db(solved[name].raw[key]), style, color=colour, label=label)
    curves.axhline(25, color="black", linestyle=":", label="Measured mean")
    curves.set(ylim=(-8, 65), xticks=SWEEP_HZ[::2] / 1e9)
    curves.legend(ncols=2, loc="lower left", fontsize="small")
    label_axes(curves, "XPD within 17° (dB)")
    draw_flat_pattern(sheet, flat_pattern(PAPER, wall_rings(PAPER), patches))
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", action="store_true", help="also the largest horns that are allowed")
    parser.add_argument("--picture", type=lambda name: Path(name).resolve(), help="draw the manual's picture")
    options = parser.parse_args()
    with scratch():
        other = PAPER.changed(loss_tangent=0.03)
        timed("Adiabatic, one frequency alone", lambda: MODEL.solve(other, SWEEP_HZ[:1]), 1, 0.2)
        solved = {
            "adiabatic": timed("Adiabatic, a frequency of 9", lambda: MODEL.solve(PAPER, SWEEP_HZ), 9, 0.2)
        }
        timed(
            "Adiabatic, a frequency of 101",
            lambda: MODEL.solve(PAPER, np.linspace(11e9, 13e9, 101)),
            101,
            0.2,
        )
        score_memory("adiabatic")
        patches = timed("Slots of all 21 rings", lambda: ring_patches(PAPER), 1, 14)
        solved["lossy"] = timed(
            "Full-wave, a frequency of 9", lambda: MODEL.solve(FULL_WAVE, SWEEP_HZ), 9, 1.3
        )
        score_memory("full-wave")
        for name, changes in (("lossless", {"loss_tangent": 0.0}), ("resonant", {"cells": "resonant"})):
            solved[name] = MODEL.respond(FULL_WAVE.changed(**changes), SWEEP_HZ, Level.NORMAL)
        for name, each in solved.items():
            xpd_db, loss = loss_db(each.raw["xpd_db"]), each.raw["loss_db"]
            print(f"{name}: XPD {xpd_db.round(1)}, mean {xpd_db.mean():.1f}; loss {loss.round(2)}")
        for design in (PAPER, FULL_WAVE):
            for loss_tangent in (0.029, 0.04, 0.05):
                raw = MODEL.respond(
                    design.changed(loss_tangent=loss_tangent), SWEEP_HZ[4:5], Level.NORMAL
                ).raw
                figures = ", ".join(f"{key} {raw[key][0]:.2f}" for key in raw if "xpd" not in key)
                print(f"12 GHz, {design.method}, loss tangent {loss_tangent}: {figures}")
        if HORNS.is_dir():
            score_curves(solved)
            score_cells(patches)
        if options.picture:
            draw(options.picture, solved, patches)
        if options.largest:
            wide, long = PAPER.changed(aperture_radius_mm=749.0), FULL_WAVE.changed(aperture_radius_mm=145.0)
            timed(
                "Adiabatic, 60 wavelengths across",
                lambda: MODEL.solve(wide, np.linspace(11e9, 12e9, 9)),
                9,
                0.2,
            )
            began = time.process_time()
            MODEL.solve(long, SWEEP_HZ[4:5])
            print(f"Full-wave, near its limit: {time.process_time() - began:.1f} s with the meshing")
            score_memory("largest")


if __name__ == "__main__":
    main()
