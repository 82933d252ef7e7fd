"""Labs have packages called `drivers` or `sequences` too, and Python may find theirs before ours."""

from importlib.util import find_spec
from pathlib import Path


def require_ours(*packages: str) -> None:
    """Raises ImportError, with the cause in one line, where something else answers to one of these names."""
    home = Path(__file__).resolve().parents[1]
    for name in packages:
        found = find_spec(name)
        if found is None or found.origin is None:
            continue
        theirs = Path(found.origin).resolve()
        if theirs.parents[1] != home or theirs.stem != "__init__":
            place = theirs.parent if theirs.stem == "__init__" else theirs
            raise HiddenPackage(f"Your {place} hides feedbench's package {name!r}. Rename yours.", name=name)


class HiddenPackage(ImportError):
    """Another module or package of the same name stands before one of feedbench's."""
