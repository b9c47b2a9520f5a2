"""The model that is linear in the blocks' signs, when a hop reaches many subcarriers."""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.kernels.linear import inner_products
from algorithms.jit import kernel

_CHUNK = 256
"""So many samples of every block's response stay in the cache while all symbols use them."""


@kernel
def misfit(samples: ComplexArray, shifted: ComplexArray, responses: ComplexArray) -> ComplexArray:
    """Return y - Σ_t z_t ξ_t, (S, K, M), for z, (S, T, K), and ξ, (S, T, K, M)."""
    errors = samples.copy()
    count, terms, subcarriers, antennas = responses.shape
    for s in range(count):
        for t in range(terms):
            for k in range(subcarriers):
                weight = shifted[s, t, k]
                for m in range(antennas):
                    errors[s, k, m] -= weight * responses[s, t, k, m]
    return errors


@kernel
def likelihood(
    errors: ComplexArray, shifted: ComplexArray, slopes: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """Return Re(AᴴA), (S, B, B), and Re(Aᴴe), (S, B), where A is the samples' slope by the signs.

    Args:
        errors: e, (S, K, M).
        shifted: what each of T terms makes of the user's symbols, (S, T, K).
        slopes: each term's response, by the blocks' signs, (B, T, K, M).
    """
    (count, subcarriers, antennas), (blocks, terms, _, _) = errors.shape, slopes.shape
    products = np.zeros((count, blocks + 1, blocks))
    parts = slopes.reshape(blocks, terms, -1).view(np.float64)
    step = max(_CHUNK // antennas, 1)
    for first in range(0, subcarriers, step):
        size = min(step, subcarriers - first) * antennas
        rows, weights = np.empty((blocks + 1, 2 * size)), np.empty((2, 2 * size))
        band = np.ascontiguousarray(parts[:, :, 2 * first * antennas :][:, :, : 2 * size])
        turned = np.empty_like(band)  # The same times j, which makes every product a real one.
        for b in range(blocks):
            for t in range(terms):
                for i in range(size):
                    turned[b, t, 2 * i] = -band[b, t, 2 * i + 1]
                    turned[b, t, 2 * i + 1] = band[b, t, 2 * i]
        for s in range(count):
            rows[:] = 0.0
            rows[blocks] = errors[s, first : first + step].reshape(-1).view(np.float64)
            for t in range(terms):
                for k in range(size // antennas):
                    for i in range(2 * k * antennas, 2 * (k + 1) * antennas):
                        weights[0, i] = shifted[s, t, first + k].real
                        weights[1, i] = shifted[s, t, first + k].imag
                for b in range(blocks):
                    for i in range(2 * size):
                        rows[b, i] += (
                            weights[0, i] * band[b, t, i] + weights[1, i] * turned[b, t, i]
                        )
            products[s] += inner_products(rows, rows[:blocks])
    return products[:, :blocks].copy(), products[:, blocks].copy()
