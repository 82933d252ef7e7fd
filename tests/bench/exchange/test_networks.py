"""Stored runs as scikit-rf networks, and `export --part`."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import skrf

from bench import analyze
from bench.errors import BenchFault, RunInterrupted
from bench.files.touchstone import read_touchstone
from simulators.parts.polarizer import made_polarizer
from simulators.rig import Guide
from tests.bench.analysis.true_networks import ellipse_ar_db, true_matrix
from tests.operators import Answers, Script, short

SINGLE = short("single-connection")


def feed(station, dut, **options):
    return station.run(SINGLE, dut=dut, reference="REF", **options)


def test_a_feed_s_network_is_the_same_live_stored_exported_and_from_files(line, feedbench, workdir):
    station = line()
    anchoring, live = feed(station, "REF-F1"), feed(station, "REF-F2")
    stored = pickle.loads(pickle.dumps(station.result(live.id)))
    assert stored.stored_run.anchor.dut == "REF-F1"
    network = live.part_network()
    assert np.abs(network.s - true_matrix(made_polarizer("REF-F2", Guide()), network.f)).max() < 0.012
    assert ellipse_ar_db(network.s)[:, 1] == pytest.approx(live.ports[4].ar_db, abs=1e-9)
    assert (stored.part_network().comments, stored.part_network()) == (network.comments, network)

    assert feedbench(f"export {live.id} --part --json").json == {
        "path": str(workdir / "feedbench-run-3-part.s4p")
    }
    network.write_touchstone("by-scikit-rf")
    for name in ("feedbench-run-3-part.s4p", "by-scikit-rf.s4p"):
        theirs, ours = skrf.Network(name), read_touchstone(name)
        assert theirs.s == pytest.approx(network.s) and ours.s == pytest.approx(network.s)
        assert theirs.f == pytest.approx(network.f) and ours.frequency_hz == pytest.approx(network.f)
        assert ours.simulated and ours.comments[:20] == tuple(network.comments.splitlines()[:20])
        assert "Not known: the common port's reference plane" in theirs.comments

    for name, result in (("reference", station.result(1)), ("anchor", anchoring), ("feed", live)):
        station.export_run(result.id, name)
    from_files = analyze("feed", against="reference", anchor="anchor").part_network()
    assert np.abs(from_files.s - network.s).max() < 1e-3 and "SIMULATED" in from_files.comments

    for words, cause in (
        ("--part", "already there"),
        ("a.zip --part", "in .s4p"),
        ("--part --lot", "one run"),
    ):
        done = feedbench(f"export 3 {words}")
        assert (done.code, cause in done.err) == (2, True), done.err
    assert [station.export_part(3, each).name for each in ("SN1.5", "feed")] == ["SN1.5.s4p", "REF-F2.s4p"]

    elsewhere = line(database=workdir / "elsewhere.db")
    (imported,) = elsewhere.import_runs("feed")
    with pytest.raises(BenchFault, match="not in this database"):
        elsewhere.result(imported.id).part_network()


def test_void_suspect_and_unfinished_runs_give_no_part(line, feedbench, workdir):
    station = line()
    declined = feed(station, "REF-F1", ui=Answers(reseat=["next"]))
    assert "Warning (not-anchored)" in declined.part_network().comments
    with pytest.raises(RunInterrupted) as stopped:
        feed(station, "REF-F2", ui=Script("pause"))
    assert stopped.value.result.networks() == {}
    station.void(1, "The reference was dropped")
    for run_id, state in enumerate(("void", "suspect", "unfinished"), start=1):
        done = feedbench(f"export {run_id} --part")
        assert (done.code, f"Run {run_id} is {state}" in done.err) == (3, True), done.err
    assert not list(workdir.glob("*.s4p"))
    assert "In doubt: Voided: The reference was dropped" in station.result(1).networks()["000.s4p"].comments


def test_the_sweeps_are_the_export_s_files_with_their_names_and_comments(station):
    pair = short("back-to-back-fast", sweep={"start": "3.6 GHz", "stop": "4.2 GHz", "points": 15})
    station.calibrate(pair, waveguide="WR-229", shim_mm=24.06, verify=False)
    result = station.run(pair, dut="REF-B", reference="REF-A")
    folder, networks = station.export_run(result.id, "run"), result.networks()
    assert list(networks) == sorted(path.name for path in folder.glob("*.s4p"))
    for name, network in networks.items():
        file = skrf.Network(folder / name)
        assert np.array_equal(network.s, file.s) and np.array_equal(network.f, file.f)
        assert network.comments.split() == file.comments.split()
    for network in (networks["045.s4p"], analyze(folder).networks()["045.s4p"]):
        assert "Data: corrected to the flanges" in network.comments and "SIMULATED" in network.comments
    assert "raw sweeps" in analyze(folder / "raw").networks()["045.s4p"].comments

    networks["000.s4p"].s[:] = 0
    assert result.measurement.sweeps[0].s.all()


def test_a_real_part_s_file_reads_back_as_real_whatever_its_name(line):
    result = replace(line().result(1), stored_run=None, simulated=False, title="a\n# MHz Z MA R 1\nµ")
    result.part_network().write_touchstone("real.s4p")
    file = read_touchstone("real.s4p")
    assert (file.simulated, file.correction_shortfall) == (False, None)
    assert file.comments[0].endswith(result.title)
    assert skrf.Network("real.s4p").s == pytest.approx(file.s)
