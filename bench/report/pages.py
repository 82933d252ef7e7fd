"""Fills the page templates. Everything but the plots is escaped."""

from functools import cache
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from bench.report import lot_wording, wording
from bench.report.chart import STROKES, Chart
from bench.report.svg import chart_svg
from bench.version import __version__


def render(template: str, *, simulated: bool, salt: str = "", **values: object) -> str:
    """`salt` keeps the plots' ids apart from those of other fragments on the same page."""
    numbers = count()

    def plot(chart: Chart) -> Markup:
        return Markup(chart_svg(chart, simulated=simulated, salt=f"{salt}{next(numbers)}"))

    return _environment().get_template(template).render(values, simulated=simulated, plot=plot)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("bench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(wording=wording, lot_wording=lot_wording, version=__version__, strokes=STROKES)
    return environment
