"""Certificates for a whole lot, as one command: python benchmarks/certificates.py [--feeds 500]

The lot is screened on the simulated bench first, at 401 points. That is not timed, and takes longer.
"""

import argparse
import os
import time

from pypdf import PdfReader
from scorecard import feedbench, score, scratch

from bench import Station

#: The target is 60 s for 500 feeds.
SECONDS_A_FEED = 60 / 500


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeds", type=int, default=500, help="The size of the lot.")
    feeds = parser.parse_args().feeds
    serials = [f"SN{number:05d}" for number in range(feeds)]
    with scratch() as folder:
        with Station({}, database=folder / "lot.db", sim=True) as station:
            station.run("reference", dut="MATE", reference="REF-1")
            station.screen("L1", reference="REF-1", serials=serials)
        started, before = time.perf_counter(), os.times()
        command = feedbench(folder / "lot.db", "lot", "L1", "--certificates", "papers", "--customer", "Orbit")
        printed = command.communicate()[0]
        taken_s, after = time.perf_counter() - started, os.times()
        papers = sorted((folder / "papers").glob("*.pdf"))
        if command.returncode or [paper.stem for paper in papers] != serials:
            raise SystemExit(f"{len(papers)} certificates were written for {feeds} feeds.\n{printed}")
        for paper in papers[:: max(1, feeds // 10)]:
            text = PdfReader(paper).pages[0].extract_text()
            if not all(words in text for words in (paper.stem, "Frequency (GHz)")):
                raise SystemExit(f"{paper.name} lacks its serial number or its plot.")
        most_s = SECONDS_A_FEED * feeds
        score(f"Certificates for a lot of {feeds}", f"{taken_s:.1f} s", f"{most_s:g} s", taken_s <= most_s)
        size_kb = sum(paper.stat().st_size for paper in papers) / feeds / 1e3
        # Windows does not count a child's processor time.
        used_s = sum(after[2:4]) - sum(before[2:4])
        print(f"{size_kb:.0f} kB each" + (f"; {used_s:.1f} s of processor time in all" if used_s else ""))


if __name__ == "__main__":
    main()
