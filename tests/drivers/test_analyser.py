import math
from contextlib import closing
from dataclasses import replace
from importlib import metadata

import numpy as np
import pytest

from drivers.doctor import examine_analyser
from drivers.errors import InstrumentError, UncalibratedError
from drivers.protocols import Stimulus
from drivers.settings import VnaSettings
from drivers.vna import open_analyser
from drivers.vna.pna import Pna
from simulators.vna import Calibration, SimulatedVna
from tests.drivers.device import PORTS, STIMULUS, SixteenTerms, driven, posing_as_real, quick


class LineEnds(SixteenTerms):
    def truth(self, frequency_hz):
        bits = np.random.default_rng(1).normal(size=(len(frequency_hz), 4, 8)).view(np.uint8)
        bits[..., ::8] = bits[..., 3::8] = ord("\n")
        return bits.view(np.complex128)


@pytest.mark.parametrize("family", ["pna", "ena", "zna", "anritsu"])
def test_20001_points_full_of_line_ends_arrive_bit_for_bit(family):
    device, notes = LineEnds(), []
    with driven(SimulatedVna(family, device), notes) as analyser:
        analyser.configure(Stimulus(3e9, 5e9, 20_001), PORTS)
        network = analyser.sweep()
    assert network.s.tobytes() == device.truth(network.f).tobytes()
    assert notes == []


@pytest.mark.parametrize("family", ["pna", "zna"])
def test_a_refused_band_leaves_the_operators_calibration_on(family):
    vna = SimulatedVna(family, SixteenTerms(), calibration=Calibration(3.5e9, 4.3e9))
    with driven(vna) as analyser, pytest.raises(UncalibratedError):
        analyser.configure(replace(STIMULUS, start_hz=3e9), PORTS)
    assert vna.instrument.corrected_ports == PORTS
    assert vna.instrument.get("start") == 3.5e9


def test_the_operators_own_pna_measurements_are_left_as_they_were():
    vna = SimulatedVna("e5080", SixteenTerms())
    vna.respond(b"CALC:PAR:EXT 'Jo''s',S43;:CALC:PAR:DEL 'CH1_S11_1';:CALC:PAR:EXT 'x',S11;:CALC:PAR:DEL 'x'")
    with driven(vna) as analyser:
        analyser.configure(STIMULUS, PORTS)
        assert abs(analyser.sweep().s[0, 3, 2]) == pytest.approx(0.43)
    assert (vna.instrument.traces, vna.instrument.selected) == ({"Jo's": (4, 3)}, "Jo's")


def test_an_ena_set_up_for_few_traces_is_read_in_turns():
    device = SixteenTerms()
    vna = SimulatedVna("ena", device)
    vna.instrument.trace_limit = 9
    with driven(vna) as analyser:
        analyser.configure(STIMULUS, PORTS)
        for device.gain in (1.0, 2.0):
            np.testing.assert_array_equal(analyser.sweep().s, device.truth())


def test_the_bandwidth_reported_is_the_one_that_the_analyser_chose():
    with driven(SimulatedVna("anritsu", SixteenTerms())) as analyser:
        setup = analyser.configure(replace(STIMULUS, if_bandwidth_hz=2500), PORTS)
    assert setup.stimulus.if_bandwidth_hz == 3000


def test_the_timeout_follows_from_sweep_time_and_averaging():
    notes = []
    with driven(SimulatedVna("pna", SixteenTerms(), sweep_time_s=0.2), notes, timeout_s=0.3) as analyser:
        analyser.configure(replace(STIMULUS, averages=3), PORTS)
        assert len(analyser.sweep()) == STIMULUS.points
    assert notes == []


@pytest.mark.parametrize(
    "change",
    [{"points": 0}, {"points": 10**9}, {"stop_hz": 1e9}, {"start_hz": math.nan}, {"if_bandwidth_hz": 0}],
)
def test_an_impossible_sweep_is_refused_before_anything_is_sent(change):
    vna = SimulatedVna("pna", SixteenTerms())
    with driven(vna) as analyser, pytest.raises(InstrumentError, match="A sweep"):
        analyser.configure(replace(STIMULUS, **change), PORTS)
    assert vna.instrument.get("points") == 201


