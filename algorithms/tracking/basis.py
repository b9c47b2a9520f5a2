"""The basis in which a tracker holds responses, and what one symbol shows of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Self

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.tracking.kalman import Observation

_DELAYS_PER_SAMPLE = 4
_SMALLEST_SINGULAR_VALUE = 1e-4
_DELAY_CLASSES, _ANTENNA_CLASSES = (0, 1, 5), (0, 1)
"""Where each class of coefficients begins, among eigenvectors in the order of their power."""

_LEVERAGE = 0.12
"""A response is corrected in full up to this mean weight of one subcarrier in the basis."""


@dataclass(frozen=True, eq=False)
class Basis:
    """The products of D responses over the subcarriers and M over the antennas: C = DM in all.

    The coefficients are sorted into classes of like power, which are taken to change alike.

    Attributes:
        stay: Orthonormal responses on subcarriers 0 to K-2, (K-1, D).
        hop: What the same paths give on subcarriers 1 to K-1 when they hop, (K-1, D).
        antennas: A unitary matrix, (M, M).
    """

    stay: ComplexArray
    hop: ComplexArray
    antennas: ComplexArray

    @classmethod
    def of_delays(cls, subcarriers: int, antennas: int, taps: int | None, *, short: bool) -> Self:
        """Span the paths with delays from 0 to ``taps`` - 1 samples, or with None all responses.

        In a ``short`` channel, a hop from subcarrier k has nearly the response of a stay at k + ½,
        since one of its two links is met at k and the other at k + 1.
        """
        stay = hop = np.eye(subcarriers - 1, dtype=np.complex128)
        if taps is not None and taps < subcarriers - 1:
            delays = np.linspace(0, taps - 1, _DELAYS_PER_SAMPLE * (taps + 2))
            paths = np.exp(-2j * np.pi * np.outer(np.arange(subcarriers - 1), delays) / subcarriers)
            left, values, right = np.linalg.svd(paths, full_matrices=False)
            kept = values > _SMALLEST_SINGULAR_VALUE * values[0]
            stay = hop = left[:, kept]
            if short:
                between = paths * np.exp(-1j * np.pi * delays / subcarriers)
                hop = between @ right[kept].conj().T / values[kept]
        return cls(stay, hop, np.eye(antennas, dtype=np.complex128))

    def fitted(self, coefficients: ComplexArray) -> Self:
        """Return the same span in the eigenvectors of ``coefficients``, (n, C)."""
        grid = self._grid(coefficients)
        by_delay, by_antenna = (
            np.linalg.eigh(np.tensordot(grid, grid.conj(), (axes, axes)))[1][:, ::-1]
            for axes in ((0, 2), (0, 1))
        )
        turned = {"stay": self.stay @ by_delay, "hop": self.hop @ by_delay}
        return replace(self, antennas=self.antennas @ by_antenna, **turned)

    def convert(self, coefficients: ComplexArray, old: "Basis") -> ComplexArray:
        """Return ``coefficients``, (n, C), of the ``old`` basis in this one."""
        by_delay, by_antenna = self.stay.conj().T @ old.stay, old.antennas.T @ self.antennas.conj()
        return self._flat(by_delay @ old._grid(coefficients) @ by_antenna)

    @property
    def size(self) -> int:
        """C."""
        return len(self._order)

    @cached_property
    def classes(self) -> list[slice]:
        """Each class's coefficients."""
        return [slice(a, b) for a, b in pairwise(np.cumsum([0, *map(len, self._members)]).tolist())]

    def class_means(self, values: FloatArray) -> FloatArray:
        """Return the mean of ``values``, (C,), in each class."""
        return np.array([values[members].mean() for members in self.classes])

    def expand(self, coefficients: ComplexArray, *, hop: bool = False) -> ComplexArray:
        """Return the responses, (K-1, n, M), of ``coefficients``, (n, C)."""
        grid = (self._grid(coefficients) @ self.antennas.T).swapaxes(0, 1)
        responses = (self.hop if hop else self.stay) @ grid.reshape(len(grid), -1)
        return responses.reshape(len(responses), len(coefficients), len(self.antennas))

    def project(self, responses: ComplexArray, *, hop: bool = False) -> ComplexArray:
        """Return the coefficients, (n, C), that come nearest to ``responses``, (K-1, n, M)."""
        return self._projected(self._duals[hop], responses)

    def hop_overlaps(self, stay: ComplexArray, hop: ComplexArray) -> ComplexArray:
        """Return the inner products, (n,), of stay and hop paths, (n, C), on like subcarriers."""
        hopped = self._shared @ self._grid(hop)
        return np.asarray(np.sum(self._grid(stay).conj() * hopped, axis=(1, 2)))

    def received(
        self, paths: ComplexArray, symbols: ComplexArray, hopped: ComplexArray | None = None
    ) -> ComplexArray:
        """Return the samples, (K, S, M), of ``symbols``, (S, K-1), over each one's own ``paths``.

        Those are (S, C) for the stay path, or (2S, C) with the hop paths below. A hop path carries
        the symbols one subcarrier up or, if it has harmonics, what ``hopped`` holds, (S, K).
        """
        return self._received(paths, symbols, hopped)[0]

    def observe(
        self,
        samples: ComplexArray,
        symbols: ComplexArray,
        expected: ComplexArray,
        hopped: ComplexArray | None = None,
    ) -> Observation:
        """Return each symbol's paths as ``samples``, (S, K, M), show them, and their variances.

        The ``expected`` paths are taken out first, so that only their error leaks from the stay
        path to the hop path and back. That leak counts as noise. Shapes are as in `received`.
        """
        rest, hops = self._received(expected, symbols, hopped)
        np.subtract(samples.swapaxes(0, 1), rest, out=rest)
        energy = np.mean(abs(symbols) ** 2, axis=1)
        matched = (symbols.conj().T / energy)[:, :, None]
        parts = [self._projected(self._damped[0], rest[:-1] * matched)]
        if len(expected) > len(symbols):
            parts.append(self._projected(self._damped[1], rest[1:] * matched))
        floats = rest.view(np.float64)
        power = np.einsum("ksm,ksm->s", floats, floats) / samples[0].size
        paths = expected + np.concatenate(parts)
        variances = np.tile(np.maximum(power, 1) / energy, len(parts))
        if hopped is None or hops is None:
            return Observation(paths, variances)
        gain = float(np.vdot(hops, hops).real)
        return Observation(paths, variances, np.vecdot(hops, rest[1:]).T, gain)

    def _received(
        self, paths: ComplexArray, symbols: ComplexArray, hopped: ComplexArray | None
    ) -> tuple[ComplexArray, ComplexArray | None]:
        """Also return the hop paths' responses, (K-1, S, M), if there are any."""
        count, sent = len(symbols), symbols.T[:, :, None]
        samples = np.zeros((len(sent) + 1, count, len(self.antennas)), dtype=np.complex128)
        np.multiply(self.expand(paths[:count]), sent, out=samples[:-1])
        if len(paths) == count:
            return samples, None
        hops = self.expand(paths[count:], hop=True)
        if hopped is not None:
            samples[0] += hops[0] * hopped[:, :1]
        samples[1:] += hops * (sent if hopped is None else hopped.T[1:, :, None])
        return samples, hops

    def _projected(self, dual: ComplexArray, responses: ComplexArray) -> ComplexArray:
        grid = (dual @ responses.reshape(len(responses), -1)).reshape(-1, *responses.shape[1:])
        return self._flat(grid.swapaxes(0, 1) @ self.antennas.conj())

    @cached_property
    def _damped(self) -> list[ComplexArray]:
        """The duals, with each response but the strongest scaled down if it has few subcarriers.

        That is so at the band's edges. The leak between the paths is not averaged out there, and an
        error that was corrected in full would feed on it.
        """
        leverage = np.vecdot(self.stay, self.stay).real
        weak, damping = self.stay[:, 1:], np.eye(self.stay.shape[1], dtype=np.complex128)
        values, vectors = np.linalg.eigh((weak.conj().T * leverage) @ weak)
        gains = np.minimum(1, max(_LEVERAGE, np.median(leverage)) / values)
        damping[1:, 1:] = (vectors * gains) @ vectors.conj().T
        return [damping @ dual for dual in self._duals]

    @cached_property
    def _shared(self) -> ComplexArray:
        return np.asarray(self.stay[1:].conj().T @ self.hop[:-1])

    @cached_property
    def _duals(self) -> tuple[ComplexArray, ComplexArray]:
        adjoint = self.hop.conj().T
        return self.stay.conj().T.copy(), np.asarray(np.linalg.solve(adjoint @ self.hop, adjoint))

    @cached_property
    def _members(self) -> list[IntArray]:
        index = np.arange(self.stay.shape[1] * len(self.antennas)).reshape(-1, len(self.antennas))
        bands = (pairwise([*starts, None]) for starts in (_DELAY_CLASSES, _ANTENNA_CLASSES))
        members = [
            index[slice(*rows), slice(*columns)].ravel() for rows, columns in product(*bands)
        ]
        return [part for part in members if len(part)]

    @cached_property
    def _order(self) -> IntArray:
        return np.concatenate(self._members)

    def _grid(self, coefficients: ComplexArray) -> ComplexArray:
        """Return (n, D, M)."""
        grid = np.empty_like(coefficients)
        grid[:, self._order] = coefficients
        return grid.reshape(len(grid), self.stay.shape[1], len(self.antennas))

    def _flat(self, grid: ComplexArray) -> ComplexArray:
        return grid.reshape(len(grid), -1).take(self._order, axis=1)
