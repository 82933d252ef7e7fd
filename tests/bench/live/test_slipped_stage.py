"""A table that is not where it says, and the homing that follows. The truth is the table's own angle."""

import io

import pytest
from rich.console import Console

from bench import RunInterrupted
from bench.cli.prompts import TerminalOperator
from bench.live.events import Recorded
from drivers.vna.analyser import VerifiedAnalyser
from sequences.operator import Swept
from tests.operators import Script, short

FAST = short("back-to-back-fast")
PAIR = {"dut": "REF-D", "reference": "REF"}
DRIVERS = ["smc100", "esp301", "zaber", "grbl"]
ASKING = {"ask_before_homing": True}


@pytest.fixture(autouse=True)
def no_earlier_notes(tmp_path, monkeypatch):
    monkeypatch.setenv("FEEDBENCH_HOME", str(tmp_path))


class AfterTwoSweeps(Script):
    def __init__(self, mishap, *answers):
        super().__init__(*answers)
        self._mishap = mishap

    def tell(self, event):
        if isinstance(event, Swept) and event.done == 2:
            self._mishap()


class FirstChoice(Script):
    def ask(self, prompt):
        return prompt.choices[0].key


def test_a_stall_that_only_the_data_show_stops_the_table_until_it_is_homed(make_station):
    station = make_station({"stage": {"driver": "grbl", "joint_loss_db": 0, **ASKING}})
    stage = station.simulation.stage
    with pytest.raises(RunInterrupted, match=r"at 90°.*stood 2[23].*has stalled.*answer h") as stop:
        station.run(FAST, **PAIR, ui=AfterTwoSweeps(lambda: stage.inject("stall"), "home"))
    rests = list(stage.axis.rests)
    assert (stop.value.paused, rests[-1]) == (False, pytest.approx(67.5))
    for go_on in (station.resume, lambda: station.run(FAST, dut="OTHER", reference="REF")):
        with pytest.raises(RunInterrupted, match="must confirm its homing"):
            go_on()
    assert stage.axis.rests == rests
    result = station.resume(stop.value.run_id, ui=Script("home"))
    assert (result.verdict, [sweep.step for sweep in result.stored_run.sweeps]) == (
        "pass",
        [0, 1, 2, 0, 1, 2, 3],
    )


def test_a_part_that_has_slipped_in_its_clamp_is_measured_from_its_new_zero(make_station):
    station = make_station({"stage": {"ask_before_homing": False}})
    axis = station.simulation.stage.axis
    turn_part = axis.on_move

    def slip():
        axis.on_move = lambda angle_deg: turn_part(angle_deg - 10)

    with pytest.raises(RunInterrupted, match="slipped in its clamp"):
        station.run(FAST, **PAIR, ui=AfterTwoSweeps(slip))
    assert axis.angle_deg == pytest.approx(90, abs=0.01)
    result = station.resume(ui=(script := Script("home")))
    assert (result.verdict, result.findings) == ("pass", ())
    assert [prompt.kind for prompt in script.prompts] == ["home", "step"]
    assert "Connect the cables again, with no twist in them. See that REF-D is" in script.prompts[1].message


@pytest.mark.parametrize("habit", ["\n", "y\n", "ok\n", "confirm\n", None])
def test_no_habit_starts_a_homing(make_station, monkeypatch, habit):
    station = make_station({"stage": ASKING})
    monkeypatch.setattr("sys.stdin", io.StringIO((habit or "") * 5))
    operator = TerminalOperator(Console(file=io.StringIO()), yes=False) if habit else FirstChoice()
    with pytest.raises(RunInterrupted):
        station.run(FAST, **PAIR, ui=operator)
    assert station.simulation.stage.axis.rests == []


def test_after_a_homing_in_mid_run_the_bench_waits_for_its_cables(make_station, monkeypatch):
    station = make_station({"stage": {"driver": "esp301", **ASKING}})
    stage, screen = station.simulation.stage, io.StringIO()
    with pytest.raises(RunInterrupted):
        station.run(FAST, **PAIR, ui=AfterTwoSweeps(lambda: stage.inject("stall"), "home"))
    monkeypatch.setattr("sys.stdin", io.StringIO("h\n"))
    with pytest.raises(RunInterrupted) as stop:
        station.resume(ui=TerminalOperator(Console(file=screen, width=400), yes=False))
    assert "Connect the cables again" in screen.getvalue() and "Mount" not in screen.getvalue()
    assert (stage.axis.angle_deg, len(stop.value.result.stored_run.sweeps)) == (0, 2)
    station.resume(ui=(script := Script()))
    assert "Connect the cables again" in script.prompts[0].message
    station.run(FAST, **PAIR, ui=(script := Script()))
    assert script.prompts[0].message.startswith("Mount")


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_simulated_stage_needs_no_consent_from_a_cold_start(make_station, driver):
    assert make_station({"stage": {"driver": driver}}).run(FAST, **PAIR, ui=FirstChoice()).verdict == "pass"


