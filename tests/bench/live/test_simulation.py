from types import SimpleNamespace

import numpy as np
import pytest

from bench import InputError
from bench.analysis.measurement import Budget
from bench.live.simulation import SimulatedOperator
from bench.records.run import Provenance
from bench.settings import load_settings
from sequences.library import load_sequence
from sequences.model import Step
from simulators.hookup import Hookup
from simulators.replay import Replay
from simulators.rig import Rig

FREQUENCY_HZ = np.array([3.8e9, 3.9e9])


def hookups(mistakes, *steps, dut="SN5"):
    """What the operator connects for each (step, angle) of one feed."""
    sequence = load_sequence("single-connection")
    settings = load_settings({"simulation": {"mistakes": mistakes}}).simulation
    provenance = Provenance("simulator", "1", Budget(), (1, 2, 3, 4))
    facts = {
        "id": 7,
        "dut": dut,
        "reference": "REF-1",
        "station": "a",
        "purpose": "measurement",
        "sequence": sequence,
        "provenance": provenance,
    }
    taken, made = [], []
    for index, angle_deg in steps:
        stored_run = SimpleNamespace(run=SimpleNamespace(**facts, sweeps=len(taken)), sweeps=tuple(taken))
        text = SimulatedOperator(settings, sequence).hookup(stored_run, Step(index, "single", angle_deg))
        made.append(Hookup.model_validate_json(text))
        taken.append(SimpleNamespace(step=index, angle_deg=angle_deg))
    return made


def turn_deg(first, second):
    """Between 0° and 90°, by the phase of S31/S42, each on a rig of its own as after a restart."""
    ratios = []
    for hookup in (first, second):
        rig = Rig()
        rig.connect(hookup)
        s = rig.measure(FREQUENCY_HZ)[0]
        ratios.append(s[2, 0] / s[3, 1])
    return abs(np.degrees(np.angle(ratios[0] / ratios[1]))) / 2


@pytest.mark.parametrize("dut", ["SN1", "SN2", "SN3", "SN4"])
def test_a_turn_counts_from_the_first_bolting_that_counts(dut):
    _, first, second, retaken, third = hookups([], (0, None), (0, None), (1, 90), (1, 90), (2, 180), dut=dut)
    assert [turn_deg(first, each) for each in (second, retaken, third)] == pytest.approx([90, 90, 0], abs=4)


@pytest.mark.parametrize("where", ["@90", "@SN5", ""])
def test_a_feed_that_was_not_turned_stands_as_before(where):
    first, second, retaken = hookups([f"not-turned{where}"], (0, None), (1, 90), (1, 90))
    assert [turn_deg(first, each) for each in (second, retaken)] == pytest.approx([0, 90], abs=4)


def test_mistakes_may_share_a_place():
    planned = ["gain-drift@SN5", "loose-joint@SN5", "junk-point@SN5", "other-feed@SN5", "blade-moved@SN6"]
    first, second = hookups(planned, (0, None), (1, 90))
    assert (first.mistakes, second.mistakes) == ({"loose-joint", "junk-point"}, {"other-feed"})
    assert first.begins == (("gain-drift", "SN5"),)


def test_a_turned_bolting_can_be_replayed():
    replay = Replay(FREQUENCY_HZ, [("single", None, np.full((2, 4, 4), value)) for value in (1, 2)])
    for hookup in hookups([], (0, None), (1, 90)):
        replay.connect(hookup)
    assert np.all(replay.measure(FREQUENCY_HZ) == 2)


def test_the_true_errors_may_differ_from_the_budget(make_station):
    station = make_station(
        {"simulation": {"errors": {"trace_noise_db": "-40 dB"}, "mistakes": ["gain-drift"]}}
    )
    first, second = (station.simulation.source.measure(FREQUENCY_HZ) for _ in range(2))
    assert np.std(first - second) == pytest.approx(0.014, rel=0.3)
    assert station.settings.budget().trace_noise_db == -85
    assert station.simulation.changes == {"gain-drift"}
    with pytest.raises(InputError, match=r"simulation\.errors\.noise"):
        load_settings({"simulation": {"errors": {"noise": 1}}})
