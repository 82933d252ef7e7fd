"""Issuing, replacing and recalling certificates, through the Python API and the terminal."""

import io
import shutil
from dataclasses import replace
from datetime import timedelta

import pytest
from pypdf import PdfReader

from bench import InputError, RunInterrupted, Station
from bench.records.certificate import Certificate
from bench.records.journal import NOT_ANCHORED, REINSTATED, SHIFT, SUSPECT, JournalEntry
from bench.records.run import now
from bench.records.serialisation import dump, load
from bench.store import certificate_facts, certificates
from tests.operators import Answers, ar_limit, feed, loss_limit, short

AR = short("single-connection", name="AR", limits=ar_limit(0.6))
LOSS = short("single-connection", name="Loss", limits=loss_limit(0.15))
GOOD, BAD = feed(), feed(phase_deg=6, like="REF-BAD")
LABORATORY = {"laboratory": {"name": "Acme Microwave", "address": "1 Quay Road\n  Bremen\n"}}
#: The runs that every test begins with. The first pass is the anchor of the other two.
CHARACTERISED, ANCHOR, PASSED, FAILED = 1, 2, 3, 4
PASSWORD = "correct horse battery"


def take(station, serial, part, sequence=AR, lot="L", **options):
    station.simulation.source.mount(serial, part)
    return station.run(sequence, dut=serial, reference="REF", lot=lot, **options)


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def paper(station, issue):
    return text_of(station.issued_pdf(issue.number))


def fate(station, issue):
    found = station.store.certificates.get(issue.number)
    return found.recall_reason or found.status


def note(station, run_id, kind, text="So it was.", operator="Li", cause=None):
    station.store.runs.add_entry(run_id, JournalEntry(now(), operator, kind, text, cause))


@pytest.fixture(scope="module")
def measured(tmp_path_factory, prepared_databases):
    path = shutil.copy(prepared_databases / "empty.db", tmp_path_factory.mktemp("certificates"))
    with Station({}, sim=True, database=path) as station:
        station.record_calibration("Kit of March", operator="Cal")
        station.run(short("reference"), dut="REF-MATE", reference="REF", operator="Chara")
        station.record_calibration("Kit of April", operator="Cal")
        take(station, "SN1", GOOD, operator="Okafor")
        take(station, "SN2", feed(like="REF-2"), operator="Okafor")
        take(station, "SN3", BAD, operator="Okafor", ui=Answers(reseat=["next"]))
    return path


@pytest.fixture
def bench(measured, workdir, make_station):
    shutil.copy(measured, workdir / "feedbench.db")
    return make_station(LABORATORY)


def test_the_paper_has_the_items_of_the_standard_and_everybody_who_took_part(bench):
    note(bench, PASSED, SHIFT, operator="Nadia")
    bench.reanalyze(PASSED, operator="Rene")
    issue = bench.issue_certificate(PASSED, signer="Eve", customer="Orbit GmbH\nHafenweg 3")
    text = paper(bench, issue)
    for fact in (
        *("Acme Microwave 1 Quay Road Bremen", f"No. {issue.number}", "Page 1 of 1", "End of document"),
        *("Customer Orbit GmbH Hafenweg 3", "Place at the laboratory's address", "Method single-connection"),
        *(
            f"Issued {now():%Y-%m-%d}",
            f"Tested {now():%Y-%m-%d}",
            "relate only to the item tested",
            "ILAC-G8",
        ),
        *("Operator Okafor, Nadia ", "Kit of April", "by Chara, under calibration record 1: Kit of March"),
        *("Anchor SN1", "by Okafor, under the same calibration", "signed by Eve", "with no password"),
    ):
        assert fact in text
    assert "accredit" not in text.lower() and "Nadia, Rene" not in text


def test_asking_again_is_no_new_issue_and_a_change_names_what_it_replaces(bench, make_station, workdir):
    with pytest.raises(InputError, match="cannot be written"):
        bench.certificate(ANCHOR, workdir, customer="Orbit")
    (first,) = bench.certificates()
    assert "Not signed" in text_of(make_station().certificate_pdf(bench.result(ANCHOR)))
    assert bench.issue_certificate(ANCHOR, operator="Li") == first
    signed = bench.issue_certificate(ANCHOR, signer="Eve")
    assert (signed.replaces, signed.customer, fate(bench, first)) == (first.number, "Orbit", "replaced")
    assert f"Replaces {first.number}" in signed.amendment and "Changed: signature." in signed.amendment
    assert bench.issue_certificate(ANCHOR) == signed == bench.issue_certificate(ANCHOR, signer="Eve")
    with pytest.raises(InputError, match="only another signed issue"):
        bench.issue_certificate(ANCHOR, customer="Other")
    assert f"Replaced by {signed.number}" in paper(bench, first)
    told = [(c["certificate"], c["replaces"]) for c in bench.changes() if c["kind"] == "certificate"]
    assert told == [(first.number, None), (signed.number, first.number)]


