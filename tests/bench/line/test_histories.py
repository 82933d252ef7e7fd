import pytest

from bench import Station
from tests.bench.line.bystander import Slips
from tests.bench.line.histories import play
from tests.bench.line.watched import Tally, WatchedLine, make_templates


@pytest.fixture(scope="module")
def templates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")
    make_templates(folder)
    return folder


@pytest.fixture
def line(templates):
    line = WatchedLine(templates, Tally())
    yield line
    line.close()


def test_random_histories_leave_no_wrong_pass_standing():
    tally = play(2, seed=1, steps=6)
    assert tally.violations == []
    assert tally.reached["histories"] >= 2 and tally.reached["pass"]


def test_another_feed_that_is_put_on_after_a_false_query_lifts_no_failure(line):
    line.rework("SN-A", "bent")
    line.rework("SN-C", "fine")
    line.screen({"SN-A": Slips(), "SN-C": Slips(left_on=True, finding="pause")}, "default", "L2")
    line.verify(True, "confirm", "reseat")
    line.screen({"SN-A": Slips(other_feed=True, finding="retake")}, "default", "L1")
    assert line.violations == [] and line.station.runs(dut="SN-A")[0].verdict == "error"


def test_the_oracle_objects_to_a_pass_that_outlives_its_characterisation(line, monkeypatch):
    line.rework("SN-A", "fine")
    line.screen({"SN-A": Slips()}, "default", "L1")
    assert line.violations == []
    monkeypatch.setattr(Station, "void", lambda *_: None)
    line.void(0, "characterisation")
    assert "a pass stands, though its characterisation" in line.violations[0][0]


def test_the_oracle_objects_to_a_bench_that_passes_nothing(line, monkeypatch):
    monkeypatch.setattr(Station, "screen", lambda *_, **__: None)
    line.make_good("SN-A", "L1")
    assert line.violations[0][0] == "a good feed cannot be tested on a mended bench"


def test_the_auditor_objects_to_a_certificate_that_outlives_a_rework(line, monkeypatch):
    line.rework("SN-A", "fine")
    line.screen({"SN-A": Slips()}, "default", "L1")
    line.certify()
    assert line.violations == []
    monkeypatch.setattr("bench.store.certificates.recall_reason", lambda *_: None)
    line.decide("SN-A", "rework")
    assert "a certificate is not recalled" in line.violations[0][0]
