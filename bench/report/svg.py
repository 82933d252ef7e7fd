"""A chart as an SVG element for a page. Its title and key, which hold users' text, are left to the page."""

import io
import re
from functools import lru_cache
from typing import Any

from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from bench.report.chart import Chart
from bench.report.drawing import Layout, drawn

# Sizes are in points.
_WIDE, _NARROW = (620, 250), (302, 190)
_LAYOUT = Layout(font_size=8.5, left=48, right=10, below=32, above=8)


def chart_svg(chart: Chart, *, simulated: bool, salt: str) -> str:
    """`salt` keeps the element's ids apart from those of the page's other plots."""
    text, size = io.StringIO(), _WIDE if chart.wide else _NARROW
    with drawn(chart, size, _LAYOUT, simulated=simulated, salt=salt) as axes:
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        renderer: Any = _SvgRenderer(*size, text, metadata=metadata)  # type: ignore[no-untyped-call]
        axes.figure.draw(renderer)
        renderer.finalize()
    return _inline(text.getvalue())


class _SvgRenderer(RendererSVG):
    """matplotlib would measure the same few labels anew for each file."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: object) -> Any:
        return _measured(s, prop.copy())


@lru_cache(maxsize=1024)
def _measured(text: str, font: FontProperties) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)


def _inline(document: str) -> str:
    """Without what only a file needs, and with no more digits than a printer can show."""
    box = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', document)
    assert box is not None
    body = re.sub(r'<style.*?</style>| id="[\w.]+_\d+"', "", document[box.end() :], flags=re.DOTALL)
    body = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(?<=\.\d\d)\d+", "", path[0]), body)
    body = " ".join(body.replace("xlink:href", "href").split())
    return f'<svg class="plot" {box[1]} aria-hidden="true">{body}'
