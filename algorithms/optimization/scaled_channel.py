"""The channel as the optimisers see it: one symbol at a time, in units of the noise."""

from collections.abc import Iterator

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.csi import Csi
from algorithms.rates import require_subcarriers, signal_to_noise
from algorithms.signal import carries_data

# Above 120 dB the noise would be lost in the rounding of a covariance matrix.
_MAX_RECEIVED_SNR = 1e12
_SYMBOLS_AT_ONCE = 32


class ScaledLink:
    """What each of the K-1 symbols meets, scaled so that symbols and noise have unit power.

    Symbol k arrives on two sides: subcarrier k (side 0, stay) and k+1 (side 1, hop).

    Attributes:
        direct: the scaled direct link, (K-1, M).
        cascades: H_k and, under ``frm``, H̃_{k+1}: unscaled views of the CSI, each (K-1, M, N).
        mean_gain: scales a cascade to its mean over the bits.
        swing_gain: scales a cascade to its deviation from that mean; 0 under ``ris``.
        min_amplitude: the CSI's. Only the exact objective applies it.
    """

    def __init__(self, csi: Csi, *, power: float, noise: float, scheme: str) -> None:
        require_subcarriers(csi)
        self.hops = scheme == "frm"
        self.min_amplitude = csi.min_amplitude
        self.cascades = [csi.stay[:-1], csi.hop[1:]] if self.hops else [csi.stay[:-1]]
        self.symbols, self.antennas, self.elements = self.cascades[0].shape
        energy = sum(np.vdot(part, part).real for part in (csi.direct[:-1], *self.cascades))
        if not np.isfinite(energy):
            raise ValueError("the CSI holds values that are not finite")
        snr = signal_to_noise(power, noise)
        if snr * energy > _MAX_RECEIVED_SNR * self.symbols:
            snr = _MAX_RECEIVED_SNR * self.symbols / energy
        amplitude = float(np.sqrt(snr))
        self.direct = amplitude * csi.direct[:-1]
        self.swing_gain = amplitude / 2 if carries_data(scheme) else 0.0
        self.mean_gain = amplitude - self.swing_gain

    def mean(self, theta: ComplexArray) -> ComplexArray:
        """Return each symbol's channel averaged over the bits, (K-1, 2, M): the paper's H^θ.

        ``theta`` is (N,), or (2, N) if the elements have another coefficient on each side.
        """
        mean = np.zeros((self.symbols, 2, self.antennas), dtype=np.complex128)
        scaled = np.broadcast_to(self.mean_gain * theta, (2, self.elements))
        for side, cascade in enumerate(self.cascades):
            summed = cascade.reshape(-1, self.elements) @ scaled[side]
            mean[:, side] = summed.reshape(-1, self.antennas)
        mean[:, 0] += self.direct
        return mean

    def gradient(self, pulls: ComplexArray) -> ComplexArray:
        """Turn a gradient by the mean channel, (K-1, 2, M), into one by θ, (N,): its adjoint."""
        return np.asarray(self.side_gradients(pulls).sum(axis=0))

    def side_gradients(self, pulls: ComplexArray) -> ComplexArray:
        """Return the part of `gradient` that each side gives, (2, N)."""
        rows = np.zeros((2, self.elements), dtype=np.complex128)
        for side, cascade in enumerate(self.cascades):
            rows[side] = pulls[:, side].conj().ravel() @ cascade.reshape(-1, self.elements)
        rows *= self.mean_gain
        return rows.conj()

    def bands(self) -> Iterator[tuple[slice, ComplexArray]]:
        """Yield a few symbols at a time with a copy of both sides' cascades, (symbols, 2M, N)."""
        for first in range(0, self.symbols, _SYMBOLS_AT_ONCE):
            band = slice(first, first + _SYMBOLS_AT_ONCE)
            stay = self.cascades[0][band]
            hop = self.cascades[1][band] if self.hops else np.zeros_like(stay)
            yield band, np.concatenate([stay, hop], axis=1)

    def swing_covariance(self) -> ComplexArray:
        """Return what the bits' swing adds to Q for each symbol when B = N, (K-1, 2M, 2M).

        With one element per block it does not depend on θ.
        """
        size = 2 * self.antennas
        covariance = np.zeros((self.symbols, size, size), dtype=np.complex128)
        if self.swing_gain:
            for band, swing in self.bands():
                swing[:, : self.antennas] *= self.swing_gain
                swing[:, self.antennas :] *= -self.swing_gain
                covariance[band] = swing @ swing.conj().mT
        return covariance
