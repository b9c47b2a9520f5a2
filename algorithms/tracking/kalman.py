"""A Kalman filter for the direct link and the block sums, which tunes itself.

For each coefficient of the basis the state is the direct link, the block sums, and the rates of
change of both. Given the user's symbols and the blocks' states, a symbol's paths are linear in it.
The coefficients of one class share a covariance and a process noise, which is learnt from how far
the predictions miss. So the filter needs no Doppler.

Nearly all the change on the way by the surface is one common phase. It is followed apart, with its
rate, and settled before anything else. Otherwise it would drown the differences between the
blocks, which are far weaker than their sum.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray

_RATE_MEMORY = 0.95
"""The share of a rate of change that is left after a slot."""

_LONGEST_STEP = 64
_GAIN_VARIANCES = 0.1, 0.01
"""Of the common gain and of its rate, before a slot is seen. Pilots allow 30 times as much."""

_HOP_DRIFT = 1e-6
_JUMP_RATE, _JUMP_NOISE = 0.02, 1e-4
"""What a jump of unit variance suggests for the rate's variance, and for the process noise."""

_DOUBT = 4.0
"""Soft decisions are surer than they should be, since their errors fit the samples best."""

_SIGNIFICANT = 6.0
_ADAPTATION, _LARGEST_RATIO = 0.3, 4.0
_LEAST_NOISE = 1e-9
_RESOLUTION = 1e-11
"""A coefficient is never measured better than this share of its power, for the rounding's sake."""


@dataclass(frozen=True, eq=False)
class Slot:
    """What the surface did in one slot of S symbols.

    Attributes:
        stay: The weight of each of the B block sums in each symbol's stay path, (S, B).
        hop: Likewise for the hop path, or None if there is none.
        doubt: The sum of the variances of each symbol's weights, if they are not certain, (S,).
    """

    stay: FloatArray
    hop: FloatArray | None
    doubt: FloatArray

    @cached_property
    def times(self) -> FloatArray:
        """Each path's time from the middle of the slot, in slots: (S,), or (2S,) with the hop."""
        count = len(self.stay)
        return (np.arange(count * (1 + (self.hop is not None))) % count - (count - 1) / 2) / count


class Observation(NamedTuple):
    """What `Basis.observe` makes of a slot.

    Attributes:
        paths: (S or 2S, C), and ``variances`` those of their errors.
        unexplained: What a hop with harmonics left over, matched to its expected path on each of
            subcarriers 1 to K-1, (S, K-1), and ``gain`` that path's whole energy. Otherwise None.
    """

    paths: ComplexArray
    variances: FloatArray
    unexplained: ComplexArray | None = None
    gain: float = 0.0


