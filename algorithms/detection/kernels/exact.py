"""The step for a few blocks: the sum over every pattern of signs."""

from functools import cache

import numpy as np

from algorithms.arrays import FloatArray

MOST_BLOCKS = 10
"""Up to here the sum costs about as much as expectation propagation, which approximates it."""

# Patterns further than this below the likeliest, in nats, would underflow.
_RANGE = 700.0


def enumerate_signs(gram: FloatArray, field: FloatArray) -> FloatArray:
    """Return the blocks' LLRs, (S, B), under exp(zᵀs - sᵀGs/2), given G, (S, B, B), and z, (S, B).

    >>> enumerate_signs(np.array([[[4.0]]]), np.array([[1.5]])).round(9)
    array([[3.]])
    """
    signs, products = _patterns(field.shape[1])
    scores = field @ signs.T - gram.reshape(len(gram), -1) @ products.T / 2
    scores -= scores.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(scores, -_RANGE))
    llr: FloatArray = np.log(weights @ (signs > 0)) - np.log(weights @ (signs < 0))
    return llr


@cache
def _patterns(blocks: int) -> tuple[FloatArray, FloatArray]:
    """Return every s, (2^B, B), and its s sᵀ, flattened, (2^B, B²)."""
    signs = 1.0 - 2.0 * (np.arange(1 << blocks)[:, None] >> np.arange(blocks) & 1)
    return signs, (signs[:, :, None] * signs[:, None]).reshape(len(signs), -1)
