from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.mounted import fits_better, mounted_reference
from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from bench.analysis.measurement import AnalysisError, Budget
from bench.analysis.methods.drift import recent_loss
from bench.analysis.methods.reference import anchored
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, error_steps, varied_bench
from tests.bench.analysis.test_single_connection import characterised

CHANGED = {("reference-changed", None)}


def bolted(bench, *angles_deg, far="third", **hookup):
    return [bench.sweep("single", far=far, stood_deg=deg, **hookup) for deg in angles_deg]


def scaled(sweeps, factor):
    return [replace(sweep, s=sweep.s * factor) for sweep in sweeps]


def with_adapter_turned(sweeps, port):
    sign = np.where(np.arange(1, 5) == port, -1, 1)
    return scaled(sweeps, np.outer(sign, sign))


def with_blades_moved(bench):
    near = bench.parts["near"]
    for deg in (-0.2, 0.2, 0.5):
        bench.mount(f"moved {deg}", replace(near, phase_deg=near.phase_deg + deg))
    return bench


def ar_errors_db(bench, result):
    return np.abs([curves.ar_db for curves in result.ports.values()] - bench.truth("third").ar_db.T)


def u95_db(result):
    return np.array([curves.u95_db for curves in result.ports.values()])


@pytest.fixture(scope="module")
def stored():
    return characterised(Bench(3, points=31))


@pytest.fixture
def bench():
    return with_blades_moved(Bench(3, points=31))


@pytest.mark.parametrize("turn_deg", [45, 70, 90, -90, 135])
def test_any_clear_turn_separates_the_feed_from_a_near_side_that_has_moved(turn_deg):
    bench = with_blades_moved(varied_bench(turn_deg % 7, errors=BenchErrors.none(), points=21))
    reference = characterised(bench)
    first = extract(bench.run(bolted(bench, 10, 10 + turn_deg, near="moved 0.2")), reference=reference)
    later = bench.run(bolted(bench, 10, 55, near="moved 0.2")[turn_deg % 2 :][:1])

    assert not first.findings
    assert ar_errors_db(bench, first).max() < 0.002
    assert ar_errors_db(bench, extract(later, reference=anchored(reference, first.anchor))).max() < 0.003
    assert ar_errors_db(bench, extract(later, reference=reference)).max() > 0.015


def test_an_anchor_takes_a_new_calibration_off_and_u95_holds():
    plain, errors, widths = [], [], []
    for seed in range(8):
        bench = varied_bench(seed, points=21)
        reference = characterised(bench)
        anchor = extract(bench.run(bolted(bench, 0, 90, far="far")), reference=reference).anchor
        run = bench.run(bolted(bench, 45 * seed))
        result = extract(run, reference=anchored(reference, anchor))
        plain.append(ar_errors_db(bench, extract(run, reference=reference)))
        errors.append(ar_errors_db(bench, result))
        widths.append(u95_db(result))
    rms_db = np.sqrt(np.mean(np.square(errors)))
    assert rms_db < 0.85 * np.sqrt(np.mean(np.square(plain)))
    assert np.mean(np.less_equal(errors, widths)) > 0.9
    assert np.mean(widths) < 3.5 * rms_db


@pytest.mark.parametrize("angles_deg", [(0,), (0, 0), (0, 180)])
def test_boltings_at_one_hole_give_no_anchor_and_no_error(bench, stored, angles_deg):
    result = extract(bench.run(bolted(bench, *angles_deg)), reference=stored)
    assert (result.anchor, result.findings) == (None, ())


def test_with_no_anchor_nothing_changes(bench, stored):
    run = bench.run(bolted(bench, 0))
    anchor = extract(bench.run(bolted(bench, 0, 90)), reference=stored).anchor
    dropped = anchored(anchored(stored, anchor, recent_loss_db=-0.1), None)
    plain, again = (extract(run, reference=each).ports[3] for each in (stored, dropped))
    assert all(np.array_equal(curve, vars(again)[name]) for name, curve in vars(plain).items())


@pytest.mark.parametrize("port", [1, 2])
@pytest.mark.parametrize("angles_deg", [(0, 90), (0, 90, 180)])
def test_a_turned_adapter_is_named_by_the_analyser_s_ports(bench, stored, port, angles_deg):
    run = bench.run(with_adapter_turned(bolted(bench, *angles_deg), port), vna_ports=(3, 1, 2, 4))
    result = extract(run, reference=stored)

    assert error_steps(result.findings) == CHANGED
    assert "port 3 or 1, is bolted on turned by 180°" in result.findings[0].message
    assert (result.anchor, result.excess_loss_db) == (None, None)