@dataclass(frozen=True, eq=False)
class Filter:
    """The state in the middle of a slot. Every step returns a new one.

    Attributes:
        classes: The coefficients of each of G classes.
        mean: The direct link and R sums, and below them their rates per slot, (2(1 + R), C). The
            sums are the B blocks' stay paths and then, if R is 2B, their hop paths.
        covariance: Of the error of one coefficient in each class, (G, 2(1 + R), 2(1 + R)).
        process_noise: The variance by which the rates of the direct link and of a sum change in a
            slot, (G, 2).
        turn: The radians by which the sums' common phase turns in a slot.
        hop_gain: The hop paths' common factor, from the ramp and the surface's clock, and
            ``hop_variance`` the variance of its relative error.
        lateness: Of a ramp with harmonics, as in `Harmonics`.
        ratios: What multiplies each block's hop path to give each further term of its hop, and last
            to give its stay path, (terms + 1, B). None for ideal elements.
    """

    classes: list[slice]
    slot: int
    mean: ComplexArray
    covariance: ComplexArray
    process_noise: FloatArray
    turn: float = 0.0
    hop_gain: complex = 1.0
    hop_variance: float = 1.0
    lateness: float = 0.0
    ratios: ComplexArray | None = None

    @classmethod
    def blank(cls, classes: list[slice], slot: int, sums: int) -> Self:
        """Return a filter at 0, which the first pilots will make jump."""
        size = 2 * (1 + sums)
        mean = np.zeros((size, classes[-1].stop), dtype=np.complex128)
        covariance = np.zeros((len(classes), size, size), dtype=np.complex128)
        return cls(classes, slot, mean, covariance, np.full((len(classes), 2), _LEAST_NOISE))

    @property
    def size(self) -> int:
        """1 + R."""
        return len(self.mean) // 2

    @property
    def class_ranges(self) -> tuple[list[int], IntArray]:
        """Each class's first coefficient, and its size."""
        return [at.start for at in self.classes], np.array(
            [at.stop - at.start for at in self.classes]
        )

    @property
    def sums(self) -> ComplexArray:
        """(R, C)."""
        return self.mean[1 : self.size]

    def expecting(self, powers: FloatArray) -> Self:
        """Return the filter with a first process noise for sums with ``powers``, (G,)."""
        noise = self.process_noise.copy()
        noise[:, 1] += _JUMP_NOISE * powers
        return replace(self, process_noise=noise)

    def amplified(self, gain: float) -> Self:
        """Return the filter for samples that are ``gain`` times as large. A blank one stays."""
        if not self.mean.any():
            return self
        covariance, noise = gain**2 * self.covariance, gain**2 * self.process_noise
        return replace(self, mean=gain * self.mean, covariance=covariance, process_noise=noise)

    def direct_turn(self) -> tuple[float, float]:
        """Return the radians by which the direct link turns in a slot, and their deviation."""
        direct, rate = self.mean[0], self.mean[self.size]
        errors = np.repeat(self.covariance[:, self.size, self.size].real, self.class_ranges[1])
        # A direct link that is lost in the sums' errors does not count.
        energy = np.vdot(direct, direct).real + 1 + 1e-3 * np.sum(abs(self.sums.sum(axis=0)) ** 2)
        deviation = np.sqrt(abs(errors) @ abs(direct) ** 2 / 2) / energy
        return float(np.vdot(direct, rate).imag / energy), float(deviation)

    def slowed(self, turn: float) -> Self:
        """Return the filter for samples that turn by ``turn`` radians less in a slot."""
        mean = self.mean.copy()
        mean[self.size] -= 1j * turn * mean[0]
        return replace(self, mean=mean, turn=self.turn - turn if self.size > 1 else 0.0)

    def at(self, slot: int) -> Self:
        """Return the prediction for a later ``slot``."""
        if slot == self.slot:
            return self
        size, steps = self.size, min(slot - self.slot, _LONGEST_STEP)
        kept = _RATE_MEMORY**steps
        reach = (1 - kept) / (1 - _RATE_MEMORY)
        mean, covariance = self.mean.copy(), self.covariance.copy()
        for rows in (mean[None], covariance, covariance.mT):
            rows[:, :size] += reach * rows[:, size:]
            rows[:, size:] *= kept
        noise, index = self._by_row(self.process_noise), np.arange(size)
        for down, across in np.ndindex(2, 2):
            order = 3 - down - across
            covariance[:, index + down * size, index + across * size] += (
                noise * steps**order / order
            )
        moved = replace(self, slot=slot, mean=mean, covariance=covariance)
        return moved._scaled(np.exp(1j * self.turn * (slot - self.slot)))

    def carried(self, transfer: ComplexArray, news: ComplexArray, variance: FloatArray) -> Self:
        """Return the filter for other sums, which are ``transfer`` @ the old ones + ``news``.

        Args:
            transfer: (new R, R).
            news: (new R, C), with the error ``variance``, (G, new R).
        """
        whole = np.zeros((1 + len(transfer), self.size), dtype=np.complex128)
        whole[0, 0], whole[1:, 1:] = 1, transfer
        both = np.kron(np.eye(2), whole)
        mean, covariance = both @ self.mean, both @ self.covariance @ both.conj().T
        index = np.arange(1, len(whole))
        mean[index] += news
        covariance[:, index, index] += variance
        return replace(self, mean=mean, covariance=covariance)

    def design(self, slot: Slot) -> ComplexArray:
        """Return the matrix, (S or 2S, 2(1 + R)), that turns the state into the slot's paths."""
        if slot not in self._designs:
            self._designs[slot] = self._design(slot)
        return self._designs[slot]

    @cached_property
    def _designs(self) -> dict[Slot, ComplexArray]:
        return {}

    def _design(self, slot: Slot) -> ComplexArray:
        (count, blocks), times = slot.stay.shape, slot.times
        values = np.zeros((len(times), self.size), dtype=np.complex128)
        values[:count, 0], values[:count, 1 : 1 + blocks] = 1, slot.stay
        if slot.hop is not None:
            values[count:, self.size - blocks :] = self.hop_gain * slot.hop
        values[:, 1:] *= np.exp(1j * self.turn * times)[:, None]
        return np.hstack([values, times[:, None] * values])

    def aligned(self, slot: Slot, seen: Observation, *, pilots: bool) -> Self:
        """Settle the sums' common gain, its rate and the hop's gain, by generalised least squares.

        With ``pilots`` they may have changed by any amount, and the direct link too.
        """
        if self.size == 1:
            return self
        step = _Innovation(self, slot, seen)
        if pilots:
            unknown = np.array([np.mean(abs(step.innovation[:, at]) ** 2) for at in self.classes])
            step = _Innovation(self._widened(0, unknown), slot, seen)
        surface = step.design[:, self._is_sum] @ self.mean[self._is_sum]
        is_hop = np.arange(len(surface)) >= len(slot.stay)
        factors, conjugate = np.array([np.ones(len(surface)), slot.times, is_hop]), surface.conj()
        products = np.array([conjugate[:, at] @ surface[:, at].T for at in self.classes])
        gram = factors @ np.sum(step.weights * products, axis=0) @ factors.T
        matched = factors @ np.vecdot(surface, step.weighted_innovation)
        hop_variance = 1.0 if pilots else self.hop_variance  # The surface's clock may have moved.
        priors = [*(v * (30 if pilots else 1) for v in _GAIN_VARIANCES), hop_variance]
        posterior = np.linalg.inv(gram + np.diag(1 / np.array(priors)))
        common, rate, hop = posterior @ matched
        gain = 1 + common
        relative = gain.conjugate() / max(abs(gain) ** 2, 0.01)
        scaled = self._scaled(gain)
        scaled.mean[self.size + 1 :] += (rate * relative).real * scaled.sums
        return replace(
            scaled,
            turn=float(np.clip(self.turn + (rate * relative).imag, -np.pi, np.pi)),
            hop_gain=self.hop_gain * (1 + hop * relative),
            lateness=self.lateness - float(np.angle(1 + hop * relative)) / (2 * np.pi),
            hop_variance=posterior[2, 2].real + _HOP_DRIFT,
        )

    def corrected(
        self, slot: Slot, seen: Observation, *, known: bool, adapt: bool = True
    ) -> tuple["Filter", float]:
        """Return the filter after a slot, and -ln p(``seen``) up to a constant.

        A prediction that misses by far more than it should is taken for a jump, and its variance
        is raised to match.

        Args:
            known: Whether the blocks' states are certain. Only then may the sums jump.
            adapt: Whether to learn the process noise.
        """
        step, noise = _Innovation(self, slot, seen), self.process_noise.copy()
        for group in range(min(2, self.size)):
            ratio, count, variance = step.surprise(group)
            if adapt:
                rate = _ADAPTATION * np.minimum(1, np.sqrt(count / 16) + 0.2)
                noise[:, group] *= 1 + rate * (np.minimum(ratio, _LARGEST_RATIO) - 1)
            jumps = variance * (ratio > 1.1 + _SIGNIFICANT / np.sqrt(count))
            if jumps.any() and (known or not group):
                noise[:, group] = np.maximum(noise[:, group], _JUMP_NOISE * jumps)
                step = _Innovation(step.prior._widened(group, jumps), slot, seen)
        prior, weighted = step.prior, step.weighted_innovation
        mean = prior.mean.copy()
        for cross, members in zip(step.cross, self.classes, strict=True):
            mean[:, members] += cross @ weighted[:, members]
        covariance = prior.covariance - step.cross @ step.weights @ step.cross.conj().mT
        covariance = (covariance + covariance.conj().mT) / 2
        noise = np.maximum(noise, _LEAST_NOISE)
        after = replace(prior, mean=mean, covariance=covariance, process_noise=noise)
        return after, step.cost() if known else np.nan

    def with_direct_of(self, other: "Filter") -> Self:
        """Return this filter with the direct link and its rate of ``other``."""
        return replace(self, mean=np.where(self._is_sum[:, None], self.mean, other.mean))

    def path_errors(self, slot: Slot) -> FloatArray:
        """Return the mean error variance of each coefficient of the slot's paths, (C,)."""
        design = self.design(slot)
        variances = np.sum(design @ self.covariance * design.conj(), axis=2).real
        return np.repeat(np.maximum(variances.mean(axis=1), 0), self.class_ranges[1])

    @cached_property
    def differences(self) -> FloatArray:
        """The power by which a block's sum differs from the blocks' mean, for each coefficient."""
        sums = self.sums if self.size > 1 else self.mean[:1]
        return np.asarray(np.var(sums, axis=0) if len(sums) > 1 else abs(sums[0]) ** 2)

    @cached_property
    def _is_sum(self) -> np.ndarray:
        return np.arange(2 * self.size) % self.size > 0

    def _by_row(self, by_group: FloatArray) -> FloatArray:
        """Spread values for the direct link and for a sum, (G, 2), to (G, 1 + R)."""
        return by_group[:, np.minimum(np.arange(self.size), 1)]

    def _scaled(self, gain: complex) -> Self:
        gains = np.where(self._is_sum, gain, 1)
        covariance = self.covariance * np.outer(gains, gains.conj())
        return replace(self, mean=gains[:, None] * self.mean, covariance=covariance)

    def _widened(self, group: int, variances: FloatArray) -> Self:
        """Add ``variances``, (G,), to the direct link, which is group 0, or to each sum."""
        added = self._by_row(np.outer(variances, np.eye(2)[group]))
        covariance, index = self.covariance.copy(), np.arange(2 * self.size)
        covariance[:, index, index] += np.hstack([added, _JUMP_RATE * added])
        return replace(self, covariance=covariance)


