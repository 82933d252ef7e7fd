"""The simulated bench: parts, joint, cables and calibration behind an analyser's four test ports."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, Literal, TypeVar, cast

import numpy as np

from simulators.changes import Changes
from simulators.hookup import Hookup
from simulators.parts.components import component
from simulators.parts.errors import (
    BenchErrors,
    cable_phases,
    error_boxes,
    flange,
    trace_noise,
    trapped_mode,
    with_junk_point,
    with_switch_terms,
)
from simulators.parts.guide import C_BAND_HZ, Guide
from simulators.parts.polarizer import Polarizer, Truth, made_polarizer
from simulators.parts.random_values import amplitude, generator, scattered
from simulators.parts.section import Section, diagonal, rotation, termination
from simulators.parts.standards import STANDARDS, adapters, matings, open_flange, standard
from simulators.source import Complex, Real

__all__ = ["BenchErrors", "Guide", "Polarizer", "Rig", "Truth"]

Side = Literal["near", "far"]
_Kept = TypeVar("_Kept")

_HOLE_DEG = 45.0
_OPEN_REFLECTION = 0.98
_GAIN_DRIFT_DB = 0.07
_RAW_SWITCH_TERMS_DB = -18.0
_CACHED_MODELS = 7


class Rig:
    """A thread-safe `Source` that starts with a pair of polarizers connected."""

    pinned_frequency_hz: Real | None = None

    def __init__(self, errors: BenchErrors = BenchErrors()) -> None:  # noqa: B008 (frozen)
        self.changes = Changes()
        #: How far the analyser's gain has crept since its calibration.
        self.drift_db = 0.0
        self._errors = errors
        self._lock = threading.RLock()
        self._hookup = Hookup()
        self._stage_deg = 0.0
        self._sweeps_taken = 0
        self._mounted: dict[str, Polarizer] = {}
        self._grid_hz: Real = np.empty(0)
        self._cache: dict[Hashable, Any] = {}

    def connect(self, hookup: Hookup) -> None:
        """Raises ValueError for a band or a design that no part can be made to."""
        Guide(hookup.band_hz or C_BAND_HZ)
        joined = hookup.connection not in ("alone", *STANDARDS)
        for design, is_polarizer in ((hookup.near_design, True), (hookup.far_design, joined)):
            if design is not None:
                from simulators.models.kinds import SEPTUM, load_design

                load_design(design, SEPTUM if is_polarizer else None)
        with self._lock:
            for change, serial in hookup.begins:
                self.changes.begin(change, serial)
            if "feed-left-on" in hookup.mistakes:
                return
            if _first_tier(hookup) != _first_tier(self._hookup):
                self.drift_db = 0.0
            elif hookup != self._hookup:
                self.drift_db += hookup.drift_db
            self._hookup, self._sweeps_taken = hookup, 0

    def arrange(self, hookup: str) -> None:
        self.connect(Hookup.model_validate_json(hookup))

    def turn(self, angle_deg: float) -> None:
        """A stage has turned the rotary joint to this angle."""
        with self._lock:
            self._stage_deg = float(angle_deg)

    def mount(self, serial: str, part: Polarizer) -> None:
        """Let this serial number stand for `part`, in place of the one that follows from it."""
        with self._lock:
            self._mounted[serial] = part

    def part(self, side: Side) -> Polarizer:
        """The polarizer now connected on one side; its `truth` is what a measurement should find."""
        with self._lock:
            hookup = self._hookup
            if side == "far":
                other = "other-feed" in hookup.mistakes
                return self._made(f"{hookup.far} mixed up" if other else hookup.far, hookup.far_design)
            changes = self.changes.during(hookup)
            serial = hookup.other_reference if "other-reference" in changes else hookup.near
            part = self._made(serial, hookup.near_design)
            moved_deg = hookup.blade_moved_deg
            return replace(part, phase_deg=part.phase_deg + moved_deg) if "blade-moved" in changes else part

    def measure(self, frequency_hz: Real, *, corrected: bool = True, ideal: Complex | None = None) -> Complex:
        """One sweep, shape (N, 4, 4), indexed by VNA port; raw data where `corrected` is false.

        `ideal`, (N, 4, 4), stands in for what is connected: a known device shows what a calibration leaves.
        """
        with self._lock:
            if not np.array_equal(frequency_hz, self._grid_hz):
                self._grid_hz, self._cache = np.array(frequency_hz, dtype=float), {}
            hookup, changes = self._hookup, self.changes.during(self._hookup)
            step = (hookup.bolting, hookup.connection, hookup.near, hookup.far, self._nominal_angle_deg())
            if hookup.connection in STANDARDS:
                step = (hookup.bolting, hookup.connection, str(hookup.ports), "", None)
            rng = generator("bolting", *step)
            s = self._cabled(self._device(rng) if ideal is None else ideal, rng)

            corrected = corrected and "uncalibrated" not in hookup.mistakes
            errors = self._errors.poorly_calibrated() if "poor-calibration" in changes else self._errors
            centre_hz = self._bench_centre_hz
            first, second = self._kept(
                (_first_tier(hookup), corrected, centre_hz, errors),
                lambda: error_boxes(
                    errors, _first_tier(hookup), self._grid_hz, centre_hz, corrected=corrected
                ),
            )
            s = first.then(Section.of(s)).then(second.reversed()).matrix()
            switch_terms_db = errors.switch_terms_db if corrected else _RAW_SWITCH_TERMS_DB
            if hookup.adapters is not None and switch_terms_db > -np.inf:
                s = with_switch_terms(s, switch_terms_db, hookup.adapters, self._grid_hz, centre_hz)
            s *= amplitude(self.drift_db + (_GAIN_DRIFT_DB if "gain-drift" in changes else 0))
            if "junk-point" in hookup.mistakes:
                s = with_junk_point(s, generator("junk", *step), self._grid_hz, self._guide.band_hz)
            self._sweeps_taken += 1
            return s + trace_noise(self._errors, generator("noise", self._sweeps_taken, *step), len(s))

    def _made(self, serial: str, design: str | dict[str, Any] | None) -> Polarizer:
        return self._mounted.get(serial) or made_polarizer(serial, self._guide, design)

    @property
    def _guide(self) -> Guide:
        return Guide(self._hookup.band_hz or C_BAND_HZ)

    @property
    def _bench_centre_hz(self) -> float:
        """What a calibration has measured must stay the same, whichever part is connected afterwards."""
        return self._hookup.adapters_hz or self._guide.centre_hz

    def _kept(self, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        value = self._cache.pop(key) if key in self._cache else make()
        self._cache[key] = value
        if len(self._cache) > _CACHED_MODELS:
            del self._cache[next(iter(self._cache))]
        return cast(_Kept, value)

    def _polarizer(self, side: Side) -> Section:
        part = self.part(side)
        return self._kept(repr(part), lambda: part.section(self._grid_hz))

    def _nominal_angle_deg(self) -> float | None:
        if self._hookup.angle_deg is None and self._hookup.rotary_joint:
            return self._stage_deg
        return self._hookup.angle_deg

    def _hole_deg(self, rng: np.random.Generator) -> float:
        """Where the far part stands, but for the play of its bolts."""
        hookup, angle_deg = self._hookup, self._nominal_angle_deg()
        if angle_deg is None:
            angle_deg = _HOLE_DEG * int(rng.integers(8))
        previous_deg = (
            angle_deg - _HOLE_DEG if hookup.previous_angle_deg is None else hookup.previous_angle_deg
        )
        if "not-turned" in hookup.mistakes:
            angle_deg = previous_deg
        elif "hole-skipped" in hookup.mistakes:
            angle_deg += _HOLE_DEG if angle_deg >= previous_deg else -_HOLE_DEG
        if hookup.turned_from is not None:
            first = generator("bolting", hookup.turned_from, hookup.connection, hookup.near, hookup.far, None)
            angle_deg += _HOLE_DEG * int(first.integers(8))
        return angle_deg

    def _device(self, rng: np.random.Generator) -> Complex:
        """What is connected, on the bench's ports 1 to P: shape (N, P, P)."""
        hookup, errors = self._hookup, self._errors
        if hookup.connection in STANDARDS:
            return standard(hookup, errors, rng, self._grid_hz, self._guide.centre_hz)
        if hookup.connection == "alone":
            return self._alone()

        hole_deg = self._hole_deg(rng)
        turn = rotation(hole_deg + rng.normal() * errors.angle_deg)
        joint = flange(errors, rng, loose="loose-joint" in hookup.mistakes)
        if hookup.connection == "load":
            delay = np.exp(1j * self._guide.phase_rad(self._grid_hz, 2.0))
            load = termination(*(scattered(rng, errors.load_db) * delay for _ in range(2)))
            return self._polarizer("near").then(joint.then(load)).matrix()[:, :2, :2]
        if hookup.connection == "spacer":
            line = np.exp(1j * self._guide.phase_rad(self._grid_hz, 0.25))
            joint = joint.then(Section.mixing(diagonal(line, line))).then(flange(errors, rng))
        if "resonance" in hookup.mistakes:
            # The cavity is the guide between the two septa, so it is tuned by their angle and their distance.
            cavity = generator(
                "cavity", hookup.near, hookup.far, hookup.connection == "spacer", hole_deg % 360
            )
            joint = joint.then(trapped_mode(cavity, self._grid_hz, self._guide.band_hz))
        # The far part faces the near one, which reverses one of its axes; a blade upside down undoes that.
        facing = Section.mixing(diagonal(1, 1 if "wrong-hand" in hookup.mistakes else -1))
        joint = joint.then(turn).then(facing)
        return self._polarizer("near").then(joint).then(self._polarizer("far").reversed()).matrix()

    def _alone(self) -> Complex:
        hookup = self._hookup
        if hookup.far_design is not None:
            from simulators.models.kinds import SEPTUM, load_design, model_of
            from simulators.parts.modelled import made_part

            design = load_design(hookup.far_design)
            if design.kind != SEPTUM:
                if model_of(design.kind).bench_ports(design):
                    return made_part(design, hookup.far, self._grid_hz)
                # The model gives no match, so the part has that of any other of its sort.
                polarizer = self._made(hookup.far, None).section(self._grid_hz)
                return component(hookup.part, hookup.far, self._guide, polarizer, self._grid_hz)
        return component(hookup.part, hookup.far, self._guide, self._polarizer("far"), self._grid_hz)

    def _cabled(self, device: Complex, rng: np.random.Generator) -> Complex:
        """The device as the VNA's four test ports see it; one with no cable on it is open."""
        hookup, ports = self._hookup, device.shape[-1]
        wiring = [*hookup.wiring, None, None, None, None]
        changes = set() if hookup.connection == "alone" else self.changes.during(hookup)
        wiring = [wiring[port ^ 1 if "cables-crossed" in changes else port] for port in range(ports)]
        cabled = [port for port in range(ports) if wiring[port] is not None]
        phases, signs = cable_phases(self._errors, rng)[:ports], np.ones(ports)
        for port, change in enumerate(("adapter-1-turned", "adapter-turned")):
            if change in changes:
                # Half a turn of a rectangular guide reverses its field.
                signs[port] = -1
        ends = [
            scattered(generator("load", hookup.calibration, k), self._errors.load_db) for k in range(ports)
        ]
        if "cables-swapped" in hookup.mistakes and len(cabled) > 1:
            last, other = cabled[-1], cabled[-2]
            wiring[last], wiring[other] = wiring[other], wiring[last]
        if "open-port" in hookup.mistakes and cabled:
            dropped = int(rng.choice(cabled[-2:]))
            wiring[dropped], ends[dropped] = None, _OPEN_REFLECTION

        for port in range(ports):
            if wiring[port] is None:
                echo = ends[port] / (1 - ends[port] * device[:, port, port])
                device = device + device[:, :, port, None] * echo[:, None, None] * device[:, None, port, :]
        if hookup.adapters is not None:
            return self._adapted(device * np.outer(signs, signs), wiring, phases, hookup.adapters)
        device = device * np.outer(phases * signs, phases * signs)
        s = np.tile(_OPEN_REFLECTION * np.eye(4, dtype=np.complex128), (len(device), 1, 1))
        return wired(device, wiring, s)

    def _adapted(self, device: Complex, wiring: list[int | None], phases: Complex, seed: str) -> Complex:
        """Each VNA port has its own adapter, at the end of its cable. One that is not in use radiates."""
        centre_hz = self._bench_centre_hz
        first, second = self._kept(
            ("adapters", seed, centre_hz), lambda: adapters(self._errors, seed, self._grid_hz, centre_hz)
        )
        flanges = wired(device, wiring, open_flange(self._grid_hz, centre_hz)[:, None, None] * np.eye(4))
        if self._hookup.connection not in STANDARDS:
            near, far = (
                matings(self._errors, seed, part, wiring) for part in (self._hookup.near, self._hookup.far)
            )
            first, second = first.then(near), second.then(far)
        cables = wired(np.outer(phases, phases)[None], wiring, np.ones((1, 4, 4), dtype=np.complex128))
        return first.then(Section.of(flanges)).then(second.reversed()).matrix() * cables


def _first_tier(hookup: Hookup) -> str:
    """The seed of the analyser's own calibration. One at the coax stays while the flanges are calibrated."""
    return hookup.calibration if hookup.adapters is None else f"coax {hookup.adapters}"


def wired(device: Complex, wiring: list[int | None], onto: Complex) -> Complex:
    """Write the terms of a device, (N, P, P), into `onto`, (N, 4, 4), at the VNA ports of its cables."""
    cabled = {port: vna_port - 1 for port, vna_port in enumerate(wiring) if vna_port is not None}
    ports, vna_ports = np.array(list(cabled), dtype=int), np.array(list(cabled.values()), dtype=int)
    onto[:, vna_ports[:, None], vna_ports] = device[:, ports[:, None], ports]
    return onto
