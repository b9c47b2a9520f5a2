"""How well a channel tells the surface's blocks apart."""

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.signal import BlockChannel


def block_snr(channel: BlockChannel, *, power: float, noise: float) -> FloatArray:
    """Return each block's SNR after a linear MMSE filter, (B,), on average over the user's symbols.

    With u = 2c - 1, the samples hold Σ_b u_b (x_k stay_kb - x_{k-1} hop_kb) / 2. Its real Gram
    matrix over the noise is G = P Re(stayᴴ stay + hopᴴ hop) / 2σ², and the SNR is
    1 / [(I + G)⁻¹]_bb - 1. A lone block's BER is Q(√SNR). A hop's harmonics count as signal.
    """
    sums = np.concatenate([*channel.stay[:-1], *channel.hop_components])
    gram = (sums.conj().T @ sums).real * (power / (2 * noise))
    gains, vectors = np.linalg.eigh(gram)
    errors: FloatArray = vectors**2 @ (1 / (1 + np.maximum(gains, 0)))
    return np.maximum(1 / errors - 1, 0)


def lone_block_snr(channel: BlockChannel, *, power: float, noise: float) -> FloatArray:
    """Return each block's SNR if the others' bits were known, (B,): the diagonal of that G."""
    energy = np.sum(abs(np.concatenate([channel.stay[:-1], channel.hop_components])) ** 2, (0, 1))
    return np.asarray(energy * power / (2 * noise))