def test_a_void_calibration_recalls_each_issue_once_and_the_retest_replaces_it(bench):
    issues = [bench.issue_certificate(run_id, customer="Orbit") for run_id in (ANCHOR, FAILED)]
    before = now()
    bench.void_calibration(2, "Wrong kit")
    bench.void(ANCHOR, "And the wrong feed")
    numbers = [issue.number for issue in issues]
    assert [each.number for each in bench.recalls(since=before)] == numbers and not bench.recalls(since=now())
    told = [(c["certificate"], c["customer"], c["verdict"]) for c in bench.changes() if c["kind"] == "recall"]
    assert told == [(numbers[0], "Orbit", "pass"), (numbers[1], "Orbit", "fail")]
    stamped = paper(bench, issues[0])
    assert "RECALLED" in stamped and "Calibration 2, which it was measured under, is void" in stamped
    bench.record_calibration("Kit of May")
    again = bench.issue_certificate(take(bench, "SN1", GOOD).id)
    assert (again.replaces, again.customer) == (numbers[0], "Orbit") and "was recalled" in again.amendment


def test_a_recall_is_final(bench):
    issue = bench.issue_certificate(ANCHOR)
    note(bench, ANCHOR, SUSPECT, cause="a check")
    note(bench, ANCHOR, REINSTATED, cause="a check")
    assert bench.result(ANCHOR).verdict == "pass" and "suspect" in fate(bench, issue)
    assert bench.issue_certificate(ANCHOR).replaces == issue.number


def test_a_reanalysis_or_a_warning_recalls_only_a_paper_that_it_makes_untrue(bench):
    clean, warned = bench.issue_certificate(ANCHOR), bench.issue_certificate(PASSED)
    bench.reanalyze(ANCHOR)
    note(bench, PASSED, NOT_ANCHORED)
    assert fate(bench, clean) == fate(bench, warned) == "current"
    note(bench, ANCHOR, NOT_ANCHORED)
    bench.reanalyze(PASSED, limits=short("single-connection", limits=ar_limit(0.5)))
    assert "warning that the paper lacks" in fate(bench, clean) and "analysed again" in fate(bench, warned)
    assert "0.6 dB" in paper(bench, warned)


@pytest.mark.parametrize("ending", ["pass", "fail", "pause", "crash"])
def test_a_retest_recalls_a_pass_unless_it_passes(bench, monkeypatch, ending):
    issue = bench.issue_certificate(PASSED)
    if ending in ("pass", "fail"):
        take(bench, "SN2", feed(like="REF-2") if ending == "pass" else BAD)
    elif ending == "pause":
        with pytest.raises(RunInterrupted):
            take(bench, "SN2", GOOD, short("back-to-back-fast"), ui=Answers(step=[None, "pause"]))
    else:
        with pytest.raises(ZeroDivisionError):
            take(bench, "SN2", GOOD, short("back-to-back-fast"), ui=Answers(step=[None, lambda _: 1 / 0]))
        with pytest.raises(InputError, match="in doubt"):
            bench.issued_pdf(issue.number)
        for module in (certificates, certificate_facts):
            monkeypatch.setattr(module, "LONGEST_STEP", timedelta(0))
        bench.certificates()
    assert fate(bench, issue).startswith("current" if ending == "pass" else "The pass is on hold")


def test_a_run_that_goes_on_under_another_calibration_names_both_and_both_operators(bench):
    with pytest.raises(RunInterrupted):
        take(
            bench,
            "SN4",
            feed(like="REF-4"),
            short("back-to-back-fast"),
            operator="Anka",
            ui=Answers(step=[None, "pause"]),
        )
    bench.record_calibration("Kit of May")
    stated = dict(bench.issue_certificate(bench.resume(operator="Nadia").id).statements.test)
    assert stated["Operator"] == "Anka, Nadia"
    assert "Kit of April" in stated["Calibration"] and "then record 3: Kit of May" in stated["Calibration"]


