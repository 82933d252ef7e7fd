"""The junction solver against its reference curves, and its speed, memory and convergence.

python -m benchmarks.junction [curves] [speed] [designs]

Times are processor time. For `speed` the solver runs in this process, so that they can be read.
"""

import argparse
import resource
import sys
import time
from collections.abc import Iterator

import numpy as np

from simulators.models.goals import widest_band_hz
from simulators.models.junction import elements, layout, mesh
from simulators.models.junction.design import HZ_MM_PER_RADIAN
from simulators.models.junction.model import MODEL
from simulators.models.kinds import built_in_names, load_design
from simulators.models.protocol import Level
from tests.simulators.models.junction import references

Row = tuple[str, bool]

PAPERS = ("h-bend", "h-tee", "turnstile", "e-bend", "e-tee")
POINTS = 150


def curves() -> Iterator[Row]:
    """Band edges are compared at 20 dB, or at 15 dB for the E-plane designs, which hardly reach 20."""
    if not references.names():
        yield f"There are no reference curves in {references.FOLDER}", False
    for name in references.names():
        design, frequency_hz, expected = references.read(name)
        raw = MODEL.respond_for_goals(design, frequency_hz, Level.NORMAL).raw
        found = np.abs([raw["return_loss_db"], raw["insertion_loss_db"]]).T
        errors, limit = np.abs(found - expected).max(axis=0), references.tolerance(name)
        level = 10 ** (-(15 if name.startswith("e") else 20) / 20)
        ours, theirs = (widest_band_hz(frequency_hz, each.T[:1] / level) for each in (found, expected))
        edge = np.abs(np.divide(ours, theirs) - 1).max() if ours and theirs else 0 if ours == theirs else 1
        yield (
            f"{name:24} |S11| {errors[0]:.4f}, |S21| {errors[1]:.4f} (limit {limit}); "
            f"worst {-20 * np.log10(found[:, 0].max()):.1f} dB; "
            f"band {np.round(np.divide(ours or 0, 1e9), 2)} GHz, within {edge:.2%}",
            errors.max() <= limit and edge <= 0.01,
        )


def speed() -> Iterator[Row]:
    """The whole S-matrix at R = b/5. Direct solutions share its mesh, and the band's two ends are timed."""
    for name in PAPERS:
        design = load_design(name)
        design = design.changed(corner_radius_mm=design.b_mm / 5)
        wavenumber = np.linspace(*MODEL.usual_band_hz(design), POINTS) * design.a_mm / HZ_MM_PER_RADIAN
        classes, began = layout.symmetry_classes(design), time.process_time()
        problem = elements.FieldProblem(design, mesh.mesh_for(design, Level.NORMAL), Level.NORMAL)
        prepared = time.process_time() - began
        swept = sum(problem.expansion(each).scattering(wavenumber) for each in classes)
        sweep_s = time.process_time() - began
        direct = sum(problem.direct(each, wavenumber[[0, -1]]) for each in classes)
        point_s = (time.process_time() - began - sweep_s) / 2
        gain, difference = (prepared + POINTS * point_s) / sweep_s, np.abs(direct - swept[[0, -1]]).max()
        yield (
            f"{name:10} {problem.unknowns} unknowns; {sweep_s:.1f} s, {sweep_s / POINTS:.3f} s a point; "
            f"direct {point_s:.2f} s a point, {gain:.0f} times slower and within {difference:.0e}",
            gain >= 15 and sweep_s / POINTS <= 0.1 and difference <= 1e-3,
        )
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    yield f"Peak memory {peak_gb:.2f} GB", peak_gb < 2


def designs() -> Iterator[Row]:
    """Each re-design, beside the paper's design with the same corners."""
    for name in sorted(set(built_in_names("junction")) - set(PAPERS)):
        design = load_design(name)
        printed = load_design(design.kind).changed(corner_radius_mm=design.corner_radius_mm)
        frequency_hz = np.linspace(*{22.86: (8.2e9, 12.4e9), 19.05: (10e9, 15e9)}[design.a_mm], POINTS)
        reflections = [
            MODEL.respond_for_goals(each, frequency_hz, level).raw["return_loss_db"]
            for each, level in ((design, Level.NORMAL), (design, Level.FINE), (printed, Level.NORMAL))
        ]
        normal, fine, before = -20 * np.log10(np.abs(reflections).max(axis=1))
        yield (
            f"{name:16} {normal:.1f} dB, and {fine:.1f} dB on the fine mesh, where S11 moves by "
            f"{np.abs(reflections[1] - reflections[0]).max():.4f}; as printed {before:.1f} dB",
            fine > before,
        )


def main() -> int:
    parts = {part.__name__: part for part in (curves, speed, designs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    missed = 0
    for name in chosen:
        for line, met in parts[name]():
            print(f"{'ok  ' if met else 'MISS'} {line}", flush=True)
            missed += not met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
