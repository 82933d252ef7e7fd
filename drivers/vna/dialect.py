"""The base of every analyser family. A family's file holds only what differs from it."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from drivers import replies
from drivers.errors import TransientError
from drivers.protocols import Correction, Identity, Stimulus
from drivers.replies import Real
from drivers.vna.link import Link
from drivers.vna.optional import OptionalQueries

Complex = NDArray[np.complex128]
#: Receiver port and source port.
Term = tuple[int, int]
#: Queries and their answers.
Answers = dict[str, str]

START, STOP, POINTS = "SENS1:FREQ:STAR", "SENS1:FREQ:STOP", "SENS1:SWE:POIN"
AVERAGE_COUNT, CORRECTION = "SENS1:AVER:COUN", "SENS1:CORR:STAT"
SWEEP_TYPE, LINEAR = "SENS1:SWE:TYPE", "LIN"


def term_name(term: Term) -> str:
    return f"S{term[0]}{term[1]}" if max(term) < 10 else f"S{term[0]}_{term[1]}"


def named(kind: str, ports: list[int]) -> str:
    """A calibration, by the analyser's word for its type."""
    return f"{kind} of port{'s' * (len(ports) > 1)} {', '.join(map(str, ports))}" if ports else kind


@dataclass(frozen=True)
class State:
    """What the analyser says it is doing. `levels_dbm` has one level, or one a port."""

    stimulus: Stimulus
    levels_dbm: tuple[float, ...]
    correction: Correction


