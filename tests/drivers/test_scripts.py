"""Each driver against an ordered script of documented commands and replies, with no simulator involved."""

import struct
from contextlib import closing, contextmanager

import numpy as np
import pytest

from drivers.protocols import Stimulus
from drivers.settings import StageSettings
from drivers.stages import open_positioner
from drivers.vna import open_analyser
from simulators.server import LoopbackServer
from tests.drivers.device import quick


class Script(LoopbackServer):
    """A step is a command, or a command and its reply. A wrong command or an unused step fails the test."""

    def __init__(self, steps):
        super().__init__(0)
        self.steps = [(step, None) if isinstance(step, str) else step for step in steps]
        self.wrong = []

    def serve(self, client):
        with client.makefile("rb") as lines:
            for line in lines:
                if line.strip().decode() in LOCAL.values():
                    return
                answers = []
                for command in line.decode().strip().split(";"):
                    expected, reply = self.steps.pop(0) if self.steps else ("nothing", None)
                    if command.lstrip(":") != expected:
                        self.wrong.append(f"{command} instead of {expected}")
                        return
                    answers += [reply] if reply is not None else []
                if answers and isinstance(answers[0], bytes):
                    client.sendall(answers[0])
                elif answers:
                    client.sendall(f"{';'.join(answers)}\n".encode())


class StageScript(Script):
    """Compares bytes as they come, line ends included."""

    def serve(self, client):
        with client.makefile("rb") as stream:
            while self.steps:
                expected, reply = self.steps.pop(0)
                if (heard := stream.read(len(expected)).decode()) != expected:
                    self.wrong.append(f"{heard!r} instead of {expected!r}")
                    return
                client.sendall(f"{reply}\r\n".encode() if reply else b"")


@contextmanager
def followed(script):
    with script:
        try:
            yield script.port
        finally:
            assert script.wrong == []
    assert script.steps == []


def doubles(numbers, end=b"\n"):
    return b"#8%08d" % (8 * len(numbers)) + struct.pack(f"<{len(numbers)}d", *numbers) + end


def optional(steps, chains=True):
    """Queries that an analyser may lack. Where messages chain, each follows one that is sure of an answer."""
    return [each for step in steps for each in [("SENS1:SWE:POIN?", "+2")] * chains + [step]]


def set_up(bandwidth, power, averaging, formats, *, noted, chains):
    band = [("SENS1:FREQ:STAR?", "1E7"), ("SENS1:FREQ:STOP?", "8E9"), ("SENS1:SWE:POIN?", "+201")]
    linear, corrected = optional([("SENS1:SWE:TYPE?", "LIN")], chains), ("SENS1:CORR:STAT?", "1")
    traces = [step for step in noted if step in TRACES_FOUND]
    settings = [(f"{header}?", "1") for header in (bandwidth, *power, "SENS1:AVER:COUN", averaging)]
    return [
        *[*linear, *band, corrected, *optional([*traces, *settings, *noted[len(traces) :]], chains)],
        *[corrected, *linear, *band, ("SENS1:FREQ:STOP?", "8E9")],
        *[
            "SENS1:FREQ:STAR 3000000000",
            "SENS1:FREQ:STOP 4000000000",
            "SENS1:SWE:POIN 2",
            f"{bandwidth} 1000",
        ],
        *[f"{header} -5" for header in power],
        *["SENS1:AVER:COUN 3", f"{averaging} 1", *formats],
    ]


def state(bandwidth, power, averaging, own, empty):
    return [
        *[("SENS1:FREQ:STAR?", "+3.0E+009"), ("SENS1:FREQ:STOP?", "+4.0E+009"), ("SENS1:SWE:POIN?", "+2")],
        *[(f"{bandwidth}?", "1000"), (f"{averaging}?", "1"), ("SENS1:AVER:COUN?", "3")],
        *[("SENS1:CORR:STAT?", "1"), *[(f"{header}?", "-5") for header in power], *own, ("SYST:ERR?", empty)],
    ]


def session(*, hello, headers, formats, noted, define, own, empty, trigger, read, release, **more):
    """`told` follows the first reading of the state, and `told_again`, if it differs, the second."""
    errors, read_back, told = ("SYST:ERR?", empty), state(*headers, own, empty), more.get("told", [])
    return [
        *[*hello, *set_up(*headers, formats, noted=noted, chains=more.get("chains", True))],
        *[*define, errors, ("SENS1:CORR:STAT?", "1"), *read_back, *told, *more.get("timing", [])],
        *[*formats, *trigger, ("*OPC?", "+1"), *read, *read_back, *more.get("told_again", told)],
        *[errors, *release, errors],
    ]


