"""The model that is linear in the blocks' signs once the user's symbols are estimated."""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.kernels.scalars import squared
from algorithms.jit import kernel


@kernel
def misfit(samples: ComplexArray, responses: ComplexArray, symbols: ComplexArray) -> FloatArray:
    """Return the mean of |y_k - x_k ξ_k - x_{k-1} ξ̃_k|² over each OFDM symbol, (S,)."""
    count, subcarriers, antennas = samples.shape
    power = np.empty(count)
    for s in range(count):
        total = 0.0
        for k in range(subcarriers):
            own = symbols[s, k] if k < subcarriers - 1 else 0j
            before = symbols[s, k - 1] if k else 0j
            for m in range(antennas):
                model = own * responses[s, 0, k, m] + before * responses[s, 1, k, m]
                total += squared(samples[s, k, m] - model)
        power[s] = total / (subcarriers * antennas)
    return power


@kernel
def linearise(
    samples: ComplexArray,
    responses: ComplexArray,
    spread: FloatArray,
    symbols: ComplexArray,
    variances: FloatArray,
    noise: FloatArray,
) -> tuple[FloatArray, ComplexArray]:
    """Return the weights for ``Tables.gram`` and the errors for ``Tables.correlate``.

    Subcarrier k counts with w_k = 2 / (noise + ν_k E|ξ_k|² + ν_{k-1} E|ξ̃_k|²), the expectations
    being per antenna. Its error is y_k - x̂_k ξ_k - x̂_{k-1} ξ̃_k, times w_k conj(x̂_k) for the stay
    path and w_k conj(x̂_{k-1}) for the hop path.

    Args:
        samples: (S, K, M).
        responses: the means of ξ and ξ̃, (S, 2, K, M).
        spread: their variances per antenna, (S, 2, K).
        symbols: x̂, (S, K-1).
        variances: ν, (S, K-1).
        noise: (S,).
    """
    count, subcarriers, antennas = samples.shape
    weights = np.empty((count, 4, subcarriers))
    errors = np.empty((count, 2, subcarriers, antennas), dtype=np.complex128)
    for s in range(count):
        for k in range(subcarriers):
            own = symbols[s, k] if k < subcarriers - 1 else 0j
            before = symbols[s, k - 1] if k else 0j
            doubt = 0.0
            for path in range(2):
                if 0 <= k - path < subcarriers - 1 and variances[s, k - path] > 0:
                    gain = 0.0
                    for m in range(antennas):
                        gain += squared(responses[s, path, k, m])
                    doubt += variances[s, k - path] * (gain / antennas + spread[s, path, k])
            weight = 2 / (noise[s] + doubt)
            cross = own.conjugate() * before
            weights[s, 0, k] = weight * squared(own)
            weights[s, 1, k] = weight * squared(before)
            weights[s, 2, k] = weight * cross.real
            weights[s, 3, k] = weight * cross.imag
            for m in range(antennas):
                model = own * responses[s, 0, k, m] + before * responses[s, 1, k, m]
                error = samples[s, k, m] - model
                errors[s, 0, k, m] = weight * own.conjugate() * error
                errors[s, 1, k, m] = weight * before.conjugate() * error
    return weights, errors
