"""What a sweep file holds, and whether it is sane."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bench.analysis.measurement import Real
from bench.files.sweep_file import SweepFile
from sequences.units import format_frequency

#: Stands for a value of exactly zero, as JSON has no infinity.
FLOOR_DB = -400.0
# A calibrated analyser stays within these. Cables that move after the calibration turn Sij and Sji alike.
_GAIN_LIMIT_DB = 0.2
_ASYMMETRY_LIMIT_DB = -30.0


def inspect_touchstone(file: SweepFile) -> dict[str, Any]:
    """A summary that is ready for JSON. `sane` is true if no finding is a warning."""
    frequency_hz, s = file.frequency_hz, file.s
    steps_hz = np.diff(frequency_hz)
    # A hundredth of a step allows for frequencies written with few digits.
    even = len(steps_hz) < 2 or bool(np.ptp(steps_hz) <= 0.01 * steps_hz.mean())
    gain_db = _db(np.linalg.norm(s, ord=2, axis=(1, 2)))
    asymmetry_db = _db(np.abs(s - s.transpose(0, 2, 1)).max(axis=(1, 2)))
    findings = [
        {"code": code, "severity": severity, "message": message}
        for code, severity, message in _findings(file, even, gain_db, asymmetry_db)
    ]
    return {
        "name": file.name,
        "ports": file.ports,
        "points": len(frequency_hz),
        "start_hz": float(frequency_hz[0]),
        "stop_hz": float(frequency_hz[-1]),
        "max_db": _db(np.abs(s).max(axis=0)).tolist(),
        "file_type": file.file_type,
        "version": file.version,
        "parameter": file.parameter,
        "format": file.format,
        "reference_ohm": list(file.reference_ohm),
        "instrument": file.instrument,
        "simulated": file.simulated,
        "even_grid": even,
        "step_hz": float(steps_hz.mean()) if even and len(steps_hz) else None,
        "passive": bool(gain_db.max() <= _GAIN_LIMIT_DB),
        "max_gain_db": float(gain_db.max()),
        "reciprocal": bool(asymmetry_db.max() <= _ASYMMETRY_LIMIT_DB),
        "max_asymmetry_db": float(asymmetry_db.max()),
        "sane": all(finding["severity"] == "note" for finding in findings),
        "findings": findings,
    }


def _db(amplitude: Real) -> Real:
    return 20 * np.log10(np.maximum(amplitude, 10 ** (FLOOR_DB / 20)))


def _findings(
    file: SweepFile, even: bool, gain_db: Real, asymmetry_db: Real
) -> Iterator[tuple[str, str, str]]:
    for code, what, level_db, limit_db in (
        ("not-passive", "More power comes out than goes in", gain_db, _GAIN_LIMIT_DB),
        ("not-reciprocal", "Sij and Sji differ", asymmetry_db, _ASYMMETRY_LIMIT_DB),
    ):
        if count := int((level_db > limit_db).sum()):
            worst = format_frequency(file.frequency_hz[level_db.argmax()])
            # A real sweep runs past the useful band, so a few bad points are no cause for alarm.
            yield (
                code,
                "warning" if count > 0.1 * len(level_db) else "note",
                f"{what} at {count} of {len(level_db)} points, by up to {level_db.max():.2f} dB at {worst}. "
                "For a passive part, check the calibration there.",
            )
    if doubt := file.correction_doubt:
        yield "stale-calibration", "warning", f"The header doubts the calibration: {doubt}."
    if shortfall := file.correction_shortfall:
        yield (
            "uncalibrated",
            "warning",
            f"The header says that {shortfall}. Calibrate all its ports together, and sweep again.",
        )
    if empty := [f"S{i + 1},{j + 1}" for i, j in np.argwhere(np.abs(file.s).max(axis=0) <= 1.001e-10)]:
        yield (
            "empty-terms",
            "note" if file.simulated else "warning",
            f"{len(empty)} of the terms, from {empty[0]}, are zero throughout. An analyser writes that for "
            "what it did not measure: save with a full calibration of all ports.",
        )
    if not file.unit_stated:
        yield (
            "no-unit",
            "warning",
            "No option line names the frequency unit, so GHz was taken. Check the band.",
        )
    for note in file.notes:
        yield "files-converted", "note", note
    if not even:
        yield "uneven-grid", "note", "The frequency steps are uneven, as in a segmented or logarithmic sweep."
    if file.simulated:
        yield "simulated", "note", "The comments say that these data are simulated, not measured."
