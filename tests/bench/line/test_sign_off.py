"""Part numbers, retests and dispositions, through the public API."""

from contextlib import suppress

import pytest

from bench import InputError, RunInterrupted
from bench.records.facts import AnalysisFacts
from bench.verdict.approved_tests import judges_by
from sequences.library import builtin_sequences
from tests.operators import Answers, ar_limit, feed, loss_limit, short

LOSS = short("single-connection", name="Loss", limits=loss_limit(0.15))
AR = short("single-connection", name="AR", limits=ar_limit(0.6))
GOOD, LOSSY, BAD = feed(), feed(loss_db=0.3, like="REF-LOSSY"), feed(phase_deg=6, like="REF-BAD")


@pytest.fixture
def bench(line):
    """A station whose lot L is of POL revision A, with one test and two attempts at it."""
    station = line()
    station.approve("POL", "A", AR, reason="First issue", max_attempts=2, operator="Eve")
    station.open_lot("L", "POL")
    return station


def take(station, serial, part, sequence="1", lot="L", **options):
    station.simulation.source.mount(serial, part)
    return station.run(sequence, dut=serial, reference="REF", lot=lot, **options)


def standings(station, lot="L"):
    return {unit.dut: unit.standing for unit in station.units(lot)}


def test_a_station_that_waits_at_its_prompt_does_not_get_round_the_reason_for_a_retest(bench, line):
    class MeanwhileElsewhere(Answers):
        def ask(self, prompt):
            assert take(line({"station": "other"}), "REF-1", BAD).verdict == "fail"
            return super().ask(prompt)

    with pytest.raises(InputError, match="Begin a retest instead"):
        take(bench, "REF-1", GOOD, ui=MeanwhileElsewhere())
    assert bench.lot("L").final_yield == 0


@pytest.mark.parametrize("stray", ["REF-2", "REF-3"])
def test_one_stray_test_does_not_take_over_a_lots_chart(line, stray):
    station = line()
    for serial, sequence in ({"REF-1": AR, "REF-2": AR, "REF-3": AR} | {stray: LOSS}).items():
        station.run(sequence, dut=serial, reference="REF", lot="plain")
    assert set(station.lot("plain").trend.serials) == {"REF-1", "REF-2", "REF-3"} - {stray}


def test_a_factory_system_hears_of_a_missing_anchor(line):
    station = line()
    station.screen(
        "L", reference="REF", sequence=AR, serials=["REF-1", "REF-2"], ui=Answers(reseat=[None, "next"])
    )
    told = [(each["dut"], each["warnings"]) for each in station.changes() if each["lot"] and each["verdict"]]
    assert told == [("REF-1", ["not-anchored"]), ("REF-1", []), ("REF-2", []), ("REF-2", ["not-anchored"])]


def test_a_run_that_was_paused_before_a_rework_cannot_go_on(line):
    station = line()
    take(station, "REF-1", BAD, AR, lot="plain")
    with pytest.raises(RunInterrupted):
        take(station, "REF-1", BAD, short("back-to-back-fast"), lot="plain", ui=Answers(step=[None, "pause"]))
    station.rework("plain", "REF-1", "Tuned.")
    with pytest.raises(InputError, match="after run 3 began"):
        station.resume(3)


def test_a_lot_takes_only_its_approved_test_as_it_was_approved(bench):
    with pytest.raises(InputError, match="tested with 'AR', and not with 'Loss'"):
        take(bench, "REF-1", GOOD, LOSS)
    with pytest.raises(InputError, match="differs in limits"):
        bench.screen("L", reference="REF", sequence=short("single-connection", name="AR", limits=ar_limit(2)))
    run = take(bench, "REF-1", BAD, "ar")
    with pytest.raises(InputError, match="less than its approved limits"):
        bench.reanalyze(run.id, limits=short("single-connection", limits=ar_limit(2)), reason="Good enough")
    bench.approve("POL", "B", LOSS, reason="Loss in place of AR")
    with pytest.raises(InputError, match="cannot also be of POL revision B"):
        bench.open_lot("L", "POL", "B")
    assert bench.open_lot("L", "pol").revision == "A" and bench.open_lot("M", "POL").revision == "B"
    assert standings(bench) == {"REF-1": "FAIL"}


