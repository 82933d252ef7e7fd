"""The simulated instruments on loopback, and the simulated operator who connects parts to them."""

from dataclasses import asdict
from pathlib import Path
from typing import get_args

from bench.analysis.calibration.waveguides import waveguide_named
from bench.errors import InputError
from bench.live.mistakes import AT_A_LATER_BOLTING, places, planned
from bench.live.replay import Recordings
from bench.live.simulated_passes import as_done, wiring
from bench.records.run import Run, StoredRun
from bench.settings import Settings, SimulationSettings
from sequences.model import Sequence, Step
from simulators.hookup import Change, Hookup, Mistake, Part
from simulators.models import septum
from simulators.models.kinds import SEPTUM, load_design, model_of
from simulators.parts.guide import C_BAND_HZ
from simulators.parts.modelled import made_part, require_fit
from simulators.rig import BenchErrors, Rig
from simulators.stages import SimulatedStage
from simulators.stages.grbl import SimulatedGrbl
from simulators.vna import SimulatedVna


class Simulation:
    """Started when made. `settings` are the station's, with the addresses of the simulators."""

    def __init__(
        self, settings: Settings, replay: Path | None = None, *, vna_port: int = 0, stage_port: int = 0
    ):
        terms = asdict(settings.budget()) | settings.simulation.errors
        del terms["reference_loss_db"]
        if (adapter_db := terms.pop("adapter_reflection_db")) is not None:
            terms["adapter_db"] = adapter_db
        rig = Rig(BenchErrors(**terms))
        #: The lasting changes in force, such as "adapter-turned": a set that a program may alter.
        self.changes = rig.changes
        for change, serial in _planned_changes(settings.simulation):
            if not serial:
                self.changes.begin(change, serial)
        self.recordings = Recordings(replay) if replay else None
        self.source = self.recordings or rig
        self.vna = SimulatedVna(
            settings.simulation.vna,
            self.source,
            port=vna_port,
            test_ports=2 if max(settings.vna.ports) == 2 else 4,
        )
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
            if isinstance(self.stage.controller, SimulatedGrbl):
                self.stage.controller.homes_upwards = zero_deg < 0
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
        self._settings = settings
        self._changes = _planned_changes(settings)
        self._planned = [
            (kind, where) for kind, where in planned(settings.mistakes) if kind in get_args(Mistake)
        ]

    def hookup(self, stored_run: StoredRun, step: Step) -> str:
        run, provenance = stored_run.run, stored_run.run.provenance
        step = as_done(step, stored_run, planned(self._settings.mistakes))
        sequence, last = run.sequence, stored_run.sweeps[-1] if stored_run.sweeps else None
        far = (run.third if step.third else run.dut) or ""
        characterises = sequence.characterises
        first = (
            _first_bolting(stored_run) if step.kind.takes_boltings and step.angle_deg is not None else None
        )
        previous_deg = last.angle_deg if last else None
        if first is not None and (previous_deg is None or ("not-turned", "always") in self._planned):
            previous_deg = 0.0
        return Hookup.model_validate(
            {
                "connection": step.connection,
                "near": run.reference or "",
                "far": far,
                "angle_deg": None if provenance.stage and step.kind.turned else step.angle_deg,
                "previous_angle_deg": previous_deg,
                "turned_from": None if first is None else f"{run.id} {first}",
                "rotary_joint": provenance.stage is not None,
                "part": sequence.simulated_part,
                "band_hz": _design_band(sequence),
                "near_design": self._settings.reference_design,
                "far_design": sequence.design,
                "wiring": wiring(step, stored_run, planned(self._settings.mistakes)),
                "calibration": f"{run.station} {provenance.calibration.id if provenance.calibration else ''}",
                "bolting": f"{run.id} {run.sweeps}",
                "further_mistakes": self._mistakes(stored_run, step, far),
                "begins": [
                    (change, serial)
                    for change, serial in self._changes
                    if not serial or (serial == far and not characterises)
                ],
                "characterises": characterises,
                **_at_the_flanges(run, step),
                "other_reference": self._settings.other_reference,
                "blade_moved_deg": self._settings.blade_moved_deg,
                "drift_db": self._settings.drift_db_per_bolting,
            }
        ).model_dump_json()

    def _mistakes(self, stored_run: StoredRun, step: Step, far: str) -> list[str]:
        retaken = any(sweep.step == step.index for sweep in stored_run.sweeps)

        def due(kind: str, where: str) -> bool:
            waits = step.kind.takes_boltings and kind in AT_A_LATER_BOLTING
            if waits and step.index == 0:
                return False
            if where in (far, ""):
                return not retaken and (step.index == 1 if waits else not stored_run.sweeps)
            return where == "always" or (where in places(step) and not retaken)

        return [kind for kind, where in self._planned if due(kind, where)]


