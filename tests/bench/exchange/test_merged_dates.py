"""Files meet their unit's failure or rework only when an archive arrives. The test sets the true order."""

from datetime import timedelta

import pytest

from bench import InputError
from bench.store.upkeep import backup
from tests.bench.exchange.test_conflicts import send
from tests.bench.exchange.test_files_at_their_date import BAD_DEG, GOOD_DEG, LIMITS, Desk
from tests.bench.exchange.test_front_panel import days_ago, warnings
from tests.bench.exchange.test_late_files import WHY, approve
from tests.bench.exchange.test_own_runs import LOSS


@pytest.fixture
def desks(make_station, workdir):
    home = Desk(make_station(sim=False), workdir)
    home.characterise(days_ago(10))
    approve(home, LIMITS)
    backup(home.station.store.database, workdir / "away.db")
    return home, Desk(make_station(sim=False, database=workdir / "away.db"), workdir)


def verdicts(desk):
    return [unit.verdict for unit in desk.station.store.lots.units("L")]


@pytest.mark.parametrize("reworked", [False, True])
def test_a_pass_from_a_clock_that_is_ahead_answers_nothing_in_either_database(desks, reworked):
    home, away = desks
    home.take("A", home.feed(GOOD_DEG / 2 if reworked else BAD_DEG, days_ago(2)))
    if reworked:
        home.station.rework("L", "A", WHY)
    away.take("A", home.feed(GOOD_DEG, days_ago(0) + timedelta(hours=1)))
    assert "is suspect. The date of this run's files" in send(home.station, away.station)
    send(away.station, home.station)
    assert verdicts(home) == verdicts(away) == [None if reworked else "fail"]
    assert send(home.station, away.station) == ""


@pytest.mark.parametrize("failure_imported_last", [False, True])
def test_a_pass_that_is_unlike_another_database_s_failure_waits_for_its_label(desks, failure_imported_last):
    home, away = desks
    files = [(away, home.feed(BAD_DEG, days_ago(2))), (home, home.feed(GOOD_DEG, days_ago(1)))]
    ids = {desk: desk.take("A", each).id for desk, each in (files[::-1] if failure_imported_last else files)}
    assert "confirm-label" in send(away.station, home.station)
    assert ("earlier-failure" in warnings(home.station, ids[home])) == failure_imported_last
    assert verdicts(home) == ["fail"]
    home.station.confirm_label(ids[home])
    assert (send(away.station, home.station), verdicts(home)) == ("", ["pass"])


def test_files_that_each_database_has_in_another_lot_are_refused_until_they_are_voided(desks):
    home, away = desks
    files = home.feed(BAD_DEG, days_ago(2))
    own, other = home.take("A", files), away.take("A", files, lot="M", limits=LOSS)
    with pytest.raises(InputError, match="another lot or other limits"):
        send(home.station, away.station)
    kept = away.station.result(other.id)
    assert len(kept.stored_run.analyses) == 1 and kept.withheld
    home.station.void(own.id, WHY)
    away.station.void(other.id, WHY)
    home.take("A", files)
    send(home.station, away.station)
    assert verdicts(away) == ["fail"]
