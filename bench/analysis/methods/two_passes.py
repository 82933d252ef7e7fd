"""What a 2-port analyser leaves open: the coupling between each part's two ports, and the way of turning."""

from dataclasses import replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Real
from bench.analysis.methods.harmonics import S11, S31, S33, S44, Turns, fit
from bench.analysis.results import PortResult
from bench.analysis.uncertainty import Variances

#: A thin septum couples about as much as it reflects. A thick one may couple this much, a typical
#: isolation of 28 dB, even where it reflects nothing.
_TYPICAL_COUPLING = 10 ** (-28 / 10)


def coupling_is_unknown(turns: Turns) -> bool:
    return bool(np.isnan(turns.sweeps[0][:, -1, -2]).all())


def unseen_echo_variances(turns: Turns, terms: Variances) -> tuple[Real, Real]:
    """What reflections do to x1 and to x4, each (N,), where neither S21 nor S43 was measured.

    The far part's coupling sends a wave towards port 2, and what comes back from there passes for the near
    part's cross-polar wave. So does what the near part's own coupling sends to the load. The far part and the
    load on port 3 do the same to x4. The echoes are measured, as the parts of S44 and S11 that turn.
    """
    harmonics = fit(turns)
    p, q = power(harmonics.p), power(harmonics.q)
    near, far = (np.maximum(own, _TYPICAL_COUPLING) for own in (q[S11], (q[S33] + p[S44]) / 2))
    passed = p[S31].clip(max=1)
    return (q[S44] * far + terms.load * near) / passed, (p[S11] * near + terms.load * far) / passed


def turned_either_way(ports: dict[int, PortResult]) -> dict[int, PortResult]:
    """With a U95 that holds even if each of the two curves is the other part's."""
    near, far = ports[1], ports[4]
    assert near.ar_db is not None and far.ar_db is not None
    assert near.u95_db is not None and far.u95_db is not None
    u95_db = np.maximum(near.u95_db, far.u95_db) + np.abs(near.ar_db - far.ar_db)
    return {number: replace(port, u95_db=u95_db) for number, port in ports.items()}
