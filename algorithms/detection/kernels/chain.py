"""The step for the user's symbols: forward and backward recursions along the subcarriers.

Subcarrier k ties x_k to x_{k-1}, so the symbols form a chain. Everything here is a logarithm,
which keeps soft values meaningful at any SNR. Q is the number of constellation points. The two
of BPSK are listed twice, so that they fill a vector.
"""

import math

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection.kernels.simd import (
    LANES,
    Vector,
    lane,
    larger,
    load,
    log_add,
    pack,
    padded,
    squared,
    store,
    summed,
)
from algorithms.detection.kernels.state import State
from algorithms.jit import kernel

NEGLIGIBLE = 20.0
"""A point this far below the likeliest, in nats, is left out of sums over a symbol's values."""

# The logarithm of zero, kept finite so that differences of it are numbers.
_NEVER = -1e300
_ROOT_2 = math.sqrt(2)
# A variance below this is rounding error.
_LEAST_VARIANCE = 1e-12


@kernel
def pruned_sum(state: State, active: IntArray, points: FloatArray, reach: float) -> None:
    """Set the beliefs by the BCJR recursions, summing only over each neighbour's likely points.

    The log likelihood is Σ_k 2 Re(x_k* r_k) - d_k |x_k|² - 2 Re(x_k* o_k x_{k-1}). Going forward,
    a point is judged by the symbols before it and by a Gaussian stand-in for those after it. Going
    back, it is judged by its belief. Every point still gets a belief, so every bit has an LLR.

    Args:
        state: the estimates.
        active: the OFDM symbols to update.
        points: the real parts, imaginary parts and powers of the constellation, (3, Q).
        reach: how far below the likeliest a point is still summed over, in nats. Infinity gives
            the full sum over all Q² pairs.
    """
    beliefs = state.beliefs
    _, length, size = beliefs.shape
    terms = np.empty((5, length + 1), dtype=np.complex128)
    message, weight, score = np.empty(size), np.empty(size), np.empty(size)
    kept = np.zeros(size + 1, dtype=np.uint64)
    for row in range(len(active)):
        s, count = np.uint64(active[row]), 0
        chain_terms(state.samples[s], state.responses[s], state.spread[s], state.level[s], terms)
        for step in range(2 * length):
            forward = step < length
            k = np.uint64(step if forward else 2 * length - 1 - step)
            overlap = -2 * (terms[2, k] if forward else terms[2, k + np.uint64(1)].conjugate())
            # Weights count from the first neighbour's, which keeps the numbers small.
            for j in range(count if overlap else 1):
                pull = overlap * complex(points[0, kept[j]], points[1, kept[j]])
                offset = weight[kept[j]] - weight[kept[0]] if j else 0.0
                for i in range(0, size, LANES):
                    term = (
                        offset + pull.real * load(points, (0, i)) + pull.imag * load(points, (1, i))
                    )
                    store(message, (i,), log_add(load(message, (i,)), term) if j else term)

            match, gain = 2 * terms[0, k], terms[1, k].real
            ahead_match, ahead_gain = 2 * terms[3, k], terms[4, k].real
            top = pack(_NEVER, _NEVER, _NEVER, _NEVER)
            for i in range(0, size, LANES):
                real, imag, power = load(points, (0, i)), load(points, (1, i)), load(points, (2, i))
                rank = load(message, (i,))
                belief = rank + match.real * real + match.imag * imag - gain * power
                store(weight, (i,), belief)
                if forward:
                    rank = (
                        rank
                        + ahead_match.real * real
                        + ahead_match.imag * imag
                        - ahead_gain * power
                    )
                else:
                    rank = belief = rank + load(beliefs, (s, k, i))
                store(beliefs, (s, k, i), belief)
                store(score, (i,), rank)
                top = larger(rank, top)
            least, count = _largest(top) - reach, 0
            for i in range(size):
                kept[np.uint64(count)] = i
                count += score[i] >= least


@kernel
def qpsk_sum(state: State, active: IntArray) -> None:
    """Set the beliefs about QPSK symbols by the full sum. The four points fill one vector."""
    beliefs = state.beliefs
    length = beliefs.shape[1]
    terms = np.empty((5, length + 1), dtype=np.complex128)
    behind = np.empty((length, 4))
    real, imag = _ROOT_2 * pack(1.0, 1.0, -1.0, -1.0), _ROOT_2 * pack(1.0, -1.0, 1.0, -1.0)
    for row in range(len(active)):
        s = np.uint64(active[row])
        chain_terms(state.samples[s], state.responses[s], state.spread[s], state.level[s], terms)
        # The two recursions share a loop, so that one runs while the other waits for a result.
        up = down = pack(0.0, 0.0, 0.0, 0.0)
        for k in range(length):
            back = np.uint64(length - 1 - k)
            up = _qpsk_message(up, terms[2, k]) + terms[0, k].real * real + terms[0, k].imag * imag
            store(beliefs, (s, k, 0), up)
            down = _qpsk_message(down, terms[2, length - k].conjugate())
            store(behind, (back, 0), down)
            down = down + terms[0, back].real * real + terms[0, back].imag * imag
        for k in range(length):
            store(beliefs, (s, k, 0), load(beliefs, (s, k, 0)) + load(behind, (k, 0)))


@kernel
def _qpsk_message(weights: Vector, overlap: complex) -> Vector:
    """Return log Σ_j exp(weights_j - 2 Re(x_i* o x_j)), where x_j is x_i times 1, -1, j or -j."""
    a, b, c, d = lane(weights, 0), lane(weights, 1), lane(weights, 2), lane(weights, 3)
    same, turned = -2 * overlap.real, 2 * overlap.imag
    along = log_add(weights + same, pack(d, c, b, a) - same)
    across = log_add(pack(c, a, d, b) + turned, pack(b, d, a, c) - turned)
    return log_add(along, across)