def test_a_lossy_feed_does_not_hide_a_turned_adapter(bench, stored):
    bench.mount("third", replace(bench.parts["third"], loss_db=0.3))
    assert (
        error_steps(check(bench.run(with_adapter_turned(bolted(bench, 0, 90), 1)), reference=stored))
        == CHANGED
    )


@pytest.mark.parametrize("port", [3, 4])
def test_a_far_adapter_may_be_put_back_either_way_up(bench, stored, port):
    result = extract(
        bench.run([*bolted(bench, 0), *with_adapter_turned(bolted(bench, 90), port)]), reference=stored
    )
    assert result.anchor and ar_errors_db(bench, result).max() < 0.01


@pytest.mark.parametrize(
    ("wiring", "words"),
    [
        ((2, 1, 4, 3), "ports 1 and 2 are crossed, and so are those on ports 3 and 4."),
        ((2, 1, 3, 4), "ports 1 and 2 are crossed."),
        ((3, 2, 1, 4), "ports 1 and 3 are crossed."),
    ],
)
def test_crossed_cables_are_named(bench, stored, wiring, words):
    findings = check(bench.run(bolted(bench, 0, 90, wiring=wiring)), reference=stored)
    assert [words in each.message for each in findings if each.code == "reference-changed"] == [True]


@pytest.mark.parametrize("angles_deg", [(0, 90), (0, 90, 180)])
def test_a_moved_blade_stops_the_line(bench, stored, angles_deg):
    result = extract(bench.run(bolted(bench, *angles_deg, near="moved 0.5")), reference=stored)
    assert error_steps(result.findings) == CHANGED and result.anchor is None
    assert "blade" in result.findings[0].message


def test_the_stored_reference_that_is_mounted_is_named(bench, stored):
    def stored_as(serial):
        return extract(
            bench.run([*bench.turned(near=serial), bench.sweep("spacer", near=serial)])
        ).characterisation

    others = {"REF-B": stored_as("REF-B"), "REF-C": stored_as("REF-C")}
    others["REF-X"] = characterised(Bench(1, band_hz=(7.7e9, 8.7e9), points=11))
    known, unknown = (bench.run(bolted(bench, 0, 90, near=serial)) for serial in ("REF-C", "REF-D"))

    assert error_steps(check(known, reference=stored)) == CHANGED
    assert "REF-C is mounted" in mounted_reference(known, Budget(), reference=stored, others=others).message
    assert mounted_reference(unknown, Budget(), reference=stored, others=others) is None


def test_a_poor_calibration_is_taken_off(stored):
    bench = Bench(3, points=31, errors=BenchErrors(directivity_db=-38, port_match_db=-34))
    assert extract(bench.run(bolted(bench, 0, 90)), reference=stored).anchor


@pytest.mark.parametrize("gain_db", [0, 0.07])
@pytest.mark.parametrize("loose", [(0,), (1,), (0, 1)])
def test_a_loose_joint_is_no_changed_reference(bench, stored, loose, gain_db):
    sweeps = [bolted(bench, 90 * k, mistake="loose-joint" if k in loose else None)[0] for k in (0, 1)]
    on_a_line = anchored(stored, None, recent_loss_db=0.0)
    result = extract(bench.run(scaled(sweeps, 10 ** (gain_db / 20))), reference=on_a_line)
    errors = error_steps(result.findings)
    assert ("bad-joint", loose[-1]) in errors and errors <= {("bad-joint", k) for k in loose}
    assert result.anchor is None


def test_a_step_of_delta_stays_in_the_anchor_feed_s_u95_until_it_is_confirmed(bench, stored):
    feed = bench.parts["third"]
    bench.mount("much alike", replace(feed, phase_deg=feed.phase_deg + 0.4))
    two_feeds = extract(
        bench.run([*bolted(bench, 0), *bolted(bench, 90, far="much alike")]), reference=stored
    )
    confirmed = extract(bench.run(bolted(bench, 0, 90, 180, near="moved 0.2")), reference=stored)

    assert (ar_errors_db(bench, two_feeds) <= u95_db(two_feeds)).all()
    assert u95_db(confirmed).max() < 0.01


def test_anchors_that_wander_widen_u95(bench, stored):
    def u95_after(nears):
        anchor = None
        for near in nears:
            anchor = extract(
                bench.run(bolted(bench, 0, 90, near=near)), reference=anchored(stored, anchor)
            ).anchor
        return u95_db(extract(bench.run(bolted(bench, 0)), reference=anchored(stored, anchor))).mean()

    assert u95_after(3 * ["near", "moved 0.2"]) > 3 * u95_after(6 * ["near"])


