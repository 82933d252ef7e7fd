"""Runs every check on a run, finished or not, and keeps the findings and the sweeps that are sound."""

from dataclasses import dataclass, field, replace

import numpy as np

from bench.analysis.checks.adapters import in_the_cross_polar_path, in_the_through_paths
from bench.analysis.checks.angles import read_angles
from bench.analysis.checks.calibration import Residuals
from bench.analysis.checks.cross_pass import CrossPass
from bench.analysis.checks.damage import RESONANCE, Damage
from bench.analysis.checks.joints import load_joint, spacer_joint, turned_joints
from bench.analysis.checks.passes import sorted_passes
from bench.analysis.checks.ports import first_fault, port_2_is_terminated
from bench.analysis.checks.single_joints import SingleJoints, single_joints
from bench.analysis.checks.slips import Slips, echo_slips, through_slips
from bench.analysis.checks.sweeps import NamedSweep, named_sweeps, terms_with_noise
from bench.analysis.measurement import Budget, Complex, Measurement, Real
from bench.analysis.methods.harmonics import Turns, distinct_angles
from bench.analysis.methods.reference import Reference
from bench.analysis.mirror import from_port_1
from bench.analysis.passband import Indices, passband, quantile, through_paths
from bench.analysis.results import Characterisation, Finding
from bench.analysis.uncertainty import Variances
from sequences.connections import CONNECTIONS, Connection, connections_where

DEFAULT_BUDGET = Budget()

_TURNED = connections_where(lambda kind: kind.turned)
#: The sweeps of the two parts that are turned, with or without a standard between them.
_OF_THE_PAIR = connections_where(lambda kind: kind.joined and (kind.turned or kind.characterises))
AGAINST_REFERENCE = connections_where(lambda kind: kind.needs_characterisation)


@dataclass
class Joined:
    """The sound sweeps of the near part with one far part, ordered so that 1→3 is a through path."""

    steps: list[NamedSweep] = field(default_factory=list)
    #: Ports 3 and 4 were exchanged to that end.
    exchanged: bool = False
    #: The turned sweeps, if three different angles are left, and those angles on the run's own scale.
    turns: Turns | None = None
    angles_deg: Real = field(default_factory=lambda: np.empty(0))
    #: False if nothing shows that a 2-port analyser's two passes were turned the same way.
    direction_known: bool = True


