"""A run that would lift a failure or close an open run must show that its part is the same, or ask."""

from contextlib import suppress
from dataclasses import replace

import pytest

from bench import RunInterrupted
from bench.analysis.checks.receiver import other_reflections
from bench.analysis.checks.same_in_both_passes import same_in_both_passes
from bench.analysis.measurement import Budget
from tests.bench.analysis.benches import Bench
from tests.bench.analysis.mixes import both_passes
from tests.operators import Answers, ar_limit, feed, short

GOOD = feed(like="REF-B")
#: It reflects just as the good one does, so that nothing but its axial ratio tells them apart.
BAD = replace(GOOD, phase_deg=6.0)
FEW = {"sweep": {"start": "3.6 GHz", "stop": "4.2 GHz", "points": 11}, "limits": ar_limit(0.5)}
FEW["steps"] = [{"connection": "pair", "angles_deg": [0, 45, 90]}]
TWO, FOUR = (short(name, **FEW) for name in ("back-to-back-terminated", "back-to-back-fast"))


@pytest.fixture
def two_ports(make_station):
    return make_station({"vna": {"ports": [1, 2]}})


def take(station, part, sequence=TWO, dut="SN1", reason=None, **answers):
    station.simulation.source.mount(dut, part)
    ui, result = Answers(**answers), None
    with suppress(RunInterrupted):
        result = station.run(sequence, dut=dut, reference="REF-A", lot="L", reason=reason, ui=ui)
    return result, ui.asked("finding")


def warnings(result):
    return [each.code for each in result.findings if each.severity != "note"]


def test_on_two_ports_a_paused_run_is_not_closed_unasked(two_ports):
    def puts_it_back(_):
        two_ports.simulation.source.mount("SN1", BAD)
        return "retake"

    take(two_ports, BAD, step=[None, None, "pause"])
    result, (question,) = take(two_ports, GOOD, finding=[puts_it_back])
    assert question.optional and "run 1, which was left open" in question.message
    assert (result.verdict, len(result.stored_run.sweeps), warnings(result)) == ("fail", 12, [])


def test_a_sameness_that_is_merely_unproven_costs_an_unattended_run_nothing(two_ports):
    two_ports.approve("POL", "A", TWO, reason="First issue")
    two_ports.open_lot("L", "POL")
    take(two_ports, GOOD, step=[None, "pause"])
    result, questions = take(two_ports, GOOD)
    assert (result.verdict, result.withheld, warnings(result), len(questions)) == ("pass", None, [], 1)


def test_with_a_part_number_a_figure_that_has_moved_far_lifts_nothing_unless_the_label_is_read(two_ports):
    two_ports.approve("POL", "A", TWO, reason="First issue", max_attempts=3)
    two_ports.open_lot("L", "POL")
    take(two_ports, BAD)
    result, (question,) = take(two_ports, GOOD, reason="Cleaned", finding=["keep"])
    assert result.verdict == "error" and "has gone from" in question.message
    result, _ = take(two_ports, GOOD, reason="Cleaned", finding=["label"])
    assert (result.verdict, warnings(result)) == ("pass", ["unlike-before"])


@pytest.mark.parametrize("recalibrated", [False, True])
def test_four_ports_show_the_same_part_under_one_calibration(make_station, recalibrated):
    station = make_station()
    take(station, GOOD, FOUR, step=[None, "pause"])
    if recalibrated:
        station.record_calibration("kit")
    result, questions = take(station, GOOD, FOUR)
    assert (result.verdict, warnings(result), len(questions)) == ("pass", [], recalibrated)


def test_a_run_that_was_skipped_for_missing_power_is_not_closed_unasked(make_station):
    station, single = make_station(), short("single-connection", sweep=FEW["sweep"], limits=FEW["limits"])
    station.run(short("reference", sweep=FEW["sweep"]), dut="REF-MATE", reference="REF-A")
    lossy = make_station({"simulation": {"mistakes": ["loose-joint@always"]}})
    lossy.simulation.source.mount("SN1", replace(GOOD, phase_deg=0.3))
    lossy.screen("L", reference="REF-A", sequence=single, serials=["SN1"], ui=Answers(finding=["skip"]))
    _, (question,) = take(station, GOOD, single)
    assert "which was left open" in question.message


def test_the_second_pass_is_asked_about_until_an_earlier_run_shows_what_the_load_does(two_ports):
    result, (question,) = take(two_ports, GOOD, finding=["retake"])
    assert question.optional and "in the second pass" in question.message
    # Whoever presses Enter out of habit loses one sweep, and not the run.
    assert (result.verdict, [each.step for each in result.stored_run.sweeps]) == ("pass", [*range(6), 5])
    other = replace(BAD, bend_reflections=(0.02j, -0.02))
    assert not take(two_ports, other, dut="SN2")[1]


def test_a_part_that_differs_just_as_a_load_would_is_not_the_same_in_both_passes():
    bench = Bench(1, points=11)
    bench.mount("far", GOOD)
    witness, own, again = (both_passes(bench, (0, 45, 90), far=far) for far in ("third", "far", "far"))
    bench.mount("far", replace(GOOD, bend_reflections=tuple(each + 0.02 for each in GOOD.bend_reflections)))
    other = both_passes(bench, (0, 45, 90))
    assert same_in_both_passes(own, witness, Budget())
    assert not same_in_both_passes([own[0], other[1]], witness, Budget())

    def against_a_first_pass(run, *, recalibrated):
        return other_reflections(own[:1], run, bench.frequency_hz, Budget(), recalibrated=recalibrated)

    assert against_a_first_pass(other, recalibrated=False)
    assert against_a_first_pass(other, recalibrated=True) is None
    assert against_a_first_pass(again, recalibrated=False) is False
