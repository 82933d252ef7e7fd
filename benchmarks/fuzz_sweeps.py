"""The readers of CITI, MDIF and CSV sweeps, of headers and of zip archives, with sound input for fuzz.py."""

import json
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.files.evidence import doubts_about
from bench.files.folder import assemble
from bench.files.inspection import inspect_touchstone
from bench.files.sweep_formats import parse_sweep
from tests.bench.files import exports
from tests.bench.files.samples import matrices, text


def _sweep(data: bytes, name: str) -> None:
    read = parse_sweep(data, name)
    assert np.isfinite(read.s).all() and (np.diff(read.frequency_hz) > 0).all()
    json.dumps(inspect_touchstone(read), allow_nan=False)


def citi(data: bytes, _: Path) -> None:
    _sweep(data, "a.cti")


def mdif(data: bytes, _: Path) -> None:
    _sweep(data, "a.mdf")


def analyser_csv(data: bytes, _: Path) -> None:
    _sweep(data, "a.csv")


def sweep_header(data: bytes, _: Path) -> None:
    _sweep(data, "a.s1p")


def zip_names(data: bytes, _: Path) -> None:
    """Each line is the name of a sound file in a sound archive."""
    names = (line[:1000].partition("\0")[0] for line in data.decode(errors="replace").split("\n")[:50])
    doubts_about(assemble({"a.zip": exports.zipped(dict.fromkeys(filter(None, names), _SWEEP))}))


def zip_bytes(data: bytes, _: Path) -> None:
    """The input chooses which bytes of a sound archive are damaged."""
    rng, archive = np.random.default_rng(zlib.crc32(data)), bytearray(_ARCHIVE)
    for place in rng.integers(len(archive), size=rng.integers(1, 6)):
        archive[place] = rng.choice([0, 1, 255, rng.integers(256)])
    doubts_about(assemble({"a.zip": bytes(archive)}))


_S = matrices(2)
_SWEEP = text(matrices(3, points=1), [3.6e9])
_ARCHIVE = exports.zipped({f"F1/{angle:03}.s3p": _SWEEP for angle in (0, 45, 90)})

READERS: dict[Callable[[bytes, Path], None], list[str]] = {
    citi: [
        exports.citi(_S),
        "CITIFILE A.01.00\nNAME RAW_DATA\nVAR w MAG 1\nVAR FREQ MAG 2\nDATA S DBANGLE\nDATA PortZ[1] RI\n"
        "VAR_LIST_BEGIN\n7\nVAR_LIST_END\nSEG_LIST_BEGIN\nSEG 1e9 2e9 2\nSEG_LIST_END\n"
        "BEGIN\n-3,10\n-4,20\nEND\nBEGIN\n50,0\n50,0\nEND\n",
    ],
    mdif: [exports.acdata_mdif(_S), exports.general_mdif(_S)],
    analyser_csv: [
        *(write(_S) for write, extension in exports.WRITERS.items() if extension == "csv"),
        "! DATA Freq,S11 Real,S11 Imag\n! FREQ UNIT Hz\n! DATA UNIT U\nBEGIN\n1e9,0.1,0\n2e9,0.2,0\nEND\n",
        'Freq(Hz),"A,1"(REAL),"A,1"(IMAG),"R1,1"(REAL),"R1,1"(IMAG)\n1e9,1,0,0,2\n',
    ],
    sweep_header: [
        "!Keysight Technologies,N5222B,MY1,A.13\n!Correction: S11(Full 2 Port(1,2)) S21:RESPT(ON)\n"
        "! DUT SDC12, cal type: thru response\n# GHz S RI R (50+0j)\n3 0 1\n4 0 1\n1 0 1\n2 0 1\n3 0 1\n",
        "! Touchstone file exported from HFSS 2020.2\n! These data are simulated; convert to mixed-mode\n"
        "! freq re:S11 im:S11\n# MHz S DB R 50\n1 -3 10\n",
        '! "isCalibrated": false; TOSM calibration on ports 1-2, P3\n! Kalibrierung: 2-Tor\n! Ports: 1,2\n'
        "! Port 1 und 2 nicht kalibriert\n! Simulierte Daten aus CST\n# MHz S DB R 50\n1 -3 10\n",
    ],
    zip_names: [
        "F1/000.s3p\nF1\\045.s3p.txt\nF1/90°.s3p\n__MACOSX/F1/._000.s3p\nold/000.s3p\nF1/x.csv",
        "F1/0/a.s3p\nF1/45/a.s3p\nF1/90deg/a.s3p\nF1/redo/45/a.s3p\nF1/b.zip",
    ],
    zip_bytes: ["any bytes at all"],
}
