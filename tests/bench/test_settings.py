import re
import tomllib

import pytest

from bench import InputError
from bench.settings import TEMPLATE, Settings, database_location, load_settings


def test_the_template_as_written_is_the_defaults():
    assert load_settings(TEMPLATE) == Settings()


def test_the_template_has_a_valid_example_of_every_setting():
    table = tomllib.loads(re.sub(r"(?m)^#(?=\S)", "", TEMPLATE.read_text(encoding="utf-8")))

    def keys(document):
        return {key: keys(value) if isinstance(value, dict) else None for key, value in document.items()}

    assert keys(table) == keys(load_settings(table).model_dump())


def test_units_are_read_and_the_database_lies_beside_the_file(tmp_path):
    path = tmp_path / "bench.toml"
    text = 'database = "d/x.db"\n[errors]\ntrace_noise_db = "-70 dB"\n[calibration]\nmax_age = "2 days"\n'
    path.write_text(text, encoding="utf-16")
    settings = load_settings(path)
    assert (settings.budget().trace_noise_db, settings.calibration.max_age) == (-70, 172800)
    assert database_location(settings) == str(tmp_path.resolve() / "d" / "x.db")


def test_the_environment_overrides_the_database(monkeypatch):
    monkeypatch.setenv("FEEDBENCH_DB", "other.db")
    assert database_location(load_settings({"database": "x.db"})) == "other.db"


def test_a_rotary_joint_has_its_own_error_terms():
    settings = load_settings({"stage": {"joint_reflection_db": -44}})
    assert (settings.budget().joint_reflection_db, settings.budget(rotary=True).joint_reflection_db) == (
        -62,
        -44,
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"vna": {"adress": "x"}}, "did you mean address"),
        ({"line": {"station": "x"}}, "move station up"),
        ({"vna": {"ports": [1, 1, 2, 3]}}, "vna.ports"),
        ({"errors": {"trace_noise_db": 85}}, "errors.trace_noise_db"),
        ({"calibration": {"max_age": 7}}, "calibration.max_age"),
        ({"line": {"verify_at_start": True}}, "needs a check_part"),
    ],
)
def test_a_wrong_setting_is_named(table, words):
    with pytest.raises(InputError, match=words):
        load_settings(table)


def test_a_password_is_never_echoed():
    url = "postgresql://lab:hunter2@127.0.0.1/feeds"
    assert "hunter2" not in repr(load_settings({"database": url}))
    for table in ({"database": [url]}, {"databse": url}, {"vna": url}):
        with pytest.raises(InputError) as refusal:
            load_settings(table)
        assert "hunter2" not in str(refusal.value)
