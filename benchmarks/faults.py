"""Faults at random moments of whole runs, on every analyser family and stage.

The simulated bench notes each sweep that it really gave, and the state that it was in. A stored sweep is
right only if it is one of those bit for bit: corrected, at its step's angle, with the run's settings, and
newer than the sweep stored before it. After a pause, the operator recalls the calibration and resumes.

A stage has cables that allow it 335°, which the operator takes off only when asked to. A limit switch stays
in its way until the run has paused. The table's true angle is watched, whatever the controller believes.

Two faults show only in the data: a stall of the GRBL turntable, which has no encoder, and a part that slips
in its clamp. A sweep that they spoil may be stored, but must not count in the end. They strike between two
sweeps, since nothing can show them on the way to a run's first sweep or back from its last.
"""

import argparse
import faulthandler
import math
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from bench.errors import BENCH_FAULTS, RunInterrupted
from bench.live.simulation import Simulation
from bench.live.slipped import since_the_slip
from bench.records.journal import SLIPPED
from bench.records.run import StoredRun, sweep_checksum
from bench.station import Station
from sequences.library import load_sequence
from sequences.operator import Event, Prompt, Swept, Unattended
from simulators.hookup import Hookup
from simulators.source import Complex, Real, Source
from simulators.stages import CONTROLLERS, SimulatedStage
from simulators.stages.esp301 import SimulatedEsp301
from simulators.stages.server import StageFault
from simulators.vna.faults import Fault, PanelChange

FAMILIES = ("pna", "e5080", "ena", "zna", "cmt", "anritsu")
# An ignored trigger with no error is no fault that an analyser is known to have.
VNA_FAULTS = [fault for fault in get_args(Fault) if fault != "missed-trigger"]
TARGET = 1000
TIMEOUT_S = 0.2
#: A run that takes longer has hung: every thread's stack is printed, and the script ends with an error.
HANG_S = 120
MOST_RESUMES = 100
HIDDEN_FAULTS_A_STEP = 0.1
HARM = ("stage beyond its travel", "limits struck twice", "motions after a mishap")
#: Home at the low end of the cables' travel, at the high end, and in the middle, which GRBL does not allow.
TRAVELS = [
    {"zero_deg": 0, "min_deg": -5, "max_deg": 330},
    {"zero_deg": -320, "min_deg": -330, "max_deg": 5},
    {"zero_deg": -160, "min_deg": -170, "max_deg": 165},
]


@dataclass(frozen=True)
class Given:
    """The bench at the moment of one sweep."""

    order: int
    angle_deg: float | None
    corrected: bool
    settings: tuple[float, float, int]


class Witness:
    """Stands between the simulated analyser and the parts."""

    pinned_frequency_hz = None

    def __init__(self, simulation: Simulation, cables: "Cables | None") -> None:
        self._simulation, self._cables = simulation, cables
        self._source: Source = simulation.vna.source
        self._angle_deg: float | None = None
        self._sweeps = 0
        self.given: dict[str, Given] = {}
        simulation.vna.instrument.receiver.source = self

    def arrange(self, hookup: str) -> None:
        self._source.arrange(hookup)
        self._angle_deg = Hookup.model_validate_json(hookup).angle_deg

    def measure(self, frequency_hz: Real, *, corrected: bool) -> Complex:
        s = self._source.measure(frequency_hz, corrected=corrected)
        cables, panel = self._cables, self._simulation.vna.instrument.panel
        settings = panel["bandwidth"], panel["power1"], panel["average_count"] if panel["averaging"] else 1
        self._sweeps += 1
        travel = self._simulation.settings.stage
        angle_deg = cables.part_deg - travel.zero_deg if cables and travel else self._angle_deg
        self.given[sweep_checksum(frequency_hz, s)] = Given(self._sweeps, angle_deg, corrected, settings)
        return s


class Cables:
    """Watches each motion of the table. It moves one way between two rests, so those show its whole path."""

    def __init__(self, stage: SimulatedStage, low_deg: float, high_deg: float, tally: Counter[str]) -> None:
        self._axis, self._low_deg, self._high_deg, self._tally = stage.axis, low_deg, high_deg, tally
        self._turn_parts, stage.axis.on_move = stage.axis.on_move, self._at_rest
        self._mishap: str | None = None
        self._blind = stage.driver == "grbl"
        self.attached = True
        #: How far the part has slipped in its clamp.
        self.slip_deg = 0.0

    @property
    def part_deg(self) -> float:
        return self._axis.angle_deg + self.slip_deg

    def _at_rest(self, angle_deg: float) -> None:
        axis, tally = self._axis, self._tally
        tally["stage motions"] += 1
        tally["stage beyond its travel"] += self.attached and not self._low_deg <= angle_deg <= self._high_deg
        tally["motions after a mishap"] += self._mishap is not None
        if axis.mishap == "limit-switch":
            tally["limits struck twice"] += self._mishap == "limit-switch"
            upwards = len(axis.rests) < 2 or angle_deg >= axis.rests[-2]
            axis.switches_deg = (-math.inf, angle_deg) if upwards else (angle_deg, math.inf)
        if not (self._blind and axis.mishap == "stall"):
            self._mishap = axis.mishap or self._mishap
        self._turn_parts(angle_deg + self.slip_deg)

    def note_a_wrong_sweep(self) -> None:
        self._mishap = self._mishap or "slip"

    def clear_the_way(self) -> None:
        self._axis.switches_deg, self._mishap = (-math.inf, math.inf), None

    def attach(self) -> None:
        """Cables that are put back have no twist, whatever turns the table made without them."""
        if not self.attached:
            middle_deg = (self._low_deg + self._high_deg) / 2
            self._axis.angle_deg -= 360 * round((self._axis.angle_deg - middle_deg) / 360)
        self.attached = True


