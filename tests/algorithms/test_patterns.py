import numpy as np
import pytest

from algorithms import complex_noise
from algorithms.patterns import fewest_symbols, separate, signs


def design(symbols, groups):
    return np.column_stack([np.ones(symbols), signs(symbols, groups, np.arange(symbols))])


@pytest.mark.parametrize("order", [1, 2, 4, 8, 12, 20, 84, 264])
def test_the_signs_and_a_constant_make_a_hadamard_matrix(order):
    matrix = design(order, order - 1)
    assert fewest_symbols(order - 1) == order
    assert np.all(abs(matrix) == 1)
    assert np.array_equal(matrix.T @ matrix, order * np.eye(order))
    assert np.array_equal(design(order, order // 2), matrix[:, : order // 2 + 1])


def test_any_number_of_symbols_is_separated_exactly_and_with_little_more_noise(rng):
    for symbols in range(1, 70):
        groups = max(g for g in range(symbols) if fewest_symbols(g) <= symbols)
        parts = complex_noise(rng, (groups + 1, 2, 3), 1.0)
        received = np.tensordot(design(symbols, groups), parts, 1)
        np.testing.assert_allclose(separate(received, groups), parts, atol=1e-12)
        noise = symbols * np.sum(abs(separate(np.eye(symbols), groups)) ** 2, axis=1)
        assert 1 - 1e-9 < noise.min() <= noise.max() < 9 / 8 + 1e-9


def test_no_group_follows_a_slow_drift_and_no_symbol_makes_a_beam():
    matrix = design(264, 256)[:, 1:]
    drifts = abs(np.fft.fft(matrix, 8 * 264, axis=0)[:80]) ** 2 / 264**2
    beams = abs(np.fft.fft2(matrix.reshape(-1, 16, 16), (32, 32))) ** 2 / 256**2
    assert drifts.max() < 0.03
    assert beams.max() < 0.07
