"""Clients that know nothing of feedbench, unmodified."""

import numpy as np
import pytest
import pyvisa
import skrf
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz import ZNA

from simulators.vna import SimulatedVna
from tests.drivers.device import FREQUENCY_HZ, SixteenTerms


@pytest.mark.parametrize(("family", "client"), [("pna", PNA), ("zna", ZNA)])
def test_scikit_rf_reads_the_matrix(family, client):
    device = SixteenTerms()
    with SimulatedVna(family, device) as vna:
        analyser = client(vna.address)
        analyser.timeout = 5000
        analyser.ch1.frequency = skrf.Frequency(3.6, 4.2, 21, unit="GHz")
        network = analyser.ch1.get_snp_network((1, 2, 3, 4))
        analyser.check_errors()
        analyser._resource.close()
    np.testing.assert_allclose(network.f, FREQUENCY_HZ)
    np.testing.assert_allclose(network.s, device.truth(), atol=1e-6)


def test_a_late_reply_survives_a_clear():
    with SimulatedVna("pna", SixteenTerms()) as vna:
        manager = pyvisa.ResourceManager("@py")
        with manager.open_resource(vna.address, read_termination="\n", timeout=20) as resource:
            vna.inject("late-reply", delay_s=0.7)
            with pytest.raises(pyvisa.VisaIOError):
                resource.query("*IDN?")
            resource.clear()
            resource.timeout = 5000
            assert resource.query("*OPC?").startswith("Keysight")


@pytest.mark.parametrize(
    ("simulated_vna", "maker"), [("pna", "Keysight Technologies"), ("cmt", "CMT")], indirect=["simulated_vna"]
)
def test_the_fixture_gives_a_running_analyser(simulated_vna, maker):
    with pyvisa.ResourceManager("@py").open_resource(
        simulated_vna.address, read_termination="\n"
    ) as resource:
        assert resource.query("*IDN?").split(",")[0] == maker
