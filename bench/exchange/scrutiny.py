"""Holding imported files against the stored runs, as the bench would have held a live run at their date."""

from dataclasses import replace

from bench.analysis.results import Characterisation, Finding
from bench.evaluation import StoredReference, evaluate, moved_reference
from bench.exchange.bolted_again import like_another_feed, likeness_entry
from bench.exchange.left_on import not_changed, same_sweeps
from bench.exchange.reference_then import other_reference, saved_before_a_change, wear_entry
from bench.exchange.wrong_port import port_doubt, wrong_port
from bench.live.earlier_limits import missed_entries
from bench.live.identity.port_history import PortDoubt
from bench.live.identity.sides import sides_entry
from bench.records.analysis import Criteria
from bench.records.journal import LIMIT_MISSED, SERIAL_CASE, JournalEntry
from bench.records.run import AnalysisRecord, Run, StoredRun, now
from bench.settings import LineRules
from bench.standards import with_calibration_doubts
from bench.store.earlier_sweeps import EarlierSweep
from bench.store.store import Store


class Scrutiny:
    """Of one run that is not stored yet. Nothing here writes to the database."""

    def __init__(
        self,
        store: Store,
        stored_run: StoredRun,
        criteria: Criteria,
        reference: StoredReference | None,
        rules: LineRules,
        *,
        limits_from: str | None,
    ) -> None:
        self._store, self._stored_run = store, with_calibration_doubts(store, stored_run)
        self._criteria, self._reference, self._rules = criteria, reference, rules
        self._limits_from = limits_from
        self._latest: AnalysisRecord | None = None
        #: What bears on other runs, once this one has an id.
        self.twins: list[Run] = []
        self.much_like: EarlierSweep | None = None
        self.ports_in_doubt: PortDoubt | None = None
        self.moved: JournalEntry | None = None

    @property
    def analysed(self) -> StoredRun:
        """With an analysis that takes in all that has been found."""
        return replace(self._stored_run, analyses=(self._analysis,))

    @property
    def characterisation(self) -> Characterisation | None:
        return self._reference.characterisation if self._reference else None

    @property
    def shows_a_failure(self) -> bool:
        missed = any(entry.kind == LIMIT_MISSED for entry in self._stored_run.journal)
        return missed or self._analysis.assessment.verdict in ("fail", "marginal-fail")

    def check(self, *, simulated_files: bool) -> None:
        store, run = self._store, self._stored_run.run
        self._check_the_part(simulated_files=simulated_files)
        if self._reference:
            self._check_the_reference(self._reference)
        self._note(sides_entry(store, run, self._analysis))
        self.ports_in_doubt = port_doubt(store, self.analysed)
        if entry := wrong_port(run, self.ports_in_doubt):
            self._add(entry)
        # These two change no analysis.
        self.moved = moved_reference(store, run, self._analysis, run.operator)
        entries = (*filter(None, [self.moved]), *missed_entries(store, self._stored_run, self._analysis))
        self._stored_run = replace(self._stored_run, journal=(*self._stored_run.journal, *entries))

    def _check_the_part(self, *, simulated_files: bool) -> None:
        store, run = self._store, self._stored_run.run
        if tested := store.search.spelled_otherwise(run.dut, simulated=run.simulated):
            text = (
                f"{run.dut} differs from the tested part {tested} only in case, and counts as another part."
            )
            self._note((SERIAL_CASE, text))
        if simulated_files:
            return
        self.twins = same_sweeps(store, self._stored_run)
        if self.twins:
            self._add(not_changed(run, self.twins[0]))
        elif other := like_another_feed(store, self._stored_run, self.characterisation):
            self.much_like = other
            self._add(likeness_entry(run, other))

    def _check_the_reference(self, reference: StoredReference) -> None:
        self._note(wear_entry(self._store, self._stored_run.run, reference, self._rules))
        self._note(saved_before_a_change(self._store, self._stored_run.run, reference))
        self._find(other_reference(self._store, self.analysed, reference))

    @property
    def _analysis(self) -> AnalysisRecord:
        if self._latest is None:
            analysis = evaluate(self._stored_run, self._criteria, self._reference, self._rules)
            self._latest = replace(analysis, limits_from=self._limits_from)
        return self._latest

    def _find(self, finding: Finding | None) -> None:
        """An error goes in the journal, and a warning among those from reading the files."""
        if finding and finding.severity == "error":
            self._note((finding.code, finding.message))
        elif finding:
            run = self._stored_run.run
            warned = replace(run.provenance, file_findings=(*run.provenance.file_findings, finding))
            self._stored_run = replace(self._stored_run, run=replace(run, provenance=warned))
            self._latest = None

    def _note(self, kind_and_text: tuple[str, str] | None) -> None:
        if kind_and_text:
            self._add(JournalEntry(now(), self._stored_run.run.operator, *kind_and_text))

    def _add(self, entry: JournalEntry) -> None:
        self._stored_run = replace(self._stored_run, journal=(*self._stored_run.journal, entry))
        self._latest = None
