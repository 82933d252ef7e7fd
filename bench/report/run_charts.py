"""The charts of one run's results."""

from dataclasses import replace

import numpy as np

from bench.analysis.measurement import Flags, Real
from bench.analysis.methods.harmonics import double_angle_design
from bench.analysis.results import PortResult, Published
from bench.records.analysis import Assessment
from bench.records.result import Result
from bench.report import wording
from bench.report.chart import (
    AS_DESIGNED,
    BEST_FIT,
    COLOURS,
    COLUMNS,
    GREY,
    STYLES,
    Chart,
    Span,
    Trace,
    padded,
    stretches,
)
from bench.report.expectation import Expectation
from bench.report.spectra import curve_traces, limit_traces, spectrum
from bench.verdict.curves import MATRIX_CURVES, symmetric
from bench.verdict.judgement import FAR_PORTS, limit_curves, port_curve
from bench.verdict.limits import Bounded
from sequences.limits import Limit
from sequences.quantities import QUANTITIES, Quantity

_NEAR_PORTS = (1, 2)
_AXIAL_RATIO = QUANTITIES["axial_ratio"]
_LOSSES = {name: row for name, row in QUANTITIES.items() if row.routine and row.needs != "polarization"}


class RunCharts:
    """Ports are the bench's here, and carry the VNA's numbers on the charts."""

    def __init__(self, result: Result, assessment: Assessment) -> None:
        self._result, self._assessment, self._extraction = result, assessment, assessment.extraction
        # A verification is judged against a stored result, not by its sequence's limits.
        judged = {outcome.label for outcome in assessment.outcomes}
        self._limits = [limit for limit in assessment.criteria.limits if limit.label in judged]
        self._band_hz = band_hz(result)

    def part(self, expected: Expectation | None = None) -> Chart | None:
        """The axial ratio that was judged: the far part's own, or else the published pair."""
        limits = self._limits_on("axial_ratio")
        overlays = _expected_traces(self._result.frequency_hz, expected)
        if curves := self._curves("axial_ratio", FAR_PORTS):
            title = f"Axial ratio of {self._name(3)}"
            chart = self._axial_ratio(title, curves, overlays + self._chamber(FAR_PORTS), limits)
        elif self._extraction.published:
            chart = self._pair(self._extraction.published, overlays + self._chamber((1, 2, 3, 4)), limits)
        else:
            return None
        return replace(chart, wide=True)

    def other_polarizers(self) -> list[Chart]:
        charts, pair = [], self._extraction.published
        if curves := self._curves("axial_ratio", _NEAR_PORTS):
            title = f"Axial ratio of {self._name(1)}"
            charts.append(self._axial_ratio(title, curves, self._chamber(_NEAR_PORTS), []))
        if third := port_curve("axial_ratio", self._extraction.third or PortResult()):
            serial = self._result.stored_run.run.third if self._result.stored_run else None
            port = 3 if 1 not in self._extraction.ports and 2 in self._extraction.ports else 4
            title = "Axial ratio of the third polarizer" + (f", {serial}" if serial else "")
            charts.append(self._chart(title, _AXIAL_RATIO, {self._port(port): third}, []))
        if pair and self._curves("axial_ratio", FAR_PORTS):
            charts.append(self._pair(pair, [], []))
        if pair:
            charts.append(_loss_factor(pair, self._result.frequency_hz, self._band_hz))
        return charts

    def losses(self, *, near: bool = False) -> list[Chart]:
        """Return loss, isolation and insertion loss: of the part under test, or of the `near` one."""
        direct = self._extraction.method == "direct"
        if direct and near:
            return []
        ports = _NEAR_PORTS + FAR_PORTS if direct else _NEAR_PORTS if near else FAR_PORTS
        charts = []
        for quantity, row in _LOSSES.items():
            limits = [] if near else self._limits_on(quantity)
            title, curves = f"{row.title} of {self._name(ports[0])}", self._curves(quantity, ports)
            # A part alone is judged on the isolation between every two of its ports. And a port that no
            # limit names, such as a tee's arm, must not seem to fail another port's limit.
            judged = self._judged(limits) if direct else {}
            if judged or curves:
                charts.append(self._chart(title, row, judged or curves, limits))
            others = {name: curve for name, curve in curves.items() if name not in judged}
            if judged and others and quantity not in MATRIX_CURVES:
                charts.append(self._chart(f"{title}, where it has no limit", row, others, []))
        return charts

    def other_limits(self) -> list[Chart]:
        """One chart for each quantity that has limits and no chart of its own above."""
        groups: dict[object, list[Limit]] = {}
        for limit in self._limits:
            if limit.kind.curve and limit.quantity not in ("axial_ratio", *_LOSSES):
                groups.setdefault((limit.quantity, limit.excitation), []).append(limit)
        charts = []
        for limits in groups.values():
            quantity = limits[0].kind
            drive = "; ".join(f"{size:g} at {phase:g}°" for size, phase in limits[0].excitation or ())
            if quantity.option == "excitation" and not drive:
                drive = "equal and in phase"
            if curves := self._judged(limits):
                chart = self._chart(quantity.title, quantity, curves, limits)
                charts.append(replace(chart, caption=drive and f"Excitation: {drive}."))
        return charts

    def unjudged(self, quantity: str) -> Chart | None:
        """A quantity such as XPD or VSWR, which a report shows only if it has a limit."""
        ports = _NEAR_PORTS + FAR_PORTS if self._extraction.method == "direct" else FAR_PORTS
        row, curves = QUANTITIES[quantity], self._curves(quantity, ports)
        return self._chart(f"{row.title} of {self._name(ports[0])}", row, curves, []) if curves else None

    def _chart(
        self, title: str, quantity: Quantity, curves: dict[str, Bounded], limits: list[Limit]
    ) -> Chart:
        frequency_hz = self._result.frequency_hz
        traces = curve_traces(frequency_hz, curves)
        return spectrum(
            title, quantity, traces=traces, limits=limit_traces(frequency_hz, limits), band_hz=self._band_hz
        )

    def _axial_ratio(
        self, title: str, curves: dict[str, Bounded], overlays: list[Trace], limits: list[Limit]
    ) -> Chart:
        frequency_hz, pair = self._result.frequency_hz, self._extraction.published
        traces = [*curve_traces(frequency_hz, curves), *overlays]
        if pair and self._extraction.method == "published":
            traces += _unresolved(frequency_hz, ~pair.resolved)
        return spectrum(
            title,
            _AXIAL_RATIO,
            traces=traces,
            limits=limit_traces(frequency_hz, limits),
            band_hz=self._band_hz,
        )

    def _pair(self, pair: Published, overlays: list[Trace], limits: list[Limit]) -> Chart:
        curves = {
            "worse of the pair": symmetric(pair.worse_ar_db, pair.worse_u95_db),
            "better of the pair": symmetric(pair.better_ar_db, pair.better_u95_db),
        }
        if self._extraction.method != "published":
            overlays = [*overlays, *_unresolved(self._result.frequency_hz, ~pair.resolved)]
        chart = self._axial_ratio("Axial ratio by the published method", curves, overlays, limits)
        return replace(chart, caption="From magnitudes alone, which do not say which curve is which part's.")

    def _chamber(self, ports: tuple[int, ...]) -> list[Trace]:
        chamber = self._assessment.criteria.chamber
        if chamber is None or chamber.port not in ports:
            return []
        label = f"{chamber.name}, {self._port(chamber.port)}"
        style = "points" if len(chamber.ar_db) < 80 else "thin"
        return [Trace(label, chamber.frequency_hz / 1e9, chamber.ar_db, style=style)]  # type: ignore[arg-type]

    def _curves(self, quantity: str, ports: tuple[int, ...]) -> dict[str, Bounded]:
        found = {port: port_curve(quantity, self._extraction.ports.get(port, PortResult())) for port in ports}
        return {self._port(n): c for n, c in found.items() if c is not None and np.isfinite(c.value).any()}

    def _judged(self, limits: list[Limit]) -> dict[str, Bounded]:
        context = (self._extraction, self._result.measurement, self._assessment.criteria.budget)
        return {name: curve for limit in limits for name, curve in limit_curves(limit, *context).items()}

    def _limits_on(self, quantity: str) -> list[Limit]:
        return [limit for limit in self._limits if limit.quantity == quantity]

    def _port(self, port: int) -> str:
        return f"port {self._result.measurement.vna_ports[port - 1]}"

    def _name(self, port: int) -> str:
        if self._result.stored_run is None and self._extraction.method == "direct":
            return self._result.title
        name = wording.part_name(self._result, port)
        if name in ("near part", "far part"):
            return f"the {name}"
        return (
            f"the reference, {name}" if port in _NEAR_PORTS and self._extraction.method != "direct" else name
        )


