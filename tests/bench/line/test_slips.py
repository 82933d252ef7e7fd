"""Ordinary slips on a line, through the public API. None may leave a bad feed passed or certified."""

import os
import sqlite3
from contextlib import closing, suppress
from datetime import timedelta

import pytest
from pypdf import PdfReader

from bench import BenchFault, InputError, RunInterrupted
from bench.live.identity import doubts
from tests.operators import Answers, ar_limit, characterise, feed, loss_limit, short

SINGLE = short("single-connection")
TIGHT = short("single-connection", name="Tight", limits=ar_limit(0.01))
LOSSY, BAD = feed(loss_db=0.3, like="REF-LOSSY"), feed(phase_deg=3.5, like="REF-BAD")


def screen(station, *serials, lot="L", sequence=SINGLE, **options):
    return station.screen(lot, reference="REF", sequence=sequence, serials=serials, retest=True, **options)


def mount(station, serial, part):
    """Returns nothing, so that it serves as an operator's deed before the usual answer."""
    station.simulation.source.mount(serial, part)


def certificate_text(station, run_id, folder):
    pages = PdfReader(station.certificate(run_id, folder / "certificate.pdf")).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def certified(station, serial, folder):
    """The runs of this part that get a certificate of conformity."""
    runs = []
    for run in station.runs(dut=serial, verdict="pass"):
        with suppress(InputError):
            station.certificate(run.id, folder / "certificate.pdf")
            runs.append(run.id)
    return runs


@pytest.mark.parametrize(
    "looser",
    [
        short("single-connection", limits=ar_limit(0.4) + loss_limit(0.5)),
        short("single-connection", limits=[loss_limit(0.15)[0] | {"quantity": "axial_ratio", "max_db": 0.4}]),
        short("bend"),
    ],
    ids=["looser", "no loss limit", "bend"],
)
def test_a_failed_limit_outlasts_a_pass_of_other_limits(line, workdir, looser):
    station = line()
    mount(station, "REF-1", LOSSY)
    failed = screen(station, "REF-1")
    summary = screen(station, "REF-1", sequence=looser)
    assert (summary.units, summary.final_yield, summary.verdicts["fail"]) == (1, 0, 1)
    assert summary.pareto[0] == failed.pareto[0] == ("Insertion loss ≤ 0.15 dB, 3.6 GHz to 4.2 GHz", 1)
    assert certified(station, "REF-1", workdir) == []

    mount(station, "REF-1", feed(like="REF-LOSSY"))
    assert screen(station, "REF-1").final_yield == 1
    assert station.runs()[0].id in certified(station, "REF-1", workdir)


def test_a_failure_in_one_lot_stands_in_another(line, workdir):
    station = line()
    screen(station, "REF-1", sequence=TIGHT)
    assert screen(station, "REF-1", lot="M").final_yield == 0
    assert "in run 2" in station.result(3).withheld
    station.void(2, "The wrong sequence.")
    assert (station.lot("M").final_yield, certified(station, "REF-1", workdir)) == (1, [3])


def test_the_next_shift_gets_the_lots_own_sequence(line, feedbench, workdir):
    screen(line(), "REF-1", sequence=TIGHT)
    (workdir / "more.txt").write_text("REF-2\n", encoding="utf-8")
    done = feedbench("screen --sim --yes --lot L --reference REF --serials more.txt --operator Bo --json")
    assert done.json["verdicts"]["fail"] == 2
    assert "Lot L: Tight. Operator: Bo." in done.err
    assert line().lot_sequence("M", "REF").name == line().lot_sequence("L", "REF-9").name == SINGLE.name


@pytest.mark.parametrize("damaged", [False, True])
def test_a_later_test_of_something_else_shows_that_the_part_no_longer_passes(line, workdir, damaged):
    station = line()
    mount(station, "SN1", feed())
    screen(station, "SN1")
    mount(station, "SN1", feed(phase_deg=3.5 * damaged))
    summary = screen(station, "SN1", sequence=short("single-connection", limits=loss_limit(0.15)))
    assert summary.open_serials == (("SN1",) if damaged else ())
    assert bool(certified(station, "SN1", workdir)) != damaged


def test_a_side_test_of_release_1_0_0_does_not_become_the_lots_test(line):
    station = line()
    screen(station, "REF-1", "REF-2", sequence=TIGHT)
    station.run(SINGLE, dut="REF-2", reference="REF", lot="L")
    with closing(sqlite3.connect(os.environ["FEEDBENCH_DB"])) as database, database:
        database.execute("UPDATE run_details SET provenance = json_remove(provenance, '$.screened')")
    assert station.lot_sequence("L", "REF") == TIGHT


