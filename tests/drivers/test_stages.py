import os
import select
import socket
import threading
import time
from contextlib import closing, contextmanager

import pytest

from drivers.doctor import examine_stage
from drivers.errors import InstrumentBusyError, InstrumentError
from drivers.settings import StageSettings
from drivers.stages import open_positioner
from simulators.stages import CONTROLLERS, SimulatedStage
from tests.drivers.tables import every_stage, settings_for, simulated_table, turned


@every_stage
def test_homes_turns_from_one_side_and_unwinds(driver):
    told = []
    table = SimulatedStage(driver, told.append)
    table.axis.angle_deg = 33.0
    with turned(table, zero_deg=10, backlash_deg=2) as stage:
        assert (stage.identity.family, stage.identity.simulated, told) == (driver, True, [])
        for angle in (0, 45, 315, 90, 90.5):
            assert stage.move_to(angle) == pytest.approx(angle, abs=1e-3)
        stage.unwind()
    assert told == pytest.approx([0, 10, 55, 325, 98, 100, 100.5, 10], abs=1e-3)


@every_stage
def test_waits_for_a_slow_move(driver):
    table = SimulatedStage(driver, speed_deg_per_s=1000)
    with turned(table) as stage:
        stage.move_to(60)
        assert (table.axis.moving, table.axis.angle_deg) == (False, pytest.approx(60, abs=1e-3))


@every_stage
def test_keeps_to_the_travel_limits(driver):
    table = SimulatedStage(driver)
    with turned(table, min_deg=0, max_deg=180) as stage:
        for beyond in (180.5, -1, float("nan")):
            with pytest.raises(InstrumentError, match="its travel is 0° to 180°"):
                stage.check_reach((0, beyond))
            with pytest.raises(InstrumentError, match="cannot turn"):
                stage.move_to(beyond)
        assert table.axis.rests == []
        stage.move_to(180)
        stage.move_to(0.5)
    assert (min(table.axis.rests), max(table.axis.rests)) == pytest.approx((0, 180), abs=1e-3)


@pytest.mark.parametrize(
    ("driver", "fault"),
    [(d, f) for d in CONTROLLERS for f in ("stall", "limit-switch") if (d, f) != ("grbl", "stall")],
)
def test_a_stall_or_limit_switch_stops_the_run_and_a_later_run_goes_on(driver, fault):
    with simulated_table(driver) as table:
        with closing(open_positioner(settings_for(table))) as stage:
            stage.move_to(45)
            table.inject(fault)
            with pytest.raises(InstrumentError, match=f"was stopped.*{fault.replace('-', ' ')}"):
                stage.move_to(135)
        assert table.axis.rests[-1] == pytest.approx(90, abs=1e-3)
        with closing(open_positioner(settings_for(table))) as stage:
            stage.move_to(135)
    assert table.axis.angle_deg == pytest.approx(135, abs=1e-3)


def test_grbl_cannot_see_a_stall():
    table = SimulatedStage("grbl")
    with turned(table) as stage:
        table.inject("stall")
        assert (stage.move_to(90), table.axis.angle_deg) == (90, 45)


@every_stage
def test_a_stage_that_makes_no_headway_is_stopped(driver):
    table = SimulatedStage(driver)
    with turned(table, timeout_s=0.25) as stage:
        stage.move_to(10)
        table.axis.speed_deg_per_s = 1e-6
        with pytest.raises(InstrumentError, match="has stalled at 10"):
            stage.move_to(90)
        assert not table.axis.moving


