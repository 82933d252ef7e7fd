"""Every method and the calibration, on a bench that shares no code with the product or with its simulator.

The polarizers are written down in closed form, scikit-rf cascades them and writes the files, and the true
axial ratio is that of the ellipse which each port's field traces. So this needs no sample files.
"""

import numpy as np
import pytest
import skrf
from skrf.media import RectangularWaveguide

from bench import analyze
from bench.analysis.calibration.standards import calibration_plan
from bench.files.standards import standard_file_name
from tests.bench.analysis.true_networks import in_circular_modes

GRID = skrf.Frequency(3.6, 4.2, 21, "GHz")
DETUNING = np.linspace(-1, 1, len(GRID))
ANGLES_DEG = (0, 45, 90, 135)
WR229 = RectangularWaveguide(GRID, a=58.166e-3, rho=None, z0_override=50)


def network(s):
    return skrf.Network(frequency=GRID, s=np.broadcast_to(s, (len(GRID), *np.shape(s)[-2:])).astype(complex))


def mixing(forward):
    nothing = np.zeros((2, 2))
    return network(np.block([[nothing, np.transpose(forward)], [np.array(forward), nothing]]))


def side_by_side(first, second):
    s = np.zeros((len(GRID), 4, 4), dtype=complex)
    s[:, ::2, ::2], s[:, 1::2, 1::2] = first.s, second.s
    return network(s)


def iris(susceptance, phase_deg):
    """A shunt susceptance on a line, whose length gives the whole this delay."""
    through = 2 / (2 + 1j * susceptance * np.ones(len(GRID)))
    line = np.exp(-1j * np.radians(phase_deg)) * np.abs(through) / through
    return network(np.array([[through - 1, through * line], [through * line, (through - 1) * line**2]]).T)


def turn(angle_deg):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return mixing([[cos, sin], [-sin, cos]])


def polarizer(error_deg, skew_deg, susceptance):
    """Two bends, a hybrid, a quarter-wave plate that is `error_deg` out, and a plate on the diagonal."""
    length_deg = 400 + 70 * DETUNING
    bends = side_by_side(iris(0.02, 50 + 9 * DETUNING), iris(-0.03, 50 + 9 * DETUNING))
    hybrid = mixing(np.array([[1, 1], [1, -1]]) * 10 ** (-0.03 / 20) / np.sqrt(2))
    plate = side_by_side(iris(0.02, length_deg), iris(susceptance, length_deg + 90 + error_deg))
    skew = turn(45) ** mixing(np.diag(np.exp([0, 1j * np.radians(skew_deg)]))) ** turn(-45)
    return bends**hybrid**plate**skew


REFERENCE = polarizer(0.9 + 0.3 * DETUNING, 0.2, -0.05)
MATE = polarizer(-2.2 + 0.4 * DETUNING**2, -0.4, 0.07)
FEED = polarizer(3.0 - DETUNING, 0.8, -0.1)


def true_ar_db(part, port):
    field = part.s[:, 2:, port]
    major, minor = np.linalg.svd(np.stack([field.real, field.imag], axis=-1), compute_uv=False).T
    return 20 * np.log10(major / minor)


def pair(far, angle_deg, *, near=REFERENCE, between=None):
    """The far part faces the near one, which reverses one of its axes."""
    joint = turn(angle_deg + 17) ** mixing(np.diag([1, -1]))
    return near ** (joint if between is None else between**joint) ** far.flipped()


def turned(far, ports=(0, 1, 2, 3), name="{:03d}"):
    return {name.format(angle): pair(far, angle).subnetwork(list(ports)) for angle in ANGLES_DEG}


def saved(folder, networks):
    folder.mkdir()
    for name, each in networks.items():
        each.write_touchstone(str(folder / f"{name}.s{each.nports}p"))
    return folder


def worst_error_db(result, far=MATE):
    truth = {port: true_ar_db(REFERENCE if port < 3 else far, (port - 1) % 2) for port in result.ports}
    assert [each.code for each in result.findings if each.severity == "error"] == []
    errors = np.array([np.abs(found.ar_db - truth[port]) for port, found in result.ports.items()])
    assert np.mean(errors <= [found.u95_db for found in result.ports.values()]) >= 0.9
    return errors.max()


