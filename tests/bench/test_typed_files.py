"""Settings and sequences as people type them."""

import pytest

from bench.settings import load_settings
from sequences.errors import InputError
from sequences.library import load_sequence

SEQUENCE = """decision_rule = "simple"
[sweep]
start = "10.7 GHz"
stop = "12.7 GHz"
points = 1601
if_bandwidth = 1000
[[steps]]
connection = "pair"
angles_deg = [0, 30, 60, 90]
[[limits]]
quantity = "axial_ratio"
max_db = 0.5
ports = [4]
"""


@pytest.fixture
def sequence(tmp_path):
    def read(old="", new=""):
        assert old in SEQUENCE
        (tmp_path / "own.toml").write_text(SEQUENCE.replace(old, new), encoding="utf-8")
        return load_sequence(tmp_path / "own.toml")

    return read


@pytest.fixture
def setting(tmp_path):
    def read(key, typed):
        (tmp_path / "bench.toml").write_text(f"{key} = {typed}\n", encoding="utf-8")
        value = load_settings(tmp_path / "bench.toml").model_dump()
        for part in key.split("."):
            value = value[part]
        return value

    return read


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[0, 30, 60, 90]", "[000, 030, 060, 090]"),
        ("[0, 30, 60, 90]", "[000,030,060,090]"),
        ("[0, 30, 60, 90]", "[0°; 30°; 60,0°; 090°]"),
        ("[0, 30, 60, 90]", '["0", "30 deg", 60., 90 degrees]'),
        ("1601", '"1 601"'),
        ("1601", "01601"),
        ("10.7 GHz", "10.700 GHz"),
        ("= 1000", '= "1.000 kHz"'),
        ("0.5", "0.500"),
        ("[4]", '["4"]'),
        ("pair", "PAIR"),
        ("simple", "Simple "),
        ("axial_ratio", "Axial Ratio"),
    ],
)
def test_a_sequence_is_the_same_however_it_was_typed(sequence, old, new):
    assert sequence(old, new) == sequence()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1601", "3.000", "sweep.points: '3.000' is ambiguous.*Write 3000 or 3"),
        ("1601", '"1.601"', "sweep.points: .*ambiguous"),
        ("1601", "1,601", "line 5: 1,601 is ambiguous.*1.601 with a decimal point, or 1601"),
        ("1601", "1 601", "line 5: .*thousands"),
        ("= 1000", "= 1.000", "if_bandwidth: .*ambiguous"),
        ("10.7 GHz", "10.700 MHz", "start: .*Write 10700 MHz or 10.7 MHz"),
        ("[4]", "4", r"ports must be a list"),
        ("[4]", "[true]", r"limits\[1\].ports\[1\]: true is not a number"),
    ],
)
def test_a_sequence_with_two_meanings_is_refused(sequence, old, new, cause):
    with pytest.raises(InputError, match=cause):
        sequence(old, new)


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("vna.timeout_s", '"500 ms"', 0.5),
        ("vna.timeout_s", "2 min", 120),
        ("vna.timeout_s", '"2,5"', 2.5),
        ("vna.ports", '["2", 01, 3, 4]', (2, 1, 3, 4)),
        ("stage.driver", '"GRBL"', "grbl"),
        ("stage.speed_deg_per_s", "12 °/s", 12),
        ("stage.zero_deg", "045", 45),
        ("stage.joint_loss_db", '"0,03 dB"', 0.03),
        ("simulation.vna", '"ZNA"', "zna"),
        ("simulation.mistakes", '["Loose Joint@F_a7"]', ("loose-joint@F_a7",)),
        ("line.check_part", "007", "007"),
        ("line.check_part", "26.10", "26.10"),
        ("line.check_part", "12E3", "12E3"),
    ],
)
def test_a_setting_is_read_as_meant(setting, key, typed, meant):
    assert setting(key, typed) == meant


@pytest.mark.parametrize(
    ("key", "typed", "cause"),
    [
        ("stage.baud", "9.600", "ambiguous"),
        ("line.reference_max_matings", "1.000", "ambiguous"),
        ("stage.zero_deg", '"1 rad"', "wrong unit"),
        ("vna.retries", "true", "not a number"),
        ("line.check_part", "false", "not text"),
    ],
)
def test_a_setting_that_could_be_misread_is_refused(setting, key, typed, cause):
    with pytest.raises(InputError, match=f"{key}: .*{cause}"):
        setting(key, typed)
