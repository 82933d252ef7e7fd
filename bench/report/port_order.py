"""Whether a part that departs from its design matches it with its ports in another order."""

from itertools import permutations

import numpy as np

from bench.analysis.measurement import Complex, Real

# In linear |S|: the model's error, the walls' loss and the usual scatter of made parts, together.
_ALLOWED = 0.03
# The other order must be so many times nearer than the one measured, or a slight fault would pass for it.
_NEARER = 2


def crossed_cables(measured: Complex, u95: Real, designed: Complex, vna_ports: tuple[int, ...]) -> str | None:
    """A sentence that names the ports. The arrays are (N, P, P), and only magnitudes are compared."""
    allowed = np.hypot(np.nan_to_num(u95), _ALLOWED)

    def misfit(order: tuple[int, ...]) -> float:
        shares = (np.abs(measured) - np.abs(designed[:, order][:, :, order])) / allowed
        return float(np.sqrt(np.mean(shares**2, axis=0)).max())

    def moved(order: tuple[int, ...]) -> list[int]:
        return [port for port, place in enumerate(order) if port != place]

    # A symmetric part matches in several orders, of which the simplest is the likeliest.
    own, *others = sorted(permutations(range(measured.shape[1])), key=lambda order: len(moved(order)))
    if (as_connected := misfit(own)) <= 1:
        return None
    order = next((each for each in others if misfit(each) <= min(1, as_connected / _NEARER)), None)
    if order is None:
        return None
    *first, last = sorted(vna_ports[port] for port in moved(order))
    how = "exchanged" if len(first) == 1 else "in another order"
    return (
        f"This part matches its design with ports {', '.join(map(str, first))} and {last} {how}. "
        "Check the cables, and measure again."
    )
