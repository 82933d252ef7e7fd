"""Fuzz the readers of files, names, units and instruments' replies, under a cap on memory and time.

    python benchmarks/fuzz.py [--seconds 10] [--seed 0] [READER ...]

Each reader gets damaged copies of sound input. It must return a sane value or refuse it, with no
warning. Every other outcome is saved in a temporary folder, and the exit code is 1.
"""

import os

# Each thread of the linear algebra library reserves address space, which the cap would count.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import math
import random
import re
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench.files.inspection import inspect_touchstone
from bench.files.sweep_names import assign_roles, parse_mapping
from bench.files.touchstone import format_touchstone, parse_touchstone
from benchmarks import fuzz_sweeps, fuzz_tables
from drivers import replies
from drivers.errors import InstrumentError
from drivers.settings import StageSettings
from drivers.stages.esp301 import Esp301
from drivers.stages.grbl import Grbl
from drivers.stages.smc100 import Smc100
from drivers.stages.zaber import Zaber
from sequences.errors import InputError
from sequences.serials import clean_serial
from sequences.text import read_toml
from sequences.units import parse_duration_s, parse_frequency_hz, parse_level
from tests.drivers.babble import Babble

MEMORY_CAP_BYTES = 1_000_000_000
TIME_CAP_S = 2.0

WORDS = [
    *"\0\x1a\r\n\t ,;|.-+eE!#[]{}=\"'\\_°−“”’\xa0\ufeff\u2028٣²",
    *("nan", "-inf", "9.91E37", "1e999", "1e-999", "0", "9" * 30, "1,234", "GHz", "deg", "DB", " Z ", "R 0"),
    *("[End]", "[Number of Ports] 1\n", "[Reference] -1\n", "[Matrix Format] Upper\n", "sep=;\n", "spacer"),
    *("#N/A", "Total", "Serial", "(V/V)", "AR", "045", "2.000", "true", "<", "&#0;", ' hidden="1"', "<f/>"),
]


class PastTimeCap(BaseException):
    """Not an Exception, which a reader may catch and report as a damaged file."""


def touchstone(data: bytes, _: Path) -> None:
    name, _, content = data.partition(b"\n")
    read = parse_touchstone(content, as_text(name))
    assert np.isfinite(read.s).all() and (np.diff(read.frequency_hz) > 0).all()
    json.dumps(inspect_touchstone(read), allow_nan=False)


def file_names(data: bytes, _: Path) -> None:
    lines = list(dict.fromkeys(as_text(data).split("\n")[:1000]))
    mapping = parse_mapping(line for line in lines if "=" in line)
    for role in assign_roles([line for line in lines if "=" not in line], mapping).values():
        assert role.connection != "pair" or abs(role.angle_deg) <= 720


def units(data: bytes, _: Path) -> None:
    kind, _, text = as_text(data).partition(":")
    parse = {"f": parse_frequency_hz, "t": parse_duration_s}.get(kind, lambda value: parse_level(value, "dB"))
    assert math.isfinite(parse(text))


def serial(data: bytes, _: Path) -> None:
    cleaned = clean_serial(as_text(data))
    assert clean_serial(cleaned) == cleaned


def toml(data: bytes, path: Path) -> None:
    path.write_bytes(data)
    assert isinstance(read_toml(path), dict)


def scpi_reply(data: bytes, _: Path) -> None:
    if data.startswith(b"#"):
        assert len(replies.values(replies.block_payload(data), 2, binary=True)) == 2
        return
    for answer in replies.split_answers(data.decode(errors="replace")):
        if not (
            replies.is_no_error(answer) or replies.is_error_entry(answer) or replies.unquote(answer) != answer
        ):
            assert math.isfinite(replies.number(answer))


def stage_reply(data: bytes, _: Path) -> None:
    name, *lines = data.decode(errors="replace").split("\n")
    kind = {"smc100": Smc100, "esp301": Esp301, "zaber": Zaber}.get(name, Grbl)
    for duty in ("greet", "limits_deg", "moving", "check"):
        with suppress(InstrumentError):
            getattr(kind(Babble(lines), StageSettings(), "fuzz"), duty)()
    assert math.isfinite(kind(Babble(lines), StageSettings(), "fuzz").position_deg())


def as_text(data: bytes) -> str:
    return data.decode("utf-8", errors="surrogateescape")


