"""A run as files: its sweeps in Touchstone, its curves in CSV, and the rest of its record in run.json."""

import json
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

from bench.errors import InputError
from bench.exchange.tables import result_csv
from bench.files.folder import sweep_file_names
from bench.files.touchstone import format_touchstone, parse_touchstone
from bench.records.journal import LEFT_BEHIND, JournalEntry
from bench.records.networks import ports_held, sweep_comments
from bench.records.result import Result
from bench.records.run import OF_STANDARDS, Run, RunSummary, StoredRun, SweepRecord
from bench.records.serialisation import (
    dump,
    dump_analysis,
    load,
    load_analysis,
    load_paperwork,
    load_provenance,
    load_stored_sequence,
)
from bench.verdict.left_behind import LeftBehind

MANIFEST = "run.json"
_FORMAT = "feedbench-run"
_VERSION = 1
#: Where a run's own sweeps go when the files beside its manifest are corrected ones.
_RAW = "raw"
_ARRAYS = ("frequency_hz", "s")


def pack(stored_run: StoredRun) -> Iterator[tuple[str, bytes]]:
    """Each file's relative path and content. The manifest comes last, so that it vouches for the rest."""
    run, names = stored_run.run, _sweep_names(stored_run)
    sweeps, correction = [], stored_run.correction
    comments = [sweep_comments(stored_run, corrected=each) for each in (False, True)]
    for name, sweep in zip(names, stored_run.sweeps, strict=True):
        as_given, corrected = ([*each, *ports_held(sweep.for_analysis())] for each in comments)
        if correction:
            yield (
                name,
                format_touchstone(sweep.frequency_hz, sweep.corrected(correction).s, corrected).encode(),
            )
        ohm = dict(enumerate(run.provenance.file_reference_ohm)).get(sweep.step, ())
        name = f"{_RAW}/{name}" if run.provenance.correction_uid else name
        yield name, format_touchstone(sweep.frequency_hz, sweep.s, as_given, reference_ohm=ohm).encode()
        facts = {
            field.name: getattr(sweep, field.name) for field in fields(sweep) if field.name not in _ARRAYS
        }
        sweeps.append({"file": name, "checksum": sweep.checksum, **facts})
    analyses = []
    for number, analysis in enumerate(stored_run.analyses, start=1):
        details, arrays = dump_analysis(analysis)
        analyses.append({"file": f"analyses/{number}.npz", **details})
        yield f"analyses/{number}.npz", arrays
    if (result := Result.of(stored_run)).assessment and run.purpose not in OF_STANDARDS:
        yield "result.csv", result_csv(result).encode()
    manifest = {"format": _FORMAT, "version": _VERSION, "run": run, "journal": stored_run.journal}
    manifest["paperwork"] = stored_run.paperwork
    yield MANIFEST, json.dumps(dump(manifest | {"sweeps": sweeps, "analyses": analyses}), indent=1).encode()


def is_manifest(data: bytes) -> bool:
    """Other programs write a run.json too."""
    return _FORMAT.encode() in data[:200]


def unpack(read: Callable[[str], bytes], where: str) -> StoredRun:
    """`read` gives the content at a relative path. Raises InputError unless the run is whole."""

    def file(entry: dict[str, Any]) -> bytes:
        if any(part in ("", "..") or ":" in part or "\\" in part for part in entry["file"].split("/")):
            raise ValueError(f"{entry['file']} is outside the run")
        return read(entry["file"])

    try:
        manifest = json.loads(read(MANIFEST))
        if manifest["version"] > _VERSION:
            raise InputError(f"{where} was exported by a newer version of feedbench. Install that version.")
        stored = manifest["run"]
        run = Run(
            **vars(load(RunSummary, stored)),
            sequence=load_stored_sequence(stored["sequence"]),
            provenance=load_provenance(stored["provenance"]),
            note=stored["note"],
        )
        if run.status in ("complete", "suspect") and not (manifest["sweeps"] and manifest["analyses"]):
            raise ValueError("its sweeps or its analysis are missing")
        journal = load(tuple[JournalEntry, ...], manifest["journal"])
        paperwork = load_paperwork(manifest.get("paperwork") or {})
        # A damaged report is found here, before it is stored.
        for entry in (*paperwork.reports, *(entry for entry in journal if entry.kind == LEFT_BEHIND)):
            LeftBehind.of(entry)
        return StoredRun(
            replace(run, verdict=None),
            tuple(_sweep(entry, file(entry), where) for entry in manifest["sweeps"]),
            tuple(load_analysis(entry, file(entry)) for entry in manifest["analyses"]),
            journal,
            paperwork=paperwork,
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, EOFError, zipfile.BadZipFile) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{where}: the exported run is damaged ({cause}). Export it again.") from None


def _sweep(entry: dict[str, Any], data: bytes, where: str) -> SweepRecord:
    file = parse_touchstone(data, f"{where}/{entry['file']}")
    types = {field.name: field.type for field in fields(SweepRecord) if field.name not in _ARRAYS}
    # Release 1.0.0 wrote no ports.
    entry = {"ports": None} | entry
    facts = {name: load(kind, entry[name]) for name, kind in types.items()}
    sweep = SweepRecord(**facts, frequency_hz=file.frequency_hz, s=file.s)
    if sweep.checksum != entry["checksum"]:
        raise InputError(
            f"{where}: {entry['file']} has changed since it was exported. Export it again, "
            f"or remove {MANIFEST} to import the files as a new run."
        )
    return sweep


def _sweep_names(stored_run: StoredRun) -> list[str]:
    """The current sweeps are named as `analyze` expects; those that were retaken go in a folder."""
    current = stored_run.current_sweeps
    names = sweep_file_names([sweep.for_analysis() for sweep in current])
    by_step = {sweep.step: (sweep, name) for sweep, name in zip(current, names, strict=True)}
    return [
        by_step[sweep.step][1]
        if by_step[sweep.step][0] is sweep
        else f"retaken/{number}-{by_step[sweep.step][1]}"
        for number, sweep in enumerate(stored_run.sweeps, start=1)
    ]
