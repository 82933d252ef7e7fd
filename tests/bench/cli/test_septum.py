import json
import tomllib

import numpy as np
import pytest
import skrf
from typer.testing import CliRunner

from bench.cli.septum import app
from sequences.errors import InputError

ONE_STEP = "a_mm = 47\nthickness_mm = 1\nslots_mm = [25]\nlengths_mm = [45]\n"
BAND = ("--start", "3.8 GHz", "--stop", "4e9")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "blade.toml").write_text(ONE_STEP, encoding="utf-16")
    return tmp_path


def septum(*arguments, exit_code=0):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def test_solve_gives_the_same_response_in_every_form(folder):
    files = ("--touchstone", "out/blade.s4p", "--csv", "blade.csv", "--plot", "blade.png")
    document = json.loads(septum("solve", "blade.toml", *BAND, "--points", "5", "--json", *files).stdout)
    assert document["frequency_hz"] == pytest.approx(np.linspace(3.8e9, 4e9, 5))
    assert document["simulated"]
    s = skrf.Network(folder / "out" / "blade.s4p").s
    assert -20 * np.log10(np.abs(s[:, 0, 0])) == pytest.approx(document["return_loss_db"])
    assert -20 * np.log10(np.abs(s[:, 1, 0])) == pytest.approx(document["isolation_db"])
    assert np.angle(s[:, 2, 0] / s[:, 3, 0], deg=True) == pytest.approx(document["phase_deg"])
    assert np.genfromtxt("blade.csv", delimiter=",", names=True)["ar_db"] == pytest.approx(document["ar_db"])
    assert (folder / "blade.png").read_bytes().startswith(b"\x89PNG")


def test_the_table_names_the_band_the_error_and_the_higher_modes():
    text = septum("solve", "s1", "--stop", "4.6GHz", "--mesh", "coarse").stdout
    for phrase in (
        "simulated, 26 of 101 points",
        "Within 0.5 dB and 25 dB from 3.6",
        "Convergence error",
        "TE11",
    ):
        assert phrase in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("solve", "S9"), "no built-in septum design"),
        (("solve", "gone.toml"), "gone.toml"),
        (("solve", "S1", "--start", "3.6", "--stop", "4.2"), "below cut-off"),
        (("solve", "S1", "--start", "4GHz", "--stop", "3.9GHz"), "must be above"),
        (("solve", "S1", "--points", "1000000000000"), "1 to 20001"),
        (("solve", "S1", "--touchstone", "x.s2p"), r"\.s4p"),
        (("scale", "S1"), "either --to"),
        (("scale", "S1", "--a-mm", "-3"), "a_mm"),
        (("scale", "blade.toml", "--to", "9GHz"), "no mid-band"),
        (("optimize", "S1", "--start", "4GHz", "--stop", "5GHz"), "single-mode"),
        (("optimize", "S1", *BAND, "--return-loss-db", "-25"), "positive dB"),
        (("tolerance", "S1", *BAND, "--tolerance-um", "nan"), "0 to 470 µm"),
    ],
)
def test_bad_input_is_refused_by_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        septum(*arguments)


def test_scale_writes_a_design_for_the_new_band(folder):
    printed = septum("scale", "blade.toml", "--from", "4GHz", "--to", "20GHz", "-o", "k.toml").stdout
    assert printed == (folder / "k.toml").read_text(encoding="utf-8")
    assert tomllib.loads(printed) == {"a_mm": 9.4, "thickness_mm": 0.2, "slots_mm": [5], "lengths_mm": [9]}
    # The paper centres S1 on 3.9 GHz.
    assert json.loads(septum("scale", "S1", "--to", "7.8GHz", "--json").stdout)["factor"] == pytest.approx(
        0.5, abs=0.01
    )


def test_optimize_saves_its_best_blade_and_fails_when_that_misses(folder):
    limits = ("--even-steps", "2", "--keep-length", "--max-evaluations", "7")
    result = septum("optimize", "blade.toml", *BAND, *limits, "-o", "best.toml", "--json", exit_code=1)
    document, saved = json.loads(result.stdout), (folder / "best.toml").read_text(encoding="utf-8")
    assert not document["met"]
    assert "NOT met" in saved
    assert "blades: axial ratio" in result.stderr
    assert tomllib.loads(saved)["slots_mm"] == pytest.approx(document["design"]["slots_mm"])
    assert sum(document["design"]["lengths_mm"]) == pytest.approx(45)


def test_a_limit_at_the_nominal_value_passes_half_the_parts(folder):
    nominal = max(json.loads(septum("solve", "blade.toml", *BAND, "--json").stdout)["ar_db"])
    goals = ("--ar-db", str(nominal), "--return-loss-db", "0", "--isolation-db", "0")
    document = json.loads(
        septum("tolerance", "blade.toml", *BAND, *goals, "--plot", "t.svg", "--json").stdout
    )
    assert document["yield"] == pytest.approx(0.5, abs=0.04)
    assert document["worst"]["ar_db"] > document["p95"]["ar_db"] > nominal
    assert document["worst"]["isolation_db"] < document["nominal"]["isolation_db"]
    assert "<svg" in (folder / "t.svg").read_text(encoding="utf-8")


def test_the_outline_goes_to_a_table_and_a_drawing(folder):
    assert "overhang 0.0°" in septum("outline", "blade.toml", "--csv", "o.csv", "--dxf", "o.dxf").stdout
    corners = [[0, 0], [0, 22], [45, 22], [45, 47], [56.75, 47], [56.75, 0]]
    assert np.loadtxt("o.csv", delimiter=",", skiprows=1).tolist() == corners
    assert (folder / "o.dxf").read_text(encoding="utf-8").count("VERTEX") == 6


def test_designs_lists_those_of_both_papers():
    assert {"S1", "S2", "L1", "C1", "C2", "BL-K"} <= set(json.loads(septum("designs", "--json").stdout))
    assert "3.19 to 4.51" in septum("designs").stdout
