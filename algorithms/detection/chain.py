"""The step for the user's symbols: forward and backward recursions along the subcarriers.

Subcarrier k ties x_k to x_{k-1}, so the symbols form a chain. Everything here is a logarithm,
which keeps soft values exact at any SNR. Q is the number of constellation points.
"""

import math

import numpy as np

from algorithms.arrays import BitArray, ComplexArray, FloatArray
from algorithms.jit import kernel

# A term this far below the largest of a sum, in nats, is left out of it.
_NEGLIGIBLE = 12.0


@kernel
def log_sum(terms: FloatArray) -> float:
    """Return log Σ exp(terms)."""
    top = terms[0]
    for i in range(len(terms)):
        top = max(top, terms[i])
    total = 0.0
    for i in range(len(terms)):
        gap = terms[i] - top
        if gap > -_NEGLIGIBLE:
            total += math.exp(gap) if gap < 0 else 1.0
    return float(top + math.log(total) if total > 1 else top)


@kernel
def pair_factors(
    samples: ComplexArray,
    responses: ComplexArray,
    noise: FloatArray,
    points: ComplexArray,
    previous: ComplexArray,
) -> FloatArray:
    """Return -|y_k - x_k ξ_k - x_{k-1} ξ̃_k|² / noise_k, up to a constant, (S, K, Q, Q').

    Args:
        samples: (S, K, M).
        responses: ξ and ξ̃, (S, 2, K, M).
        noise: (S, K).
        points: the values of x_k, (Q,).
        previous: the values of x_{k-1}, (Q',).
    """
    count, subcarriers, antennas = samples.shape
    factors = np.empty((count, subcarriers, len(points), len(previous)))
    for s in range(count):
        for k in range(subcarriers):
            stay_match = hop_match = overlap = 0j
            stay_gain = hop_gain = 0.0
            for m in range(antennas):
                stay, hop = responses[s, 0, k, m], responses[s, 1, k, m]
                stay_match += stay.conjugate() * samples[s, k, m]
                hop_match += hop.conjugate() * samples[s, k, m]
                overlap += stay.conjugate() * hop
                stay_gain += squared(stay)
                hop_gain += squared(hop)
            precision = 1 / noise[s, k]
            for j in range(len(previous)):
                alone = 2 * inner(previous[j], hop_match) - hop_gain * squared(previous[j])
                match = stay_match - overlap * previous[j]
                for i in range(len(points)):
                    own = 2 * inner(points[i], match) - stay_gain * squared(points[i])
                    factors[s, k, i, j] = (alone + own) * precision
    return factors


@kernel
def forward_backward(forward: FloatArray, backward: FloatArray) -> FloatArray:
    """Return each symbol's log posterior, up to a constant, (S, K-1, Q).

    Args:
        forward: the log factors of (x_k, x_{k-1}) for the forward recursion, (S, K, Q, Q).
        backward: those for the backward recursion.
    """
    count, subcarriers, size, _ = forward.shape
    beliefs = np.empty((count, subcarriers - 1, size))
    message, update, terms = np.empty(size), np.empty(size), np.empty(size)
    for s in range(count):
        for k in range(subcarriers - 1):
            for i in range(size):
                for j in range(size):
                    terms[j] = forward[s, k, i, j] + (beliefs[s, k - 1, j] if k else 0.0)
                beliefs[s, k, i] = log_sum(terms)
        for i in range(size):
            message[i] = 0.0
        for k in range(subcarriers - 1, 0, -1):
            for j in range(size):
                for i in range(size):
                    terms[i] = backward[s, k, i, j] + message[i]
                update[j] = log_sum(terms)
            for j in range(size):
                message[j] = update[j] - update[0]
                beliefs[s, k - 1, j] += message[j]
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
    zeros, ones = np.empty(size // 2), np.empty(size // 2)
    for s in range(count):
        for k in range(symbols):
            for bit in range(bits):
                seen = 0
                for i in range(size):
                    if labels[i, bit]:
                        ones[seen] = beliefs[s, k, i]
                        seen += 1
                    else:
                        zeros[i - seen] = beliefs[s, k, i]
                llr[s, k * bits + bit] = log_sum(zeros) - log_sum(ones)
    return llr


@kernel
def inner(a: complex, b: complex) -> float:
    """Return Re(conj(a) b)."""
    return a.real * b.real + a.imag * b.imag


@kernel
def squared(a: complex) -> float:
    """Return |a|²."""
    return a.real * a.real + a.imag * a.imag
