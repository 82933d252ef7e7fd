"""Files of one bolting, of a feed that was measured under two numbers."""

from dataclasses import replace

import pytest

from simulators.parts.polarizer import made_polarizer
from tests.bench.exchange.test_files_at_their_date import Desk
from tests.bench.exchange.test_front_panel import days_ago, warnings


@pytest.fixture
def desk(make_station, workdir):
    desk = Desk(make_station(sim=False), workdir)
    desk.bench.mount("near", replace(desk.bench.parts["near"], phase_deg=1.2, skew_deg=0))
    desk.characterise(days_ago(10))
    return desk


def bolted(desk, part, days, holes=(0,)):
    sweeps = (desk.bench.sweep("single", far=part, stood_deg=deg) for deg in holes)
    return desk.saved({f"single-{n}": each for n, each in enumerate(sweeps, start=1)}, days_ago(days))


@pytest.mark.parametrize(("hole", "days"), [(180, 1), (45, 1), (180, 6)])
def test_one_feed_under_two_numbers_warns_both_runs_and_no_other(desk, hole, days):
    for name in "AB":
        desk.bench.mount(name, made_polarizer(f"SN-{name}", desk.bench.guide))
    taken = [("A", bolted(desk, "A", 2)), ("B", bolted(desk, "B", 3)), ("C", bolted(desk, "A", days, [hole]))]
    results = [desk.take(dut, folder) for dut, folder in taken]
    assert ["like-another" in warnings(desk.station, each.id) for each in results] == [True, False, True]
    assert results[2].verdict == results[0].verdict != "error"
