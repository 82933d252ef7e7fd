"""A package and a row are all that a new model needs."""

import json
import re
import sys
import tomllib

import numpy as np
import pytest
import skrf
from rich.console import Console
from typer.testing import CliRunner

from bench.cli.model_commands import model_commands
from bench.cli.summary import print_result
from bench.files.touchstone import write_touchstone
from bench.offline import analyze
from bench.report.expectation import expectation
from bench.report.run_report import run_html
from sequences.errors import InputError
from simulators.models import kinds
from simulators.models.goals import CurveGoals
from simulators.models.tolerance import study
from simulators.parts.modelled import designed_part, made_part
from tests.bench.report.samples import Page, sequence
from tests.simulators.models import window

# Half a wavelength thick, and so matched, at 11.7 GHz.
HALF_WAVE_MM = 299.792458 / 11.7 / 4
WINDOW = {"kind": "window", "pane": {"thicknesses_mm": [HALF_WAVE_MM]}}
BAND = ("--start", "11.5GHz", "--stop", "11.9GHz")


@pytest.fixture(autouse=True)
def _registered(monkeypatch, workdir):
    monkeypatch.setitem(kinds.KINDS, "window", kinds.DesignKind("window", "window"))
    monkeypatch.setitem(sys.modules, "simulators.models.window.model", window)
    (workdir / "w.toml").write_text(kinds.load_design(WINDOW).to_toml(), encoding="utf-8")


def command(*arguments, exit_code=0):
    result = CliRunner().invoke(model_commands("window", ""), arguments, catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.stdout


def test_one_reader_takes_numbers_as_they_were_meant_in_any_table():
    typed = {"kind": " Window", "design_frequency": "11,7 GHz", "pane": {"thicknesses_mm": ["6,5 MM"]}}
    design = kinds.load_design(typed)
    assert (design.design_frequency, design.pane.thicknesses_mm) == (11.7e9, [6.5])
    assert kinds.load_design(tomllib.loads(design.to_toml())) == design


@pytest.mark.parametrize(
    ("table", "family", "cause"),
    [
        (WINDOW | {"kind": "door"}, None, "no kind of design 'door'"),
        (WINDOW, "septum", "belongs to `feedbench window`"),
        ({"a_mm": [16]}, "window", 'has no kind.*kind = "window"'),
        (WINDOW | {"pane": {"thicknesses_mm": ["1,000"]}}, None, "window design: thicknesses_mm.*ambiguous"),
        (WINDOW | {"pane": {"thicknesses_mm": [0]}}, None, "pane, thicknesses_mm, value 1"),
    ],
)
def test_a_design_that_cannot_be_read_is_refused_by_its_cause(table, family, cause):
    with pytest.raises(ValueError, match=cause):
        kinds.load_design(table, family)


def test_every_built_in_design_has_a_name_of_its_own_and_survives_its_file():
    families = {row.command for row in kinds.KINDS.values()}
    names = [name.casefold() for family in families for name in kinds.built_in_names(family)]
    assert len(set(names)) == len(names) > 17
    for design in map(kinds.load_design, names):
        assert kinds.load_design(tomllib.loads(design.to_toml())) == design


def test_solve_gives_the_curve_the_matrix_and_the_usable_band():
    sweep = ("--start", "11GHz", "--stop", "12.4GHz", "--touchstone", "w.s2p")
    document = json.loads(command("solve", "w.toml", *sweep, "--json"))
    s = window.window_s(HALF_WAVE_MM, np.linspace(11e9, 12.4e9, 101))
    assert skrf.Network("w.s2p").s == pytest.approx(s, abs=1e-6)
    assert 10 ** (-np.array(document["return_loss_db"]) / 20) == pytest.approx(abs(s[:, 0, 0]), abs=1e-6)
    # |Γ|²/(1 − |Γ|²) = (3/4·sin φ)², for an index of 2.
    share = np.arcsin(0.1 / np.sqrt(0.99) / 0.75) / np.pi
    assert document["usable_band_hz"] == pytest.approx([11.7e9 * (1 - share), 11.7e9 * (1 + share)], rel=1e-4)


def test_a_band_from_few_points_says_how_fine_it_is():
    assert "as fine as the sweep's step of 200 MHz" in command("solve", "w.toml", *BAND, "--points", "3")


def test_optimize_finds_the_half_wave_and_says_when_it_misses():
    start = ("optimize", "w.toml", *BAND, "--set", "pane.thicknesses_mm[1]=5.9", "--json")
    found = json.loads(command(*start, "--return-loss-db", "27"))
    assert found["design"]["pane"]["thicknesses_mm"] == pytest.approx([HALF_WAVE_MM], abs=0.015)
    missed = command(*start, "--goal", "return_loss_db=40", "--max-evaluations", "9", exit_code=1)
    assert not json.loads(missed)["met"]


def test_the_tolerance_study_is_that_of_parts_solved_one_by_one():
    goals, design = CurveGoals(window.MODEL, {"return_loss_db": 26}), kinds.load_design(WINDOW)
    lot = study(window.MODEL, design, (11.5e9, 11.9e9), goals, tolerance_um=60, parts=200, seed=3)
    errors_mm = np.random.default_rng(3).uniform(-0.06, 0.06, 200)
    made = np.array(
        [window.window_s(HALF_WAVE_MM + mm, lot.nominal.frequency_hz)[:, 0, 0] for mm in errors_mm]
    )
    assert lot.raw["return_loss_db"] == pytest.approx(made, abs=1e-3)
    assert lot.passing == pytest.approx(np.mean(abs(made).max(axis=1) < 10 ** (-26 / 20)), abs=0.02)
    assert "simulated yield 100.0% of 2000 parts" in command("tolerance", "w.toml", *BAND)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("solve", "w.toml"), "from 10.2 to 16 GHz, and 10 GHz is outside"),
        (("solve", "w.toml", *BAND, "--touchstone", "w.s4p"), r"\.s2p"),
        (("solve", "w.toml", "--set", "width=3"), "no number width"),
        (("solve", "w.toml", "--set", "index"), "KEY=VALUE"),
        (("optimize", "w.toml", *BAND, "--goal", "gain=3"), "goals for return_loss_db, not for gain"),
        (("tolerance", "w.toml", *BAND, "--return-loss-db", "nan"), "positive dB"),
    ],
)
def test_bad_input_is_refused_by_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        command(*arguments)


