"""A station's instruments, real or simulated, and the sessions that hold them."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bench.certifier import Certifier
from bench.errors import InputError
from bench.hiding import require_ours
from bench.settings import SettingsSource
from sequences.model import Sequence
from sequences.operator import Operator, Unattended

if TYPE_CHECKING:
    from bench.live.session import Session
    from bench.live.simulation import Simulation


class Workbench(Certifier):
    def __init__(
        self,
        settings: SettingsSource = None,
        *,
        database: str | Path | None = None,
        sim: bool = False,
        replay: str | Path | None = None,
        log_scpi: str | Path | None = None,
    ) -> None:
        self.simulated = sim or replay is not None
        self._replay = Path(replay) if replay is not None else None
        self._transcript = Path(log_scpi) if log_scpi is not None else None
        if self._transcript and not self._transcript.absolute().parent.is_dir():
            raise InputError(f"There is no folder for the transcript {self._transcript}.")
        self._simulations: dict[Path | None, Simulation] = {}
        self._starting = threading.Lock()
        super().__init__(settings, database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._simulations:
            self._simulations.popitem()[1].close()
        self.store.close()

    @property
    def simulation(self) -> Simulation | None:
        """The simulated instruments, as `.vna` and `.stage`, or None on a real bench."""
        return self._simulation(self._replay) if self.simulated else None

    def _simulation(self, replay: Path | None) -> Simulation:
        require_ours("simulators")
        from bench.live.simulation import Simulation

        with self._starting:
            if replay not in self._simulations:
                self._simulations[replay] = Simulation(self.settings, replay)
            return self._simulations[replay]

    def _session(
        self,
        sequence: Sequence,
        simulation: Simulation | None,
        operator: str | None,
        ui: Operator | None,
        uncalibrated: bool,
    ) -> Session:
        from bench.live.session import Session, SessionContext

        people = (operator, ui or Unattended())
        context = SessionContext(
            self.store, self.settings, simulation, *people, self._transcript, uncalibrated
        )
        return Session(context, sequence)
