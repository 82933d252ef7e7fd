import json

import numpy as np
import pytest
from ezdxf.filemanagement import readfile
from typer.testing import CliRunner

from bench.cli.horn import app
from sequences.errors import InputError
from simulators.models.kinds import load_design
from simulators.models.metasurface import solver
from simulators.models.metasurface.cell import PatchLattice, SlottedPatch
from simulators.models.protocol import Level

# The first two rings of the paper's horn.
SHORT = load_design("MS-Ku").changed(aperture_radius_mm=18.53)


@pytest.fixture(autouse=True)
def _short_horn(workdir):
    (workdir / "h.toml").write_text(SHORT.to_toml(), encoding="utf-8")


def horn(line, code=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return json.loads(result.stdout) if "--json" in line else " ".join(result.stdout.split())


def area(outline):
    x, y = np.array(outline.get_points("xy")).T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def test_solve_and_pattern_agree_and_say_that_the_adiabatic_xpd_is_optimistic():
    solved = horn("solve MS-Ku --start 12GHz --stop 13GHz --points 2 --json")
    cuts = horn("pattern MS-Ku --frequency 13GHz --json")
    assert solved["frequency_hz"] == [12e9, 13e9] and solved["xpd_db"][0] == 100
    assert solved["launcher_modelled"] is False and not any("return_loss" in key for key in solved)
    assert solved["directivity_dbi"][1] == pytest.approx(cuts["e_plane_dbi"][0])
    main_beam = np.array(cuts["cross_polar_dbi"])[np.array(cuts["theta_deg"]) <= 17]
    assert solved["xpd_db"][1] == pytest.approx(cuts["e_plane_dbi"][0] - main_beam.max(), abs=0.01)
    for warnings in (solved["warnings"], cuts["warnings"]):
        assert "optimistic" in warnings[0] and "at 13 GHz: it is no longer like HE11" in warnings[1]


def test_the_bare_cones_cuts_are_told_apart_in_the_plot(monkeypatch):
    saved = []
    monkeypatch.setattr("bench.report.model_figures.save_figure", lambda figure, path: saved.append(figure))
    horn("pattern h.toml --frequency 12GHz --plot p.png")
    assert len({(line.get_color(), line.get_linestyle()) for line in saved[0].axes[0].lines}) == 7


def test_the_full_wave_method_is_an_option():
    text = horn("solve h.toml --set method=Full-Wave --start 12GHz --points 1 --mesh coarse")
    assert "full-wave method" in text and "no input match" in text and "Warning" not in text


def test_a_mesh_that_has_not_converged_is_a_warning(monkeypatch):
    monkeypatch.setitem(solver._CELLS_PER_WAVELENGTH, Level.DRAFT, 0.3)
    solved = horn("solve h.toml --set method=full-wave --start 17GHz --points 1 --mesh coarse --json")
    assert solved["directivity_dbi_error"][0] > 0.1 and "has not converged" in solved["warnings"][0]


def test_the_usual_sweep_keeps_above_a_narrow_throats_cut_off():
    assert 11e9 < horn("solve h.toml --set throat_radius_mm=8.2 --points 1 --json")["frequency_hz"][0] < 12e9


def test_the_flat_pattern_holds_patches_that_give_the_reactances(workdir):
    rings = {
        key: np.array(value)
        for key, value in horn("rings h.toml --dxf h.dxf --flat-csv f.csv --json").items()
    }

    def pair(quantity, unit="mm"):
        return np.array([rings[f"{quantity}_{way}_{unit}"][1] for way in ("phi", "r")])

    patch = SlottedPatch(pair("patch"), slots_mm=pair("slot"), slot_width_mm=0.51)
    sine, k = np.sin(np.radians(rings["incidence_deg"][1])), 2 * np.pi / 299.792458
    design, higher = (
        PatchLattice(
            pair("period"), k=k * ghz, sin_incidence=sine, slab_mm=1.016, permittivity=3.6
        ).susceptance(patch)
        for ghz in (12, 13)
    )
    assert -376.73 / design == pytest.approx(pair("sheet", "ohm"), rel=1e-3)
    resonant = solver.printed_wall(SHORT.changed(cells="resonant")).sheet(13e9, rings["r_mm"][1])
    assert resonant.imag == pytest.approx(higher, rel=0.005)

    drawing, placed = readfile(workdir / "h.dxf"), np.genfromtxt("f.csv", delimiter=",", names=True)
    (sheet,), patches, slots = (
        drawing.query(f'*[layer=="{name}"]') for name in ("OUTLINE", "PATCHES", "SLOTS")
    )
    assert drawing.header["$INSUNITS"] == 4 and len(patches) == len(slots) == len(placed) == 19 + 21
    assert area(sheet) == pytest.approx(np.pi * (18.53**2 - 15.24**2) / np.sin(np.radians(18.445)), rel=1e-4)
    assert area(patches[-1]) == pytest.approx(pair("patch").prod(), rel=1e-3)
    assert area(slots[-1]) == pytest.approx(0.51 * (pair("slot").sum() - 0.51), rel=1e-3)
    corners, centre = np.array(slots[-1].get_points("xy")), np.array([placed["x_mm"][-1], placed["y_mm"][-1]])
    assert corners.mean(axis=0) == pytest.approx(centre, abs=0.01)
    assert np.ptp(np.hypot(*corners.T)) == pytest.approx(pair("slot")[1], abs=1e-3)


def test_a_ring_that_no_patch_suits_is_a_stated_gap(workdir):
    rings = horn("rings h.toml --set c_mm=400 --dxf h.dxf --json", code=1)
    assert rings["slot_phi_mm"] == [None, None] and min(rings["sheet_phi_ohm"]) > 0
    assert "inductive in rings 1 to 2" in rings["warnings"][0] and not (workdir / "h.dxf").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve MS-Ku --stop 13.1GHz", r"to 13.03 GHz. Above that the mode becomes a surface wave"),
        ("solve MS-Ku --start 7GHz --points 1", r"from 9\.2\d* to .* Below that the mode is cut off"),
        ("solve MS-Ku --set metod=x", "loss_tangent, cells, method"),
        ("solve MS-Ku --start 1GHz", "1 GHz has no answer"),
        ("solve MS-Ku --set c_mm=0.0788", "C in metres"),
        ("solve MS-Ku --set design_frequency=12", "with its unit"),
        ("solve MS-Ku --set flare_deg=90", "must be 1 to 60"),
        ("solve MS-Ku --set throat_radius_mm=50", "larger than throat_radius_mm"),
        ("solve MS-Ku --set throat_radius_mm=7", "cut off in the throat"),
        ("solve MS-Ku --set aperture_radius_mm=800", "30 wavelengths"),
        ("solve MS-Ku --set aperture_radius_mm=400 --set method=full-wave", "takes 8000"),
        ("solve MS-Ku --set method=full-wave --points 2000", "Ask for fewer"),
        ("solve MS-Ku --set slab_mm=6", "no thin wall"),
        ("solve MS-Ku --set ring_mm=13", "grating"),
        ("solve MS-Ku --touchstone h.s1p", "no S-matrix"),
        ("rings MS-Ku --set ring_mm=0.2", "up to 200 rings"),
        ("rings MS-Ku --no-slots --dxf h.dxf", "needs the slots"),
        ("rings QF-Ku", "Only a metasurface horn"),
        ("optimize MS-Ku --start 11GHz --stop 12GHz", "nothing to optimise"),
        ("tolerance MS-Ku --start 11GHz --stop 12GHz", "no tolerance study"),
    ],
)
def test_bad_input_is_refused_by_its_cause(line, cause):
    with pytest.raises(InputError, match=cause):
        horn(line)


def test_a_sequence_with_this_design_is_told_that_its_match_is_unmodelled(feedbench, workdir):
    (workdir / "s.toml").write_text(
        'design = "h.toml"\nports = [1, 2]\nsimulated_part = "dual-polarized-horn"\n'
        'sweep = {start = "10.5 GHz", stop = "13.5 GHz", points = 61}\nsteps = [{connection = "alone"}]\n'
        'limits = [{quantity = "return_loss", min_db = 5}]\n',
        encoding="utf-8",
    )
    done = feedbench("run s.toml --sim --yes --dut REF1")
    said = " ".join((done.out + done.err).split())
    assert done.code == 0 and "does not give its match, so the report has no expected curve" in said
    assert 'a made-up "dual-polarized-horn"' in said
