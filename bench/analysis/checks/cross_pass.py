"""The pass that measures S41, judged against the one that has measured S31.

S41 alone cannot tell which way the part was turned, and the other way exchanges the two parts' results.
Both passes also measure S11, though. It is q + p·z² with z = exp(jθ): the near part's own reflection, and
the echo of all that lies beyond the joint, which turns. So the echo shows each angle, and the load behind it.
"""

from dataclasses import replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.adapters import in_the_cross_polar_path
from bench.analysis.checks.angles import folded, read_angles
from bench.analysis.checks.both_passes import passes_differ
from bench.analysis.checks.joints import TIGHTEN, suspect_wave, turned_joints
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.harmonics import S11, S31, S33, S41, S44, Turns, distinct_angles, fit
from bench.analysis.passband import passband, quantile
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances

#: An amplitude of −20 dB: worse than any load, and better than any open flange.
_NO_LOAD = 0.1
#: So many times its budget, as a power, makes a load worth a warning.
_POOR_LOAD = 10.0
#: A power of −54 dB. A smaller misfit of S41 only widens U95.
_HARMLESS_MISFIT = 4e-6
ECHO_MISFIT = "its reflection does not fit the other steps"
_SWEEP_AGAIN = (
    "Check that the receiver is on port {port} and that each turn is one hole on. Then sweep again."
)


def _median(values: Real) -> Real:
    """Of each row, without the points that are not known."""
    return np.array([quantile(row) for row in values])


