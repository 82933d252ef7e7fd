"""Files as a lab saves them, which say less about themselves than a run does."""

import os
from dataclasses import replace

import numpy as np
import pytest

from bench import BenchFault, InputError, analyze
from bench.evaluation import find_reference
from bench.files.touchstone import write_touchstone
from bench.live.gates import require_unworn
from tests.bench.analysis.benches import Bench
from tests.operators import ar_limit, short

LIMITS = short("back-to-back", limits=ar_limit(0.4))


@pytest.fixture
def bench():
    """A good reference, and a part under test that is over 0.7 dB."""

    bench = Bench(seed=3)
    bench.mount("far", replace(bench.parts["far"], phase_deg=6.0))
    return bench


def saved(folder, bench, sweeps, order=None, comments=()):
    for sweep in sweeps:
        s = sweep.s if order is None else sweep.s[:, order][:, :, order]
        name = sweep.connection if sweep.angle_deg is None else f"{sweep.angle_deg:03.0f}"
        write_touchstone(folder / f"{name}.s{s.shape[1]}p", bench.frequency_hz, s, comments)
    return folder


@pytest.mark.parametrize("ports", [[3, 4, 1, 2], [2, 4, 1, 3], [6, 8, 5, 7]])
def test_files_from_the_front_panel_follow_the_port_map(bench, workdir, make_station, ports):
    folder, settings = (
        saved(workdir / "run", bench, bench.turned(), np.argsort(ports)),
        {"vna": {"ports": ports}},
    )
    station = make_station(settings)
    stored = station.result(station.import_runs(folder, limits=LIMITS)[0].id)
    for result in (analyze(folder, limits=LIMITS, settings=settings), stored):
        assert result.verdict == "fail"
        assert np.abs(result.ports[ports[2]].ar_db - bench.true_ar_db()[3]).max() < 0.05


def test_the_far_parts_curve_is_not_taken_for_the_references(bench, workdir):
    folder = saved(workdir / "run", bench, bench.turned())
    for port, verdict in ((1, "fail"), (4, "error")):
        table = np.column_stack([bench.frequency_hz, bench.true_ar_db()[port]])
        np.savetxt(
            workdir / "chamber.csv", table, delimiter=",", header="Frequency (Hz),AR (dB)", comments=""
        )
        assert analyze(folder, method="published", limits=LIMITS, chamber="chamber.csv").verdict == verdict


def test_exchanged_far_ports_are_analysed_but_do_not_pass(workdir):
    bench = Bench(seed=3)
    folder = saved(workdir / "run", bench, bench.turned(), [0, 1, 3, 2])
    assert (analyze(folder).verdict, analyze(folder, limits=LIMITS).verdict) == (None, "marginal-pass")


def test_files_that_say_correction_was_off_cannot_pass(workdir, station):
    bench = Bench(seed=3)
    folder = saved(workdir / "run", bench, bench.turned(), comments=["Correction: OFF"])
    run_id = station.import_runs(folder, limits=LIMITS)[0].id
    assert analyze(folder, limits=LIMITS).verdict == station.reanalyze(run_id).verdict == "error"


def test_a_doubt_about_a_run_travels_with_its_files(station, workdir):
    run = station.run(short("back-to-back-fast"), dut="REF-2", reference="REF", uncalibrated=True)
    folder = station.export_run(run.id, workdir / "run")
    again = station.result(station.import_runs(folder, dut="OTHER", limits=LIMITS)[0].id)
    assert analyze(folder, limits=LIMITS).verdict == again.verdict == "error"


def test_a_part_alone_needs_every_port_and_every_term(workdir):
    frequency_hz = np.linspace(10e9, 13.5e9, 51)
    one_path = np.broadcast_to([[0.01, 0], [0.001, 0]], (51, 2, 2))
    write_touchstone("horn.s2p", frequency_hz, one_path)
    assert analyze("horn.s2p", limits="dual-polarized-horn").verdict == "error"
    with pytest.raises(InputError, match="3 ports"):
        analyze("horn.s2p", limits="tee")
    with pytest.raises(InputError, match="no limits"):
        analyze("horn.s2p", limits="reference")


def test_real_sweeps_are_those_of_one_part_and_as_old_as_their_files(workdir, station):

    bench = Bench(seed=3)
    folder = saved(workdir / "run", bench, [*bench.turned(), bench.sweep("spacer", stood_deg=0)])
    os.utime(folder / "045.s4p", (1.6e9, 1.6e9))
    station.import_runs(folder, dut="A", reference="R")
    with pytest.raises(InputError, match="already stored, as run 1"):
        station.import_runs(folder, dut="B", reference="R")
    with pytest.raises(InputError, match="reanalyze 1"):
        station.import_runs(folder, dut="A", reference="R", limits=LIMITS)
    reference = find_reference(station.store, "R", simulated=False)
    with pytest.raises(BenchFault, match="days old"):
        require_unworn(station.store, reference, station.settings.line, simulated=False)
