"""Kills feedbench at random moments, and fills its disk: python benchmarks/strain.py [--kills 200]

After each blow the database must open and pass its check, and hold every sweep that the process had
reported as saved. POSIX only. A really full disk needs the right to mount a small tmpfs.
"""

import argparse
import random
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from scorecard import feedbench, score, scratch

from bench import Station
from bench.store import schema, upkeep

RUN = ("run", "back-to-back", "--sim", "--yes", "--dut", "REF-2", "--reference", "REF-1")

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


def sound(station: Station) -> bool:
    return not upkeep.check(station.store.database).problems


def kill_run(database: Path) -> tuple[bool, bool]:
    output, struck = killed(feedbench(database, *RUN), "Run ", 0.3)
    with Station({}, database=database) as station:
        run = station.runs(limit=1)[0]
        kept = [sweep.checksum for sweep in station.result(run.id).stored_run.sweeps]
        result = station.resume(run.id) if run.status == "unfinished" else station.result(run.id)
        final = [sweep.checksum for sweep in result.stored_run.sweeps]
        whole = len(kept) >= output.count("° saved") and final[: len(kept)] == kept and len(final) == 8
        return struck, whole and result.verdict == "pass" and sound(station)


def kill_screening(database: Path) -> tuple[bool, bool]:
    serials = [f"SN{number}" for number in range(12)]
    Path("serials.txt").write_text("\n".join(serials), encoding="utf-8")
    options = ("--lot", "L", "--reference", "REF-1", "--serials", "serials.txt")
    output, struck = killed(feedbench(database, "screen", "--sim", "--yes", *options), ", run ", 0.4)
    with Station({}, database=database, sim=True) as station:
        kept = set(re.findall(r"(SN\d+), run ", output)) <= {
            run.dut for run in station.runs(lot="L") if run.sweeps
        }
        summary = station.screen("L", reference="REF-1", serials=serials)
        return struck, kept and summary.units == summary.runs == len(serials) and sound(station)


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


def fill_the_disk(folder: Path) -> None:
    disk, what = folder / "disk", "A disk that fills in mid-run"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=800k", "tmpfs", str(disk)]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        score(what, "not run: a tmpfs cannot be mounted", "nothing lost", False)
        return
    try:
        process = feedbench(disk / "full.db", *RUN)
        output = process.communicate()[0]
        subprocess.run(["mount", "-o", "remount,size=20m", str(disk)], check=True)
        with Station({}, database=disk / "full.db") as station:
            saved, kept = output.count("° saved"), station.runs()[0].sweeps
            mended = station.resume().verdict == "pass" and sound(station)
    finally:
        subprocess.run(["umount", str(disk)], check=True)
    told = process.returncode == 3 and "full" in output and "Traceback" not in output
    score(
        what,
        f"{kept} of {saved} sweeps kept; exit {process.returncode}",
        "nothing lost",
        told and mended and kept == saved,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    kills = parser.parse_args().kills
    random.seed(8)
    with scratch() as folder:
        with Station({}, database="start.db", sim=True) as station:
            station.run("reference", dut="MATE", reference="REF-1")
        blows = {
            "a run": (kill_run, 0.35),
            "screening": (kill_screening, 0.35),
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
        fill_the_disk(folder)


if __name__ == "__main__":
    main()
