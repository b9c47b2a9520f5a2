"""The frequency offset and the phase noise of the user's carrier, as the samples show them.

Both turn all paths alike. A symbol's *common phase* is their mean over it, and their *leak* is what
their change within it moves to other subcarriers. Frequencies here are in radians per symbol.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.fft import fft, ifft

from algorithms.arrays import ComplexArray, FloatArray, IntArray

_OVERSAMPLING = 64
_MISFIT = 0.1
"""The share of a training's power that the search for a frequency expects to leave unexplained."""

_COHERENT = 0.5
_TURNS = np.array([0, -1, 1, -2, 2, -3, 3])
_NEIGHBOURS = 29
"""A pilot symbol's direct link is compared with its mean over this many symbols."""

_NEAR = 0.02
"""A prediction holds if it misses by less than this share of its power."""

_FAINT = 1e-4
"""Radians from one symbol to the next that are never worth following."""

_WILD = 0.15
"""Phases that change by more than this variance in a symbol come from a wrong model."""

_SURE = 4.0
"""Standard deviations from which on one batch of symbols proves phase noise."""


class Leak:
    """Takes the carrier's ``phases``, (K,) or (S, K), out of each symbol's K samples in time.

    It keeps its first result, as a frame's samples are read several times.
    """

    def __init__(self, phases: FloatArray) -> None:
        self.phases = phases
        self._first: tuple[ComplexArray, ComplexArray] | None = None

    @classmethod
    def of_offset(cls, offset: float, subcarriers: int) -> Self:
        """Return the leak of an ``offset`` in subcarrier spacings. It keeps the common phases."""
        return cls(
            2 * np.pi * offset * (np.arange(subcarriers) - (subcarriers - 1) / 2) / subcarriers
        )

    def __call__(self, samples: ComplexArray) -> ComplexArray:
        """Return ``samples``, (S, K, M), without the leak."""
        if self._first is not None and self._first[0] is samples:
            return self._first[1]
        waveform = ifft(samples, axis=1)
        waveform *= np.exp(-1j * self.phases)[..., None]
        cleaned: ComplexArray = fft(waveform, axis=1, out=waveform)
        self._first = self._first or (samples, cleaned)
        return cleaned


def training_frequency(paths: ComplexArray, signs: FloatArray) -> float:
    """Return the frequency at which a training's ``paths``, (n, C), turn. 0 unless it is sure.

    The paths are taken for a constant, plus as much power from B blocks with ``signs``, (n, B).
    """
    (count, size), blocks = paths.shape, signs.shape[1]
    covariance = 1 + signs @ signs.T / max(blocks, 1) + _MISFIT * np.eye(count)
    products = np.linalg.inv(covariance) * (paths.conj() @ paths.T)
    lags = np.array([np.trace(products, lag) for lag in range(count)])
    lags[0] /= 2
    misfits = 2 * fft(lags, _OVERSAMPLING * count).real
    best = int(np.argmin(misfits))
    chance = (6 * math.sqrt((1 + blocks) * size) + 10) / paths.size
    if misfits[0] <= misfits[best] * (1 + chance):
        return 0.0
    return math.remainder(2 * np.pi * best / len(misfits), 2 * np.pi)


def reference_frequency(paths: ComplexArray, pairs: IntArray, guess: float) -> float:
    """Return the direct link's frequency near ``guess``, or that if the link is too weak.

    Args:
        paths: Those of the per-element pilots, (n, C).
        pairs: The first symbol of each reference pair.
    """
    direct = paths[pairs] + paths[pairs + 1] * np.exp(-1j * guess)
    direct *= np.exp(-1j * guess * pairs)[:, None]
    earlier, later = direct[:-1], direct[1:]
    step, energy = np.vdot(earlier, later), np.linalg.norm(earlier) * np.linalg.norm(later)
    if abs(step) <= energy * min(_COHERENT, _SURE / math.sqrt(earlier.size)):
        return guess
    # After a short training the guess may miss by whole turns between two pairs. The symbols
    # between them tell.
    aliases = guess + (np.angle(step) + 2 * np.pi * _TURNS) / np.diff(pairs).mean()
    between = np.setdiff1d(np.arange(len(paths)), [pairs, pairs + 1])
    tones = np.exp(-1j * np.outer(aliases, between)) @ paths[between]
    powers = np.vecdot(tones, tones).real
    return float(aliases[np.argmax(powers) if powers.max() > _SURE * powers[0] else 0])


