"""One part under two serial numbers, through the public API. The simulator says which part is on."""

import pytest

from bench import InputError, RunInterrupted
from tests.operators import Answers, characterise, feed, short

SINGLE, TURNED = short("single-connection"), short("back-to-back-fast")


def screen(station, *serials, reference="REF", **options):
    return station.screen("L", reference=reference, sequence=SINGLE, serials=serials, retest=True, **options)


def turn(station, serial, **options):
    return station.run(TURNED, dut=serial, reference="REF", lot="L", **options)


def same_part_as(station, serial):
    """The part that is on the bench is bolted on again when this serial number is asked for."""
    station.simulation.source.mount(serial, station.simulation.source.part("far"))


def query(test, station, serial):
    """What the bench says at this part's first sweep."""
    ui = Answers(finding=["pause"])
    with pytest.raises(RunInterrupted):
        test(station, serial, ui=ui)
    [prompt] = ui.asked("finding")
    assert station.runs(dut=serial)[0].sweeps == 1
    return prompt.message


@pytest.mark.parametrize("touched", [False, True], ids=["left on", "bolted on again"])
@pytest.mark.parametrize(("before", "after"), [(screen, turn), (turn, turn), (turn, screen)])
def test_the_last_feed_is_known_between_turned_runs_and_screening(line, monkeypatch, before, after, touched):
    station = line()
    before(station, "REF-1")
    same_part_as(station, "SN1")
    if not touched:
        monkeypatch.setattr(station.simulation.source, "arrange", lambda hookup: None)
    assert "REF-1" in query(after, station, "SN1")


def test_the_last_feed_is_known_on_two_ports(make_station):
    station = make_station({"vna": {"ports": [1, 2]}})
    sequence = short("back-to-back-terminated", steps=[{"connection": "pair", "angles_deg": [0, 45, 90]}])

    def in_two_passes(station, serial, **options):
        return station.run(sequence, dut=serial, reference="REF", **options)

    assert [in_two_passes(station, serial).verdict for serial in ("REF-1", "REF-2")] == ["pass", "pass"]
    same_part_as(station, "SN1")
    assert "just like REF-2" in query(in_two_passes, station, "SN1")


def test_a_turned_retest_of_an_earlier_good_feed_lifts_no_failure(line):
    station = line()
    screen(station, "REF-1")
    good = station.simulation.source.part("far")
    station.simulation.source.mount("SN1", feed(phase_deg=3.5))
    screen(station, "SN1")
    station.simulation.source.mount("SN1", good)
    assert "just like REF-1" in query(turn, station, "SN1")
    assert station.lot("L").verdicts["fail"] == 1


def test_parts_that_keep_their_numbers_are_not_queried(line):
    station, ui = line(), Answers()
    screen(station, "REF-MATE", ui=ui)
    for test, serial in ((turn, "REF-1"), (screen, "REF-1"), (turn, "REF-2")):
        test(station, serial, ui=ui)
    assert (ui.asked("finding"), station.lot("L").final_yield) == ([], 1)


def test_the_mate_of_the_characterisation_is_known_and_its_label_leaves_the_reference_sound(make_station):
    station, ui = make_station(), Answers(finding=["label"])
    characterise(station)
    same_part_as(station, "SN1")
    assert screen(station, "SN1", ui=ui).final_yield == 1
    assert "just like REF-MATE" in ui.asked("finding")[0].message
    assert station.runs(dut="REF-MATE")[0].status == "complete"


def test_the_last_feed_is_known_on_another_reference(line):
    station = line()
    characterise(station, "REF-B")
    station.run(SINGLE, dut="REF-1", reference="REF-B")
    same_part_as(station, "SN1")
    assert "just like REF-1" in query(screen, station, "SN1")


@pytest.mark.parametrize("before", [["REF-1"], ["REF-2", "REF-1"]], ids=["the only anchor", "a later feed"])
def test_a_feed_whose_run_is_void_is_known_at_another_hole(line, before):
    station = line()
    screen(station, *before)
    station.void(station.runs()[0].id, "Mistyped.")
    same_part_as(station, "SN1")
    ui = Answers(finding=["label"])
    assert screen(station, "SN1", ui=ui).units == len(before)
    assert "just like REF-1" in ui.asked("finding")[0].message


