"""Per-element CSI from pilots that are sent while the user moves.

The patterns of `algorithms.estimation` need a channel that holds still. Here a reference pair
comes between them again and again: one symbol under θ and one under -θ. The pairs' sums follow the
direct link, and their differences follow the phase that all paths by the surface have in common.
Both are taken out of the other symbols.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import ComplexArray, FloatArray, IntArray, Rows
from algorithms.estimation import mean_and_swing, min_symbols, pilot_symbols, sounding_patterns
from algorithms.hop_fit import fit_hop
from algorithms.patterns import separate
from algorithms.tracking.basis import Basis

_PATTERNS_PER_PAIR = 26
_STEADY = 0.15
"""The least share of the strongest reference's power that a surface at work gives in the others."""

_CLEAR_DRIFT = 40.0
"""A slow wave with this many times the median power is a drift. At most one in 50,000 has it by
chance."""


@dataclass(frozen=True, eq=False)
class ElementCsi:
    """The cascades, each shrunk towards 0 as far as it is noise. Their common phase is arbitrary.

    Attributes:
        basis: Fitted to them.
        stay: Each element's coefficients, (N, C), and ``hop`` those of its hop.
        power: An element's mean power in each class of coefficients, and ``error`` its error's.
        sound: False if the surface did not follow its patterns throughout, as in a reboot.
    """

    basis: Basis
    stay: ComplexArray
    hop: ComplexArray
    power: FloatArray
    error: FloatArray
    sound: bool

    def amplified(self, gain: float) -> "ElementCsi":
        """Return the CSI for samples that are ``gain`` times as large."""
        powers = gain**2 * self.power, gain**2 * self.error
        return ElementCsi(self.basis, gain * self.stay, gain * self.hop, *powers, self.sound)


