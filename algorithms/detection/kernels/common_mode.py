"""A start for blocks that look alike, from the one thing that they change together.

With optimised phases the blocks' responses are nearly parallel, so the channel depends mostly on
the mean t of the signs. Not knowing t scales x by tens of per cent, which a dense constellation
cannot bear. With x taken as Gaussian, the likelihood of t costs one pass along the subcarriers.
"""

import math

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.kernels.simd import squared
from algorithms.detection.kernels.state import State
from algorithms.jit import kernel

_GRID = 16


@kernel
def start(
    state: State, centre: ComplexArray, common: ComplexArray, spread: FloatArray, noise: float
) -> None:
    """Set every sign of each OFDM symbol to the likeliest t, with the responses that follow.

    Args:
        state: the estimates.
        centre: the responses at t = 0, (2, K, M).
        common: their derivative by t, (2, K, M).
        spread: their variances per antenna once t is known, (2, K).
        noise: the noise power.
    """
    samples, signs, responses = state.samples, state.signs, state.responses
    count, subcarriers, antennas = samples.shape
    step = 2 / (_GRID - 1)
    grid, prior = np.empty(_GRID), np.empty(_GRID)
    for g in range(_GRID):
        grid[g] = g * step - 1
        prior[g] = -signs.shape[1] * grid[g] ** 2 / 2
    factors = _factorise(centre, common, spread, noise, grid, prior)
    work = np.empty((3, _GRID))
    for s in range(count):
        for g in range(_GRID):
            work[0, g], work[1, g], work[2, g] = 0.0, 0.0, prior[g]
        next_match = next_slope = 0j
        for back in range(subcarriers):
            k = np.uint64(subcarriers - 1 - back)
            stay = stay_slope = hop = hop_slope = 0j
            for m in range(antennas):
                y = samples[s, k, m]
                stay += centre[0, k, m].conjugate() * y
                hop += centre[1, k, m].conjugate() * y
                stay_slope += common[0, k, m].conjugate() * y
                hop_slope += common[1, k, m].conjugate() * y
            weight = 1 / (noise + spread[0, k] + spread[1, k])
            match, slope = weight * stay + next_match, weight * stay_slope + next_slope
            next_match, next_slope = weight * hop, weight * hop_slope
            for g in range(len(grid)):
                carried = complex(factors[k, 0, g], factors[k, 1, g]) * complex(
                    work[0, g], work[1, g]
                )
                real = match.real + grid[g] * slope.real - carried.real
                imag = match.imag + grid[g] * slope.imag - carried.imag
                work[0, g], work[1, g] = real, imag
                work[2, g] += (real * real + imag * imag) * factors[k, 2, g]

        mean = _peak(work[2]) * step - 1
        for b in range(signs.shape[1]):
            signs[s, b] = mean
        for path in range(2):
            for i in range(subcarriers):
                state.spread[s, path, i] = spread[path, i]
                for m in range(antennas):
                    responses[s, path, i, m] = centre[path, i, m] + mean * common[path, i, m]


@kernel
def _factorise(
    centre: ComplexArray,
    common: ComplexArray,
    spread: FloatArray,
    noise: float,
    grid: FloatArray,
    prior: FloatArray,
) -> FloatArray:
    """Factorise the tridiagonal precision of x at each t, from the last subcarrier to the first.

    Return the multipliers' real and imaginary parts and the inverse pivots, (K, 3, len(grid)), and
    subtract the log determinant from ``prior``.
    """
    _, subcarriers, antennas = centre.shape
    factors = np.zeros((subcarriers, 3, len(grid)))
    # The rows are |ξ|², |ξ̃|² and ξᴴξ̃, as polynomials in t.
    sums = np.zeros((subcarriers + 1, 3, 3), dtype=np.complex128)
    for k in range(subcarriers):
        weight = 1 / (noise + spread[0, k] + spread[1, k])
        for term in range(3):
            left, right = term % 2, min(term, 1)
            for m in range(antennas):
                a, u = (
                    weight * centre[left, k, m].conjugate(),
                    weight * common[left, k, m].conjugate(),
                )
                sums[k, term, 0] += a * centre[right, k, m]
                sums[k, term, 1] += a * common[right, k, m] + u * centre[right, k, m]
                sums[k, term, 2] += u * common[right, k, m]
    for g in range(len(grid)):
        t, inverse = grid[g], 0.0
        for k in range(subcarriers - 1, -1, -1):
            gain, overlap = 0.0, 0j
            for power in range(2, -1, -1):
                gain = gain * t + sums[k, 0, power].real + sums[k + 1, 1, power].real
                overlap = overlap * t + sums[k + 1, 2, power]
            factors[k, 0, g], factors[k, 1, g] = overlap.real * inverse, -overlap.imag * inverse
            factors[k, 2, g] = inverse = 1 / (1 + max(gain - squared(overlap) * inverse, 0.0))
            prior[g] += math.log(inverse)
    return factors


@kernel
def _peak(values: FloatArray) -> float:
    """Return the index of the maximum, refined by a parabola through three values."""
    best = 0
    for i in range(len(values)):
        best = i if values[i] > values[best] else best
    i = min(max(best, 1), len(values) - 2)
    curvature = 2 * values[i] - values[i - 1] - values[i + 1]
    if curvature <= 0:
        return float(best)
    return min(max(i + (values[i + 1] - values[i - 1]) / (2 * curvature), 0.0), len(values) - 1.0)