def test_another_sequence_is_announced_and_recorded_and_then_is_the_lots_own(line):
    station, ui = line(), Answers()
    screen(station, "REF-1", sequence=TIGHT)
    station.run(short("back-to-back-fast"), dut="REF-9", reference="REF", lot="L")
    screen(station, "REF-2", "REF-3", ui=ui, operator="Bo")
    assert "last tested with 'Tight'" in ui.told
    assert "No longer judged: Axial ratio ≤ 0.01 dB" in ui.told
    journals = [station.result(run_id).to_json()["journal"] for run_id in (4, 5)]
    assert [[(entry["kind"], entry["operator"]) for entry in each] for each in journals] == [
        [("sequence-changed", "Bo")],
        [],
    ]
    assert station.lot_sequence("L", "REF") == SINGLE


def test_a_listed_feed_is_tested_again_when_the_limits_changed_under_the_same_name(line):
    station = line()
    screen(station, "REF-1")
    tightened = short("single-connection", limits=ar_limit(0.01))
    assert station.screen("L", reference="REF", sequence=tightened, serials=["REF-1"]).final_yield == 0


def test_a_serial_number_in_another_case_is_queried(line):
    station = line()
    screen(station, "REF-A", sequence=TIGHT)
    ui = Answers(serial=["ref-a", "REF-A"])
    summary = station.screen("L", reference="REF", ui=ui)
    assert "differs only in case from REF-A" in ui.asked("serial")[1].message
    assert (summary.units, summary.runs) == (1, 2)
    screen(station, "Ref-a")
    assert "serial-case" in [finding.code for finding in station.result(4).findings]


def test_a_characterisation_that_is_voided_while_a_feed_waits_lets_nothing_pass(any_database, line, workdir):
    station = line()
    summary = screen(station, "REF-1", ui=Answers(step=[lambda _: station.void(1, "Bent spacer.") and None]))
    assert (summary.units, summary.open_serials, station.runs()[0].status) == (0, ("REF-1",), "suspect")
    assert certified(station, "REF-1", workdir) == []


@pytest.mark.parametrize("voided_first", [True, False])
def test_an_archive_cannot_bring_a_pass_that_rests_on_a_void_characterisation(line, workdir, voided_first):
    station = line()
    screen(station, "REF-1")
    station.export_lot("L", "lot.zip")
    station.export_run(2, "feed.zip")
    station.void(1, "Bent spacer.")
    station.export_run(1, "void.zip")
    office = line(database=workdir / "office.db")
    for archive in ["void.zip", "lot.zip"] if voided_first else ["feed.zip", "void.zip"]:
        office.import_runs(archive)
    assert (office.lot("L").units, certified(office, "REF-1", workdir)) == (0, [])


def test_a_pass_that_does_not_stand_does_not_stand_in_another_database_either(line, workdir):
    station = line()
    screen(station, "REF-1")
    station.run(TIGHT, dut="REF-1", reference="REF")
    office = line(database=workdir / "office.db")
    for _ in range(2):
        office.import_runs(station.export_lot("L", workdir / f"{_}.zip"))
    assert (office.lot("L").final_yield, certified(office, "REF-1", workdir)) == (0, [])


def checked_line(line):
    station = line({"line": {"check_part": "REF-C"}})
    station.verify("REF", sequence=SINGLE, baseline=True)
    screen(station, "REF-1")
    return station


def test_a_failed_check_holds_when_its_reseating_is_paused(line, workdir):
    station = checked_line(line)
    mount(station, "REF-C", feed(phase_deg=1.5, like="REF-C"))
    ui = Answers(reseat=[lambda _: mount(station, "REF-C", LOSSY)], finding=["pause"])
    with pytest.raises(RunInterrupted):
        station.verify("REF", sequence=SINGLE, ui=ui)
    assert (station.lot("L").open_serials, certified(station, "REF-1", workdir)) == (("REF-1",), [])
    with pytest.raises(BenchFault, match="needs a good check first"):
        station.run(SINGLE, dut="REF-2", reference="REF")
    station.void(4, "The check part was dropped.")
    assert certified(station, "REF-1", workdir) == []


def test_a_check_that_is_paused_at_a_finding_must_be_made_again(line):
    station = checked_line(line)
    mount(station, "REF-C", LOSSY)
    with pytest.raises(RunInterrupted):
        station.verify("REF", sequence=SINGLE, ui=Answers(finding=["pause"]))
    with pytest.raises(BenchFault, match="needs a good check first"):
        station.run(SINGLE, dut="REF-2", reference="REF")


