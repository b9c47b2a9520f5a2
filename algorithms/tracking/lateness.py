"""How late the surface is and how fast its clock drifts, from noisy readings of the hop.

Lateness is a share of the useful symbol time T, at which the surface's changes of state reach the
base station. They are harmless from 0 to the prefix. Times are in seconds, and rates in T a second.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.signal import BlockChannel

_LATENESS, _CRYSTAL, _CORRECTION, _ERROR = range(4)

_SPREAD_SHARE, _NOISE_FACTOR, _LEAST_ERROR = 0.07, 1.5, 8e-4
"""A reading's error has three parts: this share of the channel's RMS delay spread, this many times
what the noise would cause in one frame, and this floor."""

_FAR = 0.1
"""Readings that are this far outside the prefix are too rough to learn a rate from."""

_OUTSIDE_SHARE = 0.25
"""Outside the prefix a neighbouring symbol mixes in, and hides up to this share of the distance."""

_ERROR_MEMORY, _WHITE_SHARE = 0.97, 0.3
"""The readings come from a tracked channel, so each keeps this much of the last one's error."""

_LAG_SHARE = 0.3
"""A tracker may miss this share of what the surface has drifted since the last pilots."""

_SETTLING_SHARE = 0.25
"""After a correction it may be off by this share of the step, until the next pilots."""

_STRAINED, _LOOSENING = 2.0, 1.1
"""While the error seems to be this many deviations, each reading loosens the rate by a factor."""

_CRYSTAL_ERROR, _CRYSTAL_WANDER = 30e-6, 1e-9
"""What is expected of a crystal: its error, and the change of that in a second."""

_OUTLIER, _OUTLIERS_IN_A_JUMP, _SOON = 5.0, 3, 64
_AMBIGUOUS = 1 / 8
_LOSS = 0.05
"""The chance that a correction is lost, unless the readings tell."""


class Sighting(NamedTuple):
    """A ``lateness``, known up to whole multiples of T, and the standard deviation of its error."""

    lateness: float
    error: float


def sighting(channel: BlockChannel, ramp_steps: int | None, snr: float) -> Sighting | None:
    """Read the lateness from an estimated ``channel``. Return None if it has no hop.

    Against the stay on the same subcarrier, the hop shows how late the surface is on the user's
    signal. Against the stay on the subcarrier that it came from, it shows how late the surface is
    at the base station, wherever the user is.

    Args:
        snr: A frame's energy on one subcarrier, over the noise's power.
    """
    lower, upper, hop = channel.stay[:-2], channel.stay[1:-1], channel.hop[1:-1]
    source, target = np.sum(lower.conj() * hop), np.sum(upper.conj() * hop)
    if not (source and target):
        return None
    alike = abs(np.sum(lower.conj() * upper)) / np.linalg.norm(lower) / np.linalg.norm(upper)
    gain = (np.linalg.norm(hop.sum(axis=2)) ** 2 + np.linalg.norm(hop) ** 2) / 4
    spread, noise = math.sqrt(max(0, 1 - alike**2)), 1 / math.sqrt(snr * gain)
    error = math.hypot(_SPREAD_SHARE * spread, _NOISE_FACTOR * noise) / (2 * math.pi)
    lateness = channel.lateness(ramp_steps) + float(np.angle(target / source)) / (2 * math.pi)
    return Sighting(lateness, math.hypot(error, _LEAST_ERROR))