def test_a_serial_number_keeps_its_part_number_and_the_line_goes_on(bench):
    bench.approve("OTHER", "1", LOSS, reason="First issue")
    take(bench, "REF-1", GOOD)
    operator = Answers()
    summary = bench.screen("M", reference="REF", part_number="OTHER", serials=["REF-1", "REF-2"], ui=operator)
    assert "REF-1 is a POL, tested in the lot L" in operator.told
    assert (list(summary.final_runs), summary.part_number) == (["REF-2"], "OTHER")


def test_a_lot_gets_a_part_number_afterwards_only_if_its_runs_were_the_approved_ones(bench):
    take(bench, "REF-1", GOOD, LOSS, lot="M")
    take(bench, "REF-2", feed(like="REF-2"), AR, lot="N")
    with pytest.raises(InputError, match="because of its run 2"):
        bench.open_lot("M", "POL")
    bench.open_lot("N", "POL")
    assert [unit.tests for unit in bench.units("N")] == [{"AR": 3}]


def test_a_revision_never_changes_and_says_how_it_differs(station):
    station.approve("POL", "A", [AR, LOSS], reason="First issue")
    for part, revision, tests, refusal in (
        ("POL", "a", AR, "never changes"),
        ("pol", "B", AR, "on record as POL"),
        ("POL", "B", [AR, AR], "Two of the sequences"),
        ("POL", "B", short("single-connection", limits=[]), "has no limits"),
    ):
        with pytest.raises(InputError, match=refusal):
            station.approve(part, revision, tests, reason="Again")
    table = AR.model_dump()
    tighter = short(
        "single-connection", name="AR", limits=ar_limit(0.5), sweep=table["sweep"] | {"points": 71}
    )
    second = station.approve("POL", "B", tighter, reason="Tighter", max_attempts=1)
    assert station.revision_changes(second) == [
        "The test 'Loss' is dropped.",
        "'AR': no longer judges Axial ratio ≤ 0.6 dB, 3.6 GHz to 4.2 GHz.",
        "'AR': now judges Axial ratio ≤ 0.5 dB, 3.6 GHz to 4.2 GHz.",
        "'AR': sweep points goes from 61 to 71.",
        "The limit on attempts goes from 3 to 1.",
    ]


@pytest.mark.parametrize("name", sorted(set(builtin_sequences()) - {"single-connection"}))
def test_a_run_of_any_built_in_sequence_counts_as_that_test(station, name):
    sequence = short(name)
    parts = {"reference": "REF", "third": "REF-3" if sequence.has_third else None}
    result = station.run(sequence, dut="REF-1", **parts)
    assert judges_by(AnalysisFacts.of(result.stored_run.analyses[-1]), sequence)


def test_a_unit_passes_only_when_all_its_tests_stand(bench):
    bench.approve("POL", "B", [AR, LOSS], reason="Loss as well")
    bench.open_lot("L", "POL", "B")
    with pytest.raises(InputError, match="1 for 'AR'; 2 for 'Loss'"):
        bench.screen("L", reference="REF")
    take(bench, "REF-1", GOOD, ui=(operator := Answers())), take(bench, "REF-2", LOSSY)
    assert "REF-1 has not passed yet. It still needs: Loss." in operator.told
    assert (bench.lot("L").units, standings(bench)["REF-1"]) == (0, "Open: needs Loss")
    for _ in range(2):
        summary = bench.screen("L", reference="REF", sequence="2", serials=["REF-1", "REF-2"])
    assert (summary.runs, summary.first_pass_yield, summary.final_yield) == (4, 0.5, 0.5)
    assert bench.lot("L", trend="insertion").trend.serials == ("REF-1", "REF-2")
    bench.void(2, "The wrong feed.")
    assert standings(bench) == {"REF-1": "Open: needs AR", "REF-2": "FAIL"}
    bench.void(4, "The wrong feed.")
    assert standings(bench) == {"REF-2": "FAIL", "REF-1": "Not counted: its runs are void"}