@every_stage
def test_ctrl_c_stops_the_motor(driver, monkeypatch):
    def interrupt(_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    table = SimulatedStage(driver)
    with turned(table) as stage:
        stage.move_to(10)
        table.axis.speed_deg_per_s = 10
        sleep = time.sleep
        monkeypatch.setattr(time, "sleep", lambda s: interrupt(s) if s else sleep(s))
        with pytest.raises(KeyboardInterrupt):
            stage.move_to(300)
        assert not table.axis.moving
        assert 10 <= table.axis.angle_deg < 100
        assert stage.homing_needed() is None


@every_stage
@pytest.mark.parametrize("fault", ["dropped-connection", "late-reply"])
def test_a_fault_of_the_line_is_carried_past(driver, fault):
    # Reconnecting restarts GRBL, which is harmless only before its move has begun.
    for after in (0,) if fault == "late-reply" else range(2 if driver == "grbl" else 4):
        table = SimulatedStage(driver)
        with turned(table, timeout_s=0.25 if fault == "late-reply" else 3) as stage:
            stage.move_to(45)
            table.inject(fault, after=after)
            stage.move_to(90)
        assert (table.struck, table.axis.angle_deg) == ([fault], pytest.approx(90, abs=1e-3))


def test_a_turntable_without_a_switch_remembers_where_it_was_left():
    with SimulatedStage("grbl") as table:
        table.controller.has_switch = False
        for angle in (135, 180):
            with closing(open_positioner(settings_for(table))) as stage:
                stage.move_to(angle)
            assert table.axis.angle_deg == angle
        with closing(open_positioner(settings_for(table))) as stage:
            table.inject("limit-switch")
            with pytest.raises(InstrumentError, match="limit switch"):
                stage.move_to(270)
            for _ in range(2):
                with pytest.raises(InstrumentError, match="back to its mark"):
                    stage.move_to(270)
            table.axis.angle_deg = 0.0
            stage.home()
            stage.move_to(270)
        assert table.axis.angle_deg == 270


def test_wrong_units_are_refused():
    esp, zaber = SimulatedStage("esp301"), SimulatedStage("zaber")
    esp.controller.unit, zaber.controller.cycle = 2, 0
    with pytest.raises(InstrumentError, match="does not count in degrees"), turned(esp):
        pass
    with pytest.raises(InstrumentError, match="set microsteps_per_turn"), turned(zaber):
        pass
    with turned(zaber, microsteps_per_turn=1_536_000) as stage:
        stage.move_to(45)
    assert zaber.axis.angle_deg == 45


def test_a_second_user_is_turned_away():
    table = SimulatedStage()
    with turned(table), pytest.raises(InstrumentBusyError):
        open_positioner(settings_for(table))


@every_stage
def test_the_doctor_moves_nothing(driver):
    with SimulatedStage(driver) as table:
        assert [check.ok for check in examine_stage(settings_for(table))] == [True, True]
    assert table.axis.rests == []
    [check] = examine_stage(settings_for(table))
    assert not check.ok
    assert "cannot be reached" in check.detail


def test_a_wrong_address_is_named(tmp_path):
    for address, message in [
        ("socket://nowhere", "socket://host:port"),
        (str(tmp_path / "tty"), "be reached"),
    ]:
        with pytest.raises(InstrumentError, match=message):
            open_positioner(StageSettings(address=address))


@contextmanager
def serial_cable(table):
    """A pseudo-terminal whose far end is the simulated controller."""
    near, far = os.openpty()
    unplugged = threading.Event()

    def carry(wire):
        while not unplugged.is_set():
            for end in select.select([near, wire], [], [], 0.01)[0]:
                if end is wire:
                    os.write(near, wire.recv(4096))
                else:
                    wire.sendall(os.read(near, 4096))

    with socket.create_connection(("127.0.0.1", table.port)) as wire:
        thread = threading.Thread(target=carry, args=(wire,))
        thread.start()
        try:
            yield os.ttyname(far)
        finally:
            unplugged.set()
            thread.join()
            os.close(near)
            os.close(far)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.parametrize("driver", ["smc100", "esp301", "zaber"])
def test_turns_through_a_serial_port(driver):
    with (
        SimulatedStage(driver) as table,
        serial_cable(table) as port,
        closing(open_positioner(settings_for(table, address=port))) as stage,
    ):
        assert stage.move_to(45) == table.axis.angle_deg == 45
