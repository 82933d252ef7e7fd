"""Release 1.0.0's name for `simulators.models.septum` and its submodules."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from simulators.models import septum as _septum

__all__ = _septum.__all__
__path__: list[str] = []

_RENAMED = {
    "optimizer": {"Outcome": "RatedDesign", "Search": "SearchSettings"},
    "section": {"Section": "CrossSection"},
}


def __getattr__(name: str) -> Any:
    value = getattr(_septum, name)
    return import_module(f"{__name__}.{name}") if isinstance(value, ModuleType) else value


class _SeptumAlias:
    """Imports each submodule once, under its present name, so that both names give the same classes."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(f"{__name__}.") and find_spec(name.replace(__name__, _septum.__name__)):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.rpartition(".")[2]
        present = sys.modules[module.__name__] = import_module(f"{_septum.__name__}.{name}")
        for old, new in _RENAMED.get(name, {}).items():
            setattr(present, old, getattr(present, new))


sys.meta_path.append(_SeptumAlias())
