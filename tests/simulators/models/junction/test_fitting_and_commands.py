"""What is built on the solver, which a formula stands in for here."""

import json
import re

import numpy as np
import pytest

from simulators.models.junction import fitting, solver
from simulators.models.junction.model import MODEL
from simulators.models.kinds import load_design
from simulators.models.protocol import Level, MeasuredPart

FREQUENCY_HZ = np.linspace(8.2e9, 12.4e9, 61)


def formula(frequency_hz, corner_mm, height_mm):
    """Corners spoil the band's lower end. A taller post undoes that, but spoils the upper end a little."""
    along = (frequency_hz - 8.2e9) / 4.2e9
    return (
        0.02 + 0.02j + 0.007 * corner_mm**2 * (1 - along) ** 2 - 0.15 * (height_mm - 8.75) * (1 - 1.6 * along)
    )


@pytest.fixture
def solved(monkeypatch, cache_home):
    designs = []

    def scattering(design, frequency_hz, level, input_only=False):
        designs.append(design)
        s11 = formula(frequency_hz, design.corner_radius_mm, design.post.heights_mm[0])
        s11, s21 = s11 + 0.02 * (level < Level.NORMAL), np.sqrt(1 - np.abs(s11).clip(max=1) ** 2)
        return np.array([[s11, s21], [s21, s11]]).transpose(2, 0, 1)

    monkeypatch.setattr(solver, "scattering", scattering)
    return designs


def explained(reflection, **changes):
    noise = np.random.default_rng(1).normal(scale=0.002, size=len(reflection))
    s = (np.abs(reflection) + noise)[:, None, None] * np.eye(2)
    part = MeasuredPart(FREQUENCY_HZ, s=s, reflection_u95=np.full(len(s), 0.004), passed=False)
    return MODEL.explain(load_design("h-bend").changed(**changes), part)


def test_the_corner_radius_or_the_post_height_that_a_part_has_is_found(solved):
    corners = explained(formula(FREQUENCY_HZ, 4.3, 8.75))
    assert re.match(r"A corner radius of 4\.\d+ mm best explains", corners.sentence)
    assert corners.design.corner_radius_mm == pytest.approx(4.3, abs=0.05)
    count = len(solved)
    post = explained(formula(FREQUENCY_HZ, 0, 9.3))
    assert post.sentence.startswith("A post height of")
    assert post.design.post.heights_mm[0] == pytest.approx(9.3, abs=0.02)
    assert len(solved) == count == 8


@pytest.mark.parametrize("height_mm", [7.7, 6.5, 9.8])
def test_the_search_is_widened_to_a_post_outside_its_first_range(solved, height_mm):
    found = explained(formula(FREQUENCY_HZ, 0, height_mm))
    assert found.design.post.heights_mm[0] == pytest.approx(height_mm, abs=0.02)
    assert "beyond" not in found.sentence


def test_a_post_outside_the_widest_range_is_not_called_a_burr(solved, monkeypatch):
    monkeypatch.setattr(fitting, "_WIDENINGS", 1)
    sentence = explained(formula(FREQUENCY_HZ, 0, 6)).sentence
    assert "may lie beyond 6.55 mm" in sentence and "burr" not in sentence


def test_corners_sharper_than_drawn_are_tried_too(solved):
    burred = formula(FREQUENCY_HZ, 2, 8.75) + 0.1 * np.sin(FREQUENCY_HZ / 2e8)
    assert "corner radius from 0 to 5.08 mm" in explained(burred, corner_radius_mm=2.0).sentence


def test_a_part_as_drawn_and_a_part_that_no_dimension_explains_are_called_so(solved):
    as_drawn = formula(FREQUENCY_HZ, 0, 8.75)
    assert "agrees with its design" in explained(as_drawn).sentence
    for fault in (0.1 * np.sin(FREQUENCY_HZ / 2e8), 0.06j * (FREQUENCY_HZ[30] == FREQUENCY_HZ)):
        found = explained(as_drawn + fault)
        assert found.sentence.startswith("No ") and found.design is None


