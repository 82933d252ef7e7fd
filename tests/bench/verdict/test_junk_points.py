"""A limit on an S-parameter reads neither a junk point nor a resonance of the joint."""

import numpy as np
import pytest

from bench.analysis.measurement import Budget
from bench.analysis.results import Extraction, Finding
from bench.verdict.raw_sweeps import raw_sweeps
from tests.bench.analysis.benches import Bench


def first_as_judged(bench, sweeps, code):
    found = (Finding(code, "warning", ""), Finding("poor-fit", "note", ""))
    extraction = Extraction("single-connection", bench.frequency_hz, {}, findings=found)
    return raw_sweeps(extraction, bench.run(sweeps), Budget())[0]


def test_a_junk_point_is_not_known_and_the_rest_is_as_measured():
    bench = Bench(points=101)
    sweep = bench.sweep("single")
    expected = sweep.s.copy()
    sweep.s[50], expected[50] = 0.6, np.nan
    s, u95 = first_as_judged(bench, [sweep], "bad-point")
    assert np.array_equal(s, expected, equal_nan=True)
    # A reflection is known no better than the directivity, and here hardly worse than that with the match.
    assert 1.7 * 10 ** (-50 / 20) < u95[0, 0, 0] < 2 * np.hypot(10 ** (-50 / 20), 10 ** (-46 / 20))


@pytest.mark.parametrize("boltings", [1, 2])
def test_inside_a_notch_a_clean_bolting_stands_in_or_else_nothing_is_known(boltings):
    bench = Bench(points=201)
    sweeps = [bench.sweep("single") for _ in range(boltings)]
    sweeps[0].s[:] *= (1 - 0.1 / (1 + 1j * (np.arange(201) - 100) / 0.7))[:, None, None]
    s, _ = first_as_judged(bench, sweeps, "resonance")
    assert np.array_equal(s[100], sweeps[1].s[100]) if boltings == 2 else np.isnan(s[100]).all()
    assert np.array_equal(s[0], sweeps[0].s[0])
