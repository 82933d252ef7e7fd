import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.analysis.diagnosis import diagnose, expected_ar_db

FREQUENCY_HZ = np.linspace(3.6e9, 4.2e9, 121)
DETUNING = np.linspace(-1, 1, 121)
DESIGN_DEG = 88.5 + 3 * DETUNING**2 + 0.5 * DETUNING
PER_UM = 0.004 * (1 - 0.3 * DETUNING)
ODD = np.exp(-2j * DETUNING)
EVEN = ODD * np.exp(-1j * np.radians(DESIGN_DEG))
U95_DB = np.full(121, 0.03)


def traced_ar_db(phase_deg, ratio=1.0):
    """From the longest and the shortest field vector of a period."""
    time = np.linspace(0, np.pi, 2000)[:, None]
    size = np.hypot(np.cos(time), ratio * np.cos(time - np.radians(phase_deg)))
    return 20 * np.log10(size.max(axis=0) / size.min(axis=0))


def diagnosed(ar_db, u95_db=U95_DB):
    return diagnose(FREQUENCY_HZ, ar_db, u95_db, EVEN, ODD, PER_UM)


def test_the_expected_curve_is_that_of_the_ellipse_for_either_hand():
    for sign in (1, -1):
        assert expected_ar_db(0.9 * sign * EVEN, ODD) == pytest.approx(
            traced_ar_db(DESIGN_DEG, 0.9), abs=1e-4
        )


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-4000, 4000))
def test_an_out_of_square_guide_is_found_with_its_sign(error_um):
    noise = np.random.default_rng(1).normal(0, 0.015, 121)
    diagnosis = diagnosed(np.abs(traced_ar_db(DESIGN_DEG + error_um * PER_UM) + noise))
    assert diagnosis.fits
    assert diagnosis.out_of_square_um == pytest.approx(error_um, abs=15)
    assert diagnosis.phase_error_deg == pytest.approx(0.004 * error_um, abs=0.06)
    assert diagnosis.residual_db < 0.02


def test_an_error_that_is_the_same_at_every_frequency_fits_too():
    measured = traced_ar_db(DESIGN_DEG - 4)
    diagnosis = diagnosed(measured, None)
    assert diagnosis.fits
    assert diagnosis.phase_error_deg == pytest.approx(-4, abs=0.01)
    assert diagnosis.explained_ar_db == pytest.approx(measured, abs=0.002)


@pytest.mark.parametrize(
    "measured",
    [traced_ar_db(DESIGN_DEG, ratio=1.08), traced_ar_db(DESIGN_DEG + 3 * np.sin(9 * DETUNING))],
    ids=["unequal amplitudes", "ripple"],
)
def test_no_phase_error_fits_another_fault(measured):
    assert not diagnosed(measured).fits


def test_unknown_points_are_left_out():
    measured = traced_ar_db(DESIGN_DEG + 3)
    measured[::3] = np.nan
    assert diagnosed(measured).phase_error_deg == pytest.approx(3, abs=0.01)
    assert not diagnosed(np.full(121, np.nan)).fits
