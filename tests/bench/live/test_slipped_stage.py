"""A table that is not where it says, and the homing that follows. The truth is the table's own angle."""

import io

import pytest
from rich.console import Console

from bench import RunInterrupted
from bench.cli.prompts import TerminalOperator
from sequences.operator import Swept
from tests.operators import Script, short

FAST = short("back-to-back-fast")
PAIR = {"dut": "REF-D", "reference": "REF"}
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
    with pytest.raises(RunInterrupted, match=r"at 90°.*has stalled") as stop:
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


@pytest.mark.parametrize("driver", ["smc100", "esp301", "zaber", "grbl"])
def test_a_simulated_stage_needs_no_consent_from_a_cold_start(make_station, driver):
    assert make_station({"stage": {"driver": driver}}).run(FAST, **PAIR, ui=FirstChoice()).verdict == "pass"
