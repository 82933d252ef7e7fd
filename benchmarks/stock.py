"""Fills a database with many feeds quickly: fifty are screened, and their rows are repeated in SQL."""

import shutil
from contextlib import closing
from datetime import timedelta
from itertools import cycle
from pathlib import Path

import sqlalchemy as sa

from bench import Station
from bench.store.database import Database
from sequences.library import load_sequence
from sequences.model import Sequence

REFERENCE = "REF-1"
LOT = "STOCK"
LOT_SIZE = 10_000
SCREENED = 50
_RELEASE_1_0_0 = Path(__file__).parents[1] / "tests" / "releases" / "1.0.0" / "feedbench.db"
#: The bytes of each sweep and each analysis's curves that bring that release's feeds to 170 kB.
_FULL_SIZE = {"s": 55_000, "arrays": 35_000}
_IDS = ("id", "run_id", "analysis_id", "certificate_id")
_UIDS = ("uid", "anchor_uid", "analysis_uid", "number")
_TIMES = ("started_at", "first_swept_at", "last_swept_at", "since", "taken_at")


def line_sequence(points: int) -> Sequence:
    """The line's test, with 20 dB of return loss. At 25 dB, a calibration may have most feeds re-seated."""
    table = load_sequence("single-connection").model_dump()
    limits = [
        each | {"min_db": 20} if each["quantity"] == "return_loss" else each for each in table["limits"]
    ]
    return Sequence.model_validate(table | {"sweep": table["sweep"] | {"points": points}, "limits": limits})


def stock(database: Path | str, feeds: int, *, anchored: bool = True, certified: bool = False) -> None:
    """The feeds are SN00000 and up, swept at 11 points, in lots of 10,000: STOCK, STOCK-2 and so on.

    They all rest on one measured calibration and one characterisation of REF-1. Unless they are `anchored`,
    one anchor serves all but the first fifty. The lots between the first and the last have every row, but
    no sweep data or curves. The database must be new.
    """
    with Station({}, database=database, sim=True) as station:
        station.calibrate("single-connection", waveguide="WR-229", shim_mm=24.06)
        station.run("reference", dut="MATE", reference=REFERENCE)
        serials = [f"SN{number:05d}" for number in range(min(feeds, SCREENED))]
        station.screen(LOT, reference=REFERENCE, sequence=line_sequence(11), serials=serials)
        runs = station.runs(lot=LOT)[::-1]
        for run in runs if certified else ():
            station.issue_certificate(run.id)
        last_anchor = None if anchored else station.result(runs[-1].id).stored_run.anchor.uid
        originals = [run.id for run in runs if anchored or run.sweeps == 1]
        with station.store.database.writing() as session:
            constants = {} if anchored else {"anchor_uid": sa.literal(last_anchor)}
            _repeat(session.connection(), originals, range(len(serials), feeds), constants)
            if not station.store.database.path:
                # As the server does by itself within a minute or so.
                session.execute(sa.text("ANALYZE"))


def stock_of_release_1_0_0(path: Path, feeds: int) -> None:
    """Two feeds of that release's sample, a pass and a failure, padded to the size that 401 points take."""
    shutil.copyfile(_RELEASE_1_0_0, path)
    padding = {name: sa.func.zeroblob(size) for name, size in _FULL_SIZE.items()}
    with closing(Database(path)) as database, database.writing() as session:
        _repeat(session.connection(), [3, 5], range(feeds), padding)


def _repeat(connection: sa.Connection, originals: list[int], numbers: range, constants: dict) -> None:
    """Copies these runs in turn, with all that belongs to them, under these serial numbers."""
    stored = sa.MetaData()
    stored.reflect(connection)
    tables = [
        table for table in stored.sorted_tables if table.name == "runs" or {*_IDS[1:]} & {*table.c.keys()}
    ]
    runs = stored.tables["runs"]
    step = max(connection.scalar(sa.func.max(table.c.id)) or 0 for table in tables if "id" in table.c)
    latest = connection.scalar(sa.func.max(stored.tables["sweeps"].c.taken_at))
    plan = sa.Table(
        "plan",
        sa.MetaData(),
        *(sa.Column(name, sa.Integer) for name in ("original", "shift")),
        *(sa.Column(name, sa.Text) for name in ("tag", "dut", "lot")),
        sa.Column("at", sa.DateTime),
        sa.Column("whole", sa.Boolean),
        prefixes=["TEMPORARY"],
    )
    plan.create(connection)
    rows = [
        {
            "original": original,
            "shift": step * (copy := 1 + index // len(originals)),
            "tag": f"{copy:08x}",
            "dut": f"SN{number:05d}",
            "lot": f"{LOT}-{1 + number // LOT_SIZE}" if number >= LOT_SIZE else LOT,
            "at": latest + timedelta(microseconds=1 + index),
            "whole": number < LOT_SIZE or number >= numbers.stop - LOT_SIZE,
        }
        for index, (number, original) in enumerate(zip(numbers, cycle(originals), strict=False))
    ]
    if rows:
        connection.execute(plan.insert(), rows)
    for table in tables:
        if table is runs or "run_id" in table.c:
            source, owner = table, table.c.id if table is runs else table.c.run_id
        else:
            parent = stored.tables["analyses" if "analysis_id" in table.c else "certificates"]
            source, owner = table.join(parent), parent.c.run_id
        values = [constants.get(column.name, _copied(column, plan)) for column in table.c]
        copies = sa.select(*values).select_from(source.join(plan, plan.c.original == owner))
        connection.execute(table.insert().from_select(table.c.keys(), copies))
        if "id" in table.c and connection.dialect.name == "postgresql":
            sequence = sa.func.pg_get_serial_sequence(table.name, "id")
            connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(table.c.id))))
    plan.drop(connection)


def _copied(column: sa.Column, plan: sa.Table) -> sa.ColumnElement:
    if column.name in _IDS:
        return column + plan.c.shift
    if column.name in _UIDS:
        return plan.c.tag + sa.func.substr(column, 9)
    if column.name in _FULL_SIZE:
        return sa.case((plan.c.whole, column), else_=sa.literal(b"", sa.LargeBinary))
    if column.name in _TIMES:
        return plan.c.at
    return {"dut": plan.c.dut, "dut_folded": sa.func.lower(plan.c.dut), "lot": plan.c.lot}.get(
        column.name, column
    )
