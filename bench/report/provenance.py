"""What explains a result: its part, its bench and its analysis, as rows of plain text."""

from bench.records.calibration import CalibrationRecord
from bench.records.facts import AnalysisFacts
from bench.records.journal import REANALYSED, WAIVED
from bench.records.result import Result
from bench.records.run import StoredRun
from bench.report.calibration import figures
from bench.report.wording import counted, gigahertz, utc, verdict_word
from bench.verdict.requirements import applied
from bench.version import __version__
from sequences.units import format_frequency

DECISION_RULES = {
    "guard-band": "Guard band of U95 (ILAC-G8): a pass is inside every limit by at least its uncertainty.",
    "simple": "Simple acceptance (ILAC-G8): the measured value alone decides.",
}
NO_INSTRUMENT = "The files name no instrument, so nothing in them shows that the data were measured."


def provenance_rows(result: Result) -> list[tuple[str, str]]:
    """What explains a result, as (heading, text)."""
    rows: dict[str, object] = {"Method": result.method}
    if result.assessment and any(
        outcome.quantity not in ("agreement", "residual") for outcome in result.outcomes
    ):
        rows["Decision rule"] = DECISION_RULES[result.assessment.criteria.decision_rule]
    if result.stored_run:
        stored_run, run, analyses = result.stored_run, result.stored_run.run, result.stored_run.analyses
        bench, against = run.provenance, analyses[-1].against if analyses else None
        earlier = ", ".join(verdict_word(each.assessment.verdict) for each in analyses[:-1])
        vna, stage, calibration = bench.instrument, bench.stage, bench.calibration
        stimulus = bench.setup.stimulus if bench.setup else None
        rows |= {
            "Run": f"{run.id} ({run.uid})",
            "Part": run.dut,
            "Reference": run.reference,
            "Characterisation": against
            and f"{against.method}, {utc(against.measured_at)} ({against.uid[:8]})",
            "Anchor": result.method == "single-connection"
            and run.purpose == "measurement"
            and _anchor(stored_run),
            "Third polarizer": run.third,
            "Lot": run.lot,
            "Sequence": _sequence(stored_run),
            "Ports judged": _ports_judged(result),
            "Reanalysis": _reanalyses(stored_run),
            "Operator": run.operator,
            "Station": run.station,
            "Started": utc(run.started_at),
            "Finished": run.finished_at and utc(run.finished_at),
            "Analysed": len(analyses) > 1
            and utc(analyses[-1].created_at)
            + (f"; its earlier analyses gave {earlier}" if result.verdict not in (None, "error") else ""),
            "Analyser": vna and f"{vna.maker} {vna.model}, serial {vna.serial}, firmware {vna.firmware}",
            "Sweep": stimulus
            and f"{format_frequency(stimulus.start_hz)} to {format_frequency(stimulus.stop_hz)}, "
            f"{stimulus.points} points, IF {format_frequency(stimulus.if_bandwidth_hz)}, "
            f"{stimulus.averages} averaged"
            + ("" if stimulus.power_dbm is None else f", {stimulus.power_dbm:g} dBm"),
            "VNA ports": bench.setup and ", ".join(map(str, bench.setup.ports)),
            "Correction": bench.setup and bench.setup.correction.described.removeprefix("correction is "),
            "Calibration": calibration_text(calibration) if calibration else vna and "not recorded",
            "Residuals": calibration
            and calibration.residuals
            and "directivity {}, match {}, tracking {}, ".format(*figures(calibration.residuals))
            + f"measured {utc(calibration.residuals.verified_at)}",
            "Stage": stage and f"{stage.maker} {stage.model}",
            "Files": bench.folder,
            "Named in the files": bench.file_instrument,
            "Caution": bench.file_instrument == "" and NO_INSTRUMENT,
            "Sweeps": f"{len(stored_run.current_sweeps)} used, {len(stored_run.sweeps)} stored",
            "Note": run.note,
            "Software": f"feedbench {(analyses[-1] if analyses else bench).software_version}",
            "Data checksum": stored_run.sweeps and stored_run.checksum,
        }
    elif len(frequency_hz := result.frequency_hz):
        rows |= {
            "Files": f"{result.title}, {counted(len(result.measurement.sweeps), 'sweep')}",
            "Sweep": f"{gigahertz(frequency_hz[0])} to {gigahertz(frequency_hz[-1])}, "
            f"{len(frequency_hz)} points",
            "Software": f"feedbench {__version__}",
        }
    return [(heading, str(text)) for heading, text in rows.items() if text]


def calibration_text(calibration: CalibrationRecord) -> str:
    temperature = "" if calibration.temperature_c is None else f", at {calibration.temperature_c:g} °C"
    when_and_who = f"{utc(calibration.calibrated_at)}, by {calibration.operator}"
    return f"record {calibration.id}: {calibration.kit}, {when_and_who}{temperature}"


def _sequence(stored_run: StoredRun) -> str:
    """The sequence whose limits gave the verdict comes first."""
    run, analysis = stored_run.run, stored_run.analyses[-1] if stored_run.analyses else None
    if analysis is None or run.purpose != "measurement":
        return run.sequence_name
    criteria = analysis.assessment.criteria
    if (criteria.limits, criteria.decision_rule) == (run.sequence.limits, run.sequence.decision_rule):
        return analysis.limits_from or run.sequence_name
    return f"{analysis.limits_from or 'Other limits'} (measured as {run.sequence_name})"


def _anchor(stored_run: StoredRun) -> str:
    if (anchor := stored_run.anchor) is None:
        return "none: the reference is taken to be as it was characterised"
    feed = "this feed's own boltings" if anchor.uid == stored_run.analyses[-1].uid else anchor.dut
    return f"{feed}, {utc(anchor.measured_at)} ({anchor.uid[:8]})"


def _reanalyses(stored_run: StoredRun) -> str:
    """The latest reanalysis, and any before it whose reason lifted a failure."""
    entries = [entry for entry in stored_run.journal if entry.kind in (REANALYSED, WAIVED)]
    shown = [entry for entry in entries if entry.kind == WAIVED or entry is entries[-1]]
    return " ".join(f"{entry.operator}, {utc(entry.at)}: {entry.text}" for entry in shown)


def _ports_judged(result: Result) -> str | None:
    """None unless the limits leave one of a polarizer's ports out."""
    stored_run = result.stored_run
    if not (stored_run and stored_run.analyses and stored_run.run.purpose == "measurement"):
        return None
    own = {3, 4} if stored_run.run.sequence.needs_reference else set(stored_run.run.sequence.ports)
    judged = {
        port for each in applied(AnalysisFacts.of(stored_run.analyses[-1])) for port in each.ports
    } & own
    if not judged or judged == own:
        return None
    named = ", ".join(str(result.measurement.vna_ports[port - 1]) for port in sorted(judged))
    return f"Only port {named} of the part was judged. This says nothing about the rest."
