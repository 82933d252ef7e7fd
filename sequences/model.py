"""A sequence: what to sweep, how to connect the part, and what it must meet."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, model_validator

from drivers.protocols import Stimulus
from sequences.connections import (
    CONNECTIONS,
    FROM_PORT_1,
    FROM_PORT_2,
    Connection,
    ConnectionKind,
    connections_where,
    either,
    is_a_pass,
)
from sequences.fields import Count, Dbm, Degrees, Hertz, Table
from sequences.limits import Limit
from sequences.units import format_frequency

MAX_POINTS = 100_001
#: The validation context for a sequence that has been run, which must open whatever later rules say.
STORED = "stored"
#: Turned this far, a feed's own cross-polar wave changes its sign, and an error of the reference does not.
RESEAT_TURN_DEG = 90.0


class SweepTable(Table):
    start: Hertz = Field(description="First frequency")
    stop: Hertz = Field(description="Last frequency")
    points: Count = Field(default=401, ge=2, le=MAX_POINTS, description="Points, evenly spaced")
    if_bandwidth: Hertz = Field(default=1000.0, description="IF bandwidth")
    power: Dbm | None = Field(
        default=None, ge=-90, le=20, description="Source power; by default the analyser's own"
    )
    averages: Count = Field(default=1, ge=1, le=1000, description="Sweeps averaged at each step")

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.start >= self.stop:
            raise ValueError("start must be below stop")
        if self.stop < 1e6:
            raise ValueError('stop is below 1 MHz; write frequencies with their unit, as in "4.3 GHz"')
        return self

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        return np.linspace(self.start, self.stop, self.points)

    @property
    def stimulus(self) -> Stimulus:
        return Stimulus(
            start_hz=self.start,
            stop_hz=self.stop,
            points=self.points,
            if_bandwidth_hz=self.if_bandwidth,
            power_dbm=self.power,
            averages=self.averages,
        )


class StepTable(Table):
    connection: Connection = Field(description="How the parts are joined")
    angles_deg: tuple[Annotated[Degrees, Field(ge=-360, le=360)], ...] = Field(
        default=(), max_length=361, description="For pair: the far part's angles"
    )
    boltings: Count = Field(default=1, ge=1, le=20, description="For single: connections to average")
    third: bool = Field(default=False, description="For pair: the far part is the third polarizer")
    instruction: str | None = Field(
        default=None, max_length=500, description="Words added to the first prompt"
    )
    ports: tuple[Annotated[int, Field(ge=1, le=4)], ...] | None = Field(
        default=None, description="For a calibration's standard: the bench ports that it joins or ends"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        kind = CONNECTIONS[self.connection]
        if self.ports and not kind.standard:
            raise ValueError("ports belongs at the top of the file, above the first table")
        if kind.turned and not self.angles_deg:
            raise ValueError(f"a {self.connection} needs angles_deg")
        if not kind.turned and (self.angles_deg or self.third):
            turned = either(connections_where(lambda kind: kind.turned))
            raise ValueError(f"only a {turned} takes angles_deg and third")
        if not kind.takes_boltings and self.boltings != 1:
            bolted = either(connections_where(lambda kind: kind.takes_boltings))
            raise ValueError(f"only a {bolted} connection takes boltings")
        return self


@dataclass(frozen=True)
class Step:
    """One sweep of a run. `index` counts from 0."""

    index: int
    connection: Connection
    angle_deg: float | None = None
    third: bool = False
    instruction: str | None = None
    #: The bench ports that a standard joins or ends, that a 2-port analyser is on, or 2, 3 and 4. Or None.
    ports: tuple[int, ...] | None = None

    @property
    def kind(self) -> ConnectionKind:
        return CONNECTIONS[self.connection]

    @property
    def in_a_pass(self) -> bool:
        return is_a_pass(self.kind, self.ports)

    def turned_on(self) -> "Step":
        """This bolting again, a quarter turn further. Its angle counts from the part's first bolting."""
        return replace(self, angle_deg=(self.angle_deg or 0.0) + RESEAT_TURN_DEG, instruction=None)

    @property
    def name(self) -> str:
        name = self.kind.step_name.format(angle=f"{self.angle_deg or 0:g}", number=self.index + 1)
        if self.ports and self.in_a_pass:
            name += f" on port {self.ports[-1]}"
        return f"{name} with the third polarizer" if self.third else name


