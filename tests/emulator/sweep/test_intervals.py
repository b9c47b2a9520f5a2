import numpy as np
import pytest
from scipy import stats

from emulator.sweep.intervals import binomial, mean_of, proportion_of


def test_the_mean_has_students_interval(rng):
    values = rng.normal(size=9)
    found = mean_of(np.append(values, np.nan))
    assert found[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_the_binomial_interval_is_exact():
    assert binomial(0.03, 100)[1:] == pytest.approx(stats.binomtest(3, 100).proportion_ci())


@pytest.mark.parametrize("spread", [0.0, 0.7])
def test_the_interval_covers_though_errors_cluster_in_draws(rng, spread):
    truth, bits, covered, naive = 1e-3, np.full(40, 50_000.0), 0, 0
    for _ in range(400):
        rates = truth * rng.lognormal(-(spread**2) / 2, spread, len(bits))
        found = proportion_of(rng.binomial(50_000, rates).astype(float), bits)
        covered += found.low <= truth <= found.high
        as_independent = binomial(found.value, bits.sum())
        naive += as_independent.low <= truth <= as_independent.high
    assert 0.9 <= covered / 400 <= 0.99
    assert (naive / 400 < 0.5) == bool(spread)


def test_no_errors_bound_the_share_of_bad_draws_not_of_bits():
    found = proportion_of(np.zeros(20), np.full(20, 1e9))
    assert (1 - found.high) ** 20 == pytest.approx(0.025)


def test_one_replication_gives_no_interval():
    assert np.isnan(proportion_of(np.array([5.0]), np.array([100.0]))[1:]).all()
    assert np.isnan(mean_of(np.array([5.0]))[1:]).all()
