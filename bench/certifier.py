"""The part of the Station that issues certificates, and tells which have been recalled."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from bench import naming
from bench.errors import InputError, StorageError, UnprintableText
from bench.files.saving import save_bytes
from bench.records.certificate import Background, Certificate, NoCertificate, new_number
from bench.records.journal import NOT_ANCHORED
from bench.records.result import Result
from bench.records.run import RunSummary, now
from bench.sign_off import SignOff
from bench.store.checks import CheckSeries
from bench.store.unanchored import unanchored_of
from bench.verdict.anchoring import is_anchored, with_no_anchor_yet


class Certifier(SignOff):
    def issue_certificate(
        self,
        run_id: int,
        *,
        signer: str | None = None,
        customer: str | None = None,
        operator: str | None = None,
    ) -> Certificate:
        """Number and record a run's certificate. If nothing has changed, this gives the last issue again.

        Raises InputError for a run that has none. Where accounts exist, `signer` must be an engineer's.
        """
        return self._issue(self.result(run_id), signer=signer, customer=customer, operator=operator)

    def certificates(
        self,
        *,
        lot: str | None = None,
        dut: str | None = None,
        run_id: int | None = None,
        recalled: bool | None = None,
    ) -> list[Certificate]:
        """Every issue, oldest first."""
        lot, dut = naming.optional_name(lot, "lot"), naming.optional_name(dut, "serial number")
        # A database that cannot be written can still be listed.
        with suppress(StorageError):
            self.store.certificates.review_stopped()
        return self.store.certificates.find(lot=lot, dut=dut, run_id=run_id, recalled=recalled)

    def recalls(self, since: datetime | None = None) -> list[Certificate]:
        """The certificates whose recall this database has learnt of since then."""
        if since is None:
            return self.certificates(recalled=True)
        if not isinstance(since, datetime):
            raise InputError("since must be a datetime object.")
        return self.store.certificates.recalled_since(since)

    def issued_pdf(self, number: str) -> bytes:
        """An issue as it was made. One that has been recalled or replaced is stamped so on every page."""
        issue = self.store.certificates.get(number)
        if issue.status == "current" and (doubt := self.store.certificates.doubt(issue)):
            raise NoCertificate(f"Certificate {issue.number} is in doubt while its part is tested. {doubt}")
        return self._pdf(issue, self.result(issue.run_id))

    def font_warning(self, issue: Certificate) -> str | None:
        """Which of its characters no embedded font has, and what to set. None if all can be printed."""
        from bench.report.certificate import printed_text
        from bench.report.pdf_fonts import font_warning, load_fonts

        return font_warning(
            printed_text(issue.statements, issue), load_fonts(self.settings.certificates.fonts)
        )

    def certificate(
        self,
        run_id: int,
        target: str | Path,
        *,
        signer: str | None = None,
        customer: str | None = None,
        operator: str | None = None,
    ) -> Path:
        """`issue_certificate`, and its PDF. If that cannot be written, asking again gives the same issue."""
        result = self.result(run_id)
        issue = self._issue(result, signer=signer, customer=customer, operator=operator)
        save_bytes(target, self._pdf(issue, result))
        return Path(target)

    def certificate_pdf(self, result: Result) -> bytes:
        """By the run's standing now. A result that is not in this database gets a paper with no number."""
        if run_id := result.stored_run and self.store.runs.id_of(result.stored_run.run.uid):
            result = self.result(run_id)
            return self._pdf(self._issue(result), result)
        from bench.report.certificate import Paper
        from bench.report.pdf_fonts import load_fonts
        from bench.report.statements import require_certifiable, statements_of

        rules = self.settings.certificates
        require_certifiable(result)
        self._require_anchor(result)
        if rules.require_signature or rules.require_calibration:
            raise NoCertificate(
                f"{result.title} is not in this database, so it cannot meet the rules under [certificates]."
            )
        statements = statements_of(result, Background(), self.settings.laboratory)
        paper = Paper(statements, result, load_fonts(rules.fonts))
        _warn(paper.font_warning)
        return paper.pdf()

    def _issue(
        self,
        result: Result,
        *,
        signer: str | None = None,
        customer: str | None = None,
        operator: str | None = None,
    ) -> Certificate:
        from bench.report.pdf_fonts import load_fonts
        from bench.report.statements import grounds_of, require_certifiable, statements_of

        assert result.stored_run is not None
        stored_run, run, rules = result.stored_run, result.stored_run.run, self.settings.certificates
        signer, customer = self._signer(signer), naming.optional_lines(customer, "customer")
        require_certifiable(result)
        # Nothing is recorded that could not then be printed.
        load_fonts(rules.fonts)
        result = self._with_anchor_standing(result)
        self._require_anchor(result)
        self._require_no_verification_open(run)
        background = self.store.certificates.background(run.id)
        if rules.require_calibration:
            _require_calibration(result, background)
        background = self._with_the_other_tests(result, background)
        issued_at = now()
        draft = Certificate(
            number=new_number(issued_at, simulated=run.simulated),
            run_id=run.id,
            run_uid=run.uid,
            analysis_uid=stored_run.analyses[-1].uid,
            dut=run.dut,
            lot=run.lot,
            simulated=run.simulated,
            verdict=run.verdict,
            issued_at=issued_at,
            issued_by=naming.operator_name(signer if operator is None else operator),
            statements=statements_of(result, background, self.settings.laboratory, customer),
            grounds=grounds_of(result, background),
            signer=signer,
            signer_proven=bool(
                signer and self.store.accounts.any() and not self.store.accounts.sign_in_remark(signer)
            ),
        )
        return self.store.certificates.issue(draft, signed_only=rules.require_signature)

    def _with_anchor_standing(self, result: Result) -> Result:
        assert result.stored_run is not None
        run = result.stored_run.run
        if not (run.provenance.against and is_anchored(result)):
            return result
        series = CheckSeries(run.station, run.reference, run.simulated, run.provenance.against.uid)
        return with_no_anchor_yet(result) if run.id in self.store.anchors.unfollowed(series) else result

    def _with_the_other_tests(self, result: Result, background: Background) -> Background:
        """A pass vouches for all the tests that it cites, so each must meet the rules for a certificate."""
        others = {name: test for name, test in background.tests.items() if test and test.id != result.id}
        unanchored = unanchored_of(self.store, [test.id for test in others.values()])
        warned = {}
        for name, test in others.items():
            cited = self._with_anchor_standing(self.result(test.id)) if test.id in unanchored else None
            if cited and (found := [each.message for each in cited.findings if each.code == NOT_ANCHORED]):
                warned[name] = found[-1]
            if result.verdict != "pass":
                continue
            try:
                if cited:
                    self._require_anchor(cited)
                self._require_no_verification_open(test)
                if self.settings.certificates.require_calibration:
                    _require_calibration(self.result(test.id), self.store.certificates.background(test.id))
            except NoCertificate as refusal:
                raise NoCertificate(
                    f"Run {result.id} has no certificate while the part's test '{name}' can have none. "
                    f"{refusal}"
                ) from None
        return replace(background, unanchored_tests=warned)

    def _signer(self, name: str | None) -> str | None:
        """As the account spells it, if there are accounts."""
        if (name := naming.optional_name(name, "signer's name")) is None or not self.store.accounts.any():
            return name
        self.store.accounts.require_engineer(name, "sign a certificate")
        return self.store.accounts.named(name).name

    def _require_anchor(self, result: Result) -> None:
        if result.verdict == "pass" and not (self.settings.line.certify_unanchored or is_anchored(result)):
            raise NoCertificate(
                f"Run {result.id} is not anchored, and line.certify_unanchored is off. If its sitting is "
                "still open, wait for the next anchor. Otherwise screen the part again, and give the second "
                "boltings."
            )

    def _require_no_verification_open(self, run: RunSummary) -> None:
        from bench.standards import awaited_by

        if remedy := awaited_by(self.store, [run], self.settings.calibration):
            raise NoCertificate(f"Run {run.id} cannot be certified yet. {remedy}")

    def _pdf(self, issue: Certificate, result: Result) -> bytes:
        from bench.report.certificate import Paper
        from bench.report.pdf_fonts import load_fonts

        paper = Paper(
            issue.statements,
            _as_certified(result, issue),
            load_fonts(self.settings.certificates.fonts),
            issue,
        )
        _warn(paper.font_warning)
        return paper.pdf()


