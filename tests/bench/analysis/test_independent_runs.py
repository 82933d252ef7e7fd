"""Runs from another simulator, with full-wave models of published septums."""

from pathlib import Path

import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.measurement import Measurement, Sweep
from bench.files.touchstone import read_touchstone

RUNS = Path(__file__).resolve().parents[4] / "shared" / "runs"
pytestmark = pytest.mark.skipif(not RUNS.is_dir(), reason="the independent runs are not on this machine")


def folder(name):
    files = {path.stem: read_touchstone(path) for path in sorted((RUNS / name).iterdir())}
    sweeps = [
        Sweep("pair", file.s, float(stem)) if stem.isdigit() else Sweep(stem, file.s)
        for stem, file in files.items()
    ]
    return Measurement(files["000"].frequency_hz, tuple(sweeps))


def assert_true(result, name, rms_db):
    truth = np.genfromtxt(RUNS / f"{name}.truth.csv", delimiter=",", names=True)
    error_db = np.array([curves.ar_db - truth[f"ar{port}_db"] for port, curves in result.ports.items()])
    assert not result.findings
    assert np.sqrt(np.mean(error_db**2)) < rms_db
    assert np.mean(np.abs(error_db) <= [curves.u95_db for curves in result.ports.values()]) >= 0.9
    return truth


@pytest.mark.parametrize(
    ("name", "method", "rms_db"),
    [
        ("pair", "coherent", 0.013),
        ("twins", "coherent", 0.013),
        ("port-2-terminated", "coherent", 0.015),
        ("with-load", "load", 0.006),
        ("with-spacer", "spacer", 0.003),
    ],
)
def test_a_turned_run(name, method, rms_db):
    result = extract(folder(name))
    truth = assert_true(result, name, rms_db)
    assert result.method == method
    assert result.published.worse_ar_db == pytest.approx(
        np.maximum(truth["ar1_db"], truth["ar4_db"]), abs=0.06
    )


@pytest.mark.parametrize("name", ["F1", "F2", "F3"])
def test_a_feed_against_the_reference(name):
    file, reference = (
        read_touchstone(RUNS / "feeds" / f"{name}.s4p"),
        extract(folder("with-spacer")).characterisation,
    )
    result = extract(Measurement(file.frequency_hz, (Sweep("single", file.s),)), reference=reference)
    truth, curves = assert_true(result, f"feeds/{name}", 0.006), result.ports[3]
    for found_db, true_db in (
        (curves.return_loss_db, "return_loss3_db"),
        (curves.isolation_db, "isolation_db"),
    ):
        assert (np.abs(10 ** (-found_db / 20) - 10 ** (-truth[true_db] / 20)) < curves.reflection_u95).all()


@pytest.mark.parametrize(
    ("name", "code", "angle_deg"),
    [("not-turned-at-135", "wrong-angle", 135), ("loose-flange-at-225", "bad-joint", 225)],
)
def test_a_mistake(name, code, angle_deg):
    assert [(each.code, each.angle_deg) for each in extract(folder(name)).findings] == [(code, angle_deg)]
