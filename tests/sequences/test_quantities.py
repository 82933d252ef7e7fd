"""Every row of the table of quantities is complete, and limits are spelled as the manual says."""

import gzip
import json
from pathlib import Path

import pytest

from bench.records.serialisation import dump, load_stored_sequence
from bench.verdict.curves import MATRIX_CURVES, PORT_CURVES
from sequences.errors import InputError
from sequences.fields import validate
from sequences.limits import Limit
from sequences.quantities import QUANTITIES, quantity_labelled
from tests.operators import short

ROOT = Path(__file__).resolve().parents[2]


def limit(quantity, **keys):
    return validate(Limit, {"quantity": quantity, **keys}, "test")


def test_every_quantity_with_a_level_has_its_maths():
    with_level = {name for name, row in QUANTITIES.items() if row.bound}
    assert (
        with_level
        == {name for name, row in QUANTITIES.items() if row.curve}
        == {*PORT_CURVES, *MATRIX_CURVES}
    )


@pytest.mark.parametrize(("name", "row"), QUANTITIES.items())
def test_a_quantity_can_be_limited_stored_and_found_by_its_label(name, row):
    made = limit(name, **({row.bound: row.origin + row.sign} if row.bound else {}))
    assert row.connections
    assert quantity_labelled(made.label) == row
    assert Limit.model_validate(dump(made)) == made
    assert f"`{name}`" in (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


def test_max_and_min_are_other_spellings_of_a_level_in_db():
    assert limit("axial_ratio", max="0.4 dB") == limit("axial_ratio", max_db=0.4)
    assert limit("s21", min=-1) == limit("S21", min_db=-1)


@pytest.mark.parametrize("written", [1.12, "1.12", "1,12", "1.12:1", "1.12 : 1"])
def test_vswr_is_a_plain_ratio(written):
    made = limit("vswr", max=written, band=["3.6 GHz", "4.2 GHz"])
    assert (made.label, made.level_db, made.upper) == ("VSWR ≤ 1.12, 3.6 GHz to 4.2 GHz", 1.12, True)


@pytest.mark.parametrize(
    ("quantity", "keys", "words"),
    [
        ("vswr", {"max_db": 1.12}, "vswr is not in dB; write max in place of max_db"),
        ("vswr", {"max": "1.12 dB"}, "Write a plain number"),
        ("vswr", {"max": "1.12:2"}, "Write a plain number"),
        ("vswr", {"min": 1.12}, "takes max alone"),
        ("vswr", {}, "takes max alone"),
        ("vswr", {"max": 1}, "vswr is above 1"),
        ("axial_ratio", {"max": 0.4, "max_db": 0.5}, "keep one"),
        ("hand", {"max": 1}, "no level"),
        ("S11", {"max": -10, "min": -30}, "write two limits"),
        ("isolation", {"min": 20, "expect": "same"}, "only hand takes expect"),
        (["vswr"], {"max": 1.2}, "quantity"),
    ],
)
def test_a_wrong_level_is_refused_with_its_cause(quantity, keys, words):
    with pytest.raises(InputError, match=words):
        limit(quantity, **keys)


@pytest.mark.parametrize(
    ("sequence", "table", "words"),
    [
        ("back-to-back", {"quantity": "vswr", "max": 1.2}, "needs a spacer, load or single step"),
        ("bend", {"quantity": "xpd", "min": 30}, "cannot be measured on a part alone"),
        ("reference", {"quantity": "active_reflection", "max": -20}, "needs the connection alone"),
    ],
)
def test_a_limit_that_the_steps_cannot_measure_is_refused(sequence, table, words):
    with pytest.raises(InputError, match=words):
        short(sequence, limits=[table])


def test_sequences_of_release_1_0_0_are_stored_as_they_were():
    shown = json.loads(gzip.decompress((ROOT / "tests/releases/1.0.0/shown.json.gz").read_bytes()))
    stored = [run["sequence"] for run in shown["runs"] if run["sequence"]["limits"]]
    assert stored
    for document in stored:
        assert dump(load_stored_sequence(document))["limits"] == document["limits"]
