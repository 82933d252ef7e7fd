"""A result's sweeps as scikit-rf networks, and the comments that say what a sweep holds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.measurement import Complex, Real, Sweep
from bench.analysis.results import Finding
from bench.files.evidence import BENCH_ORDER, CORRECTED, DATA, DOUBT, STILL_RAW, residuals_comment
from bench.files.sweep_names import sweep_file_names
from bench.files.touchstone import format_touchstone
from bench.files.touchstone_header import quote_comment
from bench.records.journal import ERRORS, withdrawals
from bench.records.run import Run, StoredRun

if TYPE_CHECKING:
    import skrf

    from bench.records.result import Result

SIMULATED = "SIMULATED"


@dataclass(frozen=True)
class CommentedMatrix:
    """S-parameters, (N, P, P), with the comments that go wherever they go."""

    name: str
    frequency_hz: Real
    s: Complex
    comments: Sequence[str]
    reference_ohm: Sequence[float] = ()

    def network(self) -> skrf.Network:
        import skrf

        frequency = skrf.Frequency.from_f(self.frequency_hz.copy(), unit="Hz")
        frequency.unit = "GHz"
        return skrf.Network(
            name=self.name,
            frequency=frequency,
            s=self.s.copy(),
            z0=np.broadcast_to(self.reference_ohm or 50.0, self.s.shape[:2]).copy(),
            # Quoted as in a file, since scikit-rf writes them out as they are.
            comments="\n".join(map(quote_comment, self.comments)),
        )

    def touchstone(self) -> str:
        return format_touchstone(self.frequency_hz, self.s, self.comments, reference_ohm=self.reference_ohm)


def identity_comments(run: Run) -> list[str]:
    return [f"feedbench run {run.uid}", f"Part: {run.dut}", f"Reference: {run.reference or 'none'}"]


def sweep_comments(stored_run: StoredRun, *, corrected: bool) -> list[str]:
    """For a run's sweeps: those `corrected` by its calibration, or those that the analyser gave."""
    run, journal = stored_run.run, stored_run.journal
    provenance, calibration = run.provenance, run.provenance.calibration
    vna_ports = provenance.vna_ports[: 2 if provenance.two_passes else None]
    comments = [*identity_comments(run), _port_order(vna_ports)]
    # What speaks against the run, where its sweeps alone would not.
    entries = [*(entry for entry in journal if entry.kind in ERRORS), *withdrawals(journal)]
    comments += [DOUBT + doubt for doubt in (*(entry.text for entry in entries), run.withheld) if doubt]
    if provenance.setup and provenance.setup.correction.caution:
        comments.append(provenance.setup.correction.caution)
    comments += [SIMULATED] if run.simulated else []
    comments += [residuals_comment(provenance.budget)] if calibration and calibration.residuals else []
    if corrected and calibration:
        return [*comments, f"{CORRECTED}, with calibration {calibration.id} ({calibration.kit})"]
    comments.append(f"{DATA}as the analyser gave them, under its own calibration")
    return [*comments, STILL_RAW] if provenance.correction_uid else comments


def faults(result: Result) -> list[Finding]:
    """The errors that put the data in doubt. A limit that cannot be judged does not."""
    return [each for each in result.findings if each.severity == "error" and each.code != "not-judged"]


def sweep_networks(result: Result) -> dict[str, skrf.Network]:
    stored_run, sweeps = result.stored_run, result.measurement.sweeps
    references_ohm: Iterable[Sequence[float]] = [()] * len(sweeps)
    if stored_run is None:
        comments = [f"From the files: {result.title}", _port_order(result.measurement.vna_ports)]
        comments += [SIMULATED] if result.simulated else []
        declared = dict.fromkeys(each for each in result.file_comments if each.startswith(DATA))
        comments += declared or [f"{DATA}as the files hold them. feedbench has applied no correction"]
    else:
        comments = sweep_comments(stored_run, corrected=stored_run.correction is not None)
        by_step = dict(enumerate(stored_run.run.provenance.file_reference_ohm))
        references_ohm = [by_step.get(sweep.step, ()) for sweep in stored_run.current_sweeps]
    comments = list(dict.fromkeys([*comments, *(DOUBT + fault.message for fault in faults(result))]))
    return {
        name: CommentedMatrix(
            name.rpartition(".")[0], result.frequency_hz, sweep.s, [*comments, *ports_held(sweep)], ohm
        ).network()
        for name, sweep, ohm in zip(sweep_file_names(sweeps), sweeps, references_ohm, strict=True)
    }


def ports_held(sweep: Sweep) -> list[str]:
    """A comment for a sweep whose ports are not simply the bench's first ones."""
    ports = sweep.bench_ports
    if ports == tuple(range(1, len(ports) + 1)):
        return []
    return [f"The {len(ports)} ports here are the bench's {', '.join(map(str, ports))}"]


def _port_order(vna_ports: Sequence[int]) -> str:
    return f"{BENCH_ORDER}; the VNA's were {list(vna_ports)}"