class Review:
    """Runs the checks, from those that need one sweep to those that need a fit. Each sees what is left."""

    def __init__(self, measurement: Measurement, budget: Budget, reference: Characterisation | None) -> None:
        self.findings: list[Finding] = []
        self.left_out: set[int] = set()
        self.observed_deg: dict[int, float] = {}
        self._against_reference = reference is not None
        measurement = from_port_1(measurement)
        self._ports_known = measurement.ports_known
        # Only a choke or contactless joint has a loss, and it has no holes to hold it at its angles.
        self._bolted = budget.joint_loss_db == 0
        self._unnamed_slip = 0.0

        self.steps = self._without_port_2(named_sweeps(measurement))
        self.terms = terms_with_noise(budget, self.steps)
        self._report([first_fault(step, self.terms) for step in self.steps])
        if not any(step.kind.needs_characterisation for step in self.steps):
            reference = None
        self.reference = Reference.on_grid(reference, measurement.frequency_hz) if reference else None

        readable = self.sound(*CONNECTIONS)
        residuals = Residuals.of(readable, self.terms, reference)
        self.terms = Variances.of(residuals.raised(budget), self.terms.noise)
        self.damage = Damage(measurement, readable, self.terms)
        self._report(self.damage.findings())
        self.steps = [self.damage.undisturbed(step) for step in self.steps]

        reviewed = self._in_two_passes if any(step.in_a_pass for step in self.steps) else self._turned
        self.pair = reviewed([step for step in self.sound(*_OF_THE_PAIR) if not step.third])
        self.third = reviewed([step for step in self.sound(*_TURNED) if step.third])
        self.single = self._oriented(self.sound(*AGAINST_REFERENCE))
        self.joints = SingleJoints()
        if self.reference and self.single.steps:
            self.joints = single_joints(
                self.single.steps, self.reference, budget, self.terms, far_exchanged=self.single.exchanged
            )
            self._report(self.joints.findings)
        # A faulty joint can pass for a poor calibration.
        self._report(residuals.findings() if self.sound(*CONNECTIONS) else [])
        self.findings.sort(key=lambda finding: len(self.steps) if finding.sweep is None else finding.sweep)
        # With three ports, the far cable's phase stands for the angle's error too.
        slip, terms = self._unnamed_slip, self.terms
        self.terms = replace(terms, angle=terms.angle + slip, far_cable=terms.far_cable + 2 * slip)

    def sound(self, *connections: Connection, among: Joined | None = None) -> list[NamedSweep]:
        steps = self.steps if among is None else among.steps
        return [step for step in steps if step.connection in connections and step.index not in self.left_out]

    def _report(self, findings: list[Finding] | list[Finding | None]) -> None:
        for finding in filter(None, findings):
            self.findings.append(finding)
            if finding.severity == "error" and finding.sweep is not None and finding.code != RESONANCE:
                self.left_out.add(finding.sweep)

    def _note_slips(self, slips: Slips) -> None:
        self._report(slips.findings)
        self._unnamed_slip = max(self._unnamed_slip, slips.unnamed)

    def _without_port_2(self, steps: list[NamedSweep]) -> list[NamedSweep]:
        """If port 2 is terminated throughout, every sweep of the pair is cut down to three ports."""
        joined = [step for step in steps if step.connection in _OF_THE_PAIR]
        four_port = [step.index for step in joined if step.s.shape[-1] == 4]
        if len(four_port) == len(joined) and (
            self._ports_known or not four_port or not all(map(port_2_is_terminated, joined))
        ):
            return steps
        if four_port:
            port = steps[four_port[0]].vna_ports[1]
            cause = (
                f"Nothing reaches VNA port {port}"
                if len(four_port) == len(joined)
                else "Some sweeps have three ports"
            )
            message = f"{cause}, so port 2 is taken as terminated: one port of each part is measured."
            self.findings.append(Finding("port-2-terminated", "note", message))
        return [step.keeping([0, 2, 3]) if step.index in four_port else step for step in steps]

    def _oriented(self, steps: list[NamedSweep]) -> Joined:
        if not steps:
            return Joined()
        points = passband([step.s for step in steps])
        paths = [through_paths(step.s[points]) for step in steps]
        crossed = [quantile(cross) > 2 * quantile(straight) for straight, cross in paths]
        cabling_known = self._ports_known or self._against_reference
        exchanged = all(crossed) or (not cabling_known and crossed[0] and 2 * sum(crossed) > len(steps))
        ports = "VNA ports {} and {}".format(*steps[0].vna_ports[-2:])
        if exchanged and cabling_known:
            message = (
                f"the wave arrives at the wrong one of {ports}. Check that their cables are not exchanged; "
                "if they are right, the part is of the wrong hand, with its blade upside down."
            )
            self.findings.append(steps[0].finding("wrong-hand", message))
        elif exchanged:
            message = (
                f"The through paths are crossed: the cables on {ports} are exchanged, or a blade is "
                "upside down. Each result keeps the number of the port that measured it."
            )
            self.findings.append(Finding("wrong-hand", "warning", message))
        swapped = (
            f"the cables on {ports}, or those on the near part, are exchanged. Put them back and sweep again."
        )
        odd = [step for step, cross in zip(steps, crossed, strict=True) if cross != exchanged]
        self._report([step.finding("cables-swapped", swapped) for step in odd])
        kept = [step.exchanged() if exchanged else step for step in steps if step.index not in self.left_out]
        return Joined(kept, exchanged)

    def _turned(self, steps: list[NamedSweep]) -> Joined:
        joined = self._oriented(steps)
        if not (steps := self.sound(*_TURNED, among=joined)):
            return joined
        points = passband([step.s for step in steps])
        self._report(in_the_through_paths(steps, points))
        steps = self.sound(*_TURNED, among=joined)
        angles = read_angles(steps, points, self.terms, bolted=self._bolted)
        self._report(angles.findings)
        if not (self._bolted or angles.findings):
            self._note_slips(through_slips(steps, angles, points, self.terms))
        self.observed_deg |= {
            step.index: float(deg) for step, deg in zip(steps, angles.observed_deg, strict=True)
        }
        used_deg = dict(zip((step.index for step in steps), angles.used_deg, strict=True))

        def sound_turns() -> tuple[list[NamedSweep], Real]:
            sound = self.sound(*_TURNED, among=joined)
            return sound, np.array([used_deg[step.index] for step in sound])

        steps, angles_deg = sound_turns()
        if not angles.findings:
            signed_rad = angles.direction * np.radians(angles_deg)
            self._report(in_the_cross_polar_path(steps, signed_rad, points, self.terms))
            steps, angles_deg = sound_turns()
        findings, cables_rad = turned_joints(
            steps, angles.direction * np.radians(angles_deg), points, self.terms
        )
        self._report(findings)
        steps, joined.angles_deg = sound_turns()
        if distinct_angles(joined.angles_deg) >= 3:
            angles_rad = angles.direction * np.radians(joined.angles_deg)
            joined.turns = Turns([step.s for step in steps], angles_rad, cables_rad)
        if steps and steps[0].s.shape[-1] == 4 and not steps[0].third:
            self._standards(joined, [step.s[points] for step in steps], points)
        return joined

    def _in_two_passes(self, steps: list[NamedSweep]) -> Joined:
        """The pass with the through path is checked as any turned run is, and the other against it."""
        if not steps:
            return Joined()
        passes = sorted_passes(steps, ports_known=self._ports_known)
        self.findings += passes.of_the_hand
        self._report(passes.misplaced)
        through = self._turned(passes.through)
        if through.turns is None or not passes.cross:
            return Joined()
        direction = 1 if through.turns.angles_rad @ through.angles_deg > 0 else -1
        cross = CrossPass(through.turns, direction, passes.cross, self.terms)
        self._report(cross.findings)
        if not self._bolted:
            sound = [step for step in passes.cross if step.index not in self.left_out]
            self._note_slips(echo_slips(sound, cross.observed_deg, through.turns, self.terms))
        self.observed_deg |= cross.observed_deg
        self.terms = replace(self.terms, load=cross.load)
        return Joined(
            exchanged=passes.exchanged,
            turns=cross.turns,
            angles_deg=cross.angles_deg,
            direction_known=cross.direction_known,
        )

    def _standards(self, joined: Joined, pair: list[Complex], points: Indices) -> None:
        """The spacer and the load are judged against the turned steps."""
        turns = joined.turns and replace(joined.turns, sweeps=pair)
        spacers = self.sound("spacer", among=joined)
        self._report([spacer_joint(step, pair, turns, points, self.terms) for step in spacers])
        if turns:
            self._report([load_joint(step, turns, points, self.terms) for step in self.sound("load")])


def check(
    measurement: Measurement, budget: Budget = DEFAULT_BUDGET, *, reference: Characterisation | None = None
) -> tuple[Finding, ...]:
    """Everything that the sweeps so far show to be wrong. A later sweep may fault an earlier one.

    Raises AnalysisError for sweeps of the wrong shape, or a reference that does not suit their frequencies.
    """
    with np.errstate(all="ignore"):
        return tuple(Review(measurement, budget, reference).findings)


def observed_angles_deg(measurement: Measurement) -> tuple[float | None, ...]:
    """For each sweep, where the data show the part, within 90° of its label; None if they do not."""
    with np.errstate(all="ignore"):
        observed_deg = Review(measurement, DEFAULT_BUDGET, None).observed_deg
    return tuple(observed_deg.get(index) for index in range(len(measurement.sweeps)))
