"""Bilinear message passing (BMP), with restarts from wrong fixed points."""

from functools import cached_property

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.gamp import GampSteps
from algorithms.detection.harmonic import HarmonicRounds
from algorithms.detection.iteration import TOLERANCE, Solution, iterate, noise_limit
from algorithms.detection.relaxation import relaxed_start
from algorithms.detection.result import Detection, join
from algorithms.detection.steps import Steps
from algorithms.signal import BlockChannel

ITERATIONS = 10

# On an anchored channel with hops, rounds that move QPSK symbols less than this change next to
# nothing. With fewer antennas the rounds converge more slowly, and such moves still add up.
_LOOSE_TOLERANCE, _LOOSE_ANTENNAS = 0.25, 8

# Below this SNR of what the blocks change, summed over at most this many antennas, the signs' mean
# is estimated too poorly to start from.
_COMMON_MODE_SNR, _COMMON_MODE_ANTENNAS = 16.0, 8
# QPSK starts from that mean if its variance moves this share of the channel's power.
_COMMON_MODE_SHARE = 0.05

# Restarts that may fail before the channel is taken to be wrong. Each success earns as many again.
_RESTART_BUDGET = 8
_ANCHORED_RESTART_BUDGET = 2
# The starts that one symbol may try, and the fewer that suffice where an error in the channel could
# explain every misfit.
_MOST_STARTS, _FEW_STARTS = 32, 5
# The fewest symbols whose residuals say something about the channel.
_MIN_SYMBOLS = 5
# An error in the channel raises few residuals this many times as far as their upper quartile.
_SPREAD = 3
# Even a wrong fixed point explains much of the samples. Only a wrong channel leaves this share.
_UNEXPLAINED = 0.75


