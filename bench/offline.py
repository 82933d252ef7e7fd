"""Results from Touchstone files, with no instrument and no database."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

from bench.analysis.extraction import extract
from bench.analysis.measurement import Measurement
from bench.analysis.methods.reference import anchored
from bench.analysis.results import Extraction, Finding, Method
from bench.errors import InputError
from bench.files.belonging import other_serials
from bench.files.choosing import UploadedFile
from bench.files.curves import read_curve
from bench.files.evidence import (
    doubts_about,
    in_bench_order,
    read_boltings,
    read_files,
    with_stated_residuals,
)
from bench.files.folder import RunFolder, read_folder
from bench.files.locating import is_one_file, read_sweep
from bench.records.analysis import Assessment, Chamber, Criteria
from bench.records.result import Result
from bench.settings import Settings, SettingsSource, load_settings
from bench.verdict.anchoring import NO_ANCHOR, with_anchor_warning
from bench.verdict.assessment import as_designed, assess
from sequences.library import load_sequence
from sequences.model import Sequence


@dataclass(frozen=True)
class AnalysisOptions:
    """What a user may ask of an analysis, of files or of a stored run."""

    method: str | None = None
    limits: str | Path | Sequence | None = None
    chamber: str | Path | UploadedFile | None = None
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
            criteria = replace(
                criteria, limits=sequence.limits, decision_rule=sequence.decision_rule, design=sequence.design
            )
        if self.chamber is not None:
            if self.chamber_port not in (1, 2, 3, 4):
                raise InputError("The chamber curve belongs to one of the bench's ports 1 to 4.")
            curve = read_curve(self.chamber, self.chamber_column, port=self.chamber_port)
            chamber = Chamber(
                name=curve.name,
                port=self.chamber_port,
                frequency_hz=curve.frequency_hz,
                ar_db=curve.ar_db,
                reading=curve.reading,
            )
            criteria = replace(criteria, chamber=chamber)
        return criteria


def analyze(
    path: str | Path,
    *,
    against: str | Path | None = None,
    anchor: str | Path | None = None,
    method: str | None = None,
    limits: str | Path | Sequence | None = None,
    chamber: str | Path | None = None,
    chamber_port: int = 1,
    chamber_column: str | None = None,
    mapping: Mapping[str, str] | None = None,
    settings: SettingsSource = None,
) -> Result:
    """Analyse a run's folder, or one connection's file `against` the folder that characterises its reference.

    A folder of two or more turned boltings is its own anchor. For one file, `anchor` names such a folder.
    `limits` names a sequence to judge by, `chamber` a table of AR measured elsewhere, and `mapping` the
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
    title, one_file = path.resolve().name, is_one_file(path)
    if one_file and against is None and limits is None:
        read_sweep(path)  # A file that cannot be read at all is refused for that.
        raise InputError(
            f"{path} is one file. Give a run's folder, or add --against FOLDER for a single connection. "
            "`feedbench inspect` shows what a file holds."
        )
    if against is None and anchor is not None:
        raise InputError("An anchor serves one connection. Add --against FOLDER, the reference's run.")
    if against is None:
        files = read_files(path, mapping, single=False)
        return analyze_files(files, options, station, title if one_file else files.title)
    files = read_boltings(path, mapping)
    title = title if one_file else files.title
    origin = read_folder(against, mapping if one_file else None)
    if not any(sweep.kind.characterises for sweep in origin.measurement.sweeps):
        raise InputError(f"{against} does not characterise a reference: it needs spacer.s4p or load.s2p too.")
    feed = in_bench_order(files, station.vna_ports)
    budget = with_stated_residuals(station.budget(), files.comments, origin.comments)
    criteria = options.applied_to(Criteria(budget), feed)
    reference = extract(in_bench_order(origin, station.vna_ports), criteria.budget)
    doubts = (*doubts_about(files), *other_serials(files, title))
    doubts += _findings_in("the reference's run", reference, origin)
    simulated, characterisation = files.simulated or origin.simulated, reference.characterisation
    if characterisation is None:
        nothing = Extraction("single-connection", feed.frequency_hz, {}, findings=doubts)
        return Result(
            feed, Assessment(criteria, nothing, (), "error"), simulated, title, file_comments=files.comments
        )
    if anchor is not None:
        boltings = read_boltings(Path(anchor), None)
        measurement = as_designed(in_bench_order(boltings, station.vna_ports), criteria)
        found = extract(measurement, criteria.budget, reference=characterisation)
        findings = _findings_in("the anchor", found, boltings)
        if found.anchor is None and not any(finding.severity == "error" for finding in findings):
            raise InputError(f"{anchor} is no anchor: that takes two boltings of one feed, turned by 90°.")
        characterisation = anchored(characterisation, found.anchor, recent_loss_db=found.excess_loss_db)
        doubts, simulated = doubts + findings, simulated or boltings.simulated
    assessment = with_anchor_warning(
        assess(feed, criteria, reference=characterisation, doubts=doubts),
        anchor_due=NO_ANCHOR if anchor is None else None,
        within_db=0,
    )
    return Result(feed, assessment, simulated, title, file_comments=files.comments)


def _findings_in(what: str, extraction: Extraction, files: RunFolder) -> tuple[Finding, ...]:
    """The errors of files that a result rests on, and the notes on how they were read."""
    return tuple(
        Finding(finding.code, finding.severity, f"In {what}: {finding.message}", finding.angle_deg)
        for finding in (*extraction.findings, *doubts_about(files))
        if finding.severity == "error" or finding.code in ("files-converted", "files-ignored")
    )


def analyze_files(files: RunFolder, options: AnalysisOptions, settings: Settings, title: str) -> Result:
    measurement = in_bench_order(files, settings.vna_ports)
    budget = with_stated_residuals(settings.budget(), files.comments)
    criteria = options.applied_to(Criteria(budget), measurement)
    assessment = assess(measurement, criteria, doubts=(*doubts_about(files), *other_serials(files, title)))
    return Result(measurement, assessment, files.simulated, title, file_comments=files.comments)
