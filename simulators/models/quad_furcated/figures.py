"""From the horn's waves to its efficiency, gain, mode content and patterns. Efficiency includes mismatch."""

import numpy as np

from simulators.models.protocol import loss_db
from simulators.models.quad_furcated.aperture import far_field, mean_field
from simulators.models.quad_furcated.solver import HornAtFrequency, HornWaves
from simulators.source import Real

#: The m of the TE_m0 modes that the paper's design works with.
FEED_ORDERS = (1, 2, 3)
APERTURE_ORDERS = (1, 3, 5, 7)


def goal_figures(radiating: HornWaves) -> dict[str, complex]:
    return {
        "aperture_efficiency": abs(mean_field(radiating.modes) @ radiating.voltages[:, 0]) ** 2,
        "return_loss_db": radiating.reflection[0, 0],
    }


def every_figure(horn: HornAtFrequency, radiating: HornWaves) -> dict[str, complex]:
    """`radiating` is the horn in its flange, driven in phase. Modes are those at a matched end."""
    goals, matched, feed = goal_figures(radiating), horn.whole(flange=False), horn.feed_alone()
    # Half of E_y − η·H_x is the wave that travels forward in open space.
    forward = matched.voltages[:, 0] * (1 + matched.admittances) / 2
    return {
        **goals,
        "matched_efficiency": abs(mean_field(matched.modes) @ forward) ** 2,
        "gain_dbi": -loss_db(np.sqrt(goals["aperture_efficiency"] / np.pi) * horn.size).item(),
        "active_reflection": radiating.reflection[0, 0],
        "cross_polar_db": _cross_polar_db(radiating, horn.size),
        "matched_reflection": matched.reflection[0, 0],
        "feed_reflection": feed.reflection[0, 0],
        **_mode_content("aperture", matched, APERTURE_ORDERS),
        **_mode_content("feed", feed, FEED_ORDERS),
    }


def _mode_content(place: str, waves: HornWaves, orders: tuple[int, ...]) -> dict[str, float]:
    wanted, sizes = [waves.modes.te(m, 0) for m in orders], np.abs(waves.amplitudes)
    phases = np.angle(waves.voltages[wanted, 0] * waves.voltages[wanted[0], 0].conj(), deg=True)
    return {
        **{f"{place}_te{m}0": sizes[index] for m, index in zip(orders, wanted, strict=True)},
        **{f"{place}_te{m}0_deg": phase for m, phase in zip(orders[1:], phases[1:], strict=True)},
        f"{place}_other_modes": np.delete(sizes, wanted).max(),
    }


def _cross_polar_db(radiating: HornWaves, size: float) -> float:
    """The cross-polar peak over the co-polar one, in front of the flange. A quadrant holds every value."""
    angles = np.linspace(0, np.pi / 2, int(1.5 * size) + 16)
    theta, phi = (each.ravel() for each in np.meshgrid(angles, angles))
    co, cross = np.abs(far_field(radiating.modes, radiating.voltages[:, 0], size, theta, phi)).max(axis=1)
    return float(loss_db(co) - loss_db(cross))


def patterns_dbi(horn: HornAtFrequency, theta: Real) -> dict[str, Real]:
    waves = horn.whole()
    e_plane, h_plane, diagonal = (
        -loss_db(far_field(waves.modes, waves.voltages[:, 0], horn.size, theta, np.full(len(theta), phi)))
        for phi in np.radians([90, 0, 45])
    )
    return {
        "e_plane_dbi": e_plane[0],
        "h_plane_dbi": h_plane[0],
        "diagonal_dbi": diagonal[0],
        "cross_polar_dbi": diagonal[1],
    }
