"""The received signal with an impaired surface, in the frequency domain."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algorithms.arrays import BitArray, ComplexArray, FloatArray
from algorithms.channels import Links
from algorithms.element import reflection
from algorithms.signal import BlockChannel, block_of, block_starts, carries_data
from algorithms.surface.hardware import Hardware

BATCH_VALUES = 1 << 22
"""Symbols go through a ramp's harmonics in batches of about this many values, to bound memory."""

_CACHED_VALUES = 1 << 14


class Reflector:
    """The air between the user and the base station, for one θ.

    A hopping element takes subcarrier k to k + m through H^RB_{k+m} diag(h^UR_k), weighted by the
    ramp's harmonic m and by e^{-j2πm·offset}. What lands outside the K subcarriers is lost. This is
    exact while the prefix covers every path and 0 ≤ K·offset ≤ prefix - RIS-BS delay, in samples.

    Args:
        links: The true channel, or the channel at several instants with the same ``ris_bs``. Each
            symbol then meets its own weighted sum of them, given as ``blend``, (S, instants).
        hardware: The surface's impairments.
        coefficients: θ, (N,). A failed element's is 0.
        blocks: B.
        scheme: What a block does with its bit.
    """

    def __init__(
        self,
        links: Links | Sequence[Links],
        hardware: Hardware,
        coefficients: ArrayLike,
        *,
        blocks: int,
        scheme: str,
    ) -> None:
        instants = [links] if isinstance(links, Links) else links
        self._direct = np.array([instant.direct for instant in instants], dtype=np.complex128)
        self._user_ris = np.array([instant.user_ris for instant in instants], dtype=np.complex128)
        self._ris_bs = instants[0].ris_bs
        self._hardware = hardware
        self._theta = hardware.amplitude * (scheme != "none") * np.asarray(coefficients, complex)
        if self._theta.shape != self._ris_bs.shape[2:]:
            raise ValueError(
                f"theta must be shaped {self._ris_bs.shape[2:]}; got {self._theta.shape}"
            )
        self._scheme = scheme
        self._blocks = blocks if carries_data(scheme) else 0
        self._rotation = np.exp(-2j * np.pi * hardware.timing_offset)

    def receive(
        self, symbols: ComplexArray, states: BitArray, blend: FloatArray | None = None
    ) -> ComplexArray:
        """Return the noiseless samples, (S, K, M).

        Args:
            symbols: x, with its power, (S, K-1).
            states: c, (S, B). Bit 1 stays. B is 0 under ``ris`` and ``none``.
        """
        if self._scheme == "frm" and self._hardware.has_harmonics:
            hops = np.equal(states, 0)[:, block_of(len(self._theta), self._blocks)]
            return self.receive_patterns(symbols, np.ones((1, len(self._theta))), hops, blend)
        if blend is None:
            return self._channels[0].receive(symbols, states)
        weights = blend[:, :, None] * np.column_stack([states, np.ones(len(states))])[:, None]
        from algorithms.mixing import combine  # numba is slow to load.

        both = weights.reshape(len(weights), -1).astype(np.float32) @ self._paths
        paths = both.view(np.complex64).reshape(len(both), 2, *self._direct.shape[1:])
        return combine(paths, np.array(symbols, np.complex128, order="C"))

    def receive_patterns(
        self,
        symbols: ComplexArray,
        patterns: np.ndarray,
        hops: ArrayLike,
        blend: FloatArray | None = None,
    ) -> ComplexArray:
        """Return the noiseless samples, (S, K, M), when θ changes with every symbol.

        Args:
            symbols: x, with its power, (S, K-1).
            patterns: What multiplies each element's θ, (S, N), or (1, N) if it never changes.
            hops: Whether each element hops, (S, N), or all of them do, (S,).
        """
        count = len(symbols)
        blend = np.ones((count, 1)) if blend is None else blend
        hopping, theta = np.asarray(hops, dtype=bool).reshape(count, -1), patterns * self._theta
        staying = ~hopping * reflection(theta, self._hardware.min_amplitude)
        sent = np.pad(symbols, ((0, 0), (0, 1)))[:, :, None]
        samples = _blended(blend, self._direct)
        samples[:, :-1] += self._cascades(blend, staying, 0)
        samples *= sent
        if hopping.any() and self._hardware.has_harmonics:
            size = max(1, BATCH_VALUES // self._user_ris[0].size)
            for batch in (slice(start, start + size) for start in range(0, count, size)):
                starts = theta if len(theta) == 1 else theta[batch]
                samples[batch] += self._harmonics(blend[batch], sent[batch], hopping[batch], starts)
        elif hopping.any():
            samples[:, 1:] += sent[:, :-1] * self._cascades(
                blend, hopping * theta * self._rotation, 1
            )
        return samples

    def _cascades(self, blend: FloatArray, weights: ComplexArray, shift: int) -> ComplexArray:
        """Return the gains, (S, K-1, M), from subcarrier k to k + ``shift``, for (S, N) weights."""
        instants, subcarriers, elements = self._user_ris.shape
        gains = np.empty((subcarriers - 1, len(blend), self._ris_bs.shape[1]), dtype=np.complex128)
        user_ris, ris_bs = self._user_ris[:, :-1].swapaxes(0, 1), self._ris_bs[shift:][: len(gains)]
        if instants > 1:  # As in `_paths`.
            user_ris, ris_bs = self._single[0][:-1], self._single[1][shift:][: len(gains)]
            blend, weights = blend.astype(np.float32), weights.astype(np.complex64)
        size = max(1, _CACHED_VALUES // (len(blend) * elements))
        for start in range(0, len(gains), size):
            band = slice(start, start + size)
            incident = user_ris[band]
            if instants > 1:
                incident = (blend @ incident.view(np.float32)).view(np.complex64)
            gains[band] = (incident * weights) @ ris_bs[band].mT
        return gains.swapaxes(0, 1)

    def _harmonics(
        self, blend: FloatArray, sent: ComplexArray, hopping: np.ndarray, theta: ComplexArray
    ) -> ComplexArray:
        """Return what arrives, (S, K, M), from the ``hopping`` elements, over all harmonics.

        Moving subcarriers by every harmonic is a convolution along them. ``theta`` is (S, N) or
        (1, N).
        """
        (subcarriers, _, elements), (orders, spectra) = self._ris_bs.shape, self._ramp_spectra

        def ramps(starts: ComplexArray) -> ComplexArray:
            terms = abs(starts[..., None]) * np.exp(1j * orders * np.angle(starts[..., None]))
            return np.asarray(terms @ spectra)

        shared = ramps(theta[0]) if len(theta) == 1 else None
        hopping = np.broadcast_to(hopping, (len(blend), elements))
        reflected = np.zeros((subcarriers, len(blend), elements), dtype=np.complex128)
        for row, chosen in enumerate(hopping):
            incident = (_blended(blend[[row]], self._user_ris)[0][:, chosen] * sent[row]).T
            spectrum = np.fft.fft(incident, 2 * subcarriers)
            spectrum *= ramps(theta[row, chosen]) if shared is None else shared[chosen]
            reflected[:, row, chosen] = np.fft.ifft(spectrum)[:, :subcarriers].T
        return np.asarray(reflected @ self._ris_bs.mT).swapaxes(0, 1)

    @cached_property
    def _single(self) -> tuple[np.ndarray, np.ndarray]:
        """The two links in single precision, (K, instants, N) and (K, M, N)."""
        user_ris = np.array(self._user_ris.swapaxes(0, 1), np.complex64, order="C")
        return user_ris, self._ris_bs.astype(np.complex64)

    @cached_property
    def _ramp_spectra(self) -> tuple[np.ndarray, ComplexArray]:
        """The orders l of the element's series, and each one's late harmonics, FFT'd: (l, 2K)."""
        count = 2 * len(self._ris_bs)
        shifts = np.fft.ifftshift(np.arange(count) - count // 2)
        orders, harmonics = self._hardware.ramp_series(shifts)
        return orders, np.fft.fft(harmonics * self._rotation**shifts)

    @cached_property
    def _channels(self) -> list[BlockChannel]:
        """The block sums at each instant, straight from the links: no cascade is built."""
        instants, subcarriers, _ = self._user_ris.shape
        incident = np.zeros((subcarriers, len(self._theta), 2, instants), dtype=np.complex128)
        user_ris = self._user_ris.transpose(1, 2, 0)
        incident[:, :, 0] = (
            user_ris * reflection(self._theta, self._hardware.min_amplitude)[:, None]
        )
        if self._scheme == "frm":
            incident[1:, :, 1] = user_ris[:-1] * (self._rotation * self._theta[:, None])
        columns = incident.reshape(subcarriers, len(self._theta), -1)
        edges = [*block_starts(len(self._theta), self._blocks or 1), len(self._theta)]
        parts = [self._ris_bs[..., a:b] @ columns[:, a:b] for a, b in pairwise(edges)]
        sums = np.array(parts).reshape(len(parts), subcarriers, -1, 2, instants)
        channels = []
        for direct, (stay, hop) in zip(self._direct, sums.transpose(4, 3, 1, 2, 0), strict=True):
            whole = direct if self._blocks else direct + stay[..., 0]
            channels.append(
                BlockChannel(whole, stay[..., : self._blocks], hop[..., : self._blocks])
            )
        return channels

    @cached_property
    def _paths(self) -> NDArray[np.float32]:
        """Every instant's paths, as real rows: (instants · (B + 1), 4KM).

        Single precision is far finer than the tolerance of a blend.
        """
        paths = np.concatenate([channel.paths for channel in self._channels], dtype=np.complex64)
        return paths.reshape(len(paths), -1).view(np.float32)


def _blended(blend: FloatArray, instants: ComplexArray) -> ComplexArray:
    """Return each symbol's weighted sum, (S, ...), of ``instants``, (count, ...)."""
    rows = blend @ instants.reshape(len(instants), -1).view(np.float64)
    blended: ComplexArray = rows.view(np.complex128).reshape(-1, *instants.shape[1:])
    return blended
