"""A feed that was never tested, under the number of one that has failed. The simulator says which is on."""

import pytest

from bench import RunInterrupted
from tests.operators import Answers, ar_limit, feed, short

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
    assert (result.verdict, result.withheld, warned(result), ui.asked("finding")) == ("pass", None, True, [])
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