@pytest.fixture(scope="module")
def with_spacer(tmp_path_factory):
    spacer = side_by_side(*2 * [iris(0, 85 + 14 * DETUNING)])
    return saved(
        tmp_path_factory.mktemp("runs") / "spacer", turned(MATE) | {"spacer": pair(MATE, 45, between=spacer)}
    )


@pytest.mark.parametrize(("method", "within_db"), [("coherent", 0.02), ("load", 0.002), ("spacer", 0.0005)])
def test_a_turned_pair(with_spacer, tmp_path, method, within_db):
    folder = with_spacer
    if method == "load":
        folder = saved(tmp_path / "run", turned(MATE) | {"load": REFERENCE.subnetwork([0, 1])})
    result = analyze(folder, method=method)
    assert (result.method, list(result.ports)) == (method, [1, 2, 3, 4])
    assert worst_error_db(result) < within_db


def test_the_published_method_and_a_third_polarizer(tmp_path):
    result = analyze(
        saved(tmp_path / "run", turned(MATE) | turned(FEED, name="third-{:03d}")), method="published"
    )
    extraction, true_db = result.assessment.extraction, [true_ar_db(REFERENCE, 0), true_ar_db(MATE, 1)]
    assert extraction.published.better_ar_db == pytest.approx(np.min(true_db, axis=0), abs=0.03)
    assert extraction.published.worse_ar_db == pytest.approx(np.max(true_db, axis=0), abs=0.03)
    assert worst_error_db(result) < 0.03
    assert extraction.third.ar_db == pytest.approx(true_ar_db(FEED, 1), abs=0.04)


@pytest.mark.parametrize("analyser_ports", [3, 2])
def test_a_pair_with_port_2_terminated(tmp_path, analyser_ports):
    sweeps = turned(MATE, (0, 2, 3))
    if analyser_ports == 2:
        sweeps = turned(MATE, (0, 2), "{:03d}-1-3") | turned(MATE, (0, 3), "{:03d}-1-4")
    result = analyze(saved(tmp_path / "run", sweeps))
    assert list(result.ports) == [1, 4]
    assert worst_error_db(result) < 0.03


@pytest.mark.parametrize(
    ("reference_db", "feed_db", "setting"),
    [
        ((0.0, 0.12), (0.15, 0.0), {"reference_loss_db": 0.09}),
        ((0.0, 0.35), (0.0, 0.0), {}),
        ((0.0, 0.0), (0.0, 0.6), {}),
    ],
)
def test_ports_that_lose_differently_stay_within_u95(tmp_path, reference_db, feed_db, setting):
    def lossy(part, losses_db):
        return mixing(np.diag(10 ** (-np.array(losses_db) / 20))) ** part

    near, far = lossy(REFERENCE, reference_db), lossy(FEED, feed_db)
    spacer, settings = side_by_side(*2 * [iris(0, 85 + 14 * DETUNING)]), {"errors": setting}

    def characterising(name, mate):
        sweeps = {f"{angle:03d}": pair(mate, angle, near=near) for angle in ANGLES_DEG}
        return saved(tmp_path / name, sweeps | {"spacer": pair(mate, 45, near=near, between=spacer)})

    boltings = saved(tmp_path / "F1", {f"single-{n + 1}": pair(far, 90 * n, near=near) for n in range(2)})
    results = [analyze(boltings, against=characterising("mate", MATE), settings=settings)]
    # A pair alone cannot show two imbalances that cancel.
    results += [] if setting else [analyze(characterising("feed", far))]
    for result in results:
        for port in (0, 1):
            found = result.ports[3 + port]
            true_db = -10 * np.log10((np.abs(far.s[:, 2:, port]) ** 2).sum(axis=1))
            assert (np.abs(found.insertion_loss_db - true_db) <= found.insertion_loss_u95_db).all()
        assert len(result.part_network()) == len(GRID)