def test_only_a_simulated_analyser_is_told_of_hookups():
    device, hookup = SixteenTerms(), '{"far": "Süd \\"7\\"; it\'s"}'
    with driven(SimulatedVna("cmt", device)) as analyser:
        with pytest.raises(InstrumentError, match=r'^No file for "90°"; look again\.$'):
            analyser.arrange_simulation("impossible")
        analyser.arrange_simulation(hookup)
    with driven(posing_as_real("pna", device)) as analyser:
        analyser.arrange_simulation("{}")
    assert device.hookups == [hookup]


def test_the_transcript_shows_both_sides_and_a_repeated_configure_sends_nothing(tmp_path):
    path = tmp_path / "scpi.log"
    with (
        SimulatedVna("pna", SixteenTerms()) as vna,
        closing(open_analyser(quick(vna.address), transcript=path)) as analyser,
    ):
        analyser.configure(STIMULUS, PORTS)
        size = path.stat().st_size
        analyser.configure(STIMULUS, PORTS)
        assert path.stat().st_size == size
        analyser.sweep()
    text = path.read_text(encoding="utf-8")
    assert "vna > *IDN?" in text
    assert "vna < Keysight Technologies,N5227B" in text
    assert f"block of {33 * 21 * 8} bytes" in text
    assert "*RST" not in text
    assert "PRES" not in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"address": None}, "No analyser is set"),
        ({"address": "not an address"}, "cannot be reached"),
        ({"visa_library": "@nothing"}, "VISA library '@nothing' cannot be loaded"),
        ({"driver": "hp8510"}, "no driver 'hp8510'.*pna, e5080, ena, zna, cmt, anritsu"),
    ],
)
def test_a_wrong_setting_is_named_and_frees_the_lock(changes, message):
    with SimulatedVna("pna", SixteenTerms()) as vna:
        with pytest.raises(InstrumentError, match=message):
            open_analyser(VnaSettings(**{"address": vna.address, **changes}))
        open_analyser(quick(vna.address)).close()


class Acme(Pna):
    family = "acme"

    @classmethod
    def recognises(cls, maker, model):
        return maker == "ACME"


def test_another_package_adds_a_driver_through_an_entry_point(monkeypatch, tmp_path):
    device = SixteenTerms()
    vna = SimulatedVna("pna", device)
    vna.instrument.IDENTITY = "Acme,V4,{serial},1.0"
    with pytest.raises(InstrumentError, match="No driver knows the Acme V4"), driven(vna):
        pass
    package = tmp_path / "acme-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: acme\nVersion: 1.0\n", encoding="utf-8")
    entries = f"[feedbench.analysers]\na_broken = no.such:Thing\nacme = {__name__}:Acme\n"
    (package / "entry_points.txt").write_text(entries, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    assert len(metadata.entry_points(group="feedbench.analysers")) >= 2
    with driven(vna) as analyser:
        analyser.configure(STIMULUS, PORTS)
        assert analyser.identity.family == "acme"
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())


def failed(vna, **changes):
    with vna:
        checks = examine_analyser(quick(vna.address, **changes), STIMULUS)
    return {check.name: check.detail for check in checks if not check.ok}


def test_the_doctor_sees_a_transposed_bulk_read():
    vna = SimulatedVna("zna", SixteenTerms())
    vna.instrument._terms = lambda ports: [(i, j) for j in ports for i in ports]
    detail = failed(vna)["bulk read"]
    assert detail.startswith("S12, S13, S14, S21")


def test_the_doctor_sees_a_wrong_byte_order():
    vna = SimulatedVna("ena", SixteenTerms())
    put = vna.instrument.put
    vna.instrument.put = lambda name, value: put(name, "NORM" if name == "byte_order" else value)
    assert list(failed(vna)) == ["bulk read", "sweep"]


def test_the_doctor_reports_and_never_raises():
    assert list(failed(SimulatedVna("pna", SixteenTerms(), calibration=None))) == ["calibration"]
    assert list(failed(SimulatedVna("pna", SixteenTerms()), ports=(1, 6))) == ["ports"]
    with SimulatedVna("pna", SixteenTerms()) as gone:
        pass
    [check] = examine_analyser(quick(gone.address), STIMULUS)
    assert not check.ok
    assert "cannot be reached" in check.detail