def band_hz(result: Result) -> Span | None:
    """The span of the limits that the run is, or will be, judged by."""
    sequence = result.stored_run.run.sequence if result.stored_run else None
    limits = result.assessment.criteria.limits if result.assessment else sequence.limits if sequence else ()
    edges = [edge for limit in limits for edge in limit.band or ()]
    return (min(edges), max(edges)) if edges else None


def _expected_traces(frequency_hz: Real, expected: Expectation | None) -> list[Trace]:
    x, traces = frequency_hz / 1e9, []
    if expected and expected.ar_db is not None:
        colour, style = AS_DESIGNED
        traces.append(Trace("As designed", x, expected.ar_db, colour=colour, style=style))
    if expected and expected.explained_ar_db is not None:
        label = f"Design with {expected.phase_error_deg:+.1f}° of phase error"
        colour, style = BEST_FIT
        traces.append(Trace(label, x, expected.explained_ar_db, colour=colour, style=style))
    return traces


def _unresolved(frequency_hz: Real, flags: Flags) -> list[Trace]:
    """Bars of full height. A span too narrow to see is widened."""
    starts = np.arange(0, len(flags), -(-len(flags) // (COLUMNS // 2)))
    between = np.r_[frequency_hz[0], (frequency_hz[1:] + frequency_hz[:-1]) / 2, frequency_hz[-1]]
    edges = between[np.append(starts, len(flags))] / 1e9
    spans = stretches(np.logical_or.reduceat(flags, starts))
    x = np.array([(edges[first], edges[end], np.nan) for first, end in spans]).ravel()
    full = np.full(len(x), np.inf)
    return [Trace("Not resolved", x, low=-full, high=full, colour=GREY, opacity=0.15)] if spans else []


def _loss_factor(pair: Published, frequency_hz: Real, band: Span | None) -> Chart:
    """At the band's edges and middle. With no band, well inside the sweep, whose ends may be of no use."""
    chosen_hz = np.quantile(band, [0, 0.5, 1]) if band else np.quantile(frequency_hz, [0.3, 0.5, 0.7])
    points = sorted({int(np.abs(frequency_hz - each).argmin()) for each in chosen_hz})
    first = min(0.0, float(pair.angles_deg.min()))
    angles_deg = np.linspace(first, max(first + 360, pair.angles_deg.max()), 181)
    fitted = double_angle_design(np.radians(angles_deg)) @ pair.loss_factor_fit[:, points]
    fit_mdb, measured_mdb = (
        1e4 * np.log10(np.maximum(each, 1e-9)) for each in (fitted, pair.loss_factor[:, points])
    )
    traces = []
    for place, point in enumerate(points):
        label, colour = wording.gigahertz(frequency_hz[point]), COLOURS[place]
        traces.append(Trace(label, angles_deg, fit_mdb[:, place], colour=colour, style=STYLES[place]))
        traces.append(Trace("", pair.angles_deg, measured_mdb[:, place], colour=colour, style="points"))
    return Chart(
        "Polarization loss factor",
        x_label="Angle of the far part (°)",
        y_label="Loss factor (0.001 dB)",
        x_range=padded(angles_deg[[0, -1]], 0.02),
        y_range=padded([0, *fit_mdb.ravel(), *measured_mdb.ravel()], least=0.05),
        traces=tuple(traces),
        caption="Points are measured. Lines are the fit A + B·cos 2θ + C·sin 2θ.",
        scale="angle",
    )
