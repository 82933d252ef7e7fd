"""The quantities that limits apply to, each as a curve in dB with its 95 % interval. Shapes are (N,)."""

import numpy as np

from bench.analysis.decibels import decibels, xpd_db
from bench.analysis.measurement import Complex, Real
from bench.verdict.limits import Bounded


def symmetric(value_db: Real, u95_db: Real) -> Bounded:
    return Bounded(value_db, value_db - u95_db, value_db + u95_db)


def xpd(ar: Bounded) -> Bounded:
    return Bounded(xpd_db(ar.value), xpd_db(ar.high), xpd_db(ar.low))


def level(amplitude: Real, u95: Real) -> Bounded:
    """An amplitude's level. Its uncertainty is linear, and so lopsided in dB."""
    return Bounded(decibels(amplitude), decibels(amplitude - u95), decibels(amplitude + u95))


def loss(loss_db: Real, u95: Real) -> Bounded:
    """A return loss or an isolation, in positive dB, whose uncertainty is a linear amplitude."""
    gain = level(10 ** (-loss_db / 20), u95)
    return Bounded(loss_db, -gain.high, -gain.low)


def active_reflection(s: Complex, u95: Real, excitation: Complex) -> list[Bounded]:
    """Γk = Σj Skj·aj / ak for each port k, from S and its U95 (N, P, P) and the incident waves a (P,)."""
    amplitude = np.abs(s @ excitation / excitation)
    spread = np.sqrt(u95**2 @ np.abs(excitation) ** 2) / np.abs(excitation)
    return [level(amplitude[:, port], spread[:, port]) for port in range(len(excitation))]
