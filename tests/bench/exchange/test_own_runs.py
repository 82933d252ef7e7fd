"""Files against their unit's other runs. The bench's model says which part each is of."""

import pytest

from bench import InputError
from tests.bench.exchange.test_files_at_their_date import BAD_DEG, GOOD_DEG, LIMITS, Desk
from tests.bench.exchange.test_front_panel import days_ago, warnings
from tests.operators import loss_limit, short

LOSS = short("single-connection", name="Loss", limits=loss_limit(0.5), sweep=LIMITS.sweep.model_dump())


@pytest.fixture
def desk(make_station, workdir):
    desk = Desk(make_station(sim=False), workdir)
    desk.characterise(days_ago(10))
    return desk


def codes(desk, result):
    return set(warnings(desk.station, result.id)) - {"not-anchored", "superseded"}


def test_a_file_of_another_feed_needs_a_reason_in_a_lot_with_a_part_number(desk):
    desk.station.approve("POL", "A", [LOSS, LIMITS], reason="The drawing.", max_attempts=1)
    desk.station.open_lot("L", "POL")
    first, other = (
        desk.take("A", desk.feed(BAD_DEG, days_ago(3)), limits=LOSS),
        desk.feed(GOOD_DEG, days_ago(2)),
    )
    with pytest.raises(InputError, match=r"does not measure as it did in run 2.*--reason"):
        desk.take("A", other)
    assert not codes(desk, first)
    second = desk.take("A", other, reason="The label was read.")
    assert (codes(desk, first), codes(desk, second)) == ({"unlike-later"}, {"unlike-before"})
    assert "The label was read." in second.stored_run.journal[0].text

    # A failure needs none. A later change makes its test due, though the attempts are used up.
    desk.take("B", desk.feed(-GOOD_DEG, days_ago(5)), limits=LOSS)
    assert desk.take("B", desk.feed(-BAD_DEG, days_ago(4))).verdict == "fail"
    desk.station.concede("L", "B", "The customer takes it.")
    desk.take("B", desk.feed(-2 * BAD_DEG, days_ago(1.5)), limits=LOSS, lot="RMA")
    with pytest.raises(InputError, match="still has a test due"):
        desk.station.concede("L", "B", "The customer takes it.")
    desk.take("B", desk.feed(-2 * BAD_DEG, days_ago(1)), reason="It has changed.")
    desk.station.concede("L", "B", "The customer takes it.")


def test_an_earlier_file_warns_a_pass_unless_a_rework_lies_between(desk):
    passed = desk.take("A", desk.feed(GOOD_DEG, days_ago(1)))
    earlier = desk.take("A", desk.feed(BAD_DEG, days_ago(2)), limits=LOSS)
    assert codes(desk, passed) == {"earlier-failure", "unlike-before"}
    assert codes(desk, earlier) == {"unlike-before"}

    desk.take("B", desk.feed(-BAD_DEG, days_ago(4)))
    desk.station.rework("L", "B", "Blade moved back")
    mended = desk.take("B", desk.feed(-GOOD_DEG), measured_at=days_ago(0))
    earlier = desk.take("B", desk.feed(-BAD_DEG, days_ago(3)), limits=LOSS)
    assert not codes(desk, mended) | codes(desk, earlier)


def test_the_same_feed_bolted_again_gets_no_warning_in_either_order(desk):
    results = [desk.take("A", desk.feed(GOOD_DEG, days_ago(days))) for days in (3, 2, 4)]
    assert [(each.verdict, codes(desk, each)) for each in results] == [("pass", set())] * 3
