import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from bench.analysis.measurement import Sweep
from bench.files.folder import assemble, read_folder, sweep_file_name, sweep_file_names
from bench.files.locating import MAX_FILES
from bench.files.touchstone import format_touchstone
from sequences.errors import InputError
from tests.bench.files.samples import GRID_HZ, SHARED, matrices, needs_shared, text


@pytest.fixture
def files():
    return {f"{angle:03}.s4p": text(matrices(seed=angle)).encode() for angle in (0, 45, 90, 135)}


def test_a_folder_becomes_a_measurement(tmp_path, files):
    strays = {"notes.txt": b"\xff", "._000.s4p": b"\0\5", "045 (1).s4p": files["045.s4p"]}
    for name, data in (files | strays | {"load.s2p": text(matrices(2)).encode()}).items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "180.s4p").mkdir()
    run = read_folder(tmp_path)
    assert (run.names, run.ignored) == ((*files, "load.s2p"), tuple(sorted(strays)))
    assert (run.simulated, run.comments) == (False, ("sample",))
    assert_array_equal(run.measurement.frequency_hz, GRID_HZ)
    for sweep, angle in zip(run.measurement.sweeps, (0, 45, 90, 135), strict=False):
        assert (sweep.connection, sweep.angle_deg) == ("pair", angle)
        assert_array_equal(sweep.s, matrices(seed=angle))


def test_one_simulated_file_marks_the_run(files):
    assert assemble(files | {"180.s4p": b"! SIMULATED\n" + files["000.s4p"]}).simulated


def test_frequencies_rounded_in_gigahertz_are_the_same_grid():
    grid_hz = np.linspace(10.7e9, 12.7e9, 4)
    exact = format_touchstone(grid_hz, matrices(points=4)).encode()
    rounded = text(matrices(points=4), (grid_hz / 1e9).round(4), "# GHz S RI\n").encode()
    run = assemble({"0.s4p": rounded, "45.s4p": exact, "90.s4p": exact})
    assert_array_equal(run.measurement.frequency_hz, grid_hz)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("000.s4p", text(matrices(points=2), GRID_HZ[:2]), "grids differ: it has 2 points"),
        ("000.s4p", text(matrices(), [3.6e9, 3.7001e9, 4.1e9]), "its point 2 is at 3.7001 GHz"),
        ("180.s3p", text(matrices(3)), "it has 3 ports, but 000.s4p has 4"),
        ("load.s4p", text(matrices()), "load sweeps have 2"),
        ("090.s4p", "", "no data"),
    ],
    ids=["fewer", "shifted", "ports", "load", "empty"],
)
def test_the_odd_file_out_is_named(files, name, content, cause):
    with pytest.raises(InputError, match=f"^{name}: .*{cause}"):
        assemble(files | {name: content.encode()})


def test_a_second_download_that_differs_may_be_a_retake(files):
    files["045 (1).s4p"] = files["000.s4p"]
    with pytest.raises(InputError, match=r"045 \(1\)\.s4p"):
        assemble(files)
    assert assemble(files, {"045.s4p": "ignore", "045 (1).s4p": "45"}).names[1] == "045 (1).s4p"


def test_what_is_not_a_run_folder(tmp_path):
    (tmp_path / "a.txt").touch()
    for name, cause in (("absent", "no such folder"), ("a.txt", "is a file"), (".", "No Touchstone file")):
        with pytest.raises(InputError, match=cause):
            read_folder(tmp_path / name)
    with pytest.raises(InputError, match="limit"):
        assemble({f"{index}.s4p": b"" for index in range(MAX_FILES + 1)})


def test_export_names():
    s = matrices()
    sweeps = [
        Sweep("single", s),
        Sweep("pair", s, 45),
        Sweep("pair", s, -22.5, third=True),
        Sweep("spacer", s, 0),
    ]
    names = [sweep_file_name(sweep, index) for index, sweep in enumerate(sweeps)]
    assert names == ["single-1.s4p", "045.s4p", "third--022.5.s4p", "spacer.s4p"]


STEPS = st.one_of(
    st.tuples(
        st.just("pair"),
        st.integers(-16, 16).map(lambda n: 22.5 * n) | st.integers(-360_000, 360_000).map(lambda n: n / 1000),
        st.booleans(),
    ),
    st.tuples(st.sampled_from(["spacer", "load", "single", "alone"]), st.none(), st.just(False)),
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(STEPS, min_size=1, max_size=8))
@example([("pair", 0.0, False)] * 2 + [("spacer", None, False)] * 3)
@example([("single", None, False)] * 4)
def test_an_exported_run_reads_back_as_the_same_steps(steps):
    sweeps = [
        Sweep(connection, matrices({"load": 2, "alone": 1}.get(connection, 4), seed=seed), angle_deg, third)
        for seed, (connection, angle_deg, third) in enumerate(steps)
    ]
    exported = dict(zip(sweep_file_names(sweeps), sweeps, strict=True))
    run = assemble({name: format_touchstone(GRID_HZ, sweep.s).encode() for name, sweep in exported.items()})
    assert len(run.names) == len(steps)
    for name, read in zip(run.names, run.measurement.sweeps, strict=True):
        sent = exported[name]
        assert (read.connection, read.angle_deg, read.third) == (sent.connection, sent.angle_deg, sent.third)
        assert_array_equal(read.s, sent.s)


@needs_shared
@pytest.mark.parametrize(
    ("name", "last", "ports"), [("with-spacer", "spacer", 4), ("port-2-terminated", "pair", 3)]
)
def test_sample_runs(name, last, ports):
    run = read_folder(SHARED / "runs" / name)
    sweeps = run.measurement.sweeps
    assert [sweep.angle_deg for sweep in sweeps[:8]] == list(range(0, 360, 45))
    assert (sweeps[-1].connection, sweeps[-1].s.shape[1], run.simulated) == (last, ports, True)
