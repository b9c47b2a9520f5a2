"""Estimates with 95% intervals, over independent replications."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtri, stdtrit

_TAIL = 0.025


class Estimate(NamedTuple):
    """A value and its interval. What the replications cannot tell is NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def mean_of(values: NDArray[np.float64]) -> Estimate:
    """Return the mean of the values that are not NaN, with Student's interval.

    >>> [round(end, 2) for end in mean_of(np.array([1.0, 2.0, 3.0]))]
    [2.0, -0.48, 4.48]
    """
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(*values.tolist())
    mean = float(values.mean())
    half = _student(len(values)) * float(values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(mean, mean - half, mean + half)


def proportion_of(events: NDArray[np.float64], trials: NDArray[np.float64]) -> Estimate:
    """Return Σ events / Σ trials, where the events of one replication may be correlated.

    The interval is Clopper and Pearson's, for the number of independent trials that would give the
    variance seen between replications (the method of Korn and Graubard). If no trial or every
    trial is an event, that variance says nothing, and each replication counts as a single trial.

    >>> [round(end, 3) for end in proportion_of(np.zeros(100), np.full(100, 1e6))]
    [0.0, 0.0, 0.036]
    """
    events, trials = events[trials > 0], trials[trials > 0]
    count, total = len(trials), float(trials.sum())
    if not count:
        return Estimate()
    share = float(events.sum()) / total
    if share in (0, 1):
        return binomial(share, count)
    if count == 1:
        return Estimate(share)
    variance = count / (count - 1) * float(((events - share * trials) ** 2).sum()) / total**2
    effective = min(total, share * (1 - share) / variance) if variance else total
    return binomial(share, effective * (float(ndtri(1 - _TAIL)) / _student(count)) ** 2)


def binomial(share: float, trials: float) -> Estimate:
    """Return Clopper and Pearson's interval, for independent trials."""
    events, others = share * trials, (1 - share) * trials
    low = float(betaincinv(events, others + 1, _TAIL)) if events else 0.0
    high = float(betaincinv(events + 1, others, 1 - _TAIL)) if others else 1.0
    return Estimate(share, low, high)


def _student(count: int) -> float:
    return float(stdtrit(count - 1, 1 - _TAIL))
