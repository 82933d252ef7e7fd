import os
import subprocess
import sys

import pytest

from drivers.errors import InstrumentBusyError
from drivers.lock import InstrumentLock
from drivers.vna import open_analyser
from drivers.vna.link import instrument_key
from simulators.vna import SimulatedVna
from tests.drivers.device import SixteenTerms, quick

HOLD = (
    "from drivers.lock import InstrumentLock as L; held = L('vna', 'It', 'run 7'); print(flush=True); input()"
)


def test_a_second_process_is_told_who_has_it_and_a_kill_frees_it():
    with subprocess.Popen(
        [sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        with pytest.raises(InstrumentBusyError, match=r"in use by run 7 \(process \d+\) since 2\d\d\d-"):
            InstrumentLock("vna", "It", "run 8")
        other.kill()
    InstrumentLock("vna", "It", "run 8").release()


def test_a_second_open_in_one_process_is_refused_however_it_spells_the_address():
    with SimulatedVna("pna", SixteenTerms()) as vna:
        first = open_analyser(quick(vna.address), holder="Jo's run")
        with pytest.raises(InstrumentBusyError, match=rf"Jo's run \(process {os.getpid()}\)"):
            open_analyser(quick(f"TCPIP::localhost::{vna.port}::SOCKET"))
        first.close()
        first.close()
        open_analyser(quick(vna.address)).close()


def test_all_doors_of_one_analyser_share_a_lock():
    doors = ["TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP::127.0.0.1::INSTR", "TCPIP::127.0.0.1::hislip0::INSTR"]
    assert len({instrument_key(door) for door in doors}) == 1
    assert instrument_key("GPIB::16") == instrument_key("GPIB0::16::INSTR") != instrument_key("GPIB::17")
