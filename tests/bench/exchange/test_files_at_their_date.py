"""Imported files meet what a live run would have met at their date, in whichever order they come."""

import os
from dataclasses import replace
from datetime import datetime, time
from itertools import count

import pytest

from bench import InputError
from bench.files.touchstone import format_touchstone
from tests.bench.analysis.benches import Bench
from tests.bench.exchange.test_front_panel import days_ago, warnings
from tests.operators import ar_limit, feed, short

LIMITS = short("single-connection", limits=ar_limit(0.4), sweep={"start": 3.6e9, "stop": 4.2e9, "points": 11})
GOOD_DEG, BAD_DEG = 0.3, 6


class Desk:
    """Saves a modelled bench's sweeps as an analyser would, and imports them."""

    def __init__(self, station, folder):
        self.station, self.folder, self.bench, self.numbers = station, folder, Bench(points=11), count()

    def saved(self, sweeps, at):
        (folder := self.folder / f"saved-{next(self.numbers)}").mkdir()
        for name, sweep in sweeps.items():
            comments = [f"Date: {at:%Y-%m-%d %H:%M:%S}"] if at else []
            (folder / f"{name}.s4p").write_text(format_touchstone(self.bench.frequency_hz, sweep.s, comments))
        return folder

    def characterise(self, at, reference="REF", near="near"):
        sweeps = {f"{deg:03}": self.bench.sweep("pair", deg, near=near) for deg in (0, 45, 90, 135)}
        folder = self.saved(sweeps | {"spacer": self.bench.sweep("spacer", near=near)}, at)
        return self.station.import_runs(folder, dut="MATE", reference=reference)[0].id

    def move_the_blade(self):
        near = self.bench.parts["near"]
        self.bench.mount("moved", replace(near, phase_deg=near.phase_deg + 2))
        return "moved"

    def feed(self, phase_deg, at=None, near="near"):
        name = f"feed {next(self.numbers)}"
        self.bench.mount(name, replace(self.bench.parts["third"], phase_deg=phase_deg))
        return self.saved({"single-1": self.bench.sweep("single", far=name, near=near, stood_deg=0)}, at)

    def take(self, dut, folder, **options):
        options = {"reference": "REF", "lot": "L", "limits": LIMITS} | options
        return self.station.result(self.station.import_runs(folder, dut=dut, **options)[0].id)


@pytest.fixture
def desk(make_station, workdir):
    desk = Desk(make_station(sim=False), workdir)
    desk.characterise(days_ago(10))
    return desk


def rests_on(desk, result):
    return desk.station.store.runs.id_of_analysis(result.stored_run.run.provenance.against.uid)


def test_files_share_the_fate_of_the_characterisation_of_their_date(desk):
    moved = desk.move_the_blade()
    second = desk.characterise(days_ago(5), near=moved)
    before, oldest = (desk.take(f"A{days}", desk.feed(days / 50, days_ago(days))) for days in (7, 20))
    assert [(rests_on(desk, each), each.stored_run.run.status) for each in (before, oldest)] == [
        (1, "suspect")
    ] * 2
    after = desk.take("B", desk.feed(0.7, days_ago(4), moved))
    assert (rests_on(desk, after), after.verdict) == (second, "pass")
    os.utime((undated := desk.feed(1, near=moved)) / "single-1.s4p", (days_ago(6).timestamp(),) * 2)
    undated = desk.take("C", undated)
    assert rests_on(desk, undated) == second and "undated" in warnings(desk.station, undated.id)
    desk.station.void(second, "The wrong spacer.")
    late = desk.take("D", desk.feed(-0.5, days_ago(3), moved))
    assert (rests_on(desk, late), late.stored_run.run.status) == (second, "suspect")


def test_a_change_is_found_though_the_older_characterisation_comes_last(desk):
    older = desk.characterise(days_ago(15), near=desk.move_the_blade())
    between = desk.take("A", desk.feed(GOOD_DEG, days_ago(12)))
    assert (rests_on(desk, between), between.stored_run.run.status) == (older, "suspect")


def test_a_characterisation_that_was_too_old_or_worn_then_gives_no_pass(desk, make_station):
    desk.station = make_station({"line": {"reference_max_age": "5 d", "reference_max_matings": 1}}, sim=False)
    found = [desk.take(f"A{days}", desk.feed(days / 10, days_ago(days))) for days in (2, 8, 6)]
    assert [each.verdict for each in found] == ["error", "pass", "error"]
    assert "8 days old" in found[0].findings[0].message and "1 matings" in found[2].findings[0].message


