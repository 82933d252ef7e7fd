"""Ports 1 and 4 from the wave that port 1 sends, which is all there is with port 2 terminated."""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Real
from bench.analysis.methods.harmonics import S31, S41, Turns, double_angle_design, fit
from bench.analysis.methods.joint import share_of_coupling
from bench.analysis.methods.subsets import hidden_ar_db
from bench.analysis.methods.two_passes import coupling_is_unknown, unseen_echo_variances
from bench.analysis.results import PortResult
from bench.analysis.uncertainty import Variances, axial_ratio_db, axial_ratio_u95_db


def echo_variances(turns: Turns, terms: Variances) -> tuple[Real, Real]:
    """What reflections do to x1 and to x4, each (N,), in a method that reads S31 and S41 alone.

    An echo between the parts adds one part's reflection times the other's coupling to x. One from port 2
    or 3 adds that port's match times the pair's coupling.
    """
    if coupling_is_unknown(turns):
        return unseen_echo_variances(turns, terms)
    steady = np.linalg.pinv(double_angle_design(turns.angles_rad))[0]

    def unturned(row: int, column: int) -> Real:
        return power(steady @ np.array([s[:, row, column] for s in turns.sweeps]))

    near, far, coupling = unturned(0, 0), (unturned(-2, -2) + unturned(-1, -1)) / 2, unturned(-1, -2)
    # Only the far side's coupling is seen here, so more is allowed for than with four ports.
    share, open_variance = share_of_coupling(near, far, coupling, usual=0.75)
    port_2 = terms.load if turns.ports == 3 else terms.port_match
    passed = np.mean([power(s[:, -2, 0]) for s in turns.sweeps], axis=0).clip(max=1)
    of_near = near * ((1 - share) ** 2 * coupling + open_variance) + port_2 * coupling
    of_far = far * (share**2 * coupling + open_variance) + terms.port_match * coupling
    return of_near / passed, of_far / passed


def three_ports(turns: Turns, terms: Variances) -> dict[int, PortResult]:
    """S41's harmonic that turns with S31 is the far part's cross-polar wave; the other is the near part's."""
    harmonics = fit(turns)
    through = harmonics.p[S31]
    cross_polar = harmonics.q[S41] / through, harmonics.p[S41] / through
    both_x = power(cross_polar[0]) + power(cross_polar[1])
    expected = terms.noise / 2 / power(through) + terms.joint_cross_polar + both_x * terms.far_cable
    scatter = harmonics.scatter[S41] / power(through)
    random = harmonics.gain * np.maximum(expected, scatter)
    hidden_db = dict(zip((1, 4), hidden_ar_db(turns, scatter, expected), strict=True))

    ports = {}
    for port, ratio, echoes in zip((1, 4), cross_polar, echo_variances(turns, terms), strict=True):
        x = np.abs(ratio)
        ports[port] = PortResult(
            ar_db=axial_ratio_db(x),
            u95_db=axial_ratio_u95_db(x, random + echoes + terms.tracking * x**2),
            cross_polar=ratio,
            hidden_ar_db=hidden_db[port],
        )
    return ports
