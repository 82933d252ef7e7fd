"""What the septum commands share beyond the options of every model."""

from typing import TYPE_CHECKING, Annotated, cast

import typer

from bench.cli.model_options import read_design

if TYPE_CHECKING:
    from simulators.models.septum import Design
    from simulators.models.septum.solver import Response

BladeName = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A design file, or a built-in name such as S1.")
]
AxialRatio = Annotated[float, typer.Option("--ar-db", help="The largest axial ratio allowed.")]
ReturnLoss = Annotated[float, typer.Option("--return-loss-db", help="The least return loss allowed.")]
Isolation = Annotated[float, typer.Option("--isolation-db", help="The least isolation allowed.")]


def read_blade(name: str) -> "Design":
    return cast("Design", read_design(name, "septum"))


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
