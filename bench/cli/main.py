"""The `feedbench` command: its subcommands, and errors turned into one message and an exit code."""

import io
import os
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from bench.cli import (
    calibration,
    certificates,
    correct,
    files,
    horn,
    junction,
    line,
    measuring,
    parts,
    results,
    septum,
    servers,
    setup,
    users,
)
from bench.cli.hints import pasteable
from bench.cli.output import Exit, print_error, print_json
from bench.cli.start_up import narrowed, spare_the_collector
from bench.cli.verbose import offer_verbose
from bench.hiding import HiddenPackage, require_ours
from bench.version import __version__
from drivers.endings import ending_signals


class _Commands(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        offer_verbose(self)

    def invoke(self, ctx: Any) -> Any:
        arguments = list(ctx.args)
        json = "--json" in arguments
        try:
            return super().invoke(ctx)
        except (typer.Exit, typer.Abort):
            raise
        except (Exception, KeyboardInterrupt) as error:
            code = _explain(error, arguments, json=json)
            if code is None:
                if json and hasattr(error, "format_message"):
                    # A usage error, which Typer goes on to show.
                    print_json({"verdict": None, "findings": [], "error": error.format_message()})
                raise
            raise typer.Exit(code) from None


def _explain(error: BaseException, arguments: list[str], *, json: bool) -> Exit | None:
    """Tell the user about an error that is not a bug."""
    import errno

    from bench.errors import BAD_INPUT, BENCH_FAULTS, ReferenceChanged, RunInterrupted
    from drivers.errors import UncalibratedError

    if isinstance(error, ImportError):
        try:
            require_ours("simulators")
        except HiddenPackage as hidden:
            code, kind, message = Exit.BAD_INPUT, "bad-input", str(hidden)
        else:
            return None
    elif isinstance(error, BAD_INPUT):
        code, kind, message = Exit.BAD_INPUT, "bad-input", str(error)
    elif isinstance(error, BENCH_FAULTS):
        uncalibrated = any(isinstance(each, UncalibratedError) for each in (error, error.__cause__))
        code, kind, message = Exit.BENCH_FAULT, "uncalibrated" if uncalibrated else "bench-fault", str(error)
    elif isinstance(error, KeyboardInterrupt):
        code, kind, message = Exit.BENCH_FAULT, "interrupted", "Interrupted."
    elif isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EIO, errno.EPIPE)
        code, kind = (Exit.BENCH_FAULT, "bench-fault") if full else (Exit.BAD_INPUT, "bad-input")
        message = f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
    else:
        return None
    message = pasteable(message, arguments)
    so_far = error.result if isinstance(error, RunInterrupted | ReferenceChanged) else None
    run = so_far.to_json() if so_far else {"verdict": None, "findings": []}
    paused = isinstance(error, RunInterrupted) and error.paused
    if not isinstance(error, BrokenPipeError):
        print_error(message, "yellow" if paused else "bold red")
    finding = {"code": "interrupted" if paused else kind, "severity": "error", "angle_deg": None}
    try:
        if json:
            print_json(
                run | {"error": message, "findings": [*run["findings"], finding | {"message": message}]}
            )
        sys.stdout.flush()
    except OSError:
        # Standard output itself has failed, and would again as Python exits.
        sys.stdout = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    return code


app = typer.Typer(
    cls=_Commands,
    name="feedbench",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Plain help appears in half the time.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)

for _command in (
    *(measuring.demo, measuring.run, measuring.resume, servers.serve),
    *(line.screen, line.verify, line.lot),
    *(results.runs, results.show, results.report, results.reanalyze, results.void),
    *(certificates.certificate, certificates.certificates),
    *(files.analyze, files.inspect, correct.correct, files.import_, files.confirm_label, files.export),
    *(setup.init, setup.doctor, setup.sequences, servers.sim),
):
    app.command(_command.__name__.rstrip("_").replace("_", "-"))(_command)
app.add_typer(parts.part, name="part")
app.add_typer(parts.unit, name="unit")
app.add_typer(calibration.app, name="calibration")
app.add_typer(setup.db, name="db")
app.add_typer(users.app, name="user")
app.add_typer(septum.app, name="septum")
app.add_typer(horn.app, name="horn")
app.add_typer(junction.app, name="junction")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"feedbench {__version__}")
        raise typer.Exit


@app.callback()
def _feedbench(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An automated VNA test bench for satellite feed parts. Start with: feedbench demo"""


def main() -> None:
    spare_the_collector()
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe its legacy code page, which has no ≤ and few people's names.
            piped_in = stream is sys.stdin and not stream.isatty()
            stream.reconfigure(encoding="utf-8-sig" if piped_in else "utf-8", errors="replace")
    # Being told to end is treated like Ctrl-C, so that a motor stops and the analyser is handed back.
    for number in ending_signals():
        signal.signal(number, signal.default_int_handler)
    try:
        narrowed(app, sys.argv[1:])(prog_name="feedbench")
    except Exception:
        # Python's own exit code for a crash is 1, which would read as a failed part.
        sys.excepthook(*sys.exc_info())
        sys.exit(Exit.BENCH_FAULT)
