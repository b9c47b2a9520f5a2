"""The step for the user's symbols: forward and backward recursions along the subcarriers.

Subcarrier k ties x_k to x_{k-1}, so the symbols form a chain. Everything here is a logarithm,
which keeps soft values meaningful at any SNR. Q is the number of constellation points. The S OFDM
symbols are the last axis of the factors, because that is the loop that vectorises.
"""

import math

import numpy as np

from algorithms.arrays import BitArray, ComplexArray, FloatArray
from algorithms.detection.kernels.scalars import inner, log_add, squared
from algorithms.jit import kernel

# The logarithm of zero, kept finite so that differences of it are numbers.
_NEVER = -1e300
# A point this far below the likeliest, in nats, is left out of a symbol's mean and variance.
_NEGLIGIBLE = 20.0


@kernel
def pair_factors(
    samples: ComplexArray,
    responses: ComplexArray,
    spread: FloatArray,
    noise: FloatArray,
    points: ComplexArray,
    previous: ComplexArray,
) -> FloatArray:
    """Return -|y_k - x_k ξ_k - x_{k-1} ξ̃_k|² / v_k, up to a constant, (K, Q, Q', S).

    v_k is the noise plus the variances of ξ_k and ξ̃_k.

    Args:
        samples: (S, K, M).
        responses: the means of ξ and ξ̃, (S, 2, K, M).
        spread: their variances per antenna, (S, 2, K).
        noise: (S,).
        points: the values of x_k, (Q,).
        previous: the values of x_{k-1}, (Q',).
    """
    count, subcarriers, antennas = samples.shape
    factors = np.empty((subcarriers, len(points), len(previous), count))
    own, before = np.empty((len(points), count)), np.empty((len(previous), count))
    overlap_real, overlap_imag = np.empty(count), np.empty(count)
    for k in range(subcarriers):
        for s in range(count):
            stay_match = hop_match = overlap = 0j
            stay_gain = hop_gain = 0.0
            for m in range(antennas):
                stay, hop = responses[s, 0, k, m], responses[s, 1, k, m]
                stay_match += stay.conjugate() * samples[s, k, m]
                hop_match += hop.conjugate() * samples[s, k, m]
                overlap += stay.conjugate() * hop
                stay_gain += squared(stay)
                hop_gain += squared(hop)
            weight = 1 / (noise[s] + spread[s, 0, k] + spread[s, 1, k])
            for i in range(len(points)):
                x = points[i]
                own[i, s] = weight * (2 * inner(x, stay_match) - stay_gain * squared(x))
            for j in range(len(previous)):
                x = previous[j]
                before[j, s] = weight * (2 * inner(x, hop_match) - hop_gain * squared(x))
            overlap_real[s], overlap_imag[s] = weight * overlap.real, weight * overlap.imag
        for i in range(len(points)):
            for j in range(len(previous)):
                pair = points[i] * previous[j].conjugate()
                for s in range(count):
                    cross = pair.real * overlap_real[s] + pair.imag * overlap_imag[s]
                    factors[k, i, j, s] = own[i, s] + before[j, s] - 2 * cross
    return factors


@kernel
def forward_backward(forward: FloatArray, backward: FloatArray) -> FloatArray:
    """Return each symbol's log posterior, up to a constant, (S, K-1, Q).

    Args:
        forward: the log factors of (x_k, x_{k-1}) for the forward recursion, (K, Q, Q, S).
        backward: those for the backward recursion.
    """
    subcarriers, size, _, count = forward.shape
    # ahead[k] is the message to x_{k-1} from below, and behind[k] the one from above.
    ahead = np.zeros((subcarriers + 1, size, count))
    behind = np.zeros((subcarriers + 1, size, count))
    total = np.empty(count)
    for k in range(subcarriers - 1):
        back = subcarriers - 1 - k
        for i in range(size):
            for s in range(count):
                total[s] = _NEVER
            for j in range(size):
                for s in range(count):
                    total[s] = log_add(total[s], forward[k, i, j, s] + ahead[k, j, s])
            for s in range(count):
                ahead[k + 1, i, s] = total[s]
                total[s] = _NEVER
            for j in range(size):
                for s in range(count):
                    total[s] = log_add(total[s], backward[back, j, i, s] + behind[back + 1, j, s])
            for s in range(count):
                behind[back, i, s] = total[s]
    beliefs = np.empty((count, subcarriers - 1, size))
    for k in range(subcarriers - 1):
        for i in range(size):
            for s in range(count):
                beliefs[s, k, i] = ahead[k + 1, i, s] + behind[k + 1, i, s]
    return beliefs


@kernel
def moments(beliefs: FloatArray, points: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """Return the symbols' means and variances, each (S, K-1), from their log posteriors."""
    count, symbols, size = beliefs.shape
    means = np.empty((count, symbols), dtype=np.complex128)
    variances = np.empty((count, symbols))
    for s in range(count):
        for k in range(symbols):
            best = 0
            for i in range(size):
                best = i if beliefs[s, k, i] > beliefs[s, k, best] else best
            total, shift, spread = 1.0, 0j, 0.0
            for i in range(size):
                gap = beliefs[s, k, i] - beliefs[s, k, best]
                if i != best and gap > -_NEGLIGIBLE:
                    weight = math.exp(gap)
                    total += weight
                    shift += weight * (points[i] - points[best])
                    spread += weight * squared(points[i] - points[best])
            shift *= 1 / total
            means[s, k] = points[best] + shift
            variances[s, k] = spread / total - squared(shift)
    return means, variances


@kernel
def bit_llrs(beliefs: FloatArray, labels: BitArray) -> FloatArray:
    """Return the bits' LLRs, (S, q(K-1)), from the symbols' log posteriors and labels, (Q, q)."""
    count, symbols, size = beliefs.shape
    bits = labels.shape[1]
    llr = np.empty((count, symbols * bits))
    for s in range(count):
        for k in range(symbols):
            for bit in range(bits):
                zero = one = _NEVER
                for i in range(size):
                    if labels[i, bit]:
                        one = log_add(one, beliefs[s, k, i])
                    else:
                        zero = log_add(zero, beliefs[s, k, i])
                llr[s, k * bits + bit] = zero - one
    return llr


@kernel
def hard_symbols(llr: FloatArray, points: ComplexArray, bits: int) -> ComplexArray:
    """Return the points, (S, K-1), that carry the likelier value of each bit."""
    symbols = np.empty((len(llr), llr.shape[1] // bits), dtype=np.complex128)
    for s in range(len(llr)):
        for k in range(symbols.shape[1]):
            index = 0
            for bit in range(bits):
                index = 2 * index + (1 if llr[s, k * bits + bit] < 0 else 0)
            symbols[s, k] = points[index]
    return symbols
