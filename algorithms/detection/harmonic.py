"""Bilinear message passing when a hop has harmonics.

The samples are ``y_k = Σ_t z_tk ξ_tk + w_k``, where z_0 is x, each further z_t is what one term of
`Harmonics` makes of x, and the responses ξ_t are affine in the blocks' signs. Given x, the model is
linear in the signs, as with an ideal hop. Given the signs, a `Search` finds x. The few harmonics
that it leaves out are taken from the samples, by the decisions of the round before.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.iteration import noise_limit
from algorithms.detection.kernels.harmonic import likelihood, misfit
from algorithms.detection.result import Detection
from algorithms.detection.sequence import Decisions, search_for
from algorithms.detection.starts import Starts
from algorithms.detection.steps import Steps
from algorithms.harmonics import Harmonics, convolved, every_shift

_SURE = 50.0
"""Decisions are sure where the points' squared distance is this many times the estimates' error."""

_SETTLED, _STUCK = 0.99, 0.8
"""A round that leaves this share of the misfit ends a symbol that fits, or a start that fails."""

_START_ERROR = 2e-3
"""The share of the signal's power that a good start still gets wrong."""

_ASTRAY = 0.005
"""A wrong start leaves more than this share of the signal's power unexplained."""

_FEW_SYMBOLS = 5
_ALIKE = 0.01
"""The signs' means are fitted again along what they change by this share of their power or more."""

_MOST_SNR = 1e6
_CANCELLATIONS = 4


class Fit(NamedTuple):
    """The blocks' LLRs and mean signs, (S, B), given x, and the powers that are left, (S,).

    ``before`` is left by the signs that x was found with, ``misfit`` by the new means, and
    ``residual`` by the hard decisions.
    """

    llr: FloatArray
    signs: FloatArray
    before: FloatArray
    misfit: FloatArray
    residual: FloatArray


