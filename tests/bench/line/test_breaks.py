"""No anchor vouches across a break."""

from datetime import timedelta

import pytest

from bench.live import anchoring, recording
from bench.live.breaks import first_break
from bench.records.run import now
from bench.settings import LineRules
from bench.store.anchors import AtTheBench
from tests.operators import Answers, short

SINGLE = short("single-connection")


@pytest.fixture
def lunch(monkeypatch):
    def go(_prompt=None):
        for module in (anchoring, recording):
            monkeypatch.setattr(module, "now", lambda: now() + timedelta(minutes=40))

    return go


def feeds(station):
    """Each one's boltings, and whether it is anchored."""
    results = [station.result(run.id) for run in station.runs(lot="L")[::-1]]
    return [
        (len(each.stored_run.sweeps), "not-anchored" not in {f.code for f in each.findings})
        for each in results
    ]


@pytest.mark.parametrize(
    ("minutes", "names", "words"),
    [
        ((0, 14, 28), ("Ann", "ann", "Ann"), None),
        ((0, 1, 17), ("Ann", "Ann", "Ann"), "the bench has stood idle for 16 min"),
        ((0, 1, 2), ("Ann", "Bo", "Ann"), "Bo has taken over from Ann"),
    ],
)
def test_a_break_is_a_long_gap_or_another_operator(minutes, names, words):
    sweeps = [AtTheBench(now() + timedelta(minutes=m), name) for m, name in zip(minutes, names, strict=True)]
    assert first_break(sweeps, LineRules()) == words


def test_a_reference_that_is_put_right_between_two_runs_leaves_no_clean_pass(line, lunch):
    station = line()
    station.run(SINGLE, dut="REF-1", reference="REF", lot="L")
    station.simulation.changes.add("blade-moved")
    station.run(SINGLE, dut="REF-2", reference="REF", lot="L")
    station.simulation.changes.clear()
    lunch()
    station.run(SINGLE, dut="REF-3", reference="REF", lot="L")
    assert feeds(station) == [(2, True), (1, False), (2, True)]
    strict = line({"line": {"certify_unanchored": False}})
    assert strict.lot("L").unanchored_serials == ("REF-2",)


@pytest.mark.parametrize(
    ("kind", "place", "expected"),
    [
        pytest.param("step", 2, [(2, True), (1, False), (2, True)], id="before a feed's first sweep"),
        pytest.param("reseat", 1, [(2, True), (1, False), (2, True)], id="within the closing anchor"),
        pytest.param("reseat", 0, [(2, True), (2, True), (2, True)], id="within the first anchor"),
    ],
)
def test_a_sitting_that_is_left_idle_has_a_break(line, lunch, kind, place, expected):
    station, ui = line(), Answers(**{kind: [None] * place + [lunch]})
    station.screen("L", reference="REF", sequence=SINGLE, serials=["REF-1", "REF-2", "REF-3"], ui=ui)
    assert feeds(station) == expected
    assert ("idle for 40 min" in ui.told) == (place > 0)
