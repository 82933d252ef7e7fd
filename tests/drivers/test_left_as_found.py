"""`doctor` and a set-up that fails leave the analyser as they found it."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from drivers.doctor import examine_analyser
from drivers.errors import InstrumentError, UncalibratedError
from simulators.vna import FAMILIES, Calibration, SimulatedVna
from tests.drivers.device import PORTS, STIMULUS, SixteenTerms, driven, posing_as_real, quick
from tests.drivers.test_first_contact import rewording

OURS = replace(STIMULUS, power_dbm=-3, averages=2)
SWEEP = "SENS1:FREQ:STAR 3.5e9;STOP 4.25e9;:SENS1:SWE:POIN 33;:SENS1:BWID 300;AVER:COUN 7"
KEYSIGHT = "SOUR1:POW -17;:FORM REAL,32;:SENS1:AVER:MODE POIN;:TRIG:SOUR MAN;:SENS1:SWE:MODE HOLD"
KEYSIGHT += ";:CALC1:PAR:EXT 'mine',S34;MNUM 2"
TRACES = "CALC1:PAR:COUN 2;:CALC1:PAR2:DEF S43;:FORM:DATA REAL32"
BUS = f"{TRACES};:SOUR1:POW -17;:TRIG:SOUR EXT;:INIT1:CONT OFF"
ROHDE = "SOUR1:POW -17;:FORM:BORD NORM;:INIT1:CONT OFF;:SENS1:SWE:COUN 5;:CALC1:PAR:DEF:SGR 1,2"
ANRITSU = f"{TRACES};:SOUR1:POW:PORT3 -17;:SENS1:AVER:TYP SWE;:SENS1:HOLD:FUNC HOLD"
HABITS = {"pna": KEYSIGHT, "e5080": KEYSIGHT, "ena": BUS, "cmt": BUS, "zna": ROHDE, "znb": ROHDE}


def segmented(family):
    return "FSEGM" if family in ("anritsu", "vectorstar") else "SEGM"


def in_use(family, sweep_type="LIN", **options):
    """Calibrated with this type of sweep, and with nothing as feedbench would set it."""
    vna = SimulatedVna(family, SixteenTerms(), calibration=Calibration(sweep_type=sweep_type, **options))
    vna.respond(f"{SWEEP};:{HABITS.get(family, ANRITSU)}".encode())
    assert vna.instrument.errors == [] and vna.instrument.corrected_ports
    return vna


def state(vna):
    found = vna.instrument
    return deepcopy((found.panel, found.traces, found.calibration, found.errors))


def examined(vna, stimulus=OURS, **changes):
    with vna:
        return {each.name: each for each in examine_analyser(quick(vna.address, **changes), stimulus)}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["linear", "segmented"])
def test_the_doctor_changes_nothing(family, kind):
    vna = in_use(family, "LIN" if kind == "linear" else segmented(family))
    before, selected = state(vna), vna.instrument.selected
    checks = examined(vna, retries=0)
    assert state(vna) == before
    assert isinstance(selected, int) or vna.instrument.selected == selected
    assert {name for name, each in checks.items() if not each.ok} <= {"calibration"}
    assert (
        checks["calibration"].ok or "sweep type changes from SEGM to linear" in checks["calibration"].detail
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_a_refused_setting_is_undone_at_once_and_so_is_a_set_up_that_gave_no_sweep(family):
    vna = in_use(family)
    before = state(vna)
    with driven(vna, retries=0) as analyser:
        with pytest.raises(InstrumentError, match="out of range"):
            analyser.configure(replace(OURS, power_dbm=50), PORTS)
        assert state(vna) == before
        analyser.configure(OURS, (1, 2))
        analyser.configure(OURS, PORTS)
    assert state(vna) == before


@pytest.mark.parametrize("family", ["pna", "e5080"])
@pytest.mark.parametrize(
    ("sweep_type", "command", "reason"),
    [
        ("LOG", "", "from LOG to linear. It needs a calibration made with a linear sweep"),
        (
            "LIN",
            "SENS1:CORR:INT OFF",
            "Switch interpolation on, or let the sequence sweep 3.7 to 4 GHz at 201",
        ),
        ("LIN", "", "beyond the calibrated band. It was on for 3.7 to 4 GHz"),
    ],
)
def test_a_sweep_that_switches_correction_off_is_explained_and_undone(family, sweep_type, command, reason):
    vna = SimulatedVna(family, SixteenTerms(), calibration=Calibration(3.7e9, 4e9, sweep_type=sweep_type))
    vna.respond(command.encode())
    before = state(vna)
    with driven(vna) as analyser:
        with pytest.raises(UncalibratedError, match=reason):
            analyser.configure(OURS, PORTS)
        assert state(vna) == before
        analyser.configure(OURS, PORTS, uncalibrated=True)
        analyser.sweep()
    assert state(vna) == before and vna.instrument.corrected_ports == PORTS


@pytest.mark.parametrize("family", FAMILIES)
def test_a_logarithmic_or_segmented_sweep_is_made_linear(family):
    device, notes = SixteenTerms(), []
    vna = posing_as_real(family, device)
    with driven(vna, notes) as analyser:
        for kind, ports in (("LOG", PORTS), (segmented(family), (1, 2))):
            vna.respond(f"SENS1:SWE:TYPE {kind};:SENS1:CORR:STAT OFF".encode())
            assert vna.instrument.get("sweep_type") == kind
            analyser.configure(STIMULUS, ports, uncalibrated=True)
            np.testing.assert_array_equal(analyser.sweep().f, np.linspace(3.6e9, 4.2e9, 21))
    assert notes == []


@pytest.mark.parametrize("family", ["pna", "ena", "zna", "anritsu"])
def test_the_doctor_loses_no_calibration_to_a_recall(family):
    vna = in_use(family, stop_hz=5e9)
    vna.save_calibration("stored")
    before = state(vna)
    check = examined(vna, recall="stored")["calibration"]
    assert state(vna) == before
    assert check.ok and ("A run replaces it" in check.detail) == (family != "pna")


def test_the_doctor_tries_the_recall_while_correction_is_off():
    vna = SimulatedVna("ena", SixteenTerms(), calibration=None)
    vna.save_calibration("stored")
    before = dict(vna.instrument.panel)
    assert examined(vna, recall="stored")["calibration"].ok
    assert vna.instrument.panel == before


def test_a_connection_that_drops_at_any_moment_leaves_nothing_changed():
    for after in range(5, 330, 13):
        vna = in_use("pna", "SEGM")
        before = state(vna)
        vna.inject("dropped-connection", after_commands=after)
        examined(vna)
        assert state(vna) == before, after


def test_a_setting_that_is_not_taken_back_is_named():
    vna = in_use("ena")
    rewording(vna, b"TRIG:SOUR EXT", b"NO:SUCH")
    check = examined(vna)["settings put back"]
    assert not check.ok and "did not take back TRIG:SOUR EXT" in check.detail
