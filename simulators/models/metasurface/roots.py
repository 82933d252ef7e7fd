"""Following a root as its equation changes, without a jump to another."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simulators.source import Complex, Real

Residual = Callable[[Complex, Real], Complex]

# Shares of the scale: the farthest a root may move in a step, the step of the differences, and the tolerance.
_MOVE = 0.4
_NUDGE = 1e-7
_TOLERANCE = 1e-6
# Newton's second correction is about the first one's square over the distance to the next root.
_CONTRACTION = 0.1
_LEAST_STEP = 1e-4


def follow(
    residual: Residual, start: Complex, *, scale: float, steps: int, least: float = -np.inf
) -> tuple[Complex, Real]:
    """Each root of `residual(root, t)`, from `start` at t = 0 towards 1, and the t that it reached.

    A root stops short where it is lost, or its real part would fall to `least`. Roots lie several times
    `scale` apart, as a rule, and take at least so many `steps`.
    """
    root, slope = start.astype(complex), np.zeros(start.shape, dtype=complex)
    reached, step = np.zeros(start.shape), np.full(start.shape, 1 / steps)
    while (going := (reached < 1) & (step > _LEAST_STEP)).any():
        t = np.where(going, np.minimum(reached + step, 1), reached)
        with np.errstate(all="ignore"):
            found, settled = _newton(residual, root + slope * (t - reached), t, scale)
            good = going & settled & (np.abs(found - root) < _MOVE * scale) & (found.real > least)
            slope = np.where(good, (found - root) / (t - reached), slope)
        root, reached = np.where(good, found, root), np.where(good, t, reached)
        step = np.where(good, np.minimum(1.3 * step, 1 / steps), step / 2)
    return root, reached


def _newton(residual: Residual, root: Complex, t: Real, scale: float) -> tuple[Complex, NDArray[np.bool_]]:
    """In two real unknowns, since the slab sees only the real part of the radial wavenumber."""
    nudges = (_NUDGE * scale * np.array([0, 1, 1j])).reshape(3, *[1] * root.ndim)
    allowed, steady = np.full(root.shape, _MOVE * scale), np.ones(root.shape, dtype=bool)
    for _ in range(5):
        value, along, across = residual(root + nudges, t)
        along, across = along - value, across - value
        change = ((value.conj() * across).imag + 1j * (along.conj() * value).imag) / (
            along.conj() * across
        ).imag
        root, size = root - _NUDGE * scale * change, _NUDGE * scale * np.abs(change)
        small = size < _TOLERANCE * scale
        steady, allowed = steady & (small | (size < allowed)), _CONTRACTION * size
        if (small | ~steady).all():
            break
    return root, small & steady
