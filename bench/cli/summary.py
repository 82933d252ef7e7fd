"""Results in the terminal, and as files beside it."""

from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path
from typing import Any, NoReturn

import typer
from rich.align import Align
from rich.console import Console, Group
from rich.panel import Panel
from rich.text import Text

from bench.cli.output import Exit, exit_code, print_error, print_json, table
from bench.errors import InputError
from bench.records.result import Result
from bench.report import wording

_COLOURS = {
    "pass": "green",
    "marginal-pass": "yellow",
    "marginal-fail": "yellow",
    "fail": "red",
    "error": "magenta",
}
_WIDTH_OF_THE_LIMITS = 140
SEVERITY_STYLES = {"note": "", "warning": "yellow", "error": "bold red"}


def print_verdict(console: Console, result: Result) -> None:
    headline = wording.headline(result)
    tone = "pass" if headline.word == wording.CHARACTERISED else result.verdict or ""
    colour = _COLOURS.get("error" if result.withheld else tone, "blue")
    word = Text(f"   {headline.word}   ", style=f"bold reverse {colour}")
    lines = [word, Text(), Text(headline.reason, justify="center")]
    console.print(
        Panel(
            Group(*(Align.center(line) for line in lines)),
            title=Text(
                headline.title if result.id is None else f"{headline.title}, run {result.id}", style="bold"
            ),
            subtitle=Text(wording.SIMULATED) if result.simulated else None,
            border_style=colour,
            padding=(1, 2),
            width=min(console.width, 100),
        )
    )


def print_result(console: Console, result: Result) -> None:
    console.print()
    if ports := wording.port_rows(result):
        start, stop = (wording.gigahertz(edge) for edge in wording.ar_band_hz(result))
        console.print(f"Axial ratio from {start} to {stop}, by the {result.method} method", style="bold")
        print_rows(console, map(astuple, ports), "Curve", "Part", "Worst ± U95", "At", "XPD")
    _print_limits(console, wording.limit_rows(result))
    for finding in result.findings:
        console.print(
            f"{finding.severity} ({finding.code}): {finding.message}", style=SEVERITY_STYLES[finding.severity]
        )
    for sentence in filter(None, _remarks(result)):
        console.print(sentence)
    if result.method == "direct":
        # The first fit of a junction to its design takes about a minute, so the verdict comes before it.
        print_verdict(console, result)
        _print_expectation(console, result)
    else:
        _print_expectation(console, result)
        print_verdict(console, result)


def _print_expectation(console: Console, result: Result) -> None:
    stored, assessment = result.stored_run, result.assessment
    if assessment and (assessment.criteria.design or (stored and stored.run.sequence.design)):
        from bench.report.expectation import expectation

        if expected := expectation(result):
            console.print(expected.sentence)


def print_rows(console: Console, rows: Iterable[Iterable[str]], *headings: str) -> None:
    grid = table(*headings or ("", ""))
    for row in rows:
        grid.add_row(*map(Text, row))
    console.print(grid)
    console.print()


def write_report(console: Console, result: Result, path: Path) -> None:
    from bench.files.saving import save_text
    from bench.report.run_report import run_html

    save_text(path, run_html(result))
    console.print(f"Report: {path.resolve()}", soft_wrap=True)


def conclude(
    console: Console,
    result: Result,
    *,
    json: bool,
    report: Path | None = None,
    extra: dict[str, Any] | None = None,
) -> NoReturn:
    """End a command whose result has been shown, with the exit code of its verdict."""
    code = exit_code(result.verdict, on_hold=result.withheld is not None)
    try:
        if report:
            write_report(console, result, report)
    except InputError as error:
        # The result stands, and must not be lost with the report.
        print_error(str(error))
        code, extra = Exit.BAD_INPUT, (extra or {}) | {"error": str(error)}
    if json:
        print_json(result.to_json() | (extra or {}))
    raise typer.Exit(code)


def _print_limits(console: Console, limits: list[wording.LimitRow]) -> None:
    if not limits:
        return
    if console.width >= _WIDTH_OF_THE_LIMITS:
        print_rows(console, map(astuple, limits), "Limit", "Worst ± U95", "At", "Margin", "Holds", "Result")
        return
    for row in limits:
        console.print(f"{row.limit}: {row.verdict}", style="bold")
        if row.worst:
            console.print(f"  {row.worst}" + (f" at {row.at}; margin {row.margin}" if row.at else ""))
        if row.holds:
            console.print(f"  Holds: {row.holds}")
    console.print()


def _remarks(result: Result) -> Iterable[str | None]:
    yield wording.port_map_sentence(result)
    yield wording.chamber_sentence(result)
    if result.stored_run and result.stored_run.analyses and result.assessment:
        analysis = result.stored_run.analyses[-1]
        if result.verdict and (reference := wording.characterised(result)):
            yield f"{reference} is characterised: feeds can be screened against it."
        if against := analysis.against:
            yield f"Against {against.reference}, characterised on {wording.utc(against.measured_at)}."