def test_standing_is_checked_as_the_issue_is_recorded(bench, monkeypatch):
    record = bench.store.certificates.issue
    monkeypatch.setattr(
        bench.store.certificates,
        "issue",
        lambda draft, **rules: bench.void(ANCHOR, "Just now") and record(draft, **rules),
    )
    with pytest.raises(InputError, match=r"no certificate\. The run is void"):
        bench.issue_certificate(ANCHOR)
    assert bench.certificates() == []


def test_a_part_number_is_certified_only_while_all_its_tests_stand(bench):
    bench.approve("POL", "A", [AR, LOSS], reason="First issue", operator="Eve")
    bench.open_lot("P", "POL")
    first = take(bench, "SN1", GOOD, AR, "P")
    with pytest.raises(InputError, match="No result stands for: Loss"):
        bench.issue_certificate(first.id)
    second = take(bench, "SN1", GOOD, LOSS, "P")
    issue = bench.issue_certificate(first.id)
    for fact in ("POL revision A", "approved by Eve", "AR: PASS", "Loss: PASS"):
        assert fact in paper(bench, issue)
    outside = bench.issue_certificate(ANCHOR).statements
    assert "record" in outside.title and "does not show that the part meets" in outside.conclusion
    bench.void(second.id, "Wrong feed")
    assert "not passed every test" in fate(bench, issue)


def test_a_concession_never_reads_pass_and_ends_with_its_withdrawal_or_new_results(bench):
    failure = bench.issue_certificate(FAILED)
    bench.concede("L", "SN3", "Customer agrees", operator="Eve")
    conceded = bench.issue_certificate(FAILED)
    text = paper(bench, conceded)
    assert (conceded.verdict, conceded.replaces) == ("fail", failure.number)
    assert "FAIL" in text and "accepted by concession of Eve" in text and "Customer agrees" in text
    assert "PASS" not in text
    bench.withdraw("L", "SN3", "Customer does not")
    assert "withdrawn" in fate(bench, conceded)
    bench.concede("L", "SN3", "Customer does after all")
    conceded = bench.issue_certificate(FAILED)
    take(bench, "SN3", BAD)
    assert "lapsed" in fate(bench, conceded) and fate(bench, failure) == "replaced"


def test_rework_recalls_a_pass_and_is_stated_on_the_next(bench):
    issue = bench.issue_certificate(PASSED)
    bench.rework("L", "SN2", "Flange lapped", operator="Eve")
    assert "reworked by Eve" in fate(bench, issue)
    again = bench.issue_certificate(take(bench, "SN2", feed(like="REF-2"), reason="After lapping").id)
    text = paper(bench, again)
    assert "Reworked before this test. Eve" in text and "Retest After lapping" in text
    bench.scrap("L", "SN2", "Dropped")
    assert again.replaces == issue.number and "scrapped" in fate(bench, again)


def test_settings_withhold_one_with_no_calibration_or_no_signature(make_station):
    strict = make_station({"certificates": {"require_calibration": True, "require_signature": True}})
    strict.run(short("reference"), dut="REF-MATE", reference="REF")
    with pytest.raises(InputError, match="no calibration on record, and"):
        strict.issue_certificate(1, signer="Eve")
    strict.record_calibration("Kit")
    with pytest.raises(InputError, match="no calibration on record for its reference"):
        strict.issue_certificate(take(strict, "SN1", GOOD).id, signer="Eve")
    horn = strict.run(short("polarizer-with-horn"), dut="H1")
    with pytest.raises(InputError, match="require_signature"):
        strict.certificate_pdf(horn)
    assert strict.certificates() == []
    assert strict.issue_certificate(horn.id, signer="Eve") == strict.issue_certificate(horn.id)


def test_another_database_takes_issues_once_and_never_undoes_a_recall(bench, measured, make_station, workdir):
    other = make_station(LABORATORY, database=shutil.copy(measured, workdir / "other.db"))
    own, issue = other.issue_certificate(ANCHOR), bench.issue_certificate(ANCHOR, signer="Eve")
    travelled = load(Certificate, dump(issue))
    other.store.certificates.merge(ANCHOR, [travelled, travelled])
    assert other.certificates() == [own, issue] and other.issue_certificate(ANCHOR) == issue
    bench.void(ANCHOR, "Wrong feed")
    before = now()
    for copies in (bench.store.certificates.of_run(ANCHOR), [travelled]) * 2:
        other.store.certificates.merge(ANCHOR, copies)
    assert other.recalls(since=before) == bench.recalls()
    assert [change["kind"] for change in other.changes()].count("recall") == 1
    with pytest.raises(InputError, match="belongs to another run"):
        other.store.certificates.merge(PASSED, [replace(travelled, number="X")])


