import tomllib

import numpy as np
import pytest
from scipy.interpolate import BSpline

from simulators.models.septum import built_in_names, load_design
from simulators.models.septum.outline import outline_mm, overhang_deg, to_dxf

GUIDE = {"a_mm": 47, "thickness_mm": 1}
STEPPED = GUIDE | {"slots_mm": [30, 10], "lengths_mm": [20, 5]}
SLOPING = GUIDE | {"profile": "sloping", "length_mm": 60}


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_design_survives_its_table_and_its_file(name):
    design = load_design(name.swapcase())
    assert load_design(design.model_dump()) == design
    assert load_design(tomllib.loads(design.to_toml())) == design


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("S3", "no built-in septum design 'S3'.*S1, S2"),
        ("../designs/S1", "no built-in"),
        (STEPPED | {"slot_mm": [1]}, "unknown key 'slot_mm'"),
        ({"a_mm": 47}, "thickness_mm is missing"),
        (GUIDE, "needs lengths_mm and slots_mm"),
        (STEPPED | {"slots_mm": [47, 10]}, "slots_mm holds 47"),
        (STEPPED | {"slots_mm": [30, 0]}, "slots_mm, value 2"),
        (STEPPED | {"lengths_mm": [20]}, "lengths_mm has 1 values but slots_mm has 2"),
        (STEPPED | {"lengths_mm": [20, float("nan")]}, "lengths_mm, value 2"),
        (STEPPED | {"step_thickness_mm": [1, 50]}, "step_thickness_mm holds 50"),
        (STEPPED | {"thickness_mm": 47}, "thickness_mm holds 47"),
        (STEPPED | {"thickness_mm": True}, "thickness_mm"),
        (STEPPED | {"b_mm": 23.5}, "slightly rectangular"),
        (STEPPED | {"slots_mm": [9] * 41, "lengths_mm": [1] * 41}, "at most 40"),
        (SLOPING | {"slots_mm": [9]}, "takes no slots_mm"),
        (SLOPING | {"length_mm": 1000}, "length_mm holds 1000"),
        (SLOPING | {"profile": "legendre", "coefficients": [1, 3]}, "through a wall"),
        (SLOPING | {"profile": "legendre", "coefficients": [0, 1]}, "never closes"),
        (SLOPING | {"profile": "transversal", "coefficients": [9]}, "past its ends"),
    ],
)
def test_an_impossible_design_is_refused_by_its_cause(table, cause):
    with pytest.raises(ValueError, match=cause):
        load_design(table)


def test_the_plainest_member_of_a_family_is_the_sloping_blade():
    sloping = load_design(SLOPING).edge_mm()
    assert sloping[:, 1] == pytest.approx(sloping[:, 0] * 47 / 60)
    for family in (
        {"profile": "legendre", "coefficients": [2]},
        {"profile": "probit", "probit_h": 0, "probit_p": 9},
    ):
        assert load_design(SLOPING | family).edge_mm() == pytest.approx(sloping)


def test_transversal_splines_have_the_printed_constrained_weight():
    design = load_design("C2")
    z, height = design.edge_mm().T
    weights = [*design.coefficients, 1.0012, design.coefficients[-1]]
    splines = [BSpline.basis_element(0.05 * np.arange(i, i + 5), extrapolate=False) for i in range(10)]
    share = sum(
        w * np.nan_to_num(spline((47 - height) / 94)) for w, spline in zip(weights, splines, strict=True)
    )
    assert 65 - z == pytest.approx(65 * share, abs=0.005)


def test_the_outline_encloses_the_blade():
    z, height = outline_mm(load_design(STEPPED)).T
    assert (z @ np.roll(height, 1) - height @ np.roll(z, 1)) / 2 == pytest.approx(
        17 * 20 + 37 * 5 + 47 * 47 / 4
    )


def test_a_smooth_outline_is_drawn_with_few_points_to_a_micrometre():
    design = load_design("C1")
    outline, edge = outline_mm(design)[:-2], design.edge_mm()
    assert len(outline) < 400
    slope = np.gradient(edge[:, 1], edge[:, 0])
    assert np.abs((np.interp(edge[:, 0], *outline.T) - edge[:, 1]) / np.hypot(1, slope)).max() < 0.0011


@pytest.mark.parametrize(
    ("table", "angle_deg"),
    [
        (STEPPED, 0),
        (SLOPING, 0),
        ("C2", 0),
        (STEPPED | {"slots_mm": [10, 30]}, 90),
        (STEPPED | {"step_thickness_mm": [1, 0.5]}, 90),
        # The gap is (1 + P3(u))/2, whose slope at u = 0 is −3/4 of the height in half the length.
        (SLOPING | {"profile": "legendre", "coefficients": [0, 0, 1]}, np.degrees(np.arctan(0.75 * 47 / 30))),
    ],
)
def test_overhang_is_where_the_blade_widens_towards_its_tip(table, angle_deg):
    assert overhang_deg(load_design(table)) == pytest.approx(angle_deg, abs=0.01)


def test_the_drawing_is_one_closed_polyline():
    lines = to_dxf(np.array([[0, 0], [1.5, 2], [3, 0]])).splitlines()
    groups = list(zip(map(int, lines[::2]), lines[1::2], strict=True))
    entities = [value for code, value in groups if code == 0]
    assert entities[3:] == ["POLYLINE", "VERTEX", "VERTEX", "VERTEX", "SEQEND", "ENDSEC", "EOF"]
    assert (70, "1") in groups
    assert [float(value) for code, value in groups if code in (10, 20)][2:] == [0, 0, 1.5, 2, 3, 0]


def test_numbers_may_be_typed_in_quotes_or_with_their_unit():
    typed = {"a_mm": "47 mm", "thickness_mm": "01", "profile": " Stepped", "slots_mm": ["30,0", "10MM"]}
    assert load_design(STEPPED | typed) == load_design(STEPPED)
    for value, cause in (("4.7 cm", "not a number in mm"), ("47,000", "ambiguous")):
        with pytest.raises(ValueError, match=f"a_mm: .*{cause}"):
            load_design(STEPPED | {"a_mm": value})
