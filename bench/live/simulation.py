"""The simulated instruments on loopback, and the simulated operator who connects parts to them."""

from dataclasses import asdict
from pathlib import Path
from typing import get_args

from bench.errors import InputError
from bench.live.replay import Recordings
from bench.records.run import StoredRun
from bench.settings import Settings, SimulationSettings
from sequences.model import Sequence, Step
from simulators import septum
from simulators.hookup import Hookup, Mistake, Part
from simulators.parts.guide import C_BAND_HZ
from simulators.rig import BenchErrors, Rig
from simulators.stages import SimulatedStage
from simulators.vna import SimulatedVna


class Simulation:
    """Started when made. `settings` are the station's, with the addresses of the simulators."""

    def __init__(
        self, settings: Settings, replay: Path | None = None, *, vna_port: int = 0, stage_port: int = 0
    ):
        terms = asdict(settings.budget())
        del terms["reference_loss_db"]
        self.recordings = Recordings(replay) if replay else None
        self.source = self.recordings or Rig(BenchErrors(**terms))
        self.vna = SimulatedVna(settings.simulation.vna, self.source, port=vna_port)
        self.vna.start()
        vna = {"address": self.vna.address, "visa_library": "@py", "driver": None, "recall": None}
        update: dict[str, object] = {"vna": settings.vna.model_copy(update=vna)}
        self.stage = None
        if settings.stage:
            zero_deg = settings.stage.zero_deg
            self.stage = SimulatedStage(
                settings.stage.driver,
                lambda position_deg: self.source.turn(position_deg - zero_deg),
                port=stage_port,
            )
            self.stage.start()
            stage = {"address": self.stage.address, "settle_s": 0.0, "device": 1, "axis": 1}
            update["stage"] = settings.stage.model_copy(update=stage | {"microsteps_per_turn": None})
        self.settings = settings.model_copy(update=update)

    def close(self) -> None:
        self.vna.close()
        if self.stage:
            self.stage.close()


class SimulatedOperator:
    """Does on a simulated bench what the operator is asked to do, except for the planned mistakes."""

    def __init__(self, settings: SimulationSettings, sequence: Sequence) -> None:
        """A mistake is KIND, at the first step, or KIND@WHERE: an angle, connection, serial or `always`."""
        if sequence.simulated_part not in get_args(Part):
            raise InputError(f"simulated_part must be one of {', '.join(get_args(Part))}.")
        self._reference_design = settings.reference_design
        self._mistakes: dict[str, Mistake] = {}
        kinds: dict[str, Mistake] = {kind: kind for kind in get_args(Mistake)}
        for mistake in settings.mistakes:
            kind, _, where = mistake.partition("@")
            if kind.strip() not in kinds:
                raise InputError(f"The mistake {kind!r} is not one of {', '.join(kinds)}.")
            self._mistakes[where.strip().removesuffix("°")] = kinds[kind.strip()]

    def hookup(self, stored_run: StoredRun, step: Step) -> str:
        run, provenance = stored_run.run, stored_run.run.provenance
        sequence, last = run.sequence, stored_run.sweeps[-1] if stored_run.sweeps else None
        far = (run.third if step.third else run.dut) or ""
        return Hookup.model_validate(
            {
                "connection": step.connection,
                "near": run.reference or "",
                "far": far,
                "angle_deg": None if provenance.stage and step.kind.turned else step.angle_deg,
                "previous_angle_deg": last.angle_deg if last else None,
                "rotary_joint": provenance.stage is not None,
                "part": sequence.simulated_part,
                "band_hz": _design_band(sequence),
                "near_design": self._reference_design,
                "far_design": sequence.design,
                "wiring": [
                    vna_port if port in sequence.ports else None
                    for port, vna_port in enumerate(provenance.vna_ports, start=1)
                ],
                "calibration": f"{run.station} {provenance.calibration.id if provenance.calibration else ''}",
                "bolting": f"{run.id} {run.sweeps}",
                "mistake": self._mistake(stored_run, step, far),
            }
        ).model_dump_json()

    def _mistake(self, stored_run: StoredRun, step: Step, far: str) -> Mistake | None:
        places = ["always"]
        if all(sweep.step != step.index for sweep in stored_run.sweeps):
            places += [far, ""] if not stored_run.sweeps else []
            places += [f"{step.angle_deg:g}" if step.kind.turned else step.connection]
        return next((self._mistakes[place] for place in places if place in self._mistakes), None)


def solve_designs(settings: SimulationSettings, sequence: Sequence) -> None:
    """Fill the solver's cache beforehand, or the first sweep would take longer than the driver waits."""
    frequency_hz = sequence.sweep.frequency_hz
    for key, given in (("reference_design", settings.reference_design), ("design", sequence.design)):
        try:
            if given is not None:
                design = septum.load_design(given)
                septum.mode_response(design, frequency_hz)
                septum.out_of_square_phase(design, frequency_hz)
        except ValueError as error:
            raise InputError(f"The {key} cannot be simulated: {error}") from None


def _design_band(sequence: Sequence) -> tuple[float, float]:
    """The band that simulated parts are made for.

    A polarizer's follows from the sweep alone, so that a reference is the same part under any limits.
    """
    if not sequence.needs_reference:
        return sequence.band_hz
    centre_hz = (sequence.sweep.start + sequence.sweep.stop) / 2
    scale = centre_hz / (sum(C_BAND_HZ) / 2)
    scale = 1.0 if abs(scale - 1) < 0.05 else scale
    return C_BAND_HZ[0] * scale, C_BAND_HZ[1] * scale