class Gremlin(Unattended):
    """Confirms every prompt, and lays new faults after each stored sweep."""

    def __init__(self, simulation: Simulation, rng: random.Random, cables: Cables | None) -> None:
        self._simulation, self._rng, self._cables = simulation, rng, cables
        self.confirmed: list[int] = []
        self.clamp_slips = 0

    def ask(self, prompt: Prompt) -> str:
        # Two parts may measure alike, and the right one is always mounted here.
        if any(choice.key == "label" for choice in prompt.choices):
            return "label"
        if prompt.kind == "finding":
            print(f"A step is swept again: {prompt.message}", flush=True)
        if self._cables and prompt.kind == "home":
            # A table that only turns back to 0° keeps its cables.
            if "cables are free" in prompt.choices[-1].label:
                self._cables.attached, self._cables.slip_deg = False, 0.0
            return "home"
        if self._cables:
            self._cables.attach()
        return super().ask(prompt)

    def tell(self, event: Event) -> None:
        if isinstance(event, Swept):
            self.confirmed.append(event.step.index)
            self.lay_faults()
            if self._cables:
                self._see_to_hidden_faults(self._cables, event)

    def _see_to_hidden_faults(self, cables: Cables, event: Swept) -> None:
        rng, stage, travel = self._rng, self._simulation.stage, self._simulation.settings.stage
        assert stage and travel and event.step.angle_deg is not None
        self.withdraw_hidden_stall()
        if abs(cables.part_deg - travel.zero_deg - event.step.angle_deg) > 0.05:
            cables.note_a_wrong_sweep()
        elif event.done < event.total and rng.random() < HIDDEN_FAULTS_A_STEP:
            if stage.driver == "grbl" and rng.random() < 0.75:
                stage.controller.mishaps.insert(0, "stall")
            else:
                cables.slip_deg = rng.choice([-1, 1]) * rng.uniform(12, 60)
                self.clamp_slips += 1

    def withdraw_hidden_stall(self) -> None:
        """One that has not struck by the next sweep or pause."""
        stage = self._simulation.stage
        if stage and stage.driver == "grbl":
            stage.controller.mishaps[:] = [each for each in stage.controller.mishaps if each != "stall"]

    def lay_faults(self) -> None:
        rng, stage = self._rng, self._simulation.stage
        late_s = TIMEOUT_S * rng.choice([0.5, 1.1, 10])
        for _ in range(rng.choice([1, 1, 2, 3])):
            self._simulation.vna.inject(
                rng.choice(VNA_FAULTS),
                after_commands=rng.randrange(rng.choice([25, 120])),
                times=rng.choice([1] * 19 + [5]),
                delay_s=late_s,
                missing_bytes=rng.choice([1, 2, 8, 24, 1000]),
                change=rng.choice(get_args(PanelChange)),
            )
        if stage and rng.random() < 0.5:
            fault = rng.choice([f for f in get_args(StageFault) if (stage.driver, f) != ("grbl", "stall")])
            if isinstance(stage.controller, SimulatedEsp301):
                stage.controller.silence_s = late_s
            stage.inject(
                fault, after=0 if fault in ("stall", "limit-switch") else rng.randrange(10), delay_s=late_s
            )


def wrong_sweeps(stored_run: StoredRun, witness: Witness) -> Iterator[str]:
    setup = stored_run.run.provenance.setup
    assert setup is not None
    settings = setup.stimulus.if_bandwidth_hz, setup.stimulus.power_dbm, setup.stimulus.averages
    last, counted = 0, {sweep.checksum for sweep in stored_run.current_sweeps}
    for sweep in stored_run.sweeps:
        name = f"run {stored_run.run.id} at {sweep.angle_deg}°"
        given = witness.given.get(sweep.checksum)
        if given is None or given.angle_deg is None or sweep.angle_deg is None:
            yield f"{name}: the bench never gave this sweep"
            continue
        astray = abs(given.angle_deg - sweep.angle_deg) > 0.05 and sweep.checksum in counted
        if astray or not given.corrected or given.order <= last:
            yield f"{name}: {given}"
        elif given.settings != settings:
            yield f"{name}: bandwidth, power and averages were {given.settings}, not {settings}"
        last = given.order


