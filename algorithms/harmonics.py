"""The harmonics of a real hop, as a receiver with the surface's data sheet models them.

A ramp of Q steps turns an element's coefficient into a staircase. Its harmonics come in *families*
m = l, l ± Q, l ± 2Q, ..., whose amplitudes fall as 1/m. An ideal element has only the family l = 1,
and one whose amplitude depends on its phase has the others too. On a smooth ramp a family is the
one harmonic l.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.element import HIGHEST_ORDER, series

NEGLIGIBLE = 1e-3
"""A part of the hop with less than this share of the wanted harmonic's power is left out."""


def step_factor(shift: int, steps: int | None) -> complex:
    """Return what ``steps`` steps make of the harmonic ``shift`` of the values that they hold.

    >>> round(abs(step_factor(1, 4)) ** 2, 2), round(abs(step_factor(-3, 4)) ** 2, 2)
    (0.81, 0.09)
    """
    share = shift / steps if steps else 0.0
    return complex(np.sinc(share) * np.exp(-1j * np.pi * share))


def amplitudes(
    theta: ComplexArray, shift: int, steps: int | None, min_amplitude: float
) -> ComplexArray:
    """Return the harmonic ``shift`` of elements whose ramps start at ``theta``, each (N,).

    It is given over the steps' factor for harmonic 1, which the hop cascade of a `Csi` holds.
    """
    orders = np.arange(-HIGHEST_ORDER, HIGHEST_ORDER + 1) if min_amplitude < 1 else np.array([1])
    orders = orders[(orders - shift) % steps == 0 if steps else orders == shift]
    terms = series(min_amplitude)[orders] if min_amplitude < 1 else np.ones(len(orders))
    total = abs(theta) * (np.exp(1j * np.outer(np.angle(theta), orders)) @ terms)
    return np.asarray(total * (step_factor(shift, steps) / step_factor(1, steps)))


@cache
def families(steps: int | None, min_amplitude: float) -> tuple[int, ...]:
    """Return the lowest harmonic of each family that matters, beginning with 1.

    Harmonic 0 is no part of the hop, as it stays on its subcarrier.

    >>> families(4, 1.0), families(4, 0.2), families(2, 0.2)
    ((1,), (1, 2, -1), (1,))
    """
    circle = np.exp(2j * np.pi * np.arange(64) / 64)
    shifts = [sign * size for size in range(1, 6) for sign in (1, -1)]
    power = {
        m: np.mean(abs(amplitudes(circle, m, steps, min_amplitude)) ** 2)
        for m in shifts
        if not steps or -steps / 2 < m <= steps / 2
    }
    return tuple(sorted((m for m in power if power[m] > NEGLIGIBLE * power[1]), key=_rank))


def _rank(shift: int) -> tuple[bool, int]:
    return shift < 0, abs(shift)


@dataclass(frozen=True, eq=False)
class Harmonics:
    """All that hopping blocks move to other subcarriers, as a sum of R terms.

    With c the blocks' bits and x the user's symbols, subcarrier k receives
    ``Σ_r (Σ_m kernels[r, m] x_{k-m}) responses[r, k] (1 - c)``. Use `response` to get one harmonic.

    The first terms are families. Harmonic m of the family l has the response of harmonic l, times
    (l/m) e^{-j2π(m-l)δ}. That is exact if the link from the user to the surface has one delay. Any
    later terms are single harmonics, which correct it for a longer link.

    Attributes:
        steps: Q, the steps of the ramp, or None if it is smooth.
        lateness: δ, by which the ramp is late on the user's signal, as a share of a symbol's
            useful time.
        shifts: each term's l, (R,). The first is 1.
        responses: each term's gains into the K subcarriers at M antennas, by block, (R, K, M, B).
        families: how many of the terms are families.

    >>> ramp = Harmonics(4, 0.0, np.array([1]), np.ones((1, 8, 1, 1), complex), 1)
    >>> [round(float(ramp.response(m)[3, 0, 0].real), 2) for m in (-3, 1, 2)]
    [-0.33, 1.0, 0.0]
    """

    steps: int | None
    lateness: float
    shifts: IntArray
    responses: ComplexArray = field(repr=False)
    families: int

    def response(self, shift: int) -> ComplexArray:
        """Return each block's gain from subcarrier k - ``shift`` to k while it hops, (K, M, B).

        Args:
            shift: m, which may be negative. Rows whose source is no subcarrier in use are 0.
        """
        count = self.responses.shape[1]
        if abs(shift) >= count:
            return np.zeros(self.responses.shape[1:], np.complex128)
        sources = np.arange(count) - shift
        gains = np.tensordot(self.kernels[:, shift], self.responses, 1)
        return np.asarray(gains * ((sources >= 0) & (sources < count - 1))[:, None, None])

    @cached_property
    def kernels(self) -> ComplexArray:
        """Each term's weight of harmonic m, (R, length). Index it by m, which may be negative."""
        count = self.responses.shape[1]
        return kernels(count, self.shifts, self.families, self.steps, self.lateness)

    @cached_property
    def spectra(self) -> ComplexArray:
        """The FFT of each of `kernels`."""
        return np.asarray(np.fft.fft(self.kernels))

    def shifted(self, symbols: ComplexArray) -> ComplexArray:
        """Return what each term makes of the user's symbols on the K subcarriers, (S, R, K).

        Args:
            symbols: x, (S, K-1).
        """
        return convolved(self.spectra, symbols)

    def overlaps(self) -> ComplexArray:
        """Return the mean of z_r* z_r' on each subcarrier, (K, R, R), for z from `shifted`."""
        count = self.responses.shape[1]
        rising = self.kernels[:, np.arange(1 - count, count)].T
        totals = np.cumsum(rising.conj()[:, :, None] * rising[:, None], axis=0)
        return np.asarray(totals[count - 1 :] - totals[:count])


def kernels(
    subcarriers: int, shifts: IntArray, families: int, steps: int | None, lateness: float
) -> ComplexArray:
    """Return `Harmonics.kernels`, in a length in which a convolution over K does not wrap."""
    m, lowest = every_shift(subcarriers), shifts[:, None]
    weights = np.asarray(m == lowest, dtype=np.complex128)
    if steps is not None:
        beyond = m - lowest[:families]
        rows, columns = np.nonzero((beyond % steps == 0) & (m != 0))
        turns = np.exp(-2j * np.pi * lateness * beyond[rows, columns])
        weights[rows, columns] = shifts[rows] / m[columns] * turns
    return np.asarray(weights * (abs(m) < subcarriers))


@cache
def every_shift(subcarriers: int) -> FloatArray:
    """Return the m of each entry of a kernel: 0, 1, 2, ... and at the end ..., -2, -1."""
    least = 2 * subcarriers + HIGHEST_ORDER
    length = min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5))
    return np.fft.ifftshift(np.arange(length, dtype=float) - length // 2)


def convolved(spectra: ComplexArray, symbols: ComplexArray) -> ComplexArray:
    """Return ``symbols``, (S, K-1), through the kernels whose FFTs are ``spectra``: (S, R, K)."""
    both = np.fft.fft(symbols, spectra.shape[1])[:, None] * spectra
    return np.fft.ifft(both)[..., : symbols.shape[1] + 1]
