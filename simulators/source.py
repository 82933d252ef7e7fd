"""What stands behind a simulated analyser's test ports."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


class Source(Protocol):
    @property
    def pinned_frequency_hz(self) -> Real | None:
        """The only frequencies that this source can serve (recorded files, perhaps uneven), or None."""

    def measure(self, frequency_hz: Real, *, corrected: bool) -> Complex:
        """One sweep, shape (N, 4, 4), indexed by VNA port; raw data where `corrected` is false."""

    def arrange(self, hookup: str) -> None:
        """Connect what a `Hookup`, as JSON, describes. Raises ValueError if that cannot be done."""
