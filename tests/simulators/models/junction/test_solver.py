import json
import math
import subprocess
import sys

import numpy as np
import pytest
import skrf

from simulators.models.junction import layout, solver
from simulators.models.junction.design import HZ_MM_PER_RADIAN
from simulators.models.kinds import load_design
from simulators.models.protocol import Level
from tests.simulators.models.junction import references

REFUSES = """
import pickle, sys
pickle.dump(OverflowError("Too many."), sys.stdout.buffer)
sys.stdout.flush()
sys.stdin.buffer.read()
"""

needs_ngsolve = pytest.mark.skipif(not solver.installed(), reason=solver.NEEDS_EXTRA)


@needs_ngsolve
def test_a_low_e_plane_bend_is_the_conformal_maps_equivalent_circuit(feedbench, workdir):
    """Its corner has the inductance of one square of guide, and the capacitance of 1 − 2·ln 2/π squares."""
    (workdir / "low.toml").write_text('kind = "e-bend"\na_mm = 20\nb_mm = 2', encoding="utf-8")
    done = feedbench(
        "junction solve low.toml --start 8GHz --stop 9GHz --points 3 --json --touchstone low.s2p"
    )
    answer, s = json.loads(done.out), skrf.Network(workdir / "low.s2p").s
    beta_b = 2 * np.sqrt(
        (2 * np.pi * np.array(answer["frequency_hz"]) / 299_792_458e3) ** 2 - (np.pi / 20) ** 2
    )
    missing = 2 * math.log(2) / math.pi
    assert 10 ** (-np.array(answer["return_loss_db"]) / 20) == pytest.approx(beta_b * missing / 2, abs=0.002)
    assert s[:, 1, 0] == pytest.approx(-np.exp(-1j * beta_b * (1 - missing / 2)), abs=0.002)
    assert np.all(s[:, 0, 0].imag > 0)


@needs_ngsolve
def test_a_post_off_the_mirror_planes_gives_the_matrix_that_symmetry_does():
    """Near cut-off the three guides of an E-plane tee are in series, so each reflects a third."""
    table = {"kind": "e-tee", "a_mm": 20, "b_mm": 5}
    post, frequency_hz = {"radii_mm": [2], "heights_mm": [0.2]}, np.array([7.6e9, 10e9])
    centred, beside = (
        solver.scattering(load_design(table | {"post": post | place}), frequency_hz, Level.DRAFT)
        for place in ({}, {"x_mm": 2.501, "z_mm": 10.001})
    )
    assert beside == pytest.approx(centred, abs=0.02)
    # The input's wall at x = 0 goes on as the top of port 2, so a field along x arrives there along −y.
    in_series = np.array([[1, -2, 2], [-2, 1, 2], [2, 2, 1]]) / 3
    assert beside[0] == pytest.approx(in_series, abs=0.1)


@needs_ngsolve
def test_rounded_corners_spoil_the_published_h_plane_bend_and_a_new_post_restores_it():
    """San Blas et al. match the bend to 20 dB with sharp corners, and find that 5 mm corners undo that."""
    printed, frequency_hz = load_design("h-bend"), np.linspace(8.2e9, 12.4e9, 15)
    sharp, rounded, restored = (
        np.abs(solver.scattering(design, frequency_hz, Level.DRAFT)[:, 0, 0]).max()
        for design in (printed, printed.changed(corner_radius_mm=5), load_design("h-bend-R5-opt"))
    )
    assert max(sharp, restored) < 0.1 < 0.13 < rounded


@needs_ngsolve
def test_the_pole_expansion_is_the_direct_solution_and_the_corners_raise_the_cut_off_by_their_area():
    from simulators.models.junction import elements, mesh

    design = load_design("e-bend").changed(corner_radius_mm=2)
    problem = elements.FieldProblem(design, mesh.mesh_for(design, Level.DRAFT), Level.DRAFT)
    (symmetry,) = layout.symmetry_classes(design)
    expansion, wavenumber = problem.expansion(symmetry), np.array([8.2e9, 12.4e9]) * 22.86 / HZ_MM_PER_RADIAN
    assert expansion.scattering(wavenumber) == pytest.approx(problem.direct(symmetry, wavenumber), abs=3e-4)
    perturbed = math.pi * (1 + (4 - math.pi) * 2**2 / (22.86 * 10.16))
    assert expansion.modes.cutoffs[:2] == pytest.approx(perturbed, rel=5e-4)


@needs_ngsolve
@pytest.mark.skipif(not references.names(), reason="the reference curves are not beside the repository")
def test_rounded_corners_a_post_and_an_iris_agree_with_an_independent_solver():
    design, frequency_hz, expected = references.read("etee_R4")
    s = solver.scattering(design, frequency_hz, Level.NORMAL, input_only=True)
    assert np.abs(s[:, :2, 0]) == pytest.approx(expected, abs=references.tolerance("etee_R4"))


def test_without_ngsolve_one_line_says_what_to_install(feedbench, monkeypatch):
    monkeypatch.setitem(sys.modules, "ngsolve", None)
    done = feedbench("junction solve h-bend --json")
    assert done.code == 2 and 'pip install "feedbench[junction]"' in done.err
    assert len(done.err.splitlines()) == 1
    assert "h-tee" in feedbench("junction designs").out


@pytest.mark.parametrize(
    ("program", "words", "starts"),
    [
        ("import os; os._exit(1)", "failed on 4 meshes.*crashed", 4),
        (REFUSES, "Too many", 1),
    ],
    ids=["crash", "too large"],
)
def test_a_mesher_that_dies_is_tried_again_and_then_reported(monkeypatch, program, words, starts):
    started = []

    def start():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        started.append(subprocess.Popen([sys.executable, "-S", "-c", program], **pipes))
        return started[-1]

    worker = solver._MeshProcess()
    monkeypatch.setattr(solver, "installed", lambda: True)
    monkeypatch.setattr(solver, "_started", start)
    monkeypatch.setattr(solver, "_WORKER", worker)
    with pytest.raises(ValueError, match=words):
        solver.scattering(load_design("h-bend"), np.array([1e10]), Level.DRAFT)
    worker.stop()
    assert len(started) == starts and all(each.poll() is not None for each in started)
