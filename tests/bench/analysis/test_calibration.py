"""The TRL and its correction, against error boxes that are cascaded here from first principles."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.calibration.checks import check_standards
from bench.analysis.calibration.correction import corrected, require_serves
from bench.analysis.calibration.standards import Kit, Standard, calibration_plan, verification_plan
from bench.analysis.calibration.trl import solve
from bench.analysis.calibration.verification import budget_under, residuals
from bench.analysis.calibration.waveguides import (
    WAVEGUIDES,
    best_guide_mm,
    best_shim_mm,
    fitting,
    require_fit,
    waveguide_named,
)
from bench.analysis.measurement import AnalysisError, Budget

WR229 = waveguide_named("WR-229")
KIT = Kit(WR229, 24.06)
GRID_HZ = np.linspace(3.6e9, 4.2e9, 13)
PORTS = (1, 2, 3, 4)


def line(frequency_hz, length_mm):
    beta = np.sqrt((2 * np.pi * frequency_hz / 299792458) ** 2 - (np.pi / 0.058166) ** 2)
    return np.exp(-1j * beta * length_mm / 1000)


class Boxes:
    """Four error boxes that are neither lossless nor reciprocal, with delays of up to `delay_s`."""

    def __init__(self, seed, delay_s=1e-9, reflection=0.1):
        rng = np.random.default_rng(seed)
        sizes = np.array([reflection, reflection, 0.9, 0.9])[:, None] * rng.uniform(0.9, 1.1, (4, 4))
        self.terms = sizes * np.exp(2j * np.pi * rng.random((4, 4)))
        self.delays_s = delay_s * rng.uniform(0.5, 1, (4, 4))

    def measure(self, frequency_hz, s, ports=PORTS):
        terms = self.terms * np.exp(-2j * np.pi * frequency_hz[:, None, None] * self.delays_s)
        unit = np.eye(len(ports))
        d, e, a, b = (terms[:, k, np.array(ports) - 1, None] * unit for k in range(4))
        return d + b @ s @ np.linalg.inv(unit - e @ s) @ a

    def standards(self, frequency_hz, plan=None, shim_mm=24.06):
        standards = []
        for connection, ports in plan or calibration_plan(4):
            s = np.zeros((len(frequency_hz), 4, 4), dtype=complex)
            i, j = ports[0] - 1, ports[-1] - 1
            length_mm = {"thru": 0, "shim": shim_mm, "guide": 75}.get(connection)
            s[:, i, j] = s[:, j, i] = -1 if length_mm is None else line(frequency_hz, length_mm)
            standards.append(Standard(connection, ports, self.measure(frequency_hz, s)))
        return standards


def device(frequency_hz, count=4):
    s = np.random.default_rng(7).normal(size=(count, count, 2)) @ [0.3, 0.3j]
    return np.tile(s, (len(frequency_hz), 1, 1))


@pytest.mark.parametrize(("seed", "shim_mm"), [(0, 24.06), (1, 10.0), (2, 38.0), (3, 77.0)])
def test_any_device_is_recovered_on_any_ports(seed, shim_mm):
    boxes, kit = Boxes(seed), Kit(WR229, shim_mm)
    standards = boxes.standards(GRID_HZ, shim_mm=shim_mm * 1.01)
    assert check_standards(GRID_HZ, standards, kit, Budget()) == ()
    correction = solve(GRID_HZ, standards, kit)
    for ports in (PORTS, (1, 3, 4), (1, 2), (4, 1), (2,)):
        s = device(GRID_HZ, len(ports))
        assert corrected(correction, GRID_HZ, boxes.measure(GRID_HZ, s, ports), ports) == pytest.approx(s)


def test_two_ports_serve_whichever_flange_the_adapters_are_on():
    boxes, s = Boxes(4), device(GRID_HZ, 2)
    standards = [replace(each, s=each.on((1, 3))) for each in boxes.standards(GRID_HZ, calibration_plan(2))]
    correction = solve(GRID_HZ, standards, KIT)
    for ports in ((1, 3), (1, 4), (1, 2)):
        assert corrected(correction, GRID_HZ, boxes.measure(GRID_HZ, s, (1, 3)), ports) == pytest.approx(s)
    with pytest.raises(AnalysisError, match="has 2 ports"):
        corrected(correction, GRID_HZ, device(GRID_HZ), PORTS)


@pytest.mark.parametrize(("points", "delay_s"), [(61, 1e-9), (61, 5e-9), (31, 12e-9), (13, 20e-9), (4, 1e-9)])
def test_frequencies_between_the_points_are_corrected_well_or_refused(points, delay_s):
    boxes, known_hz = Boxes(5, delay_s), np.linspace(3.6e9, 4.2e9, points)
    correction = solve(known_hz, boxes.standards(known_hz), KIT)
    asked_hz = np.linspace(3.601e9, 4.199e9, 17)
    require_serves(correction, known_hz[1::2])
    if (points, delay_s) == (61, 1e-9):
        found = corrected(correction, asked_hz, boxes.measure(asked_hz, device(asked_hz)), PORTS)
        assert np.abs(found - device(asked_hz)).max() < 1e-4
    else:
        with pytest.raises(AnalysisError, match="too far apart"):
            require_serves(correction, asked_hz)
    with pytest.raises(AnalysisError, match="outside the calibration's band"):
        require_serves(correction, known_hz + 1e6)


@pytest.mark.parametrize("junk", [np.nan, np.inf, 0.0, 3 + 1j])
@pytest.mark.parametrize("index", [0, 2, 7, 8])
def test_a_junk_point_is_named_and_spoils_only_itself(junk, index):
    boxes, s = Boxes(6), device(GRID_HZ)
    standards = boxes.standards(GRID_HZ)
    standards[index].s[5] = junk
    findings = check_standards(GRID_HZ, standards, KIT, Budget())
    assert [(each.code, each.severity, each.sweep) for each in findings] == [("bad-point", "warning", index)]
    found = corrected(solve(GRID_HZ, standards, KIT), GRID_HZ, boxes.measure(GRID_HZ, s), PORTS)
    assert np.isnan(found[5]).all()
    assert np.delete(found, 5, axis=0) == pytest.approx(s[1:])


def test_a_missing_standard_is_named():
    with pytest.raises(AnalysisError, match="thru on ports 1 and 4 has not been measured"):
        solve(GRID_HZ, Boxes(0).standards(GRID_HZ)[:-1], KIT)


def test_verification_finds_the_residuals_that_were_put_in():
    boxes = Boxes(8)
    boxes.terms[0], boxes.terms[1] = 10 ** (-48 / 20) * 1j, 10 ** (-42 / 20)
    boxes.terms[2:], boxes.delays_s[2:] = 10 ** (0.015 / 20), 0
    standards = boxes.standards(GRID_HZ, verification_plan(4))
    standards[1].s[3] = 2
    found = residuals(GRID_HZ, standards)
    assert (found.directivity_db, found.port_match_db) == pytest.approx((-48, -42), abs=0.1)
    assert found.tracking_db == pytest.approx(0.03, abs=0.001)
    assert found.arrays["port_match_db_3"] == pytest.approx(np.full(13, -42), abs=0.1)


def moved(standards, degrees):
    """Each sweep with the four cables turned by its row of `degrees`."""
    turns = np.exp(1j * np.radians(degrees))
    return [
        replace(each, s=each.s * np.outer(turn, turn)) for each, turn in zip(standards, turns, strict=True)
    ]


def verified(boxes, degrees, frequency_hz=GRID_HZ):
    """Directivity and match of a perfect calibration, without the budget's cables and with them."""
    correction = solve(frequency_hz, boxes.standards(frequency_hz), KIT)
    standards = [
        replace(each, s=corrected(correction, frequency_hz, each.s, PORTS))
        for each in moved(boxes.standards(frequency_hz, verification_plan(4)), degrees)
    ]
    found = (residuals(frequency_hz, standards, correction, budget=budget) for budget in (None, Budget()))
    return [np.array([each.directivity_db, each.port_match_db]) for each in found]


