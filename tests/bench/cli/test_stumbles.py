"""What the terminal says must be what it does."""

import re
import shlex

import pytest

from tests.operators import Script, ar_limit, characterise, short

RUN = "run back-to-back-fast --sim --dut D --reference REF --yes"


def test_enter_sweeps_again_at_every_offer_to_reseat(station):
    characterise(station)
    script, hopeless = Script(), short("single-connection", limits=ar_limit(0.001))
    station.screen("L", reference="REF", sequence=hopeless, serials=["F1"], ui=script)
    offers = script.asked("reseat")
    assert [(offer.message.split()[0], offer.choices[0].key) for offer in offers] == [
        ("Unbolt", "reseat")
    ] * 2
    assert [offer.unattended for offer in offers] == ["reseat", "next"]


def test_a_characterisation_is_a_success_of_the_reference_until_it_is_voided(feedbench, station, workdir):
    characterise(station, "REF-7")
    shown = feedbench("show 1").out
    assert ("CHARACTERISED" in shown, "REF-7, run 1" in shown, "NO LIMITS" in shown) == (True, True, False)
    assert 'class="verdict good"' in station.report(1, workdir / "r.html").read_text(encoding="utf-8")
    station.void(1, "dropped")
    assert "CHARACTERISED" not in feedbench("show 1").out


def test_a_pass_that_is_on_hold_does_not_exit_with_success(feedbench, station):
    tight = short("back-to-back-fast", limits=ar_limit(0.001))
    assert station.run(tight, dut="REF-2", reference="REF").verdict == "fail"
    command = "run back-to-back-fast --sim --dut REF-2 --reference REF --yes"
    held = feedbench(command)
    assert (held.code, "ON HOLD" in held.out) == (4, True)
    station.void(1, "The wrong sequence.")
    assert feedbench(command).code == 0


def test_voiding_a_failure_says_which_pass_stands_again(feedbench, station):
    station.run(short("back-to-back-fast"), dut="REF-2", reference="REF")
    station.run(short("back-to-back-fast", limits=ar_limit(0.001)), dut="REF-2", reference="REF")
    assert "So the pass of run 1 stands again" in feedbench("void 2 --reason Mistake").out
    [warning] = [each for each in station.result(1).findings if each.code == "failure-voided"]
    assert "Run 2 of this part did not pass. Voided: Mistake" in warning.message


def test_a_script_with_one_line_for_each_feed_still_screens_a_simulated_lot(feedbench, line, workdir):
    line()
    (workdir / "list.txt").write_text("REF-1\nREF-2\nREF-3\n", encoding="utf-8")
    command = "screen --sim --lot L --reference REF --serials list.txt"
    assert feedbench(command, typed="REF\n\n\n").code == 3
    assert feedbench(command.replace(" L ", " M "), typed="REF\n\n\n\n").code == 0
    assert (line().lot("L").units, line().lot("M").units) == (2, 3)


def test_the_hint_after_a_pause_works_when_it_is_pasted(feedbench, workdir, monkeypatch):
    monkeypatch.delenv("FEEDBENCH_DB")
    (workdir / "my bench.toml").write_text('database = "own.db"', encoding="utf-8")
    paused = feedbench(RUN.removesuffix("--yes"), "--settings=my bench.toml", typed="\n")
    words = shlex.split(re.search("feedbench (resume.*)", paused.err)[1])
    assert words == ["resume", "1", "--sim", "--settings", "my bench.toml"]
    assert feedbench("", *words, "--mistake", "loose-joint@0").code == 2
    assert feedbench("", *words, typed="\n" * 3).code in (0, 1, 4)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{RUN} --mistake wrong-shim", "in this sequence"),
        (f"{RUN} --mistake loose-joint@180", "@0, @45, @90, @135, @D or @always"),
        (f"{RUN} --mistake loose-joint@spacer", "at spacer"),
        (f"{RUN} --mistake blade-moved@SN9", "at SN9"),
        (f"{RUN} --mistake feed-left-on", "at the first step"),
        (f"{RUN} --mistake second-pass-shifted", "2-port"),
        (f"{RUN} --mistake loose-joint --replay .", "--replay"),
        ("run bend --sim --dut B --yes --mistake not-turned", "in this sequence"),
        ("screen --lot L --reference REF --sim --serials list.txt --mistake loose-joint@F3", "@F1, @F2"),
        ("demo --mistake wrong-ports", "in this sequence"),
        ("serve --mistake loose-joint", "--sim"),
        ("calibration measure --sim --waveguide WR-229 --shim 24.06mm --mistake wrong-shim", "@shim"),
        ("calibration verify --sim --waveguide WR-229 --mistake wrong-shim@shim", "in this sequence"),
    ],
)
def test_a_mistake_that_cannot_happen_is_refused_before_anything_is_stored(feedbench, workdir, line, words):
    (workdir / "list.txt").write_text("F1\nF2\n", encoding="utf-8")
    refused = feedbench(line)
    assert (refused.code, "cannot happen" in refused.err, words in refused.err) == (2, True, True), (
        refused.err
    )
    assert feedbench("runs --json").json == []
