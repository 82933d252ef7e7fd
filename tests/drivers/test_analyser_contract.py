"""What every family must do."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.doctor import examine_analyser
from drivers.errors import InstrumentError, UncalibratedError
from drivers.protocols import Stimulus
from simulators.vna import FAMILIES, Calibration, SimulatedVna
from tests.drivers.device import FREQUENCY_HZ, PORTS, STIMULUS, SixteenTerms, driven, posing_as_real, quick

pytestmark = pytest.mark.parametrize("family", FAMILIES)
DRIVER_OF = {"znb": "zna", "vectorstar": "anritsu"}


def test_reads_all_sixteen_terms_from_one_sweep_and_hands_back_sweeping(family):
    device, notes = SixteenTerms(), []
    vna = SimulatedVna(family, device)
    with driven(vna, notes) as analyser:
        assert (analyser.identity.family, analyser.identity.simulated) == (
            DRIVER_OF.get(family, family),
            True,
        )
        setup = analyser.configure(replace(STIMULUS, power_dbm=-12.5), PORTS)
        network = analyser.sweep()
        assert not vna.instrument.free_running
    assert setup.stimulus == replace(STIMULUS, power_dbm=-12.5)
    assert setup.correction.valid
    np.testing.assert_array_equal(network.f, FREQUENCY_HZ)
    np.testing.assert_array_equal(network.s, device.truth())
    assert (device.sweeps, notes, vna.instrument.errors) == (1, [], [])
    assert vna.instrument.free_running
    assert vna.instrument.corrected_ports == PORTS


def test_ports_come_in_the_order_asked_for(family):
    device = SixteenTerms()
    with driven(posing_as_real(family, device)) as analyser:
        assert not analyser.identity.simulated
        for ports in [(3,), (4, 2), (1, 2), (3, 1, 4), (2, 4, 1, 3)]:
            assert analyser.configure(STIMULUS, ports).ports == ports
            np.testing.assert_array_equal(analyser.sweep().s, device.truth(ports=ports))


def test_the_average_holds_nothing_from_before_the_move(family):
    device = SixteenTerms()
    with driven(SimulatedVna(family, device)) as analyser:
        assert analyser.configure(replace(STIMULUS, averages=4), PORTS).stimulus.averages == 4
        analyser.sweep()
        device.gain = -1.0
        np.testing.assert_allclose(analyser.sweep().s, device.truth(), atol=1e-14)
    assert device.sweeps == 8


def test_waits_for_a_sweep_that_takes_time(family):
    device, notes = SixteenTerms(), []
    with driven(SimulatedVna(family, device, sweep_time_s=0.03), notes) as analyser:
        analyser.configure(STIMULUS, PORTS)
        analyser.sweep()
        device.gain = 2.0
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert (notes, device.sweeps) == ([], 2)


def test_refuses_an_uncalibrated_analyser_unless_overridden(family):
    device = SixteenTerms()
    with driven(SimulatedVna(family, device, calibration=None)) as analyser:
        with pytest.raises(UncalibratedError, match="correction is off"):
            analyser.configure(STIMULUS, PORTS)
        with pytest.raises(UncalibratedError):
            analyser.sweep()
        assert not analyser.configure(STIMULUS, PORTS, uncalibrated=True).correction.valid
        np.testing.assert_array_equal(analyser.sweep().s, 0.5j * device.truth() + 0.1)


def test_recalls_a_calibration_and_refuses_a_band_beyond_it(family):
    device, name = SixteenTerms(), 'Jo\'s "WR-229"; *RST'
    vna = SimulatedVna(family, device, calibration=None)
    vna.save_calibration(name, Calibration(3.5e9, 4.3e9))
    with driven(vna, recall=name) as analyser:
        with pytest.raises(UncalibratedError, match=r"3\.6 to 4\.5 GHz"):
            analyser.configure(replace(STIMULUS, stop_hz=4.5e9), PORTS)
        assert analyser.configure(STIMULUS, PORTS).correction.valid
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())


def test_names_a_calibration_that_is_not_there(family):
    with (
        driven(SimulatedVna(family, SixteenTerms()), recall="no such") as analyser,
        pytest.raises(InstrumentError, match=r"not found.*recalling 'no such'"),
    ):
        analyser.configure(STIMULUS, PORTS)


def test_names_a_setting_that_the_analyser_refuses(family):
    with driven(SimulatedVna(family, SixteenTerms()), retries=0) as analyser:
        with pytest.raises(InstrumentError, match="out of range"):
            analyser.configure(replace(STIMULUS, power_dbm=50), PORTS)
        with pytest.raises(InstrumentError, match="has 4 ports"):
            analyser.configure(STIMULUS, (1, 5))
        assert analyser.configure(STIMULUS, PORTS).correction.valid


def test_replayed_frequencies_may_be_uneven_and_terms_zero(family):
    device = SixteenTerms()
    device.pinned_frequency_hz = np.array([3.0e9, 3.1000000001e9, 3.7e9, 4.0e9])
    device.gain = np.diag([1, 1, 0, 0])
    with driven(SimulatedVna(family, device)) as analyser:
        analyser.configure(Stimulus(3e9, 4e9, 4), PORTS)
        for network in (analyser.sweep(), analyser.sweep()):
            np.testing.assert_array_equal(network.f, device.pinned_frequency_hz)
            np.testing.assert_array_equal(network.s, device.truth(network.f))


def test_the_doctor_finds_it_sound(family):
    with SimulatedVna(family, SixteenTerms()) as vna:
        checks = {check.name: check for check in examine_analyser(quick(vna.address), STIMULUS)}
    assert list(checks) == ["analyser", "ports", "sweep settings", "calibration", "bulk read", "sweep"]
    assert all(check.ok for check in checks.values())
    assert "SIMULATED" in checks["analyser"].detail
    assert checks["bulk read"].detail.startswith("16 terms")
    assert vna.instrument.free_running