@kernel
def chain_terms(
    samples: ComplexArray,
    responses: ComplexArray,
    spread: FloatArray,
    noise: float,
    terms: ComplexArray,
) -> None:
    """Set the rows of ``terms``, (5, K), for one OFDM symbol.

    They are r, d and o, and then the r and d that x_k has once the later symbols are integrated
    out as CN(0, 1). A subcarrier's noise includes the variances of its ξ and ξ̃.
    """
    subcarriers, antennas = samples.shape
    next_match = next_overlap = carried_match = 0j
    next_gain = carried_gain = 0.0
    for back in range(subcarriers):
        k = np.uint64(subcarriers - 1 - back)
        stay_match = hop_match = overlap = 0j
        stay_gain = hop_gain = 0.0
        for m in range(antennas):
            stay, hop = responses[0, k, m], responses[1, k, m]
            stay_match += stay.conjugate() * samples[k, m]
            hop_match += hop.conjugate() * samples[k, m]
            overlap += stay.conjugate() * hop
            stay_gain += squared(stay)
            hop_gain += squared(hop)
        weight = 1 / (noise + spread[0, k] + spread[1, k])
        match, gain = weight * stay_match + next_match, weight * stay_gain + next_gain
        share = 1 / (1 + carried_gain)
        carried_match = match - next_overlap.conjugate() * carried_match * share
        carried_gain = max(gain - squared(next_overlap) * share, 0.0)
        next_match, next_gain, next_overlap = (
            weight * hop_match,
            weight * hop_gain,
            weight * overlap,
        )
        terms[0, k], terms[1, k], terms[2, k] = match, gain, next_overlap
        terms[3, k], terms[4, k] = carried_match, carried_gain


@kernel
def forward_backward(forward: FloatArray, backward: FloatArray) -> FloatArray:
    """Return each symbol's log posterior, up to a constant, (S, K-1, Q), for any factors.

    Args:
        forward: the log factors of (x_k, x_{k-1}) for the forward recursion, (K, Q, Q, S). The
            OFDM symbols come last, because that is the loop that vectorises.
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
def moments(state: State, active: IntArray, points: FloatArray) -> FloatArray:
    """Set the means and variances of x from the beliefs. Return the furthest that a mean moved.

    ``points`` is as in `pruned_sum`. A symbol with only one point that counts gets no variance.
    """
    beliefs, symbols, variances = state.beliefs, state.symbols, state.variances
    _, length, size = beliefs.shape
    moved, cut = np.empty(len(active)), math.exp(-NEGLIGIBLE)
    for row in range(len(active)):
        s, furthest = np.uint64(active[row]), 0.0
        for k in range(length):
            top = load(beliefs, (s, k, 0))
            for i in range(LANES, size, LANES):
                top = larger(load(beliefs, (s, k, i)), top)
            best = _largest(top)
            total = real = imag = power = pack(0.0, 0.0, 0.0, 0.0)
            for i in range(0, size, LANES):
                weight = larger(_exp(load(beliefs, (s, k, i)) - best) - cut, 0.0)
                total, power = total + weight, power + weight * load(points, (2, i))
                real = real + weight * load(points, (0, i))
                imag = imag + weight * load(points, (1, i))
            share = 1 / summed(total)
            mean = complex(summed(real) * share, summed(imag) * share)
            variance = summed(power) * share - squared(mean)
            furthest = larger(squared(mean - symbols[s, k]), furthest)
            symbols[s, k], variances[s, k] = mean, variance if variance > _LEAST_VARIANCE else 0.0
        moved[row] = math.sqrt(furthest)
    return moved


@kernel
def _exp(gaps: Vector) -> Vector:
    """Return exp(max(gaps, -21)) for gaps up to 0, to 2 parts in 10⁴, as a series to the 64th."""
    x = larger(gaps, -21.0) * (1 / 64)
    result: Vector = 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(6):
        result = result * result
    return result


@kernel
def _largest(vector: Vector) -> float:
    first, second = (
        larger(lane(vector, 0), lane(vector, 1)),
        larger(lane(vector, 2), lane(vector, 3)),
    )
    largest: float = larger(first, second)
    return largest


@kernel
def decide(state: State, active: IntArray, points: ComplexArray, llr: FloatArray) -> None:
    """Set the bits' ``llr``, (S, q(K-1)), from the beliefs, and x to the points of their signs.

    Point i carries the binary digits of i. So the two halves of the beliefs give the first bit,
    and their sum holds the beliefs about the others. The loops run along the subcarriers.
    """
    beliefs, symbols = state.beliefs, state.symbols
    length, size = beliefs.shape[1], len(points)
    bits, width = llr.shape[1] // length, padded(length)
    work, index = np.zeros((size + 1, width)), np.empty(length, dtype=np.int64)
    for row in range(len(active)):
        s = np.uint64(active[row])
        for k in range(length):
            index[k] = 0
            for i in range(size):
                work[i, k] = beliefs[s, k, i]
        for bit in range(bits):
            half = size >> (bit + 1)
            for k in range(0, width, LANES):
                zero, one = load(work, (0, k)), load(work, (half, k))
                store(work, (0, k), log_add(zero, one))
                for i in range(1, half):
                    low, high = load(work, (i, k)), load(work, (half + i, k))
                    zero, one = log_add(zero, low), log_add(one, high)
                    store(work, (i, k), log_add(low, high))
                store(work, (size, k), zero - one)
            for k in range(length):
                llr[s, k * bits + bit] = difference = work[size, k]
                index[k] = 2 * index[k] + (difference < 0)
        for k in range(length):
            symbols[s, k] = points[index[k]]
