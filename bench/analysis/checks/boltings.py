"""Whether anything was touched between two sweeps."""

import numpy as np

from bench.analysis.measurement import Budget, Complex

# Noise alone gives 1.4. A new bolting of the very same part already gives many times more.
_TIMES_THE_NOISE = 3.0


def untouched(before: Complex, after: Complex, budget: Budget) -> bool:
    """True if the reflections, in sweeps of shape (N, P, P), differ by no more than trace noise.

    They are the terms that tell parts apart best, and that drift least while nothing moves.
    """
    if before.shape != after.shape:
        return False
    change = np.abs(np.diagonal(after - before, axis1=1, axis2=2))
    # The noise is what the change does from one frequency to the next, but never more than the budget's.
    roughness = np.median(np.abs(np.diff(np.diagonal(after - before, axis1=1, axis2=2), axis=0)))
    noise = min(10 ** (budget.trace_noise_db / 20), roughness / 1.5)
    return bool(np.median(change, axis=0).max() <= _TIMES_THE_NOISE * noise)
