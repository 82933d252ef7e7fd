import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bench.files.sweep_formats import parse_sweep
from sequences.errors import InputError
from tests.bench.files.samples import matrices, text

GRID_HZ = np.array([3.6, 3.65, 3.8, 3.85, 3.9, 4.0, 4.2]) * 1e9
S = matrices(2, points=7)


def read(order, error=0.0):
    s = S[order]
    s[-1] += error
    return parse_sweep(text(s, GRID_HZ[order]).encode(), "a.s2p")


@pytest.mark.parametrize(
    ("order", "said"),
    [
        ([0, 1, 2, 3, 3, 4, 5, 6], ["merged"]),
        ([4, 5, 6, 0, 1, 2, 3], ["sorted"]),
        ([6, 5, 4, 3, 2, 1, 0], ["sorted"]),
        ([2, 3, 4, 5, 6, 0, 1, 2, 3], ["merged", "sorted"]),
    ],
)
def test_segments_become_one_rising_sweep(order, said):
    file = read(order)
    assert_allclose(file.frequency_hz, GRID_HZ)
    assert_array_equal(file.s, S)
    assert all(word in note for word, note in zip(said, file.notes, strict=True))


def test_two_readings_of_a_frequency_give_their_mean():
    assert_allclose(read([3, 4, 5, 6, 0, 1, 2, 3], error=0.002).s[3], S[3] + 0.001)


@pytest.mark.parametrize(
    ("order", "error", "cause"),
    [
        ([3, 4, 5, 6, 0, 1, 2, 3], 0.1, "line 10: .*3.85 GHz is repeated, with values that differ by 0.1"),
        ([*range(7), *range(7)], 0, "several sweeps"),
        ([2, 2, 2], 0, "a sweep of time"),
        ([0, 1, 3, 4, 5, 6, 2], 0, "line 9: .*does not begin a segment"),
    ],
)
def test_what_is_not_one_sweep_is_refused(order, error, cause):
    with pytest.raises(InputError, match=cause):
        read(order, error)
