"""The model that is linear in the blocks' signs once the user's symbols are estimated."""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.chain import squared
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
    """Return the arguments of ``Tables.gram`` and ``Tables.correlate``."""
    count, subcarriers, antennas = samples.shape
    weights = np.empty((count, 4, subcarriers))
    errors = np.empty((count, 2, subcarriers, antennas), dtype=np.complex128)
    for s in range(count):
        for k in range(subcarriers):
            own, own_variance = (
                (symbols[s, k], variances[s, k]) if k < subcarriers - 1 else (0j, 0.0)
            )
            before, before_variance = (symbols[s, k - 1], variances[s, k - 1]) if k else (0j, 0.0)
            doubt = own_variance * spread[s, 0, k] + before_variance * spread[s, 1, k]
            if own_variance + before_variance > 0:
                for m in range(antennas):
                    doubt += own_variance * squared(responses[s, 0, k, m]) / antennas
                    doubt += before_variance * squared(responses[s, 1, k, m]) / antennas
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