TERMS = [11, 12, 13, 21, 22, 23, 31, 32, 33]
#: Sij is 0.ij + 0.001j at the first point, and twice that at the second.
PAIRS = {term: [term / 100, 0.001, term / 50, 0.002] for term in TERMS}
COLUMNS = [3e9, 4e9, *(PAIRS[term][place] for term in TERMS for place in (0, 2, 1, 3))]
NUMBERED = list(enumerate(TERMS, 1))
DEFINE = ["CALC1:PAR:COUN 9", *(f"CALC1:PAR{t}:DEF S{term}" for t, term in NUMBERED)]
DEFINED = [(f"CALC1:PAR{t}:DEF?", f"S{term}") for t, term in NUMBERED]
BUS = ["TRIG:SOUR BUS", "INIT1:CONT ON", "TRIG:AVER ON", "SENS1:AVER:CLE", "TRIG:SING"]
BUS_RELEASE = ["TRIG:AVER OFF", "TRIG:SOUR INT", "INIT1:CONT ON"]
KEYSIGHT_EMPTY = '+0,"No error"'
CATALOG = ("CALC1:PAR:CAT:EXT? DEF", f'"CH1_S11_1,S11,{",".join(f"feedbench_S{t},S{t}" for t in TERMS)}"')
BARE_CATALOG = ("CALC1:PAR:CAT:EXT? DEF", '"CH1_S11_1,S11"')
CAL_SET = ("SENS1:CORR:CSET:ACT?", '"{2B893E7A-971A-11D5-8D6C-00108334AE96}"')
TRACES_FOUND = [("CALC1:PAR:COUN?", "+1"), ("CALC1:PAR1:DEF?", "S11")]
FORMAT_FOUND = [("FORM:DATA?", "ASC"), ("FORM:BORD?", "NORM")]
BUS_FOUND = [("TRIG:AVER?", "0"), ("INIT1:CONT?", "1"), ("TRIG:SOUR?", "INT")]
SOLT = ("SENS1:CORR:TYPE1?", "SOLT3,1,2,3,0")
UOSM = [
    (f"SENS1:CORR:DATA:PAR? {name}", reply)
    for name, reply in (("TYPE", "UOSM"), ("PORT", "1,2,3"), ("STAR", "10000000"), ("STOP", "8000000000"))
]
DATED = optional([("SENS1:CORR:DATE?", "'03/20/11,18:30:39'")])
NAMES = [(f"SYST:MEAS{t + 1}:NAME?", f'"feedbench_S{term}"') for t, term in NUMBERED]
FIRST_NAME = ("SYST:MEAS1:NAME?", '"CH1_S11_1"')


def keysight(identity, *, calc, find, select, hand_back):
    errors = ("SYST:ERR?", KEYSIGHT_EMPTY)
    return session(
        hello=[("*IDN?", identity), errors, ("SYST:CAP:HARD:PORT:COUN?", "+4")],
        headers=("SENS1:BWID", ["SOUR1:POW"], "SENS1:AVER"),
        formats=["FORM REAL,64", "FORM:BORD SWAP", "MMEM:STOR:TRAC:FORM:SNP RI"],
        noted=[
            *[("FORM?", "ASC,+0"), ("FORM:BORD?", "NORM"), ("MMEM:STOR:TRAC:FORM:SNP?", "AUTO")],
            *[("CALC1:PAR:MNUM?", "+1"), ("SENS1:AVER:MODE?", "SWE"), ("SENS1:SWE:GRO:COUN?", "+1")],
            *[("TRIG:SOUR?", "IMM"), ("SENS1:SWE:MODE?", "CONT"), CAL_SET, BARE_CATALOG],
        ],
        define=[
            *[errors, *optional([BARE_CATALOG])],
            *[*(f"CALC1:PAR:EXT 'feedbench_S{term}',S{term}" for term in TERMS), *find],
        ],
        own=[
            CATALOG,
            (f"{calc}:CORR:IND?", "INT"),
            (f"{calc}:CORR:TYPE?", '"Full 4 Port with power(1,2,3,4)"'),
        ],
        empty=KEYSIGHT_EMPTY,
        told=optional([CAL_SET]),
        timing=optional([("SENS1:SWE:TIME?", "+1.2E-002")]),
        trigger=[
            *[*select, "TRIG:SOUR IMM", "SENS1:AVER:MODE SWEEP", "SENS1:AVER:CLE"],
            *["SENS1:SWE:GRO:COUN 3", "SENS1:SWE:MODE GRO"],
        ],
        read=[(f'{calc}:DATA:SNP:PORTs? "1,2,3"', doubles(COLUMNS)), ("*OPC?", "1")],
        release=[
            *[*optional([CATALOG]), hand_back, *(f"CALC1:PAR:DEL 'feedbench_S{term}'" for term in TERMS)],
            "SENS1:SWE:MODE CONT",
        ],
    )


