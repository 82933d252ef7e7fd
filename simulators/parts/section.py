"""A network with two waves on each side, and the cascade of such networks with every multiple reflection."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simulators.source import Complex


def _product(a: Complex, b: Complex) -> Complex:
    return a[:, :1] * b[:1] + a[:, 1:] * b[1:]


def _echoes(loop: Complex) -> Complex:
    """The sum of all round trips, (1 − loop)⁻¹."""
    a, b, c, d = 1 - loop[0, 0], loop[0, 1], loop[1, 0], 1 - loop[1, 1]
    determinant = a * d - b * c
    # Two lossless mirrors face each other below cut-off; next to nothing gets in between them.
    determinant = np.where(np.abs(determinant) < 1e-14, 1e-14, determinant)
    return np.asarray(np.array([[d, b], [c, a]]) / determinant)


def diagonal(first: ArrayLike, second: ArrayLike) -> Complex:
    """A block that treats the two waves apart."""
    first, second = np.broadcast_arrays(np.atleast_1d(first), second)
    block = np.zeros((2, 2, len(first)), dtype=np.complex128)
    block[0, 0], block[1, 1] = first, second
    return block


class Section(NamedTuple):
    """S-parameters in 2×2 blocks of shape (2, 2, N), or (2, 2, 1) where they are flat in frequency."""

    left: Complex
    backward: Complex
    forward: Complex
    right: Complex

    @classmethod
    def of(cls, s: Complex) -> "Section":
        """From an S-matrix of shape (N, 4, 4)."""
        m = np.ascontiguousarray(s.transpose(1, 2, 0))
        return cls(m[:2, :2], m[:2, 2:], m[2:, :2], m[2:, 2:])

    @classmethod
    def of_pair(cls, first: Complex, second: Complex) -> "Section":
        """From two uncoupled 2-ports of shape (N, 2, 2), side by side."""
        return cls(*(diagonal(first[:, i, j], second[:, i, j]) for i in (0, 1) for j in (0, 1)))

    @classmethod
    def mixing(cls, forward: ArrayLike) -> "Section":
        """A reciprocal section that reflects nothing."""
        block = np.asarray(forward, dtype=np.complex128).reshape(2, 2, -1)
        return cls(diagonal(0, 0), block.swapaxes(0, 1), block, diagonal(0, 0))

    def matrix(self) -> Complex:
        """The S-matrix, shape (N, 4, 4)."""
        s = np.empty((max(block.shape[-1] for block in self), 4, 4), dtype=np.complex128)
        m = s.transpose(1, 2, 0)
        m[:2, :2], m[:2, 2:], m[2:, :2], m[2:, 2:] = self
        return s

    def reversed(self) -> "Section":
        return Section(self.right, self.forward, self.backward, self.left)

    def then(self, other: "Section") -> "Section":
        """This section with `other` on its right (Redheffer's star product)."""
        echoes = _echoes(_product(self.right, other.left))
        from_left = _product(echoes, self.forward)
        from_right = _product(echoes, _product(self.right, other.backward))
        return Section(
            self.left + _product(self.backward, _product(other.left, from_left)),
            _product(self.backward, other.backward + _product(other.left, from_right)),
            _product(other.forward, from_left),
            other.right + _product(other.forward, from_right),
        )

    def on_axis(self, angle_deg: float) -> "Section":
        """The same section with its own axes turned."""
        turn = rotation(angle_deg)
        return turn.then(self).then(turn.reversed())


def rotation(angle_deg: float) -> Section:
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return Section.mixing([[cos, sin], [-sin, cos]])


def lossless(mismatch: ArrayLike, phase_rad: ArrayLike = 0.0) -> Complex:
    """A lossless reciprocal 2-port, (N, 2, 2), whose reflection over |transmission| is `mismatch`."""
    ratio, turn = np.broadcast_arrays(np.atleast_1d(mismatch), np.exp(1j * np.asarray(phase_rad)))
    s = np.array([[ratio, turn], [turn, -np.conj(ratio) * turn**2]]) / np.sqrt(1 + np.abs(ratio) ** 2)
    return np.asarray(s.transpose(2, 0, 1), dtype=np.complex128)


def termination(first: ArrayLike, second: ArrayLike) -> Section:
    """Each wave ends in its own reflection."""
    return Section(diagonal(first, second), diagonal(0, 0), diagonal(0, 0), diagonal(0, 0))
