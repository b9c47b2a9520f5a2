"""The whole first round in one call, for the usual frame whose every x is certain at once.

It gives what the outer loop would. It only saves the passes through Python between the kernels,
and finds the residual from the likelihood, with no second pass over the channel.
"""

import numpy as np

from algorithms.arrays import BitArray, ComplexArray, FloatArray, IntArray
from algorithms.detection.kernels.chain import bit_llrs, forward_backward, moments, pair_factors
from algorithms.detection.kernels.ep import propagate
from algorithms.detection.kernels.linear import linearise, misfit
from algorithms.detection.kernels.search import review
from algorithms.jit import kernel

# Past this SNR the residual, as a difference of two large terms, would be lost in rounding.
_MOST_SNR = 1e8


@kernel
def first_round(
    samples: ComplexArray,
    noise: float,
    limit: float,
    responses: ComplexArray,
    spread: FloatArray,
    alphabet: tuple[ComplexArray, BitArray],
    tables: tuple[FloatArray, FloatArray, IntArray],
) -> tuple[FloatArray, FloatArray, FloatArray, IntArray] | None:
    """Return the fields of a Detection, or None if an x is in doubt or a symbol fits badly.

    Args:
        limit: the largest residual that fits.
        responses: with ``spread``, the Surface before anything is known.
        alphabet: the constellation's points and labels.
        tables: ``Tables.packed``.
    """
    (points, labels), (slopes, grams, unpack) = alphabet, tables
    count, blocks = len(samples), len(slopes)
    level = np.full(count, noise)
    factors = pair_factors(samples, responses, spread, level, points, points)
    beliefs = forward_backward(factors, factors)
    symbols, variances = moments(beliefs, points)
    residual = misfit(samples, responses, symbols) / noise
    if variances.any() or residual.max() > _MOST_SNR:
        return None

    weights, errors = linearise(samples, responses, spread, symbols, variances, level)
    field = _inner_products(errors.reshape(count, -1).view(np.float64), slopes)
    packed = _inner_products(weights.reshape(count, -1), grams)
    gram = np.empty((count, blocks, blocks))
    for s in range(count):
        for i in range(blocks):
            for j in range(blocks):
                gram[s, i, j] = packed[s, unpack[i, j]]
    llr = propagate(gram, field)
    review(gram, field, llr)

    # The signs s explain zᵀs - sᵀGs/2 of what the mean channel leaves.
    for s in range(count):
        signs, explained = np.where(llr[s] < 0, -1.0, 1.0), 0.0
        for i in range(blocks):
            pull = field[s, i]
            for j in range(blocks):
                pull -= gram[s, i, j] * signs[j] / 2
            explained += signs[i] * pull
        residual[s] = max(residual[s] - explained / samples[s].size, 0.0)
    if residual.max() > limit:
        return None
    return bit_llrs(beliefs, labels), llr, residual, np.ones(count, dtype=np.int64)


@kernel
def _inner_products(left: FloatArray, right: FloatArray) -> FloatArray:
    """Return ``left @ right.T``. Taking two rows of each at a time halves the loads."""
    products = np.empty((len(left), len(right)))
    for r in range(0, len(right), 2):
        r2 = min(r + 1, len(right) - 1)
        for s in range(0, len(left), 2):
            s2 = min(s + 1, len(left) - 1)
            a = b = c = d = 0.0
            for i in range(left.shape[1]):
                a += left[s, i] * right[r, i]
                b += left[s, i] * right[r2, i]
                c += left[s2, i] * right[r, i]
                d += left[s2, i] * right[r2, i]
            products[s, r], products[s, r2], products[s2, r], products[s2, r2] = a, b, c, d
    return products
