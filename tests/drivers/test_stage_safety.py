"""No motion that nobody asked for. The truth is the simulated table's own angle."""

import math
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from drivers.endings import MotionGuard
from drivers.errors import InstrumentError
from drivers.settings import StageSettings
from drivers.stages import open_positioner
from tests.drivers.tables import connected, every_stage, simulated_table, turned

ASKING = {"ask_before_homing": True}
EITHER_SIDE = {"zero_deg": -160, "min_deg": -165, "max_deg": 165}


@pytest.fixture(autouse=True)
def no_earlier_notes(tmp_path, monkeypatch):
    monkeypatch.setenv("FEEDBENCH_HOME", str(tmp_path))


@every_stage
def test_an_unknown_position_is_homed_only_with_consent_and_a_known_one_needs_none(driver):
    with simulated_table(driver) as table:
        with connected(table, zero_deg=10, **ASKING) as stage:
            assert stage.homing_needed().needs_consent
            with pytest.raises(InstrumentError, match="free the cables"):
                stage.move_to(45)
            assert table.axis.rests == []
            stage.home()
            assert table.axis.angle_deg == pytest.approx(10, abs=1e-3)
            stage.move_to(300)
        with connected(table, zero_deg=10, **ASKING) as stage:
            assert stage.homing_needed() is None
            stage.move_to(45)
    assert table.axis.angle_deg == pytest.approx(55, abs=1e-3)
    assert all(0 <= rest <= 310.01 for rest in table.axis.rests)


@every_stage
@pytest.mark.parametrize("fault", ["dropped-connection", "power-cycle"])
def test_a_limit_is_struck_once_whenever_the_line_fails(driver, fault):
    for after in range(7):
        table = simulated_table(driver)
        with turned(table) as stage:
            stage.move_to(45)
            table.axis.switches_deg = (-math.inf, 70)
            table.inject(fault, after=after)
            with pytest.raises(InstrumentError, match="was stopped"):
                stage.move_to(90)
            stage.unwind()
        rests = [round(rest) for rest in table.axis.rests]
        assert rests[-1] in (45, 70) and 70 not in rests[:-1], (after, rests)


@pytest.mark.parametrize("driver", ["smc100", "esp301", "zaber"])
def test_a_power_cut_pauses_and_the_next_run_asks(driver):
    with simulated_table(driver) as table:
        with connected(table, **EITHER_SIDE) as stage:
            stage.move_to(45)
            table.inject("power-cycle")
            with pytest.raises(InstrumentError, match="lost its"):
                stage.move_to(90)
        with connected(table, **EITHER_SIDE, **ASKING) as stage:
            assert stage.homing_needed().needs_consent
    assert table.axis.rests == pytest.approx([0, -116, -115], abs=1e-3)


def test_an_esp301_that_another_program_has_moved_is_not_trusted():
    with simulated_table("esp301") as table:
        with connected(table) as stage:
            stage.move_to(45)
        table.axis.count_deg = 0.0
        with connected(table) as stage:
            assert "not where it was left" in stage.homing_needed().request


@pytest.mark.parametrize("hard_limits", [False, True])
def test_grbl_that_homes_upwards_is_never_sent_through_its_switch(hard_limits):
    with simulated_table("grbl", homes_upwards=True, hard_limits=hard_limits, soft_limits=True) as table:
        with connected(table) as stage, pytest.raises(InstrumentError, match=r"homes upwards \(\$23\)"):
            stage.check_reach((0, 45))
        assert table.axis.rests == []
        with connected(table, zero_deg=-320, min_deg=-330, max_deg=5) as stage:
            stage.move_to(0)
            stage.move_to(315)
    assert (table.axis.rests, table.struck) == ([0, -321, -320, -5], [])


def test_grbl_whose_travel_is_too_short_is_refused_before_it_moves():
    table = simulated_table("grbl", travel_deg=200.0, soft_limits=True)
    with turned(table) as stage, pytest.raises(InstrumentError, match=r"0° to 199°.*\$130"):
        stage.check_reach((0, 225))
    assert table.axis.rests == []


