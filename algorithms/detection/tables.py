"""What depends only on the channel and θ, laid out so that a frame needs few matrix products."""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.signal import BlockChannel


class Tables:
    """The channel as a function of the blocks' signs s = 1 - 2c, with the power folded in.

    ``y_k = x_k ξ_k + x_{k-1} ξ̃_k + w_k`` for x of unit power. The two responses are affine in
    the signs: ``ξ_k = a_k + U_k s`` and ``ξ̃_k = b_k + V_k s``. Wherever an array has an axis of
    length 2 below, ξ (stay) comes before ξ̃ (hop). ξ is zero on the last subcarrier and ξ̃ on the
    first, since no symbol multiplies them.

    Attributes:
        shape: (K, M).
        blocks: B.
        hops: whether anything reaches the next subcarrier.
        centre: a and b, (2, K, M).
        slopes: U and V, (B, 2, K, M).
        energy: |U_k|² and |V_k|² by block, averaged over the antennas, (B, 2K).
    """

    def __init__(self, channel: BlockChannel, power: float) -> None:
        subcarriers, antennas = self.shape = channel.direct.shape
        self.blocks = channel.blocks
        self.hops = bool(channel.hop[1:].any())

        rows = np.zeros((self.blocks + 1, 2, subcarriers, antennas), dtype=np.complex128)
        slopes, centre = rows[:-1], rows[-1]
        slopes[:, 0, :-1] = channel.stay[:-1].transpose(2, 0, 1) * -0.5
        slopes[:, 1, 1:] = channel.hop[1:].transpose(2, 0, 1) * 0.5
        centre[0, :-1] = channel.direct[:-1] - slopes[:, 0, :-1].sum(axis=0)
        centre[1] = slopes[:, 1].sum(axis=0)
        rows *= np.sqrt(power)
        self.slopes: ComplexArray = slopes
        self.centre: ComplexArray = centre
        self._rows = rows.view(np.float64).reshape(self.blocks + 1, -1)

        upper = np.triu_indices(self.blocks)
        self._unpack = np.empty((self.blocks, self.blocks), dtype=np.intp)
        self._unpack[upper] = self._unpack.T[upper] = np.arange(len(upper[0]))
        self._grams = _packed_grams(slopes, upper[0], upper[1])
        diagonals = self._grams[self._unpack.diagonal(), :2]
        self.energy = diagonals.reshape(self.blocks, 2 * subcarriers) / antennas

    @property
    def packed(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """What :meth:`correlate` and :meth:`gram` multiply by, and where each entry of G lies."""
        return self._rows[:-1], self._grams.reshape(len(self._grams), -1), self._unpack

    def responses(self, signs: FloatArray) -> ComplexArray:
        """Return ξ and ξ̃, (S, 2, K, M), for signs or their means, (S, B)."""
        affine = np.ones((len(signs), self.blocks + 1))
        affine[:, :-1] = signs
        return (affine @ self._rows).view(np.complex128).reshape(-1, 2, *self.shape)

    def gram(self, weights: FloatArray) -> FloatArray:
        """Return Σ_k w_k Re(A_kᴴ A_k), (S, B, B), where ``A_k = x_k U_k + x_{k-1} V_k``.

        Args:
            weights: w_k times each of |x_k|², |x_{k-1}|², and the real and imaginary parts of
                conj(x_k) x_{k-1}, (S, 4, K).
        """
        flat = weights.reshape(len(weights), -1)
        packed = flat @ self._grams.reshape(-1, flat.shape[1]).T
        return packed.take(self._unpack, axis=1)

    def correlate(self, errors: ComplexArray) -> FloatArray:
        """Return Σ_k Re(U_kᴴ e_k + V_kᴴ ẽ_k), (S, B), for e and ẽ, (S, 2, K, M)."""
        return errors.view(np.float64).reshape(len(errors), -1) @ self._rows[:-1].T


def _packed_grams(slopes: ComplexArray, row: IntArray, column: IntArray) -> FloatArray:
    """Return the four terms of each Re(A_kᴴ A_k) as upper triangles, (B(B+1)/2, 4, K)."""
    stay, hop = slopes.transpose(1, 2, 0, 3)
    pairs = (stay, stay), (hop, hop), (stay, hop), (stay, 1j * hop)
    grams = np.empty((len(row), 4, len(stay)))
    for term, (left, right) in enumerate(pairs):
        product = left.view(np.float64) @ right.view(np.float64).mT
        grams[:, term] = product[:, row, column].T
        if left is not right:
            grams[:, term] += product[:, column, row].T
    return grams
