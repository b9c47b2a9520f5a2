"""The two halves of an iteration: the user's symbols given the blocks, and the reverse."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection.kernels import at_once, chain, ep, exact, linear, search
from algorithms.detection.result import Detection
from algorithms.detection.tables import Tables
from algorithms.modulation import constellation
from algorithms.signal import BlockChannel

_BATCH_SYMBOLS = 64
_BATCH_WORDS = 1 << 23


class Surface(NamedTuple):
    """A belief about the blocks in each of S symbols, and the channel that follows from it.

    Attributes:
        signs: the means of s = 1 - 2c, (S, B).
        responses: the means of ξ and ξ̃, (S, 2, K, M).
        spread: their variances, averaged over the antennas, (S, 2, K).
    """

    signs: FloatArray
    responses: ComplexArray
    spread: FloatArray

    def of(self, symbols: np.ndarray) -> "Surface":
        """Return the part that an index or a mask of the symbols picks."""
        return Surface(self.signs[symbols], self.responses[symbols], self.spread[symbols])


class Steps:
    """The steps of ``bmp``. ``samples`` is (S, K, M), and an array of ``noise`` is (S,)."""

    def __init__(self, channel: BlockChannel, power: float, modulation: str) -> None:
        _require_positive("power", power)
        if len(channel.direct) < 2:
            raise ValueError("the channel needs at least two subcarriers, as the last is blank")
        if not np.isfinite(channel.direct.sum() + channel.stay.sum() + channel.hop.sum()):
            raise ValueError("the channel and theta must be finite")
        self.constellation = constellation(modulation)
        self.tables = Tables(channel, power)
        # Where nothing hops, x_{k-1} plays no part, and one value stands for all of them.
        self._previous = self.constellation.points[: None if self.tables.hops else 1]
        self._unknown: Surface | None = None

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
        (subcarriers, antennas), blocks = self.tables.shape, self.tables.blocks
        pairs = len(self.constellation.points) * len(self._previous)
        words = subcarriers * (pairs + 8 * antennas + 8 * blocks) + 2 * blocks**2
        size = min(max(_BATCH_WORDS // words, 1), _BATCH_SYMBOLS)
        return [slice(first, first + size) for first in range(0, count, size)]

    def surface(self, signs: FloatArray) -> Surface:
        """Return what follows from the signs' means, (S, B)."""
        spread = (1 - signs * signs) @ self.tables.energy
        return Surface(signs, self.tables.responses(signs), spread.reshape(len(signs), 2, -1))

    def unknown(self, count: int) -> Surface:
        """Return the surface of ``count`` symbols before anything is known. It is shared."""
        if self._unknown is None or len(self._unknown.signs) != count:
            self._unknown = self.surface(np.zeros((count, self.tables.blocks)))
        return self._unknown

    def user_step(self, samples: ComplexArray, surface: Surface, noise: FloatArray) -> FloatArray:
        """Return the log posteriors of the user's symbols, up to a constant, (S, K-1, Q)."""
        forward, backward = self._factors(samples, surface, noise)
        if self.tables.hops:
            return chain.forward_backward(forward, backward)
        return np.ascontiguousarray(forward[:-1, :, 0].transpose(2, 0, 1))

    def likelihood(
        self,
        samples: ComplexArray,
        surface: Surface,
        symbols: ComplexArray,
        variances: FloatArray,
        noise: FloatArray,
    ) -> tuple[FloatArray, FloatArray]:
        """Return G, (S, B, B), and z, (S, B), of the signs' likelihood exp(zᵀs - sᵀGs/2).

        ``symbols`` and ``variances`` are the moments of the user's symbols, each (S, K-1).
        """
        signs, responses, spread = surface
        weights, errors = linear.linearise(samples, responses, spread, symbols, variances, noise)
        gram = self.tables.gram(weights)
        return gram, self.tables.correlate(errors) + (gram @ signs[..., None])[..., 0]

    def ris_step(self, gram: FloatArray, field: FloatArray) -> FloatArray:
        """Return the blocks' LLRs, (S, B), from their likelihood."""
        if self.tables.blocks <= exact.MOST_BLOCKS:
            return exact.enumerate_signs(gram, field)
        llr = ep.propagate(gram, field)
        search.review(gram, field, llr)
        return llr

    def at_once(self, samples: ComplexArray, noise: float, limit: float) -> Detection | None:
        """Return the first round's decisions if they are certain and fit, and it has a kernel."""
        if not self.tables.hops or self.tables.blocks <= exact.MOST_BLOCKS:
            return None
        _, responses, spread = self.unknown(len(samples))
        alphabet = self.constellation.points, self.constellation.labels
        found = at_once.first_round(
            samples, float(noise), limit, responses, spread, alphabet, self.tables.packed
        )
        return found and Detection(*found)

    def hard_symbols(self, llr: FloatArray) -> ComplexArray:
        """Return the user's symbols, (S, K-1), that the bits' LLRs decide on."""
        return chain.hard_symbols(llr, self.constellation.points, self.constellation.bits)

    def conclude(
        self,
        samples: ComplexArray,
        noise: float,
        user_llr: FloatArray,
        ris_llr: FloatArray,
        iterations: IntArray,
    ) -> Detection:
        """Measure how well the hard decisions explain the samples."""
        responses = self.tables.responses(np.where(ris_llr < 0, -1.0, 1.0))
        symbols = self.hard_symbols(user_llr)
        residual = linear.misfit(samples, responses, symbols) / noise
        return Detection(user_llr, ris_llr, residual, iterations)

    def _factors(
        self, samples: ComplexArray, surface: Surface, noise: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the log factors of (x_k, x_{k-1}) for each recursion, (K, Q, Q', S)."""
        points, previous = self.constellation.points, self._previous
        _, responses, spread = surface
        factors = chain.pair_factors(samples, responses, spread, noise, points, previous)
        return factors, factors


def _require_positive(name: str, watts: float) -> None:
    """Raise ValueError unless ``watts`` is positive and finite."""
    if not 0 < watts < np.inf:
        raise ValueError(f"{name} must be a positive number of watts; got {watts}")