class CrossPass:
    """Runs the checks when made. Each sees the sweeps that those before it have left."""

    def __init__(self, through: Turns, direction: int, steps: list[NamedSweep], terms: Variances) -> None:
        """`direction` signs the angles, as it has those of `through`."""
        self.findings: list[Finding] = []
        self.observed_deg: dict[int, float] = {}
        #: The variance of the worse load's reflection: the budget's, or what the sweeps show if that is more.
        self.load = terms.load
        #: Whether the data show that both passes were turned the same way.
        self.direction_known = False
        #: The sound sweeps, completed from the other pass's fit. S43 is NaN, since it was never measured.
        self.turns: Turns | None = None

        self._steps, self._direction, self._terms = steps, direction, terms
        self._angles_deg = {step.index: step.angle_deg or 0.0 for step in steps}
        self._points, self._first = passband(through.sweeps), fit(through)
        self._cables_rad: Real | None = None
        for check in (self._loads, self._joints, self._angles, self._first_hole, self._signs, self._misfits):
            if self._steps:
                check()
        if distinct_angles(self.angles_deg) >= 3:
            self._whole_pass()
            self.findings += passes_differ(through, self._term(0, 0), self._angles_rad, self._points, terms)
            sweeps = [self._completed(step, coupling=np.nan) for step in self._steps]
            self.turns = Turns(sweeps, self._angles_rad, self._cables_rad)

    @property
    def angles_deg(self) -> Real:
        return np.array([self._angles_deg[step.index] for step in self._steps])

    @property
    def _angles_rad(self) -> Real:
        return self._direction * np.radians(self.angles_deg)

    def _term(self, row: int, column: int) -> Complex:
        return np.array([step.s[self._points, row, column] for step in self._steps])

    @property
    def _echoes(self) -> Complex:
        """What is left of S11 without the near part's own reflection, (A, n)."""
        return np.asarray(self._term(0, 0) - self._first.q[S11, self._points])

    def _completed(self, step: NamedSweep, *, coupling: float) -> Complex:
        z, first = np.exp(1j * self._direction * np.radians(self._angles_deg[step.index])), self._first
        s = step.s.copy()
        s[:, 1, 0] = s[:, 0, 1] = first.p[S31] * z + first.q[S31] / z
        s[:, 1, 1] = first.p[S33] * z**2 + first.q[S33]
        s[:, 2, 1] = s[:, 1, 2] = coupling
        return s

    def _report(self, findings: list[Finding]) -> None:
        self.findings += findings
        at_fault = {finding.sweep for finding in findings if finding.severity == "error"}
        self._steps = [step for step in self._steps if step.index not in at_fault]

    def _blame(self, flags: object, code: str, message: str) -> None:
        chosen = np.broadcast_to(np.asarray(flags), len(self._steps))
        self._report(
            [step.finding(code, message) for step, flag in zip(self._steps, chosen, strict=True) if flag]
        )

    @property
    def _port(self) -> int:
        """The operator's number for the port with the receiver."""
        return self._steps[0].vna_ports[-1]

    @property
    def _idle(self) -> int:
        """The operator's number for the reference's port with the load."""
        return 3 - self._steps[0].vna_ports[0]

    def _loads(self) -> None:
        first, points, far_load = self._first, self._points, 7 - self._port
        least = max(_NO_LOAD, (_POOR_LOAD * self._terms.load) ** 0.5)
        missing = "port {} reflects far more than a load would. Put its load on, tighten it, and sweep again."
        more = _median(np.abs(self._echoes) - np.abs(first.p[S11, points]))
        self._blame(more > least, "open-port", missing.format(far_load))
        if not self._steps:
            return
        # The part's own reflection may be large too, but only what lies beyond the joint turns.
        s44, turning = self._term(2, 2), np.abs(first.p[S33, points])
        swing = max(_median(np.abs(s44 - each) / 2 - turning).max() for each in s44[:8])
        more = _median(np.abs(s44) - turning - np.abs(first.q[S33, points]))
        self._blame((swing > least / 2**0.5) & (more > least / 2), "open-port", missing.format(self._idle))

    def _echoes_apart(self) -> Real:
        """How far each echo is from each other one when it is turned to fit best, (A, A)."""
        echoes = self._echoes
        overlap = np.nan_to_num(echoes) @ np.nan_to_num(echoes).conj().T
        turned = np.exp(1j * np.angle(overlap))[:, :, None] * echoes
        return np.asarray(np.median(np.nan_to_num(np.abs(echoes[:, None] - turned)), axis=-1))

    def _joints(self) -> None:
        """No through path shows lost power here, but a loose joint adds a reflection of its own."""
        if len(self._steps) < 3:
            return
        suspect = suspect_wave(self._terms)
        if distinct_angles(self.angles_deg) >= 3:
            # A new calibration between the passes moves q, and the pass then still fits in itself.
            design = np.stack([np.ones(len(self._steps)), np.exp(2j * self._angles_rad)], axis=1)
            echoes = self._echoes
            if _median(np.abs(echoes - design @ np.linalg.pinv(design) @ echoes)).max() < suspect / 4:
                return
        apart = self._echoes_apart()
        cause = f"{ECHO_MISFIT}, so the joint was loose or dirty"
        self._blame(apart[apart.sum(axis=1).argmin()] > suspect, "bad-joint", f"{cause}. {TIGHTEN}")

    def _angles(self) -> None:
        steps, echoes, terms = self._steps, self._echoes, self._terms
        own = quantile(power(self._first.q[S11, self._points]))
        scatter = terms.joint_reflection + terms.noise + 4 * terms.near_cable * own
        if not quantile(power(echoes).ravel()) > 9 * scatter:
            return
        # Of two sweeps that differ, it takes a third to tell which has the loose joint.
        if len(steps) == 2 and self._echoes_apart()[0, 1] > suspect_wave(terms):
            return
        # The echo turns as the square of a through path does, so its root can stand in for one.
        stand_ins = []
        for step, echo in zip(steps, echoes, strict=True):
            s = step.s[self._points]
            s[:, 1, 0] = s[:, 0, 1] = np.sqrt(echo / np.abs(echo))
            stand_ins.append(replace(step, s=s))
        angles = read_angles(stand_ins, np.arange(len(self._points)), terms)
        labels_deg, indices = self.angles_deg, [step.index for step in steps]
        turned_deg = (labels_deg - labels_deg[0])[~angles.blamed]
        # A quarter turn looks the same either way.
        tells_the_way = bool((np.abs(folded(2 * (turned_deg - turned_deg[:1]))) > 10).any())
        if tells_the_way and angles.direction != self._direction:
            self.observed_deg = dict(
                zip(indices, (2 * labels_deg[0] - angles.observed_deg).tolist(), strict=True)
            )
            self._blame(
                np.abs(folded(labels_deg - labels_deg[0])) > 1,
                "wrong-angle",
                "the part was turned the other way than in the pass on the other port, which would exchange "
                f"the two parts' results. Turn it back to {labels_deg[0]:g}°, then the same way as in that "
                "pass, and sweep again.",
            )
            return
        self.direction_known = tells_the_way
        self.observed_deg = dict(zip(indices, angles.observed_deg.tolist(), strict=True))
        self._angles_deg |= dict(zip(indices, angles.used_deg.tolist(), strict=True))
        self._report(angles.findings)

    def _first_hole(self) -> None:
        """The echo differs from the other pass's by the load that has taken the receiver's place."""
        echo = (self._echoes * np.exp(-2j * self._angles_rad)[:, None]).mean(axis=0)
        before = self._first.p[S11, self._points]
        shifts_deg = np.array([0, 45, 90, -45])
        apart = _median(power(echo - before * np.exp(2j * self._direction * np.radians(shifts_deg))[:, None]))
        terms, best = self._terms, int(apart.argmin())
        allowed = terms.load + terms.port_match + terms.joint_reflection + terms.noise
        if apart[0] > 3 * allowed and apart[0] > 3 * apart[best]:
            shift_deg = float(shifts_deg[best])
            self.observed_deg = {index: deg + shift_deg for index, deg in self.observed_deg.items()}
            self._blame(
                True,
                "wrong-angle",
                f"the part stood about {abs(shift_deg):g}° from where it did in the pass on the other port, "
                "as if this pass had begun at another hole. Count from the hole where that pass began, and "
                f"sweep again. If the hole is right, the load on port {7 - self._port} is worse than "
                "load_db says.",
            )
        else:
            self.load = max(self.load, float(apart[0]) - terms.port_match)

    def _signs(self) -> None:
        if not any(finding.code == "wrong-angle" for finding in self.findings):
            self._report(in_the_cross_polar_path(self._steps, self._angles_rad, self._points, self._terms))

    def _sampled(self) -> Turns:
        sweeps = [self._completed(step, coupling=0)[self._points] for step in self._steps]
        return Turns(sweeps, self._angles_rad, self._cables_rad)

    def _misfits(self) -> None:
        if self._stands_still():
            return
        steps = [replace(step, s=s) for step, s in zip(self._steps, self._sampled().sweeps, strict=True)]
        findings, self._cables_rad = turned_joints(
            steps, self._angles_rad, np.arange(len(self._points)), self._terms
        )
        self._report(findings)

    def _expected_misfit(self) -> float:
        terms, level = self._terms, quantile(power(self._term(2, 0)).ravel())
        return terms.noise + terms.joint_cross_polar + level * (terms.far_cable + terms.angle)

    def _stands_still(self) -> bool:
        """A wave that does not turn has no harmonics, and would read as two perfect parts."""
        if distinct_angles(self.angles_deg) < 3:
            return False
        s41 = self._term(2, 0)
        about_its_mean = quantile(power(s41 - s41.mean(axis=0)).sum(axis=0) / (len(s41) - 1))
        about_the_fit = quantile(fit(self._sampled()).scatter[S41])
        return about_the_fit > max(3 * about_its_mean, 4 * self._expected_misfit())

    def _whole_pass(self) -> None:
        """Faults that no one sweep is to blame for."""
        terms, port = self._terms, self._port
        second = fit(self._sampled())
        # Each far port hears the echo of the near port that faces it, and a septum's two ports are alike.
        from_1, from_2 = np.abs(self._first.p[S33, self._points]), np.abs(second.q[S44])
        self.load = max(self.load, quantile(power(from_2 - from_1)))
        level, misfit = quantile(power(self._term(2, 0)).ravel()), quantile(second.scatter[S41])
        audible = 20 * (terms.joint_reflection + terms.noise)
        again = _SWEEP_AGAIN.format(port=port)
        if quantile(from_1**2) > max(audible, 30 * quantile(from_2**2)):
            message = f"The receiver hears no echo from the near part in the pass on port {port}. {again}"
            self.findings.append(Finding("open-port", "error", message))
        elif self._stands_still() or misfit > max(level / 4, 25 * self._expected_misfit(), _HARMLESS_MISFIT):
            loose = "The joint may have been loose at one of them."
            message = f"The wave at port {port} does not follow the angles. {loose} {again}"
            self.findings.append(Finding("wrong-angle", "error", message))
        elif self.load > _POOR_LOAD * terms.load:
            message = (
                f"A load seems to reflect {10 * np.log10(self.load):.0f} dB, far more than load_db says, "
                f"which widens U95. Look at the loads on ports {self._idle} and {7 - port}."
            )
            self.findings.append(Finding("bad-load", "warning", message))
        if not self.direction_known:
            message = (
                "The parts reflect too little to show that both passes were turned the same way, so U95 "
                "covers the results of both parts."
            )
            self.findings.append(Finding("wrong-angle", "warning", message))
