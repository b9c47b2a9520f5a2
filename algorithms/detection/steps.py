"""The two halves of an iteration: the user's symbols given the blocks, and the reverse."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection.kernels import chain, common_mode, ep, exact, linear, search
from algorithms.detection.kernels.linear import gram_terms
from algorithms.detection.kernels.simd import LANES
from algorithms.detection.kernels.state import State, misfits
from algorithms.detection.result import Detection
from algorithms.modulation import constellation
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
        rows: the slopes and then the centre, as real numbers, (B+1, 4KM).
    """

    def __init__(self, channel: BlockChannel, power: float) -> None:
        subcarriers, antennas = self.shape = channel.direct.shape
        self.blocks = channel.blocks
        self.hops = bool(channel.hop[1:].any())

        rows = np.empty((self.blocks + 1, 2, subcarriers, antennas), dtype=np.complex128)
        slopes, centre, amplitude = rows[:-1], rows[-1], np.sqrt(power)
        np.multiply(channel.stay.transpose(2, 0, 1), -amplitude / 2, out=slopes[:, 0])
        np.multiply(channel.hop.transpose(2, 0, 1), amplitude / 2, out=slopes[:, 1])
        slopes.sum(axis=0, out=centre)
        centre[0] = amplitude * channel.direct - centre[0]
        rows[:, 0, -1] = rows[:, 1, 0] = 0
        self.slopes: ComplexArray = slopes
        self.centre: ComplexArray = centre
        self.rows: FloatArray = rows.view(np.float64).reshape(self.blocks + 1, -1)

    @cached_property
    def grams(self) -> FloatArray:
        """The terms of the blocks' Gram matrix, for each pair of blocks, (B(B+1)/2, 4K)."""
        return gram_terms(self.slopes).reshape(-1, 4 * self.shape[0])

    @cached_property
    def energy(self) -> FloatArray:
        """|U_k|² and |V_k|² by block, averaged over the antennas, (B, 2K)."""
        diagonal = np.arange(1, self.blocks + 1).cumsum() - 1
        return np.asarray(self.grams[diagonal, : 2 * self.shape[0]] / self.shape[1])

    @cached_property
    def common_mode(self) -> tuple[ComplexArray, FloatArray]:
        """What the signs' mean multiplies, (2, K, M), and the variances that it leaves, (2, K)."""
        common = self.slopes.sum(axis=0)
        explained = np.vecdot(common, common).real / (self.blocks * self.shape[1])
        return common, np.maximum(self.energy.sum(axis=0).reshape(2, -1) - explained, 0)


_BATCH_SYMBOLS = 64
_BATCH_WORDS = 1 << 23


