"""A part's certificate, as an A4 PDF."""

import io
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from reportlab import rl_config
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, KeepTogether, PageTemplate, Spacer

from bench.records.certificate import Background, Certificate, Statements
from bench.records.result import Result
from bench.report import wording
from bench.report.chart import GREY, INK, YELLOW, Chart
from bench.report.pdf_chart import PdfChart
from bench.report.pdf_fonts import BOLD, FONTS_IN_USE, REGULAR, Fonts, font_warning, load_fonts
from bench.report.pdf_tables import HEIGHT, MARGIN, WIDTH, boxed, fact_table, ruled, table
from bench.report.pdf_text import TextBlock, spelled_out
from bench.report.run_charts import RunCharts
from bench.report.statements import require_certifiable, statements_of
from bench.settings import Laboratory

# Sizes are in points.
_TALLEST_PLOT, _SHORTEST_PLOT, _PLOT_HEADING = 250, 100, 32
_GREEN, _RED, _AMBER = "#14703a", "#b3261e", "#935a00"
_TONES = {"PASS": _GREEN, "FAIL": _RED} | dict.fromkeys(
    ("MARGINAL PASS", "MARGINAL FAIL", "MARGINAL"), _AMBER
)
_SMALL_PRINT = (
    "U95 is the expanded uncertainty for a coverage probability of about 95 %, and is shaded on the plot. "
    "The results relate only to the item tested, as it was then. Reproduce this document only in full."
)
#: These go two to a line where they are short enough.
_SHORT_FACTS = (
    "Tested", "Imported", "Operator", "Station", "Place", "Reference", "Characterisation", "Method", "Lot",
    "Software", "VNA ports", "Analysed", "Third polarizer", "Stage", "Deviations", "Sequence", "Part number",
)  # fmt: skip


# Streams stay binary. Spelling them in ASCII takes a quarter of the time, and makes the file larger.
rl_config.useA85 = 0


def certificate_pdf(result: Result, fonts: tuple[str, ...] = ()) -> bytes:
    """For a result that is in no database, and so has no number. Raises NoCertificate."""
    require_certifiable(result)
    return Paper(statements_of(result, Background(), Laboratory()), result, load_fonts(fonts)).pdf()


