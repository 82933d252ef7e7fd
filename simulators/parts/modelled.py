"""A junction or a horn that is made to a design, as the bench's ports see it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from simulators.models.cache import kept, passive, tabulated
from simulators.models.design import Dimension, PartDesign
from simulators.models.kinds import SEPTUM, model_of
from simulators.models.protocol import Level
from simulators.models.tolerance import STEP
from simulators.parts.random_values import generator
from simulators.source import Complex, Real

# A dimension's standard deviation, as a share of the guide's width: 15 µm in WR-75.
_SCATTER = 8e-4
# One part in ten has a dimension that is out by this many of those.
_FLAW = 10.0
_WALL_LOSS = 0.998


def require_fit(design: PartDesign, *, ports: int | None, band_hz: tuple[float, float]) -> None:
    """Raises ValueError unless the design suits a part alone on so many `ports`, or with None a polarizer."""
    model = model_of(design.kind)
    if ports is None and design.kind != SEPTUM:
        raise ValueError(f"A {design.noun} is measured alone, but this sequence joins polarizers.")
    count = len(model.bench_ports(design))
    if not count:
        # Nothing that the bench measures comes from the model, so its band is no limit.
        return
    if ports and not (ports <= count if design.kind == SEPTUM else ports == count):
        raise ValueError(f"This {design.noun} has {count} ports on the bench, but the sequence has {ports}.")
    (low, high), (start, stop) = model.solvable_band_hz(design), band_hz
    # A septum's response is known beyond its band as well.
    if not (start < high and stop > low if design.kind == SEPTUM else low < start and stop <= high):
        raise ValueError(
            f"This {design.noun} can be solved from {low / 1e9:.4g} to {high / 1e9:.4g} GHz, "
            f"but the sequence's band is {start / 1e9:.4g} to {stop / 1e9:.4g} GHz."
        )


def designed_part(design: PartDesign, frequency_hz: Real) -> Complex:
    """The design's own S-matrix, (N, P, P). It is NaN where the model has no answer."""
    low, high = model_of(design.kind).solvable_band_hz(design)
    s = passive(_nominal(design, frequency_hz))
    s[(frequency_hz <= low) | (frequency_hz > high)] = np.nan
    return s


def made_part(design: PartDesign, serial: str, frequency_hz: Real) -> Complex:
    """The part with this serial number, (N, P, P). None whose number starts with REF has a flaw.

    Below the model's band it reflects everything, and above it the response stays as it last was.
    """
    model, rng = model_of(design.kind), generator(design.kind, serial)
    dimensions, size_mm = model.scattered_dimensions(design), model.size_mm(design)
    errors = np.clip(rng.normal(size=len(dimensions)), -3, 3)
    if dimensions and rng.random() < 0.1 and not serial.upper().startswith("REF"):
        errors[rng.integers(len(dimensions))] = _FLAW * rng.choice([-1, 1])
    s = _nominal(design, frequency_hz)
    for dimension, error in zip(dimensions, errors, strict=True):
        slope = partial(_slope_per_mm, design, dimension)
        s = s + error * _SCATTER * size_mm * _table(design, frequency_hz, slope, dimension.name)
    s[frequency_hz <= model.solvable_band_hz(design)[0]] = -np.eye(s.shape[-1])
    return _WALL_LOSS * passive(s)


def _nominal(design: PartDesign, frequency_hz: Real) -> Complex:
    return _table(design, frequency_hz, partial(_solved, design, model_of(design.kind).table_level), "bench")


def _solved(design: PartDesign, level: Level, frequency_hz: Real) -> Complex:
    model = model_of(design.kind)
    s, ports = model.s_matrix(design, frequency_hz, level), list(model.bench_ports(design))
    return s[:, ports][:, :, ports]


def _slope_per_mm(design: PartDesign, dimension: Dimension, frequency_hz: Real) -> Complex:
    model = model_of(design.kind)
    question = ("draft", *frequency_hz.tolist())
    count = len(model.bench_ports(design))
    draft = kept(design, question, partial(_solved, design, Level.DRAFT, frequency_hz))
    draft = draft.reshape(-1, count, count)
    for step_mm in np.array([1, -1]) * STEP * model.size_mm(design):
        try:
            moved = design.moved({dimension: step_mm})
            model.check_frequencies(moved, frequency_hz)
        except ValueError:  # The design is at one of its limits on this side.
            continue
        return np.asarray((_solved(moved, Level.DRAFT, frequency_hz) - draft) / step_mm)
    return np.zeros_like(draft)


def _table(design: PartDesign, frequency_hz: Real, compute: Callable[[Real], Complex], name: str) -> Complex:
    """The table spans as much of the sweep as the model can solve."""
    model = model_of(design.kind)
    low, high = model.solvable_band_hz(design)
    # Instruments round their frequencies, which should not call for another table.
    start, stop = (float(f"{hz:.5g}") for hz in (0.999 * frequency_hz.min(), 1.001 * frequency_hz.max()))
    band_hz = (max(start, low), min(stop, high)) if start < high and stop > low else (low, high)
    shape = (model.table_points, *2 * [len(model.bench_ports(design))])
    return tabulated(design, frequency_hz, band_hz=band_hz, shape=shape, compute=compute, name=name)