class Steps:
    """The steps of ``bmp``. Each updates the ``active`` OFDM symbols of a `State` in place.

    Attributes:
        points: those of the constellation that a state's beliefs are about.
    """

    def __init__(
        self, channel: BlockChannel, power: float, modulation: str, *, full_sum: bool = False
    ) -> None:
        _require_positive("power", power)
        if len(channel.direct) < 2:
            raise ValueError("the channel needs at least two subcarriers, as the last is blank")
        if not np.isfinite(channel.direct.sum() + channel.stay.sum() + channel.hop.sum()):
            raise ValueError("the channel and theta must be finite")
        self.constellation = constellation(modulation)
        self.tables = Tables(channel, power)
        points = self.constellation.points
        self.points = points = np.tile(points, max(LANES // len(points), 1))
        self._points = np.array([points.real, points.imag, abs(points) ** 2])
        self._reach = math.inf if full_sum else chain.NEGLIGIBLE

    def checked(self, samples: ArrayLike, noise: float) -> ComplexArray:
        """Return the samples as the kernels need them, or raise ValueError."""
        _require_positive("noise", noise)
        array: ComplexArray = np.ascontiguousarray(samples, np.complex128)
        if not array.flags.writeable:  # numba would compile everything again for it.
            array = array.copy()
        if array.shape[1:] != self.tables.shape:
            wanted = "(symbols, {}, {})".format(*self.tables.shape)
            raise ValueError(f"the samples must be shaped {wanted}; got {array.shape}")
        if not len(array):
            raise ValueError("the samples must hold at least one symbol")
        if not math.isfinite(np.vdot(array, array).real):
            raise ValueError("the samples must be finite")
        return array

    def batches(self, count: int) -> list[slice]:
        """Split ``count`` symbols into runs that are short enough to bound the memory in use."""
        size = self._batch_size
        return [slice(first, first + size) for first in range(0, count, size)]

    def new_state(self, samples: ComplexArray, noise: float) -> State:
        """Return the state of ``samples``, (S, K, M), with zero signs and no responses yet."""
        count, subcarriers, antennas = samples.shape
        level = np.empty(count)
        level.fill(noise)
        signs = np.zeros((count, self.tables.blocks))
        responses = np.empty((count, 2, subcarriers, antennas), dtype=np.complex128)
        spread = np.empty((count, 2, subcarriers))
        beliefs = np.empty((count, subcarriers - 1, self._points.shape[1]))
        symbols = np.zeros((count, subcarriers - 1), dtype=np.complex128)
        variances = np.zeros((count, subcarriers - 1))
        return State(samples, level, signs, responses, spread, beliefs, symbols, variances)

    def set_signs(self, state: State, active: IntArray, signs: FloatArray) -> None:
        """Take ``signs``, (len(active), B), as the means of s = 1 - 2c."""
        linear.set_signs(state, active, signs, self.tables.rows, self.tables.energy)

    def set_common_mode(self, state: State, noise: float) -> None:
        """Set all the signs of each OFDM symbol to an estimate of their mean."""
        common_mode.start(state, self.tables.centre, *self.tables.common_mode, float(noise))

    def user_step(self, state: State, active: IntArray) -> FloatArray:
        """Update the beliefs about x and their moments. Return the furthest that a mean moved."""
        self._set_beliefs(state, active)
        return chain.moments(state, active, self._points)

    def likelihood(
        self, state: State, active: IntArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return G and z of the signs' likelihood exp(zᵀs - sᵀGs/2), and the misfit in watts."""
        return linear.likelihood(state, active, self.tables.rows, self.tables.grams)

    def ris_step(self, gram: FloatArray, field: FloatArray) -> FloatArray:
        """Return the blocks' LLRs, (S, B), from their likelihood."""
        if self.tables.blocks <= exact.MOST_BLOCKS:
            return exact.enumerate_signs(gram, field)
        llr = ep.propagate(gram, field)
        search.review(gram, field, llr)
        return llr

    def new_detection(self, count: int) -> Detection:
        """Return room for the results of ``count`` OFDM symbols, with every entry at zero."""
        bits = self.constellation.bits * (self.tables.shape[0] - 1)
        user_llr, ris_llr = np.zeros((count, bits)), np.zeros((count, self.tables.blocks))
        return Detection(user_llr, ris_llr, np.zeros(count), np.zeros(count, dtype=np.int64))

    def decide(self, state: State, active: IntArray, found: Detection) -> None:
        """Put the user's LLRs in ``found``, and set x to the hard decisions."""
        chain.decide(state, active, self.constellation.points, found.user_llr)

    def residual(self, state: State, active: IntArray, ris_llr: FloatArray) -> FloatArray:
        """Set the signs to the decisions of ``ris_llr``, and return the misfit in watts."""
        self.set_signs(state, active, np.where(ris_llr < 0, -1.0, 1.0))
        return misfits(state, active)

    def _set_beliefs(self, state: State, active: IntArray) -> None:
        if self.constellation.bits == 2:
            chain.qpsk_sum(state, active)
        else:
            chain.pruned_sum(state, active, self._points, self._reach)

    @cached_property
    def _batch_size(self) -> int:
        (subcarriers, antennas), blocks = self.tables.shape, self.tables.blocks
        words = subcarriers * (self._words_per_subcarrier() + 8 * antennas + 8 * blocks)
        return min(max(_BATCH_WORDS // (words + 2 * blocks**2), 1), _BATCH_SYMBOLS)

    def _words_per_subcarrier(self) -> int:
        """Return how many numbers the step for x holds for each subcarrier."""
        return len(self.constellation.points)


def _require_positive(name: str, watts: float) -> None:
    """Raise ValueError unless ``watts`` is positive and finite."""
    if not 0 < watts < np.inf:
        raise ValueError(f"{name} must be a positive number of watts; got {watts}")
