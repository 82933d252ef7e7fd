"""Taking exported runs into the database, whole."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from bench.errors import InputError
from bench.exchange.bundle import MANIFEST, is_manifest, unpack
from bench.exchange.conflicts import (
    JudgedOtherwise,
    Misspelt,
    check_spelling,
    doubt_shared_sweeps,
    require_judged_alike,
)
from bench.exchange.left_behind import keep_reports
from bench.exchange.merged_dates import doubt_what_lifts
from bench.exchange.merged_units import hold_against_each_other
from bench.exchange.paperwork import WENT_ON_ELSEWHERE, keep_holds, restore_run, restore_waiting
from bench.files.archives import HeldFile, archive_files, is_archive_name
from bench.files.sweep_file import MAX_BYTES
from bench.progress import counted
from bench.records.journal import withdrawals
from bench.records.paperwork import Paperwork
from bench.records.run import Run, StoredRun
from bench.standards import pass_on_doubt, with_calibration_doubts
from bench.store.admission import NotAdmitted
from bench.store.other_runs import checksums_from_files, spellings
from bench.store.parts import ClosedHere
from bench.store.retested import retested
from bench.store.store import Store
from bench.verdict.dispositions import closure
from sequences.text import read_bytes

_FROM_1_0_0 = (
    "This archive is from release 1.0.0. It leaves out paused runs and those of other lots, which may put "
    "a pass on hold. Before you certify from it, export it again with this release and import that."
)


@dataclass(frozen=True)
class Imported:
    id: int
    dut: str
    #: False if the database already had the run.
    new: bool
    #: What the archive, or the files' date, cannot vouch for; or that the reference has changed.
    caution: str | None = None


class _Arrival(NamedTuple):
    """What is kept of a run until the archive's end. Its sweeps are not."""

    imported: Imported
    run: Run
    paperwork: Paperwork
    checksums: list[str]


def exported(path: Path) -> Iterator[StoredRun] | None:
    """The runs in an archive, an exported run's folder or a folder of those. None for anything else."""
    if path.is_file():
        if not is_archive_name(path.name):
            return None
        with archive_files(path, str(path)) as files:
            return _archived(path) if _manifest_prefixes(files) else None
    folders = _exported_folders(path)
    return _unpacked(folders) if folders else None


def restore(store: Store, stored_runs: Iterable[StoredRun]) -> list[Imported]:
    """Each run is taken whole or not at all, so an import that stops can simply be repeated.

    A run that is refused does not keep the others out. The refusal is raised when they are in.
    """
    arrived: list[_Arrival] = []
    refused: list[tuple[StoredRun, InputError]] = []
    waiting: list[StoredRun] = []
    try:
        for stored_run in counted(stored_runs, "Importing runs"):
            paperwork = stored_run.paperwork or Paperwork()
            if any(each.run.uid == stored_run.run.uid for each in waiting):
                restore_waiting(store, waiting)
            try:
                require_judged_alike(store, stored_run.run)
                imported = _restored(store, stored_run, paperwork, waiting)
            except (ClosedHere, JudgedOtherwise, Misspelt, NotAdmitted) as refusal:
                refused.append((replace(stored_run, sweeps=(), analyses=()), refusal))
            else:
                arrived.append(
                    _Arrival(imported, stored_run.run, paperwork, checksums_from_files(stored_run))
                )
    finally:
        restore_waiting(store, waiting)
        arrived = [_numbered(store, each) for each in arrived]
        cautions = _settle(store, arrived)
        for each_refused in reversed(refused):
            _keep_evidence(store, *each_refused)
    cautions += _last_decisions(store, arrived)
    # A certificate is reviewed as it arrives, and would be recalled if one of its unit's runs were missing.
    for each in arrived:
        store.certificates.merge(each.imported.id, each.paperwork.certificates)
    done = [each.imported for each in arrived]
    if refused:
        taken = (
            f"Runs refused: {len(refused)}. The rest of the archive has been taken in, with any voidings "
            "and failures, and certificates may have been recalled."
        )
        told = dict.fromkeys(filter(None, (*(each.caution for each in done), *cautions)))
        raise InputError(" ".join((str(refused[0][1]), taken, *told)))
    if cautions:
        done[-1] = replace(done[-1], caution=" ".join(filter(None, (done[-1].caution, *cautions))))
    return done


def _numbered(store: Store, arrival: _Arrival) -> _Arrival:
    """A run that had to wait for the archive's end has had no id."""
    run_id = arrival.imported.id or store.runs.id_of(arrival.run.uid)
    assert run_id
    return arrival._replace(imported=replace(arrival.imported, id=run_id))


def _settle(store: Store, arrived: list[_Arrival]) -> list[str]:
    """What can be decided only when the runs are in. Returns any cautions."""
    cautions: list[str] = []
    for imported, run, paperwork, checksums in arrived:
        if run.purpose == "calibration-check":
            pass_on_doubt(store, store.runs.load(imported.id), run.operator)
        keep_holds(store, imported.id, run, paperwork)
        cautions += doubt_shared_sweeps(store, imported.id, run, checksums, paperwork)
    # The reports that were written last go first, and make the others needless.
    for _, run, paperwork, _ in reversed(arrived):
        keep_reports(store, run.dut, run, paperwork)
        for other in set(spellings(store, run.dut, simulated=run.simulated)) - {run.dut}:
            keep_reports(store, other, run, paperwork, news_only=True)
    cautions += _doubt_what_lifts(store, arrived)
    hold_against_each_other(store, {each.run.dut for each in arrived})
    return cautions


