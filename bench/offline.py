"""Results from Touchstone files, with no instrument and no database."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import cast, get_args

from bench.analysis.extraction import extract
from bench.analysis.measurement import Measurement, Sweep
from bench.analysis.results import Extraction, Finding, Method
from bench.errors import InputError
from bench.files.curves import read_curve
from bench.files.folder import RunFolder, read_folder
from bench.files.touchstone import read_touchstone
from bench.results.assessment import Assessment, Chamber, Criteria, assess
from bench.results.result import Result
from bench.settings import SettingsSource, load_settings
from sequences.library import load_sequence
from sequences.model import Sequence


@dataclass(frozen=True)
class Asked:
    """What a user may ask of an analysis, of files or of a stored run."""

    method: str | None = None
    limits: str | Path | Sequence | None = None
    chamber: str | Path | None = None
    chamber_port: int = 1
    chamber_column: str | None = None

    def applied_to(self, criteria: Criteria) -> Criteria:
        if self.method is not None:
            if self.method not in get_args(Method):
                raise InputError(f"The method {self.method!r} is not one of {', '.join(get_args(Method))}.")
            criteria = replace(criteria, method=cast(Method, self.method))
        if self.limits is not None:
            sequence = load_sequence(self.limits)
            criteria = replace(criteria, limits=sequence.limits, decision_rule=sequence.decision_rule)
        if self.chamber is not None:
            if self.chamber_port not in (1, 2, 3, 4):
                raise InputError("The chamber curve belongs to one of the bench's ports 1 to 4.")
            chamber = Chamber(
                Path(self.chamber).name, self.chamber_port, *read_curve(self.chamber, self.chamber_column)
            )
            criteria = replace(criteria, chamber=chamber)
        return criteria


def analyze(
    path: str | Path,
    *,
    against: str | Path | None = None,
    method: str | None = None,
    limits: str | Path | Sequence | None = None,
    chamber: str | Path | None = None,
    chamber_port: int = 1,
    chamber_column: str | None = None,
    mapping: Mapping[str, str] | None = None,
    settings: SettingsSource = None,
) -> Result:
    """Analyse a run's folder, or one connection's file `against` the folder that characterises its reference.

    `limits` names a sequence to judge by, `chamber` a CSV of AR measured elsewhere, and `mapping` the
    angles of files whose names do not tell.
    """
    criteria = Asked(method, limits, chamber, chamber_port, chamber_column).applied_to(
        Criteria(load_settings(settings).budget())
    )
    path = Path(path)
    if path.is_file() and against is None and limits is None:
        raise InputError(
            f"{path} is one file. Give a run's folder, or add --against FOLDER for a single connection. "
            "`feedbench inspect` shows what a file holds."
        )
    title = path.resolve().name
    if against is None:
        return analyze_files(read_files(path, mapping, single=False), criteria, title)
    if path.is_dir() and not mapping and not any(path.glob("[Ss]ingle*")):
        raise InputError(f"{path} is a folder. With --against, name the one file of one feed's connection.")
    files = read_files(path, mapping, single=True)
    origin = read_folder(against, mapping if path.is_file() else None)
    if not any(sweep.connection in ("spacer", "load") for sweep in origin.measurement.sweeps):
        raise InputError(f"{against} does not characterise a reference: it needs spacer.s4p or load.s2p too.")
    assessment = _against(files.measurement, origin.measurement, criteria)
    return Result(files.measurement, assessment, files.simulated or origin.simulated, title)


def _against(feed: Measurement, origin: Measurement, criteria: Criteria) -> Assessment:
    reference = extract(origin, criteria.budget)
    doubts = tuple(
        Finding(finding.code, "error", f"In the reference's run: {finding.message}", finding.angle_deg)
        for finding in reference.findings
        if finding.severity == "error"
    )
    if reference.characterisation is None:
        return Assessment(
            criteria, Extraction("single-connection", feed.frequency_hz, {}, findings=doubts), (), "error"
        )
    return assess(feed, criteria, reference=reference.characterisation, doubts=doubts)


def read_files(path: Path, mapping: Mapping[str, str] | None, *, single: bool) -> RunFolder:
    """A run's folder, or one file: a `single` connection, or else a part alone."""
    if not path.is_file():
        return read_folder(path, mapping)
    file = read_touchstone(path)
    if file.ports > 4 or (single and file.ports != 4):
        raise InputError(
            f"{path}: it has {file.ports} ports, and {'one connection' if single else 'the bench'} has 4."
        )
    measurement = Measurement(file.frequency_hz, (Sweep("single" if single else "alone", file.s),))
    return RunFolder(measurement, (path.name,), (), file.simulated, file.comments)


def analyze_files(files: RunFolder, criteria: Criteria, title: str) -> Result:
    assessment = assess(files.measurement, criteria, doubts=_about(files))
    return Result(files.measurement, assessment, files.simulated, title)


def _about(files: RunFolder) -> tuple[Finding, ...]:
    angles = sorted(s.angle_deg for s in files.measurement.sweeps if s.angle_deg is not None and not s.third)
    gaps = [after - before for before, after in pairwise(angles)]
    findings = [
        Finding(
            "missing-angle",
            "warning",
            f"There is no file between {before:g}° and {after:g}°.",
            before + min(gaps),
        )
        for before, after in pairwise(angles)
        if after - before >= 2 * min(gaps) and 2 * gaps.count(min(gaps)) > len(gaps)
    ]
    if unused := [
        name for name in files.ignored if name.lower().endswith(("s2p", "s3p", "s4p")) and name[0] != "."
    ]:
        findings.append(Finding("files-ignored", "note", f"Not used: {', '.join(unused[:10])}."))
    return tuple(findings)
