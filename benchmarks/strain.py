"""Kills feedbench at random moments, and fills its disk: python benchmarks/strain.py [--kills 200]

The station is calibrated at its flanges. After each blow the database must open and pass its check,
and hold every sweep that the process had reported as saved. POSIX only. A really full disk needs the right to
mount a small tmpfs, and the four stations need a server: .ci/postgres python benchmarks/strain.py
"""

import argparse
import logging
import os
import random
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path

from scorecard import feedbench, postgres_database, score, scratch

from bench import InstrumentError, Station
from bench.store import schema, upkeep

KIT = {"waveguide": "WR-229", "shim_mm": 26.48}
CALIBRATE = ("calibration", "measure", "--sim", "--yes", "--waveguide", "WR-229", "--shim", "26.48 mm")
SERIALS = [f"SN{number}" for number in range(12)]
SCREEN = ("screen", "--sim", "--yes", "--lot", "L", "--reference", "REF-1", "--serials", "serials.txt")
RUN = ("run", "back-to-back", "--sim", "--yes", "--dut", "REF-2", "--reference", "REF-1")

#: The calibration, its verification and the characterisation.
PREPARED_RUNS = 3

STATIONS = "Four stations on PostgreSQL, one killed and restarted"

RELEASED = Path(__file__).resolve().parents[1] / "tests" / "releases" / "1.0.0" / "feedbench.db"
MIGRATE = """
import sys, pathlib, alembic.command, alembic.config
from bench.store import database, schema, standings
print("ready", flush=True)
schema.upgrade(database.Database(sys.argv[1]), pathlib.Path(sys.argv[2]))
"""


def killed(process: subprocess.Popen, after: str, within_s: float) -> tuple[str, bool]:
    """All that it printed, and whether it was still running, when killed some time after these words."""
    output = ""
    while after not in output and (line := process.stdout.readline()):
        output += line
    time.sleep(random.uniform(0, within_s))
    struck = process.poll() is None
    process.kill()
    return output + process.stdout.read(), struck and process.wait() < 0


def reported(output: str) -> int:
    """How many sweeps the operator was told are saved."""
    return len(re.findall(r"\d+/\d+ .* saved", output))


def sound(station: Station) -> bool:
    return not upkeep.check(station.store.database).problems


def kill_run(database: Path) -> tuple[bool, bool]:
    output, struck = killed(feedbench(database, *RUN), "Run ", 0.3)
    with Station({}, database=database) as station:
        run = station.runs(limit=1)[0]
        kept = [sweep.checksum for sweep in station.result(run.id).stored_run.sweeps]
        result = station.resume(run.id) if run.status == "unfinished" else station.result(run.id)
        final = [sweep.checksum for sweep in result.stored_run.sweeps]
        whole = len(kept) >= reported(output) and final[: len(kept)] == kept and len(final) == 8
        return struck, whole and result.verdict == "pass" and sound(station)


def kill_calibration(database: Path) -> tuple[bool, bool]:
    output, struck = killed(feedbench(database, *CALIBRATE), "/9", 0.9)
    with Station({}, database=database, sim=True) as station:
        begun = [run for run in station.runs() if run.id > PREPARED_RUNS]
        kept = sum(run.sweeps for run in begun) >= reported(output)
        # Half a calibration must not be measured on, and nor may the one that it was to replace.
        half = any(run.purpose == "calibration" and run.status == "unfinished" for run in begun)
        guarded = not half or refuses_to_measure(station)
        if station.unfinished():
            station.resume()
        result = station.run("back-to-back-fast", dut="REF-2", reference="REF-1")
        mended = result.verdict == "pass" and result.stored_run.run.provenance.calibration.id == 2
        return struck, kept and guarded and mended and sound(station)


def refuses_to_measure(station: Station) -> bool:
    try:
        station.run("back-to-back-fast", dut="REF-2", reference="REF-1")
    except InstrumentError:
        return True
    return False


def anchored(station: Station, lot: str) -> bool:
    """Whether each pass names its anchor, or else says that it has none."""
    results = [station.result(run.id).to_json() for run in station.runs(lot=lot, verdict="pass")]
    return bool(results) and all(
        each["anchor"] or "not-anchored" in [finding["code"] for finding in each["findings"]]
        for each in results
    )


def kill_screening(database: Path) -> tuple[bool, bool]:
    output, struck = killed(feedbench(database, *SCREEN), ", run ", 0.6)
    with Station({}, database=database, sim=True) as station:
        kept = set(re.findall(r"(SN\d+), run ", output)) <= {
            run.dut for run in station.runs(lot="L") if run.sweeps
        }
        summary = station.screen("L", reference="REF-1", serials=SERIALS)
        counted = summary.units == summary.runs == len(SERIALS)
        return struck, kept and counted and anchored(station, "L") and sound(station)


def kill_migration(database: Path) -> tuple[bool, bool]:
    def checksums() -> list:
        with closing(sqlite3.connect(database)) as connection:
            intact = connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            return (
                connection.execute("SELECT checksum, s FROM sweeps ORDER BY id").fetchall() if intact else []
            )

    def shown(path: Path) -> list:
        with Station({}, database=path) as station:
            return [
                *(station.result(run.id).to_json() for run in station.runs()),
                station.lot("L1").to_json(),
            ]

    undisturbed = Path(shutil.copyfile(RELEASED, database.with_name("undisturbed.db")))
    shutil.copyfile(RELEASED, database)
    before, line = checksums(), [sys.executable, "-c", MIGRATE, str(database), str(schema.MIGRATIONS)]
    _, struck = killed(subprocess.Popen(line, stdout=subprocess.PIPE, encoding="utf-8"), "ready", 0.3)
    after_the_blow = checksums()
    finished = subprocess.run(line, stdout=subprocess.DEVNULL, check=False).returncode == 0
    return struck, finished and before == after_the_blow == checksums() and shown(database) == shown(
        undisturbed
    )


