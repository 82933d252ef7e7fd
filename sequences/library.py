"""Find a sequence by its built-in name or its path."""

from pathlib import Path

from sequences.errors import InputError
from sequences.fields import validate
from sequences.model import Sequence
from sequences.text import read_toml

_BUILTIN = Path(__file__).parent / "builtin"


def builtin_sequences() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILTIN.glob("*.toml"), key=lambda path: path.stem)}


def load_sequence(source: str | Path | Sequence) -> Sequence:
    """A design file that the sequence names is read in, so that a run keeps the design itself."""
    if isinstance(source, Sequence):
        return source
    path = builtin_sequences().get(source) if isinstance(source, str) else None
    path = path or Path(source)
    if not path.is_file():
        raise InputError(
            f"{str(source)!r} is neither a sequence file nor a built-in sequence "
            f"({', '.join(builtin_sequences())})."
        )
    table = {"name": path.stem, **read_toml(path)}
    design = table.get("design")
    if isinstance(design, str) and design.lower().endswith(".toml"):
        table["design"] = read_toml(path.parent / design)
    return validate(Sequence, table, str(path))