def anritsu(hello, bandwidth, read):
    return session(
        hello=hello,
        headers=(bandwidth, [f"SOUR1:POW:PORT{port}" for port in (1, 2, 3)], "SENS1:AVER"),
        formats=["FORM:DATA REAL", "FORM:BORD SWAP"],
        chains=False,
        noted=[*TRACES_FOUND, *FORMAT_FOUND, ("SENS1:AVER:TYP?", "POIN"), ("SENS1:HOLD:FUNC?", "CONT")],
        define=DEFINE,
        own=DEFINED,
        empty="No Error",
        trigger=["SENS1:HOLD:FUNC HOLD", "SENS1:AVER:TYP POIN", "SENS1:AVER:CLE", "TRIG:SING"],
        read=[*read, ("SENS1:FREQ:DATA?", b"#90000000073E9\n4E9\n")],
        release=["SENS1:HOLD:FUNC CONT"],
    )


ANALYSERS = {
    "pna": keysight(
        "Agilent Technologies,N5245A,MY52451750,A.10.49.08",
        calc="CALC1",
        find=["CALC1:PAR:SEL 'feedbench_S31'"],
        select=["CALC1:PAR:SEL 'feedbench_S31'"],
        hand_back="CALC1:PAR:SEL 'CH1_S11_1'",
    ),
    "streamline": keysight(
        "Keysight Technologies,P5004B,MY61400324,A.19.30.21",
        calc="CALC1:MEAS8",
        find=[
            ("SYST:ERR?", KEYSIGHT_EMPTY),
            *optional([CATALOG, ("SYST:MEAS:CAT? 1", '"1,2,3,4,5,6,7,8,9,10"'), FIRST_NAME]),
            *[FIRST_NAME, *NAMES],
        ],
        select=[],
        hand_back="CALC1:PAR:MNUM 1",
    ),
    "ena, whose blocks here have no line end": session(
        hello=[
            ("*IDN?", "Agilent Technologies,E5071C,MY46524088,B.13.01"),
            *[
                ("SYST:ERR?", '-113,"Undefined header"'),
                ("SYST:ERR?", KEYSIGHT_EMPTY),
                ("SERV:PORT:COUN?", "+4"),
            ],
        ],
        headers=("SENS1:BWID:RES", ["SOUR1:POW"], "SENS1:AVER:STAT"),
        formats=["FORM:DATA REAL", "FORM:BORD SWAP"],
        noted=[*TRACES_FOUND, *FORMAT_FOUND, *BUS_FOUND],
        told=optional([SOLT]),
        define=[("SERV:CHAN:TRAC:COUN?", "+16"), *DEFINE],
        own=DEFINED,
        empty=KEYSIGHT_EMPTY,
        trigger=BUS,
        read=[
            *((f"CALC1:TRAC{t}:DATA:SDAT?", doubles(PAIRS[term], end=b"")) for t, term in NUMBERED),
            ("SENS1:FREQ:DATA?", doubles([3e9, 4e9], end=b"")),
        ],
        release=BUS_RELEASE,
    ),
    "zva": session(
        hello=[
            ("*IDN?", "Rohde&Schwarz,ZVA50-4Port,1145111052100151,3.60"),
            *[("SYST:ERR?", '0,"No error"'), ("INST:PORT:COUN?", "4")],
        ],
        headers=("SENS1:BAND", ["SOUR1:POW"], "SENS1:AVER"),
        formats=["FORM REAL,64", "FORM:BORD SWAP"],
        noted=[
            *[("FORM?", "ASC,0"), ("FORM:BORD?", "SWAP"), ("CALC1:PAR:DEF:SGR?", "NONE")],
            *[("CALC1:PAR:SEL?", "'Trc1'"), ("SENS1:SWE:COUN?", "1"), ("INIT1:CONT?", "1")],
        ],
        told=[*optional(UOSM), *DATED],
        told_again=[*UOSM, *DATED],
        define=["CALC1:PAR:DEF:SGR 1,2,3", "SYST:DISP:UPD ON"],
        own=[("CALC1:PAR:DEF:SGR?", "1,2,3"), ("SENS1:CORR:SST?", "'CAI'")],
        empty='0,"No error"',
        trigger=["INIT1:CONT OFF", "SENS1:SWE:COUN 3", "SENS1:AVER:CLE", "INIT1:IMM"],
        read=[
            ("CALC1:DATA:SGR? SDAT", doubles([number for term in TERMS for number in PAIRS[term]], b"\r\n")),
            ("CALC1:DATA:STIM?", doubles([3e9, 4e9], b"\r\n")),
        ],
        release=["CALC1:PAR:DEL:SGR", "SENS1:SWE:COUN 1", "INIT1:CONT ON"],
    ),
    "cmt": session(
        hello=[
            *[("*IDN?", "CMT, C1409, 23047001, 25.3.1/2"), ("SYST:ERR?", "0, No error")],
            *[("SYST:READ?", "1"), ("SERV:PORT:COUN?", "4")],
        ],
        headers=("SENS1:BWID", ["SOUR1:POW"], "SENS1:AVER:STAT"),
        formats=["FORM:DATA ASC"],
        chains=False,
        noted=[*TRACES_FOUND, *BUS_FOUND],
        told=[SOLT],
        define=DEFINE,
        own=DEFINED,
        empty="0, No error",
        trigger=BUS,
        read=[
            *((f"SENS1:DATA:CORR? S{term}", ",".join(map(str, PAIRS[term]))) for term in TERMS),
            ("SENS1:FREQ:DATA?", "3E9,4E9"),
        ],
        release=BUS_RELEASE,
    ),
    "shockline": anritsu(
        [("*IDN?", "ANRITSU,MS46524B,2543302,V2025.4.3,V2.3.20"), ("SYST:ERR?", "No Error")],
        "SENS1:BAND",
        [(f"CALC1:PAR{t}:DATA:SDAT?", doubles(PAIRS[term])) for t, term in NUMBERED],
    ),
    "vectorstar": anritsu(
        [
            ("*IDN?", "100 Connection accepted\nANRITSU,MS4647B,1416530,V2023.9.1"),
            *["LANG NATIVE", "FDH1", ("SYST:ERR?", "No Error"), ("SYST:PORT:COUN?", "4")],
        ],
        "SENS1:BWID",
        [
            step
            for t, term in NUMBERED
            for step in (f"CALC1:PAR{t}:SEL", ("CALC1:SEL:DATA:SDAT?", doubles(PAIRS[term])))
        ],
    ),
}
LOCAL = {"zva": "@LOC", "shockline": "RTL", "vectorstar": "RTL"}