def test_an_anchor_serves_another_grid_or_says_that_it_does_not():
    def on(points, span_hz=None):
        return with_blades_moved(Bench(1, errors=BenchErrors.none(), points=points, span_hz=span_hz))

    reference, narrow = characterised(on(61)), on(81, (3.7e9, 4.1e9))
    anchor = extract(narrow.run(bolted(narrow, 0, 90, near="moved 0.2")), reference=reference).anchor
    inside, wider = on(50, (3.71e9, 4.1e9)), on(61)
    served, unserved = (
        extract(each.run(bolted(each, 0, near="moved 0.2")), reference=anchored(reference, anchor))
        for each in (inside, wider)
    )
    assert not served.findings and ar_errors_db(inside, served).max() < 0.002
    assert [(each.code, each.severity) for each in unserved.findings] == [("not-anchored", "warning")]


@pytest.mark.parametrize("junk", [np.nan, 0.01])
def test_a_damaged_point_in_an_anchor_neither_blanks_nor_falsifies_later_feeds(junk):
    bench = with_blades_moved(Bench(3, points=101))
    reference, sweeps = characterised(bench), bolted(bench, 0, 90, far="far", near="moved 0.2")
    sweeps[1].s[[0, 40, 41]] += junk
    anchor = extract(bench.run(sweeps, judged_hz=((4.0e9, 4.2e9),)), reference=reference).anchor
    result = extract(bench.run(bolted(bench, 0, near="moved 0.2")), reference=anchored(reference, anchor))
    assert (ar_errors_db(bench, result) <= u95_db(result))[:, [0, 40, 41]].all()
    assert np.median(u95_db(result)) < 0.01


def test_a_damaged_anchor_is_refused(bench, stored):
    run = bench.run(bolted(bench, 0, 90))
    anchor = extract(run, reference=stored).anchor
    del anchor.arrays["delta"]
    with pytest.raises(AnalysisError, match="Take a new one"):
        extract(run, reference=anchored(stored, anchor))


@pytest.mark.parametrize("drift_db", [0.1, -0.1])
def test_slow_drift_forces_no_re_seating_and_hides_no_loose_joint(bench, stored, drift_db):
    excess_db = []
    for gain in 10 ** (np.linspace(0, drift_db, 20) / 20):
        reference = anchored(stored, None, recent_loss_db=recent_loss(excess_db))
        result = extract(bench.run(scaled(bolted(bench, 0), gain)), reference=reference)
        assert not result.findings
        excess_db.append(result.excess_loss_db)
    loose = extract(bench.run(scaled(bolted(bench, 0, mistake="loose-joint"), gain)), reference=reference)

    assert excess_db[-1] - excess_db[0] == pytest.approx(-drift_db, abs=0.005)
    assert (error_steps(loose.findings), loose.excess_loss_db) == ({("bad-joint", 0)}, None)


@pytest.mark.parametrize(("gain_db", "recent_db"), [(0.1, -0.1), (0, 0.12)])
def test_neither_a_gain_nor_a_lossy_lot_makes_a_feed_read_less_lossy(bench, stored, gain_db, recent_db):
    bench.mount("third", replace(bench.parts["third"], loss_db=0.17))
    run = bench.run(scaled(bolted(bench, 0, 90), 10 ** (gain_db / 20)))
    curves = extract(run, reference=anchored(stored, None, recent_loss_db=recent_db)).ports[3]
    assert curves.insertion_loss_db.mean() == pytest.approx(0.17, abs=0.03)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([], None),
        ([0.0, 0.0, 0.0, 0.04, 0.04], 0.0),
        ([0.05, 0.05, -0.02], -0.02),
        ([0.0] * 9 + [0.03] * 3, 0.03),
    ],
)
def test_recent_loss_falls_at_once_and_rises_only_with_most_feeds(values, expected):
    assert recent_loss(values) == expected


def test_one_bolting_shows_parts_end_for_end_and_another_reference():
    bench = varied_bench(1, points=21)
    reference = characterised(bench)
    swapped = {"near": "far", "far": "near"}
    other = extract(bench.run([*bench.turned(**swapped), bench.sweep("spacer", **swapped)])).characterisation
    bench.mount("twin", bench.parts["near"])

    def found(**hookup):
        run = bench.run(bolted(bench, 90, **hookup))
        better = fits_better(run, Budget(), reference=reference, others={"other": other})
        return error_steps(check(run, reference=reference)), better

    assert found() == found(far="twin") == found(far="far") == (set(), None)
    assert found(near="third", far="near")[0] == {("end-for-end", 0)}
    assert found(near="far")[1] == "other"
