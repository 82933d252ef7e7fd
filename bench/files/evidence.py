"""Sweep files as evidence about a part: whose port is which, and what they give reason to doubt."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from bench.analysis.calibration.no_part import thru_in
from bench.analysis.measurement import Budget, Measurement, Sweep
from bench.analysis.results import Finding
from bench.files.archives import is_archive_name
from bench.files.belonging import days_apart
from bench.files.folder import RunFolder, read_folder, run_in
from bench.files.locating import (
    Located,
    all_sweep_names,
    exists,
    has_sweeps,
    is_one_file,
    located,
    read_sweep,
)
from bench.files.subfolders import listed, passed_over
from bench.files.sweep_file import SweepFile
from bench.files.sweep_names import is_sweep_name, other_format_rank, stem_of
from sequences.errors import InputError
from sequences.model import Step

#: How the comments begin by which an exported file tells its order of ports, and a doubt about its run.
BENCH_ORDER = "Ports in the bench's order"
DOUBT = "In doubt: "
#: How the comment begins that says which data a file holds, and how it goes on for corrected ones.
DATA = "Data: "
CORRECTED = f"{DATA}corrected to the flanges"
STILL_RAW = f"{DOUBT}These are the raw sweeps, which still have the adapters in them."
_RESIDUALS = "Residuals for U95: directivity {} dB, match {} dB, tracking {} dB"
_RESIDUAL_TERMS = ("directivity_db", "port_match_db", "tracking_db")
_MOST_BOLTINGS = 20


def read_files(path: Path, mapping: Mapping[str, str] | None, *, single: bool) -> RunFolder:
    """A run's folder or archive, or one file: a `single` connection, or else a part alone."""
    if not exists(path):
        raise InputError(f"{path}: there is no such folder or file. Check its name.")
    if is_one_file(path):
        on_disk = next(each for each in (path, *path.parents) if each.exists())
        saved_at: datetime | None = datetime.fromtimestamp(on_disk.stat().st_mtime, UTC)
    else:
        try:
            return read_folder(path, mapping)
        except InputError:
            if mapping or not is_archive_name(path.name):
                raise
            # An archive of one file stands for that file.
            with located(path, has_sweeps) as found:
                if len(names := all_sweep_names(found.files)) != 1:
                    raise
                passed_over(found, {}, names)
                saved_at = found.files[names[0]].saved_at
    file = read_sweep(path)
    if file.ports > 4 or (single and file.ports != 4):
        needs = "one connection" if single else "the bench"
        raise InputError(f"{path}: it has {file.ports} ports, and {needs} has 4.")
    measurement = Measurement(file.frequency_hz, (Sweep("single" if single else "alone", file.s),))
    return RunFolder(measurement, files=(file,), title=stem_of(file.name), saved_at=saved_at)


def read_boltings(path: Path, mapping: Mapping[str, str] | None) -> RunFolder:
    """One feed on a characterised reference: one file, or a folder with a file for each bolting."""
    if is_one_file(path) or not exists(path):
        return read_files(path, None, single=True)
    with located(path, has_sweeps) as found:
        return boltings_in(found, mapping, path)


def boltings_in(found: Located, mapping: Mapping[str, str] | None, path: str | Path) -> RunFolder:
    if not mapping and not any(name.startswith(("single", "Single")) for name in found.files):
        # The turn is read from the data, so the names need not say anything.
        names = all_sweep_names(found.files)
        names = list(filter(is_sweep_name, names)) or names
        if not 1 <= len(names) <= _MOST_BOLTINGS or any(re.search("spacer|load", n, re.I) for n in names):
            raise InputError(
                f"{path} is no folder of one feed's boltings. With --against, name one connection's "
                f"file, or a folder of up to {_MOST_BOLTINGS} such files and no others."
            )
        mapping = dict.fromkeys(names, "single")
    files = run_in(found, mapping, path)
    sweeps = (Sweep("single", each.s) if each.kind.turned else each for each in files.measurement.sweeps)
    return replace(files, measurement=replace(files.measurement, sweeps=tuple(sweeps)))


