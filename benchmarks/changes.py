"""The line against changes of its reference, through the real screening loop. `line.py` runs these."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scorecard import score

from bench import BenchFault, Station
from sequences.library import load_sequence
from sequences.model import Sequence
from sequences.operator import Prompt, Unattended
from simulators.parts.polarizer import Polarizer, made_polarizer
from simulators.rig import Guide

LIMIT_DB = 0.4
BAND_HZ = np.linspace(3.6e9, 4.2e9, 241)
#: The simulator's lasting change, and the words by which the stop must name it.
CHANGES = {
    "An adapter turned": ("adapter-turned", "turned by 180°"),
    "Cables crossed on both sides": ("cables-crossed", "are crossed"),
    "Another stored reference": ("other-reference", "REF-OTHER"),
    "The blade moved by 0.5°": ("blade-moved", "blade had moved"),
    "Gain up by 0.07 dB, and loose joints": ("gain-drift", None),
}
_LOTS_A_REFERENCE = 10
_FEEDS_A_LOT = 6


def feed_with_worst_ar(serial: str, worst_db: float, sign: float) -> Polarizer:
    """A part with a line's scatter, whose differential phase is then set to give this worst AR in band."""
    part = made_polarizer(serial, Guide((BAND_HZ[0], BAND_HZ[-1])))

    def excess_db(phase_deg: float) -> float:
        return replace(part, phase_deg=phase_deg).truth(BAND_HZ).ar_db.max() - worst_db

    return replace(part, phase_deg=brentq(excess_db, 0, sign * 10, xtol=1e-4))


@cache
def near_the_limit() -> list[tuple[Polarizer, float]]:
    """Half are bad by 0.01 to 0.08 dB, and the others good by 0.02 to 0.15 dB."""
    rng = np.random.default_rng(12)
    truths_db = LIMIT_DB + np.concatenate([rng.uniform(0.01, 0.08, 60), -rng.uniform(0.02, 0.15, 60)])
    return [(feed_with_worst_ar(f"REF-N{n}", db, rng.choice([-1, 1])), db) for n, db in enumerate(truths_db)]


def short(name: str) -> Sequence:
    sequence = load_sequence(name)
    return sequence.model_copy(update={"sweep": sequence.sweep.model_copy(update={"points": 46})})


class ChangesTheBench(Unattended):
    """Makes a lasting change just before one feed is bolted on."""

    def __init__(self, station: Station, change: str, serial: str) -> None:
        self._changes, self._change, self._serial = station.simulation.changes, change, serial

    def ask(self, prompt: Prompt) -> str:
        if prompt.kind == "step" and f" {self._serial} " in prompt.message:
            self._changes.add(self._change)
        return super().ask(prompt)


def benches(folder: Path, name: str, lots: int, settings: dict) -> Iterator[tuple[Station, str, int]]:
    """For each lot: a station, its reference and the lot's number. Each lot follows a new calibration."""
    for first in range(0, lots, _LOTS_A_REFERENCE):
        database = folder / f"{name}-{first}.db"
        # The references are characterised on a bench that does not drift.
        with closing(Station({"station": f"S{first}"}, database=database, sim=True)) as station:
            for reference in ("REF-OTHER", f"REF-{name}-{first}"):
                station.run(short("reference"), dut=f"REF-MATE-{first}", reference=reference)
        with closing(Station(settings | {"station": f"S{first}"}, database=database, sim=True)) as station:
            for lot in range(first, min(first + _LOTS_A_REFERENCE, lots)):
                station.simulation.changes.clear()
                station.record_calibration("kit")
                yield station, reference, lot
        database.unlink()


