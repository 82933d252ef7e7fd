"""The yardstick: the published method as a lab would script it. python benchmarks/spline.py FOLDER"""

import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline


def spline_ar_db(angles_deg: list[float], matrices: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The worse and the better AR as Fonseca and Angevain find them, by a cubic through the samples."""
    co, cross = (np.array([np.abs(s[:, 0, port]) ** 2 for s in matrices]) for port in (2, 3))
    factor = co / (co + cross)
    spline = CubicSpline([*angles_deg, 360], np.vstack([factor, factor[:1]]), bc_type="periodic")
    curve = spline(np.arange(0, 360, 0.5))
    most, least = np.minimum(curve.max(axis=0), 1), curve.min(axis=0)
    product = (np.sqrt(most) - np.sqrt(least)) / (np.sqrt(most) + np.sqrt(least))
    total = np.sqrt((1 + product) ** 2 / most - (1 - product) ** 2)
    gap = np.sqrt(np.maximum(total**2 / 4 - product, 0))
    worse, better = (20 * np.log10((1 + x) / (1 - x)) for x in (total / 2 + gap, total / 2 - gap))
    return worse, better


if __name__ == "__main__":
    import skrf

    paths = sorted(Path(sys.argv[1]).glob("*.s4p"))
    curves = spline_ar_db([float(path.stem) for path in paths], [skrf.Network(str(path)).s for path in paths])
    print(*(curve.max() for curve in curves))