def in_bench_order(files: RunFolder, vna_ports: tuple[int, ...]) -> Measurement:
    """An analyser saves its ports by rising number, and the port map says which of the bench's each is."""
    measurement = files.measurement
    if _in_bench_order_already(files):
        return measurement
    sweeps = tuple(
        sweep if order == sorted(order) else replace(sweep, s=sweep.s[:, np.array(order)[:, None], order])
        for sweep, order in zip(measurement.sweeps, _port_orders(files, vna_ports), strict=True)
    )
    # In two passes the receiver moves, so the results keep the bench's numbers.
    return replace(
        measurement,
        sweeps=sweeps,
        vna_ports=measurement.vna_ports if in_two_passes(measurement) else vna_ports,
    )


def references_in_bench_order(files: RunFolder, vna_ports: tuple[int, ...]) -> tuple[tuple[float, ...], ...]:
    """For each sweep, the reference impedance in ohms that its file gives each port."""
    return tuple(
        tuple(file.reference_ohm[port] for port in order if file.reference_ohm)
        for file, order in zip(files.files, _port_orders(files, vna_ports), strict=True)
    )


def references_replayed(
    files: RunFolder, plan: Sequence[Step], ports: tuple[int, ...]
) -> tuple[tuple[float, ...], ...]:
    """For each step, the reference impedance that its replayed file gives each of the `ports` swept."""
    recorded = list(zip(files.measurement.sweeps, files.files, strict=True))

    def of(step: Step) -> tuple[float, ...]:
        def misfit(sweep: Sweep) -> tuple[bool, ...]:
            turn_deg = (sweep.angle_deg or 0) - (step.angle_deg or 0)
            return sweep.connection != step.connection, sweep.ports != step.ports, turn_deg % 360 != 0

        sweep, file = min(recorded, key=lambda each: misfit(each[0]))
        if len(file.reference_ohm) == len(swept := step.ports or ports):
            return file.reference_ohm
        by_port = zip(sweep.bench_ports, file.reference_ohm, strict=False)
        return tuple(ohm for port, ohm in by_port if port in swept)

    return tuple(map(of, plan))


def in_two_passes(measurement: Measurement) -> bool:
    return any(sweep.in_a_pass for sweep in measurement.sweeps)


def _in_bench_order_already(files: RunFolder) -> bool:
    return any(comment.startswith(BENCH_ORDER) for comment in files.comments)


def _port_orders(files: RunFolder, vna_ports: tuple[int, ...]) -> list[list[int]]:
    """For each sweep, where in its file each of the bench's ports is."""
    sweeps = files.measurement.sweeps
    if _in_bench_order_already(files):
        return [list(range(sweep.s.shape[1])) for sweep in sweeps]
    two_passes = in_two_passes(files.measurement)
    cabled = (
        vna_ports[:2] if two_passes else [vna_ports[p - 1] for p in each.bench_ports] for each in sweeps
    )
    return [np.argsort(np.argsort(ports)).tolist() for ports in cabled]


def residuals_comment(budget: Budget) -> str:
    return _RESIDUALS.format(*(f"{getattr(budget, name):.4f}" for name in _RESIDUAL_TERMS))


def with_stated_residuals(budget: Budget, *comments: Iterable[str]) -> Budget:
    """An export brings its calibration's measured residuals. Of several sets of files, the worst counts."""
    pattern, terms = re.compile(_RESIDUALS.replace("{}", r"(-?\d{1,3}\.\d{4})")), []
    for own in comments:
        stated = [tuple(map(float, found.groups())) for found in map(pattern.fullmatch, own) if found]
        terms += stated or [tuple(getattr(budget, name) for name in _RESIDUAL_TERMS)]
    return replace(budget, **dict(zip(_RESIDUAL_TERMS, map(max, zip(*terms, strict=True)), strict=True)))


def stated_doubts(comments: Iterable[str]) -> list[str]:
    return [
        f"The run that these files come from is in doubt. {text.removeprefix(DOUBT)}"
        for text in comments
        if text.startswith(DOUBT)
    ]