class Phases(NamedTuple):
    """What n symbols show of the phase noise.

    Noise and wrong decisions scatter a symbol's amplitude as much as its phase, and phase noise
    only its phase. So the amplitudes tell how far the phases can be trusted.

    Attributes:
        measured: Each symbol's common phase, (n,), and ``variances`` those of their errors.
        step: The variance by which the true phase changes from one symbol to the next.
        evidence: By how many standard deviations that stands out from the noise.
    """

    measured: FloatArray
    variances: FloatArray
    step: float
    evidence: float

    def smoothed(self, step: float) -> FloatArray:
        """Return the likeliest phases, (n,), of a random walk whose steps have that variance."""
        return _walk(self.measured, step / self.variances)


def compared(paths: ComplexArray, model: ComplexArray, taken_out: FloatArray) -> Phases:
    """Return the phases of ``paths`` against ``model``, each (n or 2n, C) with the hop's below.

    ``taken_out``, (n,), are phases that the paths have already been turned back by.
    """
    count = len(taken_out)
    energies = np.vecdot(model, model).real.reshape(-1, count).sum(axis=0) + 1e-100
    gains = np.vecdot(model, paths).reshape(-1, count).sum(axis=0) / energies
    measured, radial = taken_out + np.angle(gains), abs(gains) - 1
    variances = (np.mean(radial**2 * energies) / energies + radial**2) / 2 + 1e-18
    if count < 4:
        return Phases(measured, variances, 0.0, 0.0)
    turns, weights = np.diff(measured), np.minimum(energies[1:], energies[:-1])
    weights /= weights.sum()
    along = float(weights @ abs(turns - weights @ turns)) + _FAINT
    across = float(weights @ abs(np.diff(radial))) + _FAINT
    step = max(0.0, np.pi / 2 * (along**2 - across**2))
    if step > _WILD:
        return Phases(measured, variances, 0.0, 0.0)
    return Phases(measured, variances, step, math.log(along / across) * math.sqrt(count - 1) / 1.25)


def fitted(paths: ComplexArray, expected: ComplexArray, count: int) -> ComplexArray:
    """Return the ``expected`` paths of ``count`` symbols, adjusted to the observed ``paths``.

    The direct link is free, and so are one gain of the surface's stay and one of its hop.
    """
    rest, model = paths - expected, expected.copy()
    varying = expected[:count] - expected[:count].mean(axis=0)
    # A steady turn must not pass for a gain.
    times = np.arange(count) - (count - 1) / 2
    uneven = varying - np.outer(times, times @ varying / (times @ times or 1))
    floor = 1e-3 * _energy(expected) + 1e-100
    gain = np.vdot(uneven, rest[:count]) / (_energy(uneven) + floor)
    model[:count] += rest[:count].mean(axis=0) + gain * varying
    hop = expected[count:]
    model[count:] += hop * (np.vdot(hop, rest[count:]) / (_energy(hop) + floor))
    return model


def probed(paths: ComplexArray, expected: ComplexArray, count: int) -> Phases:
    """Return what a slot of ``count`` symbols shows of phase noise that is not being followed."""
    phases = compared(paths, fitted(paths, expected, count), np.zeros(count)).measured
    paths = _turned_back(paths, phases)
    return compared(paths, fitted(paths, expected, count), phases)


