"""The outer loop of bilinear message passing, from one starting point."""

from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection.kernels import chain, linear
from algorithms.detection.result import Detection
from algorithms.detection.steps import Steps, Surface

# A symbol is finished when no mean of x has moved this far (x has unit power)...
_SYMBOLS_SETTLED = 0.1
# ...and its noise level has changed by less than this share.
_LEVEL_SETTLED = 0.2
# It is given up when it fits badly and a round has left more than this share of its misfit.
_STUCK = 0.98


class Attempt(NamedTuple):
    """Where the loop ended for S symbols.

    Attributes:
        found: the decisions.
        misfit: the smaller of the residuals that the hard and the soft estimates leave, (S,).
            The hard one alone is large wherever bits that are in doubt are decided inconsistently.
    """

    found: Detection
    misfit: FloatArray

    def adopt(self, symbols: IntArray, other: "Attempt") -> None:
        """Take the results of ``other``, an attempt on these ``symbols``, where they fit better."""
        better = other.misfit < self.misfit[symbols]
        self.misfit[symbols[better]] = other.misfit[better]
        for name, values in vars(self.found).items():
            values[symbols[better]] = getattr(other.found, name)[better]


def noise_limit(samples_per_symbol: int) -> float:
    """Return the residual that noise alone exceeds about once in ten thousand symbols.

    >>> round(noise_limit(256), 2)
    1.27
    """
    return float(1 + 4 / samples_per_symbol**0.5 + 4 / samples_per_symbol)


def iterate(
    steps: Steps,
    samples: ComplexArray,
    noise: float,
    start: Surface,
    iterations: int,
    *,
    trusting: bool = False,
) -> Attempt:
    """Alternate the two steps until each symbol settles.

    Args:
        steps: the steps.
        samples: (S, K, M).
        noise: the noise power.
        start: the belief about the blocks to start from.
        iterations: the most rounds.
        trusting: give only one round to the symbols whose every x is certain at once. Those that
            then fit badly are done again in full.
    """
    count, subcarriers, antennas = samples.shape
    points, limit = steps.constellation.points, noise_limit(subcarriers * antennas)
    beliefs = np.empty((count, subcarriers - 1, len(points)))
    ris_llr, misfit = np.empty(start.signs.shape), np.full(count, np.inf)
    rounds = np.empty(count, dtype=np.int64)

    active, y, surface, level = np.arange(count), samples, start, np.full(count, float(noise))
    before = None
    for iteration in range(1, iterations + 1):
        beliefs[active] = latest = steps.user_step(y, surface, level)
        rounds[active] = iteration
        if not steps.tables.blocks:
            break
        symbols, variances = chain.moments(latest, points)
        if before is not None:
            unexplained = linear.misfit(y, surface.responses, symbols)
            stuck = unexplained > np.maximum(_STUCK * misfit[active], limit * noise)
            misfit[active] = unexplained
            # What the estimates leave unexplained counts as noise, so that a poor fit stays soft.
            raised = np.maximum(unexplained / limit, noise)
            moving = abs(symbols - before).max(axis=1) > _SYMBOLS_SETTLED
            moving |= abs(raised - level) > _LEVEL_SETTLED * level
            moving &= ~stuck
            if not moving.any():
                break
            active, y, level = active[moving], y[moving], raised[moving]
            symbols, variances = symbols[moving], variances[moving]
            surface = surface.of(moving)
        llr = steps.ris_step(*steps.likelihood(y, surface, symbols, variances, level))
        ris_llr[active], before = llr, symbols
        if trusting and iteration == 1:
            doubtful = variances.any(axis=1)
            if not doubtful.any():
                break
            active, y, level = active[doubtful], y[doubtful], level[doubtful]
            llr, before = llr[doubtful], before[doubtful]
        surface = steps.surface(np.tanh(llr / 2))

    user_llr = chain.bit_llrs(beliefs, steps.constellation.labels)
    found = steps.conclude(samples, noise, user_llr, ris_llr, rounds)
    attempt = Attempt(found, np.minimum(found.residual, misfit / noise))
    if trusting and len(hasty := ((rounds == 1) & (found.residual > limit)).nonzero()[0]):
        attempt.misfit[hasty] = np.inf
        attempt.adopt(hasty, iterate(steps, samples[hasty], noise, start.of(hasty), iterations))
    return attempt
