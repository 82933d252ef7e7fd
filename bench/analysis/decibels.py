"""Amplitudes and axial ratios as levels in dB."""

import numpy as np

from bench.analysis.measurement import Real

# Keeps an exact zero finite in dB.
_FLOOR = 1e-15


def decibels(amplitude: Real) -> Real:
    return 20 * np.log10(np.maximum(amplitude, _FLOOR))


def xpd_db(ar_db: Real) -> Real:
    """XPD = (AR + 1)/(AR − 1), with both as amplitude ratios."""
    return -decibels(np.tanh(ar_db * np.log(10) / 40))
