"""The half of the Station that needs no instrument: finding, judging anew and passing on stored runs."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from bench import naming
from bench.analysis.results import Finding
from bench.errors import InputError
from bench.files.saving import save_text
from bench.line.lots import LotSummary, summarise
from bench.records.analysis import MARGINAL, VERDICTS
from bench.records.calibration import CalibrationRecord
from bench.records.journal import FAILURE_VOIDED, VOID, JournalEntry
from bench.records.result import Result
from bench.records.run import RunSummary, now
from bench.settings import SettingsSource, database_location, load_settings
from bench.store.results import result_of
from bench.store.search import RunFilter
from bench.store.store import Store
from sequences.model import Sequence

if TYPE_CHECKING:
    from bench.exchange.restoring import Imported

_log = logging.getLogger(__name__)

SequenceSource = str | Path | Sequence


class Logbook:
    def __init__(self, settings: SettingsSource, database: str | Path | None) -> None:
        self.settings = load_settings(settings)
        self.store = Store(database or database_location(self.settings))
        _log.info("The station %s uses the database %s", self.settings.station, self.store.database.name)

    def result(self, run_id: int) -> Result:
        return result_of(self.store, self.store.runs.load(run_id))

    def runs(
        self,
        *,
        dut: str | None = None,
        lot: str | None = None,
        verdict: str | None = None,
        operator: str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        text: str | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> list[RunSummary]:
        """Newest first. `text` is looked for in serial numbers, lots and operators; the rest must match."""
        if verdict is not None and (verdict := verdict.lower()) not in VERDICTS:
            raise InputError(f"The verdict {verdict!r} is not one of {', '.join(VERDICTS)}.")
        if not all(isinstance(each, datetime | None) for each in (since, until)):
            raise InputError("since and until must be datetime objects.")
        dut, lot = naming.optional_name(dut, "serial number"), naming.optional_name(lot, "lot")
        where = RunFilter(
            dut, lot=lot, verdict=verdict, operator=operator, since=since, until=until, text=text
        )
        return self.store.search.runs(where, limit, offset)

    def lot(self, lot: str, *, trend: str | None = None) -> LotSummary:
        """`trend` chooses, by the start of its name, the limit whose capability and trend are given."""
        summary = self._summary(naming.name(lot, "lot"), trend)
        if not summary.runs:
            known = ", ".join(name for name, *_ in self.store.search.lots()[:5] if name != summary.lot)
            raise InputError(
                f"The lot {lot} has no runs of a part." + (f" The latest lots are {known}." if known else "")
            )
        return summary

    def _summary(self, lot: str, trend: str | None = None) -> LotSummary:
        return summarise(self.store, lot, trend, certify_unanchored=self.settings.line.certify_unanchored)

    def reanalyze(
        self,
        run_id: int,
        *,
        method: str | None = None,
        limits: SequenceSource | None = None,
        chamber: str | Path | None = None,
        chamber_port: int = 1,
        chamber_column: str | None = None,
        operator: str | None = None,
        reason: str | None = None,
    ) -> Result:
        """Add an analysis to a stored run; whatever is not given stays as in the last one.

        Looser limits lift a failure only with a `reason`, which the certificate shows.
        """
        from bench.offline import AnalysisOptions
        from bench.reanalysis import as_reanalysed, reanalyse

        options = AnalysisOptions(method, limits, chamber, chamber_port, chamber_column)
        if reason is not None and not (reason := naming.note(reason, "reason")):
            raise InputError("The reason is blank. Give one, or leave it out.")
        operator = naming.operator_name(operator)
        self.store.accounts.require_engineer(operator, "analyse a run again")
        reanalyse(self.store, run_id, options, self.settings.line, operator, reason)
        return as_reanalysed(self.result(run_id), options, self.settings)

    def void(self, run_id: int, reason: str, *, operator: str | None = None) -> Result:
        """Take a run out of yields and references. Nothing is deleted."""
        from bench.standards import pass_on_doubt

        entry = _voiding(self.store, "a run", reason, operator)
        run = self.store.runs.load(run_id).run
        held = {each.id for each in self.runs(dut=run.dut) if each.withheld}
        self.store.runs.add_entry(run_id, entry)
        pass_on_doubt(self.store, self.store.runs.load(run_id), entry.operator)
        freed = [
            e.id for e in self.runs(dut=run.dut) if e.id in held and e.verdict == "pass" and not e.withheld
        ]
        if not freed or run.verdict not in (*MARGINAL, "fail"):
            return self.result(run_id)
        text = f"Run {run.id} of this part did not pass. {entry.text}"
        self.store.runs.add_entries(freed, replace(entry, kind=FAILURE_VOIDED, text=text, cause=run.uid))
        told = f"So the pass of run {freed[0]} stands again. If this was the wrong run, test {run.dut} again."
        return replace(self.result(run_id), remarks=(Finding(FAILURE_VOIDED, "warning", told),))

    def calibrations(self) -> list[CalibrationRecord]:
        """This station's, newest first."""
        return self.store.calibrations.of(self.settings.station)

    def void_calibration(
        self, calibration_id: int, reason: str, *, operator: str | None = None
    ) -> CalibrationRecord:
        """Whatever was measured under it becomes suspect."""
        self.store.calibrations.void(calibration_id, _voiding(self.store, "a calibration", reason, operator))
        return self.store.calibrations.get(calibration_id)

    def calibration_report(self, target: str | Path, calibration_id: int | None = None) -> Path:
        """Write the report of a calibration, by default this station's latest, as one HTML file."""
        save_text(target, self.calibration_html(calibration_id))
        return Path(target)

    def calibration_html(self, calibration_id: int | None = None) -> str:
        from bench.report.calibration import calibration_html

        stored = self.store.calibrations
        calibration = (
            next(iter(self.calibrations()), None) if calibration_id is None else stored.get(calibration_id)
        )
        if calibration is None:
            raise InputError(f"The station {self.settings.station} has no calibration on record.")
        records = stored.of(calibration.station, simulated=calibration.simulated)
        history = [check.residuals for each in records for check in stored.checks(each.id) if check.residuals]
        last = next((self.result(check.run_id) for check in stored.checks(calibration.id)), None)
        return calibration_html(calibration, last, records, history[::-1])

    def import_runs(
        self,
        path: str | Path,
        *,
        dut: str | None = None,
        reference: str | None = None,
        lot: str | None = None,
        method: str | None = None,
        limits: SequenceSource | None = None,
        mapping: Mapping[str, str] | None = None,
        measured_at: date | None = None,
        operator: str | None = None,
        require_date: bool = False,
        reason: str | None = None,
    ) -> list[Imported]:
        """Take in an export whole, or bare Touchstone files as a new run. Nothing is taken in twice.

        One exported run that is given other names or limits counts as bare files. Undated files that would
        lift a failure get a warning. With `require_date`, or a part number, they are refused instead.
        `measured_at` is a datetime, or a date if only the day is known. `reason` is that of a retest.
        """
        from bench.exchange import bundle, intake, restoring
        from bench.exchange.dating import dating_of
        from bench.files.evidence import read_files
        from bench.files.locating import is_one_file
        from bench.offline import AnalysisOptions

        if not isinstance(measured_at, date | None):
            raise InputError("measured_at must be a datetime or a date object.")
        if reason is not None and not (reason := naming.note(reason, "reason")):
            raise InputError("The reason is blank. Give one, or leave it out.")
        path = Path(path)
        if (stored_runs := restoring.exported(path)) is not None:
            first = next(stored_runs)
            named = dut in (None, first.run.dut) and reference in (None, first.run.reference)
            if named and not mapping and all(given is None for given in (lot, method, limits, measured_at)):
                return restoring.restore(self.store, chain([first], stored_runs))
            if not is_one_file(path / bundle.MANIFEST):
                raise InputError(f"{path} is an export, and is taken in as it is. Leave out the options.")
        files = read_files(path, mapping, single=reference is not None)
        label = intake.Label(
            naming.name(files.title if dut is None else dut, "serial number"),
            naming.optional_name(reference, "reference's serial number"),
            naming.optional_name(lot, "lot"),
            naming.operator_name(operator),
            path.resolve().name,
            dating_of(files, measured_at, required=require_date),
            reason,
        )
        naming.require_distinct(label.dut, label.reference)
        return [intake.adopt(self.store, files, label, AnalysisOptions(method, limits), self.settings)]

    def export_run(self, run_id: int, target: str | Path) -> Path:
        """To a folder, or to an archive if the name ends in .zip."""
        from bench.exchange import export

        files = export.run_files(self.store, self.store.runs.load(run_id), self.settings.calibration)
        return export.save(files, Path(target))

    def export_part(self, run_id: int, target: str | Path) -> Path:
        """Write `Result.part_network` as a Touchstone file. A name with no such ending gains one, as .s4p."""
        from bench.exchange import export

        return export.save_part(self.result(run_id), Path(target))

    def export_lot(self, lot: str, target: str | Path) -> Path:
        from bench.exchange import export

        files = export.lot_files(self.store, self.lot(lot).lot, self.settings.calibration)
        return export.save(files, Path(target))

    def report(self, run_id: int, target: str | Path) -> Path:
        """Write a run's report, as one HTML file."""
        from bench.report.run_report import run_html

        save_text(target, run_html(self.result(run_id)))
        return Path(target)


def _voiding(store: Store, what: str, reason: str, operator: str | None) -> JournalEntry:
    if not (cleaned := naming.note(reason, "reason")):
        raise InputError("Voiding needs a reason.")
    name = naming.operator_name(operator)
    store.accounts.require_engineer(name, f"void {what}")
    return JournalEntry(now(), name, VOID, f"Voided: {cleaned}{store.accounts.sign_in_remark(name)}")
