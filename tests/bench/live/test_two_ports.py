import numpy as np
import pytest

from bench.errors import InputError, RunInterrupted
from bench.live.doctor import examine
from bench.settings import load_settings
from sequences.library import load_sequence
from simulators.parts.polarizer import made_polarizer
from simulators.rig import Guide
from tests.operators import Script, ar_limit, short

STEPS = [{"connection": "pair", "angles_deg": [0, 45, 90]}]


def sequence(**changes):
    return short("back-to-back-terminated", **{"steps": STEPS} | changes)


def settings(*mistakes, ports=(1, 2), **more):
    return {"vna": {"ports": list(ports)}, "simulation": {"mistakes": mistakes}, **more}


def run(station, script=None, **changes):
    return station.run(sequence(**changes), dut="REF-B", reference="REF-A", ui=script or Script())


def is_true(result, port=4, serial="REF-B"):
    truth_db = made_polarizer(serial, Guide()).truth(result.frequency_hz).ar_db[:, (port - 1) % 2]
    found = result.ports[port]
    return np.mean(np.abs(found.ar_db - truth_db) <= found.u95_db) > 0.9


@pytest.mark.parametrize("ports", [(1, 2), (4, 3)])
def test_a_run_takes_two_passes_and_keeps_the_benchs_numbers(make_station, ports):
    station, script = make_station(settings(ports=ports)), Script()
    result = station.result(run(station, script).id)
    assert (result.verdict, list(result.ports)) == ("pass", [1, 4])
    assert is_true(result) and is_true(result, 1, "REF-A")
    assert [prompt.step.ports for prompt in script.asked("step")] == [(1, 3)] * 3 + [(1, 4)] * 3
    assert all("REF-B" in prompt.message for prompt in script.prompts)
    assert f"exchange the receiver (VNA port {ports[1]}) with the load" in script.prompts[3].message
    assert "its label must read REF-B" in script.prompts[3].message
    assert [(sweep.ports, sweep.s.shape) for sweep in result.stored_run.sweeps[2:4]] == [
        ((1, 3), (61, 2, 2)),
        ((1, 4), (61, 2, 2)),
    ]


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("receiver-not-exchanged", "the receiver is on port 3"),
        ("second-pass-reversed", "turned the other way"),
        ("second-pass-shifted", "another hole"),
    ],
)
def test_a_slip_in_the_second_pass_is_retaken(make_station, mistake, words):
    script = Script()
    result = run(make_station(settings(mistake)), script)
    assert [words in prompt.message for prompt in script.asked("finding") if not prompt.optional] == [True]
    assert result.verdict == "pass" and is_true(result)


def test_a_slip_that_stays_cannot_pass(make_station):
    assert run(make_station(settings("second-pass-reversed@always"))).verdict == "error"


def test_a_stage_stops_for_the_exchange_and_a_part_left_on_it_is_noticed(make_station):
    station, script = make_station(settings(stage={"driver": "zaber"})), Script()
    assert run(station, script).verdict == "pass"
    assert [prompt.step.name for prompt in script.prompts] == ["0° on port 3", "0° on port 4"]
    station.simulation.source.mount("NEXT", made_polarizer("REF-B", Guide()))
    again = Script()
    station.run(sequence(), dut="NEXT", reference="REF-A", ui=again)
    assert "just like REF-B" in again.asked("finding")[0].message


def test_screening_moves_the_receiver_back_for_each_feed(make_station):
    station, script = make_station(settings()), Script()
    station.screen("L1", reference="REF-A", sequence=sequence(), serials=["REF-B", "REF-C"], ui=script)
    assert [station.result(run_id).verdict for run_id in (1, 2)] == ["pass", "pass"]
    assert "to port 3, on REF-C. Put loads on ports 2 and 4" in script.asked("step")[6].message


def test_a_paused_run_goes_on_only_on_two_ports(make_station):
    with pytest.raises(RunInterrupted):
        run(make_station(settings()), Script(*["confirm"] * 4, "pause"))
    with pytest.raises(InputError, match="began on two ports"):
        make_station().resume()
    script = Script()
    assert make_station(settings()).resume(ui=script).verdict == "pass"
    assert "to port 4, on REF-B. Put loads on ports 2 and 3" in script.prompts[0].message


def test_a_part_that_is_meant_to_have_the_other_hand(make_station):
    limits = [*ar_limit(0.4), {"quantity": "hand", "expect": "opposite"}]
    result = run(make_station(settings("wrong-hand@always")), limits=limits)
    assert (result.verdict, list(result.ports)) == ("pass", [1, 3])
    assert run(make_station(settings()), limits=limits).verdict == "error"


def test_a_limit_on_a_term_is_judged_from_its_pass_and_one_on_s43_is_refused(make_station):
    station, band = make_station(settings()), ["3.6 GHz", "4.2 GHz"]
    assert run(station, limits=[{"quantity": "S31", "band": band, "min_db": -1}]).verdict == "pass"
    assert run(station, limits=[{"quantity": "S41", "band": band, "max_db": -60}]).verdict == "fail"
    with pytest.raises(InputError, match="never on ports 3 and 4 at once"):
        run(station, limits=[{"quantity": "S43", "band": band, "max_db": -20}])


def test_a_sequence_for_four_ports_is_refused_before_the_analyser_is_touched(make_station, closed_port):
    table = {"vna": {"ports": [1, 2], "address": f"TCPIP0::127.0.0.1::{closed_port}::SOCKET"}}
    with pytest.raises(InputError, match="use the sequence back-to-back-terminated"):
        make_station(table, sim=False).run("back-to-back", dut="B", reference="A")
    options = {"replay": None, "transcript": None}
    last = examine(load_settings(table), load_sequence("reference"), sim=False, **options)[-1]
    assert not last.ok and "back-to-back-terminated" in last.detail
    assert all(check.ok for check in examine(load_settings(table), None, sim=True, **options))


def test_an_export_is_analysed_imported_replayed_and_reported(make_station, feedbench, workdir, monkeypatch):
    result = run(make_station(settings()))
    assert feedbench("export 1 out").code == feedbench("report 1 --output r.html").code == 0
    assert "S43 and port 2 were not measured" in (workdir / "r.html").read_text(encoding="utf-8")
    folder = next(workdir.rglob("045-1-4.s2p")).parent
    analysed = feedbench("analyze --json", folder).json["ports"]
    assert analysed["4"]["ar_db"] == pytest.approx(result.ports[4].ar_db)
    assert analysed["2"]["ar_db"] is analysed["3"]["ar_db"] is None

    monkeypatch.setenv("FEEDBENCH_DB", str(workdir / "other.db"))
    assert feedbench("import", folder).code == 0
    assert feedbench("reanalyze 1 --json").json["ports"] == analysed
    replayed = run(make_station(settings(), sim=False, replay=folder))
    assert replayed.ports[4].ar_db == pytest.approx(result.ports[4].ar_db)


def test_a_sweep_of_few_points_does_not_take_a_good_part_for_a_dead_receiver(make_station):
    station = make_station({"vna": {"ports": [1, 2]}})
    sweep, turns = {"start": 3.4e9, "stop": 4.3e9, "points": 21}, [0, 45, 90, 135]
    coarse = short(
        "back-to-back-terminated", sweep=sweep, steps=[{"connection": "pair", "angles_deg": turns}]
    )
    assert "error" not in {station.run(coarse, dut=f"F{n}", reference=f"R{n}").verdict for n in range(4)}
