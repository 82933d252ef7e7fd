import json

import numpy as np
import pytest

from bench.files.inspection import inspect_touchstone
from bench.files.sweep_file import SweepFile
from bench.files.touchstone import read_touchstone
from tests.bench.files.samples import SHARED, needs_shared

PAD = [[0.01, 0.1], [0.1, 0.001]]


def inspect(matrix, frequency_hz=(1e9, 2e9, 3e9), **fields):
    s = np.tile(np.array(matrix, complex), (len(frequency_hz), 1, 1))
    return inspect_touchstone(SweepFile("a.s2p", np.array(frequency_hz), s, **fields))


def test_a_sound_attenuator():
    report = inspect(PAD)
    assert [report[key] for key in ("ports", "points", "start_hz", "stop_hz", "step_hz")] == [
        2,
        3,
        1e9,
        3e9,
        1e9,
    ]
    np.testing.assert_allclose(report["max_db"], [[-40, -20], [-20, -60]])
    assert (report["sane"], report["passive"], report["reciprocal"], report["findings"]) == (
        True,
        True,
        True,
        [],
    )


@pytest.mark.parametrize(
    ("report", "code", "sane"),
    [
        (inspect([[0.8, 0.8], [0.8, 0.8]]), "not-passive", False),
        (inspect([[0.1, 0.01], [0.8, 0.1]]), "not-reciprocal", False),
        (inspect([[0.1, 0], [0, 0]]), "empty-terms", False),
        (inspect(PAD, comments=("Correction: S11(Off)",)), "uncalibrated", False),
        (inspect(PAD, unit_stated=False), "no-unit", False),
        (inspect(PAD, (1e9, 2e9, 4e9)), "uneven-grid", True),
        (inspect(PAD, (0.0,), comments=("Simulated sweep",)), "simulated", True),
    ],
)
def test_findings(report, code, sane):
    assert ([finding["code"] for finding in report["findings"]], report["sane"]) == ([code], sane)
    assert json.loads(json.dumps(report, allow_nan=False)) == report


@needs_shared
def test_a_real_file():
    report = inspect_touchstone(read_touchstone(SHARED / "touchstone" / "keysight_ena_e5071b.s4p"))
    assert (report["points"], report["format"], report["even_grid"], report["sane"]) == (
        205,
        "DB",
        False,
        True,
    )
    assert "E5071B" in report["instrument"]
