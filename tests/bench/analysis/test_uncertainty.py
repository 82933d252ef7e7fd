import numpy as np
import pytest

from bench.analysis.blocks import inverse, product, scattering, transfer
from bench.analysis.measurement import Budget
from bench.analysis.uncertainty import axial_ratio_db, axial_ratio_u95_db, s_parameter_u95
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench


def test_the_closed_forms_agree_with_numpy():
    a, b = np.random.default_rng(0).normal(size=(2, 4, 4, 50, 2)) @ [1, 1j]
    assert product(a, b) == pytest.approx(np.einsum("ijn,jkn->ikn", a, b))
    assert np.allclose(inverse(a).T, np.linalg.inv(a.T))
    assert scattering(transfer(a)) == pytest.approx(a)


def test_a_transfer_matrix_gives_the_near_waves_from_the_far_ones():
    rng = np.random.default_rng(1)
    s, incident = rng.normal(size=(4, 4, 2)) @ [1, 1j], rng.normal(size=4)
    outgoing = s @ incident
    near = transfer(s[..., None])[..., 0] @ [*incident[2:], *outgoing[2:]]
    assert near == pytest.approx([*outgoing[:2], *incident[:2]])


@pytest.mark.parametrize("x", [0, 0.001, 0.003, 0.02, 0.5])
def test_u95_covers_a_circular_error_even_near_zero(x):
    measured = np.abs(x + np.random.default_rng(2).normal(size=(20_000, 2)) @ [1e-3, 1e-3j])
    error_db = 20 * np.log10((1 + measured) / (1 - measured) * (1 - x) / (1 + x))
    assert axial_ratio_db(np.array([x])) == pytest.approx(20 * np.log10((1 + x) / (1 - x)))
    assert 0.92 < np.mean(np.abs(error_db) <= axial_ratio_u95_db(measured, np.array(2e-6))) < 0.995


def test_u95_of_an_s_parameter_covers_the_calibration_s_residuals():
    ratios = []
    for seed in range(10):
        measured, true = (
            Bench(seed, errors=errors).sweep("alone", part="tee").s[:, :3, :3]
            for errors in (BenchErrors(), BenchErrors.none())
        )
        ratios.append(np.abs(np.abs(measured) - np.abs(true)) / s_parameter_u95(measured, Budget()))
    assert np.mean(np.less(ratios, 1)) > 0.93
    assert np.sqrt(np.mean(np.square(ratios))) > 0.25
