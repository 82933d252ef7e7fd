"""Known S-parameters, and Touchstone text made from them without the product's writer."""

import io
from pathlib import Path

import numpy as np
import pytest
import skrf

SHARED = Path(__file__).resolve().parents[4] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the sample files are not beside the checkout")

GRID_HZ = np.array([3.6e9, 3.7e9, 4.1e9])


def matrices(ports=4, points=3, seed=0):
    rng = np.random.default_rng(seed)
    return (0.2 * rng.uniform(-1, 1, (points, ports, ports, 2))).round(6) @ np.array([1, 1j])


def data_lines(s, frequencies=GRID_HZ, pair=lambda z: f"{z.real:.6f} {z.imag:.6f}"):
    lines = []
    for frequency, matrix in zip(frequencies, s, strict=True):
        rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
        lines += [
            f"{'' if i else f'{frequency:.12g}'} {' '.join(map(pair, row))}" for i, row in enumerate(rows)
        ]
    return "\n".join(lines) + "\n"


def text(s, frequencies=GRID_HZ, head="! sample\n# Hz S RI R 50\n"):
    return head + data_lines(s, frequencies)


def by_scikit_rf(content, name):
    file = io.StringIO(content, newline=None)
    file.name = name
    return skrf.Network(file)