def test_one_connection_gives_the_whole_feed_from_files_and_on_a_station(with_spacer, tmp_path, station):
    file = saved(tmp_path / "feeds", {"F1": pair(FEED, 225)}) / "F1.s4p"
    station.import_runs(with_spacer, reference="R1")
    stored = station.result(station.import_runs(file, reference="R1")[0].id)
    for result in (analyze(file, against=with_spacer), stored):
        assert worst_error_db(result, FEED) < 0.0005
        found = result.ports[4]
        assert 10 ** (-found.return_loss_db / 20) == pytest.approx(FEED.s_mag[:, 1, 1], abs=5e-4)
        assert 10 ** (-found.isolation_db / 20) == pytest.approx(FEED.s_mag[:, 1, 0], abs=5e-4)
        passed = (FEED.s_mag[:, 2:, 1] ** 2).sum(axis=1)
        assert found.insertion_loss_db == pytest.approx(-10 * np.log10(passed), abs=0.001)
        assert result.part_network().s == pytest.approx(in_circular_modes(FEED.s), abs=5e-4)


def test_an_anchor_takes_off_a_reference_that_has_moved(with_spacer, tmp_path):
    moved = polarizer(1.1 + 0.3 * DETUNING, 0.2, -0.05)
    anchor = saved(tmp_path / "anchor", {f"single-{k + 1}": pair(MATE, 90 * k, near=moved) for k in range(2)})
    file = saved(tmp_path / "feeds", {"F1": pair(FEED, 73, near=moved)}) / "F1.s4p"
    unanchored = analyze(file, against=with_spacer)
    assert np.abs(unanchored.ports[3].ar_db - true_ar_db(FEED, 0)).max() > 0.015
    assert worst_error_db(analyze(file, against=with_spacer, anchor=anchor), FEED) < 0.002


def test_a_part_alone(tmp_path):
    result = analyze(saved(tmp_path / "run", {"alone-1": iris(0.1, 30 + DETUNING)}))
    assert result.ports[1].return_loss_db == pytest.approx(10 * np.log10(1 + 4 / 0.1**2))


@pytest.mark.parametrize(
    ("code", "angle_deg", "between"),
    [("wrong-angle", 135, None), ("bad-joint", 180, side_by_side(iris(0.06, 1.5), iris(0.02, 0)))],
)
def test_a_mistake_is_named_at_its_step(tmp_path, code, angle_deg, between):
    sweeps = {f"{angle:03d}": pair(MATE, angle) for angle in (0, 45, 90, 135, 225, 270)}
    sweeps["180"] = pair(MATE, angle_deg, between=between)
    findings = analyze(saved(tmp_path / "run", sweeps)).findings
    assert [(each.code, each.angle_deg) for each in findings if each.severity == "error"] == [(code, 180)]


def test_the_calibration_takes_four_unlike_adapters_off_a_pair(feedbench, workdir):
    one, two, three, four = (
        iris(0.1 + 0.04 * k, 300 + 41 * k + 90 * DETUNING) ** WR229.attenuator(-0.1 * k) for k in range(4)
    )

    def behind_adapters(device):
        return side_by_side(one, two) ** device ** side_by_side(three, four).flipped()

    standards = {}
    paths = {"thru": WR229.thru(), "shim": WR229.line(24.06, "mm")}
    for connection, ports in calibration_plan(4):
        s, rows = np.zeros((len(GRID), 4, 4), dtype=complex), np.array(ports) - 1
        s[:, rows[:, None], rows] = paths[connection].s if connection in paths else -np.eye(len(rows))
        standards[standard_file_name(connection, ports, 4).removesuffix(".s4p")] = behind_adapters(network(s))
    saved(workdir / "kit", standards)
    saved(workdir / "raw", {"000": behind_adapters(pair(FEED, 0))})
    done = feedbench("correct raw/000.s4p --standards kit --waveguide WR-229 --shim 24.06 --output 000.s4p")
    assert done.code == 0, done.out
    assert skrf.Network("000.s4p").s == pytest.approx(pair(FEED, 0).s, abs=1e-6)
