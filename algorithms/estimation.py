"""Least-squares channel estimation from pilots under reflection patterns of ±1.

A group is a set of elements that share a pattern: one element, or one block. The estimate is each
group's cascade as the air shows it, with the impairments and whatever θ lies under the patterns.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import ComplexArray, IntArray, Rows
from algorithms.csi import Csi
from algorithms.delays import delay_basis
from algorithms.element import reflection
from algorithms.hop_fit import fit_hop
from algorithms.patterns import fewest_symbols, separate, signs


def pilot_symbols(subcarriers: int) -> ComplexArray:
    """Return the user's pilots, (K-1,): a Zadoff-Chu sequence, of unit modulus."""
    length = subcarriers - 1
    k = np.arange(length)
    pilots: ComplexArray = np.exp(-1j * np.pi * k * (k + length % 2) / length)
    return pilots


def min_symbols(groups: int, hop: bool) -> int:
    """Return the fewest pilot symbols that tell the groups from each other and the direct link.

    >>> min_symbols(20, hop=True), min_symbols(20, hop=False)
    (48, 24)
    """
    return fewest_symbols(groups) * (2 if hop else 1)


def sounding_patterns(symbols: int, groups: int, hop: bool) -> tuple[Rows, NDArray[np.bool_]]:
    """Return each group's coefficient, (symbols, groups), and which symbols hop, (symbols,).

    With ``hop`` the first half of the symbols stay and the rest hop. In each part the groups follow
    the signs of `algorithms.patterns`.
    """
    staying = _staying_symbols(symbols, groups, hop)
    patterns = Rows(symbols, partial(_pattern_rows, symbols, staying, groups))
    return patterns, np.arange(symbols) >= staying


def _pattern_rows(symbols: int, staying: int, groups: int, rows: IntArray) -> ComplexArray:
    patterns, hops = np.empty((len(rows), groups), np.complex128), rows >= staying
    patterns[~hops] = signs(staying, groups, rows[~hops])
    if hops.any():
        patterns[hops] = signs(symbols - staying, groups, rows[hops] - staying)
    return patterns


def mean_and_swing(theta: ComplexArray, min_amplitude: float) -> tuple[ComplexArray, ComplexArray]:
    """Return a and b, such that an element set to ±``theta`` reflects with a ± b."""
    plus, minus = reflection(theta, min_amplitude), reflection(-theta, min_amplitude)
    return (plus + minus) / 2, (plus - minus) / 2


def estimate(
    samples: ComplexArray,
    *,
    groups: int,
    hop: bool,
    power: float,
    taps: int | None = None,
    sample_spaced: bool = True,
    min_amplitude: float = 1.0,
    ramp_steps: int | None = None,
) -> Csi:
    """Estimate the direct link, (K, M), and each group's two cascades, (K, M, groups).

    A response sounded by n symbols has the error variance σ²/(nP); the direct link is sounded by
    all of them. What no pilot reaches is 0: ``direct`` and ``stay`` on the last subcarrier, and
    ``hop`` on the first, or everywhere without ``hop``.

    Args:
        samples: What arrived under `pilot_symbols` and `sounding_patterns`, (symbols, K, M).
        groups: How many groups to estimate. Those that the surface does not have give noise.
        hop: Whether the hop cascade was sounded.
        power: The pilots' power per subcarrier, P.
        taps: If given, every path has a delay from 0 to ``taps`` - 1 samples. Projecting onto those
            delays multiplies the mean error variance by taps/(K-1).
        sample_spaced: False if the delays may fall between samples. The projection then keeps
            several more dimensions, without which such paths would leave an error floor.
        min_amplitude: β, if the amplitude depends on the phase. Each group is taken for one
            element that is set to ±1.
        ramp_steps: Q, if the ramp climbs in steps. The harmonics of both are taken out of ``hop``
            by `fit_hop`, which also gives ``user_ris`` and the last row of ``stay``.
    """
    symbols, subcarriers, antennas = samples.shape
    staying = _staying_symbols(symbols, groups, hop)
    if not power > 0:
        raise ValueError(f"power must be positive; got {power}")
    if taps is not None and taps < 1:
        raise ValueError(f"taps must be at least 1, or None; got {taps}")
    pilots = pilot_symbols(subcarriers)

    def parts(received: ComplexArray) -> ComplexArray:
        """Return the constant part and the groups', (K, M, 1 + groups), for unit power."""
        return np.moveaxis(separate(received, groups), 0, -1) / math.sqrt(power)

    def projected(responses: ComplexArray) -> ComplexArray:
        if taps is None or taps >= subcarriers - 1:
            return responses
        basis = delay_basis(subcarriers, taps, sample_spaced)
        return np.tensordot(basis, np.tensordot(basis.conj().T, responses, 1), 1)

    direct = np.zeros((subcarriers, antennas), dtype=np.complex128)
    stay, hopped = np.zeros((2, subcarriers, antennas, groups), dtype=np.complex128)
    (mean,), (swing,) = mean_and_swing(np.ones(1, np.complex128), min_amplitude)
    found = projected(parts(samples[:staying, :-1]) / pilots[:, None, None])
    np.divide(found[..., 1:], swing, out=stay[:-1])
    direct[:-1] = found[..., 0] - mean * stay[:-1].sum(axis=2)
    if not hop:
        return Csi(direct, stay, hopped, min_amplitude, ramp_steps)
    found = parts(samples[staying:])
    if min_amplitude == 1:
        direct[:-1] = (direct[:-1] + projected(found[:-1, :, 0] / pilots[:, None])) / 2
    fit = fit_hop(
        stay[:-1],
        found[..., 1:],
        pilots,
        taps=taps,
        ramp_steps=ramp_steps,
        min_amplitude=min_amplitude,
    )
    hopped[1:], stay[-1] = projected(fit.hop), fit.last_stay
    return Csi(direct, stay, hopped, min_amplitude, ramp_steps, fit.user_ris)


def _staying_symbols(symbols: int, groups: int, hop: bool) -> int:
    if groups < 0:
        raise ValueError(f"groups must be at least 0; got {groups}")
    if symbols < (needed := min_symbols(groups, hop)):
        raise ValueError(f"{groups} groups need at least {needed} pilot symbols; got {symbols}")
    return (symbols + 1) // 2 if hop else symbols
