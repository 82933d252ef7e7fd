"""A part's certificate, as an A4 PDF."""

import io
import threading
from dataclasses import replace
from functools import partial
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    Flowable,
    Frame,
    KeepTogether,
    PageTemplate,
    Paragraph,
    Spacer,
    Table,
)

from bench.errors import InputError
from bench.records.result import Result
from bench.records.run import OF_STANDARDS
from bench.report import wording
from bench.report.chart import GREY, GRID, INK, YELLOW, Chart
from bench.report.pdf_chart import PdfChart
from bench.report.pdf_text import BOLD, REGULAR, load_fonts, markup, spelled_out
from bench.report.provenance import provenance_rows
from bench.report.run_charts import RunCharts
from bench.verdict.anchoring import is_anchored

# Sizes are in points.
_MARGIN = 46
_WIDTH, _HEIGHT = A4[0] - 2 * _MARGIN, A4[1] - 2 * _MARGIN - 8
_TALLEST_PLOT, _SHORTEST_PLOT, _PLOT_HEADING = 250, 120, 32
_TONES = {"PASS": "#14703a", "FAIL": "#b3261e", "MARGINAL PASS": "#935a00", "MARGINAL FAIL": "#935a00"}
_STATEMENTS = {
    "pass": "The part conforms to every limit below, under the decision rule stated.",
    "marginal-pass": "Conformity is not shown: a value is inside its limit by less than its uncertainty.",
    "marginal-fail": "Conformity is not shown: a value is outside its limit, by less than its uncertainty.",
    "fail": "The part does not conform to the limits below.",
    None: "No limits were set, so this record makes no statement of conformity.",
}
_SIMULATED_STATEMENT = "These values come from a simulation. They certify no part."
_SMALL_PRINT = (
    "U95 is the expanded uncertainty for a coverage probability of about 95 %, and is shaded on the plot. "
    "The results relate only to the part named, as it was tested. Reproduce this document only in full."
)
#: The facts shown two to a line, in order. The others take a line each.
_SHORT_FACTS = (
    "Finished", "Operator", "Reference", "Characterisation", "Method", "Lot", "Station", "Software",
    "VNA ports", "Analysed", "Third polarizer", "Stage",
)  # fmt: skip
_LEFT_OUT = ("Part", "Started", "Sweeps")
_FROM_FILES = (
    "Analysed from files. The instrument, its calibration and the date of the test are not on record."
)
# reportlab's fonts are shared by the whole process.
_writing = threading.Lock()


class NoCertificate(InputError):
    """The run says nothing about its part, or what it says does not stand."""


def certificate_pdf(result: Result, *, unanchored_too: bool = True) -> bytes:
    """Raises NoCertificate."""
    _require_certifiable(result)
    if result.verdict == "pass" and not (unanchored_too or is_anchored(result)):
        raise NoCertificate(
            f"Run {result.id} is not anchored, and line.certify_unanchored is off. If its sitting is still "
            "open, wait for the next anchor. Otherwise screen the part again, and give the second boltings."
        )
    with _writing:
        load_fonts()
        document, pages = _typeset(result, 1)
        return document if pages == 1 else _typeset(result, pages)[0]


def _typeset(result: Result, pages: int) -> tuple[bytes, int]:
    """The document with `pages` as the total in its footers, and how many it really has."""
    above = [*_heading(result), *_limits(result)]
    below = [_section("Details of the test"), _facts(result), *_closing()]
    room = _HEIGHT - sum(
        each.wrap(_WIDTH, _HEIGHT)[1] + each.getSpaceBefore() + each.getSpaceAfter() for each in above + below
    )
    file = io.BytesIO()
    frame = Frame(_MARGIN, _MARGIN, _WIDTH, _HEIGHT, 0, 0, 0, 0)
    document = BaseDocTemplate(
        file,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[frame], onPage=partial(_margins, result, pages))],
        title=f"{_title(result)}: {result.title}",
        author=result.stored_run.run.operator if result.stored_run else "",
        subject=wording.SIMULATED if result.simulated else wording.result_word(result),
        creator="feedbench",
        initialFontName=REGULAR,
        lang="en",
    )
    document.build([*above, *_plot(result, room - _PLOT_HEADING), KeepTogether(below)])
    return file.getvalue(), document.page


