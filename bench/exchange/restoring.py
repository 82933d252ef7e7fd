"""Taking exported runs into the database, whole."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from bench.exchange.bundle import MANIFEST, is_manifest, unpack
from bench.exchange.merged_units import hold_against_each_other
from bench.exchange.paperwork import WENT_ON_ELSEWHERE, keep_failure, keep_holds, restore_run
from bench.files.archives import HeldFile, archive_files, is_archive_name
from bench.files.sweep_file import MAX_BYTES
from bench.progress import counted
from bench.records.paperwork import Paperwork
from bench.records.run import Run, StoredRun
from bench.standards import pass_on_doubt, with_calibration_doubts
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
    """Each run is taken whole or not at all, so an import that stops can simply be repeated."""
    imported: list[Imported] = []
    arrived: list[tuple[int, Run, Paperwork]] = []
    try:
        for stored_run in counted(stored_runs, "Importing runs"):
            imported.append(_restored(store, stored_run))
            arrived.append((imported[-1].id, stored_run.run, stored_run.paperwork or Paperwork()))
    finally:
        for run_id, run, paperwork in arrived:
            if run.purpose == "calibration-check":
                pass_on_doubt(store, store.runs.load(run_id), run.operator)
            keep_holds(store, run_id, run, paperwork)
            keep_failure(store, run_id, run, paperwork)
        hold_against_each_other(store, {run.dut for _, run, _ in arrived})
    # A certificate is reviewed as it arrives, and would be recalled if one of its unit's runs were missing.
    for run_id, _, paperwork in arrived:
        store.certificates.merge(run_id, paperwork.certificates)
    return imported


def _restored(store: Store, stored_run: StoredRun) -> Imported:
    run = stored_run.run
    if (known := store.runs.id_of(run.uid)) is None:
        store.search.require_kind(run.lot, simulated=run.simulated)
        stored_run = with_calibration_doubts(store, stored_run)
    dated = stored_run.paperwork and stored_run.paperwork.exported_at
    caution = _FROM_1_0_0 if run.purpose == "measurement" and not dated else None
    was_closed = _is_closed(store, run.lot)
    run_id = restore_run(store, stored_run, known)
    if was_closed and not _is_closed(store, run.lot):
        caution = f"The archive has reopened the lot {run.lot}, and its yield may have changed."
    for entry in store.runs.journal(run_id) if known else ():
        if entry.text.startswith(WENT_ON_ELSEWHERE):
            caution = f"Run {run_id} ({run.dut}) is suspect. {entry.text}"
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
