import numpy as np
import pytest

from simulators.hookup import Hookup
from simulators.replay import Replay

FREQUENCY_HZ = np.array([1e9, 1.1e9, 3e9])


def recording(number, ports=4):
    return np.tile(100 * number + 1 + np.arange(ports**2).reshape(ports, ports) + 0j, (3, 1, 1))


def served(replay, **hookup):
    replay.arrange(Hookup(**hookup).model_dump_json())
    return replay.measure(replay.pinned_frequency_hz, corrected=True)


@pytest.fixture
def replay():
    sweeps = [("pair", 0.0, recording(0)), ("pair", 315.0, recording(1)), ("load", None, recording(2, 2))]
    return Replay(FREQUENCY_HZ, [*sweeps, ("single", None, recording(3)), ("single", None, recording(4))])


def test_the_hookup_or_the_stage_picks_the_angle(replay):
    assert np.array_equal(served(replay, angle_deg=-45), recording(1))
    assert np.array_equal(served(replay, angle_deg=None, rotary_joint=True), recording(0))
    replay.turn(315.01)
    assert np.array_equal(replay.measure(FREQUENCY_HZ), recording(1))


def test_fewer_ports_are_placed_by_the_wiring(replay):
    assert np.array_equal(served(replay, connection="load", wiring=(3, 4, 1, 2))[:, 2:, 2:], recording(2, 2))
    s = served(Replay(FREQUENCY_HZ, [("pair", 0.0, recording(0, 3))]), wiring=(1, None, 3, 4))
    assert np.array_equal(s[:, [0, 2, 3]][:, :, [0, 2, 3]], recording(0, 3))
    assert not s[:, 1].any()


def test_single_connections_are_served_in_turn(replay):
    numbers = [int(served(replay, connection="single", bolting=name)[0, 0, 0].real) // 100 for name in "aabc"]
    assert numbers == [3, 3, 4, 3]


def test_what_was_not_recorded_is_named(replay):
    with pytest.raises(ValueError, match="no sweep at 45°; it has 0°, 315°"):
        served(replay, angle_deg=45)
    with pytest.raises(ValueError, match="'spacer'"):
        served(replay, connection="spacer")
    with pytest.raises(ValueError, match="3 points, not 2"):
        replay.measure(FREQUENCY_HZ[:2])