def test_the_terminal_signs_with_an_engineers_password_and_tells_of_a_recall(bench, feedbench, workdir):
    bench.store.accounts.add("Eve", role="engineer", password=PASSWORD)
    bench.store.accounts.add("Otto", role="operator", password=PASSWORD)
    for words, refusal in (
        ("Otto", "Only an engineer"),
        ("Nobody", "no account"),
        ("Eve", "--password-stdin"),
    ):
        refused = feedbench(f"certificate {ANCHOR} --signer {words}")
        assert refused.code == 2 and refusal in refused.err
    assert feedbench(f"certificate {ANCHOR} --signer Eve --password-stdin", typed="wrong\n").code == 2
    assert bench.certificates() == []
    lot = feedbench("lot L --certificates pdf --customer Orbit --signer eve --password-stdin", typed=PASSWORD)
    assert lot.err == ""
    assert sorted(path.name for path in (workdir / "pdf").iterdir()) == ["SN1.pdf", "SN2.pdf", "SN3.pdf"]
    issue = feedbench(f"certificate {PASSED} --json").json
    assert (issue["signer"], issue["signer_proven"], issue["customer"]) == ("Eve", True, "Orbit")
    voided = feedbench(f"void {PASSED} --reason Mislabelled --json")
    assert voided.json["status"] == "void" and f"{issue['number']} of SN2, issued to Orbit" in voided.err
    assert [each["number"] for each in feedbench("certificates --recalled --json").json] == [issue["number"]]
    listed = feedbench("certificates --dut SN2")
    assert "RECALLED" in listed.out and "Orbit" in listed.out and listed.err == ""
    assert "RECALLED" in feedbench(f"certificate {issue['number'].lower()}").out


def test_a_character_with_no_font_is_told_everywhere_and_a_missing_font_issues_nothing(
    bench, make_station, feedbench
):
    with pytest.raises(InputError, match="no font file"):
        make_station({"certificates": {"fonts": "thai.ttf"}}).issue_certificate(ANCHOR)
    assert bench.certificates() == []
    done = feedbench(f"certificate {ANCHOR} --customer ไ")
    assert done.code == 0 and "U+0E44 THAI CHARACTER" in done.err and "[certificates]" in done.err
    with pytest.warns(UserWarning, match=r"U\+0E44"):
        assert "No embedded font has U+0E44" in paper(bench, bench.certificates()[0])


def test_a_lots_certificates_tell_of_a_missing_font_once(bench, feedbench):
    (told,) = feedbench("lot L --certificates pdf --customer ไ").err.splitlines()
    assert told.startswith("SN1: No embedded font has U+0E44")


def test_a_certificate_answers_for_the_anchor_of_every_test_that_it_cites(line):
    station, strict = line(), line({"line": {"certify_unanchored": False}})
    station.approve("POL", "A", [AR, LOSS], reason="First issue")
    station.open_lot("P", "POL")
    own_anchor = take(station, "SN1", GOOD, LOSS, lot="P")
    take(station, "SN2", feed(like="REF-2"), lot=None)
    unfollowed = take(station, "SN1", GOOD, lot="P")
    with pytest.raises(InputError, match=f"test 'AR' can have none. Run {unfollowed.id} is not anchored"):
        strict.issue_certificate(own_anchor.id)
    issue = station.issue_certificate(own_anchor.id)
    assert "AR: PASS, not anchored" in dict(issue.statements.item)["Tests of the part"]
    assert "In the test 'AR': No anchor has followed" in dict(issue.statements.test)["Warning"]
    note(station, unfollowed.id, NOT_ANCHORED)
    assert fate(station, issue) == "current"

    clean = station.issue_certificate(unfollowed.id)
    note(station, own_anchor.id, NOT_ANCHORED)
    assert "No anchor followed the part's test 'Loss'" in fate(station, clean)


def test_a_certificate_answers_for_the_calibration_of_every_test_that_it_cites(line):
    strict = line({"certificates": {"require_calibration": True}})
    horn = short("polarizer-with-horn", name="Horn")
    strict.approve("POL", "A", [AR, horn], reason="First issue")
    uncalibrated = take(strict, "SN1", GOOD, lot="P", part_number="POL")
    strict.record_calibration("Kit")
    calibrated = strict.run(horn, dut="SN1", lot="P")
    assert [unit.verdict for unit in strict.units("P")] == ["pass"]
    with pytest.raises(InputError, match=f"'AR' can have none. Run {uncalibrated.id} has no calibration"):
        strict.issue_certificate(calibrated.id)
