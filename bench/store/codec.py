"""Records to rows and back."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from bench.analysis.measurement import Real
from bench.errors import StorageError
from bench.records.analysis import Assessment
from bench.records.run import RunSummary, SweepRecord
from bench.store.models import RunRow, SweepRow

Record = TypeVar("Record")
SUMMARY_COLUMNS = [getattr(RunRow, field.name) for field in fields(RunSummary)]
_OUTLINE_POINTS = 101


def values(source: object, like: type[Any]) -> dict[str, Any]:
    """What a row or a record holds for each field of the dataclass `like`."""
    return {field.name: getattr(source, field.name) for field in fields(like)}


def record(kind: type[Record], row: object) -> Record:
    return kind(**values(row, kind))


def sweep_row(run_id: int, ordinal: int, sweep: SweepRecord) -> dict[str, Any]:
    points, ports, _ = sweep.s.shape
    return values(sweep, SweepRecord) | {
        "run_id": run_id,
        "ordinal": ordinal,
        "frequency_hz": sweep.frequency_hz.astype("<f8").tobytes(),
        "s": sweep.s.astype("<c16").tobytes(),
        "points": points,
        "ports": ports,
        "bench_ports": list(sweep.ports) if sweep.ports else None,
        "checksum": sweep.checksum,
    }


def sweep_record(row: SweepRow) -> SweepRecord:
    damaged = StorageError(
        f"Sweep {row.ordinal + 1} of run {row.run_id} is damaged: it does not match its checksum. "
        "Restore the database from a backup."
    )
    try:
        frequency_hz = np.frombuffer(row.frequency_hz, "<f8")
        s = np.frombuffer(row.s, "<c16").reshape(row.points, row.ports, row.ports)
    except (ValueError, TypeError):
        raise damaged from None
    ports = tuple(row.bench_ports) if row.bench_ports else None
    decoded: dict[str, Any] = {"frequency_hz": frequency_hz, "s": s, "ports": ports}
    sweep = SweepRecord(**values(row, SweepRecord) | decoded)
    if sweep.checksum != row.checksum:
        raise damaged
    return sweep


def outline(assessment: Assessment) -> bytes | None:
    """Start and stop in Hz, then the far part's worse AR at 101 even points, as little-endian float32."""
    # A command that only reads should not wait for the analysis to load.
    from bench.verdict.judgement import FAR_PORTS

    extraction = assessment.extraction
    curves = [port.ar_db for n, port in extraction.ports.items() if n in FAR_PORTS and port.ar_db is not None]
    if not curves and extraction.published:
        curves = [extraction.published.worse_ar_db]
    if not curves:
        return None
    start, stop = extraction.frequency_hz[[0, -1]]
    ar_db = np.interp(
        np.linspace(start, stop, _OUTLINE_POINTS), extraction.frequency_hz, np.max(curves, axis=0)
    )
    return np.concatenate([[start, stop], ar_db]).astype("<f4").tobytes()


def outlines(blobs: list[bytes]) -> tuple[Real, Real]:
    """Frequencies (101,) and curves (feeds, 101), on the grid of the last, and NaN beyond a curve's own."""
    table = np.frombuffer(b"".join(blobs), "<f4").reshape(-1, _OUTLINE_POINTS + 2).astype(float)
    frequency_hz = np.linspace(table[-1, 0], table[-1, 1], _OUTLINE_POINTS)
    for index in np.flatnonzero((table[:, :2] != table[-1, :2]).any(axis=1)):
        own_hz = np.linspace(table[index, 0], table[index, 1], _OUTLINE_POINTS)
        table[index, 2:] = np.interp(frequency_hz, own_hz, table[index, 2:], left=np.nan, right=np.nan)
    return frequency_hz, table[:, 2:]