@pytest.mark.parametrize("model", ANALYSERS)
def test_an_analyser_is_sent_only_what_its_manual_gives(model, tmp_path):
    script, log = Script(ANALYSERS[model]), tmp_path / "log"
    with followed(script) as port:
        analyser = open_analyser(quick(f"TCPIP::127.0.0.1::{port}::SOCKET", retries=0), transcript=log)
        analyser.configure(Stimulus(3e9, 4e9, 2, 1000, -5, averages=3), (1, 2, 3))
        network = analyser.sweep()
        analyser.close()
    first = np.reshape(TERMS, (3, 3)) / 100 + 0.001j
    np.testing.assert_allclose(network.s, [first, 2 * first], rtol=1e-15)
    assert network.f.tolist() == [3e9, 4e9]
    assert model not in LOCAL or log.read_text(encoding="utf-8").endswith(f"> {LOCAL[model]}\n")


def ended(end, steps):
    """Puts the line end on each command that takes one."""
    pairs = [(step, None) if isinstance(step, str) else step for step in steps]
    return [(command + end * (command not in ("", "?")), reply) for command, reply in pairs]


def smc(state, refusal="@"):
    return [("1TS", f"1TS0000{state}"), ("1TE", f"1TE{refusal}")]


SMC_LIMITS = [("1SL?", "1SL-180"), ("1TS", "1TS000032"), ("1SR?", "1SR180")]
ESP_LIMITS = [("1SL?", "-180"), ("1SR?", "180")]
ZABER_LIMITS = [("/1 1 get limit.min", "@01 1 OK IDLE -- 0"), ("/1 1 get limit.max", "@01 1 OK IDLE -- 3600")]
ZABER_IDLE = ("/1 1", "@01 1 OK IDLE -- 0")
ZABER_UNHOMED, ZABER_FLAGS = ("/1 1", "@01 1 OK IDLE WR 0"), ("/1 1 warnings", "@01 1 OK IDLE WR 01 WR")


