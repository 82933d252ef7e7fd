"""The result of files that were sent to the console. Nothing is stored."""

import io
from collections.abc import Mapping
from dataclasses import replace

from bench.analysis.results import Finding
from bench.errors import InputError
from bench.exchange.intake import archived_runs
from bench.files.archives import archive_files, is_archive_name
from bench.files.evidence import stated_findings
from bench.files.folder import RunFolder, assemble
from bench.offline import AnalysisOptions, analyze_files
from bench.records.result import Result
from bench.settings import Settings

_AS_EXPORTED = "One connection cannot be analysed without its reference, so this is the result in the export."


def analyze_upload(
    contents: Mapping[str, bytes], mapping: Mapping[str, str], options: AnalysisOptions, settings: Settings
) -> Result:
    files = assemble(contents, mapping)
    if not files.measurement.sweeps[0].kind.needs_characterisation:
        return analyze_files(files, options, settings, files.title or "Uploaded files")
    if options == AnalysisOptions() and (result := _exported_result(contents, files)):
        return result
    raise InputError(
        "One connection is analysed against its reference's run: use `feedbench analyze --against`. "
        "To see a downloaded run's own result, upload its zip archive with no method and no limits."
    )


def _exported_result(contents: Mapping[str, bytes], files: RunFolder) -> Result | None:
    if len(contents) != 1 or not is_archive_name(name := next(iter(contents))):
        return None
    with archive_files(io.BytesIO(contents[name]), name) as held:
        stored_run = next((each for each in archived_runs(held, name) if _is_of(files, each.run.uid)), None)
    if stored_run is None or (assessment := Result.of(stored_run).assessment) is None:
        return None
    # A run may have been voided or put on hold since it was analysed, which its files say.
    doubts = tuple(finding for finding in stated_findings(files) if finding.severity == "error")
    return replace(
        Result.of(stored_run),
        stored_run=None,
        assessment=replace(assessment, verdict="error") if doubts else assessment,
        remarks=(*doubts, Finding("files-converted", "note", _AS_EXPORTED)),
    )


def _is_of(files: RunFolder, uid: str) -> bool:
    return any(comment.endswith(uid) for comment in files.comments)
