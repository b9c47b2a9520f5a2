"""The user's oscillator: the error of its frequency, and its phase noise."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.channels.multipath import substream
from algorithms.signal import complex_noise

Spectrum = Callable[[FloatArray], FloatArray]
"""The phase's two-sided density in rad²/Hz at offsets in hertz. In decibels it is the dBc/Hz."""

_ZEROS = (3e3, 2.37), (550e3, 2.7), (280e6, 2.53)
_POLES = (1.0, 3.3), (1.6e6, 3.3), (30e6, 1.0)

_LOWEST_HZ, _TONES_PER_DECADE = 0.01, 32
_FIRST_BIN, _SLOW_POINTS = 4, 129
"""Noise of fewer cycles in a slot than this bin is slow, and is worked out at so many points."""


def tr38803(offsets: FloatArray, carrier: float) -> FloatArray:
    """Return the `Spectrum` of 3GPP TR 38.803, scaled from 29.55 GHz to ``carrier``, in hertz.

    >>> (10 * np.log10(tr38803(np.array([1e4, 1e5, 1e6, 1e7]), 29.55e9))).round()
    array([ -87.,  -97.,  -99., -109.])
    """
    rise, fall = (
        np.prod([1 + (offsets / corner) ** order for corner, order in corners], axis=0)
        for corners in (_ZEROS, _POLES)
    )
    return np.asarray(10**3.2 * (carrier / 29.55e9) ** 2 * rise / fall)


def free_running(offsets: FloatArray, linewidth: float) -> FloatArray:
    """Return the `Spectrum` of a phase whose variance grows by 2π·``linewidth`` in a second.

    The ``linewidth`` is the carrier's full width at half its height, in hertz.
    """
    return linewidth / (2 * np.pi * offsets**2)


class Oscillator:
    """Turns the user's signal by a phase that is a function of time alone, so silence is free.

    The phase is 2πft plus the noise. The slow part of the noise is a sum of tones, which runs on
    from slot to slot. The fast part is drawn for each slot, from that slot's own seed.

    Args:
        subcarriers: K.
        spacing: Between them, in hertz.
        prefix: The cyclic prefix, in samples of T/K.
        symbols: S, the symbols in a slot.
        frequency_error: f, by which the user's carrier is too high, in hertz.
        spectrum: That of the phase noise, or None for no noise.
        seed: Of the noise.
    """

    def __init__(
        self,
        *,
        subcarriers: int,
        spacing: float,
        prefix: int,
        symbols: int,
        frequency_error: float = 0.0,
        spectrum: Spectrum | None = None,
        seed: np.random.SeedSequence,
    ) -> None:
        self._size, self._prefix, self._symbols = subcarriers, prefix, symbols
        self._samples = symbols * (subcarriers + prefix)
        self._seconds = self._samples / (subcarriers * spacing)
        self._cycles = Fraction(frequency_error) * Fraction(self._seconds)
        self._spectrum, self._seed = spectrum, seed

    def phase_noise(self, slot: int) -> FloatArray:
        """Return the noise in radians, twice in each sample of ``slot``: (S, 2(prefix + K))."""
        (frequencies, amplitudes, starts), count = self._tones, 2 * self._samples
        points = np.linspace(0, 1, _SLOW_POINTS)
        cycles = (frequencies * slot + starts) % 1 + np.outer(points, frequencies)
        slow = np.interp(np.arange(count) / count, points, np.cos(2 * np.pi * cycles) @ amplitudes)
        rng = np.random.default_rng(substream(self._seed, 1 + slot))
        bins = self._bins * complex_noise(rng, self._bins.shape, 1.0)
        return (slow + np.fft.irfft(bins, count, norm="forward")).reshape(self._symbols, -1)

    def sent(self, slot: int, symbols: ComplexArray) -> ComplexArray:
        """Return what leaves the user for ``symbols``, (S, K-1).

        Phase noise reaches the blank subcarrier too, so with it that is (S, K). What it spreads
        beyond the band is lost. It is applied before the channel, as much of it is faster than the
        channel's delays.
        """
        if self._spectrum is None:
            return symbols
        turns = np.exp(1j * self.phase_noise(slot)[:, 2 * self._prefix :])
        return np.fft.fft(np.fft.ifft(symbols, 2 * self._size) * turns)[:, : self._size]

    def received(self, slot: int, samples: ComplexArray) -> ComplexArray:
        """Return the ``samples``, (S, K, M), as the error of the frequency leaves them.

        It is applied after the channel, which is the same for each shifted subcarrier.
        """
        if not self._cycles:
            return samples
        first = float(self._cycles * slot % 1)
        turns = (np.exp(2j * np.pi * first) * self._turns)[:, :, None]
        return np.fft.fft(np.fft.ifft(samples, axis=1) * turns, axis=1)

    @cached_property
    def _turns(self) -> ComplexArray:
        """What the error of the frequency makes of each window of a slot, (S, K)."""
        shares = np.arange(self._samples).reshape(self._symbols, -1) / self._samples
        return np.asarray(np.exp(2j * np.pi * float(self._cycles) * shares[:, self._prefix :]))

    @cached_property
    def _tones(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The slow noise: each tone's cycles in a slot, its amplitude and its first phase."""
        assert self._spectrum is not None
        rng = np.random.default_rng(substream(self._seed, 0))
        highest = (_FIRST_BIN - 0.5) / self._seconds
        lowest = min(_LOWEST_HZ, highest / 100)
        count = math.ceil(_TONES_PER_DECADE * math.log10(highest / lowest))
        width = math.log(highest / lowest) / count
        hertz = lowest * np.exp(width * (np.arange(count) + rng.random(count)))
        amplitudes = 2 * np.sqrt(self._spectrum(hertz) * hertz * width)
        return hertz * self._seconds, amplitudes, rng.random(count)

    @cached_property
    def _bins(self) -> FloatArray:
        """The fast noise's amplitude at each whole number of cycles in a slot."""
        assert self._spectrum is not None
        fast = np.arange(_FIRST_BIN, self._samples) / self._seconds
        return np.pad(np.sqrt(self._spectrum(fast) / self._seconds), (_FIRST_BIN, 0))
