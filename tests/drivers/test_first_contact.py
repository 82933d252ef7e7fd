"""Analysers that lack a command, word a reply otherwise, or refresh only part of a matrix."""

import tomllib
from contextlib import closing
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import pyvisa
from packaging.requirements import Requirement

from drivers.errors import InstrumentError
from drivers.transcript import Transcript
from drivers.vna.checks import repeats
from drivers.vna.link import Link
from drivers.vna.raw_socket import RawSocket
from simulators.vna import SimulatedVna
from tests.drivers.device import PORTS, STIMULUS, SixteenTerms, driven, posing_as_real


def rewording(vna, command, replacement):
    """Returns the messages that held `command`."""
    respond, heard = vna.respond, []

    def reworded(message):
        heard.extend([message] * (command in message))
        return respond(message.replace(command, replacement))

    vna.respond = reworded
    return heard


@pytest.mark.parametrize("lacking", [b"SWE:TIME?", b"MEAS:CAT?", b"NAME?", b"CAT:EXT? DEF"])
def test_a_query_that_the_analyser_lacks_is_asked_once_and_costs_no_retry(lacking):
    device, notes = SixteenTerms(), []
    vna = posing_as_real("e5080", device)
    vna.respond(b"CALC:PAR:DEL 'CH1_S11_1'")
    heard = rewording(vna, lacking, b"NO:SUCH?")
    with driven(vna, notes, retries=0) as analyser:
        for ports in (PORTS, (1, 2, 4)):
            analyser.configure(STIMULUS, ports)
            np.testing.assert_array_equal(analyser.sweep().s, device.truth(ports=ports))
    assert (len(heard), notes) == (1, [])


def test_an_analyser_that_drops_the_whole_message_over_such_a_query_costs_no_retry():
    device, notes = SixteenTerms(), []
    vna = posing_as_real("pna", device)
    rewording(vna, b"SENS1:SWE:POIN?;:SENS1:SWE:TIME?", b"NO:SUCH?")
    with driven(vna, notes, timeout_s=0.5) as analyser:
        analyser.configure(STIMULUS, PORTS)
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert not any("SWE:TIME?" in note for note in notes)


def test_chained_answers_may_come_on_lines_of_their_own():
    device = SixteenTerms()
    vna = posing_as_real("pna", device)
    respond = vna.respond
    vna.respond = lambda message: b"".join(map(respond, message.split(b";")))
    with driven(vna, retries=0) as analyser:
        analyser.configure(STIMULUS, PORTS)
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())


@pytest.mark.parametrize(
    ("kind", "valid"), [("Full 4P(1,2,3,4)", True), ("Full 4P+(1,2,3,4)", True), ("Full 3P(2,3,4)", False)]
)
def test_a_pna_may_name_its_calibration_in_short(kind, valid):
    vna = SimulatedVna("pna", SixteenTerms())
    respond = vna.respond
    vna.respond = lambda message: respond(message).replace(b"Full 4 Port(1,2,3,4)", kind.encode())
    with driven(vna) as analyser:
        assert analyser.configure(STIMULUS, PORTS, uncalibrated=True).correction.valid == valid


def test_a_matrix_read_in_turns_keeps_no_rows_from_before_the_move():
    device = SixteenTerms()
    vna = posing_as_real("ena", device)
    vna.instrument.trace_limit = 4
    with driven(vna) as analyser:
        analyser.configure(STIMULUS, PORTS)
        analyser.sweep()
        device.gain = -1.0
        vna.inject("missed-trigger")
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert vna.struck == ["missed-trigger"]


def test_an_old_column_is_a_repeat_but_a_steady_term_or_an_absent_port_is_not():
    last = SixteenTerms().truth()
    last[:, 3], last[:, :, 3] = 0, 0
    now = -last
    now[:, 0, 0] = last[:, 0, 0]
    assert not repeats(last, now)
    now[:, :, 1] = last[:, :, 1]
    assert repeats(last, now)


def test_a_sweep_is_a_whole_network_of_its_own():
    device = SixteenTerms()
    with driven(SimulatedVna("pna", device)) as analyser:
        analyser.configure(STIMULUS, PORTS)
        network = analyser.sweep()
        device.gain = 2.0
        later = analyser.sweep()
    np.testing.assert_array_equal(network.z0, np.full((STIMULUS.points, 4), 50))
    np.testing.assert_array_equal(2 * network.s, later.s)
    assert list(network.port_modes) == ["S"] * 4


