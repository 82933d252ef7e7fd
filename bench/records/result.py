"""A run's result, whether stored or worked out from files, and its JSON form."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.analysis.decibels import xpd_db
from bench.analysis.measurement import Measurement, Real
from bench.analysis.results import Characterisation, Finding, Method, PortResult, StandardsMethod
from bench.records.analysis import Assessment, Outcome, Verdict, chamber_difference
from bench.records.journal import CABLES_CHANGED, SUSPECT, VOID, warning_entries, withdrawals
from bench.records.run import StoredRun

if TYPE_CHECKING:
    import skrf
    from matplotlib.axes import Axes

#: The codes of the findings on a pass that does not stand, and on a reanalysis that lifts no failure.
SUPERSEDED = "superseded"
FAILURE_STANDS = "failure-stands"
_CURVES = (
    *("ar_db", "u95_db", "return_loss_db", "isolation_db"),
    *("reflection_u95", "insertion_loss_db", "insertion_loss_u95_db"),
)


@dataclass(frozen=True)
class Result:
    measurement: Measurement
    #: None while the run is unfinished.
    assessment: Assessment | None
    simulated: bool
    #: What was measured: a serial number, or a folder's name.
    title: str
    #: None for files that were analysed without a database.
    stored_run: StoredRun | None = None
    #: The findings that stopped a run, which no analysis holds.
    remarks: tuple[Finding, ...] = ()
    #: The comments in the files, for a result that was worked out from files.
    file_comments: tuple[str, ...] = ()

    @classmethod
    def of(cls, stored_run: StoredRun) -> "Result":
        run = stored_run.run
        assessed = stored_run.analyses and run.status != "unfinished"
        assessment = stored_run.analyses[-1].assessment if assessed else None
        return cls(measurement_of(stored_run), assessment, run.simulated, run.dut, stored_run)

    @property
    def dossier(self) -> StoredRun | None:
        """The name that `stored_run` has in release 1.0.0."""
        return self.stored_run

    @property
    def id(self) -> int | None:
        return self.stored_run.run.id if self.stored_run else None

    @property
    def verdict(self) -> Verdict | None:
        """None if there are no limits, or if the run is unfinished or void."""
        if self.stored_run:
            return self.stored_run.run.verdict
        return self.assessment.verdict if self.assessment else None

    @property
    def method(self) -> Method | StandardsMethod | None:
        return self.assessment.extraction.method if self.assessment else None

    @property
    def frequency_hz(self) -> Real:
        return self.measurement.frequency_hz

    @property
    def ports(self) -> dict[int, PortResult]:
        """By the VNA's port numbers."""
        ports = self.assessment.extraction.ports if self.assessment else {}
        return {self.measurement.vna_ports[port - 1]: result for port, result in ports.items()}

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return self.assessment.outcomes if self.assessment else ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        analysed = self.assessment.extraction.findings if self.assessment else ()
        return (*analysed, *self._findings_on_record(), *self.remarks)

    @property
    def withheld(self) -> str | None:
        """Why a `pass` does not stand: another run of the part has failed, or has left it open."""
        return self.stored_run.run.withheld if self.stored_run else None

    def _findings_on_record(self) -> Iterator[Finding]:
        if self.stored_run is None:
            return
        entries = self.stored_run.journal
        yield from (Finding(each.kind, "warning", each.text) for each in warning_entries(entries))
        yield from (
            Finding(CABLES_CHANGED, "note", each.text) for each in entries if each.kind == CABLES_CHANGED
        )
        for entry in withdrawals(entries):
            yield Finding(SUSPECT if entry.kind == SUSPECT else VOID, "error", entry.text)
        if self.assessment and self.verdict not in (None, "error", self.assessment.verdict):
            message = (
                "An earlier analysis of this run fell short of a limit that this one does not repeat. "
                "That stands, unless a reanalysis names the looser limits and gives a reason."
            )
            yield Finding(FAILURE_STANDS, "warning", message)
        if self.withheld:
            yield Finding(SUPERSEDED, "warning", self.withheld)

    @property
    def deciding_outcome(self) -> Outcome | None:
        """The first limit, in the sequence's order, that has the run's verdict."""
        return next((outcome for outcome in self.outcomes if outcome.verdict == self.verdict), None)

    def plot(self, ax: "Axes | None" = None, *, quantity: str | None = None) -> "Axes":
        """Draw a quantity with its U95 and limits: by default the one that decided the verdict.

        `quantity` is named as in a limit, such as "return_loss". Without `ax`, it makes a pyplot figure.
        """
        from bench.report.result_views import plot

        return plot(self, ax, quantity)

    def _repr_html_(self) -> str:
        from bench.report.result_views import notebook_html

        return notebook_html(self)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """Or else IPython would print every curve, and store it in the notebook."""
        from bench.report.result_views import one_line

        printer.text(one_line(self))

    def networks(self) -> "dict[str, skrf.Network]":
        """Each step's sweep, by the name of its file in an export. The comments say which data it holds."""
        from bench.records.networks import sweep_networks

        return sweep_networks(self)

    def part_network(self) -> "skrf.Network":
        """The part under test alone: its rectangular ports, then the two circular modes of its common port.

        The comments give the conventions, and what is not known. Raises BenchFault if the run is unfinished,
        faulty, suspect or void, and AnalysisError if its method cannot take the reference out.
        """
        from bench.records.part_network import part_of

        return part_of(self).network()

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints. Whatever is not known is None."""
        document: dict[str, Any] = _run_json(self.stored_run) if self.stored_run else {}
        turned = self.assessment is not None and any(sweep.kind.turned for sweep in self.measurement.sweeps)
        turned = turned and self.method != "single-connection"
        unknown = dict.fromkeys(self.measurement.vna_ports if turned else (), PortResult())
        document |= {
            "verdict": self.verdict,
            "simulated": self.simulated,
            "method": self.method,
            "decision_rule": self.assessment.criteria.decision_rule if self.assessment else None,
            "limits": [asdict(outcome) for outcome in self.outcomes],
            "findings": [asdict(finding) for finding in self.findings],
            "frequency_hz": self.frequency_hz.tolist(),
            "ports": {
                str(port): _port_json(result) for port, result in sorted((unknown | self.ports).items())
            },
            "published": None,
            "third_port": None,
            "chamber": None,
        }
        return document | (_extras_json(self.assessment) if self.assessment else {})


def with_reference(result: Result, reference: Characterisation | None) -> Result:
    """A stored analysis only names the reference that it took off. The part's network needs its arrays."""
    if (assessment := result.assessment) is None or reference is None:
        return result
    extraction = replace(assessment.extraction, reference=reference)
    return replace(result, assessment=replace(assessment, extraction=extraction))


