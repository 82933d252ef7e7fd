"""Makes the mutants for mutation.py, and puts one in place in the running process."""

import ast
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from textwrap import dedent
from types import FunctionType

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

_PAIRS = [("min", "max"), ("any", "all"), ("minimum", "maximum"), ("argmin", "argmax"), ("low", "high")]
_OPPOSITES = dict(_PAIRS) | {second: first for first, second in _PAIRS}


def _opposite(node: cst.Name) -> Iterator[cst.Name]:
    if node.value in _OPPOSITES:
        yield node.with_changes(value=_OPPOSITES[node.value])


# A string in another case dies exactly when the wrapped string does, so it would only count twice.
_OPERATORS = [
    *(each for each in mutation_operators if each[1] not in ("string.lower", "string.upper")),
    (cst.Name, "opposite", _opposite),
]


@dataclass(frozen=True)
class Definition:
    """A function, a method, a constant, or a class with its fields."""

    module: str
    #: The class, for a method.
    owner: str | None
    name: str
    is_function: bool
    first_line: int
    source: str


@dataclass(frozen=True)
class Mutant:
    definition: Definition
    source: str
    #: The lines of the statement that is changed.
    lines: range
    kind: str
    description: str

    def install(self) -> None:
        """Cannot be undone, so it is for a forked process."""
        module, name = import_module(self.definition.module), self.definition.name
        # An answer that was kept before would hide the fault.
        for kept in (each for each in vars(module).values() if hasattr(each, "cache_clear")):
            kept.cache_clear()
        made: dict[str, object] = {}
        exec(self.source, vars(module), made)
        if self.definition.owner:
            setattr(getattr(module, self.definition.owner), name, made[name])
        elif isinstance(old := getattr(module, name), FunctionType):
            for part in ("__code__", "__defaults__", "__kwdefaults__"):
                setattr(old, part, getattr(made[name], part))
        else:
            for importer in list(sys.modules.values()):
                if getattr(importer, "__dict__", {}).get(name) is old:
                    setattr(importer, name, made[name])


def definitions(module: str) -> Iterator[Definition]:
    text = Path(import_module(module).__file__).read_text(encoding="utf-8")
    lines = text.splitlines(keepends=True)

    def definition(node: ast.stmt, name: str, owner: str | None = None) -> Definition:
        first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
        source = dedent("".join(lines[first - 1 : node.end_lineno]))
        return Definition(module, owner, name, isinstance(node, ast.FunctionDef), first, source)

    for node in ast.parse(text).body:
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield definition(node, name)
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                yield definition(node, name)
        if isinstance(node, ast.ClassDef):
            methods = (each for each in node.body if isinstance(each, ast.FunctionDef))
            yield from (definition(method, method.name, node.name) for method in methods)


def unchanged(definition: Definition) -> Mutant:
    """The control: putting a definition in place must not itself fail a test."""
    lines = range(definition.first_line, definition.first_line + definition.source.count("\n"))
    return Mutant(definition, definition.source, lines, "control", f"{definition.module}.{definition.name}")


def patched(description: str, module: str, old: str, new: str) -> Mutant:
    found = [each for each in definitions(module) if each.is_function or "\n    def " not in each.source]
    found = [each for each in found for _ in range(each.source.count(old))]
    if len(found) != 1:
        raise SystemExit(f"'{description}' no longer applies: {module} has {old!r} {len(found)} times.")
    [definition] = found
    source = definition.source.replace(old, new)
    return Mutant(definition, source, unchanged(definition).lines, "named", description)


def mutants_of(definition: Definition) -> Iterator[Mutant]:
    wrapper = MetadataWrapper(cst.parse_module(definition.source))
    tree, positions, offset = wrapper.module, wrapper.resolve(PositionProvider), definition.first_line - 1

    def brief(node: cst.CSTNode) -> str:
        return " ".join(tree.code_for_node(node).split())

    def walk(node: cst.CSTNode, statement: cst.CSTNode) -> Iterator[Mutant]:
        is_method = isinstance(node, cst.FunctionDef) and not definition.is_function
        if is_method or _is_wording(node) or isinstance(node, cst.Annotation | cst.Decorator):
            return
        statement = node if isinstance(node, cst.BaseStatement) else statement
        span = positions[statement]
        for node_type, kind, operator in _OPERATORS:
            for new in operator(node) if isinstance(node, node_type) else ():
                if not _only_drops_wording(node, new):
                    line = positions.get(node, span).start.line + offset
                    yield Mutant(
                        definition,
                        source=tree.deep_replace(node, new).code,
                        lines=range(span.start.line + offset, span.end.line + offset + 1),
                        kind=kind,
                        description=f"{definition.module}:{line} {_difference(brief(node), brief(new))}",
                    )
        for child in node.children:
            yield from walk(child, statement)

    return walk(tree.body[0], tree.body[0])


def _is_wording(node: cst.CSTNode | None) -> bool:
    """The rule: wording is an f-string, or a string with a space in it. No code or key has one."""
    if isinstance(node, cst.Arg):
        return _is_wording(node.value)
    return isinstance(node, cst.FormattedString | cst.ConcatenatedString) or (
        isinstance(node, cst.SimpleString) and " " in node.value
    )


def _only_drops_wording(old: cst.CSTNode, new: cst.CSTNode) -> bool:
    kept = {id(child) for child in new.children}
    dropped = [child for child in old.children if id(child) not in kept]
    return bool(dropped) and all(map(_is_wording, dropped))


def _difference(old: str, new: str) -> str:
    """Both texts, from a little before the place where they part."""
    same = next((at for at, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), 0)
    start = max(same - 20, 0)
    return f"{old[start : same + 40]}  ->  {new[start : same + 40]}"