def test_a_failure_stays_in_the_lots_figures_while_its_retest_is_paused(bench, line):
    for serial, part in {"REF-1": GOOD, "REF-2": BAD, "REF-3": feed(like="REF-3")}.items():
        take(bench, serial, part)
    before = bench.lot("L").trend
    loose = line({"simulation": {"mistakes": ["loose-joint"]}})
    with pytest.raises(RunInterrupted):
        take(loose, "REF-2", BAD, reason="Once more", ui=Answers(finding=["pause"]))
    assert bench.units("L")[1].tests == {"AR": None}
    assert bench.lot("L").trend.run_ids == before.run_ids and len(before.run_ids) == 3


def test_a_retest_needs_a_reason_and_attempts_run_out_in_any_lot(bench):
    take(bench, "REF-1", BAD)
    with pytest.raises(InputError, match="needs a reason"):
        take(bench, "REF-1", BAD)
    operator = Answers(reason=["SN-0042", "", "flange cleaned"])
    second = take(bench, "REF-1", BAD, ui=operator)
    assert "Retest: flange cleaned" in [entry.text for entry in second.stored_run.journal]
    for lot in "LM":
        with pytest.raises(InputError, match=r"2 times.*allows no more"):
            take(bench, "REF-1", GOOD, lot=lot, part_number="POL", reason="third time lucky")
    # A pass outside the lot, where nothing counts the attempts, does not pass the unit.
    take(bench, "REF-1", GOOD, AR, lot=None)
    assert (standings(bench), bench.lot("L").final_yield) == ({"REF-1": "FAIL"}, 0)


def test_a_run_that_was_paused_before_the_last_attempt_is_no_further_attempt(bench):
    with pytest.raises(RunInterrupted):
        take(bench, "REF-1", BAD, ui=Answers(step=["pause"]))
    take(bench, "REF-1", BAD)
    with pytest.raises(InputError, match="Run 2 cannot go on"):
        bench.resume(2)


def test_yield_tells_rework_concession_and_scrap_apart_and_an_archive_carries_them(
    any_database, bench, make_station, workdir
):
    for number, part in enumerate((GOOD, BAD, feed(phase_deg=7, like="REF-3"), feed(like="REF-4")), start=1):
        take(bench, f"REF-{number}", part)
    bench.rework("L", "REF-2", "Blade replaced", operator="Eve")
    with pytest.raises(InputError, match="wait for a test: REF-2"):
        bench.close_lot("L", "Shipped")
    take(bench, "REF-2", feed(like="REF-2"))
    bench.concede("L", "REF-3", "Waiver 12")
    bench.scrap("L", "REF-4", "Dropped")
    bench.close_lot("L", "Shipped", operator="Eve")
    with pytest.raises(InputError, match="closed by Eve"):
        take(bench, "REF-5", GOOD)

    other = make_station(database=workdir / "other.db")
    for _ in range(2):
        other.import_runs(bench.export_lot("L", workdir / f"{_}.zip"))
    for station in (bench, other):
        summary = station.lot("L")
        assert (summary.first_pass_yield, summary.final_yield, summary.accepted_yield) == (0.5, 0.5, 0.75)
        assert (summary.passed_after_rework, summary.conceded, summary.scrapped) == (1, 1, 1)
        assert summary.closed.engineer == "Eve" and station.revisions() == bench.revisions()
        assert standings(station) == {
            "REF-1": "PASS",
            "REF-2": "PASS after rework",
            "REF-3": "Accepted by concession (FAIL)",
            "REF-4": "Scrapped",
        }
        assert "scrapped" in station.runs(dut="REF-4")[0].withheld


