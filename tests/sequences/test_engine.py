import pytest

from sequences.engine import Engine, Objection, Skipped
from sequences.instructions import Parts
from sequences.library import load_sequence
from sequences.operator import Paused
from tests.operators import Script


class Bench:
    """Analyser, positioner and recorder in one, with a log of what was done to it."""

    def __init__(self, sequence="back-to-back-fast", done=0, objects=lambda taken: None):
        self.steps = load_sequence(sequence).plan
        self._taken, self._objects, self.log = list(self.steps[:done]), objects, []

    def taken(self):
        return self._taken

    def last_swept(self):
        return self._taken[-1] if self._taken else None

    def prepare(self, step):
        pass

    def sweep(self):
        return "sweep"

    uid, cables_off = "run", False

    def homing_needed(self, *_):
        return None

    winding = note_cables_on = await_check = pass_check = homing_needed

    def unwind(self):
        self.log.append("unwind")

    def move_to(self, angle_deg):
        self.log.append(f"move {angle_deg:g}")
        return angle_deg

    def record(self, step, sweep, position_deg):
        self._taken.append(step)
        self.log.append(step.name)

    def objections(self):
        index = self._objects([step.index for step in self._taken])
        return [] if index is None else [Objection(self.steps[index], "bad-joint", "Loose.")]

    def overrule(self, objection, answer):
        self.log.append(f"{answer} {objection.step.name}")

    def walk(self, script, motor=False, skippable=False):
        parts = Parts("D1", "R1", None, {1: 3, 2: 4, 3: 1, 4: 2})
        engine = Engine(self, parts, self, script, self if motor else None)
        engine.skippable = skippable
        engine.walk()
        return self.log


def test_each_step_is_prompted_once_and_names_the_vna_ports():
    script = Script()
    assert Bench().walk(script) == ["0°", "45°", "90°", "135°"]
    assert len(script.prompts) == 4
    assert "R1 goes on ports 3 and 4, D1 on ports 1 and 2" in script.prompts[0].message
    assert "one hole on, to 45°" in script.prompts[1].message


def test_a_resumed_run_repeats_no_step_and_spells_out_the_connection():
    script = Script()
    assert Bench(done=2).walk(script) == ["90°", "135°"]
    assert "Bolt D1 directly to R1 at 90°" in script.prompts[0].message


def test_the_operator_can_retake_the_last_step_or_think_better_of_it():
    script = Script("confirm", "retake", "cancel", "retake", "confirm")
    assert Bench().walk(script) == ["0°", "0°", "45°", "90°", "135°"]


def test_pausing_and_skipping_sweep_nothing_more():
    bench = Bench()
    with pytest.raises(Paused):
        bench.walk(Script("confirm", "pause"))
    with pytest.raises(Skipped):
        bench.walk(Script("skip"), skippable=True)
    assert bench.log == ["0°"]


def test_an_answer_that_was_not_offered_sweeps_nothing():
    bench = Bench()
    with pytest.raises(ValueError, match="not among the choices"):
        bench.walk(Script("SN123"))
    assert bench.log == []


def test_an_early_step_is_called_back_and_the_way_there_and_on_is_told():
    script = Script()
    log = Bench(objects=lambda taken: 0 if taken == [0, 1, 2] else None).walk(script)
    assert log == ["0°", "45°", "90°", "0°", "135°"]
    assert script.prompts[3].message.startswith("Loose. Turn D1 2 holes back, to 0°")
    assert "3 holes on, to 135°" in script.prompts[4].message


def test_an_unattended_run_gives_up_on_a_finding_that_stays():
    log = Bench(objects=lambda taken: 1 if 1 in taken else None).walk(Script())
    assert log == ["0°", "45°", "45°", "45°", "keep 45°", "90°", "135°"]


def test_a_motor_takes_the_place_of_every_prompt_but_mounting_and_the_spacer():
    script = Script()
    log = Bench("reference").walk(script, motor=True)
    assert log[:4] == ["move 0", "0°", "move 45", "45°"]
    assert log[-2:] == ["unwind", "the spacer"]
    assert [prompt.step.connection for prompt in script.prompts] == ["pair", "spacer"]


def test_a_retake_on_a_motor_asks_for_no_bolts():
    script = Script("confirm", "retake")
    Bench("reference").walk(script, motor=True)
    assert script.prompts[2].message == "Stand clear: the stage turns D1 to 315°."
