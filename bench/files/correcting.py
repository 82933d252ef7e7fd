"""A sweep file corrected to the flanges by a folder of standards, with no instrument and no database."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.analysis.calibration.checks import check_standards
from bench.analysis.calibration.correction import corrected
from bench.analysis.calibration.standards import Kit
from bench.analysis.calibration.trl import solve
from bench.analysis.calibration.waveguides import require_fit
from bench.analysis.measurement import Budget
from bench.analysis.results import Finding
from bench.files.declarations import CORRECTION_OFF, correction_shortfall
from bench.files.evidence import CORRECTED, DATA, DOUBT, STILL_RAW, reading_notes, stated_doubts
from bench.files.locating import read_sweep
from bench.files.standards import StandardsFolder, read_standards, same_grid
from bench.files.sweep_file import MAX_BYTES, SweepFile
from bench.files.sweep_names import stem_of
from bench.files.touchstone import ports_in_name, write_touchstone
from sequences.errors import InputError
from sequences.text import read_bytes

_BY_THIS_COMMAND = f"{CORRECTED} by feedbench"


@dataclass(frozen=True)
class CorrectedFile:
    findings: tuple[Finding, ...]
    simulated: bool
    #: How many points were written; none after an error finding.
    points: int = 0


def correct_file(
    path: Path, *, standards: Path, kit: Kit, output: Path, budget: Budget, ports: tuple[int, ...] = ()
) -> CorrectedFile:
    """`ports` are those of the standards that the file's ports were on, if it has fewer."""
    file, folder = read_sweep(path), read_standards(standards)
    _require_raw(file, folder)
    _require_output(output, file)
    bench_ports = _bench_ports(file, folder, ports)
    require_fit(kit.waveguide, kit.shim_mm, (folder.frequency_hz[0], folder.frequency_hz[-1]))
    simulated = any(each.simulated for each in (file, *folder.files))

    findings = [
        replace(finding, message=f"{folder.files[finding.sweep or 0].name}: {finding.message}")
        for finding in check_standards(folder.frequency_hz, folder.standards, kit, budget)
    ]
    shortfalls = {each.name: each.correction_shortfall for each in (file, *folder.files)}
    # TRL mends raw sweeps and fully corrected ones. A partial correction fits no error model.
    if partial := next(
        (name for name, found in shortfalls.items() if found not in (None, CORRECTION_OFF)), None
    ):
        message = (
            f"The header of {partial} says that {shortfalls[partial]}. "
            "Sweep all with a full correction, or all with none."
        )
        findings.append(Finding("uncalibrated", "error", message))
    elif len({each.correction_shortfall for each in (file, *folder.files)}) > 1:
        message = (
            "The comments say that the analyser's correction was off for some files only. Sweep all alike."
        )
        findings.append(Finding("uncalibrated", "error", message))
    if any(finding.severity == "error" for finding in findings):
        return CorrectedFile(tuple(findings), simulated)

    grid_hz = folder.frequency_hz if same_grid(file.frequency_hz, folder.frequency_hz) else file.frequency_hz
    s = corrected(solve(folder.frequency_hz, folder.standards, kit), grid_hz, file.s, bench_ports)
    known = np.isfinite(s).all(axis=(1, 2))
    if not known.all():
        message = f"{(~known).sum()} of the {len(s)} points could not be corrected, and are left out."
        findings.append(Finding("bad-point", "warning", message))
    comments = [
        f"{_BY_THIS_COMMAND}, with a TRL in {kit.waveguide.name} and a shim of {kit.shim_mm:g} mm",
        *(
            text
            for text in file.comments
            if not text.startswith((DATA, STILL_RAW)) and not correction_shortfall([text], file.ports)
        ),
        *(text for each in folder.files for text in each.comments if text.startswith(DOUBT)),
        *(f"Warning: {finding.message}" for finding in findings),
        *(["SIMULATED"] if simulated else []),
    ]
    findings += [Finding("in-doubt", "warning", text) for text in stated_doubts(dict.fromkeys(comments))]
    findings += [Finding("files-ignored", "note", note) for note in folder.notes]
    findings += reading_notes((file, *folder.files))
    write_touchstone(
        output, file.frequency_hz[known], s[known], dict.fromkeys(comments), reference_ohm=file.reference_ohm
    )
    return CorrectedFile(tuple(findings), simulated, points=int(known.sum()))


def _require_raw(file: SweepFile, folder: StandardsFolder) -> None:
    for each in (file, *folder.files):
        if any(text.startswith(CORRECTED) for text in each.comments):
            raise InputError(
                f"{each.name} is already corrected to the flanges. Use the file that was measured."
            )


def _require_output(output: Path, file: SweepFile) -> None:
    if output.is_file() and _BY_THIS_COMMAND.encode() not in read_bytes(output, MAX_BYTES)[:2000]:
        raise InputError(f"{output} may be a measured file, and is not overwritten. Choose another name.")
    if output.is_dir() or ports_in_name(output.name) not in (None, file.ports):
        raise InputError(f"{output} is no name for a file of {file.ports} ports. End it in .s{file.ports}p.")


def _bench_ports(file: SweepFile, folder: StandardsFolder, ports: tuple[int, ...]) -> tuple[int, ...]:
    swept = folder.standards[0].swept_ports
    if file.ports > len(swept):
        raise InputError(
            f"{file.name} has {file.ports} ports, but the standards calibrate only {len(swept)}."
        )
    if not ports and (file.ports == len(swept) or (stem_of(file.name).lower(), file.ports) == ("load", 2)):
        return swept[: file.ports]
    if not len(ports) == len(set(ports) & set(range(1, len(swept) + 1))) == file.ports:
        example = ",".join(map(str, range(1, file.ports + 1)))
        raise InputError(
            f"Say which {file.ports} of the standards' ports 1 to {len(swept)} {file.name} was measured on, "
            f"like --ports {example}."
        )
    return tuple(swept[port - 1] for port in ports)
