"""Phases on the grid 2πi / 2^bits."""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray


def quantize_phases(theta: ArrayLike, bits: int) -> ComplexArray:
    """Round each complex coefficient to the nearest of the phases 2πi / 2^bits.

    Args:
        theta: θ, the elements' complex reflection coefficients, (N,).
        bits: the resolution of an element's phase.

    >>> np.angle(quantize_phases(np.exp([0.7j, 0.8j, -1.4j]), 2), deg=True)
    array([  0.,  90., -90.])
    """
    step = grid_step(bits)
    index = np.rint(np.angle(np.asarray(theta, dtype=np.complex128)) / step) % 2**bits
    rounded: ComplexArray = np.exp(1j * step * index)
    return rounded


def grid_step(bits: int) -> float:
    """Return the grid's spacing in radians."""
    if bits not in range(1, 33):
        raise ValueError(f"phase_bits must be a whole number from 1 to 32; got {bits}")
    return 2 * np.pi / (1 << int(bits))
