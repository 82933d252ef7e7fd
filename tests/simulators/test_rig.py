import subprocess
import sys
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
import skrf

from simulators.hookup import Hookup, Mistake, Part
from simulators.parts.polarizer import made_polarizer
from simulators.parts.section import Section
from simulators.rig import BenchErrors, Guide, Polarizer, Rig

BAND_HZ = np.linspace(3.6e9, 4.2e9, 21)


def sweep(errors=BenchErrors.none(), frequency_hz=BAND_HZ, **hookup):  # noqa: B008 (frozen)
    rig = Rig(errors)
    rig.arrange(Hookup(**hookup).model_dump_json())
    return rig.measure(frequency_hz, corrected=True)


def db(s):
    return 20 * np.log10(np.abs(s))


def test_the_cascade_agrees_with_scikit_rf():
    a, b = np.random.default_rng(0).normal(size=(2, 5, 4, 4, 2)) @ [0.3, 0.3j]
    first, second = (skrf.Network(f=np.arange(1, 6), s=s, f_unit="Hz") for s in (a, b))
    expected = skrf.network.connect(first, 2, second, 0, num=2).s
    assert Section.of(a).then(Section.of(b)).matrix() == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "hookup",
    [{"connection": name} for name in ("pair", "spacer", "load", "single")]
    + [{"connection": "alone", "part": part} for part in get_args(Part)],
)
def test_everything_is_passive_and_reciprocal_at_any_frequency(hookup):
    s = sweep(frequency_hz=np.linspace(1e6, 20e9, 201), **hookup)
    assert np.linalg.svd(s, compute_uv=False).max() < 1 + 1e-9
    assert s == pytest.approx(s.swapaxes(1, 2), abs=1e-9)


def test_a_phase_error_gives_the_textbook_axial_ratio():
    truth = Polarizer(Guide(), 3, 0, 0, 0, 0, loss_db=0.1).truth(BAND_HZ)
    assert truth.ar_db == pytest.approx(20 * np.log10(np.tan(np.radians(45 + 3 / 2))), abs=1e-4)
    assert truth.insertion_loss_db == pytest.approx(0.1, abs=1e-4)


def test_turning_shifts_the_through_paths_in_opposite_ways():
    ratio = sweep(angle_deg=30) / sweep(angle_deg=0)
    shifts_deg = np.angle([ratio[:, 2, 0], ratio[:, 3, 1]], deg=True)
    assert np.abs(shifts_deg) == pytest.approx(30, abs=0.3)
    assert shifts_deg.sum(axis=0) == pytest.approx(0, abs=0.3)


def test_a_stage_turns_a_rotary_joint():
    rig = Rig(BenchErrors.none())
    rig.connect(Hookup(angle_deg=None, rotary_joint=True))
    rig.turn(70)
    assert rig.measure(BAND_HZ) == pytest.approx(sweep(angle_deg=70))


def test_a_mounted_part_replaces_the_one_of_that_serial_number():
    rig, part = Rig(BenchErrors.none()), Polarizer(loss_db=1.0)
    before = rig.measure(BAND_HZ)
    rig.mount("FEED", part)
    assert rig.part("far") == part
    assert db(before / rig.measure(BAND_HZ))[:, 2, 0] == pytest.approx(0.97, abs=0.02)


def test_the_same_hookup_gives_the_same_sweep_in_another_process():
    code = "import numpy, simulators.rig as r; print(r.Rig().measure(numpy.array([4e9]))[0, 3, 0])"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert complex(printed) == pytest.approx(Rig().measure(np.array([4e9]))[0, 3, 0], abs=1e-12)


def test_only_the_noise_changes_from_sweep_to_sweep():
    rig, frequency_hz = Rig(), np.linspace(3.6e9, 4.2e9, 401)
    change = rig.measure(frequency_hz) - rig.measure(frequency_hz)
    assert 10 * np.log10(np.mean(np.abs(change) ** 2) / 2) == pytest.approx(-85, abs=0.3)


def test_residuals_follow_the_calibration_and_raw_data_are_far_off():
    errors, true = replace(BenchErrors.none(), directivity_db=-50), sweep()
    first, second = (sweep(errors, calibration=name) - true for name in "ab")
    assert db(first[:, range(4), range(4)]) == pytest.approx(-50)
    assert np.abs(first - second).max() > 1e-3
    assert np.abs(Rig().measure(BAND_HZ, corrected=False) - true).max() > 0.3


