"""Analysers that lack a command, word a reply otherwise, or refresh only part of a matrix."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InstrumentError
from drivers.vna.checks import repeats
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


@pytest.mark.parametrize("lacking", [b"SWE:TIME?", b"MEAS:CAT?"])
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


def test_an_analyser_that_drops_the_whole_message_over_such_a_query_costs_one_retry():
    device, notes = SixteenTerms(), []
    vna = posing_as_real("pna", device)
    rewording(vna, b"SENS1:SWE:POIN?;:SENS1:SWE:TIME?", b"NO:SUCH?")
    with driven(vna, notes, timeout_s=0.5) as analyser:
        analyser.configure(STIMULUS, PORTS)
        np.testing.assert_array_equal(analyser.sweep().s, device.truth())
    assert sum("SWE:TIME?" in note for note in notes) == 1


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


def test_blocks_arrive_whole_through_a_visa_library_that_shows_no_socket():
    device = SixteenTerms()
    with driven(SimulatedVna("zna", device), retries=0) as analyser:
        analyser._link._socket_session = None
        analyser.configure(replace(STIMULUS, points=2001), PORTS)
        network = analyser.sweep()
    assert b"\n" in network.s.tobytes()
    np.testing.assert_array_equal(network.s, device.truth(network.f))


def test_a_sweep_that_turns_logarithmic_in_mid_run_is_refused():
    vna = posing_as_real("ena", SixteenTerms())
    with driven(vna, retries=0) as analyser:
        analyser.configure(STIMULUS, PORTS)
        analyser.sweep()
        vna.instrument.put("sweep_type", "LOG")
        with pytest.raises(InstrumentError, match="linear sweep"):
            analyser.sweep()
