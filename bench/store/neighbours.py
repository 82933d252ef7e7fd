"""The runs that a station swept nearest in time to an imported one."""

from sqlalchemy import select

from bench.records.run import OF_STANDARDS, Run
from bench.store.database import Database
from bench.store.models import RunRow


def swept_around(database: Database, run: Run, *, most: int) -> list[int]:
    """The ids of the `most` runs of other parts before its start, and as many after. Oldest first."""
    swept_at = RunRow.last_swept_at
    others = select(RunRow.id).where(
        RunRow.station == run.station,
        RunRow.simulated == run.simulated,
        RunRow.dut != run.dut,
        RunRow.purpose.not_in(OF_STANDARDS),
    )
    before = others.where(swept_at <= run.started_at).order_by(swept_at.desc(), RunRow.id.desc())
    after = others.where(swept_at > run.started_at).order_by(swept_at)
    with database.reading() as session:
        return [*session.scalars(before.limit(most)).all()[::-1], *session.scalars(after.limit(most))]
