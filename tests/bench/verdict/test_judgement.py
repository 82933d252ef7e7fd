"""Which curves a limit reads, on results written by hand."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.measurement import Budget, Measurement, Sweep
from bench.analysis.results import Extraction, Finding, PortResult, Published
from bench.verdict.judgement import judge_limit, limit_curves
from sequences.limits import Limit

F = np.linspace(3e9, 4e9, 5)
#: U95 of every S-parameter is 0.01: 95 % of a circular error lies within √(ln 20) of its RMS.
NOISE_ONLY = Budget(
    trace_noise_db=-40 - 10 * np.log10(np.log(20)), directivity_db=-300, port_match_db=-300, tracking_db=0
)
AR = {"quantity": "axial_ratio", "max_db": 0.4}
TWO_PORT = Sweep("alone", np.tile([[0.1 + 0j, 0.02], [0.05, 0.2]], (5, 1, 1)))


def flat(value):
    return np.full(len(F), float(value))


def port(ar_db=0.2):
    return PortResult(
        ar_db=flat(ar_db),
        u95_db=flat(0.02),
        return_loss_db=flat(20),
        isolation_db=flat(40),
        reflection_u95=flat(0.005),
        insertion_loss_db=flat(0.1),
        insertion_loss_u95_db=flat(0.03),
    )


def result(ports=None, method="spacer", **more):
    return Extraction(method, F, ports or {}, **more)


def judged(limit, extraction, *sweeps, guard_band=True, **wiring):
    measurement = Measurement(F, sweeps, **wiring)
    return judge_limit(Limit(**limit), extraction, measurement, NOISE_ONLY, guard_band=guard_band)


def curves(limit, extraction, *sweeps):
    """The low end, the value and the high end of each."""
    found = limit_curves(Limit(**limit), extraction, Measurement(F, sweeps), NOISE_ONLY)
    return {where: (each.low[0], each.value[0], each.high[0]) for where, each in found.items()}


def in_db(*amplitudes, sign=1):
    return pytest.approx(sign * 20 * np.log10(amplitudes), abs=0.01)


@pytest.mark.parametrize(("bad", "where"), [(3, "port 2"), (4, "port 1")])
def test_either_far_port_fails_the_part_and_is_named_by_the_port_map(bad, where):
    ports = {1: port(0.9), 2: port(0.9), 3: port(), 4: port()}
    assert judged(AR, result(ports)).verdict == "pass"
    outcome = judged(AR, result(ports | {bad: port(0.5)}), vna_ports=(4, 3, 2, 1))
    assert (outcome.verdict, outcome.where, outcome.worst_db) == ("fail", where, 0.5)
    assert (outcome.label, outcome.quantity) == ("Axial ratio ≤ 0.4 dB", "axial_ratio")


def test_a_limit_keeps_to_its_ports_and_needs_every_one_of_them():
    extraction = result({1: port(0.9), 4: port()})
    verdicts = [judged(AR | {"ports": ports}, extraction).verdict for ports in ((4,), (4, 4), (1, 4), (3, 4))]
    assert verdicts == ["pass", "pass", "fail", "error"]


def test_a_limit_keeps_to_its_band_its_unit_and_the_decision_rule():
    extraction = result({4: replace(port(), ar_db=np.array([0.39, 0.39, 0.39, 0.39, 0.9]))})
    wide = Extraction("spacer", np.linspace(3e9, 3.04e9, 5), extraction.ports)
    limit = AR | {"band": (3e9, 3.03e9)}
    assert [judged(limit, wide, guard_band=each).verdict for each in (True, False)] == [
        "marginal-pass",
        "pass",
    ]
    assert judged({"quantity": "vswr", "max": 1.5}, extraction).unit == ""


def test_the_unlabelled_pair_is_judged_by_its_worse_curve_and_only_as_port_4():
    pair = Published(flat(0.5), flat(0.1), flat(0.03), flat(0.01), flat(1) > 0, *[flat(0)] * 3)
    extraction = result(method="published", published=pair)
    for ports in (None, (4,)):
        outcome = judged(AR | {"ports": ports}, extraction)
        assert (outcome.verdict, outcome.worst_db, outcome.u95_db) == ("fail", 0.5, pytest.approx(0.03))
    assert judged(AR | {"ports": (3,)}, extraction).verdict == "error"
    assert judged({"quantity": "isolation", "min_db": 20}, extraction).verdict == "error"
    assert judged(AR, replace(extraction, method="coherent")).verdict == "error"
    assert judged(AR, replace(extraction, ports={4: port()})).verdict == "pass"


def xpd_of(*ars_db):
    ratios = 10 ** (np.array(ars_db) / 20)
    return in_db(*(ratios + 1) / (ratios - 1))


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        (AR, pytest.approx((0.18, 0.2, 0.22))),
        ({"quantity": "xpd", "min_db": 30}, xpd_of(0.22, 0.2, 0.18)),
        ({"quantity": "return_loss", "min_db": 30}, in_db(0.105, 0.1, 0.095, sign=-1)),
        ({"quantity": "isolation", "min_db": 30}, in_db(0.015, 0.01, 0.005, sign=-1)),
        ({"quantity": "vswr", "max": 2}, pytest.approx((1.095 / 0.905, 1.1 / 0.9, 1.105 / 0.895))),
        ({"quantity": "insertion_loss", "max_db": 1}, pytest.approx((0.07, 0.1, 0.13))),
    ],
)
def test_each_quantity_reads_its_own_curve_with_its_interval_the_right_way_up(limit, expected):
    assert curves(limit, result({4: port()})) == {"port 4": expected}
    unsure = replace(port(), u95_db=None, reflection_u95=None, insertion_loss_u95_db=None)
    assert curves(limit, result({4: unsure})) == {}


def test_the_interval_of_a_vswr_stays_between_1_and_a_finite_number():
    unsure = replace(port(), reflection_u95=flat(0.95))
    low, _, high = curves({"quantity": "vswr", "max": 2}, result({4: unsure}))["port 4"]
    assert low == 1
    assert 1000 < high < np.inf


def test_an_s_parameter_is_read_from_each_sound_sweep_of_the_part():
    s = np.tile(np.arange(1, 17).reshape(4, 4) / 50 + 0j, (5, 1, 1))
    sweeps = [
        Sweep("pair", s, 0.0, third=True),
        Sweep("pair", s, 45.0),
        Sweep("load", s[:, :2, :2]),
        Sweep("pair", s, 90.0),
        Sweep("single", s / 2),
    ]
    assert curves({"quantity": "S32", "max_db": -1}, result(left_out=(1,)), *sweeps) == {
        "90°": in_db(0.19, 0.2, 0.21),
        "sweep 5": in_db(0.09, 0.1, 0.11),
    }


def test_with_port_2_terminated_the_third_row_is_port_4_and_port_2_is_not_known():
    sweep = Sweep("pair", np.tile(np.arange(1, 10).reshape(3, 3) / 10 + 0j, (5, 1, 1)), 0.0)
    assert curves({"quantity": "S41", "max_db": -1}, result(), sweep) == {"0°": in_db(0.69, 0.7, 0.71)}
    assert curves({"quantity": "S21", "max_db": -1}, result(), sweep) == {}


def test_a_part_alone_is_judged_on_all_its_own_ports():
    alone = result({1: port(), 2: port()}, "direct")
    assert list(curves({"quantity": "return_loss", "min_db": 9}, alone, TWO_PORT)) == ["port 1", "port 2"]
    isolation = {"quantity": "isolation", "min_db": 20}
    assert curves(isolation, alone, TWO_PORT) == {
        "port 1 to port 2": in_db(0.06, 0.05, 0.04, sign=-1),
        "port 2 to port 1": in_db(0.03, 0.02, 0.01, sign=-1),
    }
    assert list(curves(isolation | {"ports": (2,)}, alone, TWO_PORT)) == ["port 2 to port 1"]
    assert curves(isolation | {"ports": (1, 3)}, alone, TWO_PORT) == {}


@pytest.mark.parametrize(
    ("excitation", "values", "spreads"),
    [
        (None, (0.12, 0.25), (0.01 * 2**0.5,) * 2),
        (((1, 0), (3, 180)), (0.04, 0.2 - 0.05 / 3), (0.01 * 10**0.5, 0.01 * 10**0.5 / 3)),
        (((2, 30), (2, 120)), (np.hypot(0.1, 0.02), np.hypot(0.2, 0.05)), (0.01 * 2**0.5,) * 2),
    ],
)
def test_an_active_reflection_sums_the_waves_and_their_errors(excitation, values, spreads):
    limit = {"quantity": "active_reflection", "max_db": -10, "excitation": excitation}
    found = curves(limit, result(method="direct"), TWO_PORT)
    for where, value, spread in zip(("port 1", "port 2"), values, spreads, strict=True):
        expected = (value - spread, value, value + spread)
        assert 10 ** (np.array(found[where]) / 20) == pytest.approx(expected, abs=1e-4)
    assert curves(limit | {"excitation": ((1, 0),) * 3}, result(method="direct"), TWO_PORT) == {}


@pytest.mark.parametrize(
    ("method", "codes", "verdict"),
    [
        ("spacer", ["poor-fit"], "pass"),
        ("spacer", ["poor-fit", "wrong-hand"], "fail"),
        ("direct", [], "error"),
    ],
)
def test_the_hand_is_judged_by_the_through_paths_which_a_part_alone_lacks(method, codes, verdict):
    findings = tuple(Finding(code, "warning", "") for code in codes)
    outcome = judged({"quantity": "hand"}, result(method=method, findings=findings))
    assert (outcome.verdict, outcome.quantity) == (verdict, "hand")
    assert outcome.label == "Hand the same as the reference's"


def test_the_phase_of_an_excitation_leads():
    """S12·a2 = 0.02j · j, which takes 0.02 off S11."""
    sweep = Sweep("alone", np.tile([[0.1, 0.02j], [0.02j, 0.1]], (5, 1, 1)))
    limit = {"quantity": "active_reflection", "max_db": -10, "excitation": ((1, 0), (1, 90))}
    found = curves(limit, result(method="direct"), sweep)
    assert [found[where][1] for where in ("port 1", "port 2")] == in_db(0.08, 0.12)
    assert judged(limit, result({4: port()}), sweep).verdict == "error"


def test_the_transmission_of_a_two_port_is_judged():
    found = curves({"quantity": "S21", "max_db": -1}, result(method="direct"), TWO_PORT)
    assert found == {"sweep 1": in_db(0.04, 0.05, 0.06)}
