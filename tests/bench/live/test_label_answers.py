"""What the answers to a question about the label mean, and who is asked."""

import pytest

from bench import RunInterrupted
from tests.operators import Answers, Script, feed, short

SINGLE = short("single-connection")
GOOD, BAD = feed(like="REF-GOOD"), feed(like="REF-BAD", phase_deg=3.5)


@pytest.fixture
def mixed_up(line):
    """SN1 has failed, and a good feed is about to be bolted on for its retest."""
    station = line()
    station.simulation.source.mount("SN1", BAD)
    assert retest(station).verdict == "fail"
    station.simulation.source.mount("SN1", GOOD)
    return station


def retest(station, ui=None):
    return station.run(SINGLE, dut="SN1", reference="REF", ui=ui)


def test_a_label_that_is_confirmed_after_an_exchange_vouches_for_no_earlier_sweep(mixed_up):
    source = mixed_up.simulation.source

    def put_the_right_one_on(prompt):
        source.mount("SN1", BAD)
        source.arrange(hookups[-1])
        return "label"

    hookups, arrange = [], source.arrange
    source.arrange = lambda hookup: (hookups.append(hookup), arrange(hookup))
    ui = Answers(finding=[put_the_right_one_on])
    assert retest(mixed_up, ui).verdict == "fail" and "The bench has changed" in ui.told


def test_a_scan_of_the_right_label_confirms_it_and_another_does_not(mixed_up):
    with pytest.raises(ValueError, match="not among the choices"):
        retest(mixed_up, Answers(finding=["SN2"]))
    result = mixed_up.resume(ui=Answers(finding=["]C1SN1\r", "SN1"]))
    assert "label-confirmed" in [entry.kind for entry in result.stored_run.journal]


def test_a_pause_at_an_optional_question_gives_no_verdict(mixed_up):
    with pytest.raises(RunInterrupted):
        retest(mixed_up, Answers(finding=["pause"]))
    assert mixed_up.runs()[0].status == "unfinished"


def test_a_program_with_a_list_of_answers_is_spared_every_optional_question_and_loses_no_feed(mixed_up):
    ui = Script("REF", "SN1", "confirm", "REF-2", "confirm", "REF-3", "confirm", "pause")
    ui.at_the_bench = False
    assert mixed_up.screen("L", reference="REF", sequence=SINGLE, ui=ui).units == 3
    assert not ui.asked("finding")
    assert "unlike-before" in {each.code for each in mixed_up.result(mixed_up.runs(dut="SN1")[0].id).findings}