class Sequence(Table):
    name: str = Field(min_length=1, max_length=200, description="Shown in lists and reports")
    sweep: SweepTable
    steps: tuple[StepTable, ...] = Field(min_length=1, max_length=400)
    limits: tuple[Limit, ...] = Field(default=(), max_length=100)
    decision_rule: Literal["guard-band", "simple"] = Field(
        default="guard-band",
        description="Whether U95 narrows the limits, or the measured value alone decides",
    )
    method: Literal["published", "coherent", "load", "spacer"] | None = Field(
        default=None, description="By default the best that the steps allow"
    )
    ports: tuple[Annotated[int, Field(ge=1, le=4)], ...] = Field(
        default=(1, 2, 3, 4),
        min_length=1,
        description="The bench ports in use; [1, 3, 4] if port 2 is terminated, [2, 3, 4] if port 1 is",
    )
    serial_pattern: str | None = Field(
        default=None,
        max_length=200,
        description="A regular expression that a part's whole serial number must match",
    )
    max_boltings: Count = Field(
        default=3, ge=1, le=20, description="How often screening may seat a doubtful feed"
    )
    design: str | dict[str, Any] | None = Field(
        default=None, description="The part's design: a built-in name, a design file or its table"
    )
    simulated_part: str = Field(
        default="polarizer", description="What --sim connects for the connection alone"
    )

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        if info.context == STORED:
            return self
        self._check_steps()
        for limit in self.limits:
            self._check_limit(limit)
            if sum(other.label == limit.label for other in self.limits) > 1:
                raise ValueError(f"the limit '{limit.label}' is given twice")
        try:
            re.compile(self.serial_pattern or "")
        except re.error as error:
            raise ValueError(f"serial_pattern is not a regular expression: {error}") from None
        return self

    def _check_steps(self) -> None:
        for connection in connections_where(lambda kind: kind in self.kinds):
            if CONNECTIONS[connection].standard:
                raise ValueError(f"a {connection} is measured by `feedbench calibration`, not in a sequence")
            if not CONNECTIONS[connection].mixes and len(self.connections) > 1:
                raise ValueError(f"the connection {connection} cannot be mixed with others")
            if CONNECTIONS[connection].once and sum(s.connection == connection for s in self.steps) > 1:
                raise ValueError(f"a sequence takes one {connection} step at most")
        if self.needs_reference:
            only_turned = all(kind.turned for kind in self.kinds)
            allowed = self.ports == (1, 2, 3, 4) or (self.ports in (FROM_PORT_1, FROM_PORT_2) and only_turned)
        else:
            allowed = self.ports == tuple(range(1, len(self.ports) + 1))
        if not allowed:
            raise ValueError(
                "ports must count up from 1 for a part alone, or be [1, 3, 4] or [2, 3, 4] for a bare pair"
            )
        if self.method == "published" and self.ports == FROM_PORT_2:
            raise ValueError(
                "the method published is for ports 1 and 4, so leave it out with port 1 terminated"
            )
        if self.method and not any(self.method in kind.methods for kind in self.kinds):
            raise ValueError(f"the steps do not allow the method {self.method}")
        if any(kind.turned or kind.characterises for kind in self.kinds):
            self._check_angles()

    def _check_angles(self) -> None:
        for third in {False, self.has_third}:
            angles = [s.angle_deg or 0.0 for s in self.plan if s.kind.turned and s.third == third]
            if len(set(angles)) < len(angles):
                raise ValueError("an angle is listed twice")
            if len({round(angle % 180, 3) % 180 for angle in angles}) < 3:
                raise ValueError("a pair needs three angles that differ modulo 180°, such as 0, 45 and 90")

    def _check_limit(self, limit: Limit) -> None:
        if limit.band and not self.sweep.start <= limit.band[0] < limit.band[1] <= self.sweep.stop:
            swept = f"{format_frequency(self.sweep.start)} to {format_frequency(self.sweep.stop)}"
            raise ValueError(f"the sweep, {swept}, does not cover the limit '{limit.label}'")
        if not self.connections & set(limit.kind.connections):
            raise ValueError(self._why_not_measured(limit))
        if limit.excitation and len(limit.excitation) != len(self.ports):
            raise ValueError(f"excitation needs one entry for each of the {len(self.ports)} ports")
        if not set(limit.s_indices or ()) <= set(self.ports):
            raise ValueError(f"{limit.quantity} is not among the ports in use")
        if not set(limit.ports or ()) <= set((3, 4) if self.needs_reference else self.ports):
            raise ValueError(f"'{limit.label}' names a port that is not one of the part under test")

    def _why_not_measured(self, limit: Limit) -> str:
        able = limit.kind.connections
        if alike := tuple(name for name in able if CONNECTIONS[name].needs_reference == self.needs_reference):
            return f"a limit on {limit.quantity} needs a {either(alike)} step"
        if self.needs_reference:
            return f"{limit.quantity} needs the connection {either(able)}"
        return f"{limit.quantity} cannot be measured on a part alone; for loss, limit S21"

    @property
    def connections(self) -> set[Connection]:
        return {step.connection for step in self.steps}

    @property
    def kinds(self) -> set[ConnectionKind]:
        return {CONNECTIONS[connection] for connection in self.connections}

    @property
    def needs_reference(self) -> bool:
        return any(kind.needs_reference for kind in self.kinds)

    @property
    def needs_characterisation(self) -> bool:
        return any(kind.needs_characterisation for kind in self.kinds)

    @property
    def characterises(self) -> bool:
        """Whether a sound run of it characterises its reference."""
        return any(kind.characterises for kind in self.kinds)

    @property
    def turned(self) -> bool:
        return any(kind.turned for kind in self.kinds)

    @property
    def mixes(self) -> bool:
        """False for a sequence of one connection that stands by itself."""
        return all(kind.mixes for kind in self.kinds)

    @property
    def has_third(self) -> bool:
        return any(step.third for step in self.steps)

    @property
    def band_hz(self) -> tuple[float, float]:
        """The band that matters: the span of the limits, or else the sweep."""
        edges = [edge for limit in self.limits for edge in limit.band or ()]
        return (min(edges), max(edges)) if edges else (self.sweep.start, self.sweep.stop)

    @property
    def plan(self) -> tuple[Step, ...]:
        """Every sweep that the sequence asks for, in order."""
        steps: list[Step] = []
        for table in self.steps:
            angles: tuple[float | None, ...] = table.angles_deg or (None,) * table.boltings
            for place, angle in enumerate(angles):
                instruction = table.instruction if place == 0 else None
                if steps and CONNECTIONS[table.connection].takes_boltings:
                    angle = steps[-1].turned_on().angle_deg
                steps.append(
                    Step(
                        len(steps),
                        table.connection,
                        angle_deg=angle,
                        third=table.third,
                        instruction=instruction,
                        ports=self.ports if self.ports == FROM_PORT_2 else table.ports,
                    )
                )
        return tuple(steps)
