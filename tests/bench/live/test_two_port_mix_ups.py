"""Another feed on a 2-port analyser: at a retest, within a pass, or left from the run before."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.boltings import untouched
from bench.live.identity.left_on import nothing_touched
from simulators.parts.polarizer import made_polarizer
from simulators.rig import Guide
from tests.operators import short

GOOD = replace(made_polarizer("REF-B", Guide()), skew_deg=0.8, bend_reflections=(0.015, 0.015j))
BAD = replace(GOOD, phase_deg=5.0, bend_reflections=(0.02j, -0.02))
PORT_4, PORT_3 = "back-to-back-terminated", "back-to-back-other-port"


class Hands:
    """Bolts on `feeds[n]` from the nth step on. Asked for the label, puts `right` on or gives `answer`."""

    at_the_bench = True

    def __init__(self, source, dut, feeds, right, answer):
        self.mount, self.feeds, self.right, self.answer = (
            lambda part: source.mount(dut, part),
            feeds,
            right,
            answer,
        )
        self.steps, self.questions = 0, []
        self.mount(feeds[0])

    def ask(self, prompt):
        if prompt.kind == "finding":
            self.questions.append(prompt)
            if self.right and "Read the label" in prompt.message:
                self.mount(self.right)
                return "retake"
            return self.answer or prompt.unattended
        if prompt.kind == "step":
            if self.steps in self.feeds:
                self.mount(self.feeds[self.steps])
            self.steps += 1
        return prompt.unattended

    def tell(self, event):
        pass


@pytest.fixture
def station(make_station):
    return make_station({"vna": {"ports": [1, 2]}})


def measure(station, dut, feeds, name=PORT_4, right=None, answer=None):
    steps = [{"connection": "pair", "angles_deg": [0, 45, 90, 135]}]
    sequence = short(name, steps=steps, sweep={"start": "3.6 GHz", "stop": "4.2 GHz", "points": 17})
    ui = Hands(station.simulation.source, dut, feeds, right, answer)
    return station.run(sequence, dut=dut, reference="REF-A", ui=ui), ui.questions


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_retest_of_another_feed_is_queried_and_begun_again(station):
    measure(station, "SN1", {0: BAD})
    result, questions = measure(station, "SN1", {0: GOOD}, right=BAD)
    assert (result.verdict, len(questions)) == ("fail", 1) and "unlike-before" not in codes(result)
    assert "unlike-before" in codes(measure(station, "SN1", {0: GOOD})[0])


@pytest.mark.parametrize("step", [1, 3, 5])
def test_another_feed_within_a_pass_is_not_taken_for_a_loose_joint(station, step):
    result, questions = measure(station, "SN1", {0: BAD, step: GOOD}, right=BAD)
    assert result.verdict == "fail" and "Read the label" in questions[0].message


def test_a_feed_that_stays_on_after_its_other_port_is_queried(station):
    measure(station, "SN1", {0: GOOD})
    measure(station, "SN1", {0: GOOD}, PORT_3)
    result, questions = measure(station, "SN2", {0: GOOD})
    assert "just like SN1" in questions[0].message and "like-another" in codes(result)


def test_the_last_feed_is_queried_after_a_calibration(station):
    measure(station, "SN1", {0: GOOD})
    station.record_calibration("kit")
    result, questions = measure(station, "SN2", {0: GOOD}, right=BAD)
    assert "just like SN1" in questions[0].message
    assert result.verdict == "fail" and "like-another" not in codes(result)


def test_a_twin_whose_label_is_right_leaves_only_a_warning(station):
    first, _ = measure(station, "SN1", {0: GOOD})
    assert measure(station, "SN2", {0: GOOD}, answer="label")[0].verdict == "pass"
    first = station.result(first.id)
    assert "like-another" in codes(first) and not first.withheld


def test_a_twin_of_the_last_feed_passes_with_a_warning_if_nobody_reads_its_label(station):
    measure(station, "SN1", {0: GOOD})
    result, [question] = measure(station, "SN2", {0: GOOD})
    assert question.optional and result.verdict == "pass" and "like-another" in codes(result)


def test_reflections_that_turn_without_the_through_path_are_no_bumped_cable(station):
    stored_run = measure(station, "SN1", {0: GOOD})[0].stored_run
    sweep, turn = stored_run.sweeps[0], np.exp(0.3j)
    # On so few points, the two directions' tracking errors would count as noise.
    sweep = replace(sweep, s=(sweep.s + sweep.s.swapaxes(1, 2)) / 2)

    def left_on(factors):
        return nothing_touched(sweep, replace(sweep, s=sweep.s * np.array(factors)), stored_run.run)

    other = [[1, 1], [1, 1.1 * turn**2]]
    assert untouched(sweep.s, sweep.s * np.array(other), stored_run.run.provenance.budget)
    assert left_on([[1, turn], [turn, turn**2]]) and not left_on(other)