class Dialect(ABC):
    """One family's commands, for channel 1. `ports` (ascending) and `stimulus` are set by `apply`."""

    family: ClassVar[str]
    #: Whether several commands may go in one message.
    CHAINS: ClassVar[bool] = True
    #: Whether the analyser itself says that a calibration exists and covers the band.
    PROVES_CALIBRATION: ClassVar[bool] = False
    #: The query whose answer tells one of the analyser's calibrations from another.
    STAMP: str | None = None
    #: The query that tells whether the analyser interpolates its calibration.
    INTERPOLATION: ClassVar[str | None] = None
    #: The headers of what `define_traces`, `trigger_commands` and `release` change, to be put back in order.
    CHANGES: ClassVar[tuple[str, ...]] = ()
    PORT_COUNT: ClassVar[str]
    FREQUENCIES: ClassVar[str] = "SENS1:FREQ:DATA?"
    AVERAGING: ClassVar[str] = "SENS1:AVER:STAT"
    BINARY: ClassVar[tuple[str, ...]] = ("FORM:DATA REAL", "FORM:BORD SWAP")
    TEXT: ClassVar[str] = "FORM:DATA ASC"
    #: Gives the keys back to the operator; nothing may follow it.
    GO_TO_LOCAL: ClassVar[str | None] = None
    bandwidth_header = "SENS1:BWID"

    def __init__(self, link: Link, identity: Identity) -> None:
        self.link = link
        self.identity = identity
        self.chained = False
        self.ports: tuple[int, ...] = ()
        self.stimulus = Stimulus(0.0, 0.0, 0)
        self.optional = OptionalQueries(link, f"{POINTS}?" if self.CHAINS else None)

    @classmethod
    @abstractmethod
    def recognises(cls, maker: str, model: str) -> bool:
        """Whether this family drives the analyser. Both names come in upper case."""

    @abstractmethod
    def recall_command(self, name: str) -> str: ...

    @abstractmethod
    def define_traces(self) -> None:
        """Make the analyser measure every term between `ports`."""

    @abstractmethod
    def trigger_commands(self) -> list[str]:
        """Restart the average and take all of it, such that a following *OPC? waits for the end."""

    @abstractmethod
    def read_trace(self, term: Term) -> Complex:
        """One term of the sweep in memory, by the plainest read that the family has."""

    @abstractmethod
    def release(self) -> None:
        """Leave the analyser sweeping by itself."""

    @property
    def terms(self) -> list[Term]:
        return list(product(self.ports, self.ports))

    def send(self, *commands: str, timeout_s: float | None = None) -> list[str]:
        return self.link.exchange(commands, chained=self.chained, timeout_s=timeout_s)

    def ask_if_known(self, query: str) -> str | None:
        """None if the analyser lacks the query. Call it only while the error queue holds nothing of note."""
        return self.optional.ask(query)

    def greet(self) -> None:
        """Ready a new connection. Errors left by earlier users are not ours."""
        self.link.drain_errors()

    def port_count(self) -> int:
        return replies.whole_number(self.link.query(self.PORT_COUNT))

    def power_headers(self) -> list[str]:
        return ["SOUR1:POW"]

    def format_commands(self) -> tuple[str, ...]:
        return self.BINARY

    def format_headers(self) -> list[str]:
        return [command.split()[0] for command in self.format_commands()]

    def read_setting(self, header: str) -> str | None:
        """Its value in the form that sets it, or None if the analyser does not say."""
        answer = self.ask_if_known(f"{header}?")
        return re.sub(r"(^|,)\+", r"\1", answer) if answer else None

    def read_settings(self) -> dict[str, str]:
        """All that measuring `ports` changes, apart from the sweep's type, band and correction."""
        headers = [self.bandwidth_header, *self.power_headers(), AVERAGE_COUNT, self.AVERAGING]
        headers += [*self.format_headers(), *self.CHANGES]
        return {header: value for header in headers if (value := self.read_setting(header))}

    def calibration_command(self) -> str | None:
        """What would apply the present calibration again, after another has been recalled."""
        return None

    def has_traces(self) -> bool:
        """False only where a channel can be without any, and is."""
        return True

    def delete_our_traces(self) -> None:  # noqa: B027
        """Delete those that `release` keeps because the channel has no others."""

    def is_corrected(self) -> bool:
        return replies.flag(self.link.query(f"{CORRECTION}?"))

    def read_sweep_type(self) -> str:
        """An analyser that does not say is taken to be linear. Each sweep's frequencies are checked."""
        kind = (self.read_setting(SWEEP_TYPE) or LINEAR).upper()
        return LINEAR if kind.startswith(LINEAR) else kind

    def make_linear(self) -> str:
        """Returns the type of sweep that it had."""
        if (kind := self.read_sweep_type()) != LINEAR:
            self.link.write(f"{SWEEP_TYPE} {LINEAR}")
        return kind

    def read_band(self) -> Stimulus:
        start, stop, points = self.send(f"{START}?", f"{STOP}?", f"{POINTS}?")
        return Stimulus(replies.number(start), replies.number(stop), replies.whole_number(points))

    def set_band(self, band: Stimulus) -> None:
        ends = [f"{START} {band.start_hz:.15g}", f"{STOP} {band.stop_hz:.15g}"]
        # The start must never pass the stop on the way.
        if band.start_hz >= replies.number(self.link.query(f"{STOP}?")):
            ends.reverse()
        self.send(*ends, f"{POINTS} {band.points}")

    def apply(self, stimulus: Stimulus, ports: tuple[int, ...], levels_dbm: tuple[float, ...] = ()) -> None:
        """Set a linear sweep up. `levels_dbm`, if given, puts back levels that were read earlier."""
        self.stimulus, self.ports = stimulus, ports
        self.set_band(stimulus)
        headers = self.power_headers()
        if stimulus.power_dbm is not None:
            levels_dbm = (stimulus.power_dbm,) * len(headers)
        self.send(
            f"{self.bandwidth_header} {stimulus.if_bandwidth_hz:.15g}",
            *(f"{header} {level:.15g}" for header, level in zip(headers, levels_dbm, strict=False)),
            f"{AVERAGE_COUNT} {stimulus.averages}",
            f"{self.AVERAGING} {int(stimulus.averages > 1)}",
            *self.format_commands(),
        )
        self.define_traces()

    def state_queries(self) -> list[str]:
        """The family's own queries for `check_traces` and `judge_correction`."""
        return []

    def check_traces(self, answers: Answers) -> None:  # noqa: B027
        """Raise TransientError if the traces are no longer those of `define_traces`."""

    def judge_correction(self, answers: Answers) -> Correction:
        """Called only while correction is on."""
        return Correction(True, "correction is on", unchecked=("type", "ports", "band"))

    def not_full(self, calibration: str) -> Correction:
        return Correction(
            False, f"the calibration is {calibration}, not a {named('full one', [*self.ports])}"
        )

    def read_state(self) -> State:
        """Ask the analyser, never a cache, and end by looking into its error queue."""
        settings = [START, STOP, POINTS, self.bandwidth_header, self.AVERAGING, AVERAGE_COUNT, CORRECTION]
        asked = [f"{header}?" for header in settings + self.power_headers()]
        asked += [*self.state_queries(), "SYST:ERR?"]
        answers = dict(zip(asked, self.send(*asked), strict=True))
        if not replies.is_no_error(answers["SYST:ERR?"]):
            raise TransientError(f"it reported {answers['SYST:ERR?'][:300]}")
        self.check_traces(answers)
        start, stop, points, bandwidth, averaging, count, corrected = (answers[f"{h}?"] for h in settings)
        levels = tuple(replies.number(answers[f"{header}?"]) for header in self.power_headers())
        stimulus = Stimulus(
            replies.number(start),
            replies.number(stop),
            replies.whole_number(points),
            replies.number(bandwidth),
            levels[0],
            replies.whole_number(count) if replies.flag(averaging) else 1,
        )
        if not replies.flag(corrected):
            return State(stimulus, levels, Correction(False, "correction is off"))
        correction = self.judge_correction(answers)
        if correction.valid and self.STAMP and (stamp := self.ask_if_known(self.STAMP)):
            correction = replace(correction, stamp=replies.unquote(stamp)[:100])
        return State(stimulus, levels, correction)

    def sweep_time_s(self) -> float:
        """For one source port and one sweep of the average."""
        return self.stimulus.points * (1.2 / self.stimulus.if_bandwidth_hz + 1e-4)

    def trigger(self, timeout_s: float) -> None:
        # The format goes with every sweep, since another client may have changed it unseen.
        [done] = self.send(*self.format_commands(), *self.trigger_commands(), "*OPC?", timeout_s=timeout_s)
        if replies.number(done) != 1:
            raise replies.nonsense(done, "the end of the sweep")

    def measure(self, timeout_s: float) -> tuple[Real, Complex]:
        """A fresh sweep: frequencies (N,) and S-parameters (N, ports, ports)."""
        self.trigger(timeout_s)
        return self.read_matrix()

    def read_matrix(self) -> tuple[Real, Complex]:
        """The sweep in memory, by the family's fastest read."""
        traces = np.array([self.read_trace(term) for term in self.terms])
        return self.read_frequencies(), self.as_matrix(traces)

    def read_frequencies(self) -> Real:
        return self.link.query_values(self.FREQUENCIES, self.stimulus.points)

    def read_pairs(self, query: str, traces: int = 1) -> Complex:
        return self.link.query_values(query, 2 * traces * self.stimulus.points).view(np.complex128)

    def as_matrix(self, traces: Complex) -> Complex:
        """From one trace after another, in the order of `terms`."""
        return traces.reshape(len(self.ports), len(self.ports), -1).transpose(2, 0, 1)

    def measure_twice_read(self, timeout_s: float) -> tuple[Complex, dict[Term, Complex]]:
        """One sweep as `measure` reads it, and again trace by trace as text, which has no byte order."""
        _, matrix = self.measure(timeout_s)
        self.link.write(self.TEXT)
        return matrix, {term: self.read_trace(term) for term in self.terms_on_screen()}

    def terms_on_screen(self) -> list[Term]:
        """Those that `read_trace` can read now."""
        return self.terms