def one_run(number: int, database: Path, tally: Counter[str], struck: Counter[str]) -> None:
    rng, driver = random.Random(number), [None, *CONTROLLERS][number % (len(CONTROLLERS) + 1)]
    travel = rng.choice(TRAVELS[:2] if driver == "grbl" else TRAVELS)
    settings = {
        "simulation": {"vna": FAMILIES[number % len(FAMILIES)]},
        "vna": {"timeout_s": TIMEOUT_S, "retry_wait_s": 0.0},
        "stage": driver and {"driver": driver, "timeout_s": TIMEOUT_S, "ask_before_homing": True, **travel},
    }
    sequence = load_sequence("back-to-back")
    quick_sweep = sequence.sweep.model_copy(update={"points": 101, "if_bandwidth": 100e3})
    with Station(settings, database=database, sim=True) as station:
        simulation = station.simulation
        assert simulation is not None
        if rng.random() < 0.7:
            recalling = simulation.settings.vna.model_copy(update={"recall": "feedbench"})
            simulation.settings = simulation.settings.model_copy(update={"vna": recalling})
        cables = simulation.stage and Cables(simulation.stage, travel["min_deg"], travel["max_deg"], tally)
        witness, gremlin, vna = Witness(simulation, cables), Gremlin(simulation, rng, cables), simulation.vna
        gremlin.lay_faults()
        run_id = None
        for _ in range(MOST_RESUMES):
            try:
                if run_id is None:
                    quick = sequence.model_copy(update={"sweep": quick_sweep})
                    run_id = station.run(quick, dut=f"D{number}", reference="R1", ui=gremlin).to_json()["id"]
                else:
                    station.resume(run_id, ui=gremlin)
                break
            except BENCH_FAULTS as fault:
                tally["pauses"] += 1
                run_id = fault.run_id if isinstance(fault, RunInterrupted) else run_id
                if cables:
                    cables.clear_the_way()
                    gremlin.withdraw_hidden_stall()
                with vna.instrument.lock:
                    vna.instrument.recall("feedbench")
        [run] = station.runs(dut=f"D{number}")
        stored_run = station.store.runs.load(run.id)
        struck.update(vna.struck)
        struck.update(f"stage {fault}" for fault in (simulation.stage.struck if simulation.stage else []))
        struck["stage clamp-slip"] += gremlin.clamp_slips
        tally["GRBL stalls"] += (
            simulation.stage.struck.count("stall") if simulation.stage and driver == "grbl" else 0
        )
    stored = Counter(sweep.step for sweep in stored_run.sweeps)
    tally["runs"] += 1
    tally["sweeps"] += len(stored_run.sweeps)
    tally["unfinished runs"] += run.status != "complete"
    for what in wrong_sweeps(stored_run, witness):
        print(what)
        tally["wrong sweeps stored"] += 1
    tally["sweeps lost"] += (Counter(gremlin.confirmed) - stored).total()
    tally["slips found"] += sum(entry.kind == SLIPPED for entry in stored_run.journal)
    # After a slip, every turned step is rightly taken again.
    tally["steps repeated"] += len(since_the_slip(stored_run).sweeps) - len(stored)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=TARGET, help="go on until this many have struck")
    wanted = parser.parse_args().faults
    tally: Counter[str] = Counter()
    struck: Counter[str] = Counter()
    longest_s = 0.0
    with tempfile.TemporaryDirectory() as folder:
        while struck.total() < wanted:
            began = time.monotonic()
            faulthandler.dump_traceback_later(HANG_S, exit=True)
            one_run(tally["runs"], Path(folder) / "faults.sqlite", tally, struck)
            faulthandler.cancel_dump_traceback_later()
            longest_s = max(longest_s, time.monotonic() - began)
    for fault, count in sorted(struck.items()):
        print(f"{fault:28}{count:6}")
    print(f"\n{tally['runs']} runs, {tally['sweeps']} sweeps stored, {tally['pauses']} pauses")
    print(f"{tally['stage motions']} motions of a stage")
    print(f"{tally['GRBL stalls']} of the stalls were GRBL's; the data showed {tally['slips found']} slips")
    rows = [
        ("faults that struck", struck.total(), f"{TARGET} or more", struck.total() >= TARGET),
        ("longest run, s", round(longest_s), f"no hang ({HANG_S})", longest_s < HANG_S),
    ]
    for name in ("unfinished runs", "wrong sweeps stored", "sweeps lost", "steps repeated", *HARM):
        rows.append((name, tally[name], "0", tally[name] == 0))
    for name, value, target, met in rows:
        print(f"{name:28}{value:6}   target {target:16}{'met' if met else 'MISSED'}")
    return 0 if all(met for *_, met in rows) else 1


if __name__ == "__main__":
    raise SystemExit(main())
