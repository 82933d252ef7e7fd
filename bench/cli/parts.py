"""Commands for part numbers and for an engineer's dispositions: `part` and `unit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from bench.cli import options
from bench.cli.output import JsonFlag, console, print_json

if TYPE_CHECKING:
    from bench.records.parts import Revision
    from bench.station import Station

part = Typer(no_args_is_help=True, help="Approve a part number's tests, and see its revisions.")
unit = Typer(no_args_is_help=True, help="Mark a unit reworked, scrapped or accepted by concession.")

PartNumber = Annotated[str, Argument(metavar="PART", help="The part number.")]
Reason = Annotated[str, Option("--reason", help="Why. It goes on record with your name.")]


@part.command()
def approve(
    part_number: PartNumber,
    revision: Annotated[str, Option("--revision", help="The new revision, such as A.")],
    sequences: Annotated[
        list[str], Option("--sequence", help="A file or a built-in name. Repeat it for each test.")
    ],
    reason: Reason,
    max_attempts: Annotated[int, Option(help="How often a unit may take each test between reworks.")] = 3,
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Store the tests that a unit of this revision must pass."""
    with options.open_station(settings) as station:
        approved = station.approve(
            part_number, revision, sequences, reason=reason, max_attempts=max_attempts, operator=operator
        )
        _show(station, approved, json=json)
    reference = " --reference REFERENCE" * any(each.needs_reference for each in approved.sequences)
    console(json).print(f"To test to it: feedbench screen --lot LOT --part {approved.part_number}{reference}")


@part.command("list")
def list_(settings: options.Settings = None, json: JsonFlag = False) -> None:
    """List every approved revision."""
    from bench.cli.summary import print_rows

    with options.open_station(settings) as station:
        revisions = station.revisions()
    if json:
        print_json([each.to_json() for each in revisions])
    elif not revisions:
        console().print("No part number has been approved. `feedbench part approve` does that.")
    else:
        rows = (
            (each.part_number, each.revision, f"{each.approved_at:%Y-%m-%d}", each.approved_by, each.reason)
            for each in revisions
        )
        print_rows(console(), rows, "Part number", "Revision", "Approved", "By", "Why")


@part.command()
def show(
    part_number: PartNumber,
    revision: Annotated[str | None, Option("--revision", help="By default the latest.")] = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Show a revision's tests, and what changed from the one before."""
    with options.open_station(settings) as station:
        _show(station, station.revision(part_number, revision), json=json)


def _show(station: Station, revision: Revision, *, json: bool) -> None:
    from bench.cli.summary import print_rows
    from bench.report.wording import utc

    changes = station.revision_changes(revision)
    if json:
        return print_json(revision.to_json() | {"changes": changes})
    rows = [
        ("Approved", f"by {revision.approved_by}, {utc(revision.approved_at)}"),
        ("Why", revision.reason),
        ("Attempts", f"{revision.max_attempts} at each test, between reworks"),
    ]
    for number, test in enumerate(revision.sequences, start=1):
        rows.append((f"Test {number}", "\n  ".join([test.name, *(limit.label for limit in test.limits)])))
    console().print(revision.title, style="bold")
    return print_rows(console(), rows + ([("What changed", "\n".join(changes))] if changes else []))


def _add_disposition(name: str, summary: str) -> None:
    """`name` is that of the command, and of the Station's method."""

    @unit.command(name, help=summary)
    def decide(
        dut: Annotated[str, Argument(metavar="SN", help="The unit's serial number.")],
        lot: Annotated[str, Option("--lot", help="Its lot.")],
        reason: Reason,
        operator: options.Operator = None,
        settings: options.Settings = None,
        json: JsonFlag = False,
    ) -> None:
        with options.open_station(settings) as station:
            decision = getattr(station, name)(lot, dut, reason, operator=operator)
            listed = next(each for each in station.units(lot) if each.dut == decision.dut)
        if json:
            print_json(listed.to_json())
        else:
            simulated = " (simulated)" if decision.simulated else ""
            console().print(
                f"{listed.dut}{simulated}: {listed.standing}. On record under {decision.engineer}."
            )


_add_disposition("rework", "The unit has been changed. It must take its tests again.")
_add_disposition("scrap", "The unit counts against the yield, and is not tested again.")
_add_disposition("concede", "Accept a unit that has not passed. Its verdict stays on record.")
_add_disposition("withdraw", "Take back the unit's last disposition.")
