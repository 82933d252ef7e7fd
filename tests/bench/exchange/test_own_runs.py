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


def test_a_part_that_has_changed_takes_its_tests_again_in_a_lot_with_a_part_number(desk):
    desk.station.approve("POL", "A", [LOSS, LIMITS], reason="The drawing.", max_attempts=1)
    desk.station.open_lot("L", "POL")
    first = desk.take("A", desk.feed(BAD_DEG, days_ago(3)), limits=LOSS)
    second = desk.take("A", desk.feed(GOOD_DEG, days_ago(2)))
    assert (codes(desk, first), codes(desk, second)) == ({"unlike-later"}, {"unlike-before"})
    assert second.verdict == "error"
    confirmed = desk.station.confirm_label(second.id)
    assert f"run {first.id} is suspect" in confirmed.findings[-1].message
    assert desk.station.store.lots.units("L")[0].tests == {"Loss": None, LIMITS.name: second.id}

    # A failure needs no label. A later change makes its test due, though the attempts are used up.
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


@pytest.fixture
def part_lot(desk):
    desk.station.approve("POL", "A", LIMITS, reason="The drawing.")
    desk.station.open_lot("L", "POL")
    return desk


@pytest.mark.parametrize("order", [1, -1])
def test_a_reason_does_not_let_another_feeds_file_lift_a_failure(part_lot, order):
    desk, station = part_lot, part_lot.station
    folders = desk.feed(BAD_DEG, days_ago(3)), desk.feed(GOOD_DEG, days_ago(2))
    options = {"dut": "A", "reference": "REF", "lot": "L", "limits": LIMITS, "reason": "Flanges cleaned"}
    imported = [station.import_runs(each, **options)[0] for each in folders[::order]]
    failed, passed = (each.id for each in imported[::order])
    assert f"feedbench confirm-label {passed}" in imported[-1].caution
    assert station.lot("L").verdicts["fail"] == 1
    with pytest.raises(InputError, match="confirm-label"):
        station.issue_certificate(passed)
    with pytest.raises(InputError, match="not waiting for its label"):
        station.confirm_label(failed)

    # The doubt follows the files, and only the label ends it.
    station.void(passed, "A mistake.")
    with pytest.raises(InputError, match="not waiting for its label"):
        station.confirm_label(passed)
    again = station.import_runs(folders[1], **options)[0].id
    assert station.lot("L").final_yield == 0
    result = station.confirm_label(again, operator="Ann")
    assert (result.verdict, result.withheld, station.lot("L").final_yield) == ("pass", None, 1)
    assert [each.operator for each in result.stored_run.journal if each.kind == "label-confirmed"] == ["Ann"]


def test_with_no_part_number_such_a_pass_stands_with_its_warning(desk):
    desk.take("A", desk.feed(BAD_DEG, days_ago(3)))
    result = desk.take("A", desk.feed(GOOD_DEG, days_ago(2)))
    assert (result.verdict, result.withheld, codes(desk, result)) == ("pass", None, {"unlike-before"})


@pytest.mark.parametrize(("dut", "limits"), [("A", LOSS), ("AA", LIMITS)])
def test_files_that_are_stored_otherwise_are_refused_with_word_of_their_failure(desk, dut, limits):
    desk.take(dut, files := desk.feed(BAD_DEG, days_ago(1)), limits=limits)
    with pytest.raises(InputError, match=r"already .* FAILURE of A, and it was not stored"):
        desk.take("A", files)
