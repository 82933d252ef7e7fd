"""A sitting is one spell of screening. It begins with an anchor and ends with one."""

from collections import deque
from contextlib import suppress

from bench.analysis.passband import SUSPECT_LOSS_DB
from bench.analysis.results import REFERENCE_CHANGED
from bench.errors import BenchFault, ReferenceChanged, StorageError
from bench.live.anchoring import Anchoring
from bench.live.claim import claim
from bench.live.conductor import Conductor, RunOptions
from bench.live.session import Session
from bench.records.journal import DRIFTED
from bench.records.result import Result
from bench.store.drift import DriftHistory
from bench.store.store import Store
from bench.verdict.dispositions import in_force
from sequences.operator import Notice

_MOST_LISTED = 30
#: So many feeds are remembered, since the last ones may yet be voided.
_REMEMBERED = 12


class Sitting:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._anchored = self._told_of_drift = False
        #: The latest feeds that have given an anchor or could give one, newest first.
        self._recent: deque[Conductor] = deque(maxlen=_REMEMBERED)
        self._anchoring: Anchoring | None = None

    @property
    def options(self) -> RunOptions:
        afresh = None if self._anchored else "it is the first feed since the lot was opened"
        return RunOptions(on_line=True, anchor_afresh=afresh)

    def note(self, result: Result, conductor: Conductor | None) -> None:
        """Raises ReferenceChanged if this feed has shown that, and BenchFault for drift past the bound."""
        if message := reference_change(self._session.store, result):
            self._recent.clear()
            raise ReferenceChanged(message, result)
        if message := _drift(self._session.store, result):
            self._recent.clear()
            raise BenchFault(message)
        if conductor is None or not (result.id and result.assessment):
            return
        self._tell_of_drift(conductor)
        self._anchoring = conductor.anchoring if conductor.recording.reference else None
        self._anchored = self._anchored or conductor.has_anchor
        if conductor.has_anchor or conductor.can_anchor:
            self._recent.appendleft(conductor)

    def _tell_of_drift(self, conductor: Conductor) -> None:
        reference = conductor.recording.reference
        loss_db = (reference.recent_loss_db or 0) if reference else 0
        if loss_db > SUSPECT_LOSS_DB and not self._told_of_drift:
            self._told_of_drift = True
            message = (
                f"The last feeds have all lost about {loss_db:.2f} dB more than expected, and that counts in "
                "their insertion loss. If it is the analyser that has drifted, calibrate it and record that."
            )
            self._session.ui.tell(Notice(message, "warning"))

    def close(self) -> None:
        """Ask for an anchor on the last feed, unless it has given one or the operator has just declined."""
        last = self._to_close_with()
        self._recent.clear()
        if last is None or last.declined or last.has_anchor:
            return
        with claim(last.recording.uid):
            result = last.close_with_anchor(still_mounted=last is self._session.conductor)
        self.note(result, last)
        self._recent.clear()

    def _to_close_with(self) -> Conductor | None:
        """The last feed whose result stands, if any since the last anchor needs vouching for."""
        if not (self._recent and self._recent[0].anchoring.awaits_an_anchor()):
            return None
        return next(filter(self._still_as_tested, self._recent), None)

    def _still_as_tested(self, feed: Conductor) -> bool:
        """One that has gone to rework or scrap is no longer the part that its run swept."""
        store, run = self._session.store, feed.recording.stored_run.run
        decisions = in_force(store.decisions.of_unit(run.dut, simulated=run.simulated))
        decided = any(decision.at > run.started_at for decision in decisions)
        return not decided and store.runs.load(run.id).run.status == "complete"

    def warn_of_the_unfollowed(self) -> None:
        """However the sitting has ended, the feeds that no anchor has followed say so."""
        # If the database itself has failed, that is the error to report.
        with suppress(StorageError):
            if self._anchoring:
                self._anchoring.warn_of_the_unfollowed()


def reference_change(store: Store, result: Result) -> str | None:
    """What has changed and which feeds that puts in doubt, if this run's anchor has found a change."""
    changed = next((finding for finding in result.findings if finding.code == REFERENCE_CHANGED), None)
    if changed is None or result.id is None:
        return None
    return (
        f"{changed.message} ({REFERENCE_CHANGED}, run {result.id}.) Then test again the feeds since the last "
        f"good anchor: {_listed([*store.search.suspect_serials(result.id), result.title])}."
    )


def _drift(store: Store, result: Result) -> str | None:
    drifted = next((finding for finding in result.findings if finding.code == DRIFTED), None)
    if drifted is None or result.stored_run is None:
        return None
    serials = [*DriftHistory(store.database, result.stored_run.run).serials_put_in_doubt(), result.title]
    return f"{drifted.message} ({DRIFTED}, run {result.id}.) Then test again: {_listed(serials)}."


def _listed(serials: list[str]) -> str:
    serials = list(dict.fromkeys(serials))
    more = f" and {len(serials) - _MOST_LISTED} more" if len(serials) > _MOST_LISTED else ""
    return ", ".join(serials[-_MOST_LISTED:]) + more