class Bmp:
    """Bilinear message passing (BMP), which detects the user's symbols and the RIS's bits together.

    It estimates the symbols x and the blocks' bits c in the equation of `BlockChannel`.
    Forward-backward recursions along the subcarriers find x given c, expectation propagation finds
    c given x, and the two alternate. Build one for each channel and θ, and use it for any number of
    frames. If the channel has ``harmonics``, they count as signal in both steps.

    Args:
        channel: the channel that the receiver believes in.
        power: the transmit power per subcarrier, in watts.
        modulation: the user's constellation.
        iterations: the most rounds of the outer loop. Fewer than the default also turn restarts
            off, so that the result shows plain convergence.
        full_sum: sum over all pairs of neighbouring points in the step for x, start with nothing
            known about the blocks, and never loosen the test of convergence. This is slower, and
            serves as the reference for the default.

    One block stays, and then hops, while the user sends the bits 0, 1:

    >>> gains = np.ones((2, 1, 1), complex)
    >>> detector = Bmp(BlockChannel(2 * gains[..., 0], gains, gains), power=2.0)
    >>> found = detector.detect((1 - 1j) * np.array([[[3], [0]], [[2], [1]]]), noise=0.01)
    >>> found.user_bits.tolist(), found.ris_bits.tolist()
    ([[0, 1], [0, 1]], [[1], [0]])
    """

    _steps_type: type[Steps] = Steps
    _has_short_cuts = True

    def __init__(
        self,
        channel: BlockChannel,
        *,
        power: float,
        modulation: str = "qpsk",
        iterations: int = ITERATIONS,
        full_sum: bool = False,
    ) -> None:
        if not isinstance(iterations, int | np.integer) or iterations < 1:
            raise ValueError(f"iterations must be a whole number, 1 or more; got {iterations!r}")
        full_sum = full_sum or not self._has_short_cuts
        self._steps = self._steps_type(channel, power, modulation, full_sum=full_sum)
        self._iterations, self._full_sum = iterations, full_sum
        self._limit = noise_limit(channel.direct.size)
        ramp = channel.harmonics
        self._harmonic = None if ramp is None else HarmonicRounds(ramp, power, self._steps)

    def detect(self, samples: ComplexArray, noise: float) -> Detection:
        """Return soft decisions on the user's bits and the blocks' bits.

        Args:
            samples: y, the received samples of S OFDM symbols, (S, K, M).
            noise: σ², the noise power per subcarrier and antenna, in watts.
        """
        samples = self._steps.checked(samples, noise)
        batches = self._steps.batches(len(samples))
        return join([self._detect_batch(samples[batch], noise) for batch in batches])

    def _detect_batch(self, samples: ComplexArray, noise: float) -> Detection:
        if self._harmonic is not None:
            return self._harmonic.detect(samples, noise, self._iterations)
        steps = self._steps
        full = steps.tables.blocks > 0 and self._iterations >= ITERATIONS
        state = steps.new_state(samples, noise)
        if full and noise < self._common_mode_noise:
            steps.set_common_mode(state, noise)
        else:
            steps.set_signs(state, np.arange(len(samples)), state.signs)
        tolerance = _LOOSE_TOLERANCE if self._converges_quickly else TOLERANCE
        best = iterate(steps, state, noise, self._iterations, early_exit=full, tolerance=tolerance)
        if full and max(best.misfit.tolist()) > self._limit:
            self._restart(samples, noise, best)
        return best.found

    def _restart(self, samples: ComplexArray, noise: float, best: Solution) -> None:
        """Try the symbols that fit badly from other starts, and keep the best fit in ``best``.

        No start can cure a wrong channel, so the effort spent follows the success seen so far.
        """
        limit = fit = self._limit
        credit, starts, anchored = _RESTART_BUDGET, _MOST_STARTS, self._is_anchored()
        if anchored:
            credit = _ANCHORED_RESTART_BUDGET
            if len(samples) >= _MIN_SYMBOLS:
                limit = _outlier_limit(best.misfit, limit)
        goal, lowest = limit, float(best.found.residual.min())
        if lowest < 2 - self._limit:
            # Noise never fits so well. It was overstated, so staying under it is no success.
            goal = fit = lowest * self._limit
            if anchored and best.misfit.max() < 2 * self._limit:
                starts = _FEW_STARTS
        if len(samples) >= _MIN_SYMBOLS and (fit < self._limit or best.misfit.min() > fit):
            received = np.mean(abs(samples) ** 2, axis=(1, 2))
            if np.all(best.misfit * noise > _UNEXPLAINED * received):
                return
        credit += int(np.count_nonzero(best.misfit <= fit))
        for number in range(starts):
            suspects = np.flatnonzero(best.misfit > limit)[:credit]
            if not len(suspects):
                return
            state = relaxed_start(self._steps, samples[suspects], noise, self._start(number))
            attempt = iterate(self._steps, state, noise, self._iterations)
            cured = attempt.misfit <= np.maximum(goal, best.misfit[suspects] / 2)
            credit += _RESTART_BUDGET * int(np.count_nonzero(cured)) - len(suspects)
            best.keep_better(suspects, attempt)

    def _start(self, number: int) -> FloatArray:
        """Return one of a fixed list of starting signs, (B,): zero first, then scattered points."""
        blocks = self._steps.tables.blocks
        if number == 0:
            return np.zeros(blocks)
        return np.random.default_rng(number).normal(0, 2, blocks)

    @cached_property
    def _common_mode_noise(self) -> float:
        """The noise power below which to start from the signs' mean, or 0 if that cannot help.

        It can where the mean accounts for most of what the blocks change. QPSK needs it only if
        the mean also moves the whole channel far. All blocks hopping then looks like all staying
        with the symbols shifted by one, and the rounds would settle on either.
        """
        tables = self._steps.tables
        if self._full_sum:
            return 0.0
        if len(self._steps.constellation.points) <= 4:
            common, centre = tables.common_mode[0], tables.centre
            swing = np.vdot(common, common).real / tables.blocks
            if swing < _COMMON_MODE_SHARE * np.vdot(centre, centre).real:
                return 0.0
        total, (subcarriers, antennas) = tables.energy.sum(), tables.shape
        if tables.common_mode[1].sum() >= total / 2:
            return 0.0
        return float(total / subcarriers / _COMMON_MODE_SNR * min(antennas, _COMMON_MODE_ANTENNAS))

    @cached_property
    def _converges_quickly(self) -> bool:
        """Tell whether the loose tolerance is allowed, and costs no accuracy."""
        tables = self._steps.tables
        allowed = not self._full_sum and self._iterations >= ITERATIONS
        coarse = len(self._steps.constellation.points) <= 4
        strong = tables.hops and tables.shape[1] >= _LOOSE_ANTENNAS and self._is_anchored()
        return allowed and coarse and strong

    def _is_anchored(self) -> bool:
        """Tell whether the known part of the channel outweighs the part that the blocks change.

        A denser constellation needs a wider margin. With it, most first attempts succeed.
        """
        tables = self._steps.tables
        known = np.vdot(tables.centre, tables.centre).real / tables.shape[1]
        margin = max(2, len(self._steps.constellation.points) / 2)
        return bool(known > margin * tables.energy.sum())


def _outlier_limit(misfit: FloatArray, least: float) -> float:
    """Return the misfit above which a wrong fixed point is likelier than an error in the channel.

    That error raises all of a frame's misfits, so the bulk of them measures it. The upper quartile
    gives the tighter limit, and the median one that holds where many symbols are wrong.
    """
    median, quartile = np.quantile(misfit, [0.5, 0.75]).tolist()
    return float(min(least + _SPREAD * max(quartile - 1, 0), 2 * max(least, median)))


class BmpGamp(Bmp):
    """BMP with the paper's steps: maximum-ratio combining for x, and GAMP for c."""

    _steps_type = GampSteps
    _has_short_cuts = False
