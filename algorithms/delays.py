"""The frequency responses that a channel of a given length can have."""

from functools import lru_cache

import numpy as np

from algorithms.arrays import ComplexArray

DELAYS_PER_SAMPLE = 4
SMALLEST_SINGULAR_VALUE = 1e-5
"""Relative to the largest. Directions that paths between the samples excite less are dropped."""


@lru_cache(maxsize=8)
def delay_basis(subcarriers: int, taps: int, sample_spaced: bool) -> ComplexArray:
    """Return orthonormal columns that span the delays' responses on K-1 adjacent subcarriers."""
    count = taps if sample_spaced else DELAYS_PER_SAMPLE * (taps + 2)
    cycles = np.outer(np.arange(subcarriers - 1), np.linspace(0, taps - 1, count)) / subcarriers
    vectors, values, _ = np.linalg.svd(np.exp(-2j * np.pi * cycles), full_matrices=False)
    basis: ComplexArray = vectors[:, values > SMALLEST_SINGULAR_VALUE * values[0]]
    return basis
