import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.stages import CONTROLLERS
from simulators.stages.axis import MotorAxis

EXCHANGES = {
    "smc100": [
        ("1TS", "1TS00000A"), ("1PA45",), ("1TE", "1TEH"), ("1TE", "1TE@"), ("1OR",), ("1TS", "1TS000032"),
        ("1PA9999",), ("1TE", "1TEG"), ("1XX",), ("1TE", "1TEA"), ("2TS",), ("1PA45",), ("1TS", "1TS000033"),
        ("1OR",), ("1TP", "1TP45.00000"), ("1SL?", "1SL-360"), ("1RS",), ("1TS", "1TS00000A"),
    ],
    "esp301": [
        ("1PA45",), ("TE?", "113"), ("TB?", "0, 451322, NO ERROR DETECTED"), ("1MO;1MO?", "1"), ("1OR1",),
        ("1PA9999;1XX;4PA1",), ("TE?", "106"), ("TE?", "6"), ("TE?", "9"), ("1PA45",), ("1MD?", "1"),
        ("1TP?", "45.00000"), ("1SN?", "7"), ("AB;1MO?", "0"),
    ],
    "zaber": [
        ("/", "@01 0 OK IDLE WR 0"), ("/1 1 move abs 100", "@01 1 RJ IDLE WR BADDATA"),
        ("/1 warnings", "@01 0 OK IDLE WR 01 WR"), ("/1 1 home", "@01 1 OK BUSY WR 0"),
        ("/1 1 7 get limit.home.triggered", "@01 1 07 OK IDLE -- 1"), ("/2 1 home",),
        ("/1 1 move abs 192000", "@01 1 OK BUSY -- 0"), ("/1 1 get pos", "@01 1 OK IDLE -- 192000"),
        ("/1 1 move abs 4.5", "@01 1 RJ IDLE -- BADDATA"), ("/1 1 dance", "@01 1 RJ IDLE -- BADCOMMAND"),
    ],
    "grbl": [
        ("G1 X45 F100", "error:9"), ("$H", "ok"), ("G1 X45", "error:22"), ("G5", "error:20"),
        ("G92 X0", "ok"), ("G21 G90 G1 X45 F600", "ok"), ("G4 P0.01", "ok"),
        ("?", "<Idle|MPos:-675.000,0.000,0.000|FS:0.0,0|WCO:-720.000,0.000,0.000>"),
        ("!",), ("?", "<Hold:0|MPos:-675.000,0.000,0.000|FS:0.0,0>"),
        ("\x18", "", "Grbl 1.1h ['$' for help]"),
    ],
}  # fmt: skip


def talk(controller, command):
    controller.said.clear()
    controller.hear(command)
    controller.catch_up()
    return controller.said


@pytest.mark.parametrize("driver", CONTROLLERS)
def test_answers_as_its_manual_says(driver):
    told = []
    controller = CONTROLLERS[driver](MotorAxis(told.append, math.inf))
    for command, *replies in EXCHANGES[driver]:
        assert talk(controller, command) == replies, command
    assert told == [0, 45]


def test_grbl_accepts_a_move_at_once_and_loses_its_position_if_reset_in_it():
    controller = CONTROLLERS["grbl"](MotorAxis(lambda _: None, 1e-3))
    talk(controller, "$X")
    assert talk(controller, "G1 X45 F100") == ["ok"]
    assert talk(controller, "G4 P0.01") == []
    assert talk(controller, "?")[0].startswith("<Run|")
    assert talk(controller, "\x18")[0] == "ALARM:3"


OTHER_CLIENTS = {
    "smc100": [("1OR",), ("1PA45",), ("1PA?", "1PA45"), ("1VA?", "1VA20"), ("1TE", "1TE@")],
    "esp301": [("1MO;1PA45;1WP45",), ("TE?", "0"), ("1WPX",), ("TE?", "7")],
    # 0x31 + 0x20 + 0x31 is 0x82, whose two's complement is 0x7E.
    "zaber": [("/1 1:7E", "@01 1 OK IDLE WR 0"), ("/1 1:7F",), ("/1 get deviceid", "@01 0 OK IDLE WR 50000")],
}


@pytest.mark.parametrize("driver", OTHER_CLIENTS)
def test_takes_what_other_clients_send(driver):
    controller = CONTROLLERS[driver](MotorAxis(lambda _: None, math.inf))
    for command, *replies in OTHER_CLIENTS[driver]:
        assert talk(controller, command) == replies, command


def test_grbl_gives_no_ok_after_a_soft_limit_and_grblhal_holds_an_error():
    controller = CONTROLLERS["grbl"](MotorAxis(lambda _: None, math.inf))
    controller.holds_errors = True
    for command, *replies in [
        *[
            ("$20=1", "ok"),
            ("$23=0", "ok"),
            ("$H", "ok"),
            ("G5", "error:20"),
            ("G21", "error:20"),
            ("", "ok"),
        ],
        *[("G21", "ok"), ("G0 X1", "ALARM:2", "[MSG:Reset to continue]"), ("G21",), ("?",)],
    ]:
        assert talk(controller, command) == replies, command


@pytest.mark.parametrize(("start_deg", "end_deg"), [(-115, -360), (115, 0), (365, 360)])
def test_a_zaber_homes_downwards(start_deg, end_deg):
    controller = CONTROLLERS["zaber"](MotorAxis(lambda _: None, math.inf))
    controller.axis.angle_deg = start_deg
    talk(controller, "/1 1 home")
    assert (controller.axis.angle_deg, controller.axis.count_deg) == (end_deg, 0)


COMMANDS = sorted({exchange[0] for exchanges in EXCHANGES.values() for exchange in exchanges})


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(st.tuples(st.sampled_from(COMMANDS), st.text("0159.-eE ?;²X", max_size=4)), max_size=20))
def test_no_command_breaks_a_controller_or_sends_it_beyond_its_limits(commands):
    for kind in CONTROLLERS.values():
        controller = kind(MotorAxis(lambda _: None, math.inf))
        controller.soft_limits = True
        for command, tail in commands:
            talk(controller, command + tail)
        low, high = (-721, 0) if kind is CONTROLLERS["grbl"] else (-360, 720)
        assert low <= controller.axis.count_deg <= high
