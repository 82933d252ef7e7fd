"""What a certificate says, as plain text. The letters are those of ISO/IEC 17025:2017, 7.8.2.1."""

from dataclasses import replace
from datetime import datetime

from bench.records.calibration import CalibrationRecord
from bench.records.certificate import Background, Facts, Grounds, NoCertificate, Statements, measurers
from bench.records.journal import CABLING_CONFIRMED, LABEL_CONFIRMED, RETEST
from bench.records.parts import Decision
from bench.records.result import Result
from bench.records.run import OF_STANDARDS, Run, StoredRun
from bench.report import wording
from bench.report.provenance import calibration_text, provenance_rows
from bench.report.wording import utc
from bench.settings import Laboratory

_CONCLUSIONS = {
    "pass": "The part conforms to every limit below, under the decision rule stated.",
    "marginal-pass": "Conformity is not shown: a value is inside its limit by less than its uncertainty.",
    "marginal-fail": "Conformity is not shown: a value is outside its limit, by less than its uncertainty.",
    "fail": "The part does not conform to the limits below.",
    None: "No limits were set, so this record makes no statement of conformity.",
}
_SIMULATED = "These values come from a simulation. They certify no part."
_FROM_FILES = (
    "Analysed from files. The instrument, its calibration and the date of the test are not on record."
)
_IMPORTED = "Analysed from files. The instrument and its calibration are not on record."
#: Nothing on a concession may be taken for a pass.
_UNDER_CONCESSION = {"PASS": "met", "MARGINAL PASS": "MARGINAL"}
#: The journal's kinds that record a departure from the sequence's plain course.
_DEVIATIONS = ("kept", CABLING_CONFIRMED, LABEL_CONFIRMED)
_STATED_APART = ("Run", "Part", "Lot", "Station", "Started", "Finished", "Sweeps")


def require_certifiable(result: Result) -> None:
    run = result.stored_run.run if result.stored_run else None
    name = f"Run {run.id}" if run else result.title
    if run and run.purpose in ("verification", *OF_STANDARDS):
        raise NoCertificate(
            f"{name} is a check of the bench, not a test of a part, so it has no certificate."
        )
    if run and run.status != "complete":
        raise NoCertificate(f"{name} is {run.status}, so it has no certificate. {wording.reason(result)}")
    if result.withheld:
        raise NoCertificate(f"{name} has no certificate. {result.withheld}")
    if result.verdict == "error" or result.assessment is None:
        raise NoCertificate(
            f"{name} ended in a bench error, so it has no certificate. {wording.reason(result)}"
        )


def statements_of(
    result: Result, background: Background, laboratory: Laboratory, customer: str | None = None
) -> Statements:
    run = result.stored_run.run if result.stored_run else None
    words = _UNDER_CONCESSION if background.concession else {}
    word = wording.result_word(result)
    return Statements(
        title=_title(result, background),
        word=words.get(word, word),
        conclusion=_conclusion(result, background),
        laboratory=laboratory.name,
        address=laboratory.address,
        place=laboratory.place,
        customer=customer,
        item=_item(result, background),
        limits=tuple(
            (row.limit, row.worst, row.at, row.margin, words.get(row.verdict, row.verdict))
            for row in wording.limit_rows(result)
        ),
        port_map=wording.port_map_sentence(result),
        test=_test(result, background),
        run=f"{run.id} ({run.uid})" if run else None,
    )


def grounds_of(result: Result, background: Background) -> Grounds:
    assert result.stored_run is not None
    run, revision = result.stored_run.run, background.revision
    return Grounds(
        test_name=result.stored_run.analyses[-1].limits_from or run.sequence_name,
        sweeps=run.sweeps,
        warnings=tuple(sorted({each.code for each in result.findings if each.severity == "warning"})),
        part_number=revision.part_number if revision else None,
        revision=revision.revision if revision else None,
        tests={name: test.uid if test else None for name, test in background.tests.items()},
        unanchored_tests=tuple(background.unanchored_tests),
        decisions=tuple(decision.uid for decision in background.decisions),
        conceded=background.concession is not None,
    )


def _title(result: Result, background: Background) -> str:
    if result.verdict == "pass" and not background.belongs_to:
        return "Simulated certificate" if result.simulated else "Certificate of conformity"
    title = "Simulated test record" if result.simulated else "Test record"
    return f"{title} with concession" if background.concession else title


def _conclusion(result: Result, background: Background) -> str:
    sentences = [_SIMULATED if result.simulated else _CONCLUSIONS[result.verdict]]
    if result.verdict == "pass" and background.revision and not result.simulated:
        sentences.append(f"It has passed every approved test of {background.revision.title}.")
    if result.verdict == "pass" and (other := background.belongs_to):
        sentences = [_SIMULATED if result.simulated else "The values are within the limits below."]
        sentences.append(
            f"This test was made outside the lots of part number {other.part_number}, to which the serial "
            "number belongs. It does not show that the part meets that part number."
        )
    if concession := background.concession:
        sentences.append(f"It is accepted by concession of {_by_whom_and_why(concession)}")
    return " ".join(sentences)


