"""The result of files that were sent to the console. Nothing is stored."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace

from bench.analysis.results import Finding
from bench.errors import BenchFault, InputError
from bench.evaluation import StoredReference, find_reference
from bench.exchange.restoring import archived_runs
from bench.files.archives import archive_files, is_archive_name
from bench.files.evidence import (
    boltings_in,
    doubts_about,
    in_bench_order,
    stated_findings,
    with_stated_residuals,
)
from bench.files.folder import RunFolder, assemble
from bench.files.locating import all_sweep_names, has_sweeps, located_in_upload
from bench.live.gates import require_unworn
from bench.offline import AnalysisOptions, analyze_files
from bench.records.analysis import Assessment, Criteria
from bench.records.facts import AnalysisFacts
from bench.records.journal import SUSPECT, VOID
from bench.records.result import SUPERSEDED, Result
from bench.records.run import AnalysisRecord, now
from bench.settings import Settings
from bench.standards import calibration_doubts
from bench.store.checks import CheckSeries
from bench.store.prospects import suspicions_now
from bench.store.store import Store
from bench.verdict.anchoring import NO_ANCHOR, with_anchor_warning
from bench.verdict.assessment import assess
from bench.version import __version__

_AS_EXPORTED = "One connection cannot be analysed without its reference, so this is the result in the export."
_ONE_FILE = (
    "One file is not a whole run. If it is one feed on a reference that has been characterised here, choose "
    'that reference under "The files are". Otherwise upload all the files of the run together.'
)


def analyze_upload(
    contents: Mapping[str, bytes],
    mapping: Mapping[str, str],
    options: AnalysisOptions,
    settings: Settings,
    store: Store | None = None,
) -> Result:
    try:
        files = assemble(contents, mapping)
    except InputError as error:
        if len(contents) > 1 or mapping or "--map" not in str(error) or any(map(is_archive_name, contents)):
            raise
        raise InputError(_ONE_FILE) from None
    if not files.measurement.sweeps[0].kind.needs_characterisation:
        return analyze_files(files, options, settings, files.title or "Uploaded files")
    if options == AnalysisOptions() and (result := _exported_result(contents, files, store)):
        return result
    raise InputError(
        "One connection is analysed against its reference: choose a stored one, or use "
        "`feedbench analyze --against`. "
        "To see a downloaded run's own result, upload its zip archive with no method and no limits."
    )


def analyze_upload_against(
    store: Store, serial: str, contents: Mapping[str, bytes], options: AnalysisOptions, settings: Settings
) -> Result:
    """One feed on a stored reference: a file for each bolting. Two turned ones are their own anchor."""
    with located_in_upload(contents, has_sweeps) as found:
        names = all_sweep_names(found.files)
        if len(names) > 1 and any(re.search("spacer|load", name, re.I) for name in names):
            raise InputError(
                "These files are a whole run, with a spacer or a load. Choose no stored reference."
            )
        files = boltings_in(found, {names[0]: "single"} if len(names) == 1 else None, "the upload")
    reference = find_reference(store, serial, simulated=files.simulated)
    if (reference := reference or find_reference(store, serial, simulated=None)) is None:
        raise InputError(
            f"The reference {serial} has not been characterised, or that run is void or suspect."
        )
    try:
        require_unworn(store, reference, settings.line, simulated=reference.run.simulated)
    except BenchFault as worn:
        raise InputError(str(worn)) from None
    feed = in_bench_order(files, settings.vna_ports)
    criteria = options.applied_to(Criteria(with_stated_residuals(settings.budget(), files.comments)), feed)
    assessment = assess(feed, criteria, reference=reference.characterisation, doubts=doubts_about(files))
    assessment = with_anchor_warning(assessment, anchor_due=NO_ANCHOR, within_db=0)
    simulated = files.simulated or reference.run.simulated
    doubts = _suspicions(store, settings.station, reference, assessment, simulated=simulated)
    return Result(
        feed,
        replace(assessment, verdict="error") if doubts else assessment,
        simulated=simulated,
        title=f"{', '.join(files.names[:3])} on {serial}",
        remarks=doubts,
    )


def _suspicions(
    store: Store, station: str, reference: StoredReference, assessment: Assessment, *, simulated: bool
) -> tuple[Finding, ...]:
    """What would make the files suspect if they were imported. An upload has no date, so it counts as new."""
    moment, against = now(), reference.against
    anchors = CheckSeries(station, against.reference, simulated, against.uid)
    analysis = AnalysisFacts.of(AnalysisRecord("", moment, __version__, assessment))
    texts = [
        each.text for each in calibration_doubts(store, station, moment, moment, "", simulated=simulated)
    ]
    texts += [text for _, text in suspicions_now(store, anchors, reference.run, analysis)]
    return tuple(Finding(SUSPECT, "error", text) for text in texts)


def _exported_result(contents: Mapping[str, bytes], files: RunFolder, store: Store | None) -> Result | None:
    if len(contents) != 1 or not is_archive_name(name := next(iter(contents))):
        return None
    with archive_files(io.BytesIO(contents[name]), name) as held:
        stored_run = next((each for each in archived_runs(held, name) if _is_of(files, each.run.uid)), None)
    if stored_run is None or (assessment := Result.of(stored_run).assessment) is None:
        return None
    # A run may have been voided or put on hold since it was analysed, which its files say.
    doubts = tuple(finding for finding in stated_findings(files) if finding.severity == "error")
    if store and not doubts and (run_id := store.runs.id_of(stored_run.run.uid)):
        # Or that has happened since the export.
        present = Result.of(store.runs.load(run_id)).findings
        fallen = (each for each in present if each.code in (VOID, SUSPECT, SUPERSEDED))
        doubts = tuple(replace(each, severity="error") for each in fallen)
    return replace(
        Result.of(stored_run),
        stored_run=None,
        assessment=replace(assessment, verdict="error") if doubts else assessment,
        remarks=(*doubts, Finding("files-converted", "note", _AS_EXPORTED)),
    )


def _is_of(files: RunFolder, uid: str) -> bool:
    return any(comment.endswith(uid) for comment in files.comments)
