from contextlib import closing

import pytest

from drivers.doctor import examine_analyser
from drivers.errors import InstrumentError
from drivers.protocols import Stimulus
from drivers.settings import VnaSettings
from drivers.vna import open_analyser
from simulators.vna import SimulatedVna

MODELS = {
    "pna": "N5234B",
    "e5080": "P5004B",
    "ena": "E5063A",
    "zna": "ZNA43-2Port",
    "znb": "ZNB40-2Port",
    "cmt": "M5180",
    "anritsu": "MS46522B",
    "vectorstar": "MS4644B",
}
STIMULUS = Stimulus(3.6e9, 4.2e9, 11)
PORT_3 = {"pna": "CALC1:PAR:EXT 'a',S31", "e5080": "SOUR1:POW3 0", "zna": "CALC1:PAR:DEF:SGR 1,3"}
PORT_3 |= {"znb": "CALC1:PAR:SDEF 'a','S14'", "anritsu": "OS4P"}


@pytest.mark.parametrize("family", MODELS)
def test_a_two_port_model_is_driven_and_refuses_its_missing_ports(family):
    with closing(SimulatedVna(family, test_ports=2)) as vna:
        vna.start()
        settings = VnaSettings(address=vna.address, ports=(1, 2))
        checks = examine_analyser(settings, STIMULUS)
        assert all(check.ok for check in checks) and MODELS[family] in checks[0].detail
        with (
            closing(open_analyser(settings)) as analyser,
            pytest.raises(InstrumentError, match="has 2 ports"),
        ):
            analyser.configure(STIMULUS, (1, 3))
        vna.respond(PORT_3.get(family, "CALC1:PAR1:DEF S31").encode())
        assert vna.respond(b"SYST:ERR?").startswith(b"-")