def _as_certified(result: Result, issue: Certificate) -> Result:
    """The run as it was then, before any later sweep, analysis or voiding."""
    stored_run = result.stored_run
    assert stored_run is not None
    analyses = tuple(each for each in stored_run.analyses if each.uid == issue.analysis_uid)
    if not analyses:
        raise InputError(f"The analysis that certificate {issue.number} states is not in this database.")
    run = replace(stored_run.run, status="complete", verdict=issue.verdict, withheld=None)
    sweeps = stored_run.sweeps[: issue.grounds.sweeps]
    return Result.of(replace(stored_run, run=run, sweeps=sweeps, analyses=analyses, journal=()))


def _require_calibration(result: Result, background: Background) -> None:
    assert result.stored_run is not None
    if result.stored_run.run.provenance.calibration is None:
        lacking, remedy = "", "test the part again"
    elif result.stored_run.analyses[-1].against and not (
        background.characterisation and background.characterisation.calibrations
    ):
        lacking = " for its reference's characterisation"
        remedy = "characterise the reference and test the part again"
    else:
        return
    raise NoCertificate(
        f"Run {result.id} has no calibration on record{lacking}, and certificates.require_calibration is on. "
        f"Measure or record a calibration, and then {remedy}."
    )


def _warn(message: str | None) -> None:
    if message:
        warnings.warn(message, UnprintableText, stacklevel=4)
