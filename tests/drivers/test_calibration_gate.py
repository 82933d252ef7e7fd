"""What each family tells of its calibration, and what is said where it tells nothing."""

import pytest

from drivers.errors import UncalibratedError
from simulators.vna import FAMILIES, Calibration, SimulatedVna
from tests.drivers.device import PORTS, STIMULUS, SixteenTerms, driven
from tests.drivers.test_first_contact import rewording

TELLING = ["pna", "e5080", "ena", "zna", "znb", "cmt"]
UNCHECKED = {"ena": ("band",), "cmt": ("band",)} | dict.fromkeys(
    ("anritsu", "vectorstar"), ("type", "ports", "band")
)


def judged(vna, ports=PORTS, **changes):
    with driven(vna, **{"retries": 0, **changes}) as analyser:
        correction = analyser.configure(STIMULUS, ports, uncalibrated=True).correction
        analyser.sweep()
    return correction


def replying(vna, usual, reply):
    respond = vna.respond
    vna.respond = lambda message: respond(message).replace(usual.encode(), reply.encode())
    return vna


@pytest.mark.parametrize("family", TELLING)
def test_a_calibration_serves_only_its_own_ports(family):
    vna = SimulatedVna(family, SixteenTerms(), calibration=Calibration(ports=(1, 3)))
    with driven(vna) as analyser:
        for ports in (PORTS, (1, 2), (2, 4)):
            with pytest.raises(UncalibratedError, match="not a full one of ports"):
                analyser.configure(STIMULUS, ports)
        for ports in ((3, 1), (3,)):
            assert analyser.configure(STIMULUS, ports).correction.valid


@pytest.mark.parametrize("family", TELLING)
def test_a_normalisation_is_refused(family):
    assert not judged(SimulatedVna(family, SixteenTerms(), calibration=Calibration(full=False))).valid


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("count", [2, 4])
def test_a_full_calibration_is_taken_and_what_was_not_checked_is_named(family, count):
    correction = judged(SimulatedVna(family, SixteenTerms(), test_ports=count), PORTS[:count])
    assert (correction.valid, correction.unchecked) == (True, UNCHECKED.get(family, ()))
    assert ("Not checked" in correction.described) == (family in UNCHECKED)


@pytest.mark.parametrize(
    ("family", "query", "unchecked"),
    [
        ("zna", b"CORR:DATA:PAR?", ("type", "ports")),
        ("znb", b"CORR:DATA:PAR?", ()),
        ("ena", b"CORR:TYPE1?", ("type", "ports", "band")),
        ("cmt", b"CORR:TYPE1?", ("type", "ports", "band")),
    ],
)
def test_firmware_that_lacks_the_query_is_not_refused(family, query, unchecked):
    vna = SimulatedVna(family, SixteenTerms())
    rewording(vna, query, b"NO:SUCH?")
    correction = judged(vna, timeout_s=0.5 if family == "cmt" else 5)
    assert (correction.valid, correction.unchecked) == (True, unchecked)


@pytest.mark.parametrize(
    ("family", "reply", "valid", "unchecked"),
    [
        ("ena", "TRL4,+1,+2,+3,+4", True, ("band",)),
        ("ena", "NEW4,1,2,3,4", True, ("type", "band")),
        ("ena", "SOLT2", False, ()),
        ("ena", "ERES,2,1,0,0", False, ()),
        ("zna", "PUOS", True, ()),
        ("zna", "NEW", True, ("type",)),
        ("zna", "FOP", False, ()),
        ("zna", "OPTP", False, ()),
    ],
)
def test_other_types_of_calibration(family, reply, valid, unchecked):
    usual = {"ena": "SOLT4,1,2,3,4", "zna": "TOSM"}[family]
    correction = judged(replying(SimulatedVna(family, SixteenTerms()), usual, reply))
    assert (correction.valid, correction.unchecked) == (valid, unchecked)


def test_an_r_and_s_that_stays_corrected_beyond_its_band_is_refused():
    vna = SimulatedVna("zna", SixteenTerms(), calibration=Calibration(3.7e9, 4e9))
    vna.instrument.EXTRAPOLATES = True
    assert judged(vna).detail == "the calibration spans 3.7 to 4 GHz"


def test_a_recalled_state_shows_the_band_but_does_not_excuse_missing_ports():
    assert judged(SimulatedVna("ena", SixteenTerms()), recall="feedbench").unchecked == ()
    assert judged(SimulatedVna("anritsu", SixteenTerms()), recall="feedbench").unchecked == ("type", "ports")
    vna = SimulatedVna("ena", SixteenTerms(), calibration=Calibration(ports=(1, 2)))
    assert not judged(vna, recall="feedbench").valid


def test_a_connection_that_drops_over_the_query_does_not_open_the_gate():
    def dropping(message):
        if b"CORR:TYPE1?" in message and not dropped:
            dropped.append(message)
            raise ConnectionResetError
        return respond(message)

    vna = SimulatedVna("ena", SixteenTerms(), calibration=Calibration(ports=(1, 2)))
    respond, vna.respond, dropped = vna.respond, dropping, []
    assert not judged(vna, retries=1).valid and dropped


@pytest.mark.parametrize("family", ["pna", "e5080"])
def test_delta_match_terms_are_taken_with_a_caution_and_invalid_terms_are_not(family):
    correction = judged(SimulatedVna(family, SixteenTerms(), calibration=Calibration(delta_match=True)))
    assert correction.valid and "attenuator" in correction.caution
    assert not judged(replying(SimulatedVna(family, SixteenTerms()), "INT", "INV")).valid
