"""Faults waiting to strike a simulated analyser."""

from dataclasses import dataclass
from typing import Literal

Fault = Literal[
    "late-reply",
    "dropped-connection",
    "short-block",
    "not-a-number",
    "queued-error",
    "correction-off",
    "front-panel",
    "power-cycle",
    "missed-trigger",
]
PanelChange = Literal["points", "stop", "bandwidth", "power", "averaging", "trace"]


@dataclass
class Injection:
    fault: Fault
    after_sweeps: int
    after_commands: int
    times: int
    delay_s: float
    missing_bytes: int
    change: PanelChange


class FaultQueue:
    """A fault is due once its sweeps, and then its commands, have passed. It strikes at its next chance."""

    def __init__(self) -> None:
        self.waiting: list[Injection] = []
        self.struck: list[Fault] = []

    def count_sweep(self) -> None:
        for injection in self.waiting:
            injection.after_sweeps -= 1

    def count_command(self) -> None:
        for injection in self.waiting:
            if injection.after_sweeps <= 0:
                injection.after_commands -= 1

    def take(self, fault: Fault) -> Injection | None:
        for injection in self.waiting:
            if injection.fault == fault and injection.after_sweeps <= 0 and injection.after_commands < 0:
                self.struck.append(fault)
                injection.times -= 1
                injection.after_sweeps, injection.after_commands = 1, 0
                if injection.times <= 0:
                    self.waiting.remove(injection)
                return injection
        return None
