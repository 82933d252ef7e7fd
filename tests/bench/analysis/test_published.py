import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.methods.published import cross_polar_roots
from bench.analysis.uncertainty import axial_ratio_db
from simulators.rig import Polarizer
from tests.bench.analysis.benches import Bench


@pytest.fixture
def bench():
    """The near part's AR rises through the far part's in mid-band."""
    bench = Bench(1)
    for name, phase_deg, tilt_deg in (("near", 2, 1.5), ("far", 2, -1.5), ("third", 5, 0)):
        bench.mount(name, Polarizer(bench.guide, phase_deg, tilt_deg, 0, 0.03))
    return bench


def assert_labelled(result, bench):
    truth, resolved = bench.true_ar_db(), result.published.resolved
    assert resolved[[0, -1]].all()
    assert not resolved[20]
    for port in (1, 4):
        error_db = np.abs(result.ports[port].ar_db - truth[port])
        assert (error_db <= result.ports[port].u95_db).all()
        assert error_db[resolved].max() < 0.015


def test_the_worked_example():
    roots = cross_polar_roots(np.array([0.9999254958]), np.array([0.9993293286]))
    assert axial_ratio_db(np.concatenate(roots)) == pytest.approx([0.30, 0.15], abs=1e-5)


def test_twins_are_given_as_unresolved_and_never_as_nan():
    bench = Bench(2)
    bench.mount("far", bench.parts["near"])
    result = extract(bench.run(bench.turned()), method="published")

    assert result.ports == {}
    assert not result.published.resolved.any()
    assert result.published.worse_ar_db == pytest.approx(bench.true_ar_db()[1], abs=0.03)
    assert result.published.better_ar_db == pytest.approx(bench.true_ar_db()[1], abs=0.03)


def test_the_fit_is_given_on_the_run_s_own_angles(bench):
    pair = extract(bench.run(bench.turned((0, 30, 75, 100, 160)))).published
    twice = 2 * np.radians(pair.angles_deg)[:, None]
    mean, cosine, sine = pair.loss_factor_fit
    assert mean + cosine * np.cos(twice) + sine * np.sin(twice) == pytest.approx(pair.loss_factor, abs=3e-5)


def test_a_known_curve_labels_the_pair(bench):
    known = bench.frequency_hz[::-4], bench.true_ar_db()[1][::-4] + 0.01
    assert_labelled(extract(bench.run(bench.turned()), method="published", known_ar=known), bench)


def test_beyond_the_known_curve_both_parts_get_the_worse_one(bench):
    known = bench.frequency_hz[:10], bench.true_ar_db()[1][:10]
    result = extract(bench.run(bench.turned()), method="published", known_ar=known)

    assert not result.published.resolved[10:].any()
    for port in (1, 4):
        assert np.array_equal(result.ports[port].ar_db[10:], result.published.worse_ar_db[10:])
        assert (
            np.abs(result.ports[port].ar_db - bench.true_ar_db()[port]) <= result.ports[port].u95_db
        ).all()


def test_a_third_polarizer_labels_the_pair_and_is_measured_too(bench):
    run = bench.run([*bench.turned(), *bench.turned(far="third")])
    labelled, coherent = extract(run, method="published"), extract(run)

    assert_labelled(labelled, bench)
    assert (coherent.method, coherent.findings) == ("coherent", ())
    for result in (labelled, coherent):
        assert result.third.ar_db == pytest.approx(bench.truth("third").ar_db[:, 1], abs=0.015)
