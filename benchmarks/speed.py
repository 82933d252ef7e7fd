"""Each speed target, measured side by side with its yardstick: python benchmarks/speed.py"""

import gc
import statistics
import subprocess
import sys
import time
import tracemalloc
import uuid
from collections.abc import Callable
from pathlib import Path

import sweep_speed
from scorecard import score, scratch
from spline import spline_ar_db
from stock import stock

from bench import Station
from bench.analysis.extraction import extract
from bench.files.touchstone import write_touchstone
from sequences.library import builtin_sequences, load_sequence

Work = Callable[[], object]


def side_by_side(*works: Work, rounds: int = 9) -> list[float]:
    """Each one's median time in seconds, taken in turn so that all suffer the same disturbances."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


def compare(what: str, ours_s: float, theirs_s: float, most: float) -> None:
    figure = f"{ours_s * 1e3:.1f} ms against {theirs_s * 1e3:.1f} ms: {ours_s / theirs_s:.2f} times"
    score(what, figure, f"at most {most:g} times", ours_s <= most * theirs_s)


def python(*arguments: object) -> Work:
    return lambda: subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling(what: str, small: Work, large: Work) -> None:
    gc.collect()
    gc.freeze()
    compare(f"Ten times the {what}: time", *side_by_side(large, small, rounds=5), 10)
    large_bytes, small_bytes = peak_bytes(large), peak_bytes(small)
    figure = f"{large_bytes / 1e6:.2f} MB against {small_bytes / 1e6:.2f} MB"
    score(f"Ten times the {what}: memory", figure, "at most 10 times", large_bytes <= 10 * small_bytes)


def run_at(station: Station, points: int):
    sequence = load_sequence("back-to-back")
    sequence = sequence.model_copy(update={"sweep": sequence.sweep.model_copy(update={"points": points})})
    return station.run(sequence, dut="REF-2", reference="REF-1")


def screen_more(station: Station) -> None:
    station.screen(uuid.uuid4().hex, reference="REF-1", serials=[f"REF-{number}" for number in range(2, 22)])


def last_sweep_to_verdict(folder: Path) -> float:
    """From the Enter for the last of 8 sweeps of 1,601 points until the verdict is printed."""
    text = builtin_sequences()["back-to-back"].read_text(encoding="utf-8")
    (folder / "long.toml").write_text(text.replace("points = 401", "points = 1601"), encoding="utf-8")
    line = ["-m", "bench.cli", "run", "long.toml", "--sim", "--dut", "REF-2", "--reference", "REF-1"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen([sys.executable, *line], **pipes) as process:
        print("\n" * 6, file=process.stdin, flush=True)
        next(line for line in process.stdout if "Step 8 of 8" in line)
        start = time.perf_counter()
        print(file=process.stdin, flush=True)
        next(line for line in process.stdout if "dB inside" in line)
        waited_s = time.perf_counter() - start
        process.communicate()
    return waited_s


def main() -> None:
    sweep = sweep_speed.measure()
    compare("One sweep, against scikit-rf", sweep["driver"], sweep["scikit_rf"], 0.2)
    compare("One sweep, against a bare socket", sweep["driver"], sweep["bare_socket"], 2)
    compare(
        "The same with the simulator's sums done beforehand",
        sweep["driver_link"],
        sweep["bare_socket_link"],
        2,
    )
    yardstick = Path(__file__).with_name("spline.py")
    with scratch() as folder, Station({}, sim=True) as station:
        waited_s = max(last_sweep_to_verdict(folder) for _ in range(5))
        score(
            "Last sweep to verdict, 8 × 1,601 points, worst of 5",
            f"{waited_s * 1e3:.0f} ms",
            "200 ms",
            waited_s <= 0.2,
        )

        run = run_at(station, 1601).measurement
        angles_deg, matrices = [each.angle_deg for each in run.sweeps], [each.s for each in run.sweeps]
        times = side_by_side(lambda: extract(run), lambda: spline_ar_db(angles_deg, matrices), rounds=25)
        compare("Extraction, against a spline", *times, 3)

        for angle_deg, s in zip(angles_deg, matrices, strict=True):
            write_touchstone(folder / "run" / f"{angle_deg:03.0f}.s4p", run.frequency_hz, s)
        ours = python("-m", "bench.cli", "analyze", folder / "run", "--json")
        compare(
            "`analyze`, against a bare script", *side_by_side(ours, python(yardstick, folder / "run")), 1.2
        )
        times = side_by_side(python("-m", "bench.cli", "--help"), python("-c", "import skrf"))
        compare("`--help`, against `import skrf`", *times, 1)
        demo_s = max(side_by_side(python("-m", "bench.cli", "demo"), rounds=3))
        score("`demo`, to its report", f"{demo_s:.1f} s", "15 s", demo_s <= 15)

        scaling("points (a whole run)", lambda: run_at(station, 1601), lambda: run_at(station, 16010))
        for feeds in (1000, 10_000):
            stock(folder / f"{feeds}.db", feeds)
        with (
            Station({}, database=folder / "1000.db", sim=True) as few,
            Station({}, database=folder / "10000.db", sim=True) as many,
        ):
            scaling("stored feeds (lot summary)", lambda: few.lot("STOCK"), lambda: many.lot("STOCK"))
            scaling("stored feeds (screening 20)", lambda: screen_more(few), lambda: screen_more(many))


if __name__ == "__main__":
    main()
