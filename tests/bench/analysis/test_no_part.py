"""Standards and short, good parts, as an analyser with the default residuals and cables sweeps them."""

import numpy as np
import pytest

from bench.analysis.calibration.no_part import Piece, piece_in, short_in, thru_in
from bench.analysis.measurement import Budget

#: The broad side in mm, and the band in GHz.
WR229, WR75 = (58.17, 3.4, 4.3), (19.05, 10.7, 12.7)


def swept(random, band, mm, *, loss_db=0.0, reflection=0.0):
    """A straight guide, with first-order errors."""
    a_mm, *edges = band
    ghz = np.linspace(*edges, 11)
    through = np.exp(-2j * np.pi * mm * np.sqrt((ghz / 299.79) ** 2 - (0.5 / a_mm) ** 2) - loss_db / 8.686)

    def error(level_db):
        return random.normal(size=2) @ [1, 1j] / 2**0.5 * 10 ** (level_db / 20)

    s = np.zeros((len(ghz), 2, 2), complex)
    for port in (0, 1):
        s[:, port, port] = reflection + error(-50) + error(-46) * through**2
        s[:, port, 1 - port] = through * (1 + error(-52.8))
    cables = np.exp(1j * np.radians(random.normal(0, [0.14, 1.4])) * (ghz / ghz.mean())[:, None])
    return ghz * 1e9, s * cables[:, :, None] * cables[:, None, :]


def share_taken_for_a_thru(band, mm, times=40, **flaws):
    random = np.random.default_rng(1)
    return np.mean([bool(thru_in(*swept(random, band, mm, **flaws), Budget())) for _ in range(times)])


@pytest.mark.parametrize("band", [WR229, WR75])
def test_a_thru_is_seen_and_the_shortest_parts_are_not(band):
    assert share_taken_for_a_thru(band, 0) == 1
    assert share_taken_for_a_thru(band, 3, loss_db=0.01) == 0
    assert share_taken_for_a_thru(band, 0, reflection=0.05) == 0
    assert share_taken_for_a_thru(band, 0, loss_db=0.3) == 0


@pytest.mark.parametrize(("band", "mm"), [(WR229, 52.3), (WR229, 104.7), ((19.05, 11.5, 11.9), 17.3)])
def test_a_guide_of_whole_half_waves_is_no_thru(band, mm):
    assert share_taken_for_a_thru(band, mm) == 0


def test_a_thru_is_seen_on_any_two_of_four_ports_and_with_an_adapter_turned_over():
    frequency_hz, thru = swept(np.random.default_rng(2), WR75, 0)
    s = np.tile(0.28 * np.eye(4, dtype=complex), (len(thru), 1, 1))
    s[:, [[0], [3]], [0, 3]] = thru * [[1, -1], [-1, 1]]
    s[5] = np.nan
    assert thru_in(frequency_hz, s, Budget()).rows == (0, 3)


def test_a_shim_is_known_on_other_frequencies_and_a_guide_of_another_length_is_not():
    random = np.random.default_rng(3)
    frequency_hz, s = swept(random, (19.05, 10, 12), 8.7)
    shim = [Piece("shim", frequency_hz, s[:, 0, 1] * s[:, 1, 0])]
    assert piece_in(*swept(random, WR75, 8.7), Budget(), shim).could_be_a_part
    for band, mm in ((WR75, 7), (WR75, 10), (WR75, 8.7 + 17.3), ((19.05, 13, 14), 8.7)):
        assert piece_in(*swept(random, band, mm), Budget(), shim) is None


def test_a_flat_plate_is_seen_and_an_offset_short_is_not():
    random = np.random.default_rng(4)
    for mm, seen in ((0, True), (3, False)):
        frequency_hz, s = swept(random, WR75, mm)
        assert bool(short_in(frequency_hz, -s[:, :1, 1:] * s[:, 1:, :1], Budget())) == seen
