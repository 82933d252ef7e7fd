import socket

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.vna import FAMILIES, Calibration, SimulatedVna
from tests.drivers.device import SixteenTerms


class Talk:
    def __init__(self, family, **options):
        self.device = SixteenTerms()
        self.vna = SimulatedVna(family, self.device, **options)

    def raw(self, message):
        return self.vna.respond(message.encode()).removesuffix(b"\n")

    def __call__(self, message):
        return self.raw(message).decode()

    def numbers(self, message):
        return np.array(self(message).split(","), dtype=float)

    @property
    def codes(self):
        errors, self.vna.instrument.errors = self.vna.instrument.errors, []
        return [error.code for error in errors]


KEYSIGHT = """SYSTem:CAPability:HARDware:PORTs:COUNt? | SENSe1:BWIDth 1kHz | SENSe1:SWEep:TYPE LINear
    | SOURce:POWer -5 | SOURce:POWer2 -5 | SENSe1:AVERage:MODE SWEEP | SENSe1:AVERage:MODE POINt
    | CALCulate1:PARameter:EXTended 'a',S21 | CALCulate1:PARameter:MNUMber 2 | DISPlay:WINDow:TRACe2:FEED 'a'
    | CALCulate1:PARameter:CATalog:EXTended? | TRIGger:SOURce IMMediate | SENSe1:SWEep:MODE SINGle
    | SENSe1:SWEep:GROups:COUNt 2 | SENSe1:SWEep:MODE GROups | SENSe:SWEep:MODE?
    | MMEMory:STORe:TRACe:FORMat:SNP RI | CALCulate1:MEASure1:DATA:SNP:PORTs? "1,2,3,4"
    | CALCulate1:MEASure2:DATA:SDATa? | CALCulate1:DATA:MSD? "1,2"
    | FORMat REAL,64 | FORMat:BORDer SWAPped | FORMat?
    | CALCulate1:MEASure1:X? | SYSTem:MEASurement2:NAME? | SENSe1:X? | CALCulate1:CORRection:INDicator?
    | CALCulate1:CORRection:TYPE? | SENSe:CORRection:CSET:CATalog? | SENSe1:CORRection:INTerpolate ON
    | SENSe1:CORRection:CSET:ACTivate "feedbench",1 | MMEMory:LOAD "feedbench.csa"
    | CALCulate1:PARameter:DELete 'a' | SENSe1:SWEep:MODE CONTinuous | SYSTem:FPReset"""
BUS = """SERVice:PORT:COUNt? | SENSe1:BWIDth:RESolution 100 | SOURce1:POWer -5 | CALCulate1:PARameter:COUNt 16
    | CALCulate1:PARameter16:DEFine S44 | TRIGger:SOURce BUS | INITiate1:CONTinuous ON | TRIGger:AVERage ON
    | TRIGger:SINGle | *TRG | STATus:OPERation:CONDition? | CALCulate1:TRACe16:DATA:SDATa?
    | CALCulate1:PARameter2:SELect | CALCulate1:SELected:DATA:SDATa? | FORMat:DATA REAL32
    | FORMat:BORDer NORMal | SENSe1:FREQuency:DATA? | TRIGger:SOURce INTernal"""
ANRITSU = """SYSTem:PORT:COUNt? | SENSe1:BWIDth 100 | SENSe1:BANDwidth 100 | SOURce1:POWer:PORT3 -5
    | SENSe1:AVERage:TYPe SWE | SENSe1:AVERage:SWEep? | CALCulate1:PARameter:COUNt 16
    | CALCulate1:PARameter16:DEFine S44 | SENSe1:HOLD:FUNCtion HOLD | TRIGger:SINGle
    | CALCulate1:PARameter2:SELect | CALCulate1:SELected:DATA:SDATa? | FORMat:SNP:PARameter REIM
    | FORMat:SNP:FREQuency HZ | OS2P | OS4P | FORMat:DATA REAL | FDH0 | FDH2 | FDH1 | SENSe1:FREQuency:DATA?
    | MMEMory:LOAD 'feedbench.chx' | SYSTem:ERRor:CLEar | SENSe:HOLD:FUNCtion CONTinuous | RTL"""