class _Innovation:
    """What comparing a prediction with an observation needs.

    Attributes:
        cross: The covariance of the state and the paths, (G, 2(1 + R), paths).
        weights: The inverse of the innovation's covariance, (G, paths, paths).
    """

    def __init__(self, prior: Filter, slot: Slot, seen: Observation) -> None:
        self.prior = prior
        self.design = prior.design(slot)
        self.innovation = seen.paths - self.design @ prior.mean
        self.cross = prior.covariance @ self.design.conj().T
        covariance, index = self.design @ self.cross, np.arange(len(self.design))
        noise = seen.variances + _RESOLUTION * covariance[:, index, index].real.max(axis=1)[:, None]
        if slot.doubt.any():
            starts, sizes = prior.class_ranges
            spread = np.add.reduceat(prior.differences, starts) / sizes
            noise += np.outer(spread, np.resize(slot.doubt, len(index)) * _DOUBT)
        covariance[:, index, index] += noise
        self.weights = np.linalg.inv(covariance)

    @cached_property
    def weighted_innovation(self) -> ComplexArray:
        classes = zip(self.weights, self.prior.classes, strict=True)
        return np.hstack([weights @ self.innovation[:, members] for weights, members in classes])

    def surprise(self, group: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Compare the innovation along the direct link, or along the sums, with what was expected.

        Returns:
            For each class: the ratio of the two powers, the number of independent values behind
            it, and the added variance that would explain it.
        """
        design = self.design[:, 1 : self.prior.size] if group else self.design[:, :1]
        starts, sizes = self.prior.class_ranges
        scores = np.sum(abs(design.conj().T @ self.weighted_innovation) ** 2, axis=0)
        found = np.add.reduceat(scores, starts) / sizes
        information = design.conj().T @ self.weights @ design
        expected = np.maximum(np.trace(information, axis1=1, axis2=2).real, 1e-150)
        slope = np.maximum(np.sum(abs(information) ** 2, axis=(1, 2)), 1e-300)
        return found / expected, sizes * expected**2 / slope, (found - expected) / slope

    def cost(self) -> float:
        sizes = self.prior.class_ranges[1]
        misfit = np.vdot(self.innovation, self.weighted_innovation).real
        return float(misfit - np.linalg.slogdet(self.weights).logabsdet @ sizes)
