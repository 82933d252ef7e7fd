"""Files saved on a real analyser: their date, the calibration of that date, and a feed that was left on."""

import os
from datetime import datetime, timedelta

import numpy as np
import pytest
import skrf

from bench import InputError, analyze
from bench.files.touchstone import format_touchstone
from tests.operators import ar_limit, characterise, short

LIMITS = short("back-to-back-fast", limits=ar_limit(0.4), sweep={"start": 3.5e9, "stop": 4.3e9, "points": 21})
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


def write_run(folder, error_deg, random, comments=()):
    folder.mkdir()
    for angle_deg in (0, 45, 90, 135):
        noise = random.normal(0, 3e-5, (len(FREQUENCY_HZ), 4, 4, 2)) @ [1, 1j]
        text = format_touchstone(FREQUENCY_HZ, pair(error_deg, angle_deg) + noise, comments)
        (folder / f"{angle_deg:03}.s4p").write_text(text)


@pytest.fixture
def bench(make_station, workdir):
    station, random = make_station(sim=False), np.random.default_rng(1)

    def take(dut, error_deg, *, header=None, modified=None, remark=None, **options):
        folder = workdir / str(random.integers(10**9))
        comments = [f"Date: {header:%A, %B %d, %Y %H:%M:%S}"] if header else []
        write_run(folder, error_deg, random, comments + ([remark] if remark else []))
        for file in folder.iterdir() if modified else ():
            os.utime(file, (modified.timestamp(),) * 2)
        return station.import_runs(folder, dut=dut, lot="L", limits=LIMITS, **options)[0]

    station.take = take
    return station


def verdicts(station):
    return [run.verdict for run in sorted(station.runs(), key=lambda run: run.id)]


def warnings(station, run_id):
    return [each.code for each in station.result(run_id).findings if each.severity == "warning"]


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
    assert warnings(bench, 2) == ["unlike-before", "undated"] and bench.lot("L").final_yield == 1
    assert "no date of their own" in str(bench.issue_certificate(2).statements)
    assert bench.take("A", GOOD_DEG).caution is None and warnings(bench, 3) == ["unlike-before"]
    assert "before the pass of run 3" in bench.take("A", BAD_DEG, header=days_ago(40)).caution


def test_the_warning_comes_in_either_order_and_recalls_a_certificate_that_lacks_it(bench):
    bench.issue_certificate(bench.take("A", GOOD_DEG).id)
    bench.take("A", BAD_DEG, header=days_ago(1))
    assert warnings(bench, 1) == ["unlike-before", "undated"] and bench.certificates()[0].status == "recalled"


def test_an_open_test_is_not_closed_without_a_date_where_one_is_required(bench):
    bench.take("A", GOOD_DEG, header=days_ago(3))
    bench.take("B", GOOD_DEG, header=days_ago(2))
    assert bench.lot("L").open_serials == ("B",)
    # A clock that is years ahead gives no date.
    for header in (None, days_ago(-900)):
        with pytest.raises(InputError, match=r"open test of run 2.*--date"):
            bench.take("B", 0.8, header=header, require_date=True)
    assert len(bench.runs()) == 2
    assert bench.take("C", 1, require_date=True).caution is None
    assert bench.take("B", 0.8, measured_at=days_ago(1), require_date=True).caution is None


def test_a_lot_with_a_part_number_requires_the_date_after_rework(bench):
    bench.approve("P", "A", [LIMITS], reason="The first revision.")
    bench.open_lot("L", "P")
    bench.take("A", BAD_DEG, modified=days_ago(1))
    bench.rework("L", "A", "The blade was reset.")
    with pytest.raises(InputError, match=r"failure of run 1.*--date"):
        bench.take("A", GOOD_DEG)
    bench.take("A", GOOD_DEG, measured_at=days_ago(0))
    assert bench.lot("L").final_yield == 1


def test_a_terminal_asks_for_the_date(bench, workdir, feedbench, monkeypatch):
    bench.take("A", BAD_DEG, modified=days_ago(1))
    write_run(workdir / "A", GOOD_DEG, np.random.default_rng(5))
    monkeypatch.setattr("bench.cli.files._at_a_terminal", lambda: True)
    line = "import A --lot L --limits back-to-back-fast"
    assert feedbench(line, typed="\n").code == 2 and len(bench.runs()) == 1
    assert "When were they measured" in feedbench(line, typed=f"{days_ago(9):%Y-%m-%d}\n").out
    assert len(bench.runs()) == 2 and bench.lot("L").final_yield == 0


