"""The line, the commands, the console and the migration with many feeds stored: python benchmarks/scale.py

PostgreSQL is measured too if FEEDBENCH_TEST_POSTGRES names a server, as `.ci/postgres` does.
It needs about 6 GB of disk.
"""

import argparse
import os
import re
import statistics
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import httpx
from scorecard import feedbench, postgres_database, score, scratch
from stock import LOT, LOT_SIZE, REFERENCE, SCREENED, line_sequence, stock, stock_of_release_1_0_0

from bench import BenchFault, Prompt, Station
from sequences.operator import Unattended

MANY = 100_000
_SITTING = 20

#: Each page, with the requests that it waits for before it shows its figures. Runs 4 to 7 are feeds.
PAGES = {
    "Bench": ["/", "/ui/bench"],
    "Line, with the running yield": ["/line", "/ui/bench", f"/ui/line?lot={LOT}"],
    "Results": ["/runs"],
    "Results, last page": [f"/runs?page={MANY // 50}"],
    "Results that failed": ["/runs?verdict=fail"],
    "Search": ["/runs?search=N0500"],
    "A serial number's history": ["/runs?dut=SN05000"],
    "A run": ["/runs/4", "/ui/runs/4", "/ui/runs/4/certificates"],
    "Four runs compared": ["/compare?run=4&run=5&run=6&run=7", *(f"/ui/runs/{n}" for n in range(4, 8))],
    "Lots": ["/lots"],
    "Lot dashboard": [f"/lot?lot={LOT}", f"/ui/lot?lot={LOT}"],
    "The dashboard's envelope, drawn after": [f"/ui/lot/envelope?lot={LOT}"],
    "The dashboard's units, listed after": [f"/ui/lot/units?lot={LOT}"],
    "References": ["/references"],
    "Calibration": ["/calibration", "/ui/calibrations"],
    "Certificates": ["/certificates"],
    "API: 100 runs": ["/api/runs?limit=100"],
    "API: a lot": [f"/api/lots/{LOT}"],
    "API: 1,000 changes": [f"/api/changes?after={MANY // 2}"],
}


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    """By the clock, and of this process's processor time."""
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - processor


def timed(what: str, taken: tuple[float, float], target_s: float) -> None:
    score(
        what,
        f"{taken[0]:.3g} s ({taken[1]:.3g} s of processor)",
        f"{target_s:g} s",
        taken[0] <= target_s,
    )


def feeds_on_the_line(databases: dict[str, Path | str]) -> None:
    """Sittings of 20 feeds at 401 points, on each database in turn. The simulator's time is counted too."""
    sequence, lot = line_sequence(401), uuid.uuid4().hex
    with ExitStack() as stack:
        stations = [stack.enter_context(Station({}, database=each, sim=True)) for each in databases.values()]
        times: list[list[tuple[float, float]]] = [[] for _ in stations]
        for sitting in range(4):
            serials = [f"{lot}-{sitting}-{number}" for number in range(_SITTING)]
            for station, taken in zip(stations, times, strict=True):
                options = {"reference": REFERENCE, "sequence": sequence, "serials": serials}
                taken.append(seconds(partial(station.screen, lot, **options)))
        for what, station, taken in zip(databases, stations, times, strict=True):
            clock, processor = (statistics.median(each) / _SITTING for each in zip(*taken[1:], strict=True))
            boltings = statistics.mean(run.sweeps for run in station.runs(lot=lot))
            timed(f"A feed of {boltings:.2f} boltings, {what}", (clock, processor), 0.1)


def commands(database: Path) -> None:
    for arguments in (["lot", LOT], ["runs", "--dut", "SN04321"]):
        clock = []
        for _ in range(5):
            began = time.perf_counter()
            with feedbench(database, *arguments) as process:
                output, _ = process.communicate()
            clock.append(time.perf_counter() - began)
            assert process.returncode == 0, output
        median_s = statistics.median(clock)
        score(f"`{' '.join(arguments)}`, the whole command", f"{median_s:.2f} s", "1 s", median_s <= 1)


class Stopwatch(Unattended):
    """It starts when the operator is first asked to bolt a feed on."""

    began: tuple[float, float] | None = None

    def ask(self, prompt: Prompt) -> str:
        if prompt.kind == "step":
            self.began = self.began or (time.perf_counter(), time.process_time())
        return super().ask(prompt)