class HarmonicRounds:
    """The rounds on a channel with ``harmonics``. ``steps`` are those for its harmonic 1 alone.

    Args:
        power: the transmit power per subcarrier, in watts.
    """

    def __init__(self, harmonics: Harmonics, power: float, steps: Steps) -> None:
        self._harmonics, self._steps = harmonics, steps
        tables, hops = steps.tables, harmonics.responses
        # As in `Tables`: each term's slope by each sign, and last its response at signs of 0.
        rows = np.empty((tables.blocks + 1, 1 + len(hops), *tables.shape), dtype=np.complex128)
        rows[:-1, 0], rows[-1, 0] = tables.slopes[:, 0], tables.centre[0]
        np.multiply(hops.transpose(3, 0, 1, 2), np.sqrt(power) / 2, out=rows[:-1, 1:])
        rows[:-1, 1:].sum(axis=0, out=rows[-1, 1:])
        self._rows = rows
        self._distance = float(np.sort(abs(steps.constellation.points - steps.points[0]))[1])

        flat, count = rows.reshape(*rows.shape[:2], -1), tables.shape[0]
        energies = np.vecdot(flat, flat).real.sum(axis=0) / flat.shape[2]
        self._search = search_for(harmonics, steps.constellation.points)
        overlap = np.maximum(1 - abs(every_shift(count)) / count, 0)
        self._power = float(energies[0] + energies[1:] @ (abs(harmonics.kernels) ** 2 @ overlap))
        self._left_out = float(energies[1:] @ (abs(self._search.left_out) ** 2 @ overlap))

    def detect(self, samples: ComplexArray, noise: float, rounds: int) -> Detection:
        """Return the decisions on checked ``samples``, after at most so many ``rounds``."""
        count, floor = len(samples), max(noise, self._power / _MOST_SNR)
        first = floor + self._left_out + self._starts.spread + _START_ERROR * self._power
        start, limit = self._starts.ranked(samples, noise), noise_limit(samples[0].size)
        state, found = self._steps.new_state(samples, first), self._steps.new_detection(count)
        everyone = active = np.arange(count)
        signs, symbols, level = start(everyone), state.symbols, state.level
        best, last = np.full((2, count), np.inf)
        for _ in range(rounds):
            seen, responses = samples[active], self._at(signs[active])
            decided = self._decided(seen, responses, level[active], symbols[active])
            fit = self._fit(seen, decided.symbols, signs[active], responses, noise)
            found.iterations[active] += 1
            better = fit.misfit < best[active]
            kept = active[better]
            best[kept], found.residual[kept] = fit.misfit[better], fit.residual[better] / noise
            state.beliefs[kept] = decided.beliefs(self._steps.points)[better]
            found.ris_llr[kept] = fit.llr[better]

            # An error in the channel raises all of a frame's misfits, so their median measures it.
            excess = np.clip(np.median(best), noise, max(noise, self._power / _SURE)) - noise
            fits, now = best[active] <= limit * (noise + 2 * excess), np.maximum(fit.misfit, floor)
            settled = fit.misfit > np.where(fits, _SETTLED, _STUCK) * last[active]
            settled |= (_SETTLED * fit.before < fit.misfit) & (level[active] < 1.5 * now)
            signs[active], symbols[active] = fit.signs, decided.symbols
            level[active], last[active] = now, fit.misfit
            sure = decided.errors * _SURE < self._distance**2
            done = settled | (fits & sure)
            astray = best > limit * (noise + 2 * excess) + _ASTRAY * self._power
            # Most starts are right, so if all are astray then the channel is wrong.
            if count < _FEW_SYMBOLS or not astray.all():
                again = settled & astray[active]
                stuck = active[again]
                signs[stuck], symbols[stuck] = start(stuck), 0
                level[stuck], last[stuck], done = first, np.inf, done & ~again
            if not len(active := active[~done]):
                break
        self._steps.decide(state, everyone, found)
        return found

    def given_symbols(self, samples: ComplexArray, symbols: ComplexArray, noise: float) -> Fit:
        """Take the step for the signs with the user's true ``symbols``, (S, K-1)."""
        signs = np.zeros((len(samples), self._steps.tables.blocks))
        return self._fit(samples, symbols, signs, self._at(signs), noise)

    def given_signs(
        self, samples: ComplexArray, signs: FloatArray, noise: float, found: Detection
    ) -> None:
        """Put the user's LLRs and the residual in ``found``, given the true ``signs``, (S, B)."""
        state, responses = self._steps.new_state(samples, noise + self._left_out), self._at(signs)
        for _ in range(_CANCELLATIONS if self._left_out else 1):
            level = np.maximum(state.level, max(noise, self._power / _MOST_SNR))
            decided = self._decided(samples, responses, level, state.symbols)
            errors = misfit(samples, self._shifted(decided.symbols), responses)
            state.symbols[:], state.level[:] = decided.symbols, np.mean(abs(errors) ** 2, (1, 2))
        state.beliefs[:] = decided.beliefs(self._steps.points)
        found.residual[:] = state.level / noise
        self._steps.decide(state, np.arange(len(signs)), found)

    def _decided(
        self,
        samples: ComplexArray,
        responses: ComplexArray,
        level: FloatArray,
        symbols: ComplexArray,
    ) -> Decisions:
        """Take the step for x. ``symbols`` are the last decisions, or 0."""
        if self._left_out and symbols.any():
            shifted = convolved(np.fft.fft(self._search.left_out), symbols)
            samples = misfit(samples, np.pad(shifted, ((0, 0), (1, 0), (0, 0))), responses)
        return self._search.decide(samples, responses, level)

    def _fit(
        self,
        samples: ComplexArray,
        symbols: ComplexArray,
        signs: FloatArray,
        responses: ComplexArray,
        noise: float,
    ) -> Fit:
        """Take the step for the signs, from their present means and the ``responses`` of those."""
        shifted, size = self._shifted(symbols), samples[0].size
        errors = misfit(samples, shifted, responses)
        flat = errors.reshape(len(errors), -1)
        before = np.vecdot(flat, flat).real / size
        gram, pull = likelihood(errors, shifted, self._rows[:-1])

        def left(others: FloatArray) -> FloatArray:
            change = others - signs
            explained = np.vecdot(change, 2 * pull - _applied(gram, change)) / size
            return np.asarray(np.maximum(before - explained, before * 1e-12))

        def fitted(others: FloatArray, stiffness: FloatArray) -> FloatArray:
            """Move ``others`` towards the best fit, as far as it outweighs the ``stiffness``."""
            slope = pull - _applied(gram, others - signs)
            springs = gram + stiffness[:, None, None] * np.eye(signs.shape[1])
            return np.asarray(others + np.linalg.solve(springs, slope[..., None])[..., 0])

        power = np.trace(gram, axis1=1, axis2=2)
        level = np.maximum(noise, left(fitted(signs, noise / 2 + 1e-12 * power)))
        weight = 2 / level[:, None]
        field = weight * (pull + _applied(gram, signs))
        llr = self._steps.ris_step(weight[..., None] * gram, field)
        # Blocks that look alike may each be in doubt while their sum is certain.
        means = fitted(np.tanh(llr / 2), _ALIKE * power + level)
        return Fit(llr, means, before, left(means), left(np.where(llr < 0, -1.0, 1.0)))

    def _at(self, signs: FloatArray) -> ComplexArray:
        """Return ξ, (S, T, K, M), for the blocks' mean ``signs``, (S, B)."""
        rows = self._rows.reshape(len(self._rows), -1).view(np.float64)
        rows = np.column_stack([signs, np.ones(len(signs))]) @ rows
        return np.asarray(rows.view(np.complex128).reshape(len(signs), *self._rows.shape[1:]))

    def _shifted(self, symbols: ComplexArray) -> ComplexArray:
        """Return z, (S, T, K), for ``symbols``, (S, K-1)."""
        shifted = np.zeros((len(symbols), *self._rows.shape[1:3]), dtype=np.complex128)
        shifted[:, 0, :-1], shifted[:, 1:] = symbols, self._harmonics.shifted(symbols)
        return shifted

    @cached_property
    def _starts(self) -> Starts:
        return Starts(self._harmonics, self._rows[:, : 1 + self._harmonics.families])


def _applied(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
