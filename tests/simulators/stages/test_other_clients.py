"""Clients that other people wrote, unmodified, against the simulated stages."""

import pytest
from pymeasure.instruments.newport import ESP300
from zaber.serial import AsciiDevice, AsciiSerial

from simulators.stages import SimulatedStage


@pytest.mark.filterwarnings("ignore:It is not known whether this device support")
def test_pymeasure_homes_turns_and_reads_an_esp300():
    with SimulatedStage("esp301", speed_deg_per_s=2000) as table:
        table.axis.angle_deg = 33.0
        controller = ESP300(
            f"TCPIP::127.0.0.1::{table.port}::SOCKET",
            visa_library="@py",
            write_termination="\r",
            read_termination="\r\n",
        )
        axis = controller.x
        axis.enable()
        axis.home()
        axis.wait_for_stop(interval=0.005)
        axis.position = 45
        axis.wait_for_stop(interval=0.005)
        assert (axis.position, axis.units, axis.enabled, controller.errors) == (45, "degree", True, [])
        axis.position = axis.right_limit + 1
        assert [error.message for error in controller.errors] == ["POSITIVE SOFTWARE LIMIT DETECTED"]
        controller.adapter.close()
    assert table.axis.rests == [0, 45]


def test_zabers_own_library_homes_turns_and_reads_a_stage():
    with SimulatedStage("zaber") as table, AsciiSerial(table.address) as port:
        table.axis.angle_deg = 33.0
        device = AsciiDevice(port, 1)
        axis = device.axis(1)
        assert axis.move_abs(1000).reply_flag == "RJ"
        axis.home()
        axis.move_abs(192_000)
        assert (axis.get_position(), axis.get_status()) == (192_000, "IDLE")
        assert device.send("get deviceid").data.isdigit()
    assert table.axis.rests == [0, 45]
