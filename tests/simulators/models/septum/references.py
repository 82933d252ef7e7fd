"""The curves of an independent mode-matching model, which are kept beside the repository."""

from pathlib import Path

import numpy as np

from simulators.models.septum import load_design
from simulators.models.septum.solver import respond

FOLDER = Path(__file__).resolve().parents[5] / "shared" / "septum"
AR_TOLERANCE_DB, AMPLITUDE_TOLERANCE = 0.06, 0.01


def names():
    return sorted(path.stem for path in FOLDER.glob("*.csv"))


def largest_errors(name):
    """In dB of axial ratio, and in linear reflection or leakage, where the blade works as a polarizer."""
    table = np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1)
    table = table[table[:, 1] < 0.6]
    response = respond(load_design(name), table[:, 0])
    amplitudes = np.abs(response.s[:, :2, 0]) - 10 ** (-table[:, 2:] / 20)
    return np.abs(response.ar_db - table[:, 1]).max(), np.abs(amplitudes).max()