def acquisition_symbols(elements: int, hop: bool, repeats: int = 1) -> int:
    """Return the fewest symbols of an acquisition, with or without patterns for the ``hop``.

    >>> acquisition_symbols(256, hop=False)
    288
    """
    patterns = repeats * min_symbols(elements, hop)
    return patterns + 2 * (-(-patterns // _PATTERNS_PER_PAIR) + 1)


def acquisition_patterns(
    symbols: int, theta: ComplexArray, hop: bool
) -> tuple[Rows, NDArray[np.bool_]]:
    """Return each element's coefficient, (symbols, N), and which symbols hop, (symbols,)."""
    pairs, others = layout(symbols, len(theta), hop)
    signs, hops = np.zeros(symbols), np.zeros(symbols, bool)
    signs[pairs], signs[pairs + 1] = 1, -1
    patterns, hops[others] = sounding_patterns(len(others), len(theta), hop)
    return Rows(symbols, partial(_interleaved, signs, theta.copy(), patterns, others)), hops


def _interleaved(
    signs: FloatArray, theta: ComplexArray, patterns: Rows, others: IntArray, rows: IntArray
) -> ComplexArray:
    """Return θ times each reference's sign, and ``patterns`` in the ``others``, whose sign is 0."""
    coefficients, between = np.outer(signs[rows], theta).astype(np.complex128), signs[rows] == 0
    coefficients[between] = patterns.take_rows(np.searchsorted(others, rows[between]))
    return coefficients


def acquire(
    samples: ComplexArray,
    basis: Basis,
    *,
    elements: int,
    hop: bool,
    min_amplitude: float = 1.0,
    ramp_steps: int | None = None,
) -> ElementCsi:
    """Estimate the cascades.

    Args:
        samples: What arrived under `acquisition_patterns`, over the noise's amplitude, (n, K, M).
        hop: Whether the hop was sounded. If not, it gets the stay's coefficients.
        min_amplitude: β, if an element's amplitude depends on its phase.
        ramp_steps: Q, if the ramp climbs in steps. The harmonics of both are taken out of the hop.
    """
    pairs, others = layout(len(samples), elements, hop)
    pilots = pilot_symbols(samples.shape[1])[:, None, None]
    by_subcarrier = samples.swapaxes(0, 1)
    first, second = (basis.project(by_subcarrier[:-1, at] / pilots) for at in (pairs, pairs + 1))
    direct, surface = (first + second) / 2, (first - second) / 2

    rest: np.ndarray = by_subcarrier[:, others]
    times = np.asarray(pairs + 0.5)
    rest[:-1] -= np.multiply(pilots, basis.expand(_interpolated(direct, times, others)))
    rest *= np.exp(-1j * _common_phase(surface, times, others))[:, None]
    hops = sounding_patterns(len(others), 0, hop)[1]
    (swing,) = mean_and_swing(np.ones(1, np.complex128), min_amplitude)[1]
    stay = separate(_steadied(basis.project(rest[:-1, ~hops] / pilots)), elements)[1:] / swing
    fitted = basis.fitted(stay)
    hopped = stay = fitted.convert(stay, basis)
    if hop:
        received = separate(_steadied(rest[:, hops].swapaxes(0, 1)), elements)[1:]
        fit = fit_hop(
            fitted.expand(stay).mT,
            received.transpose(1, 2, 0),
            pilots.ravel(),
            taps=basis.stay.shape[1],  # No channel that the basis spans is longer.
            ramp_steps=ramp_steps,
            min_amplitude=min_amplitude,
        )
        hopped = fitted.project(fit.hop.mT, hop=True)

    noise = 1 / np.count_nonzero(~hops) / abs(swing) ** 2
    power = np.maximum(np.mean(abs(stay) ** 2, axis=0) - noise, 0)
    trust = power / (power + noise)
    # The noise has the power ½ in each coefficient of a pair.
    levels = np.sum(abs(surface) ** 2, axis=1) - basis.size / 2
    spread = 2 * np.sqrt(basis.size)
    sound = levels.max() > 2 * spread and levels.min() > _STEADY * levels.max() - spread
    means = fitted.class_means(power), fitted.class_means(trust * noise)
    return ElementCsi(fitted, trust * stay, trust * hopped, *means, bool(sound))


def layout(symbols: int, elements: int, hop: bool) -> tuple[IntArray, IntArray]:
    """Return the first symbol of each reference pair, and the symbols of the patterns."""
    wanted = -(-(symbols - 2) // (_PATTERNS_PER_PAIR + 2)) + 1
    count = min(wanted, (symbols - min_symbols(elements, hop)) // 2)
    pairs = np.linspace(0, symbols - 2, count).round().astype(np.int64)
    return pairs, np.setdiff1d(np.arange(symbols), [pairs, pairs + 1])


def _interpolated(direct: ComplexArray, times: FloatArray, wanted: IntArray) -> ComplexArray:
    """Return the direct link at the ``wanted`` times. What varies no more than noise is held."""
    mean = direct.mean(axis=0)
    variance = np.sum(abs(direct - mean) ** 2, axis=0) / (len(direct) - 1)
    trust = 1 - 0.5 / np.maximum(variance, 0.5)
    changes = (trust * (direct - mean)).T
    return np.asarray(mean + np.column_stack([np.interp(wanted, times, c) for c in changes]))


def _steadied(received: ComplexArray) -> ComplexArray:
    """Return ``received``, (symbols, ...), without any slow change that the references left.

    The patterns give every frequency the same power, so a drift stands out. It is strong if the
    amplitude depends on the phase: all elements then have a common mean, which makes a mirror.
    """
    from scipy.fft import dct, idct  # It is slow to load.

    waves = dct(received.reshape(len(received), -1), axis=0, norm="ortho")
    power = np.sum(abs(waves) ** 2, axis=1)
    typical, slow = np.median(power), slice(1, len(waves) // 8)
    if not np.any(power[slow] > _CLEAR_DRIFT * typical):
        return received
    waves[slow] *= (3 * typical / np.maximum(power[slow], 3 * typical or 1))[:, None]
    return np.asarray(idct(waves, axis=0, norm="ortho")).reshape(received.shape)


def _common_phase(surface: ComplexArray, times: FloatArray, wanted: IntArray) -> FloatArray:
    """Fit a parabola to the phases of the references' strongest common part.

    What they stray from it beyond the noise is phase noise, and is interpolated.
    """
    vectors, values, _ = np.linalg.svd(surface, full_matrices=False)
    phases = np.unwrap(np.angle(vectors[:, 0]))
    degree = min(2, max(1, len(times) // 4))
    fit = np.polynomial.Polynomial.fit(times, phases, degree)
    stray = phases - fit(times)
    # Noise and scatter blur the amplitudes as much as the phases.
    amplitudes = abs(vectors[:, 0]) * np.sqrt(len(times))
    blur = 2 * float(np.var(amplitudes)) + len(times) / max(values[0] ** 2, 1e-100)
    trust = 1 - blur / max(float(np.mean(stray**2)), blur)
    return np.asarray(fit(wanted) + trust * np.interp(wanted, times, stray))
