"""The signs by which pilots tell groups of elements apart. Every surface has their two phases.

They are the columns of Paley's Hadamard matrix of order p + 1, for a prime p ≡ 3 (mod 4). After a
first row of ones, each column is a cyclic shift of the Legendre sequence. Its spectrum is flat, so
no column resembles a slow drift of the channel, and an FFT correlates with all of them at once. The
constant column is left to the direct link.
"""

import math
from functools import lru_cache
from itertools import count

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.coding import scrambling_bits

_POLARITY_SEED = 1 << 64
"""No slot has this number, so the signs are unlike any that a slot sends."""


def fewest_symbols(groups: int) -> int:
    """Return the order of the smallest matrix with a constant column and ``groups`` others.

    >>> [fewest_symbols(groups) for groups in (0, 1, 3, 20, 80, 256)]
    [1, 2, 4, 24, 84, 264]
    """
    return next(filter(_is_order, count(groups + 1)))


def signs(symbols: int, groups: int, rows: IntArray) -> FloatArray:
    """Return each group's sign, (rows, groups), in some of ``symbols`` symbols.

    The matrix is the largest that fits, and the symbols that are left repeat its first rows. Each
    column has a pseudo-random polarity, or a mirror-like surface would make a beam of the first
    row. A group's signs do not depend on how many groups there are.

    >>> matrix = signs(4, 3, np.arange(4))
    >>> (matrix.T @ matrix).diagonal(), matrix.sum(axis=0)
    (array([4., 4., 4.]), array([0., 0., 0.]))
    """
    sequence = _legendre(symbols)
    row = rows[:, None] % (len(sequence) + 1)
    shifted = sequence.take(row - 1 - np.arange(groups), mode="wrap")
    return np.where(row == 0, 1, shifted) * _polarities(groups)


def separate(received: ComplexArray, groups: int) -> ComplexArray:
    """Return the constant part of ``received``, (symbols, ...), and each group's part.

    The shape is (1 + groups, ...). White noise keeps 1/symbols of its power if the symbols are a
    matrix's order, and at most 9/8 of that otherwise.
    """
    sequence = _legendre(len(received))
    order = len(sequence) + 1
    rows = np.array(received[:order].reshape(order, -1), dtype=np.complex128)
    repeated = received[order:].reshape(-1, rows.shape[1])
    rows[: len(repeated)] = (rows[: len(repeated)] + repeated) / 2
    constant = rows.mean(axis=0)
    if groups:
        shifts = rows[1:]
        np.fft.fft(shifts, axis=0, out=shifts)
        shifts *= np.fft.fft(sequence).conj()[:, None]
        np.fft.ifft(shifts, axis=0, out=shifts)
        shifts += rows[0]
        shifts[:groups] *= _polarities(groups)[:, None] / order
    rows[0] = constant
    return rows[: groups + 1].reshape(groups + 1, *received.shape[1:])


def _is_order(order: int) -> bool:
    """Tell whether Paley's construction has this order. It also holds for the orders 1 and 2."""
    p = order - 1
    return p < 2 or (p % 4 == 3 and all(p % n for n in range(3, math.isqrt(p) + 1, 2)))


@lru_cache(maxsize=16)
def _legendre(symbols: int) -> FloatArray:
    """Return -1 at the squares modulo p and 1 elsewhere, for the largest order that fits."""
    p = next(filter(_is_order, range(symbols, 0, -1))) - 1
    sequence = np.ones(p)
    sequence[np.arange(p) ** 2 % max(p, 1)] = -1
    return sequence


def _polarities(groups: int) -> FloatArray:
    return 1.0 - 2.0 * scrambling_bits(_POLARITY_SEED, groups)
