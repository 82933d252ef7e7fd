"""`doctor` and a set-up that fails leave the analyser as they found it."""

import signal
import threading
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from drivers import endings
from drivers.doctor import examine_analyser
from drivers.errors import InstrumentError, UncalibratedError
from drivers.vna.analyser import VerifiedAnalyser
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
        with pytest.raises(UncalibratedError, match=reason) as refusal:
            analyser.configure(OURS, PORTS)
        assert "Calibrate ports" not in str(refusal.value)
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


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGHUP", "window"])
def test_a_doctor_that_is_told_to_end_puts_everything_back_first(ending, monkeypatch):
    def close_the_window():
        watchers[0](2)
        at_the_end.append(state(vna))

    def interrupted(analyser):
        reads = read(analyser)
        if ending == "window":
            window.start()
            watchers[0].__self__._told.wait(5)
        else:
            signal.raise_signal(number)
        return reads

    vna, read, watchers, at_the_end = in_use("pna"), VerifiedAnalyser.sweep_twice_read, [], []
    before, window = state(vna), threading.Thread(target=close_the_window)
    monkeypatch.setattr(VerifiedAnalyser, "sweep_twice_read", interrupted)
    monkeypatch.setattr(endings, "_watch_console", lambda each: watchers.append(each) or (lambda: None))
    number = getattr(signal, ending, signal.SIGTERM)
    usual = signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            examined(vna)
    finally:
        signal.signal(number, usual)
    if ending == "window":
        window.join()
        assert at_the_end == [before]
    assert state(vna) == before


@pytest.mark.parametrize("family", ["pna", "ena", "zna"])
def test_a_recalled_calibration_that_does_not_fit_is_blamed(family):
    vna = in_use(family)
    vna.save_calibration("two", Calibration(ports=(1, 2)))
    with driven(vna, recall="two") as analyser, pytest.raises(UncalibratedError) as refusal:
        analyser.configure(OURS, PORTS)
    said, gone = str(refusal.value), vna.instrument.calibration.ports == (1, 2)
    assert "the recalled 'two' does not fit" in said and "as recall" not in said
    assert ("has replaced the calibration that was in use" in said) == gone == (family != "pna")


@pytest.mark.parametrize("family", ["pna", "zna"])
def test_an_uncalibrated_run_that_cost_the_correction_puts_the_trigger_back_too(family):
    vna = in_use(family, start_hz=3.5e9, stop_hz=4.25e9)
    before = state(vna)
    with driven(vna) as analyser:
        assert not analyser.configure(replace(OURS, stop_hz=5e9), PORTS, uncalibrated=True).correction.valid
        analyser.sweep()
    assert state(vna) == before


@pytest.mark.parametrize("family", ["pna", "e5080"])
def test_the_doctor_leaves_no_trace_where_there_was_none(family):
    vna = in_use(family)
    vna.respond(b"CALC1:PAR:DEL:ALL")
    before = state(vna)
    assert all(each.ok for each in examined(vna).values())
    assert state(vna) == before and not vna.instrument.traces


@pytest.mark.parametrize("family", ["pna", "zna", "ena"])
def test_correction_that_goes_off_by_itself_is_not_blamed_on_the_band(family):
    def switching_off(message):
        if b"FREQ:STOP 5" in message and not struck:
            struck.append(respond(b"SENS1:CORR:STAT OFF"))
        return respond(message)

    vna = in_use(family)
    before, respond, vna.respond, struck = state(vna), vna.respond, switching_off, []
    [failed] = [each for each in examined(vna, replace(OURS, stop_hz=5e9)).values() if not each.ok]
    assert ("does not say why" if family == "ena" else "the calibration fits the sweep") in failed.detail
    assert state(vna) == before


@pytest.mark.parametrize("family", ["pna", "zna", "ena"])
def test_invalid_points_are_not_blamed_on_the_byte_order(family):
    vna = in_use(family)
    vna.inject("not-a-number")
    check = examined(vna)["bulk read"]
    assert not check.ok and "9.91E37" in check.detail and "byte order" not in check.detail


def test_a_pna_that_may_no_longer_interpolate_drops_its_correction_at_once():
    vna = in_use("pna")
    vna.respond(b"SENS1:CORR:INT OFF")
    before = state(vna)
    failed = {name: each.detail for name, each in examined(vna).items() if not each.ok}
    assert failed == {"calibration": "correction is off"} and state(vna) == before


@pytest.mark.parametrize("family", FAMILIES)
def test_a_recall_loses_no_linear_sweep_that_segments_were_hiding(family):
    vna = in_use(family)
    vna.respond(f"SENS1:SWE:TYPE {segmented(family)}".encode())
    before = dict(vna.instrument.panel)
    with driven(vna, recall="feedbench") as analyser:
        with suppress(UncalibratedError):
            analyser.configure(OURS, PORTS)
        assert analyser.put_back() == ""
    assert vna.instrument.panel == before and before["points"] == 33


@pytest.mark.parametrize("family", ["pna", "ena", "zna", "anritsu"])
@pytest.mark.parametrize("recall", [None, "feedbench"])
def test_the_doctor_leaves_the_linear_points_behind_a_segment_sweep(family, recall):
    vna = in_use(family)
    vna.respond(f"SENS1:SWE:TYPE {segmented(family)}".encode())
    before = dict(vna.instrument.panel)
    examined(vna, recall=recall)
    assert vna.instrument.panel == before and before["points"] == 33
