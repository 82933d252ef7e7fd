"""Files saved on a real analyser: their date, the calibration of that date, and a feed that was left on."""

import os
from datetime import datetime, timedelta

import numpy as np
import pytest

from bench import InputError
from bench.files.touchstone import format_touchstone
from tests.operators import ar_limit, short

LIMITS = short("back-to-back-fast", limits=ar_limit(0.4))
FREQUENCY_HZ = np.linspace(3.5e9, 4.3e9, 21)
GOOD_DEG, BAD_DEG = 0.5, 6


def days_ago(days):
    return datetime.now().astimezone() - timedelta(days=days)


def pair(error_deg, angle_deg):
    """Two like polarizers, whose phase shift is off 90° by this much, turned against each other."""
    half, turn = np.radians(error_deg) / 2, np.radians(angle_deg)
    part = np.exp([[1j * half], [-1j * half]]) * np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)
    joint = np.array([[np.cos(turn), -np.sin(turn)], [-np.sin(turn), -np.cos(turn)]])
    s = np.zeros((4, 4), complex)
    s[2:, :2] = 0.995 * part.T @ joint @ part
    return s + s.T


@pytest.fixture
def bench(make_station, workdir):
    station, random = make_station(sim=False), np.random.default_rng(1)

    def take(dut, error_deg, *, header=None, modified=None, **options):
        folder = workdir / str(random.integers(10**9))
        folder.mkdir()
        for angle_deg in (0, 45, 90, 135):
            noise = random.normal(0, 3e-5, (len(FREQUENCY_HZ), 4, 4, 2)) @ [1, 1j]
            comments = [f"Date: {header:%A, %B %d, %Y %H:%M:%S}"] if header else []
            file = folder / f"{angle_deg:03}.s4p"
            file.write_text(format_touchstone(FREQUENCY_HZ, pair(error_deg, angle_deg) + noise, comments))
            if modified:
                os.utime(file, (modified.timestamp(),) * 2)
        return station.import_runs(folder, dut=dut, lot="L", limits=LIMITS, **options)[0]

    station.take = take
    return station


def verdicts(station):
    return [run.verdict for run in sorted(station.runs(), key=lambda run: run.id)]


def test_an_old_pass_that_was_copied_today_lifts_no_failure(bench):
    bench.take("A", BAD_DEG, modified=days_ago(1))
    for dates in (
        {"header": days_ago(10)},
        {"header": days_ago(0), "modified": days_ago(9)},
        {"measured_at": days_ago(8)},
    ):
        assert bench.take("A", GOOD_DEG, **dates).caution is None
        assert bench.lot("L").final_yield == 0
    assert bench.take("A", GOOD_DEG, header=days_ago(10), measured_at=days_ago(0)).caution is None
    assert bench.lot("L").final_yield == 1


def test_a_failure_that_gives_way_by_the_files_date_alone_is_warned_of(bench):
    bench.take("A", BAD_DEG, modified=days_ago(2))
    caution = bench.take("A", GOOD_DEG, modified=days_ago(1)).caution
    assert "failure of run 1" in caution and f"{days_ago(1):%Y-%m-%d}" in caution and "--date" in caution
    assert bench.take("A", GOOD_DEG).caution is None
    assert "before the pass of run 3" in bench.take("A", BAD_DEG, header=days_ago(400)).caution


def test_a_feed_that_was_left_on_does_not_pass_under_the_next_serial_number(bench):
    bench.take("A", GOOD_DEG, modified=days_ago(3))
    bench.take("B", GOOD_DEG + 0.3, modified=days_ago(2))
    left_on = bench.result(bench.take("C", GOOD_DEG).id)
    assert verdicts(bench) == ["pass", "pass", "error"] and bench.lot("L").open_serials == ("C",)
    assert [(each.code, "that of A" in each.message) for each in left_on.findings] == [("not-changed", True)]
    # The files of the feed that was really on may be the last to be imported.
    bench.take("D", GOOD_DEG + 0.3, modified=days_ago(2.5))
    assert verdicts(bench) == ["pass", "error", "error", "error"]


def test_a_sweep_that_was_voided_for_its_serial_number_may_come_again(bench):
    bench.void(bench.take("TYPO", GOOD_DEG).id, "Mistyped.")
    assert bench.result(bench.take("A", GOOD_DEG).id).verdict == "pass"


def test_a_void_calibration_takes_the_files_of_its_time_in_either_order(bench):
    bench.take("BEFORE", 0.2, modified=days_ago(9))
    during = bench.take("DURING", 0.4, modified=days_ago(7))
    bench.take("AFTER", 0.6, modified=days_ago(3))
    bench.issue_certificate(during.id)
    damaged = bench.record_calibration("kit", at=days_ago(8))
    bench.record_calibration("kit", at=days_ago(4))
    bench.void_calibration(damaged.id, "A damaged short.")
    late = bench.take("LATE", 0.8, header=days_ago(6))
    bench.take("NOW", 1)
    assert verdicts(bench) == ["pass", "error", "pass", "error", "pass"]
    assert [each.status for each in bench.certificates()] == ["recalled"]
    with pytest.raises(InputError):
        bench.issue_certificate(late.id)
