"""A part that changes in a pause, and two parts end for end: how often they are found, and the false alarms.

python benchmarks/pauses_and_sides.py [--benches N]
"""

import argparse
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from scorecard import scratch

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench import RunInterrupted, Station
from bench.analysis.checks.changed_part import step_in_ar_db
from bench.analysis.checks.review import check
from bench.analysis.checks.sides import FAR, NEAR, Side
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, thick_bench, varied_bench
from tests.bench.analysis.passes import one_pass
from tests.operators import Answers, calibrate_in_a_pause, short

BENCHES = {
    "thin blades": varied_bench,
    "thick blades": thick_bench,
    "poor residuals": lambda seed: varied_bench(seed, errors=BenchErrors().poorly_calibrated()),
    "worn flanges": lambda seed: varied_bench(
        seed, errors=BenchErrors(joint_phase_deg=0.06, joint_reflection_db=-54, near_cable_phase_deg=1)
    ),
}


def turned(bench, ports, angles_deg, **hookup):
    """For two ports, the pass that gives the axial ratio."""
    if ports == 2:
        return one_pass(bench, 4, angles_deg, **hookup)
    return (bench.turned if ports == 4 else bench.terminated)(angles_deg, **hookup)


def faults(bench, ports, angles_deg):
    """The analyser is calibrated anew in the pause, and between the runs."""
    split, own, anew = (
        int(bench.rng.integers(1, len(angles_deg))),
        bench.parts["far"],
        {"calibration": "anew"},
    )

    def whole_run(**hookup):
        through = one_pass(bench, 3, angles_deg, **hookup) if ports == 2 else []
        return [*through, *turned(bench, ports, angles_deg, **hookup)]

    def sides(sweeps):
        found = extract(bench.run(sweeps))
        return Side.of(found, NEAR), Side.of(found, FAR)

    first = whole_run()
    reference, before = sides(first)[0], first[: len(first) - len(angles_deg) + split]
    for step_deg in (0, 0.6):
        bench.mount("far", replace(own, phase_deg=own.phase_deg + step_deg))
        run = bench.run([*before, *turned(bench, ports, angles_deg[split:], **anew)])
        stepped = step_in_ar_db(run, Budget(), range(len(before), len(first))) is not None
        if step_deg:
            yield "a step of 0.09 dB, found", stepped or any(each.severity == "error" for each in check(run))
        else:
            yield "no step, but one found", stepped
    bench.mount("far", replace(own, phase_deg=3.5))
    near, far = sides(whole_run(near="far", far="near", **anew))
    yield "a bad part end for end, found", near.is_unlike(reference) and far.is_like(reference)
    yield "the same reference, found to differ", sides(whole_run(**anew))[0].is_unlike(reference)


def sound_work(seed, folder):
    """Three feeds, with the second paused for the third. Gives the kind of bench, and what happened."""
    thick, poor, ports, recalibrated = seed % 3 == 1, seed % 3 == 2, 2 if seed % 4 == 3 else 4, seed % 8 < 4
    simulation = {"errors": {"directivity_db": -38, "port_match_db": -34} if poor else {}}
    changes = {"steps": [{"connection": "pair", "angles_deg": EIGHT_HOLES[: 4 if seed % 5 < 3 else 8]}]}
    if thick:
        simulation["reference_design"] = "BL-K"
        sweep = {"start": "16 GHz", "stop": "18.9 GHz", "points": 61}
        changes |= {"design": "BL-K", "sweep": sweep, "limits": []}
    sequence = short("back-to-back-fast" if ports == 4 else "back-to-back-terminated", **changes)
    settings = {"station": f"S{seed}", "simulation": simulation, "vna": {"ports": [1, 2, 3, 4][:ports]}}
    first, second, third = (f"REF-{seed}-{n}" for n in range(3))
    with Station(settings, sim=True, database=folder / f"{seed}.db") as station:

        def run(serial, **options):
            return station.run(sequence, dut=serial, reference=f"REF-{seed}", **options)

        results = [run(first)]
        station.record_calibration("kit")
        with suppress(RunInterrupted):
            run(second, ui=Answers(step=[*(1 + seed // 2 % 3) * [None], "pause"]))
        run_id = station.unfinished().id
        if recalibrated:
            calibrate_in_a_pause(station)
        results += [run(third), station.resume(run_id, ui=(ui := Answers())), run(first)]
    codes = {finding.code for result in results for finding in result.findings}
    kind = "poor residuals" if poor else "thick blades" if thick else "thin blades"
    return f"{kind}, {'a' if recalibrated else 'no'} calibration in the pause", {
        "benches": True,
        "asked anything on resuming": bool(ui.asked("finding")),
        "ended in a bench error": results[2].verdict == "error",
        "doubted the sides": bool(codes & {"end-for-end", "reference-differs"}),
    }


def show(what, totals):
    print(f"{what}:", "; ".join(f"{name} {count}" for name, count in totals.items()), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=48)
    benches, sound = parser.parse_args().benches, {}
    with scratch() as folder:
        for seed in range(benches):
            kind, found = sound_work(seed, folder)
            sound.setdefault(kind, Counter()).update({name: int(each) for name, each in found.items()})
    for kind, totals in sorted(sound.items()):
        show(f"Sound work, {kind}", totals)
    for name, make in BENCHES.items():
        totals = Counter(benches=benches)
        for seed in range(benches):
            for what, found in faults(make(seed), 4 - seed // 2 % 3, EIGHT_HOLES[: 4 if seed % 2 else 8]):
                totals[what] += bool(found)
        show(name.capitalize(), totals)


if __name__ == "__main__":
    main()
