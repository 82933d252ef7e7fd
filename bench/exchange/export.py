"""A run to a folder, a run or a whole lot to one zip archive, and a part alone to a Touchstone file."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from bench.errors import InputError
from bench.exchange.bundle import pack
from bench.exchange.paperwork import with_paperwork
from bench.exchange.tables import lot_csv
from bench.files.names import safe_file_name
from bench.files.saving import save_text
from bench.line.roster import roster
from bench.progress import counted
from bench.records.result import Result
from bench.records.run import Run, StoredRun
from bench.settings import CalibrationRules
from bench.standards import awaited_by
from bench.store.search import RunFilter
from bench.store.store import Store

Files = Iterable[tuple[str, bytes]]

_NO_LIMITS = CalibrationRules()


def lot_table(store: Store, lot: str) -> str:
    runs = store.search.runs(RunFilter(lot=lot, purpose="measurement"))
    return lot_csv(runs[::-1], store.lots.readings(lot), roster(store, lot))


def run_files(
    store: Store, stored_run: StoredRun, rules: CalibrationRules = _NO_LIMITS
) -> Iterator[tuple[str, bytes]]:
    """A run, and in folders of their own the calibration that corrects it and that one's verification."""
    if remedy := awaited_by(store, [stored_run.run], rules):
        raise InputError(f"Run {stored_run.run.id} cannot be exported yet. {remedy}")
    yield from pack(with_paperwork(store, stored_run))
    for name, run_id in _calibration_runs(store, stored_run.run).items():
        yield from ((f"{name}/{path}", data) for path, data in pack(store.runs.load(run_id)))


def _calibration_runs(store: Store, run: Run) -> dict[str, int]:
    calibration = run.provenance.calibration
    if calibration is None:
        return {}
    found = {
        "calibration": store.runs.id_of_analysis(calibration.correction_uid or ""),
        "verification": store.runs.id_of(calibration.residuals.run_uid) if calibration.residuals else None,
    }
    return {name: run_id for name, run_id in found.items() if run_id}


def lot_files(store: Store, lot: str, rules: CalibrationRules = _NO_LIMITS) -> Iterator[tuple[str, bytes]]:
    """The lot's runs, each in its own folder, with their characterisations, anchors and calibrations."""
    runs = store.search.runs(RunFilter(lot=lot))
    if remedy := awaited_by(store, runs, rules):
        raise InputError(f"The lot {lot} cannot be exported yet. {remedy}")
    yield "lot.csv", lot_table(store, lot).encode()
    foundations: set[str] = set()
    packed: set[int] = set()

    def folder(stored_run: StoredRun) -> Iterator[tuple[str, bytes]]:
        if stored_run.run.id not in packed:
            packed.add(stored_run.run.id)
            for run_id in set(_calibration_runs(store, stored_run.run).values()) - packed:
                yield from folder(store.runs.load(run_id))
            name = f"{stored_run.run.id:06d}-{safe_file_name(stored_run.run.dut)}"
            yield from ((f"{name}/{path}", data) for path, data in pack(with_paperwork(store, stored_run)))

    for run in counted(runs[::-1], "Exporting runs"):
        # An unfinished run that has been swept leaves its part open, and may hold a failure.
        if run.status == "unfinished" and not run.sweeps:
            continue
        stored_run = store.runs.load(run.id)
        for uid in {
            used.uid for a in stored_run.analyses for used in (a.against, a.earlier_anchor) if used
        } - foundations:
            foundations.add(uid)
            if origin := store.runs.id_of_analysis(uid):
                yield from folder(store.runs.load(origin))
        yield from folder(stored_run)


def write_zip(files: Files, target: Path | BinaryIO) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files:
            archive.writestr(name, data)


def save(files: Files, target: Path) -> Path:
    """As an archive if the name ends in .zip, and else as a folder. Nothing is overwritten."""
    if target.is_file() or (target.is_dir() and any(target.iterdir())):
        raise _already_there(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.suffix.lower() == ".zip":
        draft = target.with_name(f"{target.name}.part")
        try:
            write_zip(files, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        return target
    for name, data in files:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (target / name).write_bytes(data)
    return target


def save_part(result: Result, target: Path) -> Path:
    """The part under test alone, as Touchstone. Nothing is overwritten."""
    from bench.records.part_network import part_of

    part = part_of(result)
    ending = f".s{part.s.shape[-1]}p"
    if target.is_dir():
        target /= part.name + ending
    elif not re.fullmatch(r"\.(s\d+p|ts|zip|csv)", target.suffix, re.IGNORECASE):
        target = target.with_name(target.name + ending)
    elif target.suffix.lower() != ending:
        raise InputError(
            f"The part is written as one Touchstone file. End its name in {ending}, not {target.suffix}."
        )
    if target.exists():
        raise _already_there(target)
    save_text(target, part.touchstone())
    return target


def _already_there(target: Path) -> InputError:
    return InputError(f"{target} is already there, and an export overwrites nothing. Choose another name.")
