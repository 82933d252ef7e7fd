"""The Python API, and the one path that the terminal and the console share."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bench import naming
from bench.analysis.verdicts import VERDICTS
from bench.assessment import Criteria
from bench.errors import BenchFault, InputError
from bench.evaluation import evaluate, stored_reference
from bench.exchange import export, intake
from bench.exchange.bundle import pack
from bench.line.lots import LotSummary, summarise
from bench.offline import Asked, read_files
from bench.records import Calibration, Run, RunSummary, now
from bench.result import Result
from bench.settings import SettingsSource, database_location, load_settings
from bench.store.search import RunFilter
from bench.store.store import Store
from sequences.library import load_sequence
from sequences.model import Sequence
from sequences.operator import Operator, Paused, Unattended

if TYPE_CHECKING:
    from bench.line.verification import Verification
    from bench.live.session import Session
    from bench.live.simulation import Simulation

SequenceSource = str | Path | Sequence


class Station:
    """One bench and its database. Use it in a `with` block.

    `sim` starts simulated instruments, and `replay` makes them serve a folder of Touchstone files.
    In the methods that measure, `ui` answers the prompts (by default all are confirmed), and `operator`
    is the name on record. The instruments are held only while one of them runs.
    """

    def __init__(
        self,
        settings: SettingsSource = None,
        *,
        database: str | Path | None = None,
        sim: bool = False,
        replay: str | Path | None = None,
        log_scpi: str | Path | None = None,
    ) -> None:
        self.settings = load_settings(settings)
        self.simulated = sim or replay is not None
        self._replay = Path(replay) if replay is not None else None
        self._transcript = Path(log_scpi) if log_scpi is not None else None
        self._simulations: dict[Path | None, Simulation] = {}
        self._starting = threading.Lock()
        self.store = Store(database or database_location(self.settings))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._simulations:
            self._simulations.popitem()[1].close()
        self.store.close()

    @property
    def simulation(self) -> Simulation | None:
        """The simulated instruments, as `.vna` and `.stage`, or None on a real bench."""
        return self._simulation(self._replay) if self.simulated else None

    def run(
        self,
        sequence: SequenceSource,
        *,
        dut: str,
        reference: str | None = None,
        third: str | None = None,
        lot: str | None = None,
        note: str | None = None,
        operator: str | None = None,
        ui: Operator | None = None,
        uncalibrated: bool = False,
    ) -> Result:
        """Measure one part. Raises RunInterrupted if the run stops early; `resume` goes on with it."""
        from bench.line.verification import require_verified
        from bench.live.session import Order

        sequence = load_sequence(sequence)
        order = Order(
            naming.name(dut, "serial number", sequence.serial_pattern),
            naming.reference_name(reference, sequence),
            naming.third_name(third, sequence),
            naming.optional_name(lot, "lot"),
            naming.note(note),
        )
        naming.require_distinct(order.dut, order.reference, order.third)
        with closing(self._session(sequence, self.simulation, operator, ui, uncalibrated)) as session:
            self.store.search.require_kind(order.lot, simulated=session.simulated)
            if order.reference:
                require_verified(session, order.reference)
            return session.measure(order)

    def resume(
        self,
        run_id: int | None = None,
        *,
        operator: str | None = None,
        ui: Operator | None = None,
        uncalibrated: bool = False,
    ) -> Result:
        """Go on with a run, by default the station's latest unfinished one, on the bench it began on."""
        run = self._unfinished(run_id)
        source, folder = run.provenance.source, run.provenance.folder
        if source == "instrument" and self.simulated:
            raise InputError(f"Run {run.id} began on an instrument, and cannot go on in simulation.")
        replay = self._replay or Path(folder or "") if source == "replay" else None
        simulation = None if source == "instrument" else self._simulation(replay)
        with closing(self._session(run.sequence, simulation, operator, ui, uncalibrated)) as session:
            return session.resume(run)

    def screen(
        self,
        lot: str,
        *,
        reference: str | None = None,
        sequence: SequenceSource = "single-connection",
        serials: Iterable[str] | None = None,
        retest: bool = False,
        operator: str | None = None,
        ui: Operator | None = None,
        uncalibrated: bool = False,
    ) -> LotSummary:
        """Screen the listed feeds, or those that `ui` scans."""
        from bench.line.screening import Screening

        sequence, lot = load_sequence(sequence), naming.name(lot, "lot")
        reference = naming.reference_name(reference, sequence)
        if sequence.has_third:
            raise InputError("A sequence with a third polarizer cannot be used for screening.")
        if serials is not None:
            serials = dict.fromkeys(naming.name(s, "serial number", sequence.serial_pattern) for s in serials)
            naming.require_distinct(reference, reference if reference in serials else None)
        with closing(self._session(sequence, self.simulation, operator, ui, uncalibrated)) as session:
            try:
                Screening(session, lot, reference).run(serials, retest=retest)
            except Paused:
                raise BenchFault(f"The lot {lot} was stopped. The same command goes on with it.") from None
        return summarise(self.store, lot)

    def verify(
        self,
        reference: str,
        *,
        check_part: str | None = None,
        sequence: SequenceSource = "single-connection",
        baseline: bool = False,
        operator: str | None = None,
        ui: Operator | None = None,
    ) -> Verification:
        """Measure the check part against its stored result, or with `baseline` store a new one."""
        from bench.line.verification import verify

        if (check_part := check_part or self.settings.line.check_part) is None:
            raise InputError("Name the check part, with --check-part or as line.check_part in bench.toml.")
        check_part = naming.name(check_part, "check part's serial number")
        reference = naming.name(reference, "reference's serial number")
        naming.require_distinct(check_part, reference)
        with closing(self._session(load_sequence(sequence), self.simulation, operator, ui, False)) as session:
            return verify(session, reference, check_part, baseline=baseline)

    def record_calibration(
        self,
        kit: str,
        *,
        temperature_c: float | None = None,
        at: datetime | None = None,
        note: str | None = None,
        operator: str | None = None,
    ) -> Calibration:
        """Note that the analyser has been calibrated. Later runs name this record."""
        at = at.astimezone() if at else now()
        if at > now():
            raise InputError("The calibration's date is in the future.")
        if temperature_c is not None and not -100 < temperature_c < 200:
            raise InputError("Give the temperature in °C.")
        facts = (naming.name(kit, "calibration kit"), naming.operator_name(operator), temperature_c)
        return self.store.calibrations.add(
            Calibration(0, self.settings.station, at, *facts, naming.note(note), self.simulated)
        )

    def result(self, run_id: int) -> Result:
        return Result.of(self.store.runs.load(run_id))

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
        where = RunFilter(
            dut, lot=lot, verdict=verdict, operator=operator, since=since, until=until, text=text
        )
        return self.store.search.runs(where, limit, offset)

    def lot(self, lot: str, *, limit: str | None = None) -> LotSummary:
        """`limit` chooses, by the start of its name, the limit whose capability and trend are given."""
        summary = summarise(self.store, naming.name(lot, "lot"), limit)
        if not summary.runs:
            known = ", ".join(name for name, *_ in self.store.search.lots()[:5])
            raise InputError(
                f"The lot {lot} has no runs." + (f" The latest lots are {known}." if known else "")
            )
        return summary

    def unfinished(self) -> RunSummary | None:
        """The run that `resume` would go on with."""
        waiting = RunFilter(status="unfinished", purpose="measurement", station=self.settings.station)
        return self.store.search.latest(replace(waiting, simulated=self.simulated or None))

    def references(self) -> list[str]:
        """The serial numbers of the characterised references, the latest first."""
        return self.store.search.references(simulated=self.simulated or None)

    def reanalyze(
        self,
        run_id: int,
        *,
        method: str | None = None,
        limits: SequenceSource | None = None,
        chamber: str | Path | None = None,
        chamber_port: int = 1,
        chamber_column: str | None = None,
    ) -> Result:
        """Add an analysis to a stored run; whatever is not given stays as in the last one."""
        dossier = self.store.runs.load(run_id)
        run = dossier.run
        if run.status != "complete" or run.purpose != "measurement":
            what = run.status if run.status != "complete" else f"a {run.purpose}"
            raise InputError(f"Run {run.id} is {what}, and cannot be analysed again.")
        last = dossier.analyses[-1]
        reference = stored_reference(self.store, last.against) if last.against else None
        if last.against and reference is None:
            raise InputError(
                f"The characterisation of {last.against.reference} is void, or not in this database."
            )
        criteria = Asked(method, limits, chamber, chamber_port, chamber_column).applied_to(
            last.assessment.criteria
        )
        self.store.runs.add_analysis(run, evaluate(dossier, criteria, reference))
        return self.result(run_id)

    def void(self, run_id: int, reason: str, *, operator: str | None = None) -> Result:
        """Take a run out of yields and references. Nothing is deleted."""
        if not (cleaned := naming.note(reason, "reason")):
            raise InputError("Voiding a run needs a reason.")
        self.store.runs.void(run_id, naming.operator_name(operator), cleaned)
        return self.result(run_id)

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
        operator: str | None = None,
    ) -> list[intake.Imported]:
        """Take in an export whole, or bare Touchstone files as a new run. Nothing is taken in twice."""
        path = Path(path)
        if dut is None and intake.is_export(path):
            return intake.restore(self.store, path)
        label = intake.Label(
            naming.name(
                dut if dut is not None else path.resolve().stem if path.is_file() else path.resolve().name,
                "serial number",
            ),
            naming.optional_name(reference, "reference's serial number"),
            naming.optional_name(lot, "lot"),
            naming.operator_name(operator),
            self.settings.station,
            path.resolve().name,
        )
        naming.require_distinct(label.dut, label.reference)
        criteria = Asked(method, limits).applied_to(Criteria(self.settings.budget()))
        return [
            intake.adopt(self.store, read_files(path, mapping, single=reference is not None), label, criteria)
        ]

    def export_run(self, run_id: int, target: str | Path) -> Path:
        """To a folder, or to an archive if the name ends in .zip."""
        return export.save(pack(self.store.runs.load(run_id)), Path(target))

    def export_lot(self, lot: str, target: str | Path) -> Path:
        return export.save(export.lot_files(self.store, self.lot(lot).lot), Path(target))

    def _unfinished(self, run_id: int | None) -> Run:
        station = self.settings.station
        if run_id is None:
            if (latest := self.unfinished()) is None:
                raise InputError(f"The station {station} has no unfinished run.")
            run_id = latest.id
        run = self.store.runs.load(run_id).run
        if run.status != "unfinished":
            raise InputError(f"Run {run.id} is {run.status}, so there is nothing to resume.")
        if run.purpose != "measurement":
            raise InputError(f"Run {run.id} is a check. Start it anew with `feedbench verify`.")
        if run.station != station:
            raise InputError(f"Run {run.id} began on the station {run.station}, and must go on there.")
        return run

    def _simulation(self, replay: Path | None) -> Simulation:
        from bench.live.simulation import Simulation

        with self._starting:
            if replay not in self._simulations:
                self._simulations[replay] = Simulation(self.settings, replay)
            return self._simulations[replay]

    def _session(
        self,
        sequence: Sequence,
        simulation: Simulation | None,
        operator: str | None,
        ui: Operator | None,
        uncalibrated: bool,
    ) -> Session:
        from bench.live.session import Session, Workplace

        people = (naming.operator_name(operator), ui or Unattended())
        workplace = Workplace(self.store, self.settings, simulation, *people, self._transcript, uncalibrated)
        return Session(workplace, sequence)