def measurement_of(stored_run: StoredRun) -> Measurement:
    """The sweeps that count, corrected to the flanges where the run's calibration does that."""
    sweeps, provenance = stored_run.at_the_flanges().current_sweeps, stored_run.run.provenance
    return Measurement(
        sweeps[0].frequency_hz if sweeps else np.empty(0),
        tuple(sweep.for_analysis() for sweep in sweeps),
        # One receiver serves two ports in turn, so only the bench's own numbers tell them apart.
        (1, 2, 3, 4) if provenance.two_passes else provenance.vna_ports,
        ports_known=provenance.source != "files",
    )


def curve_json(curve: Real | None) -> list[float | None] | None:
    if curve is None:
        return None
    values: list[float | None] = np.where(np.isfinite(curve), curve, None).tolist()  # type: ignore[call-overload]
    return values


def _port_json(port: PortResult) -> dict[str, Any]:
    curves = {name: curve_json(getattr(port, name)) for name in _CURVES}
    return curves | {"xpd_db": None if port.ar_db is None else curve_json(xpd_db(port.ar_db))}


def _extras_json(assessment: Assessment) -> dict[str, Any]:
    extraction, chamber = assessment.extraction, assessment.criteria.chamber
    document: dict[str, Any] = {}
    if published := extraction.published:
        names = ("worse_ar_db", "better_ar_db", "worse_u95_db", "better_u95_db")
        document["published"] = {name: curve_json(getattr(published, name)) for name in names} | {
            "u95_db": curve_json(np.fmax(published.worse_u95_db, published.better_u95_db)),
            "resolved": published.resolved.tolist(),
        }
    if extraction.third:
        document["third_port"] = _port_json(extraction.third)
    if chamber:
        difference_db, at_hz = chamber_difference(assessment) or (None, None)
        document["chamber"] = {
            "name": chamber.name,
            "largest_difference_db": difference_db,
            "at_hz": at_hz,
            "reading": chamber.reading,
        }
    return document


def _run_json(stored_run: StoredRun) -> dict[str, Any]:
    from pydantic_core import to_jsonable_python

    run, analyses = stored_run.run, stored_run.analyses
    details = {
        "note": run.note,
        "checksum": stored_run.checksum,
        "sequence": run.sequence,
        "provenance": run.provenance,
        "characterisation": analyses[-1].against if analyses else run.provenance.against,
        "anchor": stored_run.anchor,
        "analyses": [
            {
                "created_at": analysis.created_at,
                "method": analysis.assessment.extraction.method,
                "verdict": analysis.assessment.verdict,
                "calibration": run.provenance.calibration.id if run.provenance.calibration else None,
            }
            for analysis in analyses
        ],
        "journal": stored_run.journal,
    }
    return run.to_json() | dict(to_jsonable_python(details))