def test_the_mistakes():
    sound, exchanged = sweep(angle_deg=90), [0, 1, 3, 2]
    made = {name: sweep(angle_deg=90, previous_angle_deg=45, mistake=name) for name in get_args(Mistake)}

    assert made["not-turned"] == pytest.approx(sweep(angle_deg=45))
    assert made["hole-skipped"] == pytest.approx(sweep(angle_deg=135))
    assert made["cables-swapped"] == pytest.approx(sound[:, exchanged][:, :, exchanged])
    assert db(made["wrong-hand"][:, 3, 0]).min() > -0.2
    assert db(made["open-port"][:, [2, 3], [0, 1]] + 1e-9).min() < -100
    assert np.abs(made["uncalibrated"] - made["uncalibrated"].swapaxes(1, 2)).max() > 0.1
    assert db(np.linalg.norm(sound) / np.linalg.norm(made["loose-joint"])) == pytest.approx(0.09, abs=0.002)


def test_wiring_moves_the_ports_and_terminates_the_one_left_out():
    s, straight = sweep(wiring=(4, None, 1, 2)), sweep()
    assert s[:, [3, 0, 1]][:, :, [3, 0, 1]] == pytest.approx(straight[:, [0, 2, 3]][:, :, [0, 2, 3]])
    assert np.abs(s[:, 2]) == pytest.approx(np.tile([0, 0, 0.98, 0], (21, 1)))


@pytest.mark.parametrize(
    "hookup",
    [
        '{"wiring": [1, 1, 2, 3]}',
        '{"wiring": [1, 2, 3, 5]}',
        '{"band_hz": [2e9, 1e9]}',
        '{"far_design": "?"}',
        "[",
    ],
)
def test_what_cannot_be_connected_is_refused_and_changes_nothing(hookup):
    rig = Rig(BenchErrors.none())
    with pytest.raises(ValueError):
        rig.arrange(hookup)
    assert rig.measure(BAND_HZ) == pytest.approx(sweep())


@pytest.mark.parametrize("band_hz", [(3.6e9, 4.2e9), (17.7e9, 20.2e9)])
def test_about_one_polarizer_in_ten_is_bad_and_no_reference_is(band_hz):
    def is_bad(serial):
        truth = made_polarizer(serial, Guide(band_hz)).truth(np.linspace(*band_hz, 11))
        worst_match_db = min(truth.return_loss_db.min(), truth.isolation_db.min())
        return truth.ar_db.max() > 0.4 or worst_match_db < 25 or truth.insertion_loss_db.max() > 0.15

    assert 0.06 < np.mean([is_bad(f"SN{number}") for number in range(300)]) < 0.15
    assert not any(is_bad(f"REF{number}") for number in range(40))


@pytest.mark.parametrize(
    ("part", "margin_db"),
    [
        ("polarizer-with-horn", lambda s: -25 - db(s[:, :2, :2]).max()),
        (
            "dual-polarized-horn",
            lambda s: min(-15 - db(s[:, [0, 1], [0, 1]]).max(), -35 - db(s[:, 1, 0]).max()),
        ),
        ("four-port-horn", lambda s: -20 - db(s.sum(axis=2)).max()),
        ("bend", lambda s: -20 - db(s[:, 0, 0]).max()),
        ("tee", lambda s: -20 - db(s[:, 0, 0]).max()),
    ],
)
def test_most_other_parts_meet_their_limits_with_margin(part, margin_db):
    hookup = {"connection": "alone", "part": part, "band_hz": (10.5e9, 13e9)}
    frequency_hz = np.linspace(10.5e9, 13e9, 11)
    margins_db = np.array(
        [margin_db(sweep(frequency_hz=frequency_hz, far=f"P{n}", **hookup)) for n in range(80)]
    )
    assert 0.02 < np.mean(margins_db < 0) < 0.22
    assert np.mean(margins_db > 1) > 0.75


def test_a_solved_septum_keeps_the_hand_of_the_analytic_one():
    s = sweep(frequency_hz=np.array([3.9e9]), far="REF2", far_design="S1")[0]
    assert db(s[2, 0]) > -0.1
    assert db(s[3, 0]) < -30