def changed_line(folder: Path, what: str, lots: int) -> None:
    """The change is made before every other lot, and at a later feed of the rest."""
    change, cause = CHANGES[what]
    rng = np.random.default_rng(list(CHANGES).index(what))
    # With the gain, the joints of three feeds in each lot are loose at first.
    loose = [f"loose-joint@F{lot}-{n}" for lot in range(lots) for n in (0, 1, 4)] if cause is None else []
    bad = passed = named = 0
    for station, reference, lot in benches(folder, change, lots, {"simulation": {"mistakes": loose}}):
        truth_db = {}
        for n, choice in enumerate(rng.choice(len(near_the_limit()), _FEEDS_A_LOT, replace=False)):
            part, truth_db[f"F{lot}-{n}"] = near_the_limit()[choice]
            station.simulation.source.mount(f"F{lot}-{n}", part)
        serials = list(truth_db)
        ui = ChangesTheBench(station, change, serials[rng.integers(1, _FEEDS_A_LOT) if lot % 2 else 0])
        try:
            station.screen(
                f"L{lot}", reference=reference, sequence=short("single-connection"), serials=serials, ui=ui
            )
            named += cause is None
        except BenchFault as stop:
            named += cause is not None and cause in str(stop)
        runs = station.runs(lot=f"L{lot}")
        bad += len({run.dut for run in runs if truth_db[run.dut] > LIMIT_DB})
        passed += sum(
            run.verdict == "pass" and not run.withheld and truth_db[run.dut] > LIMIT_DB for run in runs
        )
    score(
        f"{what}: bad feeds that hold a pass", f"{passed} of {bad} tested, in {lots} lots", "none", not passed
    )
    outcome = "the cause is named" if cause else "the lot goes on to its end"
    score(f"  and {outcome}", f"{named} of {lots}", "90 %", named >= 0.9 * lots)


def sound_line(folder: Path, lots: int, feeds: int = 20) -> None:
    """A third of the lots drift by 0.1 dB each way. A serial number that begins with REF is a good feed."""
    for drift_db in (-0.1, 0.1, 0.0):
        settings = {"simulation": {"drift_db_per_bolting": drift_db / (1.15 * feeds)}}
        boltings = units = passes = stops = 0
        share = -(-lots // 3)
        for station, reference, lot in benches(folder, f"sound{drift_db}", share, settings):
            serials = [f"REF-{drift_db}-{lot}-{n}" for n in range(feeds)]
            try:
                station.screen(
                    f"L{lot}", reference=reference, sequence=short("single-connection"), serials=serials
                )
            except BenchFault:
                stops += 1
            runs = station.runs(lot=f"L{lot}")
            boltings, units = (
                boltings + sum(run.sweeps for run in runs),
                units + len({run.dut for run in runs}),
            )
            passes += station.lot(f"L{lot}").verdicts["pass"]
        what = f"A sound line, gain drifting by {drift_db:+g} dB" if drift_db else "A sound line"
        figure = f"{boltings / units:.3f}; {passes} of {units} pass"
        score(f"{what}: boltings a feed", figure, "1.2", boltings <= 1.2 * units)
        score("  and false stops", f"{stops} of {share} lots", "under 1 %", stops < 0.01 * share)


class StepsTheGain(Unattended):
    """Moves the analyser's gain just before one feed is bolted on."""

    def __init__(self, station: Station, gain_db: float, serial: str) -> None:
        self._rig, self._gain_db, self._serial = station.simulation.source, gain_db, serial

    def ask(self, prompt: Prompt) -> str:
        if prompt.kind == "step" and f" {self._serial} " in prompt.message:
            self._rig.drift_db = self._gain_db
        return super().ask(prompt)


def stepped_line(folder: Path, lots: int, feeds: int = 8) -> None:
    """Good feeds, and a step past `max_drift_db` at the second, third or fourth."""
    for gain_db in (0.18, -0.18):
        stops = failed = 0
        for station, reference, lot in benches(folder, f"step{gain_db}", lots, {}):
            serials = [f"REF-{gain_db}-{lot}-{n}" for n in range(feeds)]
            ui = StepsTheGain(station, gain_db, serials[1 + lot % 3])
            try:
                station.screen(
                    f"L{lot}",
                    reference=reference,
                    sequence=short("single-connection"),
                    serials=serials,
                    ui=ui,
                )
            except BenchFault as stop:
                stops += "has drifted" in str(stop)
            runs = station.runs(lot=f"L{lot}")
            failed += sum(run.verdict in ("fail", "marginal-fail") for run in runs)
        score(
            f"A step in gain of {gain_db:+g} dB: the line stops",
            f"{stops} of {lots} lots",
            "all",
            stops == lots,
        )
        score("  and good feeds that stay failed", str(failed), "none", not failed)
