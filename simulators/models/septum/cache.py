"""A design's response at any frequencies, from tables that are solved once and kept on disk.

A table spans one band between two cut-offs. At each, S has a square-root branch point; against the angle θ of
f² = low² + (high² − low²)·sin²θ it is smooth, so the tables are even in θ and interpolate well.
"""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from simulators.models.septum.axis import Real
from simulators.models.septum.design import LIGHT_MM_PER_S, Design
from simulators.models.septum.solver import Level, respond, solvable_band_hz
from simulators.models.septum.waves import Complex

# Raise this whenever a solver's answers change.
_VERSION = 3
_RESPONSE_POINTS = 384
_PHASE_POINTS = 96
_SQUEEZE = 0.004


def mode_response(design: Design, frequency_hz: Real) -> tuple[Complex, Complex]:
    """The even and odd halves, each (N, 2, 2): index 0 is the rectangular side, index 1 the common port.

    Below cut-off they reflect nearly everything. Above the single-mode band they lose what the higher modes
    carry off, and past the solver's reach they keep their last value.
    """
    frequency_hz = np.asarray(frequency_hz, dtype=float)
    (cutoff, top), limit = design.single_mode_band_hz, solvable_band_hz(design)[1]

    def halves(at_hz: Real) -> Complex:
        response = respond(design, at_hz, Level.NORMAL if at_hz[0] < top else Level.COARSE)
        return np.stack([response.even, response.odd], axis=1)

    s = np.empty((len(frequency_hz), 2, 2, 2), dtype=complex)
    lossless, above, below = (
        (frequency_hz > cutoff) & (frequency_hz <= top),
        frequency_hz > top,
        frequency_hz <= cutoff,
    )
    for inside, band, least in ((lossless, (cutoff, top), 1), (above, (top, limit), 0)):
        if inside.any():
            table = _table(design, band, (_RESPONSE_POINTS, 2, 2, 2), halves)
            # Across a resonance sharper than the table, interpolation alone would lose or gain power.
            left, gains, right = np.linalg.svd(_interpolated(table, band, frequency_hz[inside]))
            s[inside] = (left * np.clip(gains, least, 1)[..., None, :]) @ right
    decay = 2 * np.pi / LIGHT_MM_PER_S * np.sqrt(cutoff**2 - frequency_hz[below, None, None] ** 2)
    leak = 0.1 * np.exp(-decay * design.blade_length_mm)
    s[below, 0] = -np.sqrt(1 - leak**2) * np.eye(2) + 1j * leak * (1 - np.eye(2))
    s[below, 1] = s[below, 0] * np.outer([1, 1j], [1, 1j])
    return s[:, 0], s[:, 1]


def out_of_square_phase(design: Design, frequency_hz: Real) -> Real:
    """Degrees of differential phase for each micrometre of the guide's width less its height, (N,).

    Width and height take half of the error each, over the blade's length. Towards the ends of the single-mode
    band, and outside it, the value stays as it last was.
    """
    a, b = design.a_mm, design.height_mm

    def slope(at_hz: Real) -> Complex:
        ends = []
        for change_mm in (-_SQUEEZE * b, _SQUEEZE * b):
            try:
                ends.append((2e3 * change_mm, design.in_guide(a + change_mm, b - change_mm)))
            except ValueError:  # The design is at one of its limits on this side.
                ends.append((0.0, design))
        span_um = ends[1][0] - ends[0][0] or np.inf
        before, after = (respond(each, at_hz, Level.DRAFT).phase_deg for _, each in ends)
        return np.asarray(((after - before + 180) % 360 - 180) / span_um, dtype=complex)

    cutoff, top = design.single_mode_band_hz
    band = (1.02 * cutoff, 0.99 * top)
    table = _table(design, band, (_PHASE_POINTS,), slope)
    return _interpolated(table, band, np.asarray(frequency_hz, dtype=float)).real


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


def _table(
    design: Design, band: tuple[float, float], shape: tuple[int, ...], compute: Callable[[Real], Complex]
) -> Complex:
    key = hashlib.sha256(repr((_VERSION, design.model_dump(), band, shape)).encode()).hexdigest()[:32]
    if key not in _remembered:
        home = os.environ.get("FEEDBENCH_HOME")
        folder = Path(home) / "cache" if home else platformdirs.user_cache_path("feedbench", appauthor=False)
        path = folder / "septum" / f"{key}.bin"
        if (table := _read(path)) is None:
            low, high = band
            angle = (np.arange(shape[0]) + 0.5) / shape[0] * np.pi / 2
            table = compute(np.sqrt(low**2 + (high**2 - low**2) * np.sin(angle) ** 2))
            _write(path, table)
        _remembered[key] = table.reshape(shape)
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
