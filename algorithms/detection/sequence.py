"""The step for the user's symbols when a hop has harmonics: a search along the subcarriers.

Where half of a beam's blocks hop, the channel has a null in a part of each symbol's time. Under a
ramp of Q steps that part is a whole Q-th. A linear filter cannot make up for that, but a search
over the constellation can, given the exact Cholesky factor of the symbols' Gram matrix.
"""

from abc import ABC, abstractmethod
from itertools import product
from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.kernels.sequence import (
    beliefs,
    decide_banded,
    decide_stepped,
    matched_filters,
)
from algorithms.harmonics import Harmonics

Found = tuple[ComplexArray, ComplexArray, FloatArray]

MOST_STEPS = 16
"""The work grows with the steps, and those of a finer ramp hold under 0.4% of the hop's power."""


class Decisions(NamedTuple):
    """The search's x, each one's estimate given those above it, and its precision: all (S, K-1).

    ``errors``, (S,), is the mean square distance of the estimates from the decisions.
    """

    symbols: ComplexArray
    estimates: ComplexArray
    precisions: FloatArray
    errors: FloatArray

    def beliefs(self, points: ComplexArray) -> FloatArray:
        """Return the log posteriors of the ``points``, (S, K-1, len(points))."""
        return beliefs(self.symbols, self.estimates, self.precisions, points)


class Search(ABC):
    """Finds x given the responses of the stay and of the ramp's families.

    Args:
        harmonics: of the ramp.
        points: the constellation, of unit power.

    Attributes:
        left_out: the part of ``harmonics.kernels`` that the search does not model.
    """

    def __init__(self, harmonics: Harmonics, points: ComplexArray) -> None:
        self.left_out = harmonics.kernels.copy()
        self._lowest = harmonics.shifts[: harmonics.families]
        self._points = points

    def decide(
        self, samples: ComplexArray, responses: ComplexArray, level: FloatArray
    ) -> Decisions:
        """Search for x.

        Args:
            samples: y, less what `left_out` gives, (S, K, M).
            responses: of the stay and of each term, (S, T, K, M).
            level: the power that counts as noise, (S,).
        """
        modelled = responses[:, : 1 + len(self._lowest)]
        symbols, shrunk, pivots = self._searched(samples, modelled, 1 / level[:, None, None])
        precisions = np.maximum(pivots - 1, 1e-9)
        estimates = shrunk * (pivots / precisions)
        squares = abs(estimates - symbols) ** 2
        precisions /= np.maximum(np.mean(precisions * squares, axis=1, keepdims=True), 1)
        return Decisions(symbols, estimates, precisions, squares.mean(axis=1))

    @abstractmethod
    def _searched(
        self, samples: ComplexArray, responses: ComplexArray, weight: FloatArray
    ) -> Found:
        """Return what the kernel does. ``weight``, (S, 1, 1), is one over the noise."""


def search_for(harmonics: Harmonics, points: ComplexArray) -> Search:
    """Return the search that suits the ramp."""
    stepped = harmonics.steps is not None and harmonics.steps <= MOST_STEPS
    return (_Stepped if stepped else _Banded)(harmonics, points)


class _Banded(Search):
    """Models the lowest harmonic of each family, which is all that a smooth ramp has."""

    def __init__(self, harmonics: Harmonics, points: ComplexArray) -> None:
        super().__init__(harmonics, points)
        self.left_out[np.arange(len(self._lowest)), self._lowest] = 0

    def _searched(
        self, samples: ComplexArray, responses: ComplexArray, weight: FloatArray
    ) -> Found:
        (count, subcarriers, _), shifts = samples.shape, [0, *self._lowest.tolist()]
        band = np.zeros((count, 1 + np.ptp(shifts), subcarriers - 1), dtype=np.complex128)
        matched = np.zeros((count, subcarriers - 1), dtype=np.complex128)

        def add(total: ComplexArray, by_subcarrier: ComplexArray, shift: int) -> None:
            """Add to each symbol what stands on the subcarrier that it is moved to."""
            part = by_subcarrier[:, max(shift, 0) : max(subcarriers - 1 + shift, 0)]
            total[:, max(-shift, 0) :][:, : part.shape[1]] += part

        for term, shift in enumerate(shifts):
            add(matched, np.vecdot(responses[:, term], samples), shift)
        for (first, low), (second, high) in product(enumerate(shifts), repeat=2):
            if low <= high:
                add(band[:, high - low], np.vecdot(responses[:, first], responses[:, second]), high)
        band *= weight
        matched *= weight[:, 0]
        return decide_banded(band, matched, self._points)


class _Stepped(Search):
    """Models whole families. Their Gram matrix is full, but follows from the steps' Q edges."""

    def __init__(self, harmonics: Harmonics, points: ComplexArray) -> None:
        super().__init__(harmonics, points)
        lowest, steps, k = self._lowest, harmonics.steps, np.arange(harmonics.responses.shape[1])
        assert steps is not None
        self.left_out[: len(lowest)] = 0
        self._spectra = harmonics.spectra[: len(lowest)].conj()
        self._powers = np.fft.rfft(abs(harmonics.kernels[: len(lowest)]) ** 2).conj()
        self._phasors = np.exp(-2j * np.pi * harmonics.lateness * k)
        # Within a family, m times the weight of harmonic m depends only on the two phasors.
        member = (k - lowest[:, None, None] - np.arange(steps)[:, None]) % steps == 0
        gains = lowest * np.exp(2j * np.pi * harmonics.lateness * lowest)
        self._edges = gains[:, None, None] * member * self._phasors

    def _searched(
        self, samples: ComplexArray, responses: ComplexArray, weight: FloatArray
    ) -> Found:
        length, used = self._spectra.shape[1], slice(samples.shape[1] - 1)
        outputs, gains = matched_filters(samples, responses, self._edges, weight.ravel(), length)
        np.fft.fft(outputs[:, 1:], out=outputs[:, 1:])
        hopped = np.fft.ifft(np.einsum("stqf,tf->sqf", outputs[:, 1:], self._spectra))
        both = outputs[:, 0, :, used] + hopped[..., used]
        spread = np.fft.irfft(np.sum(np.fft.rfft(gains[:, 1:], length) * self._powers, 1), length)
        diagonal = 1 + gains[:, 0, used] + spread[:, used]
        generators, matched = both[:, :-1].copy(), both[:, -1].copy()
        return decide_stepped(generators, self._phasors[used], diagonal, matched, self._points)
