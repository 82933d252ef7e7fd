"""How quickly the console answers with 10,000 feeds stored, all in one lot."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
from stock import stock

FEEDS = 10_000
TARGET_S = 0.3
REPEATS = 7

#: Each page, with the requests that it waits for before it shows its figures.
PAGES = {
    "Bench": ["/", "/ui/bench"],
    "Line, with the running yield": ["/line", "/ui/bench", "/ui/line?lot=STOCK"],
    "Results": ["/runs"],
    "Results, last page": [f"/runs?page={FEEDS // 50}"],
    "Search": ["/runs?search=N0500"],
    "A serial number's history": ["/runs?dut=SN05000"],
    "A run": ["/runs/2", "/ui/runs/2"],
    "Four runs compared": ["/compare?run=2&run=3&run=4&run=5", *(f"/ui/runs/{n}" for n in range(2, 6))],
    "Lots": ["/lots"],
    "Lot dashboard": ["/lot?lot=STOCK", "/ui/lot?lot=STOCK"],
    "The dashboard's envelope, drawn after": ["/ui/lot/envelope?lot=STOCK"],
    "API: 100 runs": ["/api/runs?limit=100"],
    "API: the lot": ["/api/lots/STOCK"],
}


def seconds(client: httpx.Client, paths: list[str]) -> float:
    began = time.perf_counter()
    for path in paths:
        client.get(path).raise_for_status()
    return time.perf_counter() - began


def measure() -> dict[str, float]:
    """The median time of each page, from `feedbench serve` over loopback."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(FEEDBENCH_HOME=folder, FEEDBENCH_DB=str(Path(folder) / "stock.db"))
        stock(Path(os.environ["FEEDBENCH_DB"]), FEEDS)
        command = [sys.executable, "-m", "bench.cli", "serve", "--sim", "--port", "0"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8") as server:
            try:
                url = re.search(r"http://\S+", server.stdout.readline())[0]
                with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
                    return {
                        page: statistics.median(seconds(client, paths) for _ in range(REPEATS))
                        for page, paths in PAGES.items()
                    }
            finally:
                server.terminate()


def main() -> None:
    print(f"With {FEEDS:,} feeds stored; target {1e3 * TARGET_S:.0f} ms")
    for page, time_s in measure().items():
        print(f"  {page:40}{1e3 * time_s:6.0f} ms  {'met' if time_s <= TARGET_S else 'MISSED'}")


if __name__ == "__main__":
    main()
