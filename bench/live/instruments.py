"""The analyser and any stage, set up for one sequence."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from bench.errors import InputError
from bench.live import gates
from bench.live.simulation import (
    SimulatedOperator,
    Simulation,
    design_caution,
    require_design_fits,
    solve_designs,
)
from bench.records.run import Provenance, Run, StoredRun
from bench.settings import Settings
from bench.version import __version__
from drivers.protocols import Positioner
from drivers.stages import open_positioner
from drivers.vna import open_analyser
from sequences.model import Sequence, Step
from sequences.operator import Notice, Operator
from sequences.two_ports import cabling, takes_two_passes

_LEAST_JOINT_LOSS_DB = 1e-6


class OpenInstruments:
    """Opens and sets them up when made; `close` hands them back."""

    def __init__(
        self,
        settings: Settings,
        sequence: Sequence,
        *,
        simulation: Simulation | None,
        operator: str,
        ui: Operator,
        transcript: Path | None,
        uncalibrated: bool,
        on_recovery: Callable[[str], None],
    ) -> None:
        self.settings, self._simulation, self._uncalibrated = settings, simulation, uncalibrated
        self.recordings = simulation.recordings if simulation else None
        self.sequence = sequence = self.recordings.fitted(sequence) if self.recordings else sequence
        self.vna_ports = cabling(sequence, settings.vna.ports)
        if any(kind.standard for kind in sequence.kinds) and len(sequence.ports) == 2:
            # A 2-port analyser is calibrated as the bench's ports 1 and 3.
            self.vna_ports = {1: self.vna_ports[1], 3: self.vna_ports[2]}
        self._two_passes = takes_two_passes(sequence, settings.vna.ports)
        self._simulated_operator = SimulatedOperator(settings.simulation, sequence)
        if not self.recordings:
            gates.require_enough_points(sequence)
        made_up = bool(simulation and not self.recordings)
        require_design_fits(sequence, simulated=made_up)
        if caution := design_caution(sequence, simulated=made_up):
            ui.tell(Notice(caution, "warning"))
        if made_up:
            solve_designs(settings.simulation, sequence)
        self.positioner: Positioner | None = None
        if settings.vna.address is None:
            raise InputError(
                "No analyser is set. Give its address in bench.toml (`feedbench init` writes one), "
                "or use --sim."
            )
        swept_ports = tuple(dict.fromkeys(self.vna_ports.values()))
        holder = f"{operator} on {settings.station}"
        with ExitStack() as opened:
            analyser = open_analyser(settings.vna, transcript=transcript, holder=holder, notify=on_recovery)
            self.analyser = opened.enter_context(closing(analyser))
            self._setup = analyser.configure(sequence.sweep.stimulus, swept_ports, uncalibrated=uncalibrated)
            for caution in filter(None, (self._setup.correction.caution, self._setup.band_doubt)):
                ui.tell(Notice(caution, "warning"))
            if settings.stage and sequence.turned:
                positioner = open_positioner(settings.stage, transcript=transcript, holder=holder)
                self.positioner = opened.enter_context(closing(positioner))
                positioner.check_reach(tuple(s.angle_deg or 0.0 for s in sequence.plan if s.kind.turned))
            self.close = opened.pop_all().close
        stage_simulated = self.positioner is not None and self.positioner.identity.simulated
        self.simulated = analyser.identity.simulated or stage_simulated

    def set_up_as_for(self, run: Run) -> None:
        """For a run that is resumed."""
        if run.provenance.two_passes != self._two_passes:
            count = "two" if run.provenance.two_passes else "four"
            raise InputError(f"Run {run.id} began on {count} ports. Set vna.ports back.")
        began, sweep = run.provenance.setup, self.sequence.sweep
        if began and began.stimulus.power_dbm != self._setup.stimulus.power_dbm:
            # A sequence may leave the power to the analyser, but it must not change within a run.
            stimulus = replace(sweep.stimulus, power_dbm=began.stimulus.power_dbm)
            self._setup = self.analyser.configure(
                stimulus, self._setup.ports, uncalibrated=self._uncalibrated
            )

    def provenance(self) -> Provenance:
        settings = self.settings
        budget = settings.budget(rotary=self.positioner is not None)
        if self.positioner:
            # The checks know a joint with no bolt holes by its loss.
            budget = replace(budget, joint_loss_db=max(budget.joint_loss_db, _LEAST_JOINT_LOSS_DB))
        return Provenance(
            source="replay" if self.recordings else "simulator" if self._simulation else "instrument",
            software_version=__version__,
            budget=budget,
            vna_ports=settings.vna_ports,
            folder=str(self.recordings.path) if self.recordings else None,
            instrument=self.analyser.identity,
            setup=self._setup,
            stage=self.positioner.identity if self.positioner else None,
            two_passes=self._two_passes,
        )

    def connect(self, stored_run: StoredRun, step: Step) -> None:
        if self.analyser.identity.simulated:
            self.analyser.arrange_simulation(self._simulated_operator.hookup(stored_run, step))
