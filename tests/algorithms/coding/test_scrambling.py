import numpy as np
import pytest

from algorithms.coding import interleaver, scrambling_bits


def test_sequences_are_balanced_and_uncorrelated():
    count = 10_000
    signs = [1.0 - 2.0 * scrambling_bits(seed, count) for seed in (0, 1, 2, 256, 2**64, 2**200)]
    rows = np.array([np.ones(count), *signs])
    assert np.abs(rows @ rows.T / count - np.eye(len(rows))).max() < 4 / np.sqrt(count)


@pytest.mark.parametrize("count", [0, 1, 8, 13])
def test_a_shorter_sequence_is_the_start_of_a_longer_one(count):
    assert np.array_equal(scrambling_bits(np.int64(7), count), scrambling_bits(7, 100)[:count])


def test_a_negative_seed_is_refused():
    with pytest.raises(ValueError, match="at least 0"):
        scrambling_bits(-1, 8)


@pytest.mark.parametrize("length", [12, 14, 852])
def test_the_interleaver_is_a_permutation(length):
    assert sorted(interleaver(length)) == list(range(length))