@pytest.mark.parametrize("frequency_hz", [GRID_HZ, np.linspace(3.9e9, 3.901e9, 5)], ids=["wide", "narrow"])
def test_cables_that_happened_to_move_little_count_as_in_a_part_s_sweep(frequency_hz):
    boxes = Boxes(1)
    correction = solve(frequency_hz, boxes.standards(frequency_hz), KIT)
    turn = np.exp(1j * np.radians([0.1, 0.1, 1, 1]))
    loaded, opened, shorted = (
        corrected(correction, frequency_hz, boxes.measure(frequency_hz, end * np.eye(4)) * turn**2, PORTS)
        for end in (0, 1, -1)
    )
    waves = np.einsum("knii->kni", [loaded, (opened + shorted) / 2 - loaded])
    bare, found = verified(boxes, [[0, 0, 0.5, 0.5]] * 4, frequency_hz)
    assert found == pytest.approx(10 * np.log10(np.mean(np.abs(waves) ** 2, axis=(1, 2))), abs=0.2)
    assert found - bare == pytest.approx([6, 6], abs=0.2)


def test_cables_that_the_thrus_show_to_be_steady_do_not_count_as_budgeted():
    assert (verified(Boxes(1), [[0, 0, 0.02, -0.02]] * 4)[1] < -70).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_budget_s_cables_never_make_a_calibration_read_better(seed):
    degrees = np.random.default_rng(seed).normal(size=(4, 4))
    bare, found = verified(Boxes(seed), degrees * 0.7)
    assert (found >= bare).all()
    bare, found = verified(Boxes(seed), degrees + 8)
    assert found == pytest.approx(bare)


