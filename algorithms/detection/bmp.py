"""Bilinear message passing."""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection import chain, ep, linear
from algorithms.detection.result import Detection, decide
from algorithms.detection.tables import Tables
from algorithms.modulation import constellation
from algorithms.signal import BlockChannel


class Bmp:
    """Forward-backward recursions over x, alternating with expectation propagation over c."""

    def __init__(
        self, channel: BlockChannel, *, power: float, modulation: str = "qpsk", iterations: int = 10
    ) -> None:
        self._tables = Tables(channel, power)
        self._constellation = constellation(modulation)
        self._iterations = iterations

    def detect(self, samples: ComplexArray, noise: float) -> Detection:
        """Detect ``samples``, (S, K, M), given the noise power per subcarrier and antenna."""
        samples = np.ascontiguousarray(samples, dtype=np.complex128)
        return self._converge(samples, noise, np.zeros((len(samples), self._tables.blocks)))

    def _converge(self, samples: ComplexArray, noise: float, start: FloatArray) -> Detection:
        tables, points = self._tables, self._constellation.points
        count, subcarriers, antennas = samples.shape
        limit = noise * (1 + 4 / np.sqrt(subcarriers * antennas))
        beliefs = np.empty((count, subcarriers - 1, len(points)))
        ris_llr = start.copy()
        rounds = np.zeros(count, dtype=np.int64)
        active = np.arange(count)
        y, level = samples, np.full(count, float(noise))
        last = np.zeros((count, subcarriers - 1), dtype=np.complex128)
        for iteration in range(self._iterations):
            signs = np.tanh(ris_llr[active] / 2)
            responses = tables.responses(signs)
            spread = ((1 - signs**2) @ tables.energy).reshape(-1, 2, subcarriers)
            beliefs[active] = found = self._user_step(y, responses, spread, level)
            rounds[active] += 1
            if not tables.blocks:
                break
            symbols, variances = chain.moments(found, points)
            if iteration:
                raised = noise * np.maximum(linear.misfit(y, responses, symbols) / limit, 1)
                moving = (abs(symbols - last).max(axis=1) > 0.1) | (abs(raised / level - 1) > 0.2)
                if not moving.any():
                    break
                active, y, signs, responses, spread, symbols, variances, level = (
                    a[moving]
                    for a in (active, y, signs, responses, spread, symbols, variances, raised)
                )
            last = symbols
            weights, errors = linear.linearise(y, responses, spread, symbols, variances, level)
            gram = tables.gram(weights)
            field = tables.correlate(errors) + (gram @ signs[:, :, None])[:, :, 0]
            ris_llr[active] = self._block_step(gram, field)
        user_llr = chain.bit_llrs(beliefs, self._constellation.labels)
        responses = tables.responses(1.0 - 2.0 * decide(ris_llr))
        symbols = self._constellation.modulate(decide(user_llr))
        return Detection(
            user_llr, ris_llr, linear.misfit(samples, responses, symbols) / noise, rounds
        )

    def _user_step(self, samples, responses, spread, noise):
        points = self._constellation.points
        total = noise[:, None] + spread[:, 0] + spread[:, 1]
        factors = chain.pair_factors(samples, responses, total, points, points)
        return chain.forward_backward(factors, factors)

    def _block_step(self, gram, field):
        return ep.propagate(gram, field)
