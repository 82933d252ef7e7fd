from pathlib import Path

import numpy as np
import pytest

from simulators.models.kinds import load_design
from simulators.models.protocol import Level
from simulators.models.quad_furcated import tapers
from simulators.models.quad_furcated.aperture import far_field
from simulators.models.quad_furcated.model import MODEL
from simulators.models.quad_furcated.modes import gauss
from simulators.models.quad_furcated.solver import horn_at
from simulators.models.quad_furcated.synthesis import needed_feed_modes

REFERENCE = Path(__file__).resolve().parents[4] / "shared" / "horns" / "qfph-paper.csv"
SMALL = {
    "kind": "quad-furcated",
    "a_mm": [16, 19],
    "d_mm": [1],
    "lengths_mm": [6, 9],
    "input_length_mm": 5,
    "wall_mm": 0.5,
    "aperture_mm": 41,
}
STRAIGHT = SMALL | {"a_mm": [16], "d_mm": [], "lengths_mm": [9], "wall_mm": 1e-6, "aperture_mm": 32.000001}


def horn(table, frequency_hz=11e9, level=Level.DRAFT):
    return next(horn_at(load_design(table), np.array([frequency_hz]), level))


def beta(side_mm, frequency_hz=11e9):
    return np.sqrt((2 * np.pi * frequency_hz / 299_792_458e3) ** 2 - (np.pi / side_mm) ** 2)


@pytest.mark.skipif(not REFERENCE.is_file(), reason="the reference curves are not here")
def test_the_papers_horn_agrees_with_an_independent_model():
    """At the band's ends; benchmarks/horn.py takes every row."""
    table = np.genfromtxt(REFERENCE, delimiter=",", names=True)[[0, -1]]
    raw = MODEL.respond(load_design("QF-Ku"), table["f_GHz"] * 1e9, Level.NORMAL).raw
    for key, column in (("active", "flange"), ("matched", "matched"), ("feed", "feed")):
        known = table[f"{column}_refl_re"] + 1j * table[f"{column}_refl_im"]
        assert raw[f"{key}_reflection"] == pytest.approx(known, abs=0.012)
    for key, column, tolerance in (
        ("aperture_efficiency", "flange_eff", 0.01),
        ("matched_efficiency", "matched_eff", 0.01),
        ("gain_dbi", "flange_gain_dBi", 0.05),
        ("cross_polar_db", "flange_xpol_dB", 1.5),
        ("feed_other_modes", "feed_other_max", 0.02),
        ("aperture_other_modes", "matched_other_max", 0.02),
    ):
        assert raw[key] == pytest.approx(table[column], abs=tolerance), key
    modes = [key for key in raw if "_te" in key]
    for key in modes:
        known = table[key.replace("aperture", "matched").replace("_te", "_TE")]
        assert raw[key] == pytest.approx(known, abs=4 if key.endswith("_deg") else 0.01), key
    assert len(modes) == 12


def test_thin_walls_reflect_as_the_exact_h_plane_bifurcation():
    # Wiener and Hopf's method gives this, while each guide carries one mode of the class.
    exact = (beta(32) - beta(16)) / (beta(32) + beta(16))
    coarse, normal = (
        abs(abs(horn(STRAIGHT, level=level).whole(flange=False).reflection[0, 0]) - exact)
        for level in (Level.COARSE, Level.NORMAL)
    )
    assert normal < 0.002 and normal < 0.6 * coarse