READERS: dict[Callable[[bytes, Path], None], list[str]] = {
    touchstone: [
        "a.s4p\n" + format_touchstone([1e9, 2e9], np.full((2, 4, 4), 0.1 - 0.2j), ["50 Ω"]),
        "a.s2p\n! Keysight\n# MHz S DB R 50\n1 -1 0 -2 9 -2 9 -1 0\n2 -1 0 -2 9 -2 9 -1 0\n1 2 0.5 40 0.3\n",
        "a.ts\n[Version] 2.0\n# GHz Y MA\n[Number of Ports] 2\n[Number of Frequencies] 1\n"
        "[Reference] 50\n75\n[Matrix Format] Lower\n[Network Data]\n"
        "1,5 0,1 0\n0,2 0 0,1 90\n[End]\n! SIMULATED\n",
    ],
    file_names: [
        "SN0090_0deg.S4P\nSN0090_22_5deg.S4P\nSN0090_-45deg.S4P\nload.s2p\nx.s4p\nx.s4p=third:90",
        "000.s4p\n045.s4p\nthird-090.s4p\n000-repeat1.s4p\nsingle-1.s4p\n2026-03-15_theta135.s4p",
    ],
    units: ["f:3,6 GHz", "f:1 234.5e3k", "t:1 h 30 min", "l:−85 dB"],
    scpi_reply: [
        '+3.4E+009;401;"Full 4 Port(1,2;3,4)";+0,"No error"',
        "#216abcdefgh12345678\n",
        "#171.5,2e3",
    ],
    stage_reply: [
        "smc100\n1TP45.001\n1TS000033\n1TE@",
        "smc100\n1TS000028\n1TE@\n1SL-180",
        "esp301\n45.0\n1\n0, 451322, NO ERROR DETECTED\n7",
        "zaber\n@01 1 OK IDLE -- 1536000\n!01 1 IDLE --\n@01 1 OK BUSY FS 192000",
        "grbl\n<Idle|MPos:45.000,0.000,0.000|FS:0.0,0|WCO:1.0,0,0>\nok\n$22=1\nALARM:1\nok",
    ],
    serial: ["\x02]C0SN-007 é\r\n"],
    toml: [
        'a = “x”\nb = "C:\\temp\\x.db" # c\n[[t]]\nf = [3.6 GHz, .5]\nm = 0,4\ns = """x\ny"""\nu = \'z\'\n'
    ],
    **fuzz_tables.READERS,
    **fuzz_sweeps.READERS,
}


def damage(sample: str, rng: random.Random) -> bytes:
    data = sample.encode()
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 2, 5, 20])
        word = rng.choice(WORDS).encode()
        # Long repeats find the patterns whose time grows faster than their input.
        repeats = rng.choice([1, 3, 200, 4000, 40_000]) if rng.random() < 0.15 else 2
        piece = rng.choice([b"", word, word, word * repeats, data[start:end] * repeats, rng.randbytes(1)])
        data = (data[:start] + piece + data[end:])[:250_000]
        if rng.random() < 0.1:
            data = re.sub(rb"[0-9.]+", lambda match, word=word: rng.choice([word, *[match[0]] * 9]), data)
    if rng.random() < 0.05:
        data = data.decode(errors="replace").encode(rng.choice(["utf-16", "utf-16-be", "utf-32"]))
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data


def apply_caps() -> Callable[[float], object]:
    """Cap the memory, and return a way to set the limit on CPU time. Only Linux enforces both."""
    if sys.platform != "linux":
        return lambda seconds: None
    import resource

    def too_slow(*_: object) -> None:
        raise PastTimeCap(f"over {TIME_CAP_S} s")

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP_BYTES, MEMORY_CAP_BYTES))
    signal.signal(signal.SIGPROF, too_slow)
    return lambda seconds: signal.setitimer(signal.ITIMER_PROF, seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("readers", nargs="*", help=", ".join(reader.__name__ for reader in READERS))
    parser.add_argument("--seconds", type=float, default=10, help="CPU time for each reader")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chosen = [reader for reader in READERS if reader.__name__ in arguments.readers or not arguments.readers]
    if len(chosen) < len(set(arguments.readers)):
        parser.error("there is no such reader")
    warnings.simplefilter("error")
    set_timer, folder, missed = apply_caps(), Path(tempfile.mkdtemp(prefix="feedbench-fuzz-")), False
    print(f"{'reader':14}{'inputs':>8}{'refused':>9}{'slowest':>10}{'finds':>7}  target: no find")
    for reader in chosen:
        rng, stop = random.Random(arguments.seed), time.process_time() + arguments.seconds
        inputs, refused, slowest, finds = 0, 0, 0.0, {}
        while time.process_time() < stop:
            data, inputs = damage(rng.choice(READERS[reader]), rng), inputs + 1
            began = time.process_time()
            try:
                set_timer(TIME_CAP_S)
                reader(data, folder / "input")
            except (InputError, InstrumentError):
                refused += 1
            except (Exception, PastTimeCap) as error:
                finds.setdefault(f"{type(error).__name__}: {str(error)[:80]}", data)
            set_timer(0)
            slowest = max(slowest, time.process_time() - began)
        outcome = "MISSED" if finds else "met"
        print(f"{reader.__name__:14}{inputs:8}{refused:9}{slowest:8.2f} s{len(finds):7}  {outcome}")
        for number, (what, data) in enumerate(finds.items()):
            (saved := folder / f"{reader.__name__}-{number}").write_bytes(data)
            print(f"    {what!a}: {saved}")
            missed = True
    (folder / "input").unlink(missing_ok=True)
    if not missed:
        folder.rmdir()
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
