"""Whether the names and headers of a run's files say that they are all of one test of one part."""

import re
from datetime import timedelta

from bench.analysis.results import Finding
from bench.files.folder import RunFolder
from bench.files.subfolders import listed

OTHER_FILES = "other-files"
_NAMES_THE_PART = re.compile(r"\W*(?:dut|uut|part|serial|s/?n|feed|prüfling|seriennummer)\b", re.IGNORECASE)
_ONE_TEST = timedelta(days=1)


def days_apart(files: RunFolder) -> list[Finding]:
    """A file of an earlier test may have been left in the folder."""
    dated = sorted((file.stated_date, file.name) for file in files.files if file.stated_date)
    if not dated or dated[-1][0] - dated[0][0] <= _ONE_TEST:
        return []
    first, last = (f"{name} on {date.astimezone():%Y-%m-%d}" for date, name in (dated[0], dated[-1]))
    return [
        Finding(
            OTHER_FILES, "warning", f"The files may be of two tests. Their headers date {first} and {last}."
        )
    ]


def other_serials(files: RunFolder, dut: str, reference: str | None = None) -> list[Finding]:
    """Only what differs from `dut` in its digits alone is taken for a serial number."""
    # Simulated files may stand for any part, and a plain number or `P1` could be anything.
    if files.simulated or len(dut) < 3 or not (re.search(r"\d", dut) and re.search(r"[^\W\d_]", dut)):
        return []
    pattern = re.compile(r"(?<![^\W_])" + re.sub(r"\d", r"\\d", re.escape(dut)) + r"(?![^\W_])")
    named = []
    for file, sweep in zip(files.files, files.measurement.sweeps, strict=True):
        if sweep.third or (sweep.kind.needs_reference and not sweep.kind.joined):
            continue
        texts = [file.name, *filter(_NAMES_THE_PART.match, file.comments)]
        named.append(set(pattern.findall(" ".join(texts))) - {reference})
    others = sorted({serial for serials in named if dut not in serials for serial in serials})
    # A number that is new in every file counts the files, or their angles.
    if len(others) > 1 and len(others) >= len(named) - 1:
        return []
    if others and any(dut in serials for serials in named):
        message = f"Some files are named as {dut}'s, and some as {listed(others)}'s. Keep each part's apart."
        return [Finding("boltings-differ", "error", message)]
    if not any(named) and pattern.fullmatch(files.title) and files.title not in (dut, reference):
        others = [files.title]
    message = f"The files are named as those of {listed(others)}, and not of {dut}."
    return [Finding(OTHER_FILES, "warning", message)] if others else []
