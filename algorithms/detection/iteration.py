"""The outer loop of bilinear message passing, from one starting point."""

from typing import NamedTuple

import numpy as np

from algorithms.arrays import FloatArray, IntArray
from algorithms.detection.kernels.state import State, exit_early, misfits, unsettled
from algorithms.detection.result import Detection
from algorithms.detection.steps import Steps

TOLERANCE = 0.1
"""An OFDM symbol has settled when no mean of x, which has unit power, has moved this far."""


class Solution(NamedTuple):
    """Where the loop ended for S symbols.

    Attributes:
        found: the decisions.
        misfit: the smaller of the residuals that the hard and the soft estimates leave, (S,).
            The hard one alone is large wherever bits that are in doubt are decided inconsistently.
    """

    found: Detection
    misfit: FloatArray

    def keep_better(self, symbols: IntArray, other: "Solution") -> None:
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
    state: State,
    noise: float,
    iterations: int,
    *,
    early_exit: bool = False,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Alternate the two steps until each symbol settles.

    Args:
        steps: the steps.
        state: the samples, and the signs to start from. It is overwritten.
        noise: the noise power.
        iterations: the most rounds.
        early_exit: finish a symbol as soon as its every x is certain and its decisions fit.
        tolerance: the furthest that a mean of x may move and count as settled.
    """
    count, noise = len(state.samples), float(noise)
    limit = noise_limit(state.samples.size // count)
    found, misfit = steps.new_detection(count), np.empty(count)
    misfit.fill(np.inf)
    found.residual.fill(np.inf)
    active = everyone = np.arange(count)
    for iteration in range(1, iterations + 1):
        moved = steps.user_step(state, active)
        found.iterations[active] = iteration
        if not steps.tables.blocks:
            break
        if iteration > 1:
            latest = misfits(state, active)
            active = unsettled(active, moved, latest, misfit, state.level, noise, limit, tolerance)
            if not len(active):
                break
        likelihood = steps.likelihood(state, active)
        found.ris_llr[active] = llr = steps.ris_step(*likelihood[:2])
        if early_exit:
            active = exit_early(state, active, likelihood, llr, noise, limit, found.residual)
            if not len(active):
                break
        steps.set_signs(state, active, np.tanh(found.ris_llr.take(active, axis=0) / 2))

    steps.decide(state, everyone, found)
    if len(rest := np.isinf(found.residual).nonzero()[0]):
        found.residual[rest] = steps.residual(state, rest, found.ris_llr[rest]) / noise
    return Solution(found, np.minimum(found.residual, misfit / noise))
