import errno
import shutil
from pathlib import Path

import numpy as np
import pytest

RUN = "run back-to-back-fast --sim --dut REF-D --reference REF"


def truth(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def with_limit(feedbench, workdir, max_db):
    text = feedbench("sequences back-to-back-fast -o own.toml") and (workdir / "own.toml").read_text("utf-8")
    (workdir / "own.toml").write_text(text.replace("max_db = 0.4", f"max_db = {max_db}"), encoding="utf-8")
    return "own.toml"


def test_demo_ends_in_a_report(feedbench, workdir):
    done = feedbench("demo")
    assert (done.code, "PASS" in done.out, "SIMULATED" in done.out) == (0, True, True)
    assert "SIMULATED" in (workdir / "feedbench-demo.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["pair", "twins"])
def test_a_replayed_run_gives_each_port_its_own_true_curve(feedbench, sample_runs, name):
    document = feedbench(
        "run back-to-back --dut D1 --reference R1 --yes --json --replay", sample_runs / name
    ).json
    known = truth(sample_runs / f"{name}.truth.csv")
    errors = [np.array(document["ports"][port]["ar_db"]) - known[f"ar{port}_db"] for port in "1234"]
    assert np.sqrt(np.mean(np.square(errors))) < 0.013
    assert document["frequency_hz"] == known["frequency_hz"].tolist()
    assert None not in document["published"]["worse_ar_db"] + document["published"]["better_ar_db"]
    assert (document["simulated"], document["ports"]["3"]["return_loss_db"]) == (True, None)
    assert feedbench("show 1 --json").json == document


@pytest.mark.parametrize(
    ("name", "code", "angle_deg"),
    [("not-turned-at-135", "wrong-angle", 135), ("loose-flange-at-225", "bad-joint", 225)],
)
@pytest.mark.parametrize(
    "line", ["analyze --json", "run back-to-back --dut D --reference R --yes --json --replay"]
)
def test_a_recorded_mistake_exits_with_3_and_is_named(feedbench, sample_runs, line, name, code, angle_deg):
    done = feedbench(line, sample_runs / name)
    errors = [(f["code"], f["angle_deg"]) for f in done.json["findings"] if f["severity"] == "error"]
    assert (done.code, done.json["verdict"], errors) == (3, "error", [(code, angle_deg)])


def test_one_connection_is_analysed_and_screened_against_a_recorded_reference(feedbench, sample_runs):
    known = truth(sample_runs / "feeds" / "F2.truth.csv")
    offline = feedbench(
        "analyze --json", sample_runs / "feeds" / "F2.s4p", "--against", sample_runs / "with-spacer"
    )
    assert np.abs(np.array(offline.json["ports"]["4"]["ar_db"]) - known["ar4_db"]).max() < 0.025
    assert (
        feedbench("run reference --dut M --reference R --yes --replay", sample_runs / "with-spacer").code == 0
    )
    line = "screen --lot L --reference R --yes --json --replay"
    assert feedbench(line, sample_runs / "feeds", typed="F2\n").json["units"] == 1
    screened = feedbench("show 2 --json").json["ports"]["4"]["ar_db"]
    assert np.abs(np.array(screened) - known["ar4_db"]).max() < 0.025


def test_a_feed_is_not_analysed_against_a_faulty_reference(feedbench, sample_runs, workdir):
    shutil.copytree(
        sample_runs / "with-spacer", "r", copy_function=shutil.copyfile, ignore=lambda *_: ["135.s4p"]
    )
    (workdir / "r").chmod(0o755)
    shutil.copyfile("r/090.s4p", "r/135.s4p")
    done = feedbench("analyze --against r --report r.html --json", sample_runs / "feeds" / "F1.s4p")
    assert (done.code, done.json["findings"][0]["code"]) == (3, "wrong-angle")


def test_a_missing_angle_stops_a_replay_and_is_a_warning_in_analyze(feedbench, sample_runs, workdir):
    shutil.copytree(sample_runs / "pair", workdir / "p", ignore=lambda *_: ["090.s4p"])
    refused = feedbench("run back-to-back --dut D --reference R --yes --replay p")
    assert (refused.code, "no file for 90°" in refused.err) == (2, True)
    findings = feedbench("analyze p --json").json["findings"]
    assert ("missing-angle", 90) in [(finding["code"], finding["angle_deg"]) for finding in findings]


def test_a_chamber_curve_labels_the_published_pair_and_is_compared(feedbench, sample_runs):
    known = truth(sample_runs / "pair.truth.csv")
    line = "analyze --json --method published --chamber-column ar1_db --chamber"
    document = feedbench(line, sample_runs / "pair.truth.csv", sample_runs / "pair").json
    difference = np.abs(np.array(document["ports"]["1"]["ar_db"]) - known["ar1_db"])
    assert document["chamber"]["largest_difference_db"] == pytest.approx(difference.max())
    assert np.sqrt(np.mean((np.array(document["ports"]["4"]["ar_db"]) - known["ar4_db"]) ** 2)) < 0.02


def test_exit_codes_follow_the_verdict(feedbench, workdir):
    passed = feedbench(f"{RUN} --yes --json")
    worst_db = passed.json["limits"][0]["worst_db"]
    assert passed.code == 0
    for max_db, code in ((worst_db + 1e-4, 4), (worst_db - 1e-4, 4), (0.01, 1)):
        assert feedbench("reanalyze 1 --limits", with_limit(feedbench, workdir, max_db)).code == code
        (workdir / "own.toml").unlink()
    assert feedbench("show 1 --json").json["verdict"] == "fail"


def test_the_end_of_input_pauses_and_resume_repeats_nothing(feedbench):
    paused = feedbench(f"{RUN} --json", typed="\nwhat?\ny\n")
    assert (paused.code, paused.json["status"], paused.json["verdict"]) == (3, "unfinished", None)
    assert "feedbench resume 1" in paused.err
    assert [(run["status"], run["sweeps"]) for run in feedbench("runs --json").json] == [("unfinished", 2)]
    resumed = feedbench("resume", typed="\r\n\r\n")
    assert (resumed.code, "Step 3 of 4" in resumed.out, "Step 2 of 4" in resumed.out) == (0, True, False)
    assert [(run["verdict"], run["sweeps"]) for run in feedbench("runs --json").json] == [("pass", 4)]


def test_markup_in_a_serial_number_is_shown_as_text(feedbench):
    serial = "[/bold][red]:smile:"
    assert serial in feedbench("run back-to-back-fast --sim --reference R --yes --dut", serial).out
    assert serial in feedbench("runs").out
    assert serial in feedbench("show 1").out


def test_a_lot_from_a_list_to_its_papers(feedbench, workdir):
    feedbench("run reference --sim --yes --dut M --reference REF")
    (workdir / "list.csv").write_text("Serial;Note\r\nREF-1;a\r\n\r\n REF-2 ;b\r\n", encoding="utf-16")
    assert feedbench("screen --sim --yes --lot L --reference REF --serials list.csv").code == 0
    summary = feedbench("lot L --json --report l.html --csv l.csv --certificates pdf").json
    assert (summary["units"], summary["final_yield"], summary["verdicts"]["pass"]) == (2, 1, 2)
    assert (workdir / "pdf" / "REF-2.pdf").read_bytes().startswith(b"%PDF")
    assert len((workdir / "l.csv").read_text(encoding="utf-8").splitlines()) == 3
    today = feedbench("runs --json").json[0]["started_at"]
    assert len(feedbench("runs --json --lot L --since 2020-01-01 --until", today).json) == 1


def test_upkeep_commands_work_on_a_new_station(feedbench, workdir):
    assert feedbench("init").code == 0
    assert feedbench("init").code == 2
    assert feedbench("doctor --json").code == 3
    assert feedbench("doctor --sim --json --log-scpi log.txt").json["ok"]
    assert "*IDN?" in (workdir / "log.txt").read_text(encoding="utf-8")
    assert feedbench("calibration record --kit TRL --temperature 21").code == 0
    assert feedbench("db backup copy.db").code == feedbench("db check").code == 0
    assert feedbench("db backup copy.db").code == 2
    (workdir / "copy.db").replace(workdir / "feedbench.db")
    assert feedbench("calibration list --json").json[0]["temperature_c"] == 21


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run back-to-back --dut D --reference R", "--sim"),
        ("run nothing --sim --dut D --reference R", "back-to-back"),
        (f"{RUN} --mistake sneeze", "not-turned"),
        (f"{RUN} --settings none.toml", "none.toml"),
        (f"{RUN} --replay none", "none"),
        ("resume", "no unfinished run"),
        ("show 7", "no run 7"),
        ("lot L", "no runs"),
        ("runs --since yesterday", "--since"),
        ("runs --verdict good", "marginal-pass"),
        ("analyze none", "no such folder"),
        ("analyze . --method best", "coherent"),
        ("inspect none.s4p", "none.s4p"),
        ("export L out", "--lot"),
        ("verify --sim --reference R", "check part"),
        ("screen --sim --lot L --reference R", "not been characterised"),
        ("calibration record --kit K --date 2999-01-01", "future"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(feedbench, line, words):
    done = feedbench(f"{line} --json")
    assert (done.code, len(done.err.strip().splitlines())) == (2, 1)
    assert words in done.err
    assert done.json["error"] == done.err.strip()


def test_an_unreachable_analyser_is_a_bench_fault(feedbench, workdir, closed_port):
    settings = f'[vna]\naddress = "TCPIP0::127.0.0.1::{closed_port}::SOCKET"\nretries = 0\n'
    (workdir / "bench.toml").write_text(settings, encoding="utf-8")
    done = feedbench("run back-to-back --dut D --reference R --yes")
    assert (done.code, str(closed_port) in done.err) == (3, True)
    assert feedbench("runs --json").json == []


def test_no_output_file_replaces_a_database_or_hides_a_result(feedbench, workdir):
    done = feedbench(f"{RUN} --yes --json --report feedbench.db")
    assert (done.code, done.json["id"], done.json["verdict"]) == (2, 1, "pass")
    assert feedbench("db check --json").json["sweeps"] == 4


def test_upkeep_makes_no_database_where_there_is_none(feedbench, workdir):
    assert feedbench("db check").code == feedbench("db backup").code == 2
    assert list(workdir.iterdir()) == []


def test_a_usage_error_still_gives_a_json_document(feedbench):
    done = feedbench("run back-to-back --json")
    assert (done.code, "--dut" in done.json["error"]) == (2, True)


def test_a_disk_that_fills_in_an_export_still_gives_a_json_document(feedbench, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    feedbench(f"{RUN} --yes")
    monkeypatch.setattr(Path, "write_bytes", no_room)
    done = feedbench("export 1 out --json")
    assert (done.code, "No space" in done.json["error"]) == (3, True)
