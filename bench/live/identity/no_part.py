"""Whether a run has swept a standard, or the bare adapters, in the place of its part."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from bench.analysis.calibration import no_part
from bench.analysis.calibration.no_part import Piece, Sighting
from bench.analysis.calibration.sweep_checks import round_trip
from bench.analysis.results import Finding
from bench.records.journal import LABEL_CONFIRMED, NOT_CHANGED
from bench.records.run import RunSummary, StoredRun
from bench.standards import standards_of
from bench.store.search import RunFilter
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: A station keeps its guide, so its latest verifications show it, whatever became of them.
_VERIFICATIONS = 3
_LIKE = {
    "thru": "two adapters that are bolted straight together",
    "short": "the calibration's short",
    "shim": "the calibration's shim",
    "guide": "the verification's guide",
}
#: Every sweep of a line is held against the same pieces, so the last are kept, with what they were read from.
_kept: WeakKeyDictionary[Store, tuple[object, list[Piece]]] = WeakKeyDictionary()


def no_part_finding(store: Store, raw: StoredRun) -> tuple[Finding, bool] | None:
    """With whether the operator may settle it from the label, since a part could measure so."""
    run = raw.run
    # A check part may well be the guide.
    if run.purpose != "measurement" or (seen := _sighting(store, raw)) is None:
        return None
    message = f"The sweep is that of {_LIKE[seen.name]}. Bolt {run.dut} in."
    if seen.could_be_a_part:
        message += " If it is in already, read the label of what is bolted on."
        if any(entry.kind == LABEL_CONFIRMED and entry.text.endswith(message) for entry in raw.journal):
            return None
    return Finding(NOT_CHANGED, "error", message, sweep=0), seen.could_be_a_part


def _sighting(store: Store, raw: StoredRun) -> Sighting | None:
    sweep, correction = raw.current_sweeps[0], raw.correction
    sweep = sweep.corrected(correction) if correction else sweep
    swept, budget = (sweep.frequency_hz, sweep.s), raw.run.provenance.budget
    alone = not CONNECTIONS[sweep.connection].needs_reference
    pieces = _pieces(store, raw)
    # The checks on a reference's joint see a thru or a short for themselves.
    if alone and (seen := no_part.thru_in(*swept, budget) or no_part.short_in(*swept, budget)):
        return seen
    if seen := no_part.piece_in(*swept, budget, pieces):
        return seen
    if not (alone and correction and len(ports := sweep.for_analysis().bench_ports) < len(correction.ports)):
        return None
    unswept = [column for column, port in enumerate(correction.ports) if port not in ports]
    return no_part.unswept_adapter_in(*swept, correction, unswept, pieces)


def _pieces(store: Store, raw: StoredRun) -> list[Piece]:
    """The shim of the calibration in force, and the guide of the station's verifications."""
    run = raw.run
    if run.provenance.calibration is None:
        return []
    checks = RunFilter(purpose="calibration-check", station=run.station, simulated=run.simulated)
    verifications = store.search.runs(checks, _VERIFICATIONS)
    read_from = (run.provenance.correction_uid, verifications)
    if (kept := _kept.get(store)) is None or kept[0] != read_from:
        kept = _kept[store] = (read_from, _read_pieces(store, run.provenance.correction_uid, verifications))
    return kept[1]


def _read_pieces(store: Store, uid: str | None, verifications: list[RunSummary]) -> list[Piece]:
    runs = [store.runs.load(each.id) for each in verifications]
    if uid and (run_id := store.runs.id_of_analysis(uid)):
        runs.append(replace(store.runs.load(run_id), correction=store.runs.correction(uid)))
    return [
        Piece(standard.connection, each.sweeps[0].frequency_hz, round_trip(standard.on(standard.ports)))
        for each in runs
        for standard in standards_of(each)
        if standard.connection in ("shim", "guide")
    ]