@dataclass(frozen=True)
class Paper:
    statements: Statements
    #: With the certified analysis, for the plot.
    result: Result
    fonts: Fonts
    issue: Certificate | None = None

    def pdf(self) -> bytes:
        with FONTS_IN_USE:
            document, stated, pages = self._typeset(None)
            return document if pages == stated else self._typeset(pages)[0]

    @property
    def font_warning(self) -> str | None:
        return font_warning(printed_text(self.statements, self.issue) + self.result.title, self.fonts)

    @property
    def _stamp(self) -> str | None:
        return self.issue.status.upper() if self.issue and self.issue.status != "current" else None

    def _typeset(self, pages: int | None) -> tuple[bytes, int, int]:
        """The document, the total of pages in its footers (by default a guess), and the real total."""
        above = [*self._letterhead(), *self._verdict(), *self._notices(), *self._item(), *self._limits()]
        details, closing = self._details(), self._closing()
        room = HEIGHT - sum(
            each.wrap(WIDTH, HEIGHT)[1] + each.getSpaceBefore() + each.getSpaceAfter()
            for each in (*above, *details, *closing)
        )
        pages = pages or (1 if room - _PLOT_HEADING >= _SHORTEST_PLOT else 2)
        file, said = io.BytesIO(), self.statements
        frame = Frame(MARGIN, MARGIN, WIDTH, HEIGHT, 0, 0, 0, 0)
        document = BaseDocTemplate(
            file,
            pagesize=A4,
            pageTemplates=[PageTemplate(frames=[frame], onPageEnd=partial(self._margins, pages))],
            title=f"{said.title}: {self.result.title}",
            author=said.laboratory or (self.issue.issued_by if self.issue else ""),
            subject=self._stamp or (wording.SIMULATED if self.result.simulated else said.word),
            creator="feedbench",
            initialFontName=REGULAR,
            lang="en",
        )
        plot = self._plot(room - _PLOT_HEADING)
        document.build([*above, *plot, KeepTogether([*details, *closing])])
        return file.getvalue(), pages, document.page

    def _text(self, text: str, size: float = 7.8, colour: str = INK, **more: Any) -> TextBlock:
        return TextBlock(text, self.fonts, size, colour, **more)

    def _section(self, title: str) -> TextBlock:
        return self._text(title, 9.5, bold=True, before=8, after=3)

    def _letterhead(self) -> list[Flowable]:
        said, issue = self.statements, self.issue
        laboratory = [self._text(said.laboratory, 10, bold=True)] if said.laboratory else []
        laboratory += [self._text(said.address, colour=GREY)] if said.address else []
        number = [self._text("Not numbered, and in no register", colour=GREY, align=1)]
        if issue:
            number = [
                self._text(f"No. {issue.number}", 10, bold=True, align=1),
                self._text(f"Issued {wording.utc(issue.issued_at)}", colour=GREY, align=1),
            ]
        unnamed = [self._text("Laboratory not named", colour=GREY)]
        return [
            table([[laboratory or unnamed, number]], [0.62, 0.38], ("RIGHTPADDING", (1, 0), (1, 0), 0)),
            self._text(said.title, 18, bold=True, before=4, after=6),
        ]

    def _verdict(self) -> list[Flowable]:
        result, said = self.result, self.statements
        word = self._stamp or said.word
        tone = _RED if self._stamp else _TONES.get(word, GREY)
        part = [
            self._text("Serial number" if result.stored_run else "Files", colour=GREY),
            self._text(result.title, 15 if len(result.title) < 28 else 10, bold=True),
        ]
        if spelled := spelled_out(result.title, self.fonts):
            part.append(self._text(spelled, 6.5, GREY))
        sign = {"PASS": "✔", "FAIL": "✘", "NO LIMITS": "–"}.get(word, "▲")
        conceded = self.issue and self.issue.grounds.conceded and not self._stamp
        under = ["ACCEPTED BY CONCESSION"] * bool(conceded) + ["SIMULATED"] * result.simulated
        verdict = [self._text(f"{sign} {word}", 15, tone, bold=True, align=0.5)]
        verdict += [self._text(line, 8, tone, bold=True, align=0.5) for line in under]
        conclusion = (
            f"As it was issued, and no longer valid: {said.conclusion}" if self._stamp else said.conclusion
        )
        return [
            table(
                [[part, verdict]], [0.64, 0.36], *boxed(1, tone, 1.5), ("VALIGN", (0, 0), (-1, -1), "MIDDLE")
            ),
            *self._text(conclusion, 9, before=6).in_pieces(WIDTH),
        ]

    def _notices(self) -> list[Flowable]:
        if (issue := self.issue) is None:
            return []
        notices = []
        if issue.recalled_at:
            notices.append((f"Recalled {wording.utc(issue.recalled_at)}. {issue.recall_reason}", _RED))
        if issue.replaced_by:
            notices.append((f"Replaced by {issue.replaced_by}.", _RED))
        if issue.amendment:
            notices.append((issue.amendment, INK))
        rows = [
            [piece]
            for text, colour in notices
            for piece in self._text(text, 8.2, colour).in_pieces(WIDTH - 13)
        ]
        return [Spacer(0, 5), table(rows, [1], *boxed(0, notices[0][1], 0.8))] if rows else []

    def _item(self) -> list[Flowable]:
        said = self.statements
        facts = [("Customer", said.customer or "not named"), *said.item]
        return [Spacer(0, 7), fact_table(facts, ("Customer", *_SHORT_FACTS), self.fonts)]

    def _limits(self) -> list[Flowable]:
        said = self.statements
        if not said.limits:
            return []
        rows = [
            [self._text(name, colour=GREY) for name in ("Limit", "Worst ± U95", "At", "Margin", "Verdict")]
        ]
        rows += [
            [
                *map(self._text, cells),
                self._text(word, 7.2, GREY if self._stamp else _TONES.get(word, GREY), bold=True),
            ]
            for *cells, word in said.limits
        ]
        return [
            self._section("Limits"),
            ruled(rows, [0.385, 0.17, 0.18, 0.11, 0.155], header=True),
            *([self._text(said.port_map, 6.8, GREY, before=3)] if said.port_map else []),
        ]

    def _plot(self, room: float) -> list[Flowable]:
        """The axial ratio, or for a part that has none two of its charts. It takes the room that is left."""
        result = self.result
        assert result.assessment is not None
        charts = RunCharts(result, result.assessment)
        polarization = charts.part()
        others = [] if polarization else [*charts.other_limits(), *charts.losses()]
        judged = [chart for chart in others if any(trace.style == "limit" for trace in chart.traces)]
        shown = [polarization] if polarization else (judged or others)[:2]
        if not shown:
            return []
        captions = [self._text(chart.caption, 6.8, GREY, align=0.5) for chart in shown if chart.caption]
        room -= sum(caption.wrap(WIDTH, HEIGHT)[1] for caption in captions)
        height = min(room, _TALLEST_PLOT) if room >= _SHORTEST_PLOT else _TALLEST_PLOT
        plots = [
            PdfChart(
                _judged_only(chart, wide=len(shown) == 1),
                WIDTH / len(shown),
                height,
                simulated=result.simulated,
            )
            for chart in shown
        ]
        title = "; ".join(chart.title.split(" of ")[0] for chart in shown)
        return [
            KeepTogether([self._section(title), table([plots], [1 / len(shown)] * len(shown)), *captions])
        ]

    def _details(self) -> list[Flowable]:
        said = self.statements
        facts = [*said.test, *([("Run", said.run)] if said.run else [])]
        place = said.place or (said.address and "at the laboratory's address")
        if place and "Station" in dict(facts):
            facts.insert(1, ("Place", place))
        return [self._section("Details of the test"), fact_table(facts, _SHORT_FACTS, self.fonts)]

    def _closing(self) -> list[Flowable]:
        issue, warning = self.issue, self.font_warning
        closing: list[Flowable] = [self._text(_SMALL_PRINT, 6.8, GREY, before=5)]
        closing += [self._text(warning, 6.8, _AMBER, before=2)] if warning else []
        if issue and issue.signer:
            how = (
                "with the password of an engineer's account"
                if issue.signer_proven
                else "by name, with no password"
            )
            closing += [
                self._text(f"Authorised and signed by {issue.signer}", 9, bold=True, before=6),
                self._text(f"Signed {wording.utc(issue.issued_at)}, {how}.", 6.8, GREY),
            ]
        else:
            by = f" Issued by {issue.issued_by}." if issue else ""
            lines = [("LINEABOVE", (column, 0), (column, 0), 0.5, HexColor(GREY)) for column in (0, 2, 4)]
            names = [self._text(name, 7, GREY) for name in ("Approved by", "", "Signature", "", "Date")]
            closing += [
                self._text(f"Not signed.{by}", bold=True, before=4, after=16),
                table([names], [0.35, 0.04, 0.35, 0.04, 0.22], *lines),
            ]
        return [*closing, self._text("— End of document —", 6.8, GREY, align=0.5, before=2)]

    def _margins(self, pages: int, canvas: Canvas, document: BaseDocTemplate) -> None:
        """What every page carries, so that none can be passed off alone."""
        canvas.saveState()
        if self.result.simulated:
            canvas.setFillColor(HexColor(YELLOW))
            canvas.rect(MARGIN, A4[1] - MARGIN, WIDTH, 20, fill=1)
            canvas.setFillColor(HexColor(INK))
            canvas.setFont(BOLD, 10)
            canvas.drawCentredString(A4[0] / 2, A4[1] - MARGIN + 6.5, wording.SIMULATED)
        canvas.setFillColor(HexColor(GREY))
        canvas.setFont(REGULAR, 6.8)
        said = self.statements
        names = (said.title, self.issue.number if self.issue else None, self._stamp or said.word)
        canvas.drawString(MARGIN, MARGIN - 18, " · ".join(filter(None, names)))
        canvas.drawRightString(A4[0] - MARGIN, MARGIN - 18, f"Page {document.page} of {pages}")
        if self._stamp:
            canvas.translate(A4[0] / 2, A4[1] / 2)
            canvas.rotate(50)
            canvas.setFillColor(HexColor(_RED), alpha=0.25)
            canvas.setFont(BOLD, 110)
            canvas.drawCentredString(0, -40, self._stamp)
        canvas.restoreState()


def printed_text(said: Statements, issue: Certificate | None) -> str:
    """All that users may have written on it."""
    texts = [said.laboratory, said.address, said.place, said.customer, said.conclusion]
    texts += [cell for row in (*said.item, *said.limits, *said.test) for cell in row]
    if issue:
        texts += [issue.dut, issue.signer or issue.issued_by, issue.amendment, issue.recall_reason]
    return " ".join(filter(None, texts))


def _judged_only(chart: Chart, *, wide: bool) -> Chart:
    """Without overlays, which have no uncertainty and no bearing on the verdict."""
    return replace(chart, traces=tuple(trace for trace in chart.traces if trace.low is not None), wide=wide)
