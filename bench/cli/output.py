"""Where output goes, and the exit codes."""

from __future__ import annotations

import json
import sys
from enum import IntEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document; all else goes to stderr.")]


class Exit(IntEnum):
    DONE = 0
    FAIL = 1
    BAD_INPUT = 2
    BENCH_FAULT = 3
    MARGINAL = 4


def exit_code(verdict: str | None, *, on_hold: bool = False) -> Exit:
    """A script that reads only this must never ship a part whose pass is on hold."""
    if on_hold:
        return Exit.MARGINAL
    codes = {None: Exit.DONE, "pass": Exit.DONE, "fail": Exit.FAIL, "error": Exit.BENCH_FAULT}
    return codes.get(verdict, Exit.MARGINAL)


def console(json: bool = False) -> Console:
    """It prints users' text as it is: nothing in it is taken for markup."""
    from rich.console import Console

    stream = sys.stderr if json else sys.stdout
    return Console(
        stderr=json, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 160
    )


def table(*headings: str) -> Table:
    from rich import box
    from rich.table import Column, Table

    columns = (Column(heading, overflow="fold") for heading in headings)
    return Table(*columns, box=box.SIMPLE_HEAD, show_header=any(headings), show_edge=False, pad_edge=False)


def say_who_is_on_record(out: Console, operator: str | None) -> None:
    """`operator` is what --operator gave. Nobody should learn from a certificate that it says root."""
    from bench.naming import operator_name

    if operator is None:
        out.print(f"On record as {operator_name(None)}, the login name. --operator NAME gives another.")


def print_error(message: str, style: str = "bold red") -> None:
    console(json=True).print(message, style=style, soft_wrap=True)


def print_json(document: object) -> None:
    sys.stdout.write(json.dumps(document, allow_nan=False) + "\n")
    sys.stdout.flush()
