"""A chart in a certificate. matplotlib draws straight onto reportlab's page, in that page's own fonts.

Merging in a PDF from matplotlib's own writer, or embedding a picture, takes several times as long.
"""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Transform
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from bench.report.chart import Chart
from bench.report.drawing import Layout, drawn
from bench.report.pdf_fonts import BOLD, REGULAR

# Sizes are in points.
_LAYOUT = Layout(font_size=7, left=38, right=8, below=27, above=4)
_KEY_ROW, _SWATCH = 10, 27
#: PDF's operators for MOVETO, LINETO and CLOSEPOLY. The last takes no point, so a comment swallows it.
_OPERATORS = {1: "%.2f %.2f m\n", 2: "%.2f %.2f l\n", 79: "h %% %.0f %.0f\n"}
_CAPS = {"butt": 0, "round": 1, "projecting": 2}
#: DejaVu Sans's reach over and under its baseline, in ems.
_ASCENT, _DESCENT = 0.76, 0.24


class PdfChart(Flowable):
    """With its key underneath. The title is left to the page, and the key must hold no users' text."""

    canv: Canvas

    def __init__(self, chart: Chart, width: float, height: float, *, simulated: bool) -> None:
        super().__init__()
        self.width, self.height = width, height
        # Limits share one entry in the key, since the table names them.
        traces = (replace(each, label="Limit") if each.style == "limit" else each for each in chart.traces)
        self._chart, self._simulated = replace(chart, traces=tuple(traces)), simulated

    def draw(self) -> None:
        entries = self._chart.key
        widest = max((stringWidth(each.label, REGULAR, _LAYOUT.font_size) for each in entries), default=0)
        columns = max(1, int(self.width / (widest + _SWATCH)))
        layout = _LAYOUT._replace(below=_LAYOUT.below + _KEY_ROW * ceil(len(entries) / columns))
        with drawn(self._chart, (self.width, self.height), layout, simulated=self._simulated) as axes:
            axes.legend(
                loc="lower center",
                bbox_to_anchor=(0.5, 0),
                bbox_transform=axes.figure.transFigure,
                ncols=columns,
            )
            axes.figure.draw(_PdfRenderer(self.canv, self.width, self.height))


class _PdfRenderer(RendererBase):
    """The two things that a matplotlib backend must draw: paths and text. Lengths are in points."""

    def __init__(self, canvas: Canvas, width: float, height: float) -> None:
        super().__init__()
        self._canvas, self._size = canvas, (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: object
    ) -> tuple[float, float, float]:
        font, size = _font(prop)
        return stringWidth(s, font, size), (_ASCENT + _DESCENT) * size, _DESCENT * size

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: object = False,
        mtext: object = None,
    ) -> None:
        canvas, (cos, sin) = self._canvas, (np.cos(np.radians(angle)), np.sin(np.radians(angle)))
        canvas.saveState()
        canvas.setFillColorRGB(*gc.get_rgb())
        text = canvas.beginText()
        text.setTextTransform(cos, sin, -sin, cos, x, y)
        text.setFont(*_font(prop))
        text.textLine(s)
        canvas.drawText(text)
        canvas.restoreState()

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        filled = rgbFace is not None and rgbFace[3] > 0
        stroked = gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        if not (filled or stroked):
            return
        canvas = self._canvas
        canvas.saveState()
        if window := gc.get_clip_rectangle():
            canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*window.bounds))
        if filled:
            canvas.setFillColorRGB(*rgbFace)
        if stroked:
            offset, dashes = gc.get_dashes()
            canvas.setStrokeColorRGB(*gc.get_rgb())
            canvas.addLiteral(f"{gc.get_linewidth():.2f} w {_CAPS[gc.get_capstyle()]} J 1 j")
            if dashes is not None:
                canvas.setDash(np.ravel(dashes).tolist(), offset)
        # Curves become straight pieces, and the last point only marks the end.
        plain: Any = path.cleaned(transform, remove_nans=True, simplify=path.should_simplify and not filled)
        operators = "".join([_OPERATORS[code] for code in plain.codes[:-1].tolist()])
        if operators:
            paint = "B" if filled and stroked else "f" if filled else "S"
            canvas.addLiteral(operators % tuple(plain.vertices[:-1].ravel().tolist()) + paint)
        canvas.restoreState()


def _font(properties: FontProperties) -> tuple[str, float]:
    return BOLD if properties.get_weight() == "bold" else REGULAR, properties.get_size_in_points()
