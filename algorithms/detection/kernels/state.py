"""The estimates that the kernels update in place, and the tests that end the rounds."""

from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection.kernels.simd import squared
from algorithms.jit import kernel

# An OFDM symbol is finished when x has settled and its noise level changes by less than this share.
_LEVEL_SETTLED = 0.2
# It is given up when it fits badly and a round has left more than this share of its misfit.
_STUCK = 0.98
# Past this SNR the residual, as a difference of two large terms, would be lost in rounding.
_MOST_SNR = 1e8


class State(NamedTuple):
    """What is believed about S OFDM symbols.

    A kernel takes it with ``active``, the indices of the symbols to work on, and leaves the others
    as they are. Its other arguments and results have one row for each active symbol.

    Attributes:
        samples: y, (S, K, M).
        level: the power that counts as noise, in watts, (S,).
        signs: the means of s = 1 - 2c, (S, B).
        responses: the means of ξ and ξ̃ that follow from them, (S, 2, K, M).
        spread: the variances of ξ and ξ̃, averaged over the antennas, (S, 2, K).
        beliefs: the log posteriors of x, up to a constant, (S, K-1, Q).
        symbols: the means of x, (S, K-1).
        variances: the variances of x, (S, K-1).
    """

    samples: ComplexArray
    level: FloatArray
    signs: FloatArray
    responses: ComplexArray
    spread: FloatArray
    beliefs: FloatArray
    symbols: ComplexArray
    variances: FloatArray


@kernel
def misfits(state: State, active: IntArray) -> FloatArray:
    """Return the mean of |y_k - x_k ξ_k - x_{k-1} ξ̃_k|² over each OFDM symbol, in watts."""
    samples, responses, symbols = state.samples, state.responses, state.symbols
    _, subcarriers, antennas = samples.shape
    power = np.empty(len(active))
    for row in range(len(active)):
        s, total = np.uint64(active[row]), 0.0
        for k in range(subcarriers):
            own = symbols[s, k] if k < subcarriers - 1 else 0j
            before = symbols[s, k - 1] if k else 0j
            for m in range(antennas):
                model = own * responses[s, 0, k, m] + before * responses[s, 1, k, m]
                total += squared(samples[s, k, m] - model)
        power[row] = total / (subcarriers * antennas)
    return power


@kernel
def unsettled(
    active: IntArray,
    moved: FloatArray,
    latest: FloatArray,
    misfit: FloatArray,
    level: FloatArray,
    noise: float,
    limit: float,
    tolerance: float,
) -> IntArray:
    """Return the active symbols that need another round, and update ``misfit`` and ``level``.

    What the estimates leave unexplained counts as noise, so that a poor fit stays soft.

    Args:
        active: the symbols of this round.
        moved: the furthest that a mean of x has moved in each.
        latest: the misfit of each, in watts.
        misfit: every symbol's misfit a round earlier, (S,).
        level: every symbol's noise level, (S,).
        noise: the noise power.
        limit: the largest misfit that noise explains, as a multiple of its power.
        tolerance: the furthest that a mean of x may move and count as settled.
    """
    remaining, count = np.empty(len(active), dtype=np.int64), 0
    for row in range(len(active)):
        s = active[row]
        stuck = latest[row] > max(_STUCK * misfit[s], limit * noise)
        raised = max(latest[row] / limit, noise)
        moving = moved[row] > tolerance or abs(raised - level[s]) > _LEVEL_SETTLED * level[s]
        misfit[s], level[s], remaining[count] = latest[row], raised, s
        count += moving and not stuck
    return remaining[:count]


@kernel
def exit_early(
    state: State,
    active: IntArray,
    likelihood: tuple[FloatArray, FloatArray, FloatArray],
    llr: FloatArray,
    noise: float,
    limit: float,
    residual: FloatArray,
) -> IntArray:
    """Finish the symbols whose every x is certain and whose decisions fit. Return the others.

    With x certain, the log likelihood zᵀs - sᵀGs/2 tells how much better the decided signs fit than
    their means, so the residual needs no pass over the channel.

    Args:
        state: the estimates.
        active: the symbols of this round.
        likelihood: G, (·, B, B), z, (·, B), and the misfit of the signs' means, in watts.
        llr: the blocks' LLRs, (·, B).
        noise: the noise power.
        limit: the largest residual that fits.
        residual: (S,). It is set for the symbols that finish.
    """
    (gram, field, misfit), signs, variances = likelihood, state.signs, state.variances
    blocks, size = signs.shape[1], state.samples.size // len(signs)
    remaining, count = np.empty(len(active), dtype=np.int64), 0
    change, middle = np.empty(blocks), np.empty(blocks)
    for row in range(len(active)):
        s, doubt, explained = np.uint64(active[row]), 0.0, 0.0
        for k in range(variances.shape[1]):
            doubt += variances[s, k]
        # A raised level would leave the blocks' LLRs too soft.
        sharp = state.level[s] < (1 + _LEVEL_SETTLED) * noise
        if doubt == 0 and sharp and misfit[row] < _MOST_SNR * noise:
            for b in range(blocks):
                decided = -1.0 if llr[row, b] < 0 else 1.0
                change[b], middle[b] = decided - signs[s, b], (decided + signs[s, b]) / 2
            for b in range(blocks):
                pull = field[row, b]
                for j in range(blocks):
                    pull -= gram[row, b, j] * middle[j]
                explained += change[b] * pull
            left = max(misfit[row] - state.level[s] * explained / size, 0.0) / noise
            if left <= limit:
                residual[s] = left
                continue
        remaining[count] = s
        count += 1
    return remaining[:count]