class ClockFit:
    """A Kalman filter of the lateness, the crystal's rate and the rate of the correction in force.

    The last is uncertain too, since a correction can be lost and a reboot forgets it. The fourth
    state is the readings' slowly changing error, in units of its standard deviation.

    Args:
        prefix: The cyclic prefix, as a share of T.
        spacing: 1/T, in hertz.

    Attributes:
        drifts: Whether the crystal has been seen to drift, by more than the channel could feign.
    """

    def __init__(self, prefix: float, spacing: float) -> None:
        self.drifts = False
        self._prefix, self._spacing = prefix, spacing
        self._mean: FloatArray = np.zeros(4)
        self._covariance: FloatArray = np.diag([1.0, (_CRYSTAL_ERROR * spacing) ** 2, 0.0, 1.0])
        self._time = self._first = math.nan
        self._refreshed_at = self._step = 0.0
        self._jumped_at, self._since_jump, self._outliers = 0.0, _SOON, 0
        self._due: tuple[float, float, float] | None = None

    def lateness(self, time: float) -> tuple[float, float]:
        """Return the lateness expected at ``time``, and its standard deviation."""
        elapsed = time - self._time
        return self._combination(1, elapsed, elapsed)

    def rate(self, *, crystal: bool, correction: bool) -> tuple[float, float]:
        """Return the sum of the chosen rates, and its standard deviation."""
        return self._combination(0, crystal, correction)

    def expect(self, time: float, step: float, rate: float) -> None:
        """Note that the next sighting shows a correction, unless that was lost.

        It adds ``step`` to the lateness at ``time``, and sets the correction's ``rate`` from then.
        """
        self._due = time, step, rate

    def doubt_correction(self) -> None:
        """Allow that the surface has forgotten the correction's rate."""
        self._covariance[_CORRECTION, _CORRECTION] += self._mean[_CORRECTION] ** 2

    def refresh(self, time: float) -> None:
        """Note pilots at ``time``. The channel is then found anew, and so has another error."""
        self._refreshed_at, self._step = time, self._due[1] if self._due else 0.0
        self._reopen(_ERROR, 0.0, 1.0)

    def see(self, time: float, seen: Sighting) -> None:
        """Take a sighting at ``time``."""
        centre = min(self._prefix, 0.5) / 2
        lateness = centre + _wrapped(seen.lateness - centre)
        outside = max(-lateness, lateness - self._prefix, 0)
        drifted = self.rate(crystal=True, correction=True)[0] * (time - self._refreshed_at)
        behind = _LAG_SHARE * drifted, _SETTLING_SHARE * self._step
        error = math.hypot(seen.error, _OUTSIDE_SHARE / 4 * outside, *behind)
        row, white = np.array([1, 0, 0, error]), (_WHITE_SHARE * error) ** 2
        if math.isnan(self._time):
            self._time = self._first = time
        self._predict(time)
        if self._due is not None:
            self._weigh_correction(time, lateness, row, white)
        if outside > _FAR or self._covariance[_LATENESS, _LATENESS] > _AMBIGUOUS**2:
            self._reopen(_LATENESS, lateness, 1.0)
            self._first = time
        miss = _wrapped(lateness - float(row @ self._mean))
        if miss**2 > _OUTLIER**2 * (row @ self._covariance @ row + white):
            self._outliers += 1
            if self._outliers < _OUTLIERS_IN_A_JUMP:
                return
            self._jump(time, lateness, miss)
            miss = lateness - float(row @ self._mean)
        self._outliers, self._since_jump = 0, self._since_jump + 1
        cross = self._covariance @ row
        gain = cross / (row @ cross + white)
        self._mean += gain * miss
        self._covariance -= np.outer(gain, cross)
        self._mean[_LATENESS] = centre + _wrapped(self._mean[_LATENESS] - centre)
        crystal, doubt = self.rate(crystal=True, correction=False)
        moved = abs(crystal) * (time - self._first)
        self.drifts |= abs(crystal) > 2 * doubt and moved > _OUTLIER * seen.error
        if self.drifts and abs(self._mean[_ERROR]) > _STRAINED:
            self._covariance[_CRYSTAL, _CRYSTAL] *= _LOOSENING

    def _predict(self, time: float) -> None:
        elapsed, self._time = time - self._time, time
        move = np.diag([1, 1, 1, _ERROR_MEMORY])
        move[_LATENESS, [_CRYSTAL, _CORRECTION]] = elapsed
        self._mean, self._covariance = move @ self._mean, move @ self._covariance @ move.T
        self._covariance[_CRYSTAL, _CRYSTAL] += (_CRYSTAL_WANDER * self._spacing) ** 2 * elapsed
        self._covariance[_ERROR, _ERROR] += 1 - _ERROR_MEMORY**2

    def _weigh_correction(self, time: float, seen: float, row: FloatArray, white: float) -> None:
        """Mix the states with and without the correction, by how well each explains ``seen``."""
        assert self._due is not None
        (start, step, rate), self._due = self._due, None
        move = np.diag([1.0, 1.0, 0.0, 1.0])
        move[_LATENESS, _CORRECTION] = start - time
        moved = move @ self._mean + [step + rate * (time - start), 0, rate, 0]
        covariance = move @ self._covariance @ move.T
        outside = max(-self._mean[_LATENESS], self._mean[_LATENESS] - self._prefix, 0)
        covariance[_LATENESS, _LATENESS] += (_OUTSIDE_SHARE * outside) ** 2
        cases = (self._mean, self._covariance), (moved, covariance)
        variances = np.array([row @ spread @ row + white for _, spread in cases])
        misses = np.array([_wrapped(seen - float(row @ mean)) for mean, _ in cases])
        scores = np.log([_LOSS, 1 - _LOSS]) - (misses**2 / variances + np.log(variances)) / 2
        lost, applied = np.exp(scores - np.logaddexp(*scores))
        apart = np.outer(moved - self._mean, moved - self._mean)
        self._mean = lost * self._mean + applied * moved
        self._covariance = lost * self._covariance + applied * covariance + lost * applied * apart

    def _jump(self, time: float, lateness: float, miss: float) -> None:
        """A reboot makes one jump. A second one soon after shows that the rate was wrong."""
        self.doubt_correction()
        if self._since_jump < _SOON:
            rate = min(abs(miss) / (time - self._jumped_at), _CRYSTAL_ERROR * self._spacing)
            self._covariance[_CRYSTAL, _CRYSTAL] += rate**2
        self._first, self._jumped_at, self._since_jump = time, time, 0
        self._reopen(_LATENESS, lateness, 1.0)
        self._reopen(_ERROR, 0.0, 1.0)

    def _reopen(self, state: int, mean: float, variance: float) -> None:
        self._mean[state], self._covariance[state], self._covariance[:, state] = mean, 0, 0
        self._covariance[state, state] = variance

    def _combination(self, *weights: float) -> tuple[float, float]:
        row = np.array([*weights, 0], dtype=float)
        return float(row @ self._mean), math.sqrt(max(0, row @ self._covariance @ row))


def _wrapped(share: float) -> float:
    return float((share + 0.5) % 1 - 0.5)
