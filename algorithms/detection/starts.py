"""Where the rounds start when a hop has harmonics."""

from collections.abc import Callable
from functools import cache

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection.sequence import MOST_STEPS
from algorithms.harmonics import Harmonics, step_factor

_PATTERNS, _STREAMS = 512, 4
_FLAT = 0.02
"""A start keeps no part of a pattern that moves the gains less than this share of the most."""

_EDGE_SAMPLES = 2.0
"""So near to a step's edge, the band's limits have smeared the two steps into each other."""

_LEAK = 0.03
"""The power that one sample's distance from an edge leaves of that, over the signal's."""

_APART = 0.15
"""Two starts differ if their steps' gains do, by this share of the signal's amplitude."""


class Starts:
    """Ranks patterns of the blocks' signs by the powers and phases that each step shows.

    The antennas are combined into a few streams: along the blocks' strongest common response, along
    the known rest of the channel, and along the blocks' next strongest responses. In each step a
    stream is the user's signal times one gain, which a pattern sets. What varies over the
    subcarriers counts as noise, and x is taken as Gaussian.

    Args:
        harmonics: of the ramp. A fine one is taken for a staircase.
        rows: the responses of the stay and of each family, first by each block's sign and last at
            signs of 0, (B + 1, T, K, M).

    Attributes:
        spread: the power per sample that a start leaves unknown.
    """

    def __init__(self, harmonics: Harmonics, rows: ComplexArray) -> None:
        (_, terms, subcarriers, antennas), steps = rows.shape, harmonics.steps or 0
        lowest = harmonics.shifts[: terms - 1]
        stepped = 0 < steps <= MOST_STEPS
        steps = steps if stepped else MOST_STEPS
        turns = np.outer(
            lowest, (np.arange(steps) + 0.5 * (not stepped)) / steps + harmonics.lateness
        )
        factors = np.array([[step_factor(m, steps) if stepped else 1] for m in lowest.tolist()])
        stairs = np.vstack([np.ones(steps), np.exp(2j * np.pi * turns) / factors])
        shares = np.mean(abs(stairs) ** 2, axis=1)

        filters = _streams(rows)
        outputs = rows.reshape(-1, subcarriers, antennas).swapaxes(0, 1) @ filters.conj().mT
        means = outputs.mean(axis=0).reshape(len(rows), terms, -1)
        powers = np.mean(outputs.real**2 + outputs.imag**2, axis=0).reshape(means.shape)
        self._ripple = np.maximum(shares @ np.sum(powers - abs(means) ** 2, axis=0), 0)
        by_step = stairs.T @ means
        self._patterns, self._prior = _patterns(len(rows) - 1)
        self._gains = by_step[-1] + np.tensordot(self._patterns, by_step[:-1], 1)
        self._powers = np.mean(abs(self._gains) ** 2, axis=(0, 1))

        swings = by_step[:-1, :, 0].T
        _, values, axes = np.linalg.svd(np.vstack([swings.real, swings.imag]), False)
        self._axes = axes[values > _FLAT * values[0]]
        flat = rows[:-1].reshape(len(rows) - 1, terms, -1)
        unknown = np.vecdot(flat, flat).real / subcarriers - abs(means[:-1, :, 0]) ** 2
        self.spread = max(float(unknown.sum(axis=0) @ shares) / antennas, 0.0)

        late = np.exp(-2j * np.pi * harmonics.lateness * np.arange(subcarriers))
        self._filters = filters * late[:, None, None]
        length = -(-subcarriers // steps)
        edge, times = min(_EDGE_SAMPLES, length / 8), np.arange(length)
        self._inside = np.clip(np.minimum(times, length - times) - edge + 0.5, 0, 1)
        self._leak = _LEAK / (length * max(edge, 0.25))

    def ranked(self, samples: ComplexArray, noise: float) -> Callable[[IntArray], FloatArray]:
        """Return a function that gives the best signs, (n, B), of n symbols of ``samples``.

        Each call gives the next best, of those that are not like an earlier one.
        """
        scores, gains = self._scores(samples, noise), self._gains[..., 0]
        powers = np.vecdot(gains, gains).real

        def take(symbols: IntArray) -> FloatArray:
            best = scores[symbols].argmax(axis=1)
            distances = powers + powers[best, None] - 2 * (gains[best] @ gains.conj().T).real
            alike = distances < _APART**2 * powers.mean()
            scores[symbols] = np.where(alike, -np.inf, scores[symbols])
            return np.asarray(self._patterns[best] @ self._axes.T @ self._axes)

        return take

    def _scores(self, samples: ComplexArray, noise: float) -> FloatArray:
        """Return each pattern's log posterior, (S, patterns), for ``samples``, (S, K, M)."""
        (count, subcarriers, _), (patterns, steps, _) = samples.shape, self._gains.shape
        scale = (noise + self._ripple + self._leak * self._powers) ** -0.5
        streams = np.vecdot(self._filters, samples[:, :, None]) * (scale / subcarriers**0.5)
        waves = np.fft.ifft(streams, steps * len(self._inside), axis=1, norm="forward")
        waves = waves.reshape(count, steps, len(self._inside), -1)
        seen = (waves.mT * self._inside) @ waves.conj()
        gains = self._gains * scale
        precision = 1 + np.vecdot(gains, gains).real
        expected = gains[..., None].conj() * (gains / precision[..., None])[:, :, None]
        explained = (seen.reshape(count, -1) @ expected.reshape(patterns, -1).T).real
        return np.asarray(explained - self._inside.sum() * np.log(precision).sum(1) + self._prior)


def _streams(rows: ComplexArray) -> ComplexArray:
    """Return the combiners of `Starts`, (K, streams, M), which are orthonormal or else 0."""
    hops = rows[:-1, 1].reshape(len(rows) - 1, -1)
    strongest = np.linalg.eigh(hops @ hops.conj().T)[1][:, ::-1][:, : _STREAMS - 1]
    common, *others = (strongest.conj().T @ hops).reshape(-1, *rows.shape[2:])
    filters: list[ComplexArray] = []
    for response in [common, rows[-1, 0], *others][: rows.shape[3]]:
        least = 1e-6 * np.linalg.norm(response, axis=1, keepdims=True) + 1e-150
        for known in filters:
            response = response - known * np.vecdot(known, response)[:, None]
        norms = np.linalg.norm(response, axis=1, keepdims=True)
        filters.append(response * (norms > least) / np.maximum(norms, least))
    return np.stack(filters, axis=1)


@cache
def _patterns(blocks: int) -> tuple[FloatArray, FloatArray]:
    """Return every pattern or a fixed sample with all shares of hops, and each one's log prior."""
    if 1 << blocks <= _PATTERNS:
        bits = np.arange(1 << blocks)[:, None] >> np.arange(blocks) & 1
        return 1.0 - 2.0 * bits, np.zeros(len(bits))
    shares = np.linspace(0, 1, _PATTERNS)[:, None]
    ranks = np.random.default_rng(0).random((_PATTERNS, blocks)).argsort(axis=1)
    signs = np.where(ranks < np.round(shares * blocks), 1.0, -1.0)
    return signs, -blocks * signs.mean(axis=1) ** 2 / 2
