import json

import numpy as np
import pytest
import skrf
from typer.testing import CliRunner

from bench.cli.horn import app
from bench.report.run_report import run_html
from sequences.errors import InputError
from simulators.models.kinds import load_design
from simulators.models.protocol import Level
from simulators.models.quad_furcated.model import MODEL
from tests.bench.report.samples import Page, sequence

SMALL = {
    "kind": "quad-furcated",
    "a_mm": [16, 17],
    "d_mm": [0.5],
    "lengths_mm": [4, 6],
    "input_length_mm": 0,
    "wall_mm": 0.5,
    "aperture_mm": 36,
}


@pytest.fixture(autouse=True)
def _small_horn(workdir):
    (workdir / "h.toml").write_text(load_design(SMALL).to_toml(), encoding="utf-8")


def horn(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_solve_and_pattern_agree_on_the_reflection_and_the_gain(workdir):
    sweep = ("--start", "11GHz", "--stop", "13.5GHz", "--points", "2", "--mesh", "coarse")
    solved = json.loads(horn("solve", "h.toml", *sweep, "--touchstone", "h.s4p", "--json"))
    assert abs(skrf.Network("h.s4p").s[:, 0].sum(axis=1)) == pytest.approx(solved["active_reflection"])
    assert max(solved["active_reflection_error"]) < 0.02 and "TE11" in solved["warnings"][0]
    cuts = json.loads(horn("pattern", "h.toml", "--frequency", "11GHz", "--plot", "p.svg", "--json"))
    uniform = 4 * np.pi * (36 * 11 / 299.792458) ** 2
    for key in ("e_plane_dbi", "h_plane_dbi"):
        assert 10 ** (cuts[key][0] / 10) / uniform == pytest.approx(
            solved["aperture_efficiency"][0], abs=0.01
        )
    # Along a flange only a field at right angles to it is left.
    assert cuts["h_plane_dbi"][-1] < -100 < cuts["e_plane_dbi"][-1]
    assert "<svg" in (workdir / "p.svg").read_text(encoding="utf-8")


def test_feed_modes_lists_what_is_needed_beside_what_there_is():
    text = horn("feed-modes", "h.toml", "--frequency", "13.1GHz", "--mesh", "coarse")
    assert "This design's feed brings" in text and "0.949 at 0°   0.316 at 0°" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("solve", "S1"), "belongs to `feedbench septum`"),
        (("solve", "QF-Ku", "--start", "9GHz"), "from 9.3393 to"),
        (("solve", "QF-Ku", "--set", "aperture_mm=200"), "8 wavelengths wide.*above 11.99"),
        (("solve", "QF-Ku", "--points", "5000"), "1 to 1001"),
        (
            ("optimize", "QF-Ku", "--start", "11GHz", "--stop", "12GHz", "--goal", "aperture_efficiency=90"),
            "below 1",
        ),
        (("feed-modes", "h.toml", "--frequency", "11GHz", "--aperture", "1", "--aperture", "1"), "only 1 of"),
        (("feed-modes", "h.toml", "--frequency", "11GHz", "--aperture", "nan"), "plain numbers"),
    ],
)
def test_bad_input_is_refused_by_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        horn(*arguments)


def test_a_simulated_horn_has_the_four_port_matrix_of_its_design(station, monkeypatch):
    monkeypatch.setattr(MODEL, "table_points", 6)
    monkeypatch.setattr(MODEL, "table_level", Level.DRAFT)
    sweep = {"start": 11e9, "stop": 12e9, "points": 61}
    limit = {"quantity": "active_reflection", "max_db": -3}
    result = station.run(sequence("four-port-horn", design=SMALL, sweep=sweep, limits=[limit]), dut="REF1")
    solved = MODEL.s_matrix(load_design(SMALL), result.frequency_hz[::30], Level.DRAFT)
    assert abs(result.measurement.sweeps[0].s[::30]) == pytest.approx(abs(solved), abs=0.02)
    assert result.verdict == "pass" and "As designed" in Page(run_html(result)).figures["Active reflection"]
