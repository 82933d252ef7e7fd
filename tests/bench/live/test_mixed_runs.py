"""What becomes of another part's sweeps, and of a kept objection. The simulator says what is really on."""

from dataclasses import replace

import pytest

from bench.analysis.results import Finding
from bench.live.run_checks import RunChecks
from tests.bench.live.test_what_is_on_the_bench import GOOD, codes, paused, puts_on, run, true_ar_db
from tests.operators import Answers, ar_limit, short

BAD = replace(GOOD, phase_deg=2.6)
UNLIKE = replace(
    GOOD, phase_deg=1.0, odd_reflection=-GOOD.odd_reflection, even_reflection=-3 * GOOD.even_reflection
)


def test_no_sweep_of_the_wrong_part_stays_once_the_right_one_is_back(station):
    run_id = paused(station, BAD, after=3)
    ui = Answers(step=[puts_on(station, replace(BAD, phase_deg=1.5))], finding=[puts_on(station, BAD)])
    result = station.resume(run_id, ui=ui)
    assert result.verdict == "fail" and result.ports[4].ar_db == true_ar_db(BAD, result)
    assert [sweep.step for sweep in result.stored_run.sweeps[4:]] == [0, 1, 2, 3]


def test_both_sweeps_of_another_part_are_taken_again(station):
    other = replace(BAD, phase_deg=1.7)
    ui = Answers(step=[None, None, puts_on(station, other)], finding=[puts_on(station, BAD)])
    result = run(station, "SN1", BAD, ui=ui)
    assert [sweep.step for sweep in result.stored_run.sweeps[4:]] == [2, 3]
    assert result.verdict == "fail" and result.ports[4].ar_db == true_ar_db(BAD, result)


@pytest.mark.parametrize("put_back", [True, False])
def test_another_part_for_the_second_pass_has_its_label_asked_for(make_station, put_back):
    station = make_station({"vna": {"ports": [1, 2]}})
    steps = [{"connection": "pair", "angles_deg": [0, 45, 90]}]
    sequence = short("back-to-back-terminated", steps=steps, limits=ar_limit(0.4))
    answers = [puts_on(station, BAD), "label"] if put_back else []
    ui = Answers(step=[None, None, None, puts_on(station, UNLIKE)], finding=answers)
    result = run(station, "SN1", BAD, sequence=sequence, ui=ui)
    assert "do not reflect in this pass" in ui.asked("finding")[0].message
    assert result.verdict == ("fail" if put_back else "error")


@pytest.mark.parametrize(("then", "verdict"), [(None, "error"), ("retake", "pass")])
def test_a_kept_objection_that_later_sweeps_talk_away_stands_until_a_retake(
    station, monkeypatch, then, verdict
):
    def objects_to_the_second_sweep(_, stored_run):
        return [Finding("bad-joint", "error", "It is loose.", sweep=1)] * (len(stored_run.sweeps) == 2)

    monkeypatch.setattr(RunChecks, "own_errors", objects_to_the_second_sweep)
    result = run(station, "SN1", GOOD, ui=Answers(step=[None, None, then], finding=["keep"]))
    assert (result.verdict, codes(result)) == (verdict, set() if then else {"kept"})