def slot_phases(
    observe: Callable[[FloatArray, ComplexArray], ComplexArray],
    expected: ComplexArray,
    count: int,
    step: float,
) -> tuple[FloatArray, Phases, ComplexArray]:
    """Return the common phases, (S,), of a slot whose symbols are known.

    Also return how they were seen, and the paths that fit the slot without them.

    Args:
        observe: Returns the paths, given phases to take out of the samples and the paths to expect.
        expected: The predicted paths, (S or 2S, C), from which the phases count.
        count: S.
        step: The variance of the phase noise from one symbol to the next.
    """
    # A free direct link could stand in for phases that happen to go with the blocks' states. So it
    # is free only where the prediction misses, as after a silence.
    for free in (False, True):
        phases, model = np.zeros(count), expected
        for _ in range(2):
            paths = observe(phases, model)
            for _ in range(3 if free else 1):
                model = fitted(paths, expected, count) if free else expected
                seen = compared(paths, model, phases)
                change = seen.smoothed(step) - phases + np.angle(np.vdot(expected, model))
                phases, paths = phases + change, _turned_back(paths, change)
        model = fitted(paths, expected, count)
        if _energy(model - expected) < _NEAR * _energy(expected) + 2 * paths.shape[1]:
            break
    return phases, seen, model


def inner_phases(samples: ComplexArray, expected: ComplexArray, step: float) -> FloatArray:
    """Return the phase noise within each symbol, (S, K), whose common phase is already taken out.

    Its leak is as strong in the hop's path as a part of a block, which the filter would follow.

    Args:
        samples: With noise of the variance 1, (S, K, M), and ``expected`` what they would be
            without it and the phase noise.
        step: The variance of the common phase from one symbol to the next.
    """
    waveform, model = (ifft(part, axis=1, norm="ortho") for part in (samples, expected))
    energies = np.vecdot(model, model).real
    measured = np.angle(np.vecdot(model, waveform))
    # What no phase explains counts as noise. A mean over a symbol has 2/3 of a random walk's step.
    misfit = np.mean(abs(waveform - model * np.exp(1j * measured)[..., None]) ** 2, axis=(1, 2))
    weights = 1.5 * step / samples.shape[1] * 2 * energies / np.maximum(misfit, 1)[:, None]
    return np.array([_walk(*symbol) for symbol in zip(measured, weights, strict=True)])


def direct_phases(paths: ComplexArray) -> Phases | None:
    """Return the fast part of the phase noise in per-element pilots, whose ``paths`` are (n, C).

    It shows where the direct link outweighs the surface's patterns. Otherwise return None.
    """
    from scipy.ndimage import uniform_filter1d  # It is slow to load.

    weights = 1 / (np.vecdot(paths, paths).real[:, None] + 1e-100)
    shares = uniform_filter1d(weights, _NEIGHBOURS, axis=0, mode="constant")
    phases = np.zeros(len(paths))
    for _ in range(3):
        turned = _turned_back(paths, phases)
        local = uniform_filter1d(weights * turned, _NEIGHBOURS, axis=0, mode="constant") / shares
        seen = compared(turned, local, phases)
        # The patterns' signs are phases too, but unlike the direct link they have no mean.
        share = np.mean(weights[:, 0] * np.vecdot(local, local).real)
        if seen.evidence < _SURE or share < _COHERENT:
            return None
        phases = seen.smoothed(seen.step)
    return seen


def _walk(measured: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the likeliest random walk. A weight is a step's variance over a measurement's."""
    from scipy.linalg import solveh_banded  # It is slow to load.

    if len(measured) < 2:
        return measured
    weights = np.clip(weights, 1e-6, 1e6)
    bands = np.array([np.full(len(weights), -1.0), weights + 2])
    bands[1, [0, -1]] -= 1
    return np.asarray(solveh_banded(bands, weights * measured))


def _turned_back(paths: ComplexArray, phases: FloatArray) -> ComplexArray:
    return np.asarray(paths * np.tile(np.exp(-1j * phases), len(paths) // len(phases))[:, None])


def _energy(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real)