def test_parts_scatter_by_serial_number_and_come_from_the_cache(cache_home):
    design, frequency_hz = kinds.load_design(WINDOW), np.linspace(10e9, 14e9, 41)
    exact, nominal = window.window_s(HALF_WAVE_MM, frequency_hz), designed_part(design, frequency_hz)
    assert nominal[3:] == pytest.approx(exact[3:], abs=1e-6) and np.isnan(nominal[:3]).all()
    first, solved = made_part(design, "W0", frequency_hz), window.MODEL.solved
    lot = np.array([made_part(design, f"W{number}", frequency_hz) for number in range(60)])
    assert (lot[0] == first).all() and window.MODEL.solved == solved
    assert np.linalg.svd(lot, compute_uv=False).max() < 1
    assert 0.001 < np.median(abs(lot[:, 17, 0, 0])) < 0.01 < abs(lot[:, 17, 0, 0]).max()


def test_a_simulated_part_is_made_to_the_design_which_its_report_draws_and_explains(station):
    result = station.run(sequence("bend", design=WINDOW), dut="REF1")
    expected, page = expectation(result), Page(run_html(result))
    band = result.frequency_hz > 10.5e9
    exact = window.window_s(HALF_WAVE_MM, result.frequency_hz[band])
    assert abs(result.measurement.sweeps[0].s[band]) == pytest.approx(abs(exact), abs=0.03)
    edge_db = -20 * np.log10(abs(exact[(result.frequency_hz[band] <= 12.7e9)][-1, 0, 0]))
    least_db, thickness_mm = map(float, re.findall(r"\d+\.\d+", expected.sentence))
    assert least_db == pytest.approx(edge_db, abs=0.7)
    assert thickness_mm == pytest.approx(HALF_WAVE_MM, abs=0.05)
    assert result.verdict == "fail" and expected.sentence in page.text
    assert "As designed Best fit" in page.figures["Return loss of REF1"]
    terminal = Console(record=True, width=200)
    print_result(terminal, result)
    printed = terminal.export_text()
    assert printed.rindex("FAIL") < printed.index(expected.sentence), "the verdict must not wait for the fit"


def test_a_measured_file_gets_the_design_of_its_limits_and_the_same_verdict(station, workdir):
    frequency_hz = np.linspace(10.5e9, 13e9, 26)
    write_touchstone(workdir / "w.s2p", frequency_hz, 0.998 * window.window_s(6.9, frequency_hz))
    plain, designed = sequence("bend"), sequence("bend", design=WINDOW)
    without = analyze("w.s2p", limits=plain)
    (imported,) = station.import_runs("w.s2p", dut="W1", limits=designed)
    for result in (analyze("w.s2p", limits=designed), station.result(imported.id)):
        assert "It is 6.90 mm thick" in expectation(result).sentence
        assert result.outcomes == without.outcomes
    assert expectation(without) is None and not station.reanalyze(imported.id, limits=designed).remarks

    thick = sequence("bend", design=WINDOW | {"pane": {"thicknesses_mm": [6.9]}})
    again = station.reanalyze(imported.id, limits=thick)
    assert abs(expectation(again).s) == pytest.approx(abs(window.window_s(6.9, frequency_hz)), abs=1e-5)
    assert [each.code for each in again.remarks] == ["design-not-stored"]


def test_a_part_is_explained_over_the_models_usual_band_and_not_only_that_of_its_limits(station, monkeypatch):
    parts = []
    monkeypatch.setattr(window.MODEL, "explain", lambda design, part: parts.append(part))
    expectation(station.run(sequence("bend", design=WINDOW), dut="REF1"))
    assert parts[-1].frequency_hz[[0, -1]] == pytest.approx([10.2e9, 14e9], rel=0.01)


@pytest.mark.parametrize(
    ("name", "design", "cause"),
    [
        ("tee", WINDOW, "2 ports on the bench, but the sequence has 3"),
        ("tee", "S1", "septum has 2 ports"),
        ("polarizer-with-horn", WINDOW, "10.2 to 16 GHz, but the sequence's band is 3.6 to 4.2"),
        ("back-to-back", WINDOW, "measured alone"),
    ],
)
def test_a_design_that_does_not_fit_its_sequence_is_refused(station, name, design, cause):
    with pytest.raises(InputError, match=cause):
        station.run(sequence(name, design=design), dut="A", reference="REF" if "back" in name else None)


def test_the_septums_old_names_give_the_same_objects():
    import simulators.septum.tolerance
    from simulators.septum.design import Design
    from simulators.septum.optimizer import Search

    from simulators.models import septum

    old = simulators.septum
    for name in ("Design", "built_in_names", "load_design", "mode_response", "out_of_square_phase", "solver"):
        assert getattr(old, name) is getattr(septum, name)
    assert Design is septum.Design and old.tolerance is septum.tolerance
    assert Search is septum.optimizer.SearchSettings
