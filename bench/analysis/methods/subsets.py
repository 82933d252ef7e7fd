"""How much worse a part may be than its fit says, where the sweeps are not those of one pair.

U95 takes a misfit for random, and so averages it away. A mix of two parts, or a term that changes its sign,
is not random, and with few angles the fit takes most of it in. Any two sweeps give both parts exactly,
though, and one sweep gives one part if the rest give the other. So some such subset shows the worse part.
"""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.harmonics import S31, S41, Turns, terms_of
from bench.analysis.uncertainty import axial_ratio_db

#: The far part's cross-polar terms, each with its through term and the sense in which both turn.
FAR_TERMS = {4: ((11, 10, 1), (14, 15, -1)), 3: ((S41, S31, 1),)}
#: A misfit of so many times the budget's variance is not put down to chance.
_BEYOND_THE_BUDGET = 9.0
#: Flanges that repeat far worse than the budget says still move the AR by less than this.
LEAST_STEP_DB = 0.03
#: Two angles that are under 30° apart, modulo 180°, tell the two parts apart too poorly.
_LEAST_SINE = 0.49
#: A change comes at some moment, so a sweep need only be paired with the next few.
_PARTNERS = 3
#: A sweep that the others leave less of than this is not checked by them.
_LEAST_LEFT_OVER = 0.1


def hidden_ar_db(turns: Turns, scatter: Real, expected: Real) -> tuple[Real, Real]:
    """What the worst subset adds to the AR of the near part and of the far one, each (N,).

    It is zero where the variance of the cross-polar wave about its fit, `scatter`, is near the `expected`.
    """
    hidden_db = np.zeros((2, len(scatter)))
    if (misfits := scatter > _BEYOND_THE_BUDGET * expected).any():
        values = terms_of(turns)[..., misfits]
        each_term = [
            _added_db(values[cross] / np.abs(values[through]).mean(axis=0), turns.rotor**sense)
            for cross, through, sense in FAR_TERMS[turns.ports]
        ]
        hidden_db[:, misfits] = np.max(each_term, axis=0)
    hidden_db[hidden_db < LEAST_STEP_DB] = 0
    return hidden_db[0], hidden_db[1]


def _added_db(wave: Complex, z: Complex) -> Real:
    """From a wave near/z + far·z, (A, n), to (2, n)."""
    design = np.stack([z.conj(), z], axis=1)
    solver = np.linalg.pinv(design)
    fitted = solver @ wave
    worst, left_over = power(fitted), 1 - (design @ solver).diagonal().real
    for k in range(len(z)):
        if left_over[k] > _LEAST_LEFT_OVER:
            # How far this sweep lies from the fit of the others, all put down to one part or the other.
            off = (wave[k] - design[k] @ fitted) / left_over[k]
            worst = np.maximum(worst, power(fitted + (design[k].conj() - solver[:, k])[:, None] * off))
        apart = np.flatnonzero(np.abs((z[k] * z.conj()).imag) > _LEAST_SINE)
        for other in apart[apart > k][:_PARTNERS]:
            worst = np.maximum(worst, power(np.linalg.inv(design[[k, other]]) @ wave[[k, other]]))
    return axial_ratio_db(np.sqrt(worst)) - axial_ratio_db(np.abs(fitted))
