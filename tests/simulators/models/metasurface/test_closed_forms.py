"""Each solver against a result from the textbooks."""

import numpy as np
import pytest
from scipy import optimize, special

from simulators.models.kinds import load_design
from simulators.models.metasurface import cone
from simulators.models.metasurface.cell import PatchLattice, SlottedPatch
from simulators.models.metasurface.full_wave import MeshedHorn, grid_lines
from simulators.models.metasurface.model import MODEL
from simulators.models.metasurface.roots import follow
from simulators.models.protocol import Level

PAPER = load_design("MS-Ku")
K = 2 * np.pi * 12 / 299.792458


def slope_of_legendre(degree, theta):
    return (
        special.lpmv(1, degree, np.cos(theta + 1e-6)) - special.lpmv(1, degree, np.cos(theta - 1e-6))
    ) / 2e-6


def test_the_special_functions_agree_with_scipy_at_real_degrees():
    rng = np.random.default_rng(0)
    for theta in np.radians(rng.uniform(1, 60, 30)):
        degree = rng.uniform(0.3, 5) / theta
        index, kr = degree * (degree + 1), (degree + 1) * rng.uniform(1, 5)
        q, slope = cone.legendre(index, theta)
        assert -index / 2 * q * np.sin(theta) == pytest.approx(special.lpmv(1, degree, np.cos(theta)))
        assert -index / 2 * slope == pytest.approx(slope_of_legendre(degree, theta), rel=1e-5)
        ratio = special.h2vp(degree + 0.5, kr) / special.hankel2(degree + 0.5, kr) + 0.5 / kr
        assert cone.radial_wavenumber(index, kr) == pytest.approx(1j * ratio, abs=1e-8)


def test_a_narrow_horn_with_soft_walls_has_the_efficiencies_of_open_guides():
    design = PAPER.changed(flare_deg=1.0, throat_radius_mm=90.0, aperture_radius_mm=100.0, c_mm=1e5)
    he11, te11 = special.jn_zeros(0, 1)[0], special.jnp_zeros(1, 1)[0]
    assert (cone.degree(cone.metal_index(design.flare)) + 0.5) * design.flare == pytest.approx(te11, rel=1e-3)
    raw = MODEL.respond(design, np.array([12e9]), Level.NORMAL).raw
    assert (raw["degree"] + 0.5) * design.flare == pytest.approx(he11, rel=0.01)
    for key, efficiency in (("directivity_dbi", 4 / he11**2), ("bare_directivity_dbi", 2 / (te11**2 - 1))):
        assert raw[key] == pytest.approx(10 * np.log10(efficiency * (K * 100) ** 2), abs=0.06)
    assert raw["xpd_db"] <= 1e-5


def test_finite_elements_carry_a_metal_cones_spherical_wave_and_its_loss():
    design, resistance = PAPER.changed(aperture_radius_mm=24.0), 1e-4
    degree = optimize.brentq(slope_of_legendre, 4, 7, args=(design.flare,))

    def wave(r_mm, theta):
        kr, order = K * r_mm, degree + 0.5
        hankel = np.sqrt(kr) * special.hankel2(order, kr) / kr
        u = 1j * (special.h2vp(order, kr) / special.hankel2(order, kr) + 0.5 / kr)
        q, slope = special.lpmv(1, degree, np.cos(theta)) / np.sin(theta), slope_of_legendre(degree, theta)
        return cone.CapField(hankel * q, -hankel * slope, hankel * u * slope, hankel * u * q)

    solved = MeshedHorn(design, *grid_lines(design, 12e9, 4.5)).solve(
        12e9,
        permittivity=3.6,
        sheet=lambda r_mm: np.full((2, len(r_mm)), 1 / resistance),
        drive=lambda theta: wave(design.throat_r_mm, theta),
    )
    exact = wave(design.aperture_r_mm, solved.cap.theta)
    for name, values in vars(exact).items():
        assert getattr(solved.cap.field, name) == pytest.approx(values, abs=0.01 * abs(exact.e_theta).max())
    # TE11's attenuation in a circular guide of each radius on the way, in nepers a mm.
    r_mm = np.linspace(design.throat_r_mm, design.aperture_r_mm, 50)
    radius_mm = r_mm * np.sin(design.flare)
    cut = (1.8412 / (K * radius_mm)) ** 2
    nepers = resistance / (radius_mm * np.sqrt(1 - cut)) * (cut + 1 / (1.8412**2 - 1))
    assert solved.loss_db == pytest.approx(8.686 * np.trapezoid(nepers, r_mm), rel=0.05)
    assert abs(solved.trapped_db) < 0.02


@pytest.mark.parametrize(("across", "permittivity", "gap_mm"), [(0, 1.0, 0.5), (1, 4.0, 1.5)])
def test_patches_that_join_into_strips_have_the_capacitance_of_a_grating(across, permittivity, gap_mm):
    k, size_mm = 0.01, 5 - gap_mm * np.eye(2)[across]
    lattice = PatchLattice(np.full(2, 5.0), k=k, sin_incidence=0, slab_mm=20, permittivity=permittivity)
    found = lattice.susceptance(SlottedPatch(size_mm, slots_mm=np.full(2, 0.2), slot_width_mm=0.1))
    grating = k * 5 / np.pi * (1 + permittivity) * -np.log(np.sin(np.pi * gap_mm / 10))
    assert found[across] == pytest.approx(grating, rel=0.03)


def test_a_root_is_followed_past_a_near_neighbour_and_stops_at_its_limit():
    # The roots ±√((2t − 1)² + 0.01) turn away from one another, where a straight path would change over.
    root, reached = follow(lambda x, t: x**2 - (2 * t - 1) ** 2 - 0.01, np.array([1.005]), scale=1, steps=3)
    assert (root, reached) == (pytest.approx(np.sqrt(1.01)), 1)
    root, reached = follow(lambda x, t: x - 1 + 4 * t, np.array([1.0]), scale=1, steps=3, least=0)
    assert reached == pytest.approx(0.25, abs=1e-3) and root.real > 0