def test_solve_compares_corner_radii(feedbench, solved, workdir):
    done = feedbench("junction solve h-bend --corner-radius 2 --compare 5 --compare 0 --json --plot r.svg")
    sharp, own, large = json.loads(done.out)["corner_radii"]
    assert [each["corner_radius_mm"] for each in (sharp, own, large)] == [0, 2, 5]
    assert sharp["usable_band_hz"] == [8.2e9, 12.4e9] and own["largest_change"] == 0
    edge_hz = 8.2e9 + 4.2e9 * (1 - (((0.1**2 - 0.02**2) ** 0.5 - 0.02) / 0.175) ** 0.5)
    assert large["usable_band_hz"][0] == pytest.approx(edge_hz, rel=1e-4)
    assert (workdir / "r.svg").exists()
    assert f"{edge_hz / 1e9:.4g} to 12.4 GHz" in feedbench("junction solve h-bend --compare 5").out


def test_a_radius_that_cannot_be_compared_is_refused_before_any_solving(feedbench, solved):
    done = feedbench("junction solve h-bend --compare 2 --compare 6")
    assert done.code == 2 and "--compare 6" in done.err and not solved


def test_optimize_writes_a_design_file_for_the_cutter(feedbench, solved, workdir):
    done = feedbench("junction optimize h-bend --corner-radius 5 --start 8.2GHz --stop 12.4GHz -o new.toml")
    answer = json.loads(feedbench("junction solve new.toml --json").out)
    assert done.code == 0 and min(answer["return_loss_db"]) >= 20
    design = answer["design"]
    assert design["corner_radius_mm"] == 5 and design["post"]["x_mm"] == design["post"]["z_mm"]


def test_the_band_and_the_worst_point_do_not_depend_on_the_points_listed(feedbench, monkeypatch):
    def peaked(design, frequency_hz, level, input_only=False):
        """|S11| is 0.5 at 12 GHz, and 0.1 at 0.1 GHz either side."""
        return (0.5 / (1 + 4 * ((frequency_hz - 12e9) / 1e8) ** 2))[:, None, None] * np.ones((2, 2))

    monkeypatch.setattr(solver, "scattering", peaked)
    answer = json.loads(feedbench("junction solve h-bend --points 3 --compare 2 --json").out)
    assert answer["frequency_hz"] == [8.2e9, 10.3e9, 12.4e9] and min(answer["return_loss_db"]) > 40
    assert answer["worst"]["return_loss_db"] == pytest.approx(6.02, abs=0.02)
    for each in (answer, *answer["corner_radii"]):
        assert each["usable_band_hz"] == pytest.approx([8.2e9, 11.9e9], rel=1e-4)
        assert len(each["return_loss_db"]) == 3


@pytest.mark.parametrize(("a_mm", "radius_mm"), [(10.668, 3.3), (10.668, 3.21), (2.9, 0.871)])
def test_a_turnstile_with_a_small_round_guide_is_swept_above_its_cut_off(
    feedbench, solved, workdir, monkeypatch, a_mm, radius_mm
):
    monkeypatch.setattr(solver, "scattering", lambda _, hz, *rest, **more: np.full((len(hz), 6, 6), 0.1))
    text = f'kind="turnstile"\na_mm={a_mm}\nb_mm={0.4 * a_mm}\nround_radius_mm={radius_mm}'
    (workdir / "t.toml").write_text(text, encoding="utf-8")
    answer = json.loads(feedbench("junction solve t.toml --points 3 --json").out)
    start_hz, _, stop_hz = answer["frequency_hz"]
    assert 87.85e9 / radius_mm < start_hz < stop_hz < 299.8e9 / a_mm
    assert any("round guide is cut off" in warning for warning in answer["warnings"])


@pytest.mark.parametrize(
    ("option", "cause"),
    [("--start 12.9GHz", "Give both --start and --stop"), ("--stop 5GHz", "below cut-off")],
)
def test_a_sweep_with_one_end_given_does_not_blame_the_other(feedbench, option, cause):
    done = feedbench(f"junction solve h-bend {option}")
    assert done.code == 2 and cause in " ".join(done.err.split())


def test_set_gives_numbers_that_the_file_leaves_out(feedbench, solved, workdir):
    (workdir / "b.toml").write_text('kind="h-bend"\na_mm=22.86\nb_mm=10.16', encoding="utf-8")
    post = "--set post.radii_mm[1]=1 --set post.heights_mm[1]=8 --set post.z_mm=15"
    design = json.loads(feedbench(f"junction solve b.toml {post} --json").out)["design"]
    assert design["post"] == {"z_mm": 15, "radii_mm": [1], "heights_mm": [8]}
    assert "thickness_mm is missing" in feedbench("junction solve h-bend --set iris.width_mm=18").err
