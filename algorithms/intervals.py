"""Means of independent replications, with 95% intervals that allow for a draw not yet seen.

Each end is a quantile of the Bayesian bootstrap of the n values and one unseen value beyond them.
If that is the most extreme one possible, this is the interval of Learned-Miller and Thomas
(arXiv:1905.06208), which assumes no distribution. For values of 0 and 1 it is Clopper and
Pearson's.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_TAIL = 0.025

_FEWEST = 5
"""Fewer replications say nothing of the shape of their distribution."""

_BEYOND = 2.0
"""The factor by which an unseen draw may pass those that were seen, once the tail is known."""

_FEWEST_IF_FADING = 200
_CARRIERS, _CARRIERS_SHARE = 10, 0.7
_LOOSEST = 3.0


class IntervalEstimate(NamedTuple):
    """A value and its interval. What the replications cannot tell is NaN.

    Attributes:
        unreliable: whether the replications do not pin the value down.
    """

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    unreliable: bool = False


def mean_of(values: NDArray[np.float64]) -> IntervalEstimate:
    """Return the mean of n values that have no limit and no heavy tail, such as levels in dB.

    The unseen draw lies 3 / √n times their range beyond them. The interval takes in Student's.

    >>> [round(end, 1) for end in mean_of(np.arange(101.0))[:3]]
    [50.0, 43.4, 56.6]
    """
    if len(values) < 2:
        return IntervalEstimate(*values.tolist())._replace(unreliable=len(values) == 1)
    from scipy.special import stdtrit  # SciPy is slow to load.

    mean, margin = float(values.mean()), 3 * float(np.ptp(values)) / math.sqrt(len(values))
    half = (
        float(stdtrit(len(values) - 1, 1 - _TAIL))
        * float(values.std(ddof=1))
        / math.sqrt(len(values))
    )
    low = min(mean - half, _quantile(values, values.min() - margin, _TAIL))
    high = max(mean + half, _quantile(values, values.max() + margin, 1 - _TAIL))
    return IntervalEstimate(mean, low, high, len(values) < _FEWEST)


def bounded_mean(values: NDArray[np.float64], limit: float) -> IntervalEstimate:
    """Return the mean of n values between 0 and ``limit``, where an unseen draw may be either.

    >>> [round(end, 3) for end in bounded_mean(np.zeros(100), 1)[:3]]
    [0.0, 0.0, 0.036]
    """
    return _between(values, 0, limit, limit)


def tailed_mean(
    values: NDArray[np.float64], limit: float, *, fades: bool, beyond: float = _BEYOND
) -> IntervalEstimate:
    """Return the mean of n values between 0 and ``limit``, of which a rare one may be very large.

    If the values show their tail, an unseen draw is half the least or ``beyond`` times the
    greatest. Otherwise it is 0 or ``limit``, and the mean is unreliable if it may be over three
    times as large.

    Args:
        values: shape (n,).
        limit: in the same unit.
        fades: whether the channel's strength differs much between draws. Then values that look
            alike may only mean that no deep fade has come yet.
    """
    if len(values) >= (_FEWEST_IF_FADING if fades else _FEWEST) and is_spread(values):
        least, most = max(values.min(), 0) / _BEYOND, min(values.max() * beyond, limit)
        return _between(values, least, most, limit)
    found = bounded_mean(values, limit)
    return found._replace(unreliable=found.unreliable or found.high > _LOOSEST * found.value)


def is_spread(values: NDArray[np.float64]) -> bool:
    """Tell whether 10 of the values x, or 70% of them, carry the sum.

    Their effective number is (Σ x)² / Σ x².
    """
    squares, needed = float((values * values).sum()), min(_CARRIERS, _CARRIERS_SHARE * len(values))
    return squares > 0 and float(values.sum()) ** 2 >= needed * squares


def proportion_of(events: NDArray[np.float64], trials: NDArray[np.float64]) -> IntervalEstimate:
    """Return Σ events / Σ trials, where in an unseen draw no trial or every trial may be an event.

    Both arrays hold a count for each replication.
    """
    share, shares = _linearised(events, trials)
    return bounded_mean(shares, 1)._replace(value=share)


def ratio_of(parts: NDArray[np.float64], wholes: NDArray[np.float64]) -> IntervalEstimate:
    """Return Σ parts / Σ wholes, each of shape (n,), with the interval of ``mean_of``."""
    ratio, ratios = _linearised(parts, wholes)
    return mean_of(ratios)._replace(value=ratio)


def error_rate_of(
    errors: NDArray[np.float64], trials: NDArray[np.float64], *, fades: bool
) -> IntervalEstimate:
    """Return Σ errors / Σ trials with the interval of ``tailed_mean``.

    Both arrays hold a count for each replication. The interval takes in that for independent
    trials, since small counts can agree by chance.
    """
    rate, rates = _linearised(errors, trials)
    found = tailed_mean(rates, 1, fades=fades)
    if math.isnan(found.high):
        bound = binomial(0, 1) if rate == 0 else IntervalEstimate(rate)
        return bound._replace(unreliable=found.unreliable)
    floor = binomial(rate, float(trials.sum()))
    return IntervalEstimate(
        rate, min(found.low, floor.low), max(found.high, floor.high), found.unreliable
    )


def binomial(share: float, trials: float) -> IntervalEstimate:
    """Return Clopper and Pearson's interval, for independent trials."""
    events, others = share * trials, (1 - share) * trials
    low = _beta_quantile(events, others + 1, _TAIL) if events else 0.0
    high = _beta_quantile(events + 1, others, 1 - _TAIL) if others else 1.0
    return IntervalEstimate(share, low, high)


def _linearised(
    events: NDArray[np.float64], trials: NDArray[np.float64]
) -> tuple[float, NDArray[np.float64]]:
    """Return the pooled ratio, and values whose mean varies as it does (the delta method)."""
    events, trials = events[trials > 0], trials[trials > 0]
    if not len(trials):
        return math.nan, trials
    share = float(events.sum() / trials.sum())
    return share, (events + share * (trials.mean() - trials)) / trials.mean()


def _between(
    values: NDArray[np.float64], least: float, most: float, limit: float
) -> IntervalEstimate:
    """Return the mean for unseen draws of ``least`` and ``most``, within 0 and ``limit``."""
    if len(values) < 2:
        return mean_of(values)
    mean = float(values.mean())
    low, high = _quantile(values, least, _TAIL), _quantile(values, most, 1 - _TAIL)
    return IntervalEstimate(mean, min(mean, max(low, 0.0)), max(mean, min(high, limit)))


def _quantile(values: NDArray[np.float64], unseen: float, level: float) -> float:
    """Return a quantile of the mean of the values and ``unseen``, under flat Dirichlet weights.

    The sample is replaced by two points with the same first three moments. Their weighted mean has
    a beta distribution, and again the same three moments, so no random numbers are needed.
    """
    offsets, count = values - unseen, len(values) + 1
    shift = float(offsets.sum()) / count
    offsets -= shift
    squares = offsets * offsets
    deviation = math.sqrt((float(squares.sum()) + shift**2) / count)
    if not deviation:
        return float(unseen)
    skew = (float((squares * offsets).sum()) - shift**3) / count / deviation**3
    upper = (1 - skew / math.hypot(skew, 2)) / 2
    weight = _beta_quantile(count * upper, count * (1 - upper), level)
    return float(unseen) + shift + deviation * (weight - upper) / math.sqrt(upper * (1 - upper))


def _beta_quantile(a: float, b: float, level: float) -> float:
    from scipy.special import betaincinv  # SciPy is slow to load.

    return float(betaincinv(a, b, level))
