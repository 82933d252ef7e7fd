"""The part of the Station that an engineer uses: approving tests, and deciding about units and lots."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bench import naming
from bench.analysis.results import Finding
from bench.errors import InputError
from bench.line.lots import unanchored_passes
from bench.line.revisions import differences
from bench.line.roster import ListedUnit, roster
from bench.logbook import Logbook, SequenceSource
from bench.records.journal import UNLIKE_BEFORE
from bench.records.parts import Decision, DecisionKind, Revision
from bench.records.result import Result
from bench.records.run import now
from bench.store.admission import require_approved
from bench.store.changes import changes_after, require_known
from sequences.library import load_sequence
from sequences.model import Sequence

MAX_TESTS = 20
MAX_ATTEMPTS = 100


class SignOff(Logbook):
    def approve(
        self,
        part_number: str,
        revision: str,
        sequences: SequenceSource | Iterable[SequenceSource],
        *,
        reason: str,
        max_attempts: int = 3,
        operator: str | None = None,
    ) -> Revision:
        """Store the tests that a unit of this revision must pass. A revision never changes."""
        given = [sequences] if isinstance(sequences, str | Path | Sequence) else list(sequences)
        tests = tuple(map(load_sequence, given))
        _require_fit(tests, max_attempts)
        engineer, reason = self._signed(operator, reason, "approve a revision")
        approved = Revision(
            part_number=naming.name(part_number, "part number"),
            revision=naming.name(revision, "revision"),
            approved_at=now(),
            approved_by=engineer,
            reason=reason,
            max_attempts=max_attempts,
            sequences=tests,
        )
        self.store.parts.approve(approved)
        return approved

    def revisions(self, part_number: str | None = None) -> list[Revision]:
        """By part number, and oldest first."""
        return self.store.parts.revisions(naming.optional_name(part_number, "part number"))

    def revision(self, part_number: str, revision: str | None = None) -> Revision:
        """By default the one that was approved last."""
        if not (approved := self.revisions(part_number)):
            known = ", ".join(dict.fromkeys(each.part_number for each in self.revisions()))
            advice = f"The approved ones are {known}." if known else "Use `feedbench part approve`."
            raise InputError(f"The part number {part_number} has not been approved. {advice}")
        if revision is None:
            return approved[-1]
        wanted = naming.name(revision, "revision").casefold()
        for each in approved:
            if each.revision.casefold() == wanted:
                return each
        known = ", ".join(each.revision for each in approved)
        raise InputError(f"{approved[0].part_number} has no revision {revision}. It has {known}.")

    def revision_changes(self, revision: Revision) -> list[str]:
        """How it differs from the revision that was approved before it. Empty for the first."""
        earlier = [
            each for each in self.revisions(revision.part_number) if each.approved_at < revision.approved_at
        ]
        if not earlier:
            return []
        return differences(earlier[-1], revision) or [
            f"The tests are those of revision {earlier[-1].revision}."
        ]

    def open_lot(
        self, lot: str, part_number: str, revision: str | None = None, *, operator: str | None = None
    ) -> Revision:
        """Give a lot its part number. With no `revision` it keeps the one it has, or takes the latest.

        With accounts, an operator may only open a new lot, and only on the latest revision.
        """
        lot = naming.name(lot, "lot")
        wanted, present = self._revision_for(lot, part_number, revision), self.store.parts.of_lot(lot)
        require_engineer = partial(self.store.accounts.require_engineer, naming.operator_name(operator))
        if present is None or present.title != wanted.title:
            if present:
                require_engineer(f"change the lot {lot} from {present.title} to {wanted.title}")
            if self.store.lots.run_counts(lot):
                require_engineer(f"give a part number to the lot {lot}, which already has runs")
            if (latest := self.revision(part_number)).title != wanted.title:
                require_engineer(f"open a lot on {wanted.title}, which revision {latest.revision} supersedes")
        self.store.parts.assign(lot, wanted)
        return wanted

    def approved_test(
        self,
        lot: str,
        sequence: SequenceSource | None = None,
        *,
        part_number: str | None = None,
        revision: str | None = None,
    ) -> Sequence | None:
        """The approved test that `sequence` is, by name or by number. None in a lot with no part number."""
        lot = naming.name(lot, "lot")
        if part_number is None and revision is not None:
            raise InputError("A revision needs its part number (--part).")
        approved = (
            self._revision_for(lot, part_number, revision) if part_number else self.store.parts.of_lot(lot)
        )
        if approved is None:
            return None
        numbered = {str(number): test for number, test in enumerate(approved.sequences, start=1)}
        if sequence is None:
            if len(numbered) == 1:
                return approved.sequences[0]
            tests = "; ".join(f"{number} for '{test.name}'" for number, test in numbered.items())
            raise InputError(f"{approved.title} has several tests. Choose one as the sequence: {tests}.")
        named = numbered | {test.name.casefold(): test for test in approved.sequences}
        if isinstance(sequence, str) and sequence.strip().casefold() in named:
            return named[sequence.strip().casefold()]
        require_approved(given := load_sequence(sequence), approved, lot)
        return given

    def units(self, lot: str) -> list[ListedUnit]:
        """Every serial number of the lot with its standing, in the order in which they came."""
        return roster(self.store, naming.name(lot, "lot"))

    def rework(self, lot: str, dut: str, reason: str, *, operator: str | None = None) -> Decision:
        """The unit has been changed: no earlier pass stands, and its attempts count from none again."""
        return self._decide("reworked", lot, dut, reason, operator)

    def scrap(self, lot: str, dut: str, reason: str, *, operator: str | None = None) -> Decision:
        """The unit counts against the yield, and is not tested again."""
        return self._decide("scrapped", lot, dut, reason, operator)

    def concede(self, lot: str, dut: str, reason: str, *, operator: str | None = None) -> Decision:
        """Accept a unit that has not passed. The concession lapses if the unit's results change."""
        return self._decide("conceded", lot, dut, reason, operator)

    def withdraw(self, lot: str, dut: str, reason: str, *, operator: str | None = None) -> Decision:
        """Take back the unit's last disposition. Both stay on record."""
        return self._decide("withdrawn", lot, dut, reason, operator)

    def confirm_label(self, run_id: int, *, operator: str | None = None) -> Result:
        """Say that the part of an imported run, which is unlike its earlier ones, has the label of that run.

        The run then counts. The unit's earlier passes that differ from it become suspect.
        """
        from bench.exchange.unread_labels import confirm_label

        told = confirm_label(self.store, run_id, naming.operator_name(operator))
        result = self.result(run_id)
        remarks = (Finding(UNLIKE_BEFORE, "note", text) for text in told)
        return replace(result, remarks=(*result.remarks, *remarks))

    def close_lot(self, lot: str, reason: str, *, operator: str | None = None) -> Decision:
        """The lot takes no more tests or dispositions. A voiding still takes its passes away."""
        from bench.standards import awaited_by

        if remedy := awaited_by(
            self.store, self.runs(lot=naming.name(lot, "lot")), self.settings.calibration
        ):
            raise InputError(f"The lot {lot} cannot be closed yet. {remedy}")
        return self._decide("closed", lot, None, reason, operator)

    def reopen_lot(self, lot: str, reason: str, *, operator: str | None = None) -> Decision:
        return self._decide("reopened", lot, None, reason, operator)

    def changes(self, after: int = 0, limit: int = 1000, *, at: str | None = None) -> list[dict[str, Any]]:
        """Results, changed standings, certificates and recalls with an `id` above `after`, oldest first.

        Given the `at` of the change `after`, it raises InputError if a restored backup has lost that change.
        """
        if at is not None:
            require_known(self.store.database, after, at)
        return changes_after(self.store.database, after, limit)

    def _revision_for(self, lot: str, part_number: str, revision: str | None) -> Revision:
        wanted, present = self.revision(part_number, revision), self.store.parts.of_lot(lot)
        return (
            present if present and revision is None and present.part_number == wanted.part_number else wanted
        )

    def _decide(
        self, kind: DecisionKind, lot: str, dut: str | None, reason: str, operator: str | None
    ) -> Decision:
        lot, dut = naming.name(lot, "lot"), naming.optional_name(dut, "serial number")
        engineer, reason = self._signed(operator, reason, f"decide about a {'unit' if dut else 'lot'}")
        strict = kind == "closed" and not self.settings.line.certify_unanchored
        lacking = unanchored_passes(self.store, lot, self.store.lots.units(lot)) if strict else ()
        return self.store.decisions.add(
            kind, lot=lot, dut=dut, engineer=engineer, reason=reason, unanchored=lacking
        )

    def _signed(self, operator: str | None, reason: str, action: str) -> tuple[str, str]:
        """The engineer's name and the reason, as they go on record."""
        if not (cleaned := naming.note(reason, "reason")):
            raise InputError(f"To {action}, give a reason.")
        engineer = naming.operator_name(operator)
        self.store.accounts.require_engineer(engineer, action)
        return engineer, cleaned + self.store.accounts.sign_in_remark(engineer)


def _require_fit(tests: tuple[Sequence, ...], max_attempts: int) -> None:
    if not 1 <= len(tests) <= MAX_TESTS:
        raise InputError(f"A revision needs from 1 to {MAX_TESTS} sequences.")
    if not (isinstance(max_attempts, int) and 1 <= max_attempts <= MAX_ATTEMPTS):
        raise InputError(f"The limit on attempts must be a whole number from 1 to {MAX_ATTEMPTS}.")
    names = [test.name.casefold() for test in tests]
    for test in tests:
        if not test.limits:
            raise InputError(f"The sequence '{test.name}' has no limits, so no unit could pass it.")
        if names.count(test.name.casefold()) > 1:
            raise InputError(f"Two of the sequences are called '{test.name}'. Give each a name of its own.")
