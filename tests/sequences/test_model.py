import pytest

from sequences.errors import InputError
from sequences.library import builtin_sequences, load_sequence

GOOD = """name = "X-band"
[sweep]
start = "7.5 GHz"
stop = "9000MHz"
points = 201
if_bandwidth = "1 kHz"
[[steps]]
connection = "pair"
angles_deg = [0, 45, 90, 135]
[[limits]]
quantity = "axial_ratio"
band = ["7.7 GHz", "8.7 GHz"]
max_db = 0.4
"""


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "test.toml"
    path.write_text(text, encoding=encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_units_are_read_as_people_write_them(tmp_path, encoding):
    sequence = load_sequence(written(tmp_path, GOOD, encoding))
    assert (sequence.sweep.start, sequence.sweep.stop, sequence.sweep.if_bandwidth) == (7.5e9, 9e9, 1000)
    assert [step.angle_deg for step in sequence.plan] == [0, 45, 90, 135]
    assert sequence.limits[0].label == "Axial ratio ≤ 0.4 dB, 7.7 GHz to 8.7 GHz"


@pytest.mark.parametrize("name", builtin_sequences())
def test_built_in_sequences_load(name):
    assert load_sequence(name).plan


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("points = 201", "pionts = 201", "unknown key sweep.pionts (did you mean points?)"),
        ("points = 201", "points = 10000000", "sweep.points"),
        ("points = 201", "points = true", "sweep.points"),
        ('"7.5 GHz"', '"9.5 GHz"', "start must be below stop"),
        ('"7.5 GHz"', '"7.5 furlongs"', "sweep.start"),
        ('"8.7 GHz"', '"9.7 GHz"', "does not cover the limit"),
        ("[0, 45, 90, 135]", "[0, 90, 180, 270]", "three angles that differ modulo 180°"),
        ("[0, 45, 90, 135]", "[0, 45, 45, 90]", "listed twice"),
        ("max_db = 0.4", "min_db = 0.4", "takes max_db alone"),
        ("max_db = 0.4", "max_db = nan", "limits[1].max_db"),
        ("max_db = 0.4", "max_db = -0.4", "positive dB"),
        ("max_db = 0.4", "max_db = 0.4\nports = [1]", "not one of the part under test"),
        ('"axial_ratio"', '"axial"', "is not one of axial_ratio"),
        ('"axial_ratio"', '"insertion_loss"', "needs a spacer, load or single step"),
        ('"axial_ratio"', '"S21"', "negative dB"),
        ('"pair"', '"single"', "only a pair takes angles_deg"),
        ('name = "X-band"', 'serial_pattern = "("', "not a regular expression"),
        ('name = "X-band"', 'method = "spacer"', "do not allow the method spacer"),
        ('name = "X-band"', "ports = [1, 2]", "ports must"),
    ],
)
def test_a_contradiction_is_refused_with_file_and_cause(tmp_path, old, new, words):
    with pytest.raises(InputError) as refusal:
        load_sequence(written(tmp_path, GOOD.replace(old, new)))
    assert "test.toml" in str(refusal.value)
    assert words in str(refusal.value)


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(InputError, match="back-to-back-fast"):
        load_sequence("back-to-front")


def test_a_design_file_is_read_into_the_sequence(tmp_path):
    (tmp_path / "blade.toml").write_text("a_mm = 47\n", encoding="utf-8")
    assert load_sequence(written(tmp_path, 'design = "blade.toml"\n' + GOOD)).design == {"a_mm": 47}
