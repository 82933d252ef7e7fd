from functools import cache
from pathlib import Path

import numpy as np
import pytest
import skrf

from bench.files.standards import standard_file_name
from bench.files.touchstone import read_touchstone, write_touchstone
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench
from tests.bench.analysis.calibrations import AdaptedBench
from tests.conftest import SHARED

KIT = "--standards kit --waveguide WR-229 --shim 25.71"
WR10 = SHARED / "calibration" / "measured" / "wr10-trl"
needs_real_data = pytest.mark.skipif(not WR10.is_dir(), reason="the real data are not beside this checkout")


@cache
def perfect():
    return AdaptedBench(Bench(errors=BenchErrors.none(), points=7)).calibrate()


@pytest.fixture
def part(workdir):
    """Writes four ports' standards and a pair's sweep, and gives the pair's truth."""
    adapted = perfect()
    for each in adapted.standards:
        name = standard_file_name(each.connection, each.ports, 4)
        write_touchstone(f"kit/{name}", adapted.frequency_hz, each.s, ["SIMULATED"])
    raw = adapted.bench.sweep("pair", 0.0, adapters=adapted.adapters).s
    write_touchstone("000.s4p", adapted.frequency_hz, raw, ["Part: F1"])
    return adapted.bench.sweep("pair", 0.0).s


def test_four_ports_are_corrected_and_the_file_says_so(feedbench, part, workdir):
    done = feedbench(f"correct 000.s4p {KIT} --output out/000.s4p --json")
    assert (done.code, done.json["findings"], done.json["simulated"]) == (0, [], True)
    file = read_touchstone("out/000.s4p")
    assert file.s == pytest.approx(part, abs=1e-9)
    assert file.simulated
    assert "Part: F1" in file.comments
    assert "corrected to the flanges" in file.comments[0]
    assert not (workdir / "feedbench.db").exists()
    assert "already corrected" in feedbench(f"correct out/000.s4p {KIT} --output again.s4p").err


def test_two_ports_with_a_file_for_each_short_and_a_file_of_one_port(feedbench, workdir):
    adapted = perfect()
    names = ("Short_1.s1p", "short-2.s1p", "THRU.S2P", "shim.s2p")
    for name, each in zip(names, adapted.standards, strict=False):
        write_touchstone(f"kit/{name}", adapted.frequency_hz, each.on(each.ports))
    assert "--ports 1" in feedbench(f"correct kit/short-2.s1p {KIT} -o short.s1p").err
    assert feedbench(f"correct kit/short-2.s1p {KIT} -o short.s1p --ports 2").code == 0
    assert read_touchstone("short.s1p").s == pytest.approx(-np.ones((7, 1, 1)))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--output ./000.s4p", "is not overwritten"),
        ("--output kit/thru-1-4.s4p", "is not overwritten"),
        ("--output out.s2p", "End it in .s4p"),
        ("--output out.s4p --shim 1in", "--shim"),
        ("--output out.s4p --shim 50mm", "25.71 mm made"),
        ("--output out.s4p --waveguide WR-90", "fits WR-229"),
        ("--output out.s4p --standards nowhere", "no such folder"),
        ("--output out.s4p --standards empty", "short.s2p is missing"),
    ],
)
def test_bad_input_is_refused_by_cause(feedbench, part, words, cause):
    Path("empty").mkdir()
    done = feedbench(f"correct 000.s4p {KIT} {words}")
    assert (done.code, cause in done.err) == (2, True), done.err


def test_a_wrong_standard_writes_nothing(feedbench, part, workdir):
    (workdir / "kit/shim-2-4.s4p").write_bytes((workdir / "kit/thru-2-4.s4p").read_bytes())
    done = feedbench(f"correct 000.s4p {KIT} --output out.s4p --json")
    (finding,) = done.json["findings"]
    assert (done.code, finding["code"], finding["message"][:12]) == (3, "wrong-standard", "shim-2-4.s4p")
    assert not (workdir / "out.s4p").exists()


def correct_real(feedbench, folder):
    line = "correct --waveguide WR-10 --output out.s2p --json --shim"
    return feedbench(line, "0.877 mm", "--standards", folder, WR10 / "mismatched_line.s2p")


@needs_real_data
def test_a_real_device_comes_out_reciprocal(feedbench):
    done = correct_real(feedbench, WR10)
    assert (done.code, done.json["findings"], done.json["simulated"]) == (0, [], False)
    s = skrf.Network("out.s2p").s
    assert 10 * np.log10(np.mean(np.abs(s[:, 1, 0] - s[:, 0, 1]) ** 2)) < -43


@needs_real_data
def test_real_switch_terms_that_are_removed_twice_are_refused(feedbench):
    forward, reverse = (skrf.Network(WR10 / f"{way}_switch_term.s1p") for way in ("forward", "reverse"))
    for name in ("thru", "reflect", "line"):
        twice = skrf.calibration.unterminate(skrf.Network(WR10 / f"{name}.s2p"), forward, reverse)
        write_touchstone(f"kit/{name}.s2p", twice.f, twice.s)
    done = correct_real(feedbench, "kit")
    assert (done.code, [finding["code"] for finding in done.json["findings"]]) == (3, ["uncalibrated"])
