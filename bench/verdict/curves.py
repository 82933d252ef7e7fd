"""The maths of each quantity in sequences/quantities.py: a curve with its 95 % interval. Shapes are (N,)."""

from collections.abc import Callable

import numpy as np

from bench.analysis.decibels import decibels, xpd_db
from bench.analysis.measurement import Complex, Real
from bench.analysis.results import PortResult
from bench.verdict.limits import Bounded

# Keeps the VSWR of a total reflection finite, so that it fails its limit and is not taken as unknown.
_MAX_REFLECTION = 0.9999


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


def vswr(return_loss_db: Real, u95: Real) -> Bounded:
    """VSWR = (1 + |Γ|)/(1 − |Γ|). It rises with |Γ|, so its interval is that of |Γ| ± U95, converted."""

    def ratio(reflection: Real) -> Real:
        reflection = np.clip(reflection, 0, _MAX_REFLECTION)
        return (1 + reflection) / (1 - reflection)

    reflection = 10 ** (-return_loss_db / 20)
    return Bounded(ratio(reflection), low=ratio(reflection - u95), high=ratio(reflection + u95))


def active_reflection(s: Complex, u95: Real, excitation: Complex) -> list[Bounded]:
    """Γk = Σj Skj·aj / ak for each port k, from S and its U95 (N, P, P) and the incident waves a (P,)."""
    amplitude = np.abs(s @ excitation / excitation)
    spread = np.sqrt(u95**2 @ np.abs(excitation) ** 2) / np.abs(excitation)
    return [level(amplitude[:, port], spread[:, port]) for port in range(len(excitation))]


def _if_known(curve: Callable[[Real, Real], Bounded], value: Real | None, u95: Real | None) -> Bounded | None:
    return None if value is None or u95 is None else curve(value, u95)


#: The quantities that belong to one port of a part.
PORT_CURVES: dict[str, Callable[[PortResult], Bounded | None]] = {
    "axial_ratio": lambda port: _if_known(symmetric, port.ar_db, port.u95_db),
    "xpd": lambda port: (ar := _if_known(symmetric, port.ar_db, port.u95_db)) and xpd(ar),
    "return_loss": lambda port: _if_known(loss, port.return_loss_db, port.reflection_u95),
    "vswr": lambda port: _if_known(vswr, port.return_loss_db, port.reflection_u95),
    "isolation": lambda port: _if_known(loss, port.isolation_db, port.reflection_u95),
    "insertion_loss": lambda port: _if_known(symmetric, port.insertion_loss_db, port.insertion_loss_u95_db),
}


def _active_reflections(s: Complex, u95: Real, waves: Complex, source: int) -> dict[tuple[int, ...], Bounded]:
    return {(source,): active_reflection(s, u95, waves)[source]}


def _isolations(s: Complex, u95: Real, _waves: Complex, source: int) -> dict[tuple[int, ...], Bounded]:
    return {
        (source, receiver): loss(-decibels(np.abs(s[:, receiver, source])), u95[:, receiver, source])
        for receiver in range(s.shape[1])
        if receiver != source
    }


#: The quantities of a part alone that take its whole S-matrix. From S, its U95, the incident waves and one
#: port, each gives curves by the ports that they run between. Ports count from 0.
MATRIX_CURVES: dict[str, Callable[[Complex, Real, Complex, int], dict[tuple[int, ...], Bounded]]] = {
    "active_reflection": _active_reflections,
    "isolation": _isolations,
}