def _at_the_flanges(run: Run, step: Step) -> dict[str, object]:
    """A station that calibrates at the flanges has an analyser that is calibrated only at its cables."""
    kit, two_tiers = run.provenance.kit, run.purpose == "calibration" or run.provenance.correction_uid
    hookup: dict[str, object] = {}
    if two_tiers:
        record = run.provenance.calibration
        # A measured calibration's name begins with its waveguide.
        size = waveguide_named(kit.waveguide if kit else record.kit.split()[0] if record else "")
        hookup = {"adapters": run.station, "adapters_hz": sum(size.band_hz) / 2}
    if kit:
        hookup |= {
            "ports": step.ports,
            "waveguide_a_mm": waveguide_named(kit.waveguide).a_mm,
            "guide_mm": kit.guide_mm,
        }
        hookup |= {"shim_mm": kit.shim_mm} if kit.shim_mm else {}
        if len(run.sequence.ports) == 2:
            first, second, *_ = run.provenance.vna_ports
            hookup["wiring"] = [first, None, second, None]
    return hookup


def _planned_changes(settings: SimulationSettings) -> list[tuple[Change, str]]:
    """Each lasting change, with the serial number at which it begins, or "" for at once."""
    changes: dict[str, Change] = {change: change for change in get_args(Change)}
    return [
        (changes[kind], "" if where == "always" else where)
        for kind, where in planned(settings.mistakes)
        if kind in changes
    ]


def _first_bolting(stored_run: StoredRun) -> int | None:
    """The place among the stored sweeps of the one at any hole, which later turns count from."""
    places = [n for n, sweep in enumerate(stored_run.sweeps) if sweep.step == 0 and sweep.angle_deg is None]
    return places[-1] if places else None


def require_design_fits(sequence: Sequence, *, simulated: bool) -> None:
    """On a real bench a septum's design only adds a curve to the report, which says so if it cannot."""
    if sequence.design is None or any(kind.standard for kind in sequence.kinds):
        return
    try:
        design = load_design(sequence.design)
    except ValueError:
        # `solve_designs` or the report gives the cause.
        return
    try:
        if simulated or design.kind != SEPTUM:
            ports = None if sequence.needs_reference else len(sequence.ports)
            require_fit(design, ports=ports, band_hz=sequence.band_hz)
    except ValueError as error:
        raise InputError(f"The design does not fit the sequence. {error} Change one of them.") from None


def design_caution(sequence: Sequence, *, simulated: bool) -> str | None:
    """What the operator should know of a design whose model gives no S-matrix."""
    try:
        design = load_design(sequence.design) if sequence.design else None
    except ValueError:
        return None
    if design is None or model_of(design.kind).bench_ports(design):
        return None
    caution = (
        f"The model of a {design.noun} does not give its match, so the report has no expected curve. "
        "The limits are judged as usual."
    )
    made_up = (
        f' The simulated part is a made-up "{sequence.simulated_part}", which owes nothing to the design.'
    )
    return caution + made_up * simulated


def solve_designs(settings: SimulationSettings, sequence: Sequence) -> None:
    """Fill the solver's cache beforehand, or the first sweep would take longer than the driver waits."""
    frequency_hz, alone = sequence.sweep.frequency_hz, "alone" in sequence.connections
    for key, given in (("reference_design", settings.reference_design), ("design", sequence.design)):
        try:
            if given is None:
                continue
            design = load_design(given, SEPTUM if key == "reference_design" else None)
            if isinstance(design, septum.Design):
                septum.mode_response(design, frequency_hz)
                septum.out_of_square_phase(design, frequency_hz)
            elif alone and model_of(design.kind).bench_ports(design):
                made_part(design, "", frequency_hz)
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
