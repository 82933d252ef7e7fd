"""Random numbers that follow from names, the same in every process."""

import hashlib

import numpy as np


def generator(*names: object) -> np.random.Generator:
    digest = hashlib.sha256("\x1f".join(map(str, names)).encode("utf-8", "replace")).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))


def amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))


def scattered(rng: np.random.Generator, level_db: float) -> complex:
    """A circular normal number whose RMS magnitude is `level_db`."""
    return complex(*rng.normal(size=2) * amplitude(level_db) / np.sqrt(2))


def phased(rng: np.random.Generator, level_db: float) -> complex:
    """A number of magnitude `level_db` and any phase."""
    return complex(amplitude(level_db) * np.exp(2j * np.pi * rng.random()))