DOCUMENTED = {
    "pna": f"""CALCulate1:DATA:SNP:PORTs? "1,2,3,4" | CALCulate1:PARameter:SELect 'CH1_S11_1'
        | CALCulate1:DATA? SDATA | CALCulate1:X? | {KEYSIGHT}""",
    "e5080": KEYSIGHT,
    "ena": f"""{BUS} | SOURce1:POWer:PORT2 -3 | SERVice:CHANnel:TRACe:COUNt? | MMEMory:STORe:STYPe CDSTate
        | MMEMory:LOAD:STATe "feedbench.sta" """,
    "cmt": f'{BUS} | SYSTem:READy? | SENSe1:DATA:CORRdata? S21 | MMEMory:LOAD "feedbench"',
    "zna": """INSTrument:PORT:COUNt? | SENSe1:BANDwidth 100 | SOURce1:POWer -5
        | CALCulate1:PARameter:DEFine:SGRoup 1,2,3,4 | CALCulate1:PARameter:DEFine:SGRoup?
        | CALCulate1:PARameter:SDEFine 'a','S21' | INITiate1:CONTinuous OFF | SENSe1:SWEep:COUNt 2
        | INITiate1:IMMediate;*WAI | INITiate:ALL | INITiate:SCOPe ALL | INITiate
        | CALCulate1:DATA:SGRoup? SDATa | CALCulate1:DATA:CALL? SDATa | CALCulate1:DATA:CALL:CATalog?
        | FORMat REAL,64 | SYSTem:LANGuage? | CALCulate1:DATA:STIMulus? | SENSe1:CORRection:SSTate?
        | MMEMory:LOAD:CORRection 1,'feedbench.cal' | MMEMory:LOAD:STATe 1,'feedbench.znx'
        | CALCulate1:PARameter:DELete:SGRoup | SYSTem:DISPlay:UPDate ON | @LOC | &GTL""",
    "anritsu": f"{ANRITSU} | CALCulate1:PARameter3:DATA:SDATa?",
    "vectorstar": f"LANG NATIVE | {ANRITSU}",
}
EVERYWHERE = """*IDN? | *CLS | *OPC? | SENSe1:FREQuency:STARt 3.5 GHz | SENSe1:FREQuency:STOP 4E9
    | SENSe1:SWEep:POINts 5 | SENSe1:AVERage ON | SENSe1:AVERage:STATe 1 | SENSe1:AVERage:COUNt 2
    | SENSe1:AVERage:CLEar | SENSe1:CORRection:STATe? | SYSTem:ERRor?"""


@pytest.mark.parametrize("family", DOCUMENTED)
@pytest.mark.parametrize("short", [False, True])
def test_every_documented_command_is_taken_in_long_and_short_form(family, short):
    talk = Talk(family)
    for command in f"{EVERYWHERE} | {DOCUMENTED[family]}".split("|"):
        header, space, rest = command.strip().partition(" ")
        header = "".join(c for c in header if not c.islower()) if short else header.lower()
        reply = talk.raw(header + space + rest)
        assert (talk.codes, bool(reply)) == ([], header.upper().endswith(("?", "2P", "4P"))), command


@pytest.mark.parametrize(
    ("family", "command"),
    [
        ("pna", "CALC1:PAR:COUN 16"),
        ("pna", "SENS1:FREQU:STAR?"),
        ("pna", "SENS1:FREQ:STAR 4e9;SENS1:FREQ:STOP 5e9"),
        ("e5080", 'CALC1:DATA:SNP:PORT? "1,2,3,4"'),
        ("e5080", "CALC1:PAR:SEL 'CH1_S11_1'"),
        ("e5080", "CALC1:DATA? SDATA"),
        ("e5080", "CALC1:X?"),
        ("ena", "SENS1:SWE:MODE SING"),
        ("zna", "TRIG:SING"),
        ("cmt", "FORM:DATA?"),
        ("anritsu", "SOUR1:POW -5"),
        ("vectorstar", "CALC1:PAR1:DATA:SDAT?"),
    ],
)
def test_what_a_family_does_not_know_gets_an_error_and_no_reply(family, command):
    talk = Talk(family)
    assert (talk(command), talk.codes) == ("", [-113])


@pytest.mark.parametrize(
    ("family", "empty", "order"),
    [
        ("pna", '+0,"No error"', "NORM"),
        ("zna", '0,"No error"', "SWAP"),
        ("cmt", "0, No error", "NORM"),
        ("anritsu", "No Error", "SWAP"),
    ],
)
def test_each_family_has_its_own_empty_queue_and_byte_order(family, empty, order):
    assert Talk(family)("SYST:ERR?;:FORM:BORD?") == f"{empty};{order}"


def test_a_chain_continues_the_last_path_and_errors_come_oldest_first():
    talk = Talk("pna")
    assert talk("SENS:FREQ:STAR 3.5GHZ;STOP 4e9;*CLS;STAR?;:SENS:SWE:POIN?") == "+3.50000000000E+09;+201"
    talk("SENS:SWE:POIN 0;:SENS:SWE:POIN;:SENS2:SWE:POIN 5;:SENS:SWE:POIN five")
    assert [talk("SYST:ERR?")[:4] for _ in range(5)] == ["-222", "-109", "-114", "-104", '+0,"']


def test_a_pna_starts_in_text_and_decibels_and_a_bare_real_is_32_bits_big_endian():
    talk = Talk("pna")
    columns = talk.numbers('CALC:DATA:SNP:PORT? "1,2,3,4"').reshape(33, 201)
    assert columns[3] == pytest.approx(20 * np.log10(0.12))
    talk("FORM REAL")
    reply = talk.raw("CALC:X?")
    assert (reply[:5], np.frombuffer(reply[5:], ">f4")[0]) == (b"#3804", np.float32(3.4e9))
    assert (talk("SYST:PRES;:FORM?"), talk("*RST;FORM?")) == ("REAL,+32", "ASC,+0")