@pytest.mark.parametrize("family", ["pna", "e5080"])
def test_a_traces_title_is_not_taken_for_its_name(family):
    vna = SimulatedVna(family, SixteenTerms())
    vna.instrument.titles["CH1_S11_1"] = "Match, port 1"
    with driven(vna, retries=0) as analyser:
        analyser.configure(STIMULUS, PORTS)
        analyser.sweep()
    assert (vna.instrument.traces, vna.instrument.selected) == ({"CH1_S11_1": (1, 1)}, "CH1_S11_1")


def test_an_e5080_is_read_by_the_numbers_that_it_gives_its_measurements():
    device = SixteenTerms()
    vna = posing_as_real("e5080", device)
    vna.instrument.numbers["CH1_S11_1"] = 3
    by_name = [rewording(vna, each, each) for each in (b"PAR:SEL", b"CALC1:DATA", b"CALC1:X?")]
    with driven(vna, retries=0) as analyser:
        for ports in ((2, 1), PORTS):
            analyser.configure(STIMULUS, ports)
            np.testing.assert_array_equal(analyser.sweep().s, device.truth(ports=ports))
    assert by_name == [[], [], []]


@pytest.mark.parametrize(
    ("family", "reply"),
    [("cmt", "Planar, C1209, , 25.1.1/1"), ("ena", "Keysight Technologies,E5063A,MY54806798,A.05.06")],
)
def test_real_identities_find_their_family(family, reply):
    device = SixteenTerms()
    vna = SimulatedVna(family, device, test_ports=2)
    respond = vna.respond
    vna.respond = lambda message: f"{reply}\n".encode() if b"*IDN?" in message else respond(message)
    with driven(vna, retries=0) as analyser:
        assert (analyser.identity.family, analyser.identity.simulated) == (family, False)
        analyser.configure(STIMULUS, (1, 2))
        np.testing.assert_array_equal(analyser.sweep().s, device.truth(ports=(1, 2)))


@pytest.mark.parametrize("renamed", [None, "_pending_buffer", "max_recv_size", "interface"])
def test_a_pyvisa_py_that_is_built_otherwise_is_used_through_its_public_calls(renamed, monkeypatch):
    def disguised(resource):
        session = resource.visalib.sessions[resource.session]
        names = {"_pending_buffer", "max_recv_size", "interface"} - {renamed}
        shown = SimpleNamespace(**{name: getattr(session, name) for name in names})
        library = SimpleNamespace(sessions={resource.session: shown}) if renamed else object()
        found.append(behind(SimpleNamespace(visalib=library, session=resource.session)))
        return found[-1]

    device, behind, found = SixteenTerms(), RawSocket.behind, []
    monkeypatch.setattr(RawSocket, "behind", disguised)
    with (
        SimulatedVna("zna", device) as vna,
        closing(Link(vna.address, "@py", 5, Transcript(None, ""))) as link,
    ):
        link.open()
        link.write("FORM REAL,64;:SENS1:FREQ:STAR 3.6e9;STOP 4.2e9;:SENS1:SWE:POIN 5001")
        values = link.query_values("CALC1:DATA? SDAT", 2 * 5001)
        assert link.query("*OPC?") == "1"
    assert found == [None] and b"\n" in values.tobytes()
    np.testing.assert_array_equal(
        values.view(complex), device.truth(np.linspace(3.6e9, 4.2e9, 5001))[:, 1, 0]
    )


def test_the_installed_pyvisa_py_has_the_private_attributes_that_make_sockets_quick():
    with (
        SimulatedVna("pna", SixteenTerms()) as vna,
        pyvisa.ResourceManager("@py").open_resource(vna.address) as resource,
    ):
        assert RawSocket.behind(resource) is not None


def test_a_sweep_that_turns_logarithmic_in_mid_run_is_refused():
    vna = posing_as_real("ena", SixteenTerms())
    with driven(vna, retries=0) as analyser:
        analyser.configure(STIMULUS, PORTS)
        analyser.sweep()
        vna.instrument.put("sweep_type", "LOG")
        with pytest.raises(InstrumentError, match="linear sweep"):
            analyser.sweep()


def test_only_releases_of_pyvisa_py_that_are_known_to_work_are_admitted():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))
    needs = map(Requirement, project["project"]["dependencies"])
    [admitted] = [each.specifier for each in needs if each.name == "pyvisa-py"]
    assert metadata.version("pyvisa-py") in admitted
    assert "0.7.1" not in admitted and "99" not in admitted
