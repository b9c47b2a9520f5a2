"""The rate of each stream when the other is known: the two sides of the rate region.

Each is bounded as the sum rate is, by a circular Gaussian with the covariance of y, here given
the known stream. The bound is then averaged over random draws of that stream. By Jensen's
inequality neither average exceeds the sum rate.
"""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import BitArray
from algorithms.csi import Csi
from algorithms.modulation import constellation
from algorithms.rates.channel import checked_channel
from algorithms.rates.units import bits_per_subcarrier, signal_to_noise


def user_rate(
    csi: Csi,
    theta: ArrayLike,
    *,
    power: float,
    noise: float,
    blocks: int,
    scheme: str = "frm",
    rng: np.random.Generator,
    draws: int = 64,
) -> float:
    """Return E_c[log2 det(I + P G_cᴴ G_c / σ²)] / K, the Gaussian bound on I(x; y | s) / K.

    G_c, (KM, K-1), is the user's channel when the blocks' bits are c; the mean is over ``draws``
    fair draws of c. Under ``ris`` and ``none`` it is the sum rate, whose arguments it shares.
    """
    snr = signal_to_noise(power, noise)
    channel = checked_channel(csi, theta, blocks, scheme)
    states = _fair_bits(rng, draws, channel.blocks).T
    # G_cᴴ G_c is tridiagonal, so each pivot of its elimination needs only the one before.
    nats = np.zeros(draws)
    pivot = np.ones(draws)
    hopped = np.zeros((csi.antennas, draws), dtype=np.complex128)
    for k in range(csi.subcarriers - 1):
        stayed = channel.direct[k, :, None] + channel.stay[k] @ states
        overlap = snr * np.abs((hopped.conj() * stayed).sum(axis=0))
        hopped = channel.hop[k + 1] @ (1 - states)
        energy = (np.abs(stayed) ** 2 + np.abs(hopped) ** 2).sum(axis=0)
        pivot = 1 + np.maximum(snr * energy - overlap**2 / pivot, 0)
        nats += np.log(pivot)
    return float(nats.mean()) * bits_per_subcarrier(csi.subcarriers)


def ris_rate(
    csi: Csi,
    theta: ArrayLike,
    *,
    power: float,
    noise: float,
    blocks: int,
    scheme: str = "frm",
    rng: np.random.Generator,
    draws: int = 16,
) -> float:
    """Return E_x[log2 det(I + A_xᴴ A_x / 4σ²)] / K, the Gaussian bound on I(s; y | x) / K.

    A_x, (KM, B), stacks x_k H_k Θ T - x_{k-1} H̃_k Θ T, where T sums over blocks, and ¼ is a bit's
    variance; the mean is over ``draws`` QPSK draws of x. Like the sum rate, whose arguments it
    shares, it can exceed the B/K that the RIS really carries. Under ``ris`` and ``none`` it is 0.
    """
    snr = signal_to_noise(power, noise)
    channel = checked_channel(csi, theta, blocks, scheme)
    qpsk = constellation("qpsk")
    nats = 0.0
    for bits in _fair_bits(rng, draws, qpsk.bits * (csi.subcarriers - 1)):
        symbols = qpsk.modulate(bits, snr)[:, None, None]
        swing = np.zeros_like(channel.stay)
        swing[:-1] = symbols * channel.stay[:-1]
        swing[1:] -= symbols * channel.hop[1:]
        gains = np.linalg.svdvals(swing.reshape(csi.direct.size, channel.blocks))
        nats += float(np.log1p(gains**2 / 4).sum())
    return nats / draws * bits_per_subcarrier(csi.subcarriers)


def _fair_bits(rng: np.random.Generator, draws: int, count: int) -> BitArray:
    if draws < 1:
        raise ValueError(f"draws must be at least 1; got {draws}")
    return rng.integers(2, size=(draws, count), dtype=np.uint8)
