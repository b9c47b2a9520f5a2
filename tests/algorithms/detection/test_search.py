"""The search around EP's decision, against the sum over every pattern."""

import numpy as np
import pytest

from algorithms.detection.kernels import ep, exact, search


def similar_blocks(rng, gain):
    """G, z and the true signs for 12 blocks whose columns are nearly parallel and few."""
    matrix = gain * (rng.standard_normal((3000, 12, 12)) + 3 * rng.standard_normal((3000, 12, 1)))
    signs = rng.choice([-1.0, 1.0], (3000, 12))
    observed = matrix @ signs[..., None] + rng.standard_normal((3000, 12, 1))
    return matrix.mT @ matrix, (matrix.mT @ observed)[..., 0], signs


def test_it_moves_errors_and_soft_values_towards_the_exact_ones(rng):
    gram, field, signs = similar_blocks(rng, 1.0)
    before, best = ep.propagate(gram, field), exact.enumerate_signs(gram, field)
    after = before.copy()
    search.review(gram, field, after)
    for score in (lambda m: np.mean(m < 0)), (lambda m: np.mean(np.logaddexp(0, -m))):
        old, new, least = (score(llr * signs) for llr in (before, after, best))
        assert least <= new < old - 0.2 * (old - least)


@pytest.mark.parametrize("wrong", [[], [3], [0, 11], [1, 4, 6, 7]])
def test_independent_signs_get_their_exact_llrs_back(rng, wrong):
    field = rng.choice([-1.0, 1.0], (1, 12)) * rng.uniform(3, 9, (1, 12))
    llr = 2 * field
    llr[:, wrong] *= -1
    search.review(5 * np.eye(12)[None], field, llr)
    np.testing.assert_allclose(llr, 2 * field)


def test_it_leaves_doubtful_symbols_alone(rng):
    gram, field, _ = similar_blocks(rng, 0.05)
    llr = ep.propagate(gram, field)
    reviewed = llr.copy()
    search.review(gram, field, reviewed)
    np.testing.assert_array_equal(reviewed, llr)
