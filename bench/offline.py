"""Results from Touchstone files, with no instrument and no database."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

from bench.analysis.extraction import extract
from bench.analysis.measurement import Measurement
from bench.analysis.results import Extraction, Finding, Method
from bench.errors import InputError
from bench.files.curves import read_curve
from bench.files.evidence import doubts_about, in_bench_order, read_files
from bench.files.folder import RunFolder, read_folder
from bench.records.analysis import Assessment, Chamber, Criteria
from bench.records.result import Result
from bench.settings import Settings, SettingsSource, load_settings
from bench.verdict.assessment import assess
from sequences.library import load_sequence
from sequences.model import Sequence


@dataclass(frozen=True)
class AnalysisOptions:
    """What a user may ask of an analysis, of files or of a stored run."""

    method: str | None = None
    limits: str | Path | Sequence | None = None
    chamber: str | Path | None = None
    chamber_port: int = 1
    chamber_column: str | None = None

    def __post_init__(self) -> None:
        if self.method not in (None, *get_args(Method)):
            raise InputError(f"The method {self.method!r} is not one of {', '.join(get_args(Method))}.")

    @property
    def limits_name(self) -> str | None:
        return None if self.limits is None else load_sequence(self.limits).name

    def applied_to(self, criteria: Criteria, measurement: Measurement) -> Criteria:
        if self.method is not None:
            criteria = replace(criteria, method=cast(Method, self.method))
        if self.limits is not None:
            sequence, first = load_sequence(self.limits), measurement.sweeps[0]
            if not sequence.limits:
                raise InputError(f"The sequence '{sequence.name}' has no limits to judge by.")
            if not first.kind.needs_reference and first.s.shape[1] != len(sequence.ports):
                raise InputError(f"'{sequence.name}' is for a sweep of {len(sequence.ports)} ports.")
            criteria = replace(criteria, limits=sequence.limits, decision_rule=sequence.decision_rule)
        if self.chamber is not None:
            if self.chamber_port not in (1, 2, 3, 4):
                raise InputError("The chamber curve belongs to one of the bench's ports 1 to 4.")
            frequency_hz, ar_db = read_curve(self.chamber, self.chamber_column)
            chamber = Chamber(
                name=Path(self.chamber).name, port=self.chamber_port, frequency_hz=frequency_hz, ar_db=ar_db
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
    station, path = load_settings(settings), Path(path)
    options = AnalysisOptions(
        method=method,
        limits=limits,
        chamber=chamber,
        chamber_port=chamber_port,
        chamber_column=chamber_column,
    )
    title = path.resolve().name
    if path.is_file() and against is None and limits is None:
        raise InputError(
            f"{path} is one file. Give a run's folder, or add --against FOLDER for a single connection. "
            "`feedbench inspect` shows what a file holds."
        )
    if against is None:
        return analyze_files(read_files(path, mapping, single=False), options, station, title)
    if path.is_dir() and not mapping and not any(path.glob("[Ss]ingle*")):
        raise InputError(f"{path} is a folder. With --against, name the one file of one feed's connection.")
    files = read_files(path, mapping, single=True)
    origin = read_folder(against, mapping if path.is_file() else None)
    if not any(sweep.kind.characterises for sweep in origin.measurement.sweeps):
        raise InputError(f"{against} does not characterise a reference: it needs spacer.s4p or load.s2p too.")
    feed = in_bench_order(files, station.vna_ports)
    criteria = options.applied_to(Criteria(station.budget()), feed)
    reference = extract(in_bench_order(origin, station.vna_ports), criteria.budget)
    doubts = doubts_about(files) + tuple(
        Finding(finding.code, "error", f"In the reference's run: {finding.message}", finding.angle_deg)
        for finding in (*reference.findings, *doubts_about(origin))
        if finding.severity == "error"
    )
    if reference.characterisation:
        assessment = assess(feed, criteria, reference=reference.characterisation, doubts=doubts)
    else:
        nothing = Extraction("single-connection", feed.frequency_hz, {}, findings=doubts)
        assessment = Assessment(criteria, nothing, (), "error")
    return Result(feed, assessment, files.simulated or origin.simulated, title)


def analyze_files(files: RunFolder, options: AnalysisOptions, settings: Settings, title: str) -> Result:
    measurement = in_bench_order(files, settings.vna_ports)
    criteria = options.applied_to(Criteria(settings.budget()), measurement)
    return Result(
        measurement, assess(measurement, criteria, doubts=doubts_about(files)), files.simulated, title
    )
