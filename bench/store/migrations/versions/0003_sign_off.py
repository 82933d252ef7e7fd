"""Part numbers, engineers' decisions, certificates, accounts, and the changes that a factory system reads."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _required(**kinds: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _optional(**kinds: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=True) for name, kind in kinds.items()]


def _table(
    name: str,
    *columns: sa.Column[Any],
    key: str = "id",
    unique: tuple[str, ...] = (),
    refers: tuple[str, str] | None = None,
    indexed: tuple[str, ...] = (),
) -> None:
    """`refers` is a column, and the table whose id it holds."""
    constraints: list[Any] = [sa.PrimaryKeyConstraint(key, name=op.f(f"pk_{name}"))]
    if unique:
        constraints.append(sa.UniqueConstraint(*unique, name=op.f(f"uq_{name}_{'_'.join(unique)}")))
    if refers:
        column, other = refers
        constraints.append(
            sa.ForeignKeyConstraint([column], [f"{other}.id"], name=op.f(f"fk_{name}_{column}"))
        )
    op.create_table(name, *columns, *constraints)
    for column in indexed:
        op.create_index(f"ix_{name}_{column}", name, [column])


def upgrade() -> None:
    for column in _optional(disposition=sa.Text, basis=sa.Text, tests=sa.JSON(none_as_null=True)):
        op.add_column("units", column)
    _table(
        "revisions",
        *_required(id=sa.Integer, part_number=sa.Text, revision=sa.Text, approved_at=sa.DateTime),
        *_required(approved_by=sa.Text, reason=sa.Text, max_attempts=sa.Integer, sequences=sa.JSON),
        unique=("part_number", "revision"),
    )
    _table(
        "lots",
        *_required(lot=sa.Text, revision_id=sa.Integer),
        key="lot",
        refers=("revision_id", "revisions"),
    )
    _table(
        "decisions",
        *_required(id=sa.Integer, uid=sa.Text, at=sa.DateTime, engineer=sa.Text, kind=sa.Text),
        *_required(lot=sa.Text, simulated=sa.Boolean, reason=sa.Text),
        *_optional(dut=sa.Text, basis=sa.Text),
        unique=("uid",),
        indexed=("lot", "dut"),
    )
    _table(
        "certificates",
        *_required(id=sa.Integer, number=sa.Text, run_id=sa.Integer, analysis_uid=sa.Text, dut=sa.Text),
        *_required(simulated=sa.Boolean, issued_at=sa.DateTime, issued_by=sa.Text),
        *_optional(lot=sa.Text, verdict=sa.Text, signer=sa.Text, replaces=sa.Text, customer=sa.Text),
        *_optional(recalled_at=sa.DateTime, recall_reason=sa.Text, recall_noted_at=sa.DateTime),
        unique=("number",),
        refers=("run_id", "runs"),
        indexed=("run_id", "dut", "lot", "replaces", "recall_noted_at"),
    )
    _table(
        "certificate_details",
        *_required(certificate_id=sa.Integer, details=sa.JSON),
        key="certificate_id",
        refers=("certificate_id", "certificates"),
    )
    _table(
        "changes",
        *_required(id=sa.Integer, at=sa.DateTime, kind=sa.Text, dut=sa.Text, simulated=sa.Boolean),
        *_required(details=sa.JSON),
        *_optional(lot=sa.Text, run_id=sa.Integer),
        indexed=("run_id",),
    )
    _table(
        "accounts",
        *_required(id=sa.Integer, name=sa.Text, name_folded=sa.Text, role=sa.Text, password_hash=sa.Text),
        *_required(active=sa.Boolean, created_at=sa.DateTime),
        unique=("name_folded",),
    )
    _table(
        "wrong_tries",
        *_required(name_digest=sa.Text, tries=sa.Integer, last_at=sa.DateTime),
        key="name_digest",
    )
    _table(
        "tokens",
        *_required(id=sa.Integer, account_id=sa.Integer, digest=sa.Text, created_at=sa.DateTime),
        *_optional(label=sa.Text, expires_at=sa.DateTime),
        unique=("digest",),
        refers=("account_id", "accounts"),
    )
