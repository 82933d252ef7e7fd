"""A unit whose runs reach one database in several archives. The simulator says what the part is like."""

import pytest

from bench.store.upkeep import backup
from tests.operators import Answers, ar_limit, feed, loss_limit, short

AR = short("single-connection", limits=ar_limit(0.4))
LOSS = short("single-connection", name="Loss", limits=loss_limit(0.15))
GOOD, DAMAGED = feed(like="REF-A"), feed(phase_deg=5, like="REF-A")


def exported(station, workdir, part, sequence, lot, **options):
    station.simulation.source.mount("SN1", part)
    station.run(sequence, dut="SN1", reference="REF", lot=lot, **options)
    station.export_lot(lot, workdir / f"{lot}.zip")
    return workdir / f"{lot}.zip"


def journals(station):
    """By lot."""
    return {run.lot: station.result(run.id).stored_run.journal for run in station.runs(dut="SN1")}


def kinds(station, lot):
    return [entry.kind for entry in journals(station)[lot]]


@pytest.mark.parametrize("damaged_first", [False, True])
def test_only_a_later_run_that_misses_a_limit_holds_the_pass(line, workdir, damaged_first):
    home = line()
    backup(home.store.database, workdir / "service.db")
    service = line(database=workdir / "service.db")
    tests = [(home, workdir, GOOD, AR, "L"), (service, workdir, DAMAGED, LOSS, "RMA")]
    archives = {each[-1]: exported(*each) for each in (tests[::-1] if damaged_first else tests)}
    home.issue_certificate(home.runs(dut="SN1")[0].id)
    for station, lot in ((home, "RMA"), (service, "L")):
        station.import_runs(archives[lot])
        assert ("limit-missed" in kinds(station, "RMA")) != damaged_first
        assert list(station.lot("L").open_serials) == ([] if damaged_first else ["SN1"])
    assert (home.certificates()[0].status == "recalled") != damaged_first
    before = journals(home)
    service.export_lot("RMA", workdir / "again.zip")
    home.import_runs(workdir / "again.zip")
    assert journals(home) == before


def test_a_confirmed_label_makes_the_pass_suspect_here_too(line, make_station, workdir):
    home, office = line(), make_station(database=workdir / "office.db")
    office.import_runs(exported(home, workdir, GOOD, AR, "L"))
    office.issue_certificate(office.runs(dut="SN1")[0].id)
    office.import_runs(exported(home, workdir, DAMAGED, LOSS, "RMA", ui=Answers(finding=["label"])))
    assert (office.runs(lot="L")[0].status, office.certificates()[0].status) == ("suspect", "recalled")
    home.export_lot("L", workdir / "again.zip")
    for archive in ("again.zip", "RMA.zip"):
        office.import_runs(workdir / archive)
    assert kinds(office, "L").count("suspect") == 1