def test_a_concession_accepts_known_results_and_lapses_with_them(bench):
    take(bench, "REF-1", GOOD), take(bench, "REF-2", BAD)
    with pytest.raises(InputError, match="needs no concession"):
        bench.concede("L", "REF-1", "To be safe")
    bench.concede("L", "REF-2", "Waiver 12")
    take(
        bench,
        "REF-2",
        feed(phase_deg=9, like="REF-BAD"),
        reason="for the customer",
        ui=Answers(finding=["label"]),
    )
    assert standings(bench)["REF-2"] == "FAIL"
    bench.concede("L", "REF-2", "Waiver 13")
    bench.void(1, "The reference was dented.")
    assert (bench.lot("L").conceded, standings(bench)["REF-2"]) == (0, "Open: needs AR")
    with pytest.raises(InputError, match="still has a test due"):
        bench.concede("L", "REF-2", "Waiver 14")


def test_rework_takes_a_pass_away_until_the_same_limits_are_passed_again(line):
    station = line()
    first = take(station, "REF-1", GOOD, AR)
    station.rework("L", "REF-1", "Flange skimmed")
    assert "reworked" in station.result(first.id).withheld
    assert take(station, "REF-1", GOOD, LOSS).withheld and station.lot("L").open_serials == ("REF-1",)
    assert take(station, "REF-1", GOOD, AR).withheld is None
    assert standings(station) == {"REF-1": "PASS after rework"} and station.result(first.id).withheld


def test_a_scrapped_unit_is_not_tested_until_the_scrapping_is_withdrawn(bench):
    take(bench, "REF-1", GOOD)
    bench.scrap("L", "REF-1", "Dropped")
    with pytest.raises(InputError, match="was scrapped"):
        take(bench, "REF-1", GOOD, AR, lot=None)
    bench.withdraw("L", "REF-1", "It was another feed that fell")
    assert standings(bench) == {"REF-1": "PASS"}
    with pytest.raises(InputError, match="no disposition to withdraw"):
        bench.withdraw("L", "REF-1", "Again")


def test_a_factory_system_hears_of_each_change_once(any_database, line):
    one, other = line(), line({"station": "other"})
    sequence = short("bend")
    one.run(sequence, dut="REF-1", lot="L"), other.run(sequence, dut="REF-2", lot="L")
    one.void(2, "The wrong part.")
    other.scrap("L", "REF-2", "Dropped")
    heard = []
    while page := one.changes(heard[-1]["id"] if heard else 0, limit=2):
        heard += page
    assert [(c["kind"], c["run_id"], c["unit_verdict"], c["disposition"]) for c in heard[1:]] == [
        ("result", 2, "pass", None),
        ("result", 3, "pass", None),
        ("standing", 2, None, None),
        ("standing", 3, None, "scrapped"),
    ]
    assert heard[-1]["withheld"] and all(change["simulated"] for change in heard)


def test_a_failure_outside_the_lot_is_not_reanalysed_away(bench):
    take(bench, "REF-1", GOOD)
    failed = take(bench, "REF-1", BAD, AR, lot=None)
    bench.reanalyze(failed.id, limits=short("single-connection", limits=ar_limit(3)), reason="Good enough")
    assert standings(bench) == {"REF-1": "Open: needs AR"} and bench.result(2).withheld


def test_a_first_failure_counts_wherever_it_was_made_and_caps_lock_makes_no_new_unit(bench):
    take(bench, "REF-1", BAD, AR, lot=None)
    for serial, refusal in (("REF-1", "needs a reason"), ("ref-1", "differs only in case")):
        with pytest.raises(InputError, match=refusal):
            take(bench, serial, GOOD)
    take(bench, "REF-1", GOOD, reason="flange cleaned", ui=Answers(finding=["label"]))
    assert (bench.lot("L").first_pass_yield, bench.lot("L").final_yield) == (0, 1)