class AtThirdSweep(Script):
    """Ctrl-C, as the third sweep gives an event of this kind."""

    def __init__(self, kind, *answers, before=lambda: None):
        super().__init__(*answers)
        self._kind, self._before = kind, before

    def tell(self, event):
        super().tell(event)
        if isinstance(event, Swept) and event.done == 2:
            self._before()
        if sum(isinstance(each, self._kind) for each in self.events) == 3:
            raise KeyboardInterrupt


def interrupted(station, ui, **parts):
    with pytest.raises(RunInterrupted) as stop:
        station.run(FAST, **PAIR | parts, ui=ui)
    return stop.value.run_id


@pytest.mark.parametrize("driver", ["esp301", "grbl"])
def test_the_table_turns_back_when_asked_and_only_then_is_a_part_mounted(make_station, driver):
    station = make_station({"stage": {"driver": driver, **ASKING}})
    axis = station.simulation.stage.axis
    interrupted(station, AtThirdSweep(Swept, "home"))
    rests = list(axis.rests)
    interrupted(station, script := Script("confirm"), dut="OTHER")
    assert axis.rests == rests and "left at 90°" in script.prompts[0].message
    interrupted(station, script := Script("home", "pause"), dut="OTHER")
    assert script.prompts[1].message.startswith("Mount OTHER")
    assert axis.angle_deg == pytest.approx(0, abs=0.05)


def test_confirming_every_prompt_turns_a_simulated_table_back(make_station):
    station = make_station({"stage": {}})
    interrupted(station, AtThirdSweep(Swept))
    assert station.run(FAST, dut="REF-E", reference="REF", ui=FirstChoice()).verdict == "pass"


@pytest.mark.parametrize("kind", [Recorded, Swept])
def test_no_interruption_lets_the_next_run_move_a_stalled_table(make_station, kind):
    station = make_station({"stage": {"driver": "grbl", "ask_before_homing": False}})
    stage = station.simulation.stage
    interrupted(station, AtThirdSweep(kind, before=lambda: stage.inject("stall")))
    rests = list(stage.axis.rests)
    with pytest.raises(RunInterrupted, match="must confirm its homing"):
        station.run(FAST, dut="OTHER", reference="REF")
    assert stage.axis.rests == rests


def test_a_move_whose_sweep_never_came_holds_the_table_for_other_runs(make_station, monkeypatch):
    station = make_station({"stage": {"driver": "grbl", "ask_before_homing": False}})

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(VerifiedAnalyser, "sweep", interrupt)
    interrupted(station, Script())
    interrupted(station, script := Script(), dut="OTHER")
    assert [prompt.kind for prompt in script.prompts] == ["home"]


def test_resuming_checks_a_sound_sweep_and_leaves_the_part_in_its_clamp(make_station):
    station = make_station({"stage": ASKING})
    interrupted(station, AtThirdSweep(Recorded, "home"))
    script = Script()
    assert station.resume(ui=script).verdict == "pass"
    [prompt] = script.prompts
    assert prompt.message.startswith("Leave REF-D clamped")


class StallsAtTheEnd(Script):
    def __init__(self, stage):
        super().__init__()
        self._stage = stage

    def tell(self, event):
        super().tell(event)
        if isinstance(event, Swept) and event.done == event.total:
            self._stage.inject("stall")


def test_a_fault_on_the_way_back_leaves_the_verdict_and_holds_the_table(make_station):
    station = make_station({"stage": {"driver": "zaber", "ask_before_homing": False}})
    stage = station.simulation.stage
    result = station.run(FAST, **PAIR, ui=(script := StallsAtTheEnd(stage)))
    assert (result.verdict, [finding.code for finding in result.findings]) == ("pass", ["not-unwound"])
    assert "not back at 0°" in script.told and "answer h" in script.told
    rests = list(stage.axis.rests)
    with pytest.raises(RunInterrupted, match="must confirm its homing"):
        station.run(FAST, dut="OTHER", reference="REF")
    assert stage.axis.rests == rests


def test_a_line_asks_before_the_feed_that_follows_a_stall_on_the_way_back(make_station):
    station = make_station({"stage": {}})
    script = StallsAtTheEnd(station.simulation.stage)
    station.screen("L", sequence=FAST, reference="REF", serials=["REF-D", "REF-E"], ui=script)
    asked = [prompt.message for prompt in script.asked("step")]
    assert len(asked) == 3 and "did not get back to 0°" in asked[1] and "Mount REF-E" in asked[2]
