"""The dimensions of a blade that the optimiser may move, as a vector whose unit is a fair first step."""

import numpy as np

from simulators.models.septum.axis import Real
from simulators.models.septum.design import Design


def even_steps(design: Design, count: int) -> Design:
    """`count` steps of one rise and one length, in the guide and over the length of `design`."""
    guide = design.model_dump(include={"a_mm", "b_mm", "thickness_mm"})
    slots = [design.height_mm * (count - i) / (count + 1) for i in range(count)]
    return Design(**guide, slots_mm=slots, lengths_mm=[design.blade_length_mm / count] * count)


class Variables:
    """The zero vector is the starting design. The guide and every thickness stay as they are."""

    def __init__(self, start: Design, keep_length: bool, descending: bool) -> None:
        """`descending` keeps a stepped blade free of notches."""
        self._start, self._keep_length, self._descending = start, keep_length, descending
        side, weights = start.height_mm, start.coefficients or [0.0]
        units = {
            "slots_mm": 0.05 * side,
            "lengths_mm": 0.1 * side,
            "length_mm": 0.0 if keep_length else 0.08 * side,
            "coefficients": 0.04 * (abs(sum(weights[::2])) if start.profile == "legendre" else 1.5),
            "probit_h": 0.2 + 0.15 * (start.probit_h or 0),
            "probit_p": 0.2 * (start.probit_p or 0),
        }
        self._units = {key: unit for key, unit in units.items() if unit and getattr(start, key) is not None}
        self._sizes = [np.size(getattr(start, key)) for key in self._units]
        self.count = int(sum(self._sizes))
        if not self.count:
            raise ValueError("A sloping blade of fixed length leaves nothing to optimise.")

    def design(self, vector: Real) -> Design:
        """Raises ValueError where the vector is no possible blade."""
        values = {}
        for (key, unit), part in zip(
            self._units.items(), np.split(vector, np.cumsum(self._sizes)[:-1]), strict=True
        ):
            value = np.array(getattr(self._start, key))
            values[key] = value + unit * part.reshape(value.shape)
        if self._start.profile == "stepped":
            if self._keep_length:
                values["lengths_mm"] *= self._start.blade_length_mm / values["lengths_mm"].sum()
            if self._descending:
                values["slots_mm"] = np.sort(values["slots_mm"])[::-1]
        return self._start.changed(**{key: value.tolist() for key, value in values.items()})