def test_a_day_alone_never_puts_a_failure_before_a_pass(desk):
    day = days_ago(2).date()
    noon, evening = (datetime.combine(day, time(hour)) for hour in (12, 18))
    passed = desk.take("A", desk.feed(GOOD_DEG, noon))
    desk.take("A", desk.feed(BAD_DEG), measured_at=day)
    assert desk.station.result(passed.id).withheld
    desk.take("B", desk.feed(BAD_DEG + 1, noon))
    held = desk.take("B", mended := desk.feed(0.8), measured_at=day)
    assert held.withheld
    desk.station.void(held.id, "To give its time.")
    assert not desk.take("B", mended, measured_at=evening).withheld
    assert (
        desk.take("C", desk.feed(-0.4, evening), measured_at=day).stored_run.run.started_at
        == evening.astimezone()
    )


def test_a_failure_that_comes_late_warns_the_pass_or_holds_it_if_the_clock_is_far_out(desk):
    passed = desk.take("A", desk.feed(GOOD_DEG, days_ago(1)))
    desk.station.issue_certificate(passed.id)
    desk.take("A", desk.feed(BAD_DEG, days_ago(1.5)))
    assert "earlier-failure" in warnings(desk.station, passed.id)
    assert desk.station.certificates()[0].status == "recalled" and not desk.station.result(passed.id).withheld
    desk.take("A", desk.feed(BAD_DEG + 1, days_ago(6000)))
    assert desk.station.result(passed.id).withheld


def test_files_after_another_reference_and_a_serial_in_another_case_are_warned_of(desk):
    desk.take("SN1", desk.feed(GOOD_DEG, days_ago(8)))
    desk.characterise(days_ago(7), "OTHER", near="third")
    found = [
        desk.take(dut, desk.feed(days / 5, days_ago(days)))
        for dut, days in (("SN2", 6), ("sn1", 4), ("SN3", 9))
    ]
    codes = [set(warnings(desk.station, each.id)) - {"not-anchored"} for each in found]
    assert codes == [{"other-reference"}, {"other-reference", "serial-case"}, set()]


def test_a_retest_that_passes_takes_a_reason(desk, feedbench):
    desk.station.approve("P", "A", [LIMITS], reason="The first revision.")
    desk.station.open_lot("L", "P")
    desk.take("A", desk.feed(GOOD_DEG, days_ago(2)))
    with pytest.raises(InputError, match="--reason"):
        desk.take("A", again := desk.feed(GOOD_DEG))
    assert desk.take("A", again, reason="It was dropped.").verdict == "pass"
    assert (
        feedbench(
            f"import {desk.feed(1).name} --dut B --reference REF --reason dropped --date 2020-02-02"
        ).code
        == 0
    )


def test_voided_files_come_again_with_their_first_date_but_a_pass_not_by_itself(desk):
    first = desk.take("A", bad := desk.feed(BAD_DEG, days_ago(3)), lot="WRONG")
    for _ in range(2):
        desk.station.void(desk.station.runs(dut="A")[0].id, "A mistake.")
        again = desk.take("A", bad, measured_at=days_ago(0))
        assert (again.verdict, again.stored_run.run.started_at) == ("fail", first.stored_run.run.started_at)
    assert desk.take("A", bad).id == again.id
    passed = desk.take("B", good := desk.feed(GOOD_DEG, days_ago(2)))
    desk.station.void(passed.id, "Another part.")
    assert desk.take("B", good).verdict is None
    assert desk.take("B", good, reason="The wrong run was voided.").verdict == "pass"


def test_files_with_no_limits_that_miss_those_of_a_pass_leave_the_unit_open(desk):
    passed = desk.take("A", desk.feed(GOOD_DEG, days_ago(3)))
    desk.take("A", desk.feed(GOOD_DEG + 0.2, days_ago(2)), limits=None)
    assert desk.station.lot("L").final_yield == 1
    missed = desk.take("A", desk.feed(BAD_DEG, days_ago(1)), limits=None)
    assert desk.station.result(passed.id).withheld and desk.station.lot("L").open_serials == ("A",)
    desk.station.void(missed.id, "Another part.")
    assert desk.station.lot("L").final_yield == 1


def test_so_does_a_live_run_with_no_limits(station):
    sweep = {"start": 3.6e9, "stop": 4.2e9, "points": 11}
    for limits, phase_deg in ((ar_limit(0.4), 0), ([], BAD_DEG)):
        station.simulation.source.mount("A", feed(phase_deg=phase_deg))
        station.run(short("back-to-back-fast", limits=limits, sweep=sweep), dut="A", reference="REF", lot="L")
    assert "which it passed in run 1" in station.result(1).withheld and station.lot("L").open_serials == (
        "A",
    )


def test_a_day_alone_shares_the_faults_of_that_whole_day(desk):
    noon = datetime.combine(days_ago(2).date(), time(12)).astimezone()
    desk.station.void_calibration(desk.station.record_calibration("kit", at=noon).id, "A damaged short.")
    assert desk.take("A", desk.feed(GOOD_DEG), measured_at=noon.date()).stored_run.run.status == "suspect"