def reading_notes(files: Sequence[SweepFile]) -> list[Finding]:
    """What was merged, reordered, converted or passed over, said once for all the files alike."""
    names: dict[str, list[str]] = {}
    for file in files:
        for note in file.notes:
            names.setdefault(note, []).append(file.name)
    return [Finding("files-converted", "note", f"{_some(each)}: {note}") for note, each in names.items()]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"


def stated_findings(files: RunFolder) -> list[Finding]:
    """What the headers declare, and what reading the files took."""
    findings = [Finding("in-doubt", "error", text) for text in stated_doubts(files.comments)]
    if shortfalls := {file.name: found for file in files.files if (found := file.correction_shortfall)}:
        message = (
            f"The header of {_some(list(shortfalls))} says that {next(iter(shortfalls.values()))}. "
            "Calibrate all the ports together, and measure again."
        )
        findings.append(Finding("uncalibrated", "error", message))
    elif doubts := {file.name: found for file in files.files if (found := file.correction_doubt)}:
        message = (
            f"The header of {_some(list(doubts))} doubts the calibration: {next(iter(doubts.values()))}."
        )
        findings.append(Finding("stale-calibration", "warning", message))
    findings += [Finding("files-ignored", "note", note) for note in files.folder_notes]
    stems = {stem_of(name) for name in files.names}
    if unused := [name for name in files.ignored if _may_be_a_sweep(name, stems)]:
        findings.append(Finding("files-ignored", "note", f"Not used: {listed(unused)}."))
    if len({file.reference_ohm for file in files.files if file.reference_ohm and file.ports > 2}) > 1:
        message = "The files name different reference impedances. Their values were taken as they stand."
        findings.append(Finding("files-converted", "note", message))
    return findings + reading_notes(files.files)


def _may_be_a_sweep(name: str, stems_used: set[str]) -> bool:
    if re.search(r"(?i)\.(?:s\d+p|ts|ci?ti|mdi?f)(?:\.\w+|~)?$", name):
        return name[0] != "."
    stem = stem_of(name)
    return other_format_rank(name) is not None and (
        stem in stems_used or bool(re.search("[0-9]|spacer|load", stem))
    )


def doubts_about(files: RunFolder) -> tuple[Finding, ...]:
    findings, simulated = stated_findings(files) + days_apart(files), files.simulated
    for name, sweep in zip(files.names, files.measurement.sweeps, strict=True):
        # A real sweep has noise in every term; only a solver's can be exactly zero.
        if not sweep.kind.needs_reference and not simulated and not sweep.s.any(axis=0).all():
            findings.append(Finding("no-data", "error", f"{name} has terms of zeros. Measure every path."))
    if any(comment.startswith(CORRECTED) for comment in files.comments):
        findings += bare_adapters(files, with_stated_residuals(Budget(), files.comments))
    turned = [sweep for sweep in files.measurement.sweeps if sweep.kind.turned and not sweep.third]
    for ports in dict.fromkeys(sweep.ports for sweep in turned):
        angles = sorted(sweep.angle_deg or 0.0 for sweep in turned if sweep.ports == ports)
        gaps = [after - before for before, after in pairwise(angles)]
        for before, after in pairwise(angles):
            if after - before >= 2 * min(gaps) and 2 * gaps.count(min(gaps)) > len(gaps):
                where = f" on port {ports[-1]}" if ports else ""
                message = f"There is no file between {before:g}° and {after:g}°{where}."
                findings.append(Finding("missing-angle", "warning", message, before + min(gaps)))
    return tuple(findings)


def bare_adapters(files: RunFolder, budget: Budget) -> list[Finding]:
    """For files known to end at the flanges. Nobody can read a label, so only a clear case counts."""
    findings = []
    for name, sweep in zip(files.names, files.measurement.sweeps, strict=True):
        seen = (
            None if sweep.kind.needs_reference else thru_in(files.measurement.frequency_hz, sweep.s, budget)
        )
        if seen and not seen.could_be_a_part:
            message = (
                f"{name} is the sweep of two adapters that are bolted straight together. Measure the part."
            )
            findings.append(Finding("not-changed", "error", message))
    return findings
