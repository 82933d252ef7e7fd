"""The options that several commands share, so that each means the same everywhere."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from bench.station import Station

RunId = Annotated[int, Argument(metavar="RUN", help="The run's id, as `runs` lists it.")]
Sequence = Annotated[str, Option("--sequence", help="A sequence file, or a built-in name.")]
Reference = Annotated[str | None, Option("--reference", metavar="SN", help="The near part's serial number.")]
Lot = Annotated[str | None, Option("--lot", help="The lot that the run belongs to.")]
Part = Annotated[
    str | None, Option("--part", metavar="PART", help="The lot's part number. It need be given only once.")
]
Revision = Annotated[str | None, Option("--revision", help="Its revision; by default the latest.")]
RetestReason = Annotated[str | None, Option("--reason", help="Why a part is tested again.")]
Operator = Annotated[str | None, Option("--operator", help="Your name; by default the login name.")]
Settings = Annotated[
    Path | None, Option("--settings", metavar="FILE", help="By default FEEDBENCH_SETTINGS, or ./bench.toml.")
]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Where to write it.")]
Report = Annotated[Path | None, Option("--report", metavar="FILE", help="Also write the HTML report.")]

Sim = Annotated[bool, Option("--sim", help="Use the simulated bench.")]
Replay = Annotated[
    Path | None,
    Option("--replay", metavar="FOLDER", help="Let the simulated VNA serve these Touchstone files."),
]
Mistakes = Annotated[
    list[str] | None,
    Option("--mistake", metavar="KIND@WHERE", help="Let the simulated operator err once: loose-joint@135."),
]
Yes = Annotated[bool, Option("--yes", "-y", help="Confirm every prompt: for fixtures and simulation.")]
Uncalibrated = Annotated[
    bool, Option("--uncalibrated", help="Measure without a valid calibration. The run then cannot pass.")
]
LogScpi = Annotated[
    Path | None, Option("--log-scpi", metavar="FILE", help="Write all instrument traffic to this file.")
]

Method = Annotated[
    str | None,
    Option("--method", help="published, coherent, load, spacer or single-connection; by default the best."),
]
Limits = Annotated[
    str | None, Option("--limits", metavar="SEQUENCE", help="Judge by this sequence's limits.")
]
Chamber = Annotated[
    Path | None,
    Option(
        "--chamber", metavar="FILE", help="A known AR curve (CSV or .xlsx), to compare with and to label by."
    ),
]
ChamberPort = Annotated[
    int, Option("--chamber-port", min=1, max=4, help="The bench port of that curve: 1 is the reference's.")
]
ChamberColumn = Annotated[
    str | None,
    Option("--chamber-column", help="The curve's heading or column number; in a workbook, also its sheet."),
]
Map = Annotated[
    list[str] | None,
    Option("--map", metavar="FILE=ANGLE", help="A file's angle, or spacer, load or ignore. May be repeated."),
]


@contextmanager
def open_station(
    settings: Path | None,
    sim: bool = False,
    replay: Path | None = None,
    mistakes: list[str] | None = None,
    log_scpi: Path | None = None,
    *,
    one_job: bool = True,
) -> Iterator[Station]:
    """A station that serves many jobs may be given mistakes that only some of them can show."""
    from bench.cli.certificates import telling_of_recalls
    from bench.settings import load_settings
    from bench.station import Station

    loaded = load_settings(settings)
    if mistakes:
        from bench.live.mistakes import require_possible_on

        simulation = loaded.simulation.model_copy(update={"mistakes": tuple(mistakes), "strict": one_job})
        loaded = loaded.model_copy(update={"simulation": simulation})
        # A simulated analyser may also be reached by its address, and a job finds out whether it is one.
        maybe_simulated = sim or one_job or loaded.vna.address is not None
        require_possible_on(loaded, simulated=maybe_simulated, replayed=replay is not None)
    with Station(loaded, sim=sim, replay=replay, log_scpi=log_scpi) as station, telling_of_recalls(station):
        yield station
