import math
import tomllib

import numpy as np
import pytest

from simulators.models.design import Dimension
from simulators.models.junction import layout
from simulators.models.junction.model import MODEL
from simulators.models.junction.section import cutoff_wavenumbers
from simulators.models.kinds import built_in_names, load_design

IRIS = {"width_mm": 15, "thickness_mm": 1, "distance_mm": 2}


def changed(name, post=None, iris=None, **changes):
    table = load_design(name).model_dump(exclude_none=True) | changes
    for key, values in (("post", post), ("iris", iris)):
        if values:
            table[key] = table.get(key, {}) | values
    return load_design(table)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("h-bend", {"corner_radius_mm": 5.1}, "room for a radius of 5.08 mm"),
        ("turnstile", {"corner_radius_mm": 0.8}, "room for a radius of 0.7112 mm"),
        ("h-bend", {"corner_radius_mm": -1}, "corner_radius_mm"),
        ("h-bend", {"b_mm": 22.86}, "b_mm holds 22.86"),
        ("h-bend", {"post": {"x_mm": 22.5}}, "runs into the wall at x=max"),
        ("h-bend", {"post": {"z_mm": 30}}, "outside the cavity"),
        ("h-bend", {"post": {"x_mm": 0.3, "z_mm": 0.3}}, "runs into a corner of the guide"),
        ("h-bend", {"post": {"heights_mm": [11]}}, "runs into the wall at b_mm"),
        ("h-bend", {"post": {"heights_mm": [10.159]}}, "exactly that high"),
        ("h-bend", {"post": {"radii_mm": [0.01]}}, "post.radii_mm holds 0.01"),
        ("h-bend", {"post": {"radii_mm": [1, 2]}}, "2 values but post.heights_mm has 1"),
        ("h-bend", {"post": {"radii_mm": [1] * 9, "heights_mm": [1] * 9}}, "at most 8"),
        ("h-bend", {"post": {"radii_mm": [1, 1.001], "heights_mm": [1, 1]}}, "must be equal, or differ"),
        ("h-bend", {"post": {"x_mm": 1, "radii_mm": [4]}, "iris": IRIS}, "runs into the iris"),
        ("h-tee", {"round_radius_mm": 9}, "only a turnstile"),
        ("e-bend", {"post": {"x_mm": 6.41}}, "runs into the wall at x=max"),
        ("e-tee", {"post": {"radii_mm": [5], "heights_mm": [10]}}, "wall of the input guide"),
        ("e-tee", {"post": {"z_mm": 4, "heights_mm": [12]}}, "wall of the iris"),
        ("e-tee", {"iris": {"width_mm": 20}}, "iris.width_mm holds 20"),
        ("e-tee", {"iris": {"width_mm": 8}, "corner_radius_mm": 4.5}, "must be 9 to"),
        ("e-tee", {"iris": {"distance_mm": 500}}, "iris.distance_mm holds 500"),
        ("turnstile", {"post": {"x_mm": 2.4, "radii_mm": [0.14] * 5}}, "wall of the round guide"),
        ("turnstile", {"post": {"heights_mm": [2] * 5}}, "10 mm high"),
        ("turnstile", {"round_radius_mm": 1.3}, "round_radius_mm holds 1.3"),
        ("turnstile", {"round_radius_mm": 0.8, "b_mm": 2}, "cut off until"),
        ("turnstile", {"iris": IRIS}, r"takes no \[iris\]"),
    ],
)
def test_impossible_geometry_is_refused_with_its_cause(name, changes, words):
    with pytest.raises(ValueError, match=words):
        changed(name, **changes)


def test_a_post_may_join_both_walls_or_reach_into_an_arm():
    joined = changed("h-bend", post={"radii_mm": [1, 1, 2], "heights_mm": [0.2, 0.4, 9.56]})
    assert joined.cylinders_mm == [(1, 0, pytest.approx(0.6)), (2, pytest.approx(0.6), 10.16)]
    assert not any("heights" in each.key for each in MODEL.free_dimensions(joined))
    assert not any("heights" in each.key for each in MODEL.machined_dimensions(joined))
    assert changed("e-tee", post={"radii_mm": [6]}).post.radii_mm == [6]


@pytest.mark.parametrize("name", built_in_names("junction"))
def test_a_built_in_design_is_written_as_it_is_read_and_fits_its_usual_band(name):
    design = load_design(name)
    assert load_design(tomllib.loads(design.to_toml())) == design
    MODEL.check_frequencies(design, np.array(MODEL.usual_band_hz(design)))
    assert all(line.shape[1] == 2 for line in MODEL.drawing_mm(design))


@pytest.mark.parametrize(("ghz", "words"), [(6.5, "below cut-off"), (13.2, "overmoded")])
def test_a_band_outside_the_single_mode_band_is_refused(ghz, words):
    with pytest.raises(ValueError, match=f"6.5571 to 13.114 GHz.*{words}"):
        MODEL.check_frequencies(load_design("h-bend"), np.array([10e9, ghz * 1e9]))


def test_cutoffs_agree_with_a_rectangle_a_circle_and_the_formula_for_small_corners():
    assert cutoff_wavenumbers(3, 1, 0) == pytest.approx((math.pi / 3, 2 * math.pi / 3), rel=1e-6)
    assert cutoff_wavenumbers(3, 2, 0)[1] == pytest.approx(math.pi / 2, rel=1e-6)
    assert cutoff_wavenumbers(2, 2, 1)[0] == pytest.approx(1.84118, rel=1e-5)
    perturbed = math.pi / 22.86 * (1 + (4 - math.pi) * 2**2 / (22.86 * 10.16))
    assert cutoff_wavenumbers(22.86, 10.16, 2)[0] == pytest.approx(perturbed, rel=1e-4)


@pytest.mark.parametrize("kind", layout.FACES)
@pytest.mark.parametrize("post", [{}, {"x_mm": 5}, {"z_mm": 5}, {"x_mm": 4, "z_mm": 5}])
def test_the_symmetry_classes_hold_every_wave_once(kind, post):
    post = {"radii_mm": [1], "heights_mm": [2], **post}
    design = load_design({"kind": kind, "a_mm": 20, "b_mm": 9, "post": post})
    waves = np.hstack([copy for each in layout.symmetry_classes(design) for copy in each.waves])
    assert waves.shape == (MODEL.port_count(design),) * 2
    assert np.allclose(waves @ waves.T, np.eye(len(waves)))


@pytest.mark.parametrize("name", ["h-bend", "h-tee", "turnstile", "e-bend", "e-tee"])
def test_a_redesign_keeps_the_corners_and_the_mirror_planes(name):
    design = changed(name, corner_radius_mm=0.5)
    steps = MODEL.free_dimensions(design)
    moved = MODEL.redesigned(design, {each: -0.2 * step for each, step in steps.items()})
    assert Dimension("post.heights_mm", 0) in steps and moved.post.radii_mm[0] < design.post.radii_mm[0]
    assert moved.corner_radius_mm == 0.5
    assert [each.name for each in layout.mirrors(moved)] == [each.name for each in layout.mirrors(design)]