def kill_first_start(database: Path) -> tuple[bool, bool]:
    database.unlink()
    line = [sys.executable, "-c", MIGRATE, str(database), str(schema.MIGRATIONS)]
    _, struck = killed(subprocess.Popen(line, stdout=subprocess.PIPE, encoding="utf-8"), "ready", 0.12)
    with Station({}, database=database) as station:
        return struck, station.runs() == [] and sound(station)


def fill_the_disk(folder: Path, what: str, line: tuple[str, ...], room_kb: int) -> None:
    disk, what = folder / "disk", f"A disk that fills in {what}"
    disk.mkdir(exist_ok=True)
    size_kb = Path("start.db").stat().st_size // 1024 + room_kb
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size_kb}k", "tmpfs", str(disk)]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        score(what, "not run: a tmpfs cannot be mounted", "nothing lost", False)
        return
    try:
        process = feedbench(database := shutil.copy("start.db", disk / "full.db"), *line)
        output = process.communicate()[0]
        subprocess.run(["mount", "-o", "remount,size=50m", str(disk)], check=True)
        with Station({}, database=database, sim=True) as station:
            kept = sum(run.sweeps for run in station.runs() if run.id > PREPARED_RUNS)
            if line[0] == "screen":
                saved = len(re.findall(r"SN\d+, run ", output))
                summary = station.screen("L", reference="REF-1", serials=SERIALS)
                mended = summary.units == len(SERIALS) and anchored(station, "L")
            else:
                saved, mended = reported(output), station.resume().verdict == "pass"
            mended = mended and sound(station)
    finally:
        subprocess.run(["umount", str(disk)], check=True)
    told = process.returncode == 3 and "full" in output and "Traceback" not in output
    figure = f"{kept} sweeps kept, {saved} reported; exit {process.returncode}"
    score(what, figure, "nothing lost", told and mended and kept >= saved > 0)


def four_stations(server: str, each: int = 50) -> None:
    names = [f"S{number}" for number in range(4)]
    for name in names:
        Path(f"{name}.toml").write_text(f'station = "{name}"', encoding="utf-8")
        Path(f"{name}.txt").write_text("\n".join(f"{name}-{n}" for n in range(each)), encoding="utf-8")
        with Station(f"{name}.toml", database=server, sim=True) as station:
            station.calibrate("single-connection", **KIT)
            station.run("reference", dut=f"MATE-{name}", reference=f"REF-{name}")

    def start(name: str) -> subprocess.Popen:
        options = ("--reference", f"REF-{name}", "--settings", f"{name}.toml", "--serials", f"{name}.txt")
        return feedbench(server, "screen", "--sim", "--yes", "--lot", "L", *options)

    victim, *others = map(start, names)
    with ThreadPoolExecutor() as pool, Station({}, database=server) as station:
        finished = [pool.submit(process.communicate) for process in others]
        output, _ = killed(victim, f"S0-{each // 2}, run ", 0.05)
        lost = set(re.findall(r"(S0-\d+), run ", output)) - {
            run.dut for run in station.runs(lot="L") if run.sweeps
        }
        (again := start("S0")).communicate()
        wait(finished)
        twice = [dut for dut, runs in Counter(run.dut for run in station.runs(lot="L")).items() if runs > 1]
        units, whole = station.lot("L").units, anchored(station, "L") and sound(station)
    ended = not any(process.returncode for process in (*others, again))
    figure = f"{units} of {4 * each} counted, {len(lost)} lost, {len(twice)} twice"
    score(
        STATIONS, figure, "none lost or twice", units == 4 * each and whole and ended and not (lost or twice)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    kills = parser.parse_args().kills
    random.seed(8)
    # Each migration would announce itself.
    logging.disable(logging.WARNING)
    with scratch() as folder:
        with Station({}, database="start.db", sim=True) as station:
            station.calibrate("single-connection", **KIT)
            station.run("reference", dut="MATE", reference="REF-1")
        Path("serials.txt").write_text("\n".join(SERIALS), encoding="utf-8")
        blows = {
            "a run": (kill_run, 0.2),
            "a calibration": (kill_calibration, 0.2),
            "screening": (kill_screening, 0.3),
            "a migration": (kill_migration, 0.2),
            "the making of a database": (kill_first_start, 0.1),
        }
        for what, (blow, share) in blows.items():
            landed = harmed = 0
            while landed < round(kills * share):
                shutil.rmtree("trial", ignore_errors=True)
                Path("trial").mkdir()
                struck, unharmed = blow(Path(shutil.copy("start.db", folder / "trial")))
                landed, harmed = landed + struck, harmed + (not unharmed)
            score(f"Killed in {what}", f"{landed} kills, {harmed} did harm", "none", not harmed)
        for what, line, room_kb in (
            ("a run", RUN, 700),
            ("a calibration", CALIBRATE, 700),
            ("screening", SCREEN, 1800),
        ):
            fill_the_disk(folder, what, line, room_kb)
        if server := os.environ.get("FEEDBENCH_TEST_POSTGRES"):
            with postgres_database(server) as url:
                four_stations(url)
        else:
            score(STATIONS, "not run: no server is named", "none lost or twice", False)


if __name__ == "__main__":
    main()
