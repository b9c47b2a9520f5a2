"""Gaussian upper bounds on the rates of the user and the RIS, in bit per subcarrier.

The sum rate is that of a circular Gaussian with the covariance of y. The rate of one stream is
bounded in the same way, given the other stream, and then averaged over random draws of that one. By
Jensen's inequality neither average exceeds the sum rate.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import BitArray, ComplexArray
from algorithms.csi import Csi
from algorithms.modulation import constellation
from algorithms.signal import BlockChannel

__all__ = ["ris_rate", "sum_rate", "user_rate"]


def signal_to_noise(power: float, noise: float) -> float:
    """Return P/σ², refusing powers for which no rate is defined."""
    if not 0 <= power < math.inf:
        raise ValueError(f"power must be finite and not negative, in watts; got {power}")
    if not 0 < noise < math.inf:
        raise ValueError(f"noise must be finite and positive, in watts; got {noise}")
    if float(power) / float(noise) == math.inf:
        raise ValueError(f"power over noise must be finite; got {power} W over {noise} W")
    return power / noise


def bits_per_subcarrier(subcarriers: int) -> float:
    """Return the factor from nats per OFDM symbol to bits per subcarrier, the blank one counted."""
    return 1 / (subcarriers * math.log(2))


def checked_channel(csi: Csi, theta: ArrayLike, blocks: int, scheme: str) -> BlockChannel:
    """Apply ``theta`` to ``csi``, or raise ValueError where no rate is defined."""
    require_subcarriers(csi)
    with np.errstate(invalid="ignore"):
        channel = BlockChannel.from_csi(csi, theta, blocks=blocks, scheme=scheme)
    if not all(np.isfinite(part).all() for part in (channel.direct, channel.stay, channel.hop)):
        raise ValueError("the CSI and theta must be finite")
    return channel


def require_subcarriers(csi: Csi) -> None:
    """Raise ValueError if no subcarrier carries a symbol."""
    if csi.subcarriers < 2:
        raise ValueError("the CSI needs at least 2 subcarriers, since the last is left blank")


_SYMBOLS_AT_ONCE = 32


def sum_rate(
    csi: Csi, theta: ArrayLike, *, power: float, noise: float, blocks: int, scheme: str = "frm"
) -> float:
    """Return log2 det(Q / σ²) / K, the Gaussian upper bound on I(x, s; y) per subcarrier.

    Q = E[y yᴴ] is exact for any number of blocks. The bound is not a throughput: the RIS can
    never carry more than B/K bit per subcarrier.

    Symbol k reaches subcarriers k and k+1 only, so Q is block-tridiagonal and its Cholesky factor
    grows one subcarrier at a time. Each step is a QR decomposition, which never forms Q and so
    keeps the noise from vanishing in rounding at a high SNR.

    Args:
        csi: the channel.
        theta: the complex reflection coefficients, (N,).
        power: P, per subcarrier, in watts.
        noise: σ², per subcarrier and antenna, in watts.
        blocks: B, from 1 to N.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``.

    >>> csi = Csi.from_links(np.ones((4, 1)), np.ones((4, 1)), np.ones((4, 1, 1)))
    >>> round(sum_rate(csi, [1], power=3.0, noise=1.0, blocks=1, scheme="none"), 9)
    1.5
    """
    amplitude = np.sqrt(signal_to_noise(power, noise))
    require_subcarriers(csi)
    antennas = csi.antennas
    # Square roots of what the earlier symbols leave on subcarrier k, and of the noise on k+1.
    carried = np.eye(2 * antennas, dtype=np.complex128)
    nats = 0.0
    for factor in _symbol_factors(csi, theta, blocks, scheme):
        stacked = np.vstack([amplitude * factor.T, carried])
        root = np.asarray(np.linalg.qr(stacked, mode="r"))
        nats += _log_det(root[:antennas, :antennas])
        carried[:antennas, :antennas] = root[antennas:, antennas:]
    nats += _log_det(carried)
    return nats * bits_per_subcarrier(csi.subcarriers)


def _symbol_factors(csi: Csi, theta: ArrayLike, blocks: int, scheme: str) -> Iterator[ComplexArray]:
    """Yield F_k, (2M, 1 + B), such that symbol k adds P F_k F_kᴴ to Q on subcarriers k and k+1.

    Column 0 is the symbol's channel averaged over the bits; the others are each bit's swing.
    """
    for first in range(0, csi.subcarriers - 1, _SYMBOLS_AT_ONCE):
        band = slice(first, first + _SYMBOLS_AT_ONCE + 1)
        part = Csi(csi.direct[band], csi.stay[band], csi.hop[band], csi.min_amplitude)
        channel = checked_channel(part, theta, blocks, scheme)
        stay, hop = channel.stay[:-1] / 2, channel.hop[1:] / 2
        stay_mean = channel.direct[:-1, :, None] + stay.sum(axis=2, keepdims=True)
        yield from np.block([[stay_mean, stay], [hop.sum(axis=2, keepdims=True), -hop]])


def _log_det(root: ComplexArray) -> float:
    """Return ln det(Rᴴ R) for a triangular R."""
    return 2 * float(np.log(np.abs(root.diagonal())).sum())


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
    """Return a Gaussian bound on the user's rate when the blocks' bits c are known.

    It is E_c[log2 det(I + P G_cᴴ G_c / σ²)] / K, in bit per subcarrier. G_c, (KM, K-1), is the
    user's channel under the bits c. Under ``ris`` and ``none`` it is the sum rate.

    Args:
        csi: the channel, for K subcarriers, M antennas and N elements.
        theta: θ, the elements' complex reflection coefficients, (N,).
        power: P, the transmit power per subcarrier, in watts.
        noise: σ², the noise power per subcarrier and antenna, in watts.
        blocks: B, the number of blocks of elements.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``.
        rng: the source of the draws.
        draws: the number of fair draws of c in the mean.

    >>> csi = Csi.from_links([[2], [2]], [[1], [1]], [[[1]], [[1]]])
    >>> link = {"power": 7 / 9, "noise": 1.0, "blocks": 1, "rng": np.random.default_rng(1)}
    >>> round(user_rate(csi, [1], scheme="ris", **link), 3)
    1.5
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
    """Return a Gaussian bound on the RIS's rate when the user's symbols x are known.

    It is E_x[log2 det(I + A_xᴴ A_x / 4σ²)] / K, in bit per subcarrier. A_x, (KM, B), stacks x_k H_k
    Θ T - x_{k-1} H̃_k Θ T, where H_k and H̃_k are the stay and hop cascades of `Csi`, Θ is diag(θ),
    and T sums over blocks. ¼ is a bit's variance. The bound can exceed the B/K that the RIS really
    carries. Under ``ris`` and ``none`` it is 0.

    Args:
        csi: the channel, for K subcarriers, M antennas and N elements.
        theta: θ, the elements' complex reflection coefficients, (N,).
        power: P, the transmit power per subcarrier, in watts.
        noise: σ², the noise power per subcarrier and antenna, in watts.
        blocks: B, the number of blocks of elements.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``.
        rng: the source of the draws.
        draws: the number of QPSK draws of x in the mean.

    >>> csi = Csi.from_links([[2], [2]], [[1], [1]], [[[1]], [[1]]])
    >>> link = {"power": 6.0, "noise": 1.0, "blocks": 1, "rng": np.random.default_rng(1)}
    >>> round(ris_rate(csi, [1], **link), 3)
    1.0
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