def test_a_reworked_unit_answers_to_its_new_revision_and_its_rework_then_stays(bench):
    take(bench, "REF-1", BAD)
    bench.rework("L", "REF-1", "Blade replaced")
    bench.approve("POL", "B", short("single-connection", name="AR", limits=ar_limit(0.7)), reason="Looser")
    take(bench, "REF-1", GOOD, lot="M", part_number="POL")
    assert (bench.lot("L").units, bench.lot("L").final_yield, bench.lot("M").final_yield) == (1, 0, 1)
    with pytest.raises(InputError, match="tested since its rework"):
        bench.withdraw("M", "REF-1", "It was not reworked")
    assert bench.close_lot("L", "Shipped").kind == "closed"


def test_only_a_later_archive_lifts_a_hold_and_none_adds_to_a_closed_lot(bench, make_station, workdir):
    take(bench, "REF-1", GOOD)
    before = bench.export_lot("L", workdir / "before.zip")
    failed = take(bench, "REF-1", BAD, AR, lot=None)
    held = bench.export_lot("L", workdir / "held.zip")
    bench.void(failed.id, "Another feed.")
    lifted, other = bench.export_lot("L", workdir / "lifted.zip"), make_station(database=workdir / "other.db")
    for archive, standing in ((held, "fail"), (before, "fail"), (lifted, "pass"), (held, "pass")):
        other.import_runs(archive)
        assert other.units("L")[0].verdict == standing
    other.close_lot("L", "Shipped")
    take(bench, "REF-2", feed(like="REF-2"))
    with pytest.raises(InputError, match="reopen the lot"):
        other.import_runs(bench.export_lot("L", workdir / "more.zip"))


def test_a_run_that_travels_without_its_anchor_is_not_taken_as_anchored(bench, make_station, workdir):
    take(bench, "REF-1", GOOD)
    run = take(bench, "REF-2", feed(like="REF-2"))
    other = make_station({"line": {"certify_unanchored": False}}, database=workdir / "other.db")
    (imported,) = other.import_runs(bench.export_run(run.id, workdir / "run.zip"))
    with pytest.raises(InputError, match="anchor"):
        other.issue_certificate(imported.id)


@pytest.mark.parametrize("ending", ["keep", "pause"])
def test_a_failure_is_an_attempt_however_its_run_ends(bench, monkeypatch, ending):
    class TouchingNothing(Answers):
        def ask(self, prompt):
            if prompt.kind == "reseat":
                patch.setattr(bench.simulation.source, "arrange", lambda hookup: None)
            return super().ask(prompt)

    take(bench, "REF-2", feed(like="REF-2"))
    with monkeypatch.context() as patch, suppress(RunInterrupted):
        bench.simulation.source.mount("REF-1", BAD)
        operator = TouchingNothing(reseat=["reseat"], finding=[ending])
        bench.screen("L", reference="REF", serials=["REF-1"], ui=operator)
    assert bench.runs()[0].verdict in (None, "error") and standings(bench)["REF-1"].startswith("FAIL")
    with pytest.raises(InputError, match=r"once, last in run 3 \(fail\).*needs a reason"):
        take(bench, "REF-1", GOOD)
    if ending == "pause":
        assert bench.resume(3).stored_run.run.status == "complete"
    bench.void(3, "The wrong feed.")
    assert take(bench, "REF-1", GOOD).verdict == "pass"


def test_a_factory_is_told_when_a_hold_has_a_new_reason(bench):
    passed = take(bench, "REF-1", GOOD)
    take(bench, "REF-1", BAD, passed.stored_run.run.sequence, lot=None)
    told = [each["withheld"] for each in bench.changes(0) if each["run_id"] == passed.id]
    assert "did not pass" in told[-1] and told[-1] == bench.result(passed.id).withheld
