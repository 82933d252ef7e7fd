"""The units that have been measured more than once."""

from collections import defaultdict
from collections.abc import Collection

from sqlalchemy import select

from bench.store.models import RunRow
from bench.store.statements import among, rows_among
from bench.store.store import Store

_RUNS = (
    select(RunRow.id, RunRow.dut, RunRow.simulated, RunRow.purpose, RunRow.sweeps)
    .where(among(RunRow.dut))
    .order_by(RunRow.last_swept_at, RunRow.id)
)


def retested(store: Store, serials: Collection[str]) -> list[list[int]]:
    """For each such unit, the ids of its runs in the order of their last sweeps."""
    units = defaultdict(list)
    with store.database.reading() as session:
        for row in rows_among(session, _RUNS, serials):
            if row.purpose == "measurement" and row.sweeps:
                units[row.dut, row.simulated].append(row.id)
    return [run_ids for run_ids in units.values() if len(run_ids) > 1]