def _require_certifiable(result: Result) -> None:
    run = result.stored_run.run if result.stored_run else None
    name = f"Run {run.id}" if run else result.title
    if run and run.purpose in ("verification", *OF_STANDARDS):
        raise NoCertificate(
            f"{name} is a check of the bench, not a test of a part, so it has no certificate."
        )
    if run and run.status != "complete":
        raise NoCertificate(f"{name} is {run.status}, so it has no certificate. {wording.reason(result)}")
    if result.withheld:
        raise NoCertificate(f"{name} has no certificate. {result.withheld}")
    if result.verdict == "error" or result.assessment is None:
        raise NoCertificate(
            f"{name} ended in a bench error, so it has no certificate. {wording.reason(result)}"
        )


def _title(result: Result) -> str:
    if result.verdict == "pass":
        return "Simulated certificate" if result.simulated else "Certificate of conformity"
    return "Simulated test record" if result.simulated else "Test record"


def _text(text: str, size: float = 7.8, colour: str = INK, font: str = REGULAR, **more: Any) -> Paragraph:
    style = ParagraphStyle(
        "", fontName=font, fontSize=size, leading=1.25 * size, textColor=HexColor(colour), **more
    )
    return Paragraph(markup(text), style)


def _section(title: str) -> Paragraph:
    return _text(title, 9.5, font=BOLD, spaceBefore=10, spaceAfter=3)


def _table(rows: list[list[Any]], shares: list[float], *commands: Any, header: bool = False) -> Table:
    style: list[Any] = [
        ("FONT", (0, 0), (-1, -1), REGULAR, 6),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("TOPPADDING", (0, 0), (-1, -1), 1.8),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 2.2),
        *commands,
    ]
    return Table(rows, [share * _WIDTH for share in shares], style=style, repeatRows=int(header))


def _ruled(rows: list[list[Any]], shares: list[float], *commands: Any, header: bool = False) -> Table:
    rules = [
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, HexColor(GRID)),
        ("LINEABOVE", (0, 0), (-1, 0), 0.8, HexColor(INK)),
    ]
    return _table(rows, shares, *rules, *commands, header=header)


def _heading(result: Result) -> list[Flowable]:
    word = wording.result_word(result)
    tone = _TONES.get(word, GREY)
    part = [
        _text("Serial number" if result.stored_run else "Files", colour=GREY),
        _text(result.title, 15 if len(result.title) < 28 else 10, font=BOLD),
    ]
    if spelled := spelled_out(result.title):
        part.append(_text(spelled, 6.5, GREY))
    sign = {"PASS": "✔", "FAIL": "✘", "NO LIMITS": "–"}.get(word, "▲")
    verdict = [_text(f"{sign} {word}", 15, tone, BOLD, alignment=1)]
    if result.simulated:
        verdict.append(_text("SIMULATED", 8, tone, BOLD, alignment=1))
    box = [
        ("BOX", (1, 0), (1, 0), 1.5, HexColor(tone)),
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
        ("LEFTPADDING", (1, 0), (1, 0), 6),
        ("TOPPADDING", (0, 0), (-1, -1), 5),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 6),
    ]
    return [
        _text(_title(result), 20, font=BOLD, spaceAfter=9),
        _table([[part, verdict]], [0.64, 0.36], *box),
        _text(_SIMULATED_STATEMENT if result.simulated else _STATEMENTS[result.verdict], 9, spaceBefore=8),
    ]


def _limits(result: Result) -> list[Flowable]:
    if not result.outcomes:
        return []
    rows = [[_text(name, colour=GREY) for name in ("Limit", "Worst ± U95", "At", "Margin", "Verdict")]]
    rows += [
        [
            *map(_text, (row.limit, row.worst, row.at, row.margin)),
            _text(row.verdict, 7.2, _TONES.get(row.verdict, GREY), BOLD),
        ]
        for row in wording.limit_rows(result)
    ]
    table = _ruled(rows, [0.385, 0.17, 0.18, 0.11, 0.155], header=True)
    ports = wording.port_map_sentence(result)
    return [_section("Limits"), table, *([_text(ports, 6.8, GREY, spaceBefore=3)] if ports else [])]