@pytest.mark.parametrize("touched", [False, True], ids=["left on", "bolted on again"])
def test_a_confirmed_label_takes_away_the_pass_that_the_part_gave_to_another_number(
    line, monkeypatch, workdir, touched
):
    station = line()
    source = station.simulation.source
    source.mount("SN1", feed(phase_deg=3.5, like="REF-BAD"))
    screen(station, "SN1")
    source.mount("SN1", feed())
    assert screen(station, "SN1").final_yield == 1
    retest = station.runs()[0].id

    same_part_as(station, "SN2")
    answers = ["label"]
    if not touched:
        monkeypatch.setattr(source, "arrange", lambda hookup: None)
        answers.insert(0, lambda _: monkeypatch.delattr(source, "arrange"))
    ui = Answers(finding=answers)
    summary = screen(station, "SN2", ui=ui)
    assert [run.status for run in station.runs()[:2]] == ["complete", "suspect"]
    assert (summary.verdicts["pass"], summary.verdicts["fail"]) == (1, 1)
    assert "Test SN1 again" in ui.told
    with pytest.raises(InputError, match="probably SN2"):
        station.certificate(retest, workdir / "wrong.pdf")
    # The suspect run does not vouch for the same mistake a second time.
    assert "just like SN2" in query(screen, station, "SN1")


def test_twins_whose_labels_have_both_been_read_both_stand(line):
    station = line()
    for serial in ("SN1", "SN2"):
        station.simulation.source.mount(serial, feed())
    summary = screen(station, "SN1", "SN2", ui=Answers(finding=["label", "label"]))
    assert (summary.units, summary.final_yield, summary.open_serials) == (2, 1, ())


@pytest.mark.parametrize("anchor_every", [10, 2], ids=["an ordinary feed", "an anchor"])
def test_the_feed_before_a_voided_last_one_gives_the_closing_anchor(line, anchor_every):
    station = line({"line": {"anchor_every": anchor_every}})

    def void_and_stop(_):
        station.void(station.runs()[0].id, "Wrong lot.")
        return "pause"

    ui = Answers(serial=["REF-1", "REF-2", "REF-3", void_and_stop])
    station.screen("L", reference="REF", sequence=SINGLE, ui=ui)
    [run] = station.runs(dut="REF-2")
    assert run.sweeps == 2
    assert "not-anchored" not in [finding.code for finding in station.result(run.id).findings]


@pytest.mark.parametrize("before", [screen, turn])
def test_a_first_test_is_compared_with_feeds_before_the_last(line, before):
    station, ui = line(), Answers()
    before(station, "REF-1")
    same_part_as(station, "SN1")
    screen(station, "REF-2", "REF-3", ui=ui)
    assert ui.asked("finding") == []
    # It may be a twin, so with nobody to read the label the run goes on.
    assert screen(station, "SN1", ui=ui).final_yield == 1
    [prompt] = ui.asked("finding")
    assert prompt.optional and "just like REF-1" in prompt.message
    assert "like-another" in [each.code for each in station.result(station.runs()[0].id).findings]


def test_feeds_that_differ_only_in_axial_ratio_are_not_taken_for_earlier_ones(line):
    station, ui = line(), Answers()
    for serial, phase_deg in {"SN1": 0, "SN2": 1, "SN3": -1, "SN4": 0}.items():
        station.simulation.source.mount(serial, feed(phase_deg=phase_deg))
    assert (screen(station, "SN1", "SN2", "SN3", "SN4", ui=ui).final_yield, ui.asked("finding")) == (1, [])


def test_a_feed_that_has_come_off_is_not_said_to_be_still_connected(line, monkeypatch):
    station, hookups = line(), []
    source = station.simulation.source
    arrange = source.arrange
    monkeypatch.setattr(source, "arrange", lambda hookup: (hookups.append(hookup), arrange(hookup)))
    screen(station, "REF-1")
    as_it_was = hookups[-1]
    screen(station, "REF-2")
    monkeypatch.setattr(source, "arrange", lambda _: arrange(as_it_was))
    assert "just like REF-1" in query(screen, station, "SN1")