@pytest.mark.parametrize("answer", ["pause", "keep"])
def test_a_failed_retest_that_gets_no_further_takes_the_old_pass_away(line, workdir, answer):
    station = line()
    screen(station, "REF-1")
    mount(station, "REF-1", BAD)
    ui = Answers(reseat=[lambda _: mount(station, "REF-1", LOSSY)], finding=["next", answer])
    with suppress(RunInterrupted):
        screen(station, "REF-1", ui=ui)
    assert (station.lot("L").final_yield, certified(station, "REF-1", workdir)) == (0, [])


def test_a_failure_under_a_renamed_sequence_takes_the_old_pass_away(line, workdir):
    station = line()
    screen(station, "REF-1")
    mount(station, "REF-1", BAD)
    station.run(short("single-connection", name="Renamed"), dut="REF-1", reference="REF")
    assert (station.lot("L").final_yield, certified(station, "REF-1", workdir)) == (0, [])


@pytest.mark.parametrize("next_serial", ["REF-2", "REF-3"])
def test_a_feed_that_is_left_on_gives_no_other_serial_number_its_pass(line, monkeypatch, next_serial):
    station = line()
    screen(station, "REF-1")
    monkeypatch.setattr(station.simulation.source, "arrange", lambda hookup: None)
    ui = Answers(serial=["REF-2", next_serial], finding=["skip"])
    summary = station.screen("L", reference="REF", ui=ui)
    assert all("that of REF-1" in prompt.message for prompt in ui.asked("finding"))
    assert (summary.units, set(summary.open_serials)) == (1, {"REF-2", next_serial})


def test_a_feed_that_was_left_on_and_is_only_bolted_on_again_is_still_known(line, monkeypatch):
    station = line()
    screen(station, "REF-1")
    mount(station, "REF-2", station.simulation.source.part("far"))
    monkeypatch.setattr(station.simulation.source, "arrange", lambda hookup: None)
    ui = Answers(finding=[lambda _: monkeypatch.delattr(station.simulation.source, "arrange")])
    assert screen(station, "REF-2", ui=ui).open_serials == ("REF-2",)
    assert "just like REF-1" in ui.asked("finding")[1].message


def test_a_feed_that_is_left_on_over_a_change_of_shift_is_queried(line, monkeypatch):
    station = line()
    screen(station, "REF-1")
    mount(station, "REF-2", station.simulation.source.part("far"))
    monkeypatch.setattr(doubts, "_IDLE", timedelta(0))
    ui = Answers(finding=[lambda _: mount(station, "REF-2", BAD) or "retake"])
    assert screen(station, "REF-2", ui=ui).verdicts["fail"] == 1
    assert "just like REF-1" in ui.asked("finding")[0].message


@pytest.mark.parametrize("decision_rule", ["guard-band", "simple"])
def test_the_next_feed_at_the_reseat_prompt_is_never_averaged_in(line, workdir, decision_rule):
    station = line()
    mount(station, "SN1", BAD)
    ui = Answers(reseat=[lambda _: mount(station, "SN1", feed(phase_deg=-0.3))])
    summary = screen(station, "SN1", sequence=short("single-connection", decision_rule=decision_rule), ui=ui)
    result = station.result(2)
    assert (result.verdict, summary.final_yield) == ("error", 0)
    assert "boltings-differ" in [finding.code for finding in result.findings]
    assert result.outcomes[0].worst_db > 0.5


def test_a_good_feed_in_a_lossy_ones_place_at_the_retake_does_not_pass_for_it(line):
    station = line()
    mount(station, "SN1", LOSSY)
    summary = screen(station, "SN1", ui=Answers(finding=[lambda _: mount(station, "SN1", feed(phase_deg=1))]))
    assert (summary.units, summary.open_serials) == (0, ("SN1",))


@pytest.mark.parametrize("passed_before", [False, True])
def test_a_feed_that_is_skipped_at_missing_power_stays_open(line, workdir, passed_before):
    station = line()
    screen(station, "REF-1", *["REF-2"] * passed_before)
    mount(station, "REF-2", LOSSY)
    assert screen(station, "REF-2", ui=Answers(finding=["skip"])).open_serials == ("REF-2",)
    assert screen(station, "REF-2", sequence=short("bend")).open_serials == ("REF-2",)
    assert certified(station, "REF-2", workdir) == []
    summary = station.screen("L", reference="REF", sequence=SINGLE, serials=["REF-1", "REF-2"])
    assert (summary.open_serials, summary.final_yield) == ((), 0.5)


