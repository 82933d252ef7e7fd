"""The table of the kinds of design, and how a design is found and read."""

import tomllib
from dataclasses import dataclass
from importlib import import_module, resources
from importlib.resources.abc import Traversable
from typing import Any

from simulators.models.design import PartDesign
from simulators.models.protocol import PartModel


@dataclass(frozen=True)
class DesignKind:
    #: The `feedbench` command that takes it.
    command: str
    #: Under `simulators.models`. Its `model.py` has `MODEL`, and its `designs` folder the built-in designs.
    package: str


KINDS = {
    "septum": DesignKind("septum", "septum"),
    "quad-furcated": DesignKind("horn", "quad_furcated"),
    **dict.fromkeys(("h-bend", "h-tee", "e-bend", "e-tee", "turnstile"), DesignKind("junction", "junction")),
    "metasurface": DesignKind("horn", "metasurface"),
}
#: Of a design file with no `kind`.
SEPTUM = "septum"


def model_of(kind: str) -> PartModel[Any]:
    model: PartModel[Any] = import_module(f"simulators.models.{KINDS[kind].package}.model").MODEL
    return model


def built_in_names(command: str | None = None) -> list[str]:
    return sorted(_built_in(command))


def load_design(name_or_table: str | dict[str, Any], command: str | None = None) -> PartDesign:
    """A built-in design, by its name in any case, or a design file's table. Raises ValueError.

    With a `command`, the design must be of a kind that this command takes.
    """
    table = _built_in_table(name_or_table, command) if isinstance(name_or_table, str) else name_or_table
    allowed = [kind for kind, row in KINDS.items() if command in (None, row.command)]
    if "kind" not in table and SEPTUM not in allowed:
        raise ValueError(f"The design has no kind. Add a line with one of: {_lines(allowed)}.")
    kind = str(table.get("kind", SEPTUM)).strip().lower()
    if kind not in KINDS:
        raise ValueError(f"There is no kind of design {kind[:60]!r}. Choose from: {_lines(allowed)}.")
    if kind not in allowed:
        raise ValueError(
            f'A design of kind "{kind}" is no {command}. It belongs to `feedbench {KINDS[kind].command}`.'
        )
    design: PartDesign = model_of(kind).design_class.read(table | {"kind": kind})
    return design


def _lines(kinds: list[str]) -> str:
    return ", ".join(f'kind = "{kind}"' for kind in kinds)


def _built_in(command: str | None) -> dict[str, Traversable]:
    packages = {row.package for row in KINDS.values() if command in (None, row.command)}
    folders = (resources.files("simulators.models").joinpath(package, "designs") for package in packages)
    files = (file for folder in folders if folder.is_dir() for file in folder.iterdir())
    return {file.name.removesuffix(".toml"): file for file in files if file.name.endswith(".toml")}


def _built_in_table(name: str, command: str | None) -> dict[str, Any]:
    for known, file in _built_in(None).items():
        if known.casefold() == name.strip().casefold():
            return {"kind": SEPTUM} | tomllib.loads(file.read_text(encoding="utf-8"))
    what = f"{command} design" if command else "design"
    raise ValueError(
        f"There is no built-in {what} {name!r}. Choose from {', '.join(built_in_names(command))}."
    )
