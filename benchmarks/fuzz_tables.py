"""The readers of lists, curves, workbooks, settings, sequences and designs, with sound input for fuzz.py."""

import io
import json
import random
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from openpyxl import Workbook

from bench.cli.septum_options import read_blade
from bench.files.choosing import UploadedFile
from bench.files.curves import read_curve
from bench.files.serial_list import read_serials
from bench.settings import load_settings
from sequences.errors import InputError
from sequences.library import load_sequence


def curve(data: bytes, _: Path, column: str | None = None) -> None:
    found = read_curve(UploadedFile("curve", data), column)
    assert (np.diff(found.frequency_hz) > 0).all() and ((found.ar_db >= 0) & (found.ar_db < 100)).all()
    assert found.reading.isprintable()


def serial_list(data: bytes, _: Path, column: str | None = None) -> None:
    listed = read_serials(UploadedFile("list", data), column=column)
    assert all(listed.serials) and 0 < len(set(listed.serials)) == len(listed.serials)
    assert listed.reading.isprintable()


def chosen_column(data: bytes, path: Path) -> None:
    """The first line is what the user gave as the column."""
    column, _, content = data.partition(b"\n")
    with suppress(InputError):
        curve(content, path, column.decode(errors="replace"))
    serial_list(content, path, column.decode(errors="replace"))


def workbook_xml(data: bytes, path: Path) -> None:
    """The first line names the part of the workbook that the rest replaces."""
    name, _, content = data.partition(b"\n")
    _both(_zipped(_PARTS | {name.decode(errors="replace")[:100].strip("\0") or "part": content}), path)


def workbook_zip(data: bytes, path: Path) -> None:
    """The input seeds the damage, which is to the archive's own bytes."""
    rng, content = random.Random(data), bytearray(_zipped(_PARTS))
    for _ in range(rng.choice([1, 2, 8])):
        content[-rng.randrange(1, rng.choice([600, len(content)]))] = rng.choice([0, 255, rng.randrange(256)])
    _both(bytes(content), path)


def settings(data: bytes, path: Path) -> None:
    path.write_bytes(data)
    json.dumps(load_settings(path).model_dump(), allow_nan=False)


def sequence(data: bytes, path: Path) -> None:
    path.write_bytes(data)
    loaded = load_sequence(path)
    assert loaded.plan and (np.diff(loaded.sweep.frequency_hz) >= 0).all()


def design(data: bytes, path: Path) -> None:
    path.write_bytes(data)
    assert np.isfinite(read_blade(str(path)).edge_mm()).all()


def _both(content: bytes, path: Path) -> None:
    with suppress(InputError):
        curve(content, path)
    serial_list(content, path)


def _zipped(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def _sound_parts() -> dict[str, bytes]:
    book = Workbook()
    for row in (["Serial", "Freq (GHz)", "AR (dB)", "Sum"], [7, 3.6, 0.15, "=B2"], ["F8", 3.7, "0,2"]):
        book.active.append(row)
    book.active["A2"].number_format = '"F"000'
    book.create_sheet("Notes").append(["Tray 2"])
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "theme" not in name}


_PARTS = _sound_parts()

READERS: dict[Callable[[bytes, Path], None], list[str]] = {
    curve: [
        "Chamber\nFreq;AR;Gain\nMHz;dB;dBi\n3.600;0,15;1\n3.700;0,2;1\n",
        "3.6 0.1\n3.7 0.2\n3.8 0.3\nEnd\n",
        "# Freq (GHz)   AR (V/V)   Temp\n-----\n3.6   1.05   22\n3.7   1.1   22\nMax   1.1\n",
        "frequency_hz,port1_ar_db,port1_u95_db\n3.5e9,,\n3.6e9,0.1,0.01\n3.7e9,0.2,0.01\n",
    ],
    serial_list: [
        'Lot 7\nNo,Serial,Note\n1,SN1,"a, b"\n2,007,\n',
        "1;SN1\n2;SN2\n",
        "GOLD\nSN1\nSN2\nTotal: 3\n",
        "Order   Unit no.\n---\nPO 1   A1\nPO 2   A2\n",
        "id,dut,lot,status,verdict\n1,'=A1,L,complete,pass\n",
    ],
    chosen_column: ["B\nGHz,AR 1,GHz,AR 2\n3.6,1,7.9,3\n3.7,2,8.4,4\n", "Code\nPart;Code\nP1;F1\nP2;F2\n"],
    workbook_xml: [
        f"{name}\n{content.decode()}" for name, content in _PARTS.items() if "docProps" not in name
    ],
    workbook_zip: ["a seed of any 12345 bytes"],
    settings: [
        'station = 007\n[vna]\nports = [2,1, 4,3]\ntimeout_s = 500 ms\n[stage]\ndriver = "GRBL"\n'
        'baud = "9600"\nzero_deg = 2,5°\n[line]\nverify_every = "4 h"\ncheck_part = 1.10\n'
    ],
    sequence: [
        '[sweep]\nstart = 3,4 GHz\nstop = "4300 MHz"\npoints = 0401\n[[steps]]\nconnection = "Pair"\n'
        'angles_deg = [000; 22,5; 045; 090]\n[[limits]]\nquantity = "Axial ratio"\nmax_db = 0,4\n'
    ],
    design: [
        'a_mm = 10,7\nthickness_mm = "2 mm"\nslots_mm = [9,1; 7,2]\nlengths_mm = [5.8, 05]\n',
        'a_mm = 47\nthickness_mm = 1\nprofile = "Legendre"\nlength_mm = 60 mm\ncoefficients = [2, 0.1]\n',
    ],
}
