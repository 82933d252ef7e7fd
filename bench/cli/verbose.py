"""`--verbose`, which every command takes: what feedbench does is logged to standard error."""

from typing import Annotated, Any

import typer

_PACKAGES = ("bench", "drivers", "sequences", "simulators")


def offer_verbose(group: Any) -> None:
    """Gives the option to a group of commands, and to every command under it."""
    # Typer makes its options from a function's signature alone.
    holder = typer.Typer(add_completion=False)
    holder.command()(_with_verbose)
    option, commands = typer.main.get_command(holder).params[0], [group]
    while commands:
        command = commands.pop()
        command.params.append(option)
        commands += getattr(command, "commands", {}).values()


def _log_to_stderr(context: typer.Context, asked: bool) -> None:
    if not asked or context.meta.get(__name__):
        return
    import logging

    context.meta[__name__] = True
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    loggers = [logging.getLogger(name) for name in _PACKAGES]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)

    def stop() -> None:
        for logger in loggers:
            logger.removeHandler(handler)
            logger.setLevel(logging.NOTSET)

    context.find_root().call_on_close(stop)


def _with_verbose(
    verbose: Annotated[
        bool,
        typer.Option(
            "--verbose",
            callback=_log_to_stderr,
            expose_value=False,
            help="Log each step of the work to stderr.",
        ),
    ] = False,
) -> None: ...
