"""The production line against its targets: python benchmarks/line.py"""

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
from changes import CHANGES, LIMIT_DB, changed_line, feed_with_worst_ar, sound_line, stepped_line
from scorecard import score, scratch

from bench import Station
from bench.live.events import Finished
from sequences.library import load_sequence
from sequences.operator import Unattended


class Watcher(Unattended):
    """Notes the memory in use after each result."""

    def __init__(self) -> None:
        self.memory: list[int] = []

    def tell(self, event: object) -> None:
        if isinstance(event, Finished):
            self.memory.append(tracemalloc.get_traced_memory()[0])


def pace(folder: Path, feeds: int = 500) -> None:
    with Station({}, database=folder / "pace.db", sim=True) as station:
        station.run("reference", dut="MATE", reference="REF-1")
        start = time.perf_counter()
        summary = station.screen("TIME", reference="REF-1", serials=[f"A{n}" for n in range(feeds)])
        each_s = (time.perf_counter() - start) / summary.units
        score(
            f"Time a feed, {feeds} feeds, simulator and re-seats included",
            f"{each_s:.3f} s",
            "0.15 s",
            each_s <= 0.15,
        )
        watcher = Watcher()
        tracemalloc.start()
        station.screen("MEMORY", reference="REF-1", serials=[f"B{n}" for n in range(feeds)], ui=watcher)
        tracemalloc.stop()
    early, late = (np.median(part) / 1e6 for part in (watcher.memory[50:100], watcher.memory[-50:]))
    score("Memory after 75 feeds, and at the end", f"{early:.1f} MB, {late:.1f} MB", "flat", late < early + 2)


def decisions(folder: Path, feeds: int = 2000, lots: int = 20) -> None:
    """Each lot has its own reference and a new calibration. A failure is not re-seated."""
    rng = np.random.default_rng(2022)
    sequence = load_sequence("single-connection")
    sequence = sequence.model_copy(update={"limits": sequence.limits[:1], "max_boltings": 1})
    truth_db = rng.permutation(np.linspace(LIMIT_DB - 0.1, LIMIT_DB + 0.1, feeds))
    passed = np.zeros(feeds, dtype=bool)
    with Station({}, database=folder / "decisions.db", sim=True) as station:
        for lot, numbers in enumerate(np.array_split(np.arange(feeds), lots)):
            station.run("reference", dut=f"REF-MATE-{lot}", reference=f"REF-{lot}")
            station.record_calibration("kit")
            serials = {f"REF-FEED-{number}": number for number in numbers}
            for serial, number in serials.items():
                station.simulation.source.mount(
                    serial, feed_with_worst_ar(serial, truth_db[number], rng.choice([-1, 1]))
                )
            station.screen(f"L{lot}", reference=f"REF-{lot}", sequence=sequence, serials=serials)
            passed[[serials[run.dut] for run in station.runs(lot=f"L{lot}", verdict="pass")]] = True
    bad, good = passed[truth_db > LIMIT_DB], passed[truth_db < LIMIT_DB - 0.04]
    score("Bad feeds that read pass", f"{bad.sum()} of {len(bad)}", "under 0.5 %", bad.mean() < 0.005)
    score(
        "Feeds over 0.04 dB inside that read pass",
        f"{good.sum()} of {len(good)}",
        "95 %",
        good.mean() >= 0.95,
    )


def main() -> None:
    parts = ("pace", "decisions", "changes", "steps", "sound")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--lots", type=int, default=200)
    asked = parser.parse_args()
    with scratch() as folder:
        for part, run in (("pace", pace), ("decisions", decisions)):
            if part in asked.only:
                run(folder)
        for what in CHANGES if "changes" in asked.only else ():
            changed_line(folder, what, asked.lots)
        if "steps" in asked.only:
            stepped_line(folder, asked.lots)
        if "sound" in asked.only:
            sound_line(folder, asked.lots)


if __name__ == "__main__":
    main()
