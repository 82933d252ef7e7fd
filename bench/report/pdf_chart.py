"""A chart as vector graphics in a PDF."""

import numpy as np
from reportlab.lib.colors import HexColor
from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.pathobject import PDFPathObject
from reportlab.platypus import Flowable

from bench.analysis.measurement import Real
from bench.report.chart import GREY, GRID, INK, RED, STROKES, Chart, Trace, stretches
from bench.report.pdf_fonts import BOLD, REGULAR

# Sizes are in points.
_LEFT, _RIGHT, _BELOW, _ABOVE = 36, 8, 25, 4
_TEXT, _KEY_ROW, _SWATCH = 7, 10, 16


class PdfChart(Flowable):
    """With its key underneath. The title is left to the page, and the key must hold no users' text."""

    canv: Canvas

    def __init__(self, chart: Chart, width: float, height: float, *, simulated: bool) -> None:
        super().__init__()
        self.width, self.height = width, height
        self._chart, self._simulated = chart, simulated
        self._size = np.array([width - _LEFT - _RIGHT, height - _BELOW - _ABOVE - _KEY_ROW])

    def draw(self) -> None:
        self._key()
        self.canv.translate(_LEFT, _BELOW + _KEY_ROW)
        self._axes()
        canvas, (across, up) = self.canv, self._size
        window = canvas.beginPath()
        window.rect(0, 0, across, up)
        canvas.clipPath(window, stroke=0)
        for trace, outline in self._chart.areas():
            canvas.setFillColor(HexColor(trace.colour), alpha=trace.opacity)
            canvas.drawPath(self._path(self._placed(outline)), stroke=0, fill=1)
        if self._simulated:
            canvas.setFillColor(HexColor(RED), alpha=0.22)
            canvas.setFont(BOLD, min(up / 6, across / 9))
            canvas.drawCentredString(across / 2, up / 2, "SIMULATED")
        for trace in self._chart.lines():
            self._line(trace, self._placed(np.c_[trace.x, trace.y]))

    def _axes(self) -> None:
        canvas, chart, (across, up) = self.canv, self._chart, self._size
        canvas.setFillColor(HexColor(INK), alpha=1)
        canvas.setStrokeColor(HexColor(GRID))
        canvas.setLineWidth(0.5)
        canvas.setDash([])
        for value, label in chart.x_ticks.items():
            x = self._placed(np.array([value, 0]))[0]
            canvas.line(x, 0, x, up)
            canvas.drawCentredString(x, -10, label)
        for value, label in chart.y_ticks.items():
            y = self._placed(np.array([0, value]))[1]
            canvas.line(0, y, across, y)
            canvas.drawRightString(-3, y - 2.5, label)
        canvas.setStrokeColor(HexColor(GREY))
        canvas.rect(0, 0, across, up)
        canvas.drawCentredString(across / 2, -20, chart.x_label)
        canvas.rotate(90)
        canvas.drawCentredString(up / 2, _LEFT - _TEXT, chart.y_label)
        canvas.rotate(-90)

    def _key(self) -> None:
        """Limits share one entry, since the table names them."""
        canvas = self.canv
        entries = {"Limit" if trace.style == "limit" else trace.label: trace for trace in self._chart.key}
        widths = [_SWATCH + 13 + canvas.stringWidth(label, REGULAR, _TEXT) for label in entries]
        x = (self.width + _LEFT - sum(widths)) / 2
        canvas.setFont(REGULAR, _TEXT)
        for (label, trace), width in zip(entries.items(), widths, strict=True):
            if trace.low is not None:
                canvas.setFillColor(HexColor(trace.colour), alpha=trace.opacity)
                canvas.rect(x, 1, _SWATCH, 7, stroke=0, fill=1)
            if trace.y is not None:
                self._line(trace, np.array([[x, 4.5], [x + _SWATCH, 4.5]]))
            canvas.setFillColor(HexColor(INK), alpha=1)
            canvas.drawString(x + _SWATCH + 3, 2, label)
            x += width

    def _line(self, trace: Trace, points: Real) -> None:
        canvas = self.canv
        width, dashes = STROKES[trace.style]
        canvas.setStrokeColor(HexColor(trace.colour))
        canvas.setLineWidth(0.8 * width)
        canvas.setLineJoin(1)
        canvas.setDash([0.8 * width * dash for dash in dashes])
        for first, end in stretches(np.isfinite(points.sum(axis=1))):
            canvas.drawPath(self._path(points[first:end]))

    def _placed(self, points: Real) -> Real:
        start, end = np.transpose([self._chart.x_range, self._chart.y_range])
        return np.asarray((points - start) / (end - start) * self._size)

    @staticmethod
    def _path(points: Real) -> PDFPathObject:
        # Several times quicker than a call of lineTo for each point.
        steps = [f"{x:.2f} {y:.2f} {'l' if place else 'm'}" for place, (x, y) in enumerate(points.tolist())]
        return PDFPathObject(code=steps)
