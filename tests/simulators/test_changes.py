from dataclasses import replace

import numpy as np
import pytest

from simulators.hookup import Hookup
from simulators.rig import BenchErrors, Rig

BAND_HZ = np.linspace(3.6e9, 4.2e9, 21)


def sweep(rig=None, frequency_hz=BAND_HZ, **hookup):
    rig = rig or Rig(BenchErrors.none())
    rig.arrange(Hookup(**hookup).model_dump_json())
    return rig.measure(frequency_hz)


@pytest.mark.parametrize(
    ("change", "signs"), [("adapter-turned", [1, -1, 1, 1]), ("adapter-1-turned", [-1, 1, 1, 1])]
)
def test_a_turned_adapter_reverses_its_port(change, signs):
    assert sweep(changes=[change]) == pytest.approx(sweep() * np.outer(signs, signs))


def test_crossed_cables_exchange_both_pairs_of_ports():
    order = [1, 0, 3, 2]
    assert sweep(changes=["cables-crossed"]) == pytest.approx(sweep()[:, order][:, :, order])


def test_other_parts_take_the_place_of_those_named():
    assert sweep(changes=["other-reference"], other_reference="REF-9") == pytest.approx(sweep(near="REF-9"))
    rig = Rig(BenchErrors.none())
    near, far = rig.part("near"), rig.part("far")
    sweep(rig, changes=["blade-moved"], mistake="other-feed")
    assert rig.part("near") == replace(near, phase_deg=near.phase_deg + 0.5)
    assert rig.part("far") != far


def test_a_poor_calibration_is_a_bench_with_worse_residuals():
    poor = Rig(BenchErrors(directivity_db=-38, port_match_db=-34))
    assert np.array_equal(sweep(Rig(), changes=["poor-calibration"]), sweep(poor))


def test_gain_creeps_until_the_next_calibration():
    rig = Rig(BenchErrors.none())
    rig.changes.add("gain-drift")
    sweeps = [sweep(rig, bolting=str(n), calibration=name, drift_db=0.01) for n, name in enumerate("aaab")]
    gains_db = [20 * np.log10(abs(s[0, 2, 0] / sweep()[0, 2, 0])) for s in sweeps]
    assert gains_db == pytest.approx([0.07, 0.08, 0.09, 0.07])


def test_a_planned_change_lasts_spares_characterisations_and_can_be_ended():
    rig, begins = Rig(BenchErrors.none()), [("adapter-turned", "SN5")]
    turned = sweep(rig, begins=begins)
    assert sweep(rig) == pytest.approx(turned) and turned != pytest.approx(sweep())
    assert sweep(rig, characterises=True) == pytest.approx(sweep())
    rig.changes.clear()
    assert sweep(rig, begins=begins) == pytest.approx(sweep())
    with pytest.raises(ValueError, match="adapter-turned"):
        rig.changes.add("sneeze")


def test_a_feed_left_on_differs_by_noise_alone():
    rig = Rig()
    first, second = sweep(rig, far="A"), sweep(rig, far="B", bolting="2", mistake="feed-left-on")
    assert 0 < np.abs(first - second).max() < 4e-4


def test_a_junk_point_is_one_point():
    assert np.any(sweep(mistake="junk-point") != sweep(), axis=(1, 2)).sum() == 1


def test_a_trapped_mode_is_a_narrow_passive_notch_that_moves_with_the_hole():
    frequency_hz, centres = np.linspace(3.6e9, 4.2e9, 1201), set()
    for angle_deg in (0, 45):
        s, clean = (sweep(None, frequency_hz, angle_deg=angle_deg, mistake=m) for m in ("resonance", None))
        assert np.linalg.svd(s, compute_uv=False).max() < 1
        assert s == pytest.approx(s.swapaxes(1, 2))
        missing = np.sum(np.abs(clean) ** 2 - np.abs(s) ** 2, axis=(1, 2))
        width_hz = np.ptp(frequency_hz[missing > missing.max() / 2])
        assert frequency_hz[missing.argmax()] / width_hz == pytest.approx(1000, rel=0.3)
        centres.add(missing.argmax())
    assert len(centres) == 2
