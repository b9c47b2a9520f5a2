"""A figure's points averaged over its draws, and the quantities that are read off its curves."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.intervals import IntervalEstimate, binomial, error_rate_of, mean_of
from emulator.paper.experiments import BLOCKS, LEVELS, SYMBOLS, USER_BITS, Experiment, FigureKey
from emulator.results.tables import csv_line
from emulator.sweep.jobs import Tally

Means = Mapping[FigureKey, float]
Statistic = Callable[[Means], float]

_MOST_GROUPS = 1000


class FigurePoint(NamedTuple):
    """A point. ``bound`` is for a BER of 0: its upper bound if errors were independent."""

    key: FigureKey
    estimate: IntervalEstimate
    bound: float = math.nan


def rows_of(experiment: Experiment, tally: Tally) -> Iterator[FigurePoint]:
    """Yield each point. The paper's channel has too many paths to fade as a whole."""
    for name in tally.names:
        key = FigureKey.named(name)
        if not key.quantity.endswith("_ber"):
            yield FigurePoint(key, mean_of(tally[name]))
            continue
        blocks = key.x if experiment.axis == "blocks" else BLOCKS
        bits = float(SYMBOLS * (USER_BITS if key.quantity == "user_ber" else blocks))
        found = error_rate_of(np.rint(tally[name] * bits), np.full(tally.count, bits), fades=False)
        yield FigurePoint(
            key, found, math.nan if found.value else binomial(0, bits * tally.count).high
        )


def figure_table(experiment: Experiment, rows: list[FigurePoint], draws: int) -> str:
    """Return the figure's CSV file. A rate's name says that it is a Gaussian upper bound."""
    axis = [experiment.axis] if experiment.axis else []
    header = ["quantity", "case", "curve", *axis, "value", "low", "high", "high_independent"]
    lines = [csv_line([*header, "draws", "unreliable"])]
    for (quantity, case, curve, x), estimate, bound in rows:
        quantity = quantity.replace("_rate", "_rate_gaussian_upper_bound")
        place = [x if x % 1 else int(x) for _ in axis]
        cells = [*estimate[:3], bound, draws, int(estimate.unreliable)]
        lines.append(csv_line([quantity, case, curve, *place, *cells]))
    return "".join(lines)


def gap(first: FigureKey, second: FigureKey) -> Statistic:
    return lambda means: means[first] - means[second]


def quotient(first: FigureKey, second: FigureKey) -> Statistic:
    return lambda means: means[first] / means[second] if means[second] else math.nan


def power_saved(quantity: str, target: float, curve: str, rival: str) -> Statistic:
    """Return how many dB less ``curve`` needs than ``rival`` to bring a BER down to ``target``."""

    def needed(means: Means, name: str) -> float:
        return crossing([means[FigureKey(quantity, "", name, level)] for level in LEVELS], target)

    return lambda means: needed(means, rival) - needed(means, curve)


def crossing(rates: list[float], target: float) -> float:
    """Return the level at which the rates first fall below ``target``, interpolating their logs.

    It is NaN unless errors were seen on both sides.
    """
    below = next((index for index, rate in enumerate(rates) if rate < target), 0)
    if not below or not rates[below]:
        return math.nan
    share = math.log(rates[below - 1] / target) / math.log(rates[below - 1] / rates[below])
    return float(LEVELS[below - 1] + share * (LEVELS[below] - LEVELS[below - 1]))


class Jackknife:
    """A figure's mean curves, and those without each of its draws, or of 1,000 groups of them.

    Args:
        tally: the draws, at least two.
        unreliable: the points of the figure that are marked so.
    """

    def __init__(self, tally: Tally, unreliable: Sequence[FigureKey]) -> None:
        keys = [FigureKey.named(name) for name in tally.names]
        values = np.array([tally[name] for name in tally.names])
        groups = np.array_split(values, min(tally.count, _MOST_GROUPS), axis=1)
        total, sizes = values.sum(axis=1), np.array([group.shape[1] for group in groups])
        self._unreliable = unreliable
        self._scales = tally.count / sizes - 1
        self._means = dict(zip(keys, (total / tally.count).tolist(), strict=True))
        self._without = [
            dict(zip(keys, ((total - group.sum(axis=1)) / rest).tolist(), strict=True))
            for group, rest in zip(groups, tally.count - sizes, strict=True)
        ]

    def estimate(self, statistic: Statistic) -> IntervalEstimate:
        """Return the statistic with a 95% interval, that of the mean of its pseudo-values.

        It is unreliable if it is read off an unreliable point, owes its variance to a few draws, or
        has no interval or no width.
        """
        means, whole = self._means, statistic(self._means)
        if math.isnan(whole):
            return IntervalEstimate()
        influences = self._scales * (whole - np.array([*map(statistic, self._without)]))
        _, below, above, too_few = mean_of(influences - influences.mean())
        # A difference of two close curves can rest on a few bits in a few draws.
        squares = influences**2
        too_few |= bool(squares.sum() ** 2 < min(10, len(squares) / 10) * (squares**2).sum())
        moved = (statistic({**means, point: means[point] * 1.001}) for point in self._unreliable)
        unreliable = too_few or not below < above or any(value != whole for value in moved)
        return IntervalEstimate(whole, whole + below, whole + above, unreliable)
