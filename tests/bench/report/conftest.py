"""One simulated bench for all the reports, whose analyser's ports are not in the bench's order."""

import pytest

from bench import RunInterrupted, Station
from tests.bench.report.samples import VNA_PORTS, Pausing, in_error, sequence, suspect


@pytest.fixture(scope="session")
def line(tmp_path_factory):
    """A station on which REF1 is characterised."""
    folder = tmp_path_factory.mktemp("reports")
    with Station({"vna": {"ports": VNA_PORTS}}, sim=True, database=folder / "bench.db") as station:
        station.record_calibration("WR229 kit 17", temperature_c=22.5)
        station.run(sequence("reference"), dut="REF2", reference="REF1")
        yield station


@pytest.fixture(scope="session")
def passed(line):
    result = line.run(
        sequence("single-connection"), dut="REF3", reference="REF1", lot="L7", operator="Okafor"
    )
    assert result.verdict == "pass"
    return result


@pytest.fixture(scope="session")
def without_verdict(line, passed):
    """A run of each kind that says nothing about its part, by the word that it is given."""

    with pytest.raises(RunInterrupted) as stopped:
        line.run(sequence("back-to-back"), dut="U1", reference="REF1", ui=Pausing())
    mistaken = line.run(sequence("single-connection"), dut="REF4", reference="REF1")
    return {
        "UNFINISHED": line.result(stopped.value.run_id),
        "VOID": line.void(mistaken.id, "wrong label"),
        "SUSPECT": suspect(passed),
        "BENCH ERROR": in_error(passed),
    }