@pytest.mark.parametrize(("form", "digits", "step"), [("ri", ".4f", 1), ("ma", ".5e", 2), ("db", ".2f", 1)])
def test_sweeps_that_are_saved_anew_are_no_new_test(bench, workdir, form, digits, step):
    write_run(workdir / "first", GOOD_DEG, np.random.default_rng(5))
    bench.import_runs(workdir / "first", dut="A", lot="L", limits=LIMITS, measured_at=days_ago(2))
    bench.take("A", BAD_DEG, modified=days_ago(1))
    (workdir / "again").mkdir()
    for file in (workdir / "first").iterdir():
        spec = f"{{:{digits}}}"
        again = str(workdir / "again" / f"A_{file.stem}deg")
        skrf.Network(file)[::step].write_touchstone(again, form=form, format_spec_A=spec, format_spec_B=spec)
    options = {"dut": "A", "lot": "L", "limits": LIMITS, "measured_at": days_ago(0)}
    if form == "ma":
        bench.void(1, "To make room for the copy.")
    assert "sweeps of run 1" in bench.import_runs(workdir / "again", **options)[0].caution
    assert bench.lot("L").final_yield == 0


def test_a_headers_doubt_about_the_calibration_is_stored(bench):
    stale = bench.take("A", GOOD_DEG, remark="Calibration: expired").id
    assert warnings(bench, stale) == ["stale-calibration"]
    assert "Calibration: expired" in str(bench.issue_certificate(stale).statements)
    stretched = bench.result(bench.take("B", 1, remark="Calibration: extrapolated").id)
    assert (stretched.verdict, stretched.findings[0].code) == ("error", "uncalibrated")


def test_bare_adapters_are_seen_in_a_file_only_if_it_is_known_to_end_at_the_flanges(bench, workdir):
    random = np.random.default_rng(6)

    def verdict(dut, *comments):
        s = [[0.003, 0.999], [0.999, 0.003]] + random.normal(0, 1e-3, (len(FREQUENCY_HZ), 2, 2, 2)) @ [1, 1j]
        (file := workdir / f"{dut}.s2p").write_text(format_touchstone(FREQUENCY_HZ, s, comments))
        limits = short("bend", limits=[{"quantity": "return_loss", "min_db": 20}])
        return bench.result(bench.import_runs(file, limits=limits)[0].id).verdict

    assert [verdict("A"), verdict("B", "Data: corrected to the flanges")] == ["pass", "error"]
    bench.record_calibration("kit", at=days_ago(1))
    assert verdict("C") == "error"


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


@pytest.mark.parametrize(
    ("names", "headers", "found"),
    [
        ("SN07 SN07 SN07 SN07", ["Serial: MY1234"] * 4, []),
        ("SN07 SN08 SN09 SN10", [""] * 4, []),
        ("SN07_SN01 SN07_SN01 SN07 SN07", ["Remark: as SN08"] * 4, []),
        ("SN07 SN07 SN07 SN08", [""] * 4, [("boltings-differ", "error")]),
        ("a a a a", ["DUT: SN07", "DUT: SN07", "DUT: SN08", "DUT: SN08"], [("boltings-differ", "error")]),
        ("a a a a", ["DUT: SN08"] * 4, [("other-files", "warning")]),
        ("a a a a", ["Date: 2020-03-01 23:50"] * 3 + ["Date: 2020-03-02 08:00"], []),
        (
            "a a a a",
            ["Date: 2020-03-01 10:00"] * 3 + ["Date: 2020-03-09 10:00"],
            [("other-files", "warning")],
        ),
    ],
)
def test_files_that_say_they_are_of_another_part_or_day(workdir, names, headers, found):
    write_run(folder := workdir / "SN07", GOOD_DEG, np.random.default_rng(7))
    mapping = {}
    for file, name, header in zip(sorted(folder.iterdir()), names.split(), headers, strict=True):
        file.write_text(f"! {header}\n{file.read_text()}")
        mapping[file.rename(folder / f"{name}_{file.name}").name] = file.stem
    assert [(each.code, each.severity) for each in analyze(folder, mapping=mapping).findings] == found


def test_a_serial_number_that_is_not_the_folders_is_warned_of(bench, workdir):
    write_run(workdir / "SN07", GOOD_DEG, np.random.default_rng(7))
    assert warnings(bench, bench.import_runs(workdir / "SN07", dut="SN70")[0].id) == ["other-files"]


def test_a_retest_with_another_feeds_files_is_warned_of(station, make_station, workdir):
    def saved(name, result):
        """The simulator's sweeps with no comments, as an analyser might save them."""
        (folder := workdir / name).mkdir()
        for index, sweep in enumerate(result.stored_run.current_sweeps):
            stem = {"pair": f"{sweep.angle_deg or 0:03.0f}", "single": f"single-{index + 1}"}
            text = format_touchstone(sweep.frequency_hz, sweep.s)
            (folder / f"{stem.get(sweep.connection, sweep.connection)}.s{sweep.s.shape[1]}p").write_text(text)
        return folder

    sequence = short("single-connection", steps=[{"connection": "single", "boltings": 2}])
    office = make_station(sim=False, database=workdir / "office.db")
    office.import_runs(saved("mate", characterise(station)), dut="MATE", reference="REF")
    found = []
    for index, (dut, really) in enumerate(("AA", "BB", "BB", "BA")):
        folder = saved(f"test-{index}", station.run(sequence, dut=really, reference="REF"))
        imported = office.import_runs(folder, dut=dut, reference="REF", measured_at=days_ago(0))
        found.append("like-another" in warnings(office, imported[0].id))
    assert found == [False, False, False, True]
