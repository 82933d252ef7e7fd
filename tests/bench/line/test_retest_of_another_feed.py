"""A feed that was never tested, under the number of one that was. The simulator says which is on."""

import pytest

from bench import RunInterrupted
from tests.operators import Answers, ar_limit, feed, loss_limit, short

SINGLE, TURNED = (short(name, limits=ar_limit(0.5)) for name in ("single-connection", "back-to-back-fast"))
BAD, OTHER = feed(phase_deg=5, like="REF-BAD"), feed(like="REF-OTHER")


def take(station, part, sequence=SINGLE, **options):
    station.simulation.source.mount("SN1", part)
    return station.run(sequence, dut="SN1", reference="REF", lot="L", **options)


def warned(result):
    return ("unlike-before", "warning") in [(each.code, each.severity) for each in result.findings]


def test_the_failure_is_lifted_with_a_warning_that_only_a_rework_ends(line):
    station, ui = line(), Answers()
    take(station, BAD)
    station.record_calibration("kit")
    assert not warned(take(station, BAD))
    result = take(station, OTHER, ui=ui)
    assert (result.verdict, result.withheld, warned(result)) == ("pass", None, True)
    assert [prompt.optional for prompt in ui.asked("finding")] == [True] and "void" not in ui.told
    assert "SN1 does not measure as it did in run 3" in ui.told
    assert "unlike-before" in station.issue_certificate(result.id).grounds.warnings
    assert warned(take(station, OTHER))
    station.rework("L", "SN1", "Blade moved back")
    assert not warned(take(station, OTHER))


def test_a_turned_retest_is_compared_with_no_characterisation(station):
    results = [take(station, part, TURNED) for part in (BAD, BAD, feed(like="REF-BAD"))]
    assert [(each.verdict, warned(each)) for each in results] == [
        ("fail", False),
        ("fail", False),
        ("pass", True),
    ]


def test_a_test_that_was_left_open_is_compared_too(line):
    station = line()
    with pytest.raises(RunInterrupted):
        take(station, BAD, TURNED, ui=Answers(step=[None, "pause"]))
    assert warned(take(station, OTHER))


def test_a_lot_with_a_part_number_needs_the_label(line):
    station = line()
    station.approve("POL", "A", SINGLE, reason="First issue", max_attempts=3)
    station.open_lot("L", "POL")
    take(station, BAD)
    assert take(station, OTHER, reason="Flange cleaned").verdict == "error"
    result = take(station, OTHER, reason="Flange cleaned", ui=Answers(finding=["label"]))
    assert (result.verdict, warned(result)) == ("pass", True)
    assert "label-confirmed" in [entry.kind for entry in result.stored_run.journal]


LOSS = short("single-connection", name="Loss", limits=loss_limit(0.15))


@pytest.mark.parametrize("answer", ["retake", "label", "keep"])
def test_with_no_part_number_the_label_is_asked_for_once_and_no_answer_stops_the_run(line, answer):
    station, ui = line(), Answers(finding=[answer] * 3)
    take(station, BAD)
    result = take(station, OTHER, ui=ui)
    assert (result.verdict, warned(result), len(ui.asked("finding"))) == ("pass", True, 1)
    assert ("label-confirmed" in [entry.kind for entry in result.stored_run.journal]) == (answer == "label")
    assert [sweep.step for sweep in result.stored_run.sweeps].count(0) == 1 + (answer == "retake")


def test_a_retake_with_the_right_part_leaves_no_warning(line):
    station = line()
    first = take(station, BAD, LOSS)
    result = take(
        station,
        OTHER,
        ui=Answers(finding=[lambda _: station.simulation.source.mount("SN1", BAD) or "retake"]),
    )
    assert (result.verdict, warned(result)) == ("fail", False)
    assert "unlike-later" not in [each.code for each in station.result(first.id).findings]


def test_a_second_test_of_another_part_leaves_a_warning_on_both(line):
    station = line()
    first = take(station, BAD, LOSS)
    assert first.verdict == "pass" and warned(take(station, OTHER))
    assert "unlike-later" in station.issue_certificate(first.id).grounds.warnings


def test_a_confirmed_label_makes_the_passes_of_the_part_as_it_was_due_again(line):
    station, ui = line(), Answers(finding=["label"])
    station.approve("POL", "A", [LOSS, SINGLE], reason="First issue")
    station.open_lot("L", "POL")
    first = take(station, feed(phase_deg=1.5, like="REF-OTHER"), LOSS)
    assert take(station, OTHER, ui=ui).verdict == "pass"
    assert station.result(first.id).stored_run.run.status == "suspect"
    assert station.lot("L").open_serials == ("SN1",)
    again = take(station, OTHER, LOSS, ui=ui)
    assert (warned(again), len(ui.asked("finding")), station.lot("L").final_yield) == (False, 1, 1)


def test_a_confirmed_label_leaves_the_failure_of_another_test_standing(line):
    station = line()
    failed = take(station, BAD)
    assert warned(take(station, OTHER, LOSS, ui=Answers(finding=["label"])))
    assert (station.result(failed.id).verdict, station.lot("L").final_yield) == ("fail", 0)
