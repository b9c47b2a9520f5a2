import numpy as np
import pytest
from scipy import stats

from algorithms.intervals import binomial, bounded_mean, error_rate_of, mean_of, proportion_of


def test_the_interval_of_a_mean_takes_in_students(rng):
    values = rng.normal(size=2)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_of(values)[1:3] == pytest.approx((low, high))


def test_the_ends_are_quantiles_of_the_bayesian_bootstrap_with_an_unseen_draw(rng):
    values = rng.beta(0.3, 4, size=25)
    weights = rng.dirichlet(np.ones(26), size=200_000)
    low, high = weights @ np.append(values, 0), weights @ np.append(values, 1)
    expected = np.quantile(low, 0.025), np.quantile(high, 0.975)
    assert bounded_mean(values, 1)[1:3] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("good", [0, 3, 12])
def test_all_or_nothing_gives_clopper_and_pearsons_interval(good):
    found = bounded_mean(300.0 * (np.arange(12) < good), 300)
    exact = stats.binomtest(good, 12).proportion_ci()
    assert found[1:3] == pytest.approx(300 * np.array(exact))


def test_the_binomial_interval_is_exact():
    assert binomial(0.03, 100)[1:3] == pytest.approx(stats.binomtest(3, 100).proportion_ci())


@pytest.mark.parametrize("spread", [0.0, 0.7])
def test_the_interval_covers_though_errors_cluster_in_draws(rng, spread):
    truth, covered, naive = 1e-3, 0, 0
    for _ in range(400):
        bits = rng.integers(30_000, 70_000, 40)
        rates = truth * rng.lognormal(-(spread**2) / 2, spread, len(bits))
        found = error_rate_of(rng.binomial(bits, rates).astype(float), 1.0 * bits, fades=False)
        covered += found.low <= truth <= found.high < 4 * truth and not found.unreliable
        as_independent = binomial(found.value, bits.sum())
        naive += as_independent.low <= truth <= as_independent.high
    assert covered / 400 >= 0.9
    assert (naive / 400 < 0.5) == bool(spread)


def test_a_first_error_does_not_lower_the_upper_end():
    errors, bits = np.zeros(20), np.full(20, 1e6)
    clean = error_rate_of(errors, bits, fades=False)
    errors[0] = 1
    found = error_rate_of(errors, bits, fades=False)
    assert found.high > clean.high and found.unreliable and clean.unreliable


def test_no_errors_bound_the_share_of_bad_draws_not_of_bits():
    found = proportion_of(np.zeros(20), np.full(20, 1e9))
    assert (1 - found.high) ** 20 == pytest.approx(0.025)


def test_one_replication_gives_no_interval():
    assert np.isnan(proportion_of(np.array([5.0]), np.array([100.0]))[1:3]).all()
    assert np.isnan(mean_of(np.array([5.0]))[1:3]).all()
