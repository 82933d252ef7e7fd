from typing import get_args

import numpy as np
import pytest

from drivers.errors import InstrumentError, UncalibratedError
from simulators.vna import SimulatedVna
from simulators.vna.faults import Fault
from tests.drivers.device import PORTS, STIMULUS, SixteenTerms, driven, posing_as_real

FIVE = ["pna", "ena", "zna", "cmt", "anritsu"]


def swept_once(analyser, device):
    """Leaves old data in the analyser, and then changes the device."""
    setup = analyser.configure(STIMULUS, PORTS)
    analyser.sweep()
    device.gain *= -1.0
    return setup


@pytest.mark.parametrize("family", FIVE)
@pytest.mark.parametrize("fault", get_args(Fault))
def test_a_fault_costs_a_retake_and_nothing_else(family, fault):
    device, notes = SixteenTerms(), []
    vna = posing_as_real(family, device)
    timeout_s = 0.25 if fault in ("late-reply", "short-block") else 5.0
    with driven(vna, notes, recall="feedbench", timeout_s=timeout_s) as analyser:
        swept_once(analyser, device)
        vna.inject(fault)
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
        device.gain = 3.0
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert vna.struck == [fault]
    assert notes or fault == "missed-trigger"


@pytest.mark.parametrize("family", FIVE)
def test_every_front_panel_change_is_put_back(family):
    device, notes = SixteenTerms(), []
    vna = SimulatedVna(family, device)
    with driven(vna, notes) as analyser:
        analyser.configure(STIMULUS, PORTS)
        analyser.sweep()
        settings = dict(vna.instrument.panel)
        for change in ["points", "stop", "bandwidth", "power"]:
            device.gain += 1
            vna.inject("front-panel", change=change)
            np.testing.assert_array_equal(analyser.sweep().s, device.truth())
            assert vna.instrument.panel == settings
    assert len(notes) == 4


@pytest.mark.parametrize("family", FIVE)
def test_a_trace_changed_in_mid_read_is_noticed(family):
    device, notes = SixteenTerms(), []
    vna = SimulatedVna(family, device)
    with driven(vna, notes) as analyser:
        swept_once(analyser, device)
        vna.inject("front-panel", change="trace", after_sweeps=1, after_commands=2)
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert len(notes) == 1


def test_a_dropped_connection_at_any_command_is_survived():
    for after in range(0, 110, 3):
        device = SixteenTerms()
        vna = SimulatedVna("pna", device)
        vna.inject("dropped-connection", after_commands=after)
        with driven(vna) as analyser:
            analyser.configure(STIMULUS, PORTS)
            np.testing.assert_array_equal(analyser.sweep().s, device.truth())
        assert vna.instrument.free_running


def test_a_block_one_byte_short_does_not_pass_by_swallowing_its_line_end():
    device, notes = SixteenTerms(), []
    vna = SimulatedVna("zna", device)
    with driven(vna, notes) as analyser:
        analyser.configure(STIMULUS, PORTS)
        vna.inject("short-block", missing_bytes=1)
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert "not the length that it announced" in notes[0]


def test_retries_are_bounded_and_the_analyser_works_again_afterwards():
    device, notes = SixteenTerms(), []
    vna = SimulatedVna("zna", device)
    with driven(vna, notes, retries=2) as analyser:
        swept_once(analyser, device)
        vna.inject("not-a-number", times=100)
        with pytest.raises(InstrumentError, match="failed 3 times running"):
            analyser.sweep()
        assert len(notes) == 2
        vna.clear_faults()
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())


@pytest.mark.parametrize("family", FIVE)
def test_a_power_cycle_with_nothing_to_recall_stops_the_run(family):
    device = SixteenTerms()
    vna = SimulatedVna(family, device)
    with driven(vna) as analyser:
        swept_once(analyser, device)
        vna.inject("power-cycle")
        with pytest.raises(UncalibratedError):
            analyser.sweep()


@pytest.mark.parametrize(
    ("family", "returns"), [("pna", True), ("zna", True), ("ena", False), ("cmt", False)]
)
def test_correction_is_switched_back_on_only_where_the_analyser_can_vouch_for_it(family, returns):
    device = SixteenTerms()
    vna = SimulatedVna(family, device)
    with driven(vna) as analyser:
        swept_once(analyser, device)
        vna.inject("correction-off")
        if returns:
            np.testing.assert_array_equal(analyser.sweep().s, device.truth())
        else:
            with pytest.raises(UncalibratedError, match="correction is off"):
                analyser.sweep()


def test_an_analyser_that_never_sweeps_again_gives_no_sweep():
    device = SixteenTerms()
    vna = posing_as_real("pna", device)
    with driven(vna) as analyser:
        swept_once(analyser, device)
        vna.inject("missed-trigger", times=100)
        with pytest.raises(InstrumentError, match="repeats its last sweep"):
            analyser.sweep()


def test_a_source_without_noise_is_not_taken_for_a_frozen_analyser():
    device, notes = SixteenTerms(), []
    with driven(posing_as_real("ena", device), notes) as analyser:
        analyser.configure(STIMULUS, PORTS)
        for _ in range(3):
            np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert notes == []


def test_zero_filled_terms_are_refused():
    device = SixteenTerms()
    device.gain = np.ones((4, 4))
    device.gain[2, 0] = 0
    with driven(posing_as_real("pna", device)) as analyser:
        analyser.configure(STIMULUS, PORTS)
        with pytest.raises(InstrumentError, match="zeros for S31"):
            analyser.sweep()


def test_another_instrument_at_the_same_address_is_refused():
    device = SixteenTerms()
    vna = SimulatedVna("pna", device)
    with driven(vna) as analyser:
        swept_once(analyser, device)
        vna.instrument.serial = "MY00000002"
        vna.hang_up()
        with pytest.raises(InstrumentError, match="now another instrument"):
            analyser.sweep()


def test_an_analyser_that_goes_away_gives_one_clear_error_and_closes_quietly():
    device = SixteenTerms()
    vna = SimulatedVna("pna", device)
    with driven(vna) as analyser:
        swept_once(analyser, device)
        vna.close()
        with pytest.raises(InstrumentError, match=r"failed 4 times running.*refused"):
            analyser.sweep()


def test_ctrl_c_with_a_reply_under_way_leaves_nothing_stale(monkeypatch):
    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    device, notes = SixteenTerms(), []
    with driven(SimulatedVna("pna", device), notes) as analyser:
        swept_once(analyser, device)
        monkeypatch.setattr("drivers.vna.link.Link._read_data", interrupt)
        with pytest.raises(KeyboardInterrupt):
            analyser.sweep()
        device.gain = 5.0
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert notes == []