def test_grbl_is_not_homed_again_after_a_soft_limit():
    table = simulated_table("grbl", soft_limits=True)
    with turned(table) as stage:
        stage.move_to(45)
        table.controller.travel_deg = 200.0
        with pytest.raises(InstrumentError, match=r"travel limit \(ALARM:2\)"):
            stage.move_to(90)
    assert table.axis.rests == [0, 45]


def test_grbl_asks_each_time_if_its_switch_is_beyond_the_cables():
    with simulated_table("grbl") as table:
        with connected(table) as stage:
            stage.move_to(45)
        with connected(table, zero_deg=20, min_deg=10) as stage:
            assert "outside min_deg" in stage.homing_needed().request


def test_grblhal_without_a_switch_moves():
    table = simulated_table("grbl", holds_errors=True, has_switch=False)
    with turned(table) as stage:
        assert stage.move_to(45) == table.axis.angle_deg == 45


def test_an_esp300_that_falls_silent_at_a_limit_strikes_it_once():
    table = simulated_table("esp301", silence_s=0.45)
    with turned(table, timeout_s=0.3, retries=5) as stage:
        stage.move_to(45)
        table.axis.switches_deg = (-math.inf, 70)
        with pytest.raises(InstrumentError, match=r"positive limit switch \(code 104\)"):
            stage.move_to(90)
    assert table.axis.rests == [0, 45, 70]


def test_an_esp301_whose_report_of_a_limit_is_lost_strikes_it_once():
    table = simulated_table("esp301")
    with turned(table, timeout_s=0.25) as stage:
        stage.move_to(45)
        table.axis.switches_deg = (-math.inf, 70)
        table.inject("late-reply", after=3)
        with pytest.raises(InstrumentError, match="report of why was lost"):
            stage.move_to(90)
    assert table.axis.rests == [0, 45, 70]


@pytest.mark.parametrize("fault", ["stall", "limit-switch"])
@pytest.mark.parametrize("driver", ["smc100", "esp301", "zaber"])
def test_a_stage_stopped_below_home_does_not_wind_on(driver, fault):
    with simulated_table(driver) as table:
        with connected(table, **EITHER_SIDE) as stage:
            stage.move_to(0)
            table.inject(fault)
            with pytest.raises(InstrumentError, match="was stopped"):
                stage.move_to(90)
        assert table.axis.angle_deg == pytest.approx(-115, abs=1e-3)
        with connected(table, **EITHER_SIDE) as stage:
            stage.move_to(90)
    assert table.axis.angle_deg == pytest.approx(-70, abs=1e-3)
    assert all(-165 <= rest <= 165 for rest in table.axis.rests)


@pytest.mark.parametrize("hidden_by", [set(), {"WV"}])
@pytest.mark.parametrize("warning", ["WL", "WS", "WM"])
def test_a_zabers_warnings_stop_it(warning, hidden_by):
    table = simulated_table("zaber")
    with turned(table) as stage:
        stage.move_to(45)
        table.controller.warnings |= {warning} | hidden_by
        with pytest.raises(InstrumentError, match=rf"was stopped.*\({warning}\)"):
            stage.move_to(90)
        assert table.axis.angle_deg == 45
        assert (stage.homing_needed() is not None) == (warning == "WL")
        assert stage.move_to(90) == table.axis.angle_deg == 90


def test_an_smc100_that_hides_its_limits_is_held_to_them_once_it_is_homed():
    table = simulated_table("smc100", hides_limits=True)
    with turned(table, max_deg=900) as stage:
        stage.check_reach((45, 800))
        with pytest.raises(InstrumentError, match="cannot turn to 800"):
            stage.move_to(45)
        assert table.axis.rests == [0]
        stage.check_reach((45,))
        assert stage.move_to(45) == 45


