"""Accuracy, speed, memory and convergence of the septum solvers and the optimiser.

python -m benchmarks.septum [--refine]
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

from simulators.models.septum import load_design
from simulators.models.septum.axis import Real
from simulators.models.septum.design import LIGHT_MM_PER_S, Design
from simulators.models.septum.goals import Goals
from simulators.models.septum.solver import Level, Response, respond, solve
from tests.simulators.models.septum import references

Row = tuple[str, str, str, bool]

MEMORY_GB = 2.0
#: Half of the 0.06 dB within which the stepped solver is held to an independent model.
CONVERGED_DB = 0.03
TIME_LIMITS_S = {"S1": 3.0, "BL-K": 3.0, "BL-R120": 3.0, "L1": 60.0, "C1": 60.0, "C2": 60.0}


def sweep_hz(design: Design) -> Real:
    return design.single_mode_band_hz[0] * np.linspace(1.1, 1.32, 101)


def in_fresh_process(task: Callable[..., Any], *arguments: Any) -> Any:
    """So that each task loads its own solver, and the peak memory is its alone."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(task, *arguments).result()


def timed_solve(name: str) -> tuple[float, float, float, float | None]:
    """Seconds by the clock and on the processor, the median error estimate, and peak memory where known."""
    design = load_design(name)
    clock, processor = time.perf_counter(), time.process_time()
    solution = solve(design, sweep_hz(design))
    clock, processor = time.perf_counter() - clock, time.process_time() - processor
    peak_gb = None
    if sys.platform != "win32":
        import resource

        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            1e9 if sys.platform == "darwin" else 1e6
        )
    return clock, processor, float(np.median(solution.ar_error_db)), peak_gb


def speed_rows() -> Iterator[Row]:
    for name, limit_s in TIME_LIMITS_S.items():
        clock, processor, error_db, peak_gb = in_fresh_process(timed_solve, name)
        yield (
            f"{name}, 101 points",
            f"{clock:.2f} s ({processor:.2f} s CPU)",
            f"{limit_s:g} s",
            clock <= limit_s,
        )
        yield "  error estimate", f"{error_db:.3f} dB", f"{CONVERGED_DB} dB", error_db <= CONVERGED_DB
        if peak_gb is not None:
            yield "  memory", f"{peak_gb:.2f} GB", f"{MEMORY_GB:g} GB", peak_gb < MEMORY_GB


def reference_rows() -> Iterator[Row]:
    limits = references.AR_TOLERANCE_DB, references.AMPLITUDE_TOLERANCE
    if not references.names():
        print(f"There are no reference curves in {references.FOLDER}.")
    for name in references.names():
        ar_db, amplitude = references.largest_errors(name)
        yield (
            f"{name}, against the reference",
            f"{ar_db:.3f} dB, amplitudes {amplitude:.4f}",
            "{} dB, {}".format(*limits),
            ar_db <= limits[0] and amplitude <= limits[1],
        )


def optimiser_rows() -> Iterator[Row]:
    from simulators.models.septum.optimizer import SearchSettings, optimize
    from simulators.models.septum.variables import even_steps

    clock = time.perf_counter()
    outcome = optimize(even_steps(load_design("S1"), 4), (3.49e9, 4.225e9), Goals(), SearchSettings())
    clock = time.perf_counter() - clock
    low, high = Goals().widest_band_hz(respond(outcome.design, np.linspace(3.3e9, 4.4e9, 551))) or (1, 1)
    width = 2 * (high - low) / (high + low)
    yield "Optimiser, from four even steps", f"{clock:.0f} s", "600 s", outcome.met and clock <= 600
    yield "  0.5 dB and 25 dB over", f"{width:.1%}", "19%", width >= 0.19


def apart(title: str, one: Response, other: Response) -> Row:
    ar_db, phase_deg = (
        np.abs(getattr(one, key) - getattr(other, key)).max() for key in ("ar_db", "phase_deg")
    )
    figure = f"{ar_db:.3f} dB, {phase_deg:.2f} deg, S11 {np.abs(one.reflection - other.reflection).max():.4f}"
    return title, figure, f"{CONVERGED_DB} dB", ar_db <= CONVERGED_DB


def refinement_rows() -> Iterator[Row]:
    from simulators.models.septum.smooth import solve_half

    for name in ("S1", "BL-X"):
        design = load_design(name)
        frequency_hz, per_hz = sweep_hz(design), 2 * np.pi / LIGHT_MM_PER_S
        low, high = (per_hz * hz for hz in design.single_mode_band_hz)
        halves = (
            solve_half(design, even, Level.NORMAL, (low, high), per_hz * frequency_hz)
            for even in (True, False)
        )
        yield apart(
            f"{name}, edge elements to mode matching",
            Response(frequency_hz, *halves),
            respond(design, frequency_hz),
        )
    for name in ("S1", "BL-C", "L1", "C1", "C2"):
        design = load_design(name)
        normal, fine = (respond(design, sweep_hz(design), level) for level in (Level.NORMAL, Level.FINE))
        yield apart(f"{name}, normal mesh to fine", normal, fine)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--refine", action="store_true", help="also compare solvers and meshes (three minutes more)"
    )
    groups = [reference_rows(), speed_rows(), optimiser_rows()]
    if parser.parse_args().refine:
        groups.append(refinement_rows())
    missed = False
    for rows in groups:
        for title, figure, target, met in rows:
            print(f"{title:40}{figure:36}{target:16}{'met' if met else 'MISSED'}", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
