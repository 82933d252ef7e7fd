"""One page of the register of certificates. No query here reads what the others say."""

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.orm import aliased

from bench.store.database import Database
from bench.store.models import CertificateRow


def find_numbers(
    database: Database, *, lot: str, text: str, status: str, limit: int, offset: int
) -> tuple[list[str], int]:
    """Newest first, and how many match in all. `text` may be in a serial number, a number or a customer."""
    later = aliased(CertificateRow)
    replaced = CertificateRow.number.in_(select(later.replaces).where(later.replaces.is_not(None)))
    stands = CertificateRow.recalled_at.is_(None)
    statuses = {"recalled": ~stands, "replaced": stands & replaced, "current": stands & ~replaced}
    conditions: list[ColumnElement[bool]] = [statuses[status]] if status else []
    # PostgreSQL cannot hold a NUL, and no stored name has one.
    lot, text = lot.replace("\0", "\1"), text.replace("\0", "\1")
    if lot:
        conditions.append(CertificateRow.lot == lot)
    if text:
        names = (CertificateRow.dut, CertificateRow.number, CertificateRow.customer)
        conditions.append(or_(*(name.icontains(text, autoescape=True) for name in names)))
    query = select(CertificateRow.number).where(*conditions)
    newest = query.order_by(CertificateRow.issued_at.desc(), CertificateRow.id.desc())
    with database.reading() as session:
        total = session.scalar(select(func.count()).select_from(query.subquery())) or 0
        return list(session.scalars(newest.limit(limit).offset(offset))), total
