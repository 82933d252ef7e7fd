"""Standing, anchors and measured calibrations: what each run rests on, and each unit's standing in its lots.

The standings themselves are worked out afterwards, in the same transaction, by env.py.
"""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for name in ("correction_uid", "void"):
        op.add_column("calibrations", sa.Column(name, sa.Text(), nullable=True))
    op.add_column("analyses", sa.Column("facts_digest", sa.Text(), nullable=True))
    op.add_column("journal", sa.Column("cause", sa.Text(), nullable=True))
    op.add_column("sweeps", sa.Column("bench_ports", sa.JSON(none_as_null=True), nullable=True))
    for name, kind in (
        ("dut_folded", sa.Text()),
        ("first_swept_at", sa.DateTime()),
        ("last_swept_at", sa.DateTime()),
        ("bench_sound", sa.Boolean()),
        ("bench_recovered", sa.Boolean()),
        ("characterisation_uid", sa.Text()),
        ("calibration_id", sa.Integer()),
        ("correction_uid", sa.Text()),
        ("anchor_uid", sa.Text()),
        ("excess_loss_db", sa.Double()),
        ("withheld", sa.Text()),
        ("withheld_by", sa.Text()),
    ):
        op.add_column("runs", sa.Column(name, kind, nullable=True))
    op.execute(
        "UPDATE runs SET"
        " first_swept_at = (SELECT min(taken_at) FROM sweeps WHERE sweeps.run_id = runs.id),"
        " characterisation_uid = (SELECT against_uid FROM analyses WHERE analyses.id = runs.analysis_id),"
        " last_swept_at = (SELECT max(taken_at) FROM sweeps WHERE sweeps.run_id = runs.id)"
    )
    connection = op.get_bind()
    serials = connection.execute(sa.text("SELECT id, dut FROM runs")).all()
    if serials:
        connection.execute(
            sa.text("UPDATE runs SET dut_folded = :folded WHERE id = :id"),
            [{"id": run_id, "folded": dut.casefold()} for run_id, dut in serials],
        )
    _link_calibrations(connection)
    for columns in (
        ["dut_folded"],
        ["anchor_uid"],
        ["correction_uid"],
        ["purpose", "calibration_id"],
        ["lot", "purpose", "started_at"],
        ["station", "last_swept_at"],
        ["bench_sound", "purpose", "station", "reference", "last_swept_at"],
        ["characterisation_uid", "calibration_id", "last_swept_at"],
    ):
        op.create_index(f"ix_runs_{'_'.join(columns)}", "runs", columns)
    op.create_table(
        "units",
        sa.Column("lot", sa.Text(), nullable=False),
        sa.Column("dut", sa.Text(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=True),
        sa.Column("run_id", sa.Integer(), nullable=True),
        sa.Column("first_verdict", sa.Text(), nullable=True),
        sa.Column("missed", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("due", sa.Boolean(), nullable=False),
        sa.Column("since", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("lot", "dut", name=op.f("pk_units")),
    )
    op.create_index("ix_units_dut", "units", ["dut"])


def _link_calibrations(connection: sa.Connection) -> None:
    """A run that was imported names another database's record, which its station and its time tell."""
    records = sa.table(
        "calibrations", sa.column("id"), sa.column("station"), sa.column("calibrated_at", sa.DateTime)
    )
    details = sa.table("run_details", sa.column("run_id"), sa.column("provenance", sa.JSON))
    own = set(map(tuple, connection.execute(sa.select(records))))
    links = []
    for run_id, provenance in connection.execute(sa.select(details)).all() if own else ():
        if named := provenance["calibration"]:
            at = datetime.fromisoformat(named["calibrated_at"]).astimezone(UTC).replace(tzinfo=None)
            links += (
                [{"id": run_id, "own": named["id"]}] if (named["id"], named["station"], at) in own else []
            )
    if links:
        connection.execute(sa.text("UPDATE runs SET calibration_id = :own WHERE id = :id"), links)
