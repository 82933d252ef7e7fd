import subprocess
import sys

import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.measurement import Measurement, Sweep
from simulators.hookup import Hookup
from simulators.models import cache
from simulators.models.septum import load_design, mode_response, out_of_square_phase
from simulators.models.septum.solver import Level, respond
from simulators.rig import Polarizer, Rig

DESIGN = load_design({"a_mm": 47, "thickness_mm": 1, "slots_mm": [25], "lengths_mm": [45]})
BAND_HZ = np.linspace(3.3e9, 4.2e9, 31)


def test_the_tables_give_the_solution_in_band_and_stay_passive_outside(cache_home):
    solved = respond(DESIGN, BAND_HZ)
    even, odd = mode_response(DESIGN, BAND_HZ)
    assert max(np.abs(even - solved.even).max(), np.abs(odd - solved.odd).max()) < 1e-5
    everywhere_hz = np.append(np.linspace(0, 20e9, 4001), DESIGN.single_mode_band_hz)
    halves = np.array(mode_response(DESIGN, everywhere_hz))
    assert np.linalg.svd(halves, compute_uv=False).max() < 1 + 1e-12
    assert np.abs(halves[:, everywhere_hz < 2e9, 1, 0]).max() < 0.02
    assert np.isfinite(out_of_square_phase(DESIGN, everywhere_hz)).all()


def test_another_process_reads_the_cache_without_loading_a_solver(cache_home):
    expected = complex(mode_response(DESIGN, BAND_HZ)[0][3, 1, 0])
    script = (
        "import sys; from simulators.models import septum\n"
        f"design = septum.load_design({DESIGN.model_dump()})\n"
        f"print(complex(septum.mode_response(design, [{BAND_HZ[3]}])[0][0, 1, 0]))\n"
        "assert 'scipy' not in sys.modules"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert complex(printed.stdout.decode()) == pytest.approx(expected)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-16], lambda data: data[:99] + b"?" + data[100:]]
)
def test_a_damaged_table_is_solved_again(cache_home, damage):
    expected = out_of_square_phase(DESIGN, BAND_HZ)
    (path,) = cache_home.rglob("*.bin")
    sound = path.read_bytes()
    path.write_bytes(damage(sound))
    cache._remembered.clear()
    assert out_of_square_phase(DESIGN, BAND_HZ) == pytest.approx(expected)
    assert path.read_bytes() == sound


def test_the_out_of_square_phase_predicts_a_rectangular_guide_with_nowhere_to_cache_it(cache_home):
    (cache_home / "cache").write_text("not a folder", encoding="utf-8")
    wide = DESIGN.changed(a_mm=47.05, b_mm=46.95, slots_mm=[24.95])
    square, out_of_square = (respond(design, BAND_HZ, Level.COARSE).phase_deg for design in (DESIGN, wide))
    assert (out_of_square > square).all()
    assert 100 * out_of_square_phase(DESIGN, BAND_HZ) == pytest.approx(out_of_square - square, rel=0.05)


def test_solved_blades_measured_back_to_back_come_out_as_solved():
    frequency_hz = np.linspace(3.6e9, 4.2e9, 61)
    rig, covered = Rig(), []
    solved = {}
    for name in ("S1", "S2"):
        rig.mount(name, Polarizer(design=name))
        solved[name] = respond(load_design(name), frequency_hz).ar_db
    for bench in map(str, range(6)):
        sweeps = []
        for angle_deg in range(0, 360, 45):
            rig.connect(
                Hookup(
                    near="S1",
                    far="S2",
                    near_design="S1",
                    far_design="S2",
                    angle_deg=angle_deg,
                    calibration=bench,
                    bolting=bench,
                )
            )
            sweeps.append(Sweep("pair", rig.measure(frequency_hz), angle_deg))
        ports = extract(Measurement(frequency_hz, tuple(sweeps))).ports
        assert max(port.u95_db.max() for port in ports.values()) < 0.1
        covered.append(
            [np.abs(ports[k].ar_db - solved["S1" if k < 3 else "S2"]) <= ports[k].u95_db for k in range(1, 5)]
        )
    assert np.mean(covered, axis=(0, 2)).min() >= 0.9