def test_feeds_in_opposition_go_on_as_the_common_guides_te20():
    waves = horn(STRAIGHT).whole((0, 0), flange=False)
    assert abs(waves.reflection[0, 0]) < 1e-4
    # Beyond the axis, that mode's field points along −y.
    assert waves.amplitudes[waves.modes.te(2, 0)] == pytest.approx(-np.exp(-14j * beta(16)), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_any_horn_radiates_what_it_does_not_reflect_and_scales(seed):
    rng = np.random.default_rng(seed)
    side = rng.uniform(15, 22)
    table = SMALL | {"a_mm": [16, side], "d_mm": [rng.uniform(-3, side - 16)], "aperture_mm": 2 * side + 4}
    solved = horn(table)
    waves, (points, weights) = solved.whole(), gauss(24)
    theta, phi = (each.ravel() for each in np.meshgrid(points * np.pi / 2, points * np.pi / 2))
    gain = (np.abs(far_field(waves.modes, waves.voltages[:, 0], solved.size, theta, phi)) ** 2).sum(axis=0)
    radiated = np.pi / 4 * (gain * np.sin(theta)) @ np.outer(weights, weights).ravel()
    assert radiated == pytest.approx(1 - (np.abs(waves.reflection[:, 0]) ** 2).sum(), abs=1e-6)
    tiny = {key: value if key == "kind" else (np.array(value) / 8).tolist() for key, value in table.items()}
    assert horn(tiny, 88e9).whole().reflection == pytest.approx(waves.reflection, abs=1e-8)


def test_the_four_port_matrix_gives_each_class_of_drive_its_own_reflection():
    solved = horn(SMALL)
    s = solved.four_port(solved.whole())
    for drive, parities in (
        ([1, 1, 1, 1], (1, 0)),
        ([1, -1, 1, -1], (0, 0)),
        ([1, 1, -1, -1], (1, 1)),
        ([1, -1, -1, 1], (0, 1)),
    ):
        assert s @ drive == pytest.approx(solved.whole(parities).reflection[0, 0] * np.array(drive), abs=1e-8)


def test_a_staircase_approaches_the_sloping_walls(monkeypatch):
    receding = SMALL | {"d_mm": [3.2], "lengths_mm": [2, 9]}
    sloping = horn(receding, level=Level.NORMAL).feed_alone()
    monkeypatch.setattr(tapers, "STEEPEST", 0)
    stepped = horn(receding, level=Level.NORMAL).feed_alone()
    assert abs(sloping.reflection[0, 0]) > 0.03
    assert stepped.reflection == pytest.approx(sloping.reflection, abs=0.012)
    assert stepped.amplitudes == pytest.approx(sloping.amplitudes, abs=0.02)


def test_the_design_method_asks_for_the_feed_modes_that_the_paper_found():
    found = needed_feed_modes(load_design("QF-Ku"), 11.7e9, level=Level.DRAFT)
    assert found.wanted == pytest.approx([0.924, 0.308, 0.1848, 0.132], abs=1e-3)
    assert np.abs(found.at_aperture.feed) == pytest.approx([0.94, 0.3, 0.11], abs=0.05)
    assert 30 < np.angle(found.at_aperture.feed[1], deg=True) < 60
    assert found.at_aperture.aperture == pytest.approx(found.wanted, abs=0.05)


def test_the_optimised_horn_is_over_ninety_percent_where_the_papers_is_not():
    band_hz = np.array([10.7e9, 11.55e9, 12.4e9])
    paper, optimised = (
        MODEL.respond_for_goals(load_design(name), band_hz, Level.DRAFT).raw["aperture_efficiency"]
        for name in ("QF-Ku", "QF-Ku-opt")
    )
    assert paper.min() < 0.89 and optimised.min() > 0.91


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"d_mm": [1, 2]}, "d_mm has 2 values, but 2 values of a_mm need 1"),
        ({"lengths_mm": [6]}, "lengths_mm has 1 values"),
        ({"lengths_mm": [1e-5, 9]}, "lengths_mm holds 1e-05"),
        ({"d_mm": [4]}, "cut into each other by 1.5 mm"),
        ({"d_mm": [-19]}, "sideways by more than its width"),
        ({"a_mm": [16, 7]}, "a_mm holds 7"),
        ({"aperture_mm": 38}, "38.5 mm wide"),
        ({"aperture_mm": 9000}, "up to 8 wavelengths wide"),
        ({"wall_mm": -1}, "wall_mm"),
        ({"wall_mm": 20, "aperture_mm": 60}, "no wider than a feed's mouth"),
        ({"a_mm": [16] * 40}, "at most 31"),
    ],
)
def test_an_impossible_horn_is_refused_by_its_cause(change, cause):
    with pytest.raises(ValueError, match=f"Not a possible quad-furcated horn design: .*{cause}"):
        load_design(SMALL | change)