def failed_anchor(database: Path | str, where: str) -> None:
    """From the first bolting of the feed that shows the change, until the line has stopped."""
    with Station({}, database=database, sim=True) as station:
        station.simulation.changes.add("blade-moved")
        watch = Stopwatch()
        with suppress(BenchFault):
            station.screen(LOT, reference=REFERENCE, sequence=line_sequence(11), serials=["NEXT"], ui=watch)
        taken = time.perf_counter() - watch.began[0], time.process_time() - watch.began[1]
        timed(f"A failed anchor puts {suspects(station):,} in doubt, {where}", taken, 2)


def voided_reference(database: Path | str, where: str) -> None:
    with Station({}, database=database, sim=True) as station:
        (characterising,) = station.runs(dut="MATE")
        taken = seconds(lambda: station.void(characterising.id, "The reference was dropped."))
        timed(f"A voided reference puts {suspects(station):,} in doubt, {where}", taken, 2)


def suspects(station: Station) -> int:
    return sum(run.status == "suspect" for run in station.runs())


def pages(database: Path | str, where: str) -> None:
    """The median of five, from `feedbench serve` over loopback. The browser's drawing is not counted."""
    with feedbench(database, "serve", "--sim", "--port", "0") as server:
        try:
            url = next(found[0] for line in server.stdout if (found := re.search(r"http://\S+", line)))
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:

                def fetch(paths: list[str]) -> None:
                    for path in paths:
                        client.get(path).raise_for_status()

                for page, paths in PAGES.items():
                    median_s = statistics.median(seconds(partial(fetch, paths))[0] for _ in range(5))
                    score(f"{page}, {where}", f"{1e3 * median_s:.0f} ms", "300 ms", median_s <= 0.3)
        finally:
            server.terminate()


def migration(path: Path) -> None:
    stock_of_release_1_0_0(path, LOT_SIZE)
    settle()
    what = f"Migrating {LOT_SIZE:,} feeds of 1.0.0, {path.stat().st_size / 1e9:.1f} GB, with the backup"
    timed(what, seconds(lambda: Station({}, database=path).close()), 30)
    for each in path.parent.glob(f"{path.name}*"):
        each.unlink()


def settle() -> None:
    """Or the disk would still be busy with a new database while it is timed."""
    if hasattr(os, "sync"):
        os.sync()


def on_sqlite(folder: Path, parts: list[str]) -> None:
    def stocked(name: str, feeds: int, **options: bool) -> Path:
        stock(folder / name, feeds, **options)
        settle()
        return folder / name

    if {"feed", "commands", "pages"} & {*parts}:
        many = stocked("many.db", MANY)
        if "pages" in parts:
            pages(many, "SQLite")
        if "commands" in parts:
            commands(many)
        if "feed" in parts:
            feeds_on_the_line({"with 10 stored": stocked("few.db", 10), f"with {MANY:,} stored": many})
        many.unlink()
    if "doubt" in parts:
        failed_anchor(stocked("unanchored.db", LOT_SIZE + SCREENED, anchored=False), "SQLite")
        voided_reference(stocked("anchored.db", LOT_SIZE), "SQLite")
        voided_reference(stocked("certified.db", LOT_SIZE, certified=True), "all certified, SQLite")
    if "migration" in parts:
        migration(folder / "old.db")


def on_postgres(server: str, parts: list[str]) -> None:
    if {"feed", "pages"} & {*parts}:
        with postgres_database(server) as url:
            stock(url, MANY)
            settle()
            if "pages" in parts:
                pages(url, "PostgreSQL")
            if "feed" in parts:
                feeds_on_the_line({f"with {MANY:,} on PostgreSQL": url})
    if "doubt" in parts:
        for trial, feeds, options, where in (
            (failed_anchor, LOT_SIZE + SCREENED, {"anchored": False}, "PostgreSQL"),
            (voided_reference, LOT_SIZE, {}, "PostgreSQL"),
            (voided_reference, LOT_SIZE, {"certified": True}, "all certified, PostgreSQL"),
        ):
            with postgres_database(server) as url:
                stock(url, feeds, **options)
                settle()
                trial(url, where)


def main() -> None:
    parts = ["feed", "commands", "doubt", "pages", "migration"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    asked = parser.parse_args()
    with scratch() as folder:
        on_sqlite(folder, asked.only)
        if server := os.environ.get("FEEDBENCH_TEST_POSTGRES"):
            on_postgres(server, asked.only)
        else:
            print("PostgreSQL was not measured: FEEDBENCH_TEST_POSTGRES names no server.")


if __name__ == "__main__":
    main()