def _by_whom_and_why(decision: Decision) -> str:
    return f"{decision.engineer}, {utc(decision.at)}: {decision.reason}"


def _item(result: Result, background: Background) -> Facts:
    """g) The item, and its condition."""
    if result.stored_run is None:
        return ()
    run, revision = result.stored_run.run, background.revision
    rows = [("Lot", run.lot)] if run.lot else []
    if revision:
        approval = f"approved by {revision.approved_by}, {utc(revision.approved_at)}: {revision.reason}"
        rows += [("Part number", revision.title), ("Approval", f"Its tests were {approval}")]
    words = _UNDER_CONCESSION if background.concession else {}
    tests = []
    for name, test in background.tests.items():
        word = wording.run_word(test) if test else "no result stands"
        when = f", {utc(test.finished_at or test.started_at)}" if test else ""
        which = "" if test is None else " (this test)" if test.uid == run.uid else f" (run {test.uid[:8]})"
        doubt = ", not anchored" * (name in background.unanchored_tests)
        tests.append(f"{name}: {words.get(word, word)}{doubt}{when}{which}")
    rows += [("Tests of the part", "\n".join(tests))] if tests else []
    for each in background.decisions:
        if each.kind != "conceded":
            when = "before" if each.at < result.stored_run.sweeps[0].taken_at else "after"
            rows.append(("Condition", f"{each.kind.capitalize()} {when} this test. {_by_whom_and_why(each)}"))
    retests = (entry for entry in result.stored_run.journal if entry.kind == RETEST)
    return (*rows, *(("Retest", entry.text.removeprefix("Retest: ")) for entry in retests))


def _test(result: Result, background: Background) -> Facts:
    """c) Place, f) method, i) dates, n) deviations, and everybody and everything that took part."""
    facts, stored_run = dict(provenance_rows(result)), result.stored_run
    from_files = stored_run is None or stored_run.run.provenance.source == "files"
    rows: list[tuple[str, str]] = []
    if stored_run and from_files:
        rows += [
            ("Tested", _date_of_files(stored_run.run)),
            ("Imported", utc(stored_run.analyses[0].created_at)),
        ]
    elif stored_run:
        taken = [sweep.taken_at for sweep in stored_run.sweeps]
        rows += [("Tested", _span(min(taken), max(taken))), ("Station", facts["Station"])]
    if stored_run:
        facts |= _people_and_calibrations(stored_run, background, facts)
    if background.concession and "Analysed" in facts:
        # It goes on with the earlier verdicts.
        facts["Analysed"] = facts["Analysed"].partition(";")[0]
    remarks = [("Warning", each.message) for each in result.findings if each.severity == "warning"]
    remarks += [
        ("Warning", f"In the test '{name}': {why}") for name, why in background.unanchored_tests.items()
    ]
    remarks += [("Note", each.message) for each in result.findings if each.code == "lossy-part"]
    if stored_run and not from_files:
        deviations = [("Deviation", entry.text) for entry in stored_run.journal if entry.kind in _DEVIATIONS]
        remarks += deviations or [("Deviations", "no other on record" if remarks else "none on record")]
    remarks += [("Traceability", _IMPORTED if stored_run else _FROM_FILES)] if from_files else []
    return (*rows, *remarks, *(fact for fact in facts.items() if fact[0] not in _STATED_APART))


def _date_of_files(run: Run) -> str:
    at = utc(run.started_at)
    return {
        "header": f"{at}, by the files' date",
        "file": f"not on record; the files were last saved {at}",
        "day": f"{run.started_at.astimezone():%Y-%m-%d}, as given at import",
        None: f"{at}, as taken at import",
    }[run.provenance.dated_by]


def _people_and_calibrations(
    stored_run: StoredRun, background: Background, facts: dict[str, str]
) -> dict[str, str]:
    run = stored_run.run
    changed = {"Operator": ", ".join(measurers(run.operator, stored_run.journal))}
    own = background.calibrations
    if len(own) > bool(run.provenance.calibration):
        first = [] if run.provenance.calibration else ["at first not recorded"]
        changed["Calibration"] = "; then ".join([*first, *map(calibration_text, own)])
    for heading, earlier in (
        ("Characterisation", background.characterisation),
        ("Anchor", background.anchor),
    ):
        if earlier and heading in facts:
            under = _under(earlier.calibrations, own)
            changed[heading] = f"{facts[heading]}, by {', '.join(earlier.operators)}, {under}"
    return changed


def _under(calibrations: tuple[CalibrationRecord, ...], own: tuple[CalibrationRecord, ...]) -> str:
    if not calibrations:
        return "with no calibration on record"
    # A later verification adds its residuals to the same record.
    if [replace(each, residuals=None) for each in calibrations] == [replace(c, residuals=None) for c in own]:
        return "under the same calibration"
    return f"under calibration {'; then '.join(map(calibration_text, calibrations))}"


def _span(first: datetime, last: datetime) -> str:
    if utc(first) == utc(last):
        return utc(last)
    return f"{first:%Y-%m-%d %H:%M} to {utc(last).removeprefix(f'{first:%Y-%m-%d} ')}"