def test_a_pna_fills_unmeasured_terms_with_zeros_and_gives_two_ports_in_file_order():
    talk = Talk("pna", calibration=None)
    talk("MMEM:STOR:TRAC:FORM:SNP RI;:CALC:PAR:EXT 'a',S21")
    columns = talk.numbers('CALC:DATA:SNP:PORT? "1,2"').reshape(9, 201)
    assert [bool(column.any()) for column in columns[1::2]] == [True, True, False, False]


def test_data_is_old_until_someone_triggers_and_the_sweep_ends():
    talk = Talk("pna", sweep_time_s=0.3)
    first = talk("CALC:DATA? SDATA")
    talk.device.gain = 2.0
    assert talk("CALC:DATA? SDATA") == first
    assert talk("SENS:SWE:MODE SING;MODE?;:CALC:DATA? SDATA") == f"SING;{first}"
    assert talk("*OPC?;:SENS:SWE:MODE?") == "+1;HOLD"
    assert np.hypot(*talk.numbers("CALC:DATA? SDATA")[:2]) == pytest.approx(0.22)


def test_an_average_that_is_not_restarted_keeps_old_data():
    talk = Talk("pna")
    talk("SENS:AVER ON;AVER:COUN 2;:SENS:SWE:MODE SING")
    talk.device.gain = 3.0
    talk("SENS:SWE:MODE SING")
    assert np.hypot(*talk.numbers("CALC:DATA? SDATA")[:2]) == pytest.approx(0.22)


@pytest.mark.parametrize(("family", "still_on"), [("pna", "0"), ("zna", "0"), ("cmt", "1"), ("ena", "1")])
def test_a_sweep_beyond_the_calibration_and_a_preset(family, still_on):
    talk = Talk(family, calibration=Calibration(3e9, 5e9))
    assert talk("SENS:FREQ:STOP 4.9e9;:SENS:CORR:STAT?") == "1"
    assert talk("SENS:FREQ:STOP 5.1e9;:SENS:CORR:STAT?") == still_on
    assert talk("SYST:PRES;:SENS:CORR:STAT?") == "0"


def test_a_cmt_refreshes_only_driven_ports_and_ignores_binary_on_its_socket():
    talk = Talk("cmt")
    talk("TRIG:SING")
    assert talk.codes == [-211]
    talk("FORM:DATA REAL;:TRIG:SOUR BUS;SING")
    assert (talk.numbers("SENS:DATA:CORR? S21").any(), talk.numbers("SENS:DATA:CORR? S12").any()) == (
        True,
        False,
    )


def test_an_ena_keeps_its_byte_order_and_an_anritsu_wraps_text_in_a_block():
    assert Talk("ena")("FORM:BORD SWAP;*RST;:FORM:BORD?") == "SWAP"
    reply = Talk("anritsu")("SENS:FREQ:DATA?")
    assert (reply[:2], int(reply[2:11])) == ("#9", len(reply) - 11)


def test_a_message_without_end_costs_only_its_own_connection():
    with SimulatedVna("pna", SixteenTerms()) as vna:
        with socket.create_connection(("127.0.0.1", vna.port), timeout=10) as wire:
            wire.sendall(b"A" * 2**20)
            assert wire.recv(1) == b""
        with socket.create_connection(("127.0.0.1", vna.port), timeout=10) as wire:
            wire.sendall(b"*OPC?\r\n")
            assert wire.recv(9) == b"+1\n"


HEADERS = sorted({each.split()[0] for each in "|".join([EVERYWHERE, *DOCUMENTED.values()]).split("|")})
PARAMETERS = [
    "",
    "0",
    "1",
    "2",
    "-1",
    "1e999",
    "ON",
    "S21",
    "'a'",
    "'",
    '"1,9"',
    '"²"',
    "'a',S11",
    "1,1",
    "REAL,7",
]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.sampled_from(list(FAMILIES)),
    st.lists(
        st.tuples(st.sampled_from(HEADERS), st.sampled_from(PARAMETERS) | st.text(max_size=5)), max_size=25
    ),
)
def test_no_message_breaks_an_analyser(family, messages):
    talk = Talk(family)
    for header, parameters in messages:
        talk.raw(f"{header} {parameters}")
    assert "SIM" in talk("*IDN?")


@pytest.mark.parametrize("family", ["ena", "cmt", "anritsu"])
@pytest.mark.parametrize("command", ["FORM:DATA REAL,64", "CALC1:PAR:SEL 'name'"])
def test_a_shared_header_with_a_pnas_parameters_is_refused(family, command):
    talk = Talk(family)
    talk(command)
    assert talk.codes == [-108]
