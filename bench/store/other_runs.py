"""The runs that bear on one in an archive: those with its serial number in any case, or with its sweeps."""

from sqlalchemy import select

from bench.records.facts import RunFacts
from bench.records.parts import Revision
from bench.records.run import RunSummary, StoredRun
from bench.store import facts, unit_facts
from bench.store.codec import SUMMARY_COLUMNS
from bench.store.models import CertificateRow, RunRow, SweepRow
from bench.store.statements import given
from bench.store.store import Store

_CERTIFIED = select(CertificateRow.id).where(*given(CertificateRow.dut), CertificateRow.recalled_at.is_(None))


def runs_of_unit(store: Store, dut: str, *, simulated: bool) -> list[RunFacts]:
    """Its measurements, oldest first."""
    with store.database.reading() as session:
        states = unit_facts.measurements_of(session, dut, simulated=simulated)
        return list(facts.run_facts(session, states).values())


def revisions_of(store: Store, runs: list[RunFacts]) -> dict[str, Revision]:
    with store.database.reading() as session:
        return unit_facts.revisions_of(session, {run.lot for run in runs})


def is_certified(store: Store, dut: str) -> bool:
    """Whether it has a certificate that could still be recalled."""
    return bool(store.database.rows(_CERTIFIED, dut=dut))


def spellings(store: Store, dut: str, *, simulated: bool) -> list[str]:
    """The serial numbers that have been tested, and differ from this one at most in case."""
    with store.database.reading() as session:
        runs = unit_facts.swept_in_any_case(session, dut, simulated=simulated)
    return list(dict.fromkeys(run.dut for run in runs if run.status != "void"))


def checksums_from_files(stored_run: StoredRun) -> list[str]:
    """Empty for a live run, since two simulated benches may well give the same sweep."""
    return [each.checksum for each in stored_run.sweeps if stored_run.run.provenance.source == "files"]


def under_other_serials(store: Store, dut: str, checksums: list[str]) -> list[RunSummary]:
    """The measurements of other serial numbers that have any of these sweeps, void ones too."""
    holders = select(SweepRow.run_id).where(SweepRow.checksum.in_(checksums))
    query = select(*SUMMARY_COLUMNS).where(RunRow.id.in_(holders), RunRow.dut != dut)
    found = [RunSummary(*row) for row in store.database.rows(query)] if checksums else []
    return [run for run in found if run.purpose == "measurement"]