def _plot(result: Result, room: float) -> list[Flowable]:
    """The axial ratio, or for a part that has none two of its charts. It takes the room that is left."""
    assert result.assessment is not None
    charts = RunCharts(result, result.assessment)
    polarization = charts.part()
    others = [] if polarization else [*charts.other_limits(), *charts.losses()]
    judged = [chart for chart in others if any(trace.style == "limit" for trace in chart.traces)]
    shown = [polarization] if polarization else (judged or others)[:2]
    if not shown:
        return []
    captions = [_text(chart.caption, 6.8, GREY, alignment=1) for chart in shown if chart.caption]
    room -= sum(caption.wrap(_WIDTH, _HEIGHT)[1] for caption in captions)
    height = min(room, _TALLEST_PLOT) if room >= _SHORTEST_PLOT else _TALLEST_PLOT
    plots = [
        PdfChart(
            _judged_only(chart, wide=len(shown) == 1), _WIDTH / len(shown), height, simulated=result.simulated
        )
        for chart in shown
    ]
    title = "; ".join(chart.title.split(" of ")[0] for chart in shown)
    return [KeepTogether([_section(title), _table([plots], [1 / len(shown)] * len(shown)), *captions])]


def _judged_only(chart: Chart, *, wide: bool) -> Chart:
    """Without overlays, which have no uncertainty and no bearing on the verdict."""
    return replace(chart, traces=tuple(trace for trace in chart.traces if trace.low is not None), wide=wide)


def _facts(result: Result) -> Table:
    facts = dict(provenance_rows(result))
    from_files = result.stored_run is None or result.stored_run.run.provenance.source == "files"
    headings = {"Finished": "Imported" if from_files else "Tested"}
    short = [(headings.get(name, name), facts[name]) for name in _SHORT_FACTS if name in facts]
    long = [("Warning", finding.message) for finding in result.findings if finding.severity == "warning"]
    long += [("Note", finding.message) for finding in result.findings if finding.code == "lossy-part"]
    long += [("Traceability", _FROM_FILES)] if from_files else []
    long += [fact for fact in facts.items() if fact[0] not in _SHORT_FACTS + _LEFT_OUT]
    cells = [cell for name, text in short for cell in (_text(name, colour=GREY), _text(text))]
    rows: list[list[Any]] = [[*cells[first : first + 4], "", ""][:4] for first in range(0, len(cells), 4)]
    spans = [("SPAN", (1, row), (3, row)) for row in range(len(rows), len(rows) + len(long))]
    rows += [[_text(name, colour=GREY), _text(text), "", ""] for name, text in long]
    return _ruled(rows, [0.14, 0.31, 0.15, 0.4], *spans)


def _closing() -> list[Flowable]:
    lines = [("LINEABOVE", (column, 0), (column, 0), 0.5, HexColor(GREY)) for column in (0, 2, 4)]
    names = [_text(name, 7, GREY) for name in ("Approved by", "", "Signature", "", "Date")]
    return [
        _text(_SMALL_PRINT, 6.8, GREY, spaceBefore=6),
        Spacer(0, 28),
        _table([names], [0.35, 0.04, 0.35, 0.04, 0.22], *lines),
    ]


def _margins(result: Result, pages: int, canvas: Canvas, document: BaseDocTemplate) -> None:
    """What every page carries, so that none can be passed off alone."""
    canvas.saveState()
    if result.simulated:
        canvas.setFillColor(HexColor(YELLOW))
        canvas.rect(_MARGIN, A4[1] - _MARGIN, _WIDTH, 20, fill=1)
        canvas.setFillColor(HexColor(INK))
        canvas.setFont(BOLD, 10)
        canvas.drawCentredString(A4[0] / 2, A4[1] - _MARGIN + 6.5, wording.SIMULATED)
    canvas.setFillColor(HexColor(GREY))
    canvas.setFont(REGULAR, 6.8)
    record = f" · {result.stored_run.run.uid}" if result.stored_run else ""
    canvas.drawString(_MARGIN, _MARGIN - 18, f"{_title(result)}{record} · {wording.result_word(result)}")
    canvas.drawRightString(A4[0] - _MARGIN, _MARGIN - 18, f"Page {document.page} of {pages}")
    canvas.restoreState()
