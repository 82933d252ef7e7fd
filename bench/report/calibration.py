"""A station's calibrations: what each has left, and how that moves as a kit wears."""

from collections.abc import Sequence

import numpy as np

from bench.records.calibration import CalibrationRecord, MeasuredResiduals
from bench.records.result import Result
from bench.report.chart import COLOURS, STYLES, Chart, Trace, limit_trace, padded
from bench.report.wording import utc
from bench.standards import RESIDUALS

HEADINGS = ("Id", "Date", "Kit", "Operator", "Temperature", "Directivity", "Match", "Tracking", "Note")
#: A change of directivity or match that is well beyond the scatter of one verification, about 2 dB.
_WORN_DB = 4.0
_COMPARED = 3


def calibration_rows(records: Sequence[CalibrationRecord]) -> list[tuple[str, ...]]:
    return [
        (
            f"{each.id}{' (simulated)' if each.simulated else ''}",
            utc(each.calibrated_at),
            each.kit + ("" if each.correction_uid else " (recorded)"),
            each.operator,
            "" if each.temperature_c is None else f"{each.temperature_c:g} °C",
            *(figures(each.residuals) if each.residuals else ("" if each.void else "not verified", "", "")),
            " ".join(filter(None, [_voiding(each), _failure(each), each.note])),
        )
        for each in records
    ]


def _voiding(record: CalibrationRecord) -> str:
    return f"VOID: {record.void.removeprefix('Voided: ')}" if record.void else ""


def _failure(record: CalibrationRecord) -> str:
    return f"FAILED its last verification, in run {record.failed_in_run}." if record.failed_in_run else ""


def figures(found: MeasuredResiduals) -> tuple[str, str, str]:
    return f"{found.directivity_db:.1f} dB", f"{found.port_match_db:.1f} dB", f"{found.tracking_db:.3f} dB"


def wear_sentence(history: Sequence[MeasuredResiduals]) -> str:
    """`history` is oldest first."""
    if len(history) < 2 * _COMPARED:
        return f"It takes {2 * _COMPARED} verifications to show whether the kit is wearing."
    for name in ("directivity_db", "port_match_db"):
        values_db = [getattr(each, name) for each in history]
        if (worse_db := np.median(values_db[-_COMPARED:]) - np.median(values_db[:_COMPARED])) > _WORN_DB:
            return (
                f"{RESIDUALS[name][0]} is {worse_db:.0f} dB worse in the last {_COMPARED} verifications "
                "than in the first. Inspect the flanges, the shim and the cables for wear."
            )
    return "The latest verifications are as good as the first."


def residual_charts(verification: Result) -> list[Chart]:
    """Each residual over frequency, a curve for each port."""
    if verification.assessment is None or verification.method != "residuals":
        return []
    terms, x = verification.assessment.extraction.terms, verification.frequency_hz / 1e9
    vna_ports, charts = verification.measurement.vna_ports, []
    for (name, (title, _)), outcome in zip(RESIDUALS.items(), verification.outcomes, strict=False):
        ports = [port for port in (1, 2, 3, 4) if f"{name}_{port}" in terms]
        traces = [
            Trace(
                f"Port {vna_ports[place]}",
                x,
                terms[f"{name}_{port}"].real,
                colour=COLOURS[place],
                style=STYLES[place],
            )
            for place, port in enumerate(ports)
        ]
        values = np.concatenate([trace.y for trace in traces if trace.y is not None])
        # A curve in dB dives wherever the residual passes through zero.
        shown = [
            *np.nanquantile(values, [0.02, 1]),
            *([] if outcome.limit_db is None else [outcome.limit_db]),
        ]
        if outcome.limit_db is not None:
            traces.append(limit_trace("Worst RMS accepted", (x[0], x[-1]), outcome.limit_db, upper=True))
        caption = f"RMS over ports and band: {outcome.worst_db:.3g} dB"
        charts.append(
            Chart(
                title,
                x_label="Frequency (GHz)",
                y_label=f"{title} (dB)",
                x_range=(x[0], x[-1]),
                y_range=padded(shown),
                traces=tuple(traces),
                caption=caption,
                quantity=name.removesuffix("_db"),
            )
        )
    return charts


def history_charts(history: Sequence[MeasuredResiduals]) -> list[Chart]:
    x, charts = np.arange(1.0, len(history) + 1), []
    for title, names in (("Directivity and match", list(RESIDUALS)[:2]), ("Tracking", list(RESIDUALS)[2:])):
        curves = {RESIDUALS[name][0]: np.array([getattr(each, name) for each in history]) for name in names}
        traces = tuple(
            Trace(label if style != "points" else "", x, y, colour=COLOURS[place], style=style)
            for place, (label, y) in enumerate(curves.items())
            for style in (STYLES[place], "points")
        )
        y_range = padded(np.concatenate(list(curves.values())), share=0.3)
        charts.append(
            Chart(
                title,
                "Verification, oldest first",
                "RMS (dB)",
                (0.5, len(x) + 0.5),
                y_range,
                traces,
                scale="whole-x",
            )
        )
    return charts if history else []


def calibration_html(
    calibration: CalibrationRecord,
    verification: Result | None,
    records: Sequence[CalibrationRecord],
    history: Sequence[MeasuredResiduals],
) -> str:
    from bench.report.pages import render

    return render(
        "calibration.html",
        simulated=calibration.simulated,
        calibration=calibration,
        verification=verification,
        charts=residual_charts(verification) if verification else [],
        history=history_charts(history),
        wear=wear_sentence(history),
        headings=HEADINGS,
        rows=calibration_rows(records),
    )
