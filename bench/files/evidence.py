"""Touchstone files as evidence about a part: whose port is which, and what they give reason to doubt."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from bench.analysis.measurement import Budget, Measurement, Sweep
from bench.analysis.results import Finding
from bench.files.folder import RunFolder, read_folder
from bench.files.inspection import says_uncorrected
from bench.files.sweep_names import is_sweep_name
from bench.files.touchstone import read_touchstone
from sequences.errors import InputError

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
    """A run's folder, or one file: a `single` connection, or else a part alone."""
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or file. Check its name.")
    if not path.is_file():
        return read_folder(path, mapping)
    file = read_touchstone(path)
    if file.ports > 4 or (single and file.ports != 4):
        needs = "one connection" if single else "the bench"
        raise InputError(f"{path}: it has {file.ports} ports, and {needs} has 4.")
    measurement = Measurement(file.frequency_hz, (Sweep("single" if single else "alone", file.s),))
    return RunFolder(
        measurement, names=(path.name,), ignored=(), simulated=file.simulated, comments=file.comments
    )


def read_boltings(path: Path, mapping: Mapping[str, str] | None) -> RunFolder:
    """One feed on a characterised reference: one file, or a folder with a file for each bolting."""
    if not path.is_dir():
        return read_files(path, None, single=True)
    if not mapping and not any(path.glob("[Ss]ingle*")):
        # The turn is read from the data, so the names need not say anything.
        names = sorted(entry.name for entry in path.iterdir() if is_sweep_name(entry.name))
        if not 1 <= len(names) <= _MOST_BOLTINGS or any(re.search("spacer|load", n, re.I) for n in names):
            raise InputError(
                f"{path} is no folder of one feed's boltings. With --against, name one connection's file, or "
                f"a folder of up to {_MOST_BOLTINGS} such files and no others."
            )
        mapping = dict.fromkeys(names, "single")
    files = read_folder(path, mapping)
    sweeps = (Sweep("single", each.s) if each.kind.turned else each for each in files.measurement.sweeps)
    return replace(files, measurement=replace(files.measurement, sweeps=tuple(sweeps)))


def in_bench_order(files: RunFolder, vna_ports: tuple[int, ...]) -> Measurement:
    """An analyser saves its ports by rising number, and the port map says which of the bench's each is."""
    if any(comment.startswith(BENCH_ORDER) for comment in files.comments):
        return files.measurement
    if any(sweep.kind.turned and sweep.ports for sweep in files.measurement.sweeps):
        # The receiver moves, so the results keep the bench's numbers.
        order = np.argsort(np.argsort(vna_ports[:2]))
        passes = (replace(each, s=each.s[:, order[:, None], order]) for each in files.measurement.sweeps)
        return replace(files.measurement, sweeps=tuple(passes))
    sweeps = []
    for sweep in files.measurement.sweeps:
        order = np.argsort(np.argsort([vna_ports[port - 1] for port in sweep.bench_ports]))
        in_order = (order == np.arange(len(order))).all()
        sweeps.append(sweep if in_order else replace(sweep, s=sweep.s[:, order[:, None], order]))
    return replace(files.measurement, sweeps=tuple(sweeps), vna_ports=vna_ports)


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


def doubts_about(files: RunFolder) -> tuple[Finding, ...]:
    findings = [Finding("in-doubt", "error", text) for text in stated_doubts(files.comments)]
    if says_uncorrected(files.comments):
        findings.append(Finding("uncalibrated", "error", "The files' comments say that correction was off."))
    for name, sweep in zip(files.names, files.measurement.sweeps, strict=True):
        # A real sweep has noise in every term; only a solver's can be exactly zero.
        if not sweep.kind.needs_reference and not files.simulated and not sweep.s.any(axis=0).all():
            findings.append(Finding("no-data", "error", f"{name} has terms of zeros. Measure every path."))
    turned = [sweep for sweep in files.measurement.sweeps if sweep.kind.turned and not sweep.third]
    for ports in dict.fromkeys(sweep.ports for sweep in turned):
        angles = sorted(sweep.angle_deg or 0.0 for sweep in turned if sweep.ports == ports)
        gaps = [after - before for before, after in pairwise(angles)]
        for before, after in pairwise(angles):
            if after - before >= 2 * min(gaps) and 2 * gaps.count(min(gaps)) > len(gaps):
                where = f" on port {ports[-1]}" if ports else ""
                message = f"There is no file between {before:g}° and {after:g}°{where}."
                findings.append(Finding("missing-angle", "warning", message, before + min(gaps)))
    if unused := [n for n in files.ignored if n.lower().endswith(("s2p", "s3p", "s4p")) and n[0] != "."]:
        findings.append(Finding("files-ignored", "note", f"Not used: {', '.join(unused[:10])}."))
    return tuple(findings)
