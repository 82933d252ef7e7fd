"""Commands that set a station up and look after it: init, sequences, doctor, calibration and db."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from bench.cli import options
from bench.cli.output import Exit as Code
from bench.cli.output import JsonFlag, console, print_json

db = Typer(help="Back the database up, and check it.", no_args_is_help=True)


def init(
    output: options.Output = None,
    force: Annotated[bool, Option("--force", help="Overwrite the file if it is there.")] = False,
    json: JsonFlag = False,
) -> None:
    """Write a commented bench.toml."""
    from bench.errors import InputError
    from bench.files.saving import save_text
    from bench.settings import SETTINGS_FILE, TEMPLATE

    path = output or Path(SETTINGS_FILE)
    if path.exists() and not force:
        raise InputError(f"{path} is already there. Edit it, or overwrite it with --force.")
    save_text(path, TEMPLATE.read_text(encoding="utf-8"))
    console(json).print(f"Wrote {path}. Give your analyser's address in it, then run: feedbench doctor")
    if json:
        print_json({"path": str(path.resolve())})


def sequences(
    name: Annotated[
        str | None, Argument(help="A sequence file or a built-in name, to check and list.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Copy it here, to adapt it.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """List the built-in sequences, or check or copy one."""
    from bench.cli.summary import print_rows
    from bench.errors import InputError
    from bench.files.saving import save_text
    from sequences.library import builtin_sequences, load_sequence

    out, builtin = console(json), builtin_sequences()
    if output:
        if name not in builtin or output.exists():
            raise InputError(
                "--output copies a built-in sequence, given by name, to a file that is not there yet."
            )
        save_text(output, builtin[name].read_text(encoding="utf-8"))
        out.print(f"Wrote {output}.")
    if name is None:
        titles = {each: load_sequence(each).name for each in builtin}
        print_rows(out, titles.items(), "Sequence", "Measures")
        document: object = titles
    else:
        sequence = load_sequence(name)
        steps = ", ".join(step.name for step in sequence.plan)
        print_rows(
            out, [("Name", sequence.name), ("Steps", steps), *(("Limit", x.label) for x in sequence.limits)]
        )
        document = sequence.model_dump(mode="json")
    if json:
        print_json(document)


def doctor(
    sequence: Annotated[
        str | None, Option(help="A sequence file, or a built-in name; by default one that fits vna.ports.")
    ] = None,
    sim: options.Sim = False,
    replay: options.Replay = None,
    log_scpi: options.LogScpi = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
    _unused: Annotated[bool, Option("--yes", hidden=True)] = False,
) -> None:
    """Check the instruments, the calibration and the database."""
    from bench.cli.summary import print_rows
    from bench.live.doctor import examine
    from bench.settings import load_settings
    from sequences.library import load_sequence

    checks = examine(
        load_settings(settings),
        load_sequence(sequence) if sequence else None,
        sim=sim,
        replay=replay,
        transcript=log_scpi,
    )
    sound = all(check.ok for check in checks)
    out = console(json)
    print_rows(out, (("ok" if c.ok else "FAULT", c.name, c.detail) for c in checks), "", "Check", "Found")
    out.print("The bench is ready." if sound else "The bench is not ready.", style="bold")
    if json:
        print_json({"ok": sound, "checks": [vars(check) for check in checks]})
    raise Exit(Code.DONE if sound else Code.BENCH_FAULT)


@db.command("backup")
def backup(
    target: Annotated[Path | None, Argument(help="By default a dated file beside the database.")] = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Copy an SQLite database, safely even while a run is writing to it."""
    from bench.settings import database_location, load_settings
    from bench.store import schema, upkeep
    from bench.store.database import Database

    with closing(Database(database_location(load_settings(settings)))) as database:
        schema.require_known(database)
        path = upkeep.backup(database, target)
    console(json).print(f"Backup: {path.resolve()}", soft_wrap=True)
    if json:
        print_json({"path": str(path.resolve())})


@db.command("check")
def check(settings: options.Settings = None, json: JsonFlag = False) -> None:
    """Check the database's integrity, and every sweep against its checksum."""
    from bench.settings import database_location, load_settings
    from bench.store import upkeep
    from bench.store.store import Store

    # A mistyped path must not be given a new, empty database that is then found sound.
    with closing(Store(database_location(load_settings(settings)), create=False)) as store:
        health, name = upkeep.check(store.database), store.database.name
    out = console(json)
    for problem in health.problems:
        out.print(problem, style="red")
    out.print(f"{name}: {health.sweeps} sweeps checked, {len(health.problems)} problems.", soft_wrap=True)
    if json:
        print_json({"ok": not health.problems, "sweeps": health.sweeps, "problems": health.problems})
    raise Exit(Code.BENCH_FAULT if health.problems else Code.DONE)
