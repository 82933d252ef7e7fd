import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.models.septum import load_design, smooth
from simulators.models.septum.goals import Goals
from simulators.models.septum.solver import Level, Response, respond, solve
from simulators.models.septum.triangles import Sizes, triangulate
from tests.simulators.models.septum import references

FREQUENCY_HZ = np.array([3.5e9, 3.9e9, 4.2e9])
WAVENUMBER = 2 * np.pi * FREQUENCY_HZ / 299_792_458e3
NOTCHED = {"a_mm": 47, "b_mm": 46, "thickness_mm": 3, "slots_mm": [22, 30], "lengths_mm": [15, 25]}


def assert_lossless_and_reciprocal(s):
    assert np.abs(s @ s.conj().mT - np.eye(4)).max() < 1e-9
    assert np.abs(s - s.mT).max() < 1e-9


@pytest.mark.skipif(not references.names(), reason="the reference curves are not here")
@pytest.mark.parametrize("name", ["S1", "BL-K"])
def test_a_stepped_design_agrees_with_an_independent_model(name):
    """One blade of even thickness and one of stepped; the benchmark takes all eight."""
    ar_db, amplitude = references.largest_errors(name)
    assert ar_db < references.AR_TOLERANCE_DB and amplitude < references.AMPLITUDE_TOLERANCE


@pytest.mark.parametrize(
    ("name", "band_hz", "ar_db"), [("S1", (3.7e9, 4.1e9), 0.15), ("S2", (3.6e9, 4.2e9), 0.3)]
)
def test_a_stepped_design_has_its_published_axial_ratio_and_match(name, band_hz, ar_db):
    """Fonseca and Angevain's simulated figures."""
    response = respond(load_design(name), np.linspace(*band_hz, 21))
    assert response.ar_db.max() == pytest.approx(ar_db, abs=0.03)
    assert min(response.return_loss_db.min(), response.isolation_db.min()) > 25
    assert_lossless_and_reciprocal(response.s)


def test_a_closed_foil_reflects_the_field_along_it_as_the_exact_h_plane_bifurcation():
    """Wiener and Hopf's method gives this for a blade of no thickness: a short circuit behind the edge."""
    design = load_design(NOTCHED | {"thickness_mm": 0.025, "slots_mm": [0.025], "lengths_mm": [0.025]})
    beta = np.sqrt(WAVENUMBER**2 - (np.pi / 47) ** 2)
    # The halves' modes have the even orders, and the whole guide's the odd ones.
    order = np.arange(2, 4002)[:, None]
    decay = np.sqrt((order * np.pi / 47) ** 2 - WAVENUMBER**2)
    delay = ((-1) ** order * np.arctan(beta / decay)).sum(axis=0)
    assert respond(design, FREQUENCY_HZ).even[:, 1, 1] == pytest.approx(-np.exp(-2j * delay), abs=0.01)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(0.1, 44), st.floats(0.1, 90), st.floats(0.05, 30)), min_size=1, max_size=3)
)
def test_any_stepped_blade_is_lossless_and_scales(steps):
    keys = ("slots_mm", "lengths_mm", "step_thickness_mm")
    design = load_design(NOTCHED | dict(zip(keys, map(list, zip(*steps, strict=True)), strict=True)))
    s = respond(design, FREQUENCY_HZ, Level.DRAFT).s
    assert_lossless_and_reciprocal(s)
    assert np.abs(respond(design.scaled(1 / 16), 16 * FREQUENCY_HZ, Level.DRAFT).s - s).max() < 1e-3


def test_a_foil_is_invisible_to_the_field_across_it():
    design = load_design(NOTCHED | {"thickness_mm": 0.025})
    odd = respond(design, FREQUENCY_HZ, Level.COARSE).odd
    delay = np.exp(-1j * np.sqrt(WAVENUMBER**2 - (np.pi / 46) ** 2) * 40)
    assert odd[:, 1, 0] == pytest.approx(delay, abs=1e-3)


def test_edge_elements_agree_with_mode_matching():
    design = load_design(NOTCHED)
    band = (np.pi / 46, np.pi * np.hypot(1 / 46, 1 / 47))
    halves = [smooth.solve_half(design, even, Level.COARSE, band, WAVENUMBER) for even in (True, False)]
    elements, matched = Response(FREQUENCY_HZ, *halves), respond(design, FREQUENCY_HZ)
    assert elements.phase_deg == pytest.approx(matched.phase_deg, abs=0.25)
    assert np.abs(elements.s - matched.s).max() < 0.005
    assert_lossless_and_reciprocal(elements.s)


def test_the_error_estimate_covers_the_step_to_a_finer_mesh():
    design = load_design(NOTCHED | {"slots_mm": [25], "lengths_mm": [45]})
    solution, finer = solve(design, FREQUENCY_HZ), respond(design, FREQUENCY_HZ, Level.FINE)
    assert (np.abs(solution.response.phase_deg - finer.phase_deg) < solution.phase_error_deg).all()
    assert (np.abs(solution.response.ar_db - finer.ar_db) < solution.ar_error_db).all()
    assert solution.ar_error_db.max() < 0.05


def test_the_legendre_blade_has_its_published_bandwidth():
    response = respond(load_design("L1"), np.linspace(3.4e9, 4.3e9, 46), Level.COARSE)
    low, high = Goals(0.4, 0, 0).widest_band_hz(response)
    assert 2 * (high - low) / (high + low) == pytest.approx(0.187, abs=0.005)


@pytest.mark.parametrize("name", ["L1", "C1", "C2", "S1"])
def test_the_mesh_fills_the_plane_and_holds_the_blade(name):
    edge = load_design(name).edge_mm()
    mesh = triangulate(edge, (-10, 80), Sizes(0.2, 0.1, 0.002, (0.05, 0.25)))
    corners = mesh.points[mesh.corners]
    areas = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(90 * 47)
    assert areas[mesh.in_blade].sum() == pytest.approx(
        np.trapezoid(edge[:, 1], edge[:, 0]) + 15 * 47, abs=0.5
    )


@pytest.mark.parametrize(
    ("frequency_hz", "cause"),
    [([3e9, 4e9], "3 GHz is below cut-off"), ([4e9, 7e9], "overmoded"), ([4e9] * 20_002, "1 to 20001")],
)
def test_frequencies_with_no_answer_are_refused(frequency_hz, cause):
    with pytest.raises(ValueError, match=cause):
        solve(load_design("S1"), np.array(frequency_hz))


def test_above_the_single_mode_band_power_is_lost_and_the_solver_warns():
    solution = solve(load_design(NOTCHED), np.array([4e9, 5e9]), Level.COARSE)
    power = (np.abs(solution.response.s[:, :, 0]) ** 2).sum(axis=1)
    assert power[0] == pytest.approx(1)
    assert 0.3 < power[1] < 0.999
    assert "TE11" in solution.warnings[0]