def _doubt_what_lifts(store: Store, arrived: list[_Arrival]) -> list[str]:
    """An archive of release 1.0.0 does not say what its database knew."""
    known_there = {uid for each in arrived for uid in each.paperwork.known_runs}
    new = {each.run.uid for each in arrived if each.imported.new}
    repeated = {run_id for run_ids in retested(store, {e.run.dut for e in arrived}) for run_id in run_ids}
    units = {
        (run.dut, run.simulated): run
        for imported, run, paperwork, _ in arrived
        if paperwork.exported_at and (imported.id in repeated or len(paperwork.known_runs) > 1)
    }
    cautions = (each for run in units.values() for each in doubt_what_lifts(store, run, known_there, new))
    return list(dict.fromkeys(cautions))


def _keep_evidence(store: Store, stored_run: StoredRun, refusal: InputError) -> None:
    """A refused run still counts against its unit, unless it may be of another product."""
    run, paperwork = stored_run.run, stored_run.paperwork or Paperwork()
    if run_id := store.runs.id_of(run.uid):
        journal = store.runs.journal(run_id)
        for entry in (each for each in withdrawals(stored_run.journal) if each not in journal):
            store.runs.add_entry(run_id, entry)
    if isinstance(refusal, ClosedHere | JudgedOtherwise):
        store.decisions.merge(each for each in paperwork.decisions if each.dut)
        keep_reports(store, run.dut, run, paperwork)
    elif isinstance(refusal, Misspelt):
        for other in spellings(store, run.dut, simulated=run.simulated):
            keep_reports(store, other, run, paperwork)


def _last_decisions(store: Store, arrived: list[_Arrival]) -> list[str]:
    """A run may have settled what kept a decision out when it came. Returns why any still stays out."""
    return store.decisions.merge(
        (decision for each in arrived for decision in each.paperwork.decisions),
        known_there={uid for each in arrived for uid in each.paperwork.known_runs},
        brought={each.run.uid for each in arrived if each.imported.new},
    )


def _restored(
    store: Store, stored_run: StoredRun, paperwork: Paperwork, waiting: list[StoredRun]
) -> Imported:
    run, cautions = stored_run.run, []
    if (known := store.runs.id_of(run.uid)) is None:
        store.search.require_kind(run.lot, simulated=run.simulated)
        cautions.append(check_spelling(store, run, paperwork))
        if run.lot and run.purpose == "measurement":
            cautions.append(store.parts.caution_about_name(run.lot))
        stored_run = with_calibration_doubts(store, stored_run)
    if run.purpose == "measurement" and not paperwork.exported_at:
        cautions.append(_FROM_1_0_0)
    was_closed = _is_closed(store, run.lot)
    run_id = restore_run(store, stored_run, known, waiting) or 0
    if was_closed and not _is_closed(store, run.lot):
        cautions.append(f"The archive has reopened the lot {run.lot}, and its yield may have changed.")
    for entry in store.runs.journal(run_id) if known else ():
        if entry.text.startswith(WENT_ON_ELSEWHERE):
            cautions.append(f"Run {run_id} ({run.dut}) is suspect. {entry.text}")
    caution = " ".join(dict.fromkeys(filter(None, cautions))) or None
    return Imported(run_id, run.dut, new=known is None, caution=caution)


def _is_closed(store: Store, lot: str | None) -> bool:
    return bool(lot and closure(store.decisions.about_lot(lot)))


def _exported_folders(path: Path) -> list[Path]:
    manifests = [*path.glob(MANIFEST), *sorted(path.glob(f"*/{MANIFEST}"))]
    return [manifest.parent for manifest in manifests if is_manifest(read_bytes(manifest, MAX_BYTES))]


def _unpacked(folders: list[Path]) -> Iterator[StoredRun]:
    def reader(folder: Path) -> Callable[[str], bytes]:
        return lambda name: read_bytes(folder / name, MAX_BYTES)

    return (unpack(reader(folder), str(folder)) for folder in folders)


def _manifest_prefixes(files: Mapping[str, HeldFile]) -> list[str]:
    manifests = (path for path in files if path.rpartition("/")[2] == MANIFEST)
    return [path.removesuffix(MANIFEST) for path in manifests if is_manifest(files[path].head(1000))]


def _archived(path: Path) -> Iterator[StoredRun]:
    with archive_files(path, str(path)) as files:
        yield from archived_runs(files, str(path))


def archived_runs(files: Mapping[str, HeldFile], archive: str) -> Iterator[StoredRun]:
    def reader(prefix: str) -> Callable[[str], bytes]:
        return lambda name: files[prefix + name].read(name)

    for prefix in _manifest_prefixes(files):
        yield unpack(reader(prefix), f"{archive}/{prefix}".rstrip("/"))
