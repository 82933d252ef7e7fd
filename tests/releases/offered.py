"""What a release offers to programs, one line for each name, argument, flag and route.

Keep a release's list with: python -m tests.releases.offered > tests/releases/offered-VERSION.txt
"""

import inspect
from importlib import import_module
from unittest.mock import Mock

import typer

FAMILIES = ("pna", "ena", "zna", "cmt", "anritsu")
MODULES = ("bench", "simulators.vna", "simulators.stages", "drivers.vna")
# Users are given results, and never make one.
MADE_BY_US = ("bench.Result", "bench.Result.of")


def arguments(name, function):
    if name in MADE_BY_US:
        return
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        return
    for place, each in enumerate(each for each in parameters if each.name != "self"):
        yield f"{name}: {each.name}"
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}: {each.name} comes at {place}"
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}: {each.name} is required"


def members(name, thing):
    yield name
    if callable(thing):
        yield from arguments(name, thing)
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        for key in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
            if not key.startswith("_"):
                yield f"{name}.{key}"
                if inspect.isroutine(method := getattr(thing, key, None)):
                    yield from arguments(f"{name}.{key}", method)


def python_names():
    for module in map(import_module, MODULES):
        for key in module.__all__:
            yield from members(f"{module.__name__}.{key}", getattr(module, key))
    for module in (import_module(f"drivers.vna.{family}") for family in FAMILIES):
        for key, thing in vars(module).items():
            if inspect.isclass(thing) and hasattr(thing, "recognises") and key != "Dialect":
                yield f"{module.__name__}.{key}"


def flags(command, line="feedbench"):
    yield line
    for parameter in command.params:
        for name in (*parameter.opts, *parameter.secondary_opts):
            if name.startswith("-"):
                yield f"{line}: {name}"
                if parameter.required:
                    yield f"{line}: {name} is required"
    for name, each in getattr(command, "commands", {}).items():
        yield from flags(each, f"{line} {name}")


def routes(schema):
    for path, methods in schema["paths"].items():
        for method, route in methods.items() if path.startswith("/api") else ():
            yield (line := f"{method.upper()} {path}")
            yield from (f"{line}: {each['name']}" for each in route.get("parameters", ()))
            body = route.get("requestBody", {}).get("content", {}).get("application/json", {})
            if reference := body.get("schema", {}).get("$ref"):
                model = schema["components"]["schemas"][reference.rsplit("/", 1)[1]]
                yield from (f"{line}: {key}" for key in model["properties"])
                yield from (f"{line}: {key} is required" for key in model.get("required", ()))


def offered():
    from bench.cli.main import app
    from bench.console.app import create_app

    worker = Mock()
    worker.station.store.database.name = "none"
    schema = create_app(worker, Mock()).openapi()
    return sorted({*python_names(), *flags(typer.main.get_command(app)), *routes(schema)})


if __name__ == "__main__":
    print(*offered(), sep="\n")
