"""Least-squares channel estimation from pilots under reflection patterns of ±1.

A group is a set of elements that share a pattern: one element, or one block. The estimate is each
group's cascade as the air shows it, with the impairments and whatever θ lies under the patterns.
"""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import ComplexArray, IntArray, Rows
from algorithms.csi import Csi
from algorithms.element import reflection, series
from algorithms.patterns import fewest_symbols, separate, signs

DELAYS_PER_SAMPLE = 4
SMALLEST_SINGULAR_VALUE = 1e-5
"""Relative to the largest. Directions that paths between the samples excite less are dropped."""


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
        min_amplitude: β, if each group is one element whose amplitude depends on its phase. The
            ramp's harmonics then leave an error floor in ``hop``.
    """
    symbols, subcarriers, antennas = samples.shape
    staying = _staying_symbols(symbols, groups, hop)
    if not power > 0:
        raise ValueError(f"power must be positive; got {power}")
    if taps is not None and taps < 1:
        raise ValueError(f"taps must be at least 1, or None; got {taps}")
    unmodulate = pilot_symbols(subcarriers).conj()[:, None, None] / math.sqrt(power)

    def keep(responses: ComplexArray, out: ComplexArray) -> None:
        """Take the pilots off ``responses``, (columns, K-1, M), into (K-1, M, columns)."""
        np.multiply(responses.transpose(1, 2, 0), unmodulate, out=out)
        if taps is not None and taps < subcarriers - 1:
            basis = _delay_basis(subcarriers, taps, sample_spaced)
            out[...] = np.tensordot(basis, np.tensordot(basis.conj().T, out, 1), 1)

    direct = np.zeros((subcarriers, antennas), dtype=np.complex128)
    stay, hopped = np.zeros((2, subcarriers, antennas, groups), dtype=np.complex128)
    (mean,), (swing,) = mean_and_swing(np.ones(1, np.complex128), min_amplitude)
    columns = separate(samples[:staying, :-1], groups)
    keep(columns[1:] / swing, stay[:-1])
    constant = columns[:1] - mean / swing * columns[1:].sum(axis=0)
    if hop:
        columns = separate(samples[staying:], groups)
        keep(columns[1:, 1:], hopped[1:])
        hopped /= series(min_amplitude)[1]
        if min_amplitude == 1:
            constant = (constant + columns[:1, :-1]) / 2
    keep(constant, direct[:-1, :, None])
    return Csi(direct, stay, hopped, min_amplitude)


def _staying_symbols(symbols: int, groups: int, hop: bool) -> int:
    if groups < 0:
        raise ValueError(f"groups must be at least 0; got {groups}")
    if symbols < (needed := min_symbols(groups, hop)):
        raise ValueError(f"{groups} groups need at least {needed} pilot symbols; got {symbols}")
    return (symbols + 1) // 2 if hop else symbols


@lru_cache(maxsize=8)
def _delay_basis(subcarriers: int, taps: int, sample_spaced: bool) -> ComplexArray:
    """Return orthonormal columns that span the delays' responses on K-1 adjacent subcarriers."""
    count = taps if sample_spaced else DELAYS_PER_SAMPLE * (taps + 2)
    cycles = np.outer(np.arange(subcarriers - 1), np.linspace(0, taps - 1, count)) / subcarriers
    vectors, values, _ = np.linalg.svd(np.exp(-2j * np.pi * cycles), full_matrices=False)
    basis: ComplexArray = vectors[:, values > SMALLEST_SINGULAR_VALUE * values[0]]
    return basis
