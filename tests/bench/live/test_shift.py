"""A change of shift, from Python and at the terminal."""

import getpass

import pytest

from bench import InputError, RunInterrupted
from sequences.operator import Swept
from tests.accounts import cheap_hashes, staff  # noqa: F401
from tests.operators import Answers, Script, short


def on_record(result):
    stored_run = result.stored_run
    return [stored_run.run.operator, *(each.operator for each in stored_run.journal if each.kind == "shift")]


def relieved_by(ui, name, answer=None):
    def take_over(prompt):
        ui.on_duty = name
        return answer

    return take_over


def test_a_run_keeps_everybody_who_worked_on_it_through_its_pauses(station):
    ui = Script()
    ui.answers = [None, relieved_by(ui, "Bo"), "pause"]
    with pytest.raises(RunInterrupted):
        station.run(short("back-to-back-fast"), dut="D1", reference="REF", operator="Ann", ui=ui)
    assert "Bo has taken over from Ann." in ui.told
    with pytest.raises(RunInterrupted) as unnamed:
        station.resume(ui=Script(None, "pause"))
    assert on_record(unnamed.value.result) == ["Ann", "Bo"]
    assert on_record(station.resume(operator="Ann")) == ["Ann", "Bo", "Ann"]


def test_a_change_between_two_sweeps_needs_no_prompt(make_station):
    class Relief(Script):
        def tell(self, event):
            self.on_duty = "Bo" if isinstance(event, Swept) else None

    station, ui = make_station({"stage": {"driver": "smc100"}}), Relief()
    result = station.run(short("back-to-back-fast"), dut="D1", reference="REF", operator="Ann", ui=ui)
    (entry,) = (each for each in result.stored_run.journal if each.kind == "shift")
    first, second, *_ = result.stored_run.sweeps
    assert entry.operator == "Bo" and first.taken_at <= entry.at <= second.taken_at


def test_each_later_feed_has_the_new_operator_and_a_finished_one_is_left_alone(line):
    station = line()
    ui = Answers()
    ui.by_kind = {"serial": ["F1", relieved_by(ui, "Bo", "F2"), "F3", relieved_by(ui, "Cy", "pause")]}
    station.screen("L1", reference="REF", sequence=short("single-connection"), operator="Ann", ui=ui)
    people = {run.dut: on_record(station.result(run.id)) for run in station.runs(lot="L1")}
    # The lot ends with a closing anchor, for which Cy turns the last feed.
    assert people == {"F1": ["Ann"], "F2": ["Bo"], "F3": ["Bo", "Cy"]}
    assert not any(station.result(run.id).findings for run in station.runs(lot="L1"))

    staff(station)
    baseline = {"check_part": "C1", "sequence": short("single-connection"), "baseline": True}
    with pytest.raises(InputError, match="Only an engineer may store a baseline"):
        station.verify("REF", operator="Ann", **baseline)
    journal = station.verify("REF", operator="Eve", **baseline).result.stored_run.journal
    assert "(no sign-in)" in journal[0].text


def test_the_terminal_names_the_login_and_takes_a_change_of_shift_without_sweeping(feedbench, monkeypatch):
    monkeypatch.setattr(getpass, "getuser", lambda: "root")
    typed = "\n@\n\n@\n" + "x" * 65 + "\nBo\n"
    done = feedbench("run back-to-back-fast --sim --dut D1 --reference REF --json", typed=typed)
    assert "On record as root" in done.err and "longer than 64" in done.err
    shifts = [(each["operator"], each["text"]) for each in done.json["journal"] if each["kind"] == "shift"]
    assert (shifts, done.json["sweeps"]) == ([("Bo", "Bo has taken over from root.")], 1)
    resumed = feedbench("resume --sim").out
    assert "Operator: Bo." in resumed and "root" not in resumed
    assert "On record as root" in feedbench("void 1 --reason trial").out
