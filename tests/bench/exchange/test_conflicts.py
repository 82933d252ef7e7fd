"""What a database would refuse from its own people, it does not take silently from an archive."""

import json
from itertools import count

import pytest

from bench import InputError
from bench.store.upkeep import backup
from tests.bench.line.test_sign_off import AR, BAD, GOOD, standings, take
from tests.operators import ar_limit, feed, short

LOOSE = short("single-connection", name="Loose", limits=ar_limit(3))
OTHER = feed(phase_deg=-1, like="REF-A")
_NUMBERS = count()


@pytest.fixture
def two(line, workdir):
    """Two databases, in both of which the lot L is of POL revision A."""
    home = line()
    home.approve("POL", "A", AR, reason="First issue")
    home.open_lot("L", "POL")
    backup(home.store.database, workdir / "away.db")
    return home, line(database=workdir / "away.db")


def send(source, target, lot="L"):
    """Returns the cautions."""
    imported = target.import_runs(source.export_lot(lot, f"{next(_NUMBERS)}.zip"))
    return " ".join(run.caution for run in imported if run.caution)


def test_a_failure_that_stayed_behind_holds_a_looser_retest_until_it_is_voided(two):
    home, away = two
    take(home, "SN0", GOOD)  # Or the failure would be the anchor, and travel with the lot.
    failed = take(home, "SN1", BAD)
    take(home, "SN1", BAD, LOOSE, "M")
    assert send(home, away, "M") == ""
    assert "Axial ratio" in take(away, "SN1", BAD, LOOSE, "M").withheld
    assert away.lot("M").pareto == home.lot("M").pareto != ()
    folder = home.export_run(home.runs(lot="M")[0].id, "damaged")
    manifest = json.loads((folder / "run.json").read_text())
    manifest["paperwork"]["reports"][0]["cause"] = "{}"
    (folder / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="damaged"):
        away.import_runs(folder)
    home.void(failed.id, "The wrong feed")
    send(home, away, "M")
    assert standings(away, "M") == {"SN1": "PASS"}


def test_a_rework_is_not_withdrawn_while_a_test_since_stands_here(two):
    home, away = two
    take(home, "SN1", GOOD)
    home.rework("L", "SN1", "Blade replaced")
    send(home, away)
    again = take(away, "SN1", GOOD)
    home.withdraw("L", "SN1", "It was another feed")
    assert "left out. SN1 has been tested since its rework" in send(home, away)
    assert away.units("L")[0].disposition == "reworked"
    away.void(again.id, "Needless")
    assert (send(home, away), away.units("L")[0].disposition) == ("", None)


def test_a_serial_number_in_another_case_is_refused_and_its_failure_counts(two):
    home, away = two
    home.issue_certificate(take(home, "SN1", GOOD).id)
    failed = take(away, "sn1", BAD)
    with pytest.raises(InputError, match="sn1 differs only in case from SN1"):
        send(away, home)
    assert (standings(home), home.certificates()[0].status) == ({"SN1": "FAIL"}, "recalled")
    away.void(failed.id, "Another feed")
    send(away, home)
    assert standings(home)["SN1"] == "PASS"


def test_with_no_part_number_a_slip_of_case_is_told_and_refused_only_for_a_scrapped_unit(line, workdir):
    home = line()
    backup(home.store.database, workdir / "away.db")
    away = line(database=workdir / "away.db")
    take(home, "SN1", GOOD, AR)
    take(away, "sn1", GOOD, AR, "l")
    home.scrap("L", "SN1", "Dropped")
    with pytest.raises(InputError, match="which was scrapped"):
        send(away, home, "l")
    home.withdraw("L", "SN1", "Another feed")
    home.close_lot("L", "Done")
    told = send(away, home, "l")
    assert "They count as two units" in told and "lot l differs only in case" in told


def test_a_lot_stays_open_for_a_unit_that_the_other_database_has_not_seen(two):
    home, away = two
    take(home, "SN1", GOOD)
    home.close_lot("L", "Done")
    take(away, "SN2", GOOD)
    away.rework("L", "SN2", "Blade replaced")
    assert "wait for a test: SN2" in send(home, away) and not away.lot("L").closed
    away.scrap("L", "SN2", "Dropped")
    assert send(home, away) == "" and away.lot("L").closed


def test_a_lot_that_was_closed_here_takes_a_failure_but_no_concession(two):
    home, away = two
    take(home, "SN1", GOOD)
    take(home, "SN2", BAD)
    send(home, away)
    away.close_lot("L", "Done")
    home.concede("L", "SN2", "Agreed")
    take(home, "SN2", BAD, LOOSE, "M")
    assert "That is left out. The lot L was closed" in send(home, away, "M")
    home.reanalyze(
        2, limits=AR.model_copy(update={"limits": short("single-connection", limits=ar_limit(0.001)).limits})
    )
    with pytest.raises(InputError, match=r"which was closed.*The rest of the archive has been taken in"):
        send(home, away)
    assert standings(away) == {"SN1": "FAIL", "SN2": "FAIL"}


@pytest.mark.parametrize(("voided", "status"), [(True, "complete"), (False, "suspect")])
def test_one_sweep_does_not_pass_two_serial_numbers(two, line, workdir, voided, status):
    home, away = two
    for name in ("third.db", "fourth.db"):
        backup(home.store.database, workdir / name)
    maker = line(database=workdir / "third.db")
    files = maker.export_run(take(maker, "SN1", GOOD).id, "files")
    (files / "run.json").unlink()
    (wrong,) = home.import_runs(files, dut="SN9", reference="REF", lot="L", limits=AR)
    send(home, away)
    if voided:
        home.void(wrong.id, "Mistyped")
    else:
        home = line(database=workdir / "fourth.db")
    home.import_runs(files, dut="SN1", reference="REF", lot="M", limits=AR)
    assert "has the same sweeps" in send(home, away, "M")
    assert [away.runs(dut=dut)[0].status for dut in ("SN9", "SN1")] == ["suspect", status]


@pytest.mark.parametrize("lot", ["M", "R"])
def test_a_pass_that_is_on_hold_in_the_archive_never_stands_here(two, lot):
    home, away = two
    take(home, "SN0", OTHER)
    take(home, "SN1", GOOD, LOOSE, "M")
    take(home, "SN1", BAD, AR, lot)
    send(home, away, "M")
    told = [e["unit_verdict"] for e in away.changes(0) if e["dut"] == "SN1" and "unit_verdict" in e]
    assert told[-1] == "fail" and "pass" not in told


def test_a_failure_that_the_same_archive_makes_good_recalls_nothing(two):
    home, away = two
    take(home, "SN0", OTHER)
    take(home, "SN1", BAD, AR, "R")
    home.rework("R", "SN1", "Blade replaced")
    take(home, "SN1", GOOD, AR, "R")
    home.issue_certificate(take(home, "SN1", GOOD, LOOSE, "M").id)
    send(home, away, "M")
    send(home, away, "R")
    assert [each.status for each in away.certificates()] == ["current"]