def test_the_budget_gets_margins_and_a_floor():
    budget = budget_under(Budget(load_db=-33), (-50, -47, 0.001))
    assert budget == Budget(load_db=-33, directivity_db=-47, port_match_db=-44, tracking_db=0.01)
    assert budget_under(Budget(), (-50, -47, 0.02)).tracking_db == pytest.approx(0.02825, abs=1e-4)


@pytest.mark.parametrize("name", ["WR229", "wr 229", " WR–229 ", "R40", "r 40", "WG11A", "wg-11a"])
def test_a_size_is_read_as_people_write_it(name):
    assert (waveguide_named(name).a_mm, waveguide_named(name).b_mm) == (58.166, 29.083)
    assert waveguide_named(name).cut_off_hz == pytest.approx(2.577e9, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "cause"), [("WR-230", "not a standard"), ("SMA", "not name"), ("", "not name")]
)
def test_other_names_are_refused(name, cause):
    with pytest.raises(AnalysisError, match=cause):
        waveguide_named(name)


def test_every_size_has_a_shim_and_an_unlike_guide_for_its_whole_band():
    for size in WAVEGUIDES:
        assert size in fitting(size.band_hz)
        shim_mm = best_shim_mm(size, size.band_hz)
        guide_mm = best_guide_mm(size, shim_mm, size.band_hz)
        require_fit(size, shim_mm, size.band_hz)
        require_fit(size, guide_mm, size.band_hz)
        assert abs(guide_mm / shim_mm - 1) > 0.15
    assert -np.angle(line(GRID_HZ[[0, -1]], best_shim_mm(WR229, (3.6e9, 4.2e9)))).sum() == pytest.approx(
        np.pi, abs=1e-3
    )


@pytest.mark.parametrize(
    ("shim_mm", "band_hz", "cause"),
    [
        (24, (2e9, 3e9), "below its cut-off"),
        (24, (5e9, 5.8e9), "second mode.*WR-187"),
        (24, (2.58e9, 4.9e9), "No single shim"),
        (50, (3.6e9, 4.2e9), "unfit.*25.71 mm made"),
        (3, (3.6e9, 4.2e9), "unfit"),
        (-24, (3.6e9, 4.2e9), "above zero"),
    ],
)
def test_an_unfit_kit_is_refused_by_cause(shim_mm, band_hz, cause):
    with pytest.raises(AnalysisError, match=cause):
        require_fit(WR229, shim_mm, band_hz)
