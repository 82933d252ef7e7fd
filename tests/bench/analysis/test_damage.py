"""Junk points and trapped modes are the bench's, and never the part's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget, Measurement, Sweep
from bench.files.touchstone import read_touchstone
from bench.records.analysis import Criteria
from bench.verdict.assessment import assess
from sequences.limits import Limit
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, error_steps

FAST = (0, 45, 90, 135)
REAL_FILES = Path(__file__).resolve().parents[4] / "shared" / "touchstone"


def limits(quantity="axial_ratio", band=(3.6e9, 4.2e9), rule="guard-band", **level):
    return Criteria(Budget(), (Limit(quantity=quantity, band=band, **level or {"max_db": 0.4}),), rule)


def codes(findings, code):
    return [(each.severity, each.sweep) for each in findings if each.code == code]


@pytest.fixture(scope="module")
def reference():
    bench = Bench(3, points=161)
    return extract(bench.run([*bench.turned(FAST), bench.sweep("spacer")])).characterisation


@pytest.fixture
def bench():
    return Bench(3, points=161)


def notched(bench, sweep, centre_hz, depth_db=0.4, q=1000):
    """An absorber of one linear polarization, which is half of each circular one."""
    lost = (1 - 10 ** (-depth_db / 20)) / (1 + 2j * q * (bench.frequency_hz / centre_hz - 1))
    s = sweep.s.copy()
    s[:, 2:, :2] = s[:, 2:, :2] @ (np.eye(2) - lost[:, None, None] / 2)
    s[:, :2, 2:] = (np.eye(2) - lost[:, None, None] / 2) @ s[:, :2, 2:]
    return replace(sweep, s=s)


@pytest.mark.parametrize(
    ("terms", "value"),
    [
        ([(3, 0)], 3),
        ([(3, 0)], 0.05),
        ([(3, 0), (0, 3)], 0.15),
        ([(1, 1)], 0.4j),
        ([(2, 0)], 0),
        ([(0, 0)], np.nan),
    ],
)
def test_a_junk_point_in_the_band_is_a_bench_error_on_its_sweep(bench, reference, terms, value):
    for sweeps, against in ((bench.turned(FAST), None), ([bench.sweep("single", far="third")], reference)):
        for term in terms:
            sweeps[-1].s[80, *term] = value
        assessment = assess(bench.run(sweeps), limits(), reference=against)
        assert (assessment.verdict, codes(assessment.extraction.findings, "bad-point")) == (
            "error",
            [("error", len(sweeps) - 1)],
        )
        assert assessment.outcomes[0].verdict != "fail"
        assert assess(bench.run(sweeps), limits(band=(3.6e9, 3.88e9)), reference=against).verdict == "pass"


@pytest.mark.parametrize(("part", "ports"), [("bend", 2), ("tee", 3), ("dual-polarized-horn", 1)])
def test_a_part_alone_is_checked_for_junk_too(bench, part, ports):
    sweep = bench.sweep("alone", part=part)
    sweep = replace(sweep, s=sweep.s[:, :ports, :ports].copy())
    assert not check(bench.run([sweep]))
    sweep.s[17, 0, 0] = 1.3
    assert error_steps(check(bench.run([sweep]))) == {("bad-point", 0)}


@pytest.mark.parametrize("errors", [BenchErrors(trace_noise_db=-55), BenchErrors().poorly_calibrated()])
def test_cut_off_a_part_s_own_resonance_and_noise_raise_neither_code(errors):
    bench = Bench(2, errors=errors, points=401, span_hz=(2.8e9, 4.8e9))
    sweeps, below = bench.turned(FAST), bench.frequency_hz < 3.1e9
    for sweep in sweeps:
        # A waveguide calibration has no solution below cut-off.
        sweep.s[below] = bench.rng.normal(size=(below.sum(), 4, 4))
    assert {each.code for each in check(bench.run(sweeps))} <= {"poor-calibration", "poor-fit"}


@pytest.mark.skipif(not REAL_FILES.is_dir(), reason="the real files are not on this machine")
def test_real_sweeps_have_no_bad_points():
    files = [read_touchstone(path) for path in sorted(REAL_FILES.glob("[akq]*.s?p"))]
    found = [check(Measurement(file.frequency_hz, (Sweep("alone", file.s),))) for file in files]
    assert len(found) > 3 and not any(codes(findings, "bad-point") for findings in found)


@pytest.mark.parametrize("rule", ["guard-band", "simple"])
@pytest.mark.parametrize(("depth_db", "q"), [(0.4, 1000), (3, 2000), (1, 400)])
def test_a_notch_neither_passes_nor_fails_a_good_feed(bench, reference, rule, depth_db, q):
    run = bench.run([notched(bench, bench.sweep("single", far="third"), 3.9012e9, depth_db, q)])
    worst_db = bench.truth("third").ar_db.max()
    assessment = assess(run, limits(rule=rule, max_db=worst_db + 0.005), reference=reference)
    errors = [each for each in assessment.extraction.findings if each.severity == "error"]

    assert assessment.verdict == "error"
    assert [(each.code, each.sweep) for each in errors] == [("resonance", 0), ("not-judged", None)]
    assert "3.9 GHz" in errors[0].message and "another hole or the spacer" in errors[0].message
    port = assessment.extraction.ports[3]
    assert np.mean(np.abs(port.ar_db - bench.truth("third").ar_db[:, 0]) > port.u95_db) < 0.05


def test_a_feed_still_fails_on_other_points_and_passes_in_another_band(bench, reference):
    run = bench.run([notched(bench, bench.sweep("single", far="third"), 4.1e9)])
    assert assess(run, limits(max_db=0.02), reference=reference).verdict == "fail"
    elsewhere = assess(run, limits(band=(3.6e9, 4.07e9)), reference=reference)
    assert (elsewhere.verdict, codes(elsewhere.extraction.findings, "resonance")) == ("pass", [("note", 0)])


def test_another_hole_cures_a_trapped_mode_but_not_a_defect_of_the_part(bench, reference):
    sweeps = [bench.sweep("single", stood_deg=deg, far="third") for deg in (0, 90)]
    moved = [notched(bench, sweep, hz) for sweep, hz in zip(sweeps, (3.8e9, 3.84e9), strict=True)]
    cured = assess(bench.run(moved), limits(), reference=reference)
    port = cured.extraction.ports[3]

    assert cured.verdict == "pass"
    assert np.mean(np.abs(port.ar_db - bench.truth("third").ar_db[:, 0]) <= port.u95_db) > 0.9
    stays = assess(
        bench.run([notched(bench, sweep, 3.8e9) for sweep in sweeps]), limits(), reference=reference
    )
    assert {code for code, _ in error_steps(stays.extraction.findings)} == {"resonance", "not-judged"}


@pytest.mark.parametrize("take", [Bench.turned, Bench.terminated])
@pytest.mark.parametrize("criteria", [limits(), limits("S11", max_db=-18)])
def test_a_turned_run_uses_its_clean_angles(bench, take, criteria):
    sweeps = [*take(bench, FAST[:3]), *take(bench, FAST[3:], mistake="resonance")]
    cured = assess(bench.run(sweeps), criteria)
    assert (cured.verdict, codes(cured.extraction.findings, "resonance")) == ("pass", [("note", 3)])
    assert np.abs(cured.extraction.ports[4].ar_db - bench.true_ar_db()[4]).max() < 0.03
    too_few = assess(bench.run(sweeps[1:]), criteria)
    assert (too_few.verdict, codes(too_few.extraction.findings, "resonance")) == ("error", [("warning", 2)])


def test_a_notch_at_every_angle_is_no_bad_joint(bench):
    assessment = assess(bench.run([notched(bench, sweep, 3.9e9) for sweep in bench.turned()]), limits())
    assert [each.code for each in assessment.extraction.findings] == ["resonance", "not-judged"]


def test_a_reference_is_whole_although_each_of_its_sweeps_has_a_notch(bench):
    sweeps = [*bench.turned(mistake="resonance"), bench.sweep("spacer", mistake="resonance")]
    result = extract(bench.run(sweeps))
    port = extract(bench.run([bench.sweep("single", far="third")]), reference=result.characterisation).ports[
        3
    ]

    assert {(each.code, each.severity) for each in result.findings} == {("resonance", "note")}
    assert np.mean(np.abs(port.ar_db - bench.truth("third").ar_db[:, 0]) <= port.u95_db) > 0.9
