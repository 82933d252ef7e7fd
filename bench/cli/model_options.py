"""The arguments that the models' commands share, and how they are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sequences.errors import InputError

if TYPE_CHECKING:
    from simulators.models.design import PartDesign
    from simulators.models.protocol import PartModel

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _plot_path(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PLOT_FORMATS:
        raise typer.BadParameter(f"a plot's name must end in one of {', '.join(_PLOT_FORMATS)}")
    return path


class Mesh(StrEnum):
    COARSE = "coarse"
    NORMAL = "normal"
    FINE = "fine"


DesignName = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A design file, or a name that `designs` lists.")
]
Start = Annotated[str, typer.Option(metavar="F", help='The band\'s lower end, such as "3.6 GHz".')]
Stop = Annotated[str, typer.Option(metavar="F", help="The band's upper end.")]
SweepStart = Annotated[str | None, typer.Option(metavar="F", help="By default the usual band's lower end.")]
SweepStop = Annotated[str | None, typer.Option(metavar="F", help="By default its upper end.")]
MeshOption = Annotated[Mesh, typer.Option(help="Finer is slower and more exact.")]
Csv = Annotated[Path | None, typer.Option(dir_okay=False, help="Save the table, with every point.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one value of the design. May be repeated."),
]
MaxMinutes = Annotated[float, typer.Option(min=0, help="Stop with the best so far after this long.")]
ToleranceUm = Annotated[float, typer.Option(help="Each dimension errs evenly within ± this.")]
PartCount = Annotated[int, typer.Option(help="How many parts to draw.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Plot = Annotated[
    Path | None, typer.Option(dir_okay=False, callback=_plot_path, help="Save a plot: PNG, SVG or PDF.")
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", dir_okay=False, help="Save the new design file.")
]


@contextmanager
def refusals(prefix: str = "") -> Iterator[None]:
    """The models refuse bad input with a plain ValueError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{prefix}{error}") from None


def read_design(name: str, command: str) -> "PartDesign":
    """A file of that name comes before a built-in design."""
    from sequences.text import read_toml
    from simulators.models.kinds import load_design

    path = Path(name)
    try:
        is_file = bool(path.suffix) or path.name != name or path.is_file()
    except OSError:
        is_file = True
    source = read_toml(path) if is_file else name
    with refusals(f"{name}: " if is_file else ""):
        return load_design(source, command)


def read_model(
    ctx: typer.Context, name: str, changes: list[str] | None = None
) -> tuple["PartModel[Any]", Any]:
    """A design of the command group's family, with the changes of `--set`, and its model."""
    from simulators.models.kinds import model_of
    from simulators.models.reading import keys_left_out

    design = read_design(name, ctx.obj)
    if changes:
        table, known = design.model_dump(mode="json"), {each.name: each for each in design.numbers()}
        words = [key for key, value in table.items() if key != "kind" and isinstance(value, str)]
        left_out = list(keys_left_out(table, type(design)))
        for key, text in assignments("--set", changes).items():
            if key in known:
                holder, place = known[key].place(table)
                holder[place] = text
            elif key in words or key in left_out:
                outer, _, last = key.rpartition(".")
                if outer and table[outer] is None:
                    table[outer] = {}
                holder = table[outer] if outer else table
                holder[last.removesuffix("[1]")] = [text] if last.endswith("[1]") else text
            else:
                has = ", ".join([*known, *words, *left_out])
                raise InputError(f"--set: the design has no number {key}. It has {has}.")
        with refusals():
            design = design.read(table)
    return model_of(design.kind), design


def assignments(option: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in given or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} takes KEY=VALUE, and {text!r} has no equals sign.")
        pairs[key.strip().lower()] = value
    return pairs
