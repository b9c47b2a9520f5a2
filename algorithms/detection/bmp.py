"""Bilinear message passing (BMP): the outer loop, and restarts from wrong fixed points."""

from numbers import Integral

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection import chain, linear
from algorithms.detection.gamp import GampSteps
from algorithms.detection.relaxation import relaxed_signs
from algorithms.detection.result import Detection
from algorithms.detection.steps import Steps, Surface
from algorithms.signal import BlockChannel

ITERATIONS = 10

# A symbol is finished when no mean of x has moved this far (x has unit power)...
_SYMBOLS_SETTLED = 0.1
# ...and its noise level has changed by less than this share.
_LEVEL_SETTLED = 0.2
# Restarts that may fail before the channel is taken to be wrong. Each success earns as many again.
_PATIENCE = 8
_MOST_RESTARTS = 32


class Bmp:
    """Forward-backward recursions over x, alternating with expectation propagation over c.

    Build one for each channel and θ, and use it for any number of frames.

    Args:
        channel: the channel that the receiver believes in.
        power: the transmit power per subcarrier, in watts.
        modulation: the user's constellation.
        iterations: the most rounds of the outer loop. Fewer than the default also turn restarts
            off, so that the result shows plain convergence.
    """

    _steps_type: type[Steps] = Steps

    def __init__(
        self,
        channel: BlockChannel,
        *,
        power: float,
        modulation: str = "qpsk",
        iterations: int = ITERATIONS,
    ) -> None:
        if not isinstance(iterations, Integral) or iterations < 1:
            raise ValueError(f"iterations must be a whole number, 1 or more; got {iterations!r}")
        self._steps = self._steps_type(channel, power, modulation)
        self._iterations = iterations
        # Noise alone exceeds this residual about once in ten thousand symbols.
        self._fit = 1 + 4 / np.sqrt(channel.direct.size) + 4 / channel.direct.size

    def detect(self, samples: ComplexArray, noise: float) -> Detection:
        """Detect ``samples``, (S, K, M), given the noise power per subcarrier and antenna."""
        samples = self._steps.checked(samples, noise)
        found = self._steps.in_batches(samples, lambda part: self._attempt(samples[part], noise))
        if self._steps.tables.blocks and self._iterations >= ITERATIONS:
            self._restart(samples, noise, found)
        return found

    def _attempt(
        self, samples: ComplexArray, noise: float, start: FloatArray | None = None
    ) -> Detection:
        """Iterate until each symbol settles, from ĉ = ½ or from a fit that begins at ``start``."""
        steps, count = self._steps, len(samples)
        points = steps.constellation.points
        beliefs = np.empty((count, samples.shape[1] - 1, len(points)))
        ris_llr = np.zeros((count, steps.tables.blocks))
        rounds = np.empty(count, dtype=np.int64)
        signs = np.zeros_like(ris_llr)
        if start is not None:
            signs = relaxed_signs(steps, samples, noise, signs + start).clip(-1, 1)

        active, y, level = np.arange(count), samples, np.full(count, float(noise))
        before = None
        for iteration in range(1, self._iterations + 1):
            surface = steps.surface(signs)
            beliefs[active] = latest = steps.user_step(y, surface, level)
            rounds[active] = iteration
            if not steps.tables.blocks:
                break
            symbols, variances = chain.moments(latest, points)
            if before is not None:
                # What the estimates leave unexplained counts as noise, so a poor fit stays soft.
                raised = np.maximum(linear.misfit(y, surface.responses, symbols) / self._fit, noise)
                moving = abs(symbols - before).max(axis=1) > _SYMBOLS_SETTLED
                moving |= abs(raised - level) > _LEVEL_SETTLED * level
                if not moving.any():
                    break
                active, y, level = active[moving], y[moving], raised[moving]
                symbols, variances = symbols[moving], variances[moving]
                surface = Surface(*(part[moving] for part in surface))
            before = symbols
            llr = steps.ris_step(*steps.likelihood(y, surface, symbols, variances, level))
            ris_llr[active], signs = llr, np.tanh(llr / 2)
        user_llr = chain.bit_llrs(beliefs, steps.constellation.labels)
        return steps.conclude(samples, noise, user_llr, ris_llr, rounds)

    def _restart(self, samples: ComplexArray, noise: float, found: Detection) -> None:
        """Try the symbols that fit badly from other starts, and keep the best fit in ``found``.

        No start can cure a wrong channel, so the effort spent follows the success seen so far.
        """
        if not (found.residual > self._fit).any():
            return
        limit = self._suspicious(found.residual)
        credit = _PATIENCE + np.count_nonzero(found.residual <= self._fit)
        for attempt in range(_MOST_RESTARTS):
            suspects = np.flatnonzero(found.residual > limit)[:credit]
            if not len(suspects):
                return
            retried = self._retry(samples[suspects], noise, attempt)
            cured = retried.residual <= np.maximum(limit, found.residual[suspects] / 2)
            credit += _PATIENCE * np.count_nonzero(cured) - len(suspects)
            better = retried.residual < found.residual[suspects]
            for name, values in vars(found).items():
                values[suspects[better]] = getattr(retried, name)[better]

    def _retry(self, samples: ComplexArray, noise: float, attempt: int) -> Detection:
        """Detect again from a fixed list of starts: ĉ = ½ first, then scattered points."""
        start = np.random.default_rng(attempt).choice([-0.5, 0.5], self._steps.tables.blocks)
        start *= attempt > 0
        return self._steps.in_batches(
            samples, lambda part: self._attempt(samples[part], noise, start)
        )

    def _suspicious(self, residual: FloatArray) -> float:
        """Return the residual above which a symbol is worth restarting.

        Where the known part of the channel outweighs the unknown part, by more the denser the
        constellation, most first attempts succeed. The median residual then measures the error in
        the channel itself, and only symbols far above it are suspect.
        """
        tables = self._steps.tables
        known = np.sum(abs(tables.centre) ** 2) / tables.shape[1]
        needed = tables.energy.sum() * max(2, len(self._steps.constellation.points) / 2)
        if known > needed and len(residual) >= 5:
            return float(2 * max(self._fit, np.median(residual)))
        return float(self._fit)


class BmpGamp(Bmp):
    """BMP with the paper's steps: maximum-ratio combining for x, and GAMP for c."""

    _steps_type = GampSteps
