"""Files that come in after something else has happened: a rework, a failure, a closing or another import."""

import os
from datetime import UTC, datetime, time, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from bench import InputError
from bench.exchange.dating import DateNeeded, dating_of
from bench.exchange.scrutiny import Scrutiny
from bench.files.locating import read_sweep
from tests.bench.exchange.test_files_at_their_date import BAD_DEG, GOOD_DEG, LIMITS, Desk
from tests.bench.exchange.test_front_panel import days_ago, warnings
from tests.operators import ar_limit, short

WHY = "An engineer's reason."
DAY, EVER = days_ago(2).date(), datetime(1980, 1, 1, tzinfo=UTC)
OTHER_TEST = short("single-connection", limits=ar_limit(0.6), sweep=LIMITS.sweep.model_dump()).model_copy(
    update={"name": "Other"}
)


def at(hour, minute=0):
    return datetime.combine(DAY, time(hour, minute)).astimezone()


def copied_at(moment, folder):
    os.utime(folder / "single-1.s4p", (moment.timestamp(),) * 2)
    return folder


@pytest.fixture
def desk(make_station, workdir):
    desk = Desk(make_station(sim=False), workdir)
    desk.characterise(days_ago(10))
    return desk


def approve(desk, *tests, **options):
    desk.station.approve("P", "A", tests, reason=WHY, **options)
    desk.station.open_lot("L", "P")


@pytest.mark.parametrize(
    ("header", "given", "since"),
    [
        (at(11), None, None),
        (at(11), DAY, None),
        (at(15), at(11), None),
        (at(12, 2), None, at(11, 55)),
        (at(15), DAY, at(0)),
        (None, DAY, at(0)),
        (at(23, 59) + timedelta(seconds=59), None, at(0)),
        (at(15), None, EVER),
        (None, days_ago(-1), EVER),
        (None, days_ago(-2).date(), EVER),
    ],
)
def test_how_old_a_file_that_was_copied_at_noon_may_be(header, given, since):
    files = SimpleNamespace(simulated=False, saved_at=at(12), files=[SimpleNamespace(stated_date=header)])
    doubt = dating_of(files, given).doubt
    assert (doubt and doubt.since) == since


def test_a_pass_that_may_be_older_than_a_failure_needs_its_time(desk):
    desk.take("A", desk.feed(BAD_DEG, at(11)))
    undated, ahead = (copied_at(at(12), desk.feed(deg, header)) for deg, header in ((0.3, None), (1, at(13))))
    for folder, given in ((undated, DAY), (ahead, DAY), (ahead, None)):
        with pytest.raises(DateNeeded, match="older than the failure of run 2"):
            desk.take("A", folder, measured_at=given)
    alone = desk.take("B", ahead)
    assert (alone.verdict, alone.stored_run.run.started_at) == ("pass", at(12))
    next_day = copied_at(at(12) + timedelta(days=1), undated)
    later = desk.take("A", next_day, measured_at=DAY + timedelta(days=1))
    assert not later.withheld and "undated" not in warnings(desk.station, later.id)


def test_it_counts_as_the_earlier_if_the_failure_comes_in_second(desk):
    passed = desk.take("A", copied_at(at(12), good := desk.feed(GOOD_DEG)), measured_at=DAY)
    desk.take("A", desk.feed(BAD_DEG + 1, at(11) - timedelta(days=1)))
    assert not desk.station.result(passed.id).withheld
    failed = desk.take("A", bad := desk.feed(BAD_DEG, at(11)))
    assert desk.station.result(passed.id).withheld and desk.station.lot("L").final_yield == 0
    for each in (passed, failed):
        desk.station.void(each.id, "To give its time.")
    desk.take("A", bad)
    desk.take("A", good, measured_at=at(11, 30), reason=WHY)
    assert desk.station.lot("L").final_yield == 1


def test_a_pass_needs_its_time_after_a_rework_and_each_test_needs_its_own_sweep(desk):
    approve(desk, LIMITS, OTHER_TEST)
    desk.take("A", first := desk.feed(GOOD_DEG, days_ago(1)))
    with pytest.raises(InputError, match="Each approved test needs its own sweep"):
        desk.take("A", first, limits=OTHER_TEST)
    desk.station.rework("L", "A", WHY)
    desk.take("A", desk.feed(GOOD_DEG), limits=OTHER_TEST, measured_at=days_ago(0))
    for header, given in ((None, None), (None, days_ago(0).date()), (days_ago(-0.1), None)):
        with pytest.raises(DateNeeded, match="older than the rework"):
            desk.take("A", desk.feed(GOOD_DEG, header), measured_at=given)


def test_a_failure_needs_no_attempt_reason_or_open_lot(desk):
    approve(desk, LIMITS, max_attempts=1)
    passed = desk.take("A", desk.feed(GOOD_DEG, days_ago(1)))
    desk.station.issue_certificate(passed.id)
    desk.station.close_lot("L", WHY)
    with pytest.raises(InputError, match=r"closed.*FAILURE of B.*not stored"):
        desk.take("B", desk.feed(BAD_DEG))
    failed = desk.take("A", desk.feed(BAD_DEG))
    assert failed.verdict == "fail" and "closed" in failed.stored_run.journal[-1].text
    assert desk.station.lot("L").final_yield == 0 and desk.station.certificates()[0].status == "recalled"
    with pytest.raises(InputError, match="closed"):
        desk.take("A", desk.feed(GOOD_DEG), measured_at=days_ago(0), reason=WHY)


def test_files_that_another_station_stores_meanwhile_give_no_second_pass(desk, monkeypatch):
    check = Scrutiny.check

    def race(dut, folder, rival, rivals_folder):
        def check_and_be_overtaken(*arguments, **options):
            check(*arguments, **options)
            monkeypatch.setattr(Scrutiny, "check", check)
            desk.take(rival, rivals_folder)

        monkeypatch.setattr(Scrutiny, "check", check_and_be_overtaken)
        return desk.take(dut, folder)

    with pytest.raises(InputError, match=r"already stored, as run 2 \(B\)"):
        race("A", folder := desk.feed(GOOD_DEG), "B", folder)
    folder = desk.feed(1)
    assert race("C", folder, "C", folder).id == 3
    folder = desk.feed(-0.7)
    sweep = read_sweep(folder / "single-1.s4p")
    noise = np.random.default_rng(1).normal(0, 1e-5, sweep.s.shape)
    anew = desk.saved({"single-1": SimpleNamespace(s=sweep.s + noise)}, None)
    assert race("D", folder, "E", anew).stored_run.run.status == "suspect"
    assert desk.station.runs(dut="E")[0].status == "suspect"


def test_a_certificate_tells_the_date_of_the_test_from_that_of_the_import(desk):
    def dates(dut, folder):
        return dict(desk.station.issue_certificate(desk.take(dut, folder).id).statements.test)

    before = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    said = dates("A", desk.feed(GOOD_DEG, at(11)))
    assert said["Tested"] == f"{at(11).astimezone(UTC):%Y-%m-%d %H:%M} UTC, by the files' date"
    assert said["Imported"] >= before and "date" not in said["Traceability"]
    assert dates("B", desk.feed(1))["Tested"].startswith("not on record")