def grbl(state, work, offset=""):
    return "?", f"<{state}|WPos:{work:.3f},0.000,0.000|FS:0.0,0{offset}>"


STAGES = {
    # Here the limits are refused before homing, and the error letter outlasts being read.
    "smc100": ended("\r\n", [
        ("1ID?", "1IDURS75BCC"), "1SL?", *[("1TS", "1TS00000A")] * 4, *smc("0A", "H") * 2,
        ("1TS", "1TS00000A"), "1OR", ("1TS", "1TS00001E"), ("1TS", "1TS000032"), *smc("32", "H"), *SMC_LIMITS,
        ("1TP", "1TP-0.000"), *smc("32", "H") * 2, "1PA45.00000", ("1TS", "1TS000028"), ("1TP", "1TP20.1"),
        ("1TS", "1TS000033"), *smc("33", "H") * 2, ("1TP", "1TP45.001"),
    ]),
    "esp301": ended("\r", [
        ("1ID?", "URS75BCC, SN1234"), ("VE?", "ESP301 Version 3.0.1"), ("1SN?", "7"), *ESP_LIMITS,
        ("1MD?", "1"), ("TE?", "113"), ("TE?", "0"), ("TE?", "0"), "1MO", ("1TP", "0.000"), "1OR",
        ("1MD?", "0"), ("1MD?", "1"), ("TE?", "0"), ("1TP", "0.000"), *ESP_LIMITS, ("1TP", "0.000"),
        "1PA45.00000", ("1MD?", "1"), ("TE?", "213"), ("TE?", "0"), ("1TP", "45.001"), ("TE?", "0"),
        *[("1TP", "45.001")] * 2,
    ]),
    "zaber": ended("\n", [
        ("/1 1 get limit.cycle.dist", "#01 0 hello\r\n@01 1 OK IDLE WR 3600"),
        ("/1 0 get system.serial", "@01 0 RJ IDLE WR BADCOMMAND"), *ZABER_LIMITS, ZABER_UNHOMED,
        ("/1 1 get limit.home.triggered", "@01 1 OK IDLE WR 0"), ZABER_FLAGS, ZABER_UNHOMED, ZABER_FLAGS,
        ("/1 1 warnings clear", ZABER_FLAGS[1]), ("/1 1 home", "@01 1 OK BUSY WR 0"),
        ("/1 1", "!01 1 IDLE --\r\n@01 1 OK IDLE -- 0"), ZABER_IDLE, *ZABER_LIMITS,
        ("/1 1 get pos", "@01 1 OK IDLE -- 0"), ("/1 1 move abs 450", "@01 1 OK BUSY -- 0"),
        *[ZABER_IDLE] * 3, ("/1 1 get pos", "@01 1 OK IDLE -- 450"),
    ]),
    # No home switch, reports in work coordinates, and a work offset left by someone else.
    "grbl": ended("\n", [
        ("", "\r\nGrbl 1.1f ['$' for help]"), grbl("Idle", -10, "|WCO:10.000,0.000,0.000"), ("$I", "error:3"),
        ("$$", "$1=255\r\n$22=0\r\n$130=200.000\r\nok"), *[grbl("Idle", -10)] * 5,
        ("G21 G90 G1 X-10.000 F1200.0", "ok"), "G4 P0.01",
        ("?", "ok\r\n" + grbl("Idle", -10)[1]), *[grbl("Idle", -10)] * 5,
        ("G21 G90 G1 X35.000 F1200.0", "ok"), "G4 P0.01", grbl("Idle", -10), grbl("Run", 5),
        ("?", "ok\r\n" + grbl("Idle", 35)[1]), *[grbl("Idle", 35)] * 3,
    ]),
}  # fmt: skip


@pytest.mark.parametrize("driver", STAGES)
def test_a_stage_is_sent_only_what_its_manual_gives(driver, tmp_path, monkeypatch):
    monkeypatch.setenv("FEEDBENCH_HOME", str(tmp_path))
    with followed(StageScript(STAGES[driver])) as port:
        address = f"socket://127.0.0.1:{port}"
        settings = StageSettings(
            driver=driver, address=address, settle_s=0, retries=0, ask_before_homing=False
        )
        with closing(open_positioner(settings)) as stage:
            assert not stage.identity.simulated
            if driver == "grbl":
                assert stage.homing_needed().needs_consent
                stage.home()
            assert stage.move_to(45) == pytest.approx(45, abs=0.002)