def test_looser_limits_lift_a_failure_only_with_a_reason_and_the_certificate_shows_it(line, workdir):
    station = line()
    screen(station, "REF-1", sequence=TIGHT)
    result = station.reanalyze(2, limits=SINGLE, operator="Ann")
    assert (result.verdict, station.lot("L").final_yield) == ("fail", 0)
    assert "failure-stands" in [finding.code for finding in result.findings]
    [entry] = result.to_json()["journal"]
    assert entry["operator"] == "Ann"
    assert "looser than before, in: Axial ratio ≤ 0.01 dB" in entry["text"]

    assert station.reanalyze(2, reason="The same limits, in the new software").verdict == "fail"
    assert station.reanalyze(2, limits=SINGLE, operator="Bo", reason="Waiver 12").verdict == "pass"
    assert (station.lot("L").final_yield, station.lot("L").first_pass_yield) == (1, 0)
    text = certificate_text(station, 2, workdir)
    assert all(words in text for words in ("Bo", "Waiver 12", "looser", f"{SINGLE.name} (measured as Tight)"))


def test_a_certificate_says_when_only_one_port_was_judged(line, workdir):
    station = line()
    one_port = short("single-connection", limits=[ar_limit(0.4)[0] | {"ports": [3]}])
    terminated = station.run(short("back-to-back-terminated"), dut="REF-1", reference="REF")
    narrowed = station.run(one_port, dut="REF-2", reference="REF")
    both = station.run(SINGLE, dut="REF-3", reference="REF")
    assert "Only port 4 " in certificate_text(station, terminated.id, workdir)
    assert "Only port 3 " in certificate_text(station, narrowed.id, workdir)
    assert "Only port" not in certificate_text(station, both.id, workdir)


def test_a_run_that_was_paused_before_a_failed_check_is_begun_anew(line):
    station = checked_line(line)
    sound = station.simulation.source.part("far")
    with pytest.raises(RunInterrupted):
        screen(station, "REF-2", sequence=short("back-to-back-fast"), ui=Answers(step=[None, "pause"]))
    mount(station, "REF-C", sound)
    assert not station.verify("REF", sequence=SINGLE).good
    characterise(station)
    station.verify("REF", sequence=SINGLE, baseline=True)
    assert station.verify("REF", sequence=SINGLE).good
    with pytest.raises(InputError, match="cannot go on"):
        station.resume(4)
    summary = screen(station, "REF-2", sequence=short("back-to-back-fast"))
    assert (summary.units, summary.void) == (1, 1)


def test_a_stray_feed_that_stays_on_after_a_reseat_does_not_pass_the_retest(line, monkeypatch):
    station = line()
    mount(station, "SN1", BAD)
    screen(station, "SN1", ui=Answers(reseat=[lambda _: mount(station, "SN1", feed())]))
    monkeypatch.setattr(station.simulation.source, "arrange", lambda hookup: None)
    assert screen(station, "SN1").final_yield == 0


def test_a_feed_that_is_left_on_is_known_under_a_sequence_with_other_frequencies(line):
    station = line()
    station.run(SINGLE, dut="REF-1", reference="REF")
    mount(station, "SN1", station.simulation.source.part("far"))
    other = short("single-connection", sweep=SINGLE.sweep.model_dump() | {"points": 47})
    ui = Answers(finding=["keep"])
    assert station.run(other, dut="SN1", reference="REF", ui=ui).verdict == "error"
    assert "just like REF-1" in ui.asked("finding")[0].message


def test_old_files_that_are_imported_again_lift_no_later_failure(line):
    station = line()
    screen(station, "REF-1")
    folder = station.export_run(2, "files")
    mount(station, "REF-1", BAD)
    screen(station, "REF-1")
    station.import_runs(folder, dut="REF-1", reference="REF", lot="L", limits=SINGLE)
    assert station.lot("L").final_yield == 0


def test_a_feed_that_is_paused_at_a_finding_is_open_in_the_lots_archive_too(line, workdir):
    station = line()
    mount(station, "SN1", LOSSY)
    with pytest.raises(RunInterrupted):
        screen(station, "SN1", ui=Answers(finding=["pause"]))
    office = line(database=workdir / "office.db")
    office.import_runs(station.export_lot("L", "lot.zip"))
    assert office.lot("L").open_serials == ("SN1",)