@pytest.mark.parametrize(
    ("changes", "handshake"),
    [
        ({}, False),
        ({"rtscts": True}, True),
        ({"baud": 921600}, True),
        ({"baud": 921600, "rtscts": False}, False),
    ],
)
def test_the_handshake_reaches_the_serial_port(monkeypatch, changes, handshake):
    def refuse(*_, rtscts, **__):
        raise OSError(f"rtscts={rtscts}")

    monkeypatch.setattr("serial.Serial", refuse)
    with pytest.raises(InstrumentError, match=f"rtscts={handshake}"):
        open_positioner(StageSettings(driver="esp301", address="COM3", **changes))


@pytest.mark.parametrize("driver", ["esp301", "grbl"])
def test_a_position_that_cannot_be_noted_is_not_moved_from(driver, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    table = simulated_table(driver)
    with turned(table) as stage:
        stage.move_to(45)
        monkeypatch.setattr("drivers.stages.note.replace_text", refuse)
        with pytest.raises(InstrumentError, match=r"cannot be noted.*Access is denied"):
            stage.move_to(90)
    assert table.axis.angle_deg == 45


def until_it_turns(table):
    while table.axis.angle_deg < 0.1:
        time.sleep(0.005)


PROGRAM = """
import signal, sys, threading
from drivers.settings import StageSettings
from drivers.stages import open_positioner
signal.signal(signal.SIGHUP, signal.SIG_DFL)
stage = open_positioner(StageSettings(driver=sys.argv[1], address=sys.argv[2]))
if sys.argv[3] == "exit":
    threading.Thread(target=stage.move_to, args=(300,), daemon=True).start()
    sys.stdin.read()
else:
    stage.move_to(300)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("driver", "ending"), [("smc100", "SIGHUP"), ("esp301", "exit"), ("zaber", "SIGTERM")]
)
def test_any_program_that_is_told_to_end_stops_the_motor_first(driver, ending):
    with simulated_table(driver) as table:
        table.axis.speed_deg_per_s = 5
        command = [sys.executable, "-c", PROGRAM, driver, table.address, ending]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as program:
            while table.axis.angle_deg < 0.1 and program.poll() is None:
                time.sleep(0.005)
            if ending != "exit":
                program.send_signal(getattr(signal, ending))
        assert program.returncode == -getattr(signal, ending, 0)
        assert not table.axis.moving and 0.1 <= table.axis.angle_deg < 100


def test_a_window_that_is_closed_waits_for_the_motor_to_stop():
    table, moving_at_the_end = simulated_table("grbl"), []

    def close_the_window():
        until_it_turns(table)
        stage._guard.on_console_event(2)
        moving_at_the_end.append(table.axis.moving)

    with turned(table) as stage:
        table.axis.speed_deg_per_s = 5
        (window := threading.Thread(target=close_the_window, daemon=True)).start()
        with pytest.raises(KeyboardInterrupt):
            stage.move_to(300)
        window.join()
    assert moving_at_the_end == [False]


def test_a_second_signal_waits_until_the_stop_is_over():
    heard = []
    before = signal.signal(signal.SIGTERM, lambda *_: heard.append("signal"))
    try:
        with MotionGuard() as guard:
            guard.stopping = True
            signal.raise_signal(signal.SIGTERM)
            heard.append("stopped")
    finally:
        signal.signal(signal.SIGTERM, before)
    assert heard == ["stopped", "signal"]


@every_stage
def test_a_stage_that_the_sweeps_have_overruled_stays_still_until_it_is_homed(driver):
    with simulated_table(driver) as table:
        with connected(table, ask_before_homing=False) as stage:
            stage.move_to(90)
            table.axis.angle_deg -= 20
            rests = list(table.axis.rests)
            stage.lose_reference()
            stage.unwind()
            with pytest.raises(InstrumentError, match="had stalled"):
                stage.move_to(90)
        with connected(table, ask_before_homing=False) as stage:
            assert stage.homing_needed().needs_consent
            with pytest.raises(InstrumentError, match="had stalled"):
                stage.move_to(0)
            assert table.axis.rests == rests
            stage.home()
            stage.move_to(45)
            assert table.axis.angle_deg == pytest.approx(45, abs=1e-3)
        with connected(table, **ASKING) as stage:
            assert stage.homing_needed() is None
