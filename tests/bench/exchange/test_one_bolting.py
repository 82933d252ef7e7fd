"""Slips with files of one bolting: a feed under two numbers, and a feed on another reference."""

from dataclasses import replace

import pytest

from bench import InputError
from simulators.parts.polarizer import made_polarizer
from tests.bench.exchange.test_files_at_their_date import LIMITS, Desk
from tests.bench.exchange.test_front_panel import days_ago, warnings
from tests.operators import ar_limit, short


@pytest.fixture
def desk(make_station, workdir):
    desk = Desk(make_station(sim=False), workdir)
    desk.bench.mount("near", replace(desk.bench.parts["near"], phase_deg=1.2, skew_deg=0))
    desk.characterise(days_ago(10))
    return desk


def bolted(desk, part, days, holes=(0,), near="near"):
    sweeps = (desk.bench.sweep("single", far=part, near=near, stood_deg=deg) for deg in holes)
    return desk.saved({f"single-{n}": each for n, each in enumerate(sweeps, start=1)}, days_ago(days))


@pytest.mark.parametrize(("hole", "days"), [(180, 1), (45, 1), (180, 6)])
def test_one_feed_under_two_numbers_warns_both_runs_and_no_other(desk, hole, days):
    for name in "AB":
        desk.bench.mount(name, made_polarizer(f"SN-{name}", desk.bench.guide))
    taken = [("A", bolted(desk, "A", 2)), ("B", bolted(desk, "B", 3)), ("C", bolted(desk, "A", days, [hole]))]
    results = [desk.take(dut, folder) for dut, folder in taken]
    assert ["like-another" in warnings(desk.station, each.id) for each in results] == [True, False, True]
    assert results[2].verdict == results[0].verdict != "error"


def test_a_bad_feed_on_another_reference_gets_no_certificate_in_a_lot_with_a_part_number(desk):
    station, parts = desk.station, desk.bench.parts
    desk.bench.mount("other", replace(parts["near"], phase_deg=-1.2))
    for name, phase_deg in {"bad": 3.2, "good": 1, "third": -1}.items():
        desk.bench.mount(name, replace(parts["third"], phase_deg=phase_deg, skew_deg=0))
    loose = short("single-connection", limits=ar_limit(1.5), sweep=LIMITS.sweep.model_dump())
    for lot, test in {"L": LIMITS, "WIDE": loose}.items():
        station.approve(f"POL-{lot}", "A", test, reason="The drawing.")
        station.open_lot(lot, f"POL-{lot}")
    assert desk.take("TRUE", bolted(desk, "bad", 6), lot=None).verdict == "fail"
    slipped = (desk.take(f"B{deg}", bolted(desk, "bad", 5, [deg], "other")) for deg in (45, 135, 0, 90))
    wrong = next(each for each in slipped if each.verdict == "pass")
    with pytest.raises(InputError, match="twice the reference's own axial ratio"):
        station.issue_certificate(wrong.id)
    assert station.lot("L").unanchored_serials == (wrong.title,)
    with pytest.raises(InputError, match="not anchored"):
        station.close_lot("L", "Shipped.")

    sound = [
        desk.take("TWICE", bolted(desk, "good", 4, (0, 90))),
        desk.take("FAR INSIDE", bolted(desk, "third", 3), lot="WIDE", limits=loose),
        desk.take("NO PART NUMBER", bolted(desk, "far", 2), lot="M"),
    ]
    assert [station.issue_certificate(each.id).verdict for each in sound] == ["pass"] * 3
