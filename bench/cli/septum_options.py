"""The arguments that the septum commands share, and how they are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sequences.errors import InputError

if TYPE_CHECKING:
    from simulators.models.septum import Design
    from simulators.models.septum.solver import Response

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _plot_path(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PLOT_FORMATS:
        raise typer.BadParameter(f"a plot's name must end in one of {', '.join(_PLOT_FORMATS)}")
    return path


DesignName = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A design file, or a built-in name such as S1.")
]
Start = Annotated[str, typer.Option(metavar="F", help='The band\'s lower end, such as "3.6 GHz".')]
Stop = Annotated[str, typer.Option(metavar="F", help="The band's upper end.")]
AxialRatio = Annotated[float, typer.Option("--ar-db", help="The largest axial ratio allowed.")]
ReturnLoss = Annotated[float, typer.Option("--return-loss-db", help="The least return loss allowed.")]
Isolation = Annotated[float, typer.Option("--isolation-db", help="The least isolation allowed.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Plot = Annotated[
    Path | None, typer.Option(dir_okay=False, callback=_plot_path, help="Save a plot: PNG, SVG or PDF.")
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", dir_okay=False, help="Save the new design file.")
]


@contextmanager
def refusals(prefix: str = "") -> Iterator[None]:
    """The septum package refuses bad input with a plain ValueError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{prefix}{error}") from None


def read_design(name: str) -> "Design":
    """A file of that name comes before a built-in design."""
    from sequences.text import read_toml
    from simulators.models.septum import load_design

    path = Path(name)
    try:
        is_file = bool(path.suffix) or path.name != name or path.is_file()
    except OSError:
        is_file = True
    source = read_toml(path) if is_file else name
    with refusals(f"{name}: " if is_file else ""):
        return load_design(source)


def worst_figures(response: "Response") -> dict[str, float]:
    return {
        "ar_db": float(response.ar_db.max()),
        "return_loss_db": float(response.return_loss_db.min()),
        "isolation_db": float(response.isolation_db.min()),
    }


def describe(figures: dict[str, float]) -> str:
    return (
        f"axial ratio {figures['ar_db']:.3f} dB, return loss {figures['return_loss_db']:.1f} dB, "
        f"isolation {figures['isolation_db']:.1f} dB"
    )
