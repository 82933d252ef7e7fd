"""Fills a database with many feeds quickly: a hundred are screened, and their rows are repeated."""

import uuid
from datetime import timedelta
from pathlib import Path

from sqlalchemy import insert, select

from bench import Station
from bench.store.models import Base

REFERENCE = "REF-1"
_SCREENED = 100


def stock(database_path: Path, feeds: int, lot: str = "STOCK") -> None:
    """The feeds are SN00000 and up, simulated at 401 points, in an SQLite file that must be new."""
    screened = min(feeds, _SCREENED)
    with Station({}, database=database_path, sim=True) as station:
        station.run("reference", dut="MATE", reference=REFERENCE)
        station.screen(lot, reference=REFERENCE, serials=[f"SN{number:05d}" for number in range(screened)])
        tables = [table for table in Base.metadata.sorted_tables if table.name != "calibrations"]
        with station.store.database.writing() as session:
            rows = {
                table: [dict(row) for row in session.execute(select(table)).mappings()] for table in tables
            }
            for copy in range(1, -(-feeds // screened)):
                for table in tables:
                    if repeated := _repeat(table.name, rows, copy, screened, feeds):
                        session.execute(insert(table), repeated)


def _repeat(name: str, rows: dict, copy: int, screened: int, feeds: int) -> list[dict]:
    by_name = {table.name: content for table, content in rows.items()}
    run_of_analysis = {row["id"]: row["run_id"] for row in by_name["analyses"]}
    repeated = []
    for original in by_name[name]:
        run_id = (
            original["id"]
            if name == "runs"
            else original.get("run_id") or run_of_analysis[original["analysis_id"]]
        )
        # Run 1 is the reference's.
        number = copy * screened + run_id - 2
        if run_id == 1 or number >= feeds:
            continue
        row = dict(original)
        row |= {key: row[key] + copy * 1000 for key in ("id", "run_id", "analysis_id") if key in row}
        if "uid" in row:
            row["uid"] = uuid.uuid4().hex
        row |= {
            key: f"{prefix}{number:05d}"
            for key, prefix in (("dut", "SN"), ("dut_folded", "sn"))
            if key in row
        }
        moment = by_name["runs"][-1]["started_at"] + timedelta(microseconds=number)
        row |= {key: moment for key in ("started_at", "since") if key in row}
        repeated.append(row)
    return repeated
