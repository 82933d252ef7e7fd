"""Tables of a design's response, which are solved once and kept on disk.

At a cut-off, S has a square-root branch point. Against the angle θ of f² = low² + (high² − low²)·sin²θ it is
smooth even if the band ends at cut-offs, so the tables are even in θ and interpolate well.
"""

import contextlib
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from simulators.models.design import PartDesign
from simulators.models.kinds import model_of
from simulators.source import Complex, Real

_log = logging.getLogger(__name__)


def tabulated(
    design: PartDesign,
    frequency_hz: Real,
    *,
    band_hz: tuple[float, float],
    shape: tuple[int, ...],
    compute: Callable[[Real], Complex],
    name: str = "",
) -> Complex:
    """What `compute` gives, interpolated from a table of this `shape`, whose rows span the band.

    Outside the band the value stays as it last was. `name` tells apart a design's tables of one shape.
    """
    low, high = band_hz
    angle = (np.arange(shape[0]) + 0.5) / shape[0] * np.pi / 2
    rows_hz = np.sqrt(low**2 + (high**2 - low**2) * np.sin(angle) ** 2)
    table = kept(design, (band_hz, shape, *filter(None, [name])), lambda: compute(rows_hz))
    return _interpolated(table.reshape(shape), band_hz, frequency_hz)


def passive(s: Complex, least_gain: float = 0.0) -> Complex:
    """Across a resonance sharper than a table, interpolation alone would lose or gain power."""
    left, gains, right = np.linalg.svd(s)
    return np.asarray((left * np.clip(gains, least_gain, 1)[..., None, :]) @ right)


def _interpolated(table: Complex, band: tuple[float, float], frequency_hz: Real) -> Complex:
    """The cubic through the four nearest rows."""
    low, high = band
    angle = np.arcsin(
        np.sqrt((np.clip(frequency_hz, low, high) ** 2 - low**2) / (high**2 - low**2)).clip(0, 1)
    )
    position = angle / (np.pi / 2) * len(table) - 0.5
    first = np.clip(np.floor(position).astype(int) - 1, 0, len(table) - 4)
    weights = np.vander(position - first, 4) @ np.linalg.inv(np.vander(np.arange(4.0)))
    return np.asarray(np.einsum("nk,nk...->n...", weights, table[first[:, None] + np.arange(4)]))


_remembered: dict[str, Complex] = {}


def kept(design: PartDesign, question: tuple[object, ...], compute: Callable[[], Complex]) -> Complex:
    """What `compute` gives for this design and question, flattened. It is computed only once."""
    described = repr((model_of(design.kind).version, design.model_dump(), *question))
    key = hashlib.sha256(described.encode()).hexdigest()[:32]
    if key not in _remembered:
        home = os.environ.get("FEEDBENCH_HOME")
        folder = Path(home) / "cache" if home else platformdirs.user_cache_path("feedbench", appauthor=False)
        path = folder / design.kind / f"{key}.bin"
        if (table := _read(path)) is None:
            _log.info("Solving the %s, which is not yet in %s", design.noun, folder)
            table = compute().ravel()
            _write(path, table)
        _remembered[key] = table
    return _remembered[key]


def _checksum(path: Path, data: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + data).digest()


def _read(path: Path) -> Complex | None:
    """A file is its checksum, then little-endian complex128."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return np.frombuffer(stored[32:], dtype="<c16") if stored[:32] == _checksum(path, stored[32:]) else None


def _write(path: Path, table: Complex) -> None:
    data = table.astype("<c16").tobytes()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            draft.write_bytes(_checksum(path, data) + data)
            draft.replace(path)
