"""Gray-mapped constellations, as in 3GPP TS 38.211 §5.1."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from algorithms.arrays import BitArray, ComplexArray, FloatArray, copied

Modulation = Literal["bpsk", "qpsk", "16qam", "64qam"]
_BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


@dataclass(frozen=True, eq=False)
class Constellation:
    """The points of a modulation with q bits each.

    Point i carries the binary digits of i, the most significant first.

    Attributes:
        points: of unit mean power, (2^q,).
        labels: the bits of each point, (2^q, q).
    """

    points: ComplexArray
    labels: BitArray

    @property
    def bits(self) -> int:
        """Bits per point, q."""
        return int(self.labels.shape[1])

    def modulate(self, bits: BitArray, power: float = 1.0) -> ComplexArray:
        """Map bits to symbols, (..., n).

        Args:
            bits: 0 or 1, (..., n·q).
            power: the symbols' mean power, in watts.

        >>> constellation("qpsk").modulate(np.array([0, 1, 1, 1]), power=2.0)
        array([ 1.-1.j, -1.-1.j])
        """
        bits = np.asarray(bits)
        if bits.shape[-1] % self.bits:
            raise ValueError(f"a point takes {self.bits} bits; got a row of {bits.shape[-1]}")
        indices = bits[..., :: self.bits]
        for place in range(1, self.bits):
            indices = 2 * indices + bits[..., place :: self.bits]
        symbols: ComplexArray = (self.points * math.sqrt(power)).take(indices)
        return symbols


def constellation(name: str) -> Constellation:
    """Return a Gray-mapped constellation of 3GPP TS 38.211, whose arrays are the caller's own.

    Args:
        name: ``bpsk``, ``qpsk``, ``16qam`` or ``64qam``.

    >>> constellation("16qam").bits
    4
    """
    if name not in _BITS:
        raise ValueError(f"modulation must be one of {', '.join(_BITS)}; got {name!r}")
    return copied(_constellation(_BITS[name]))


@cache
def tolerated_turn(modulation: str) -> float:
    """Return the radians by which a constellation may turn before its outer points are misread."""
    points = constellation(modulation).points
    return math.asin(min(1, abs(points[1:] - points[0]).min() / 2 / abs(points).max()))


@cache
def _constellation(bits: int) -> Constellation:
    labels = (np.arange(1 << bits)[:, None] >> np.arange(bits - 1, -1, -1)) & 1
    signs = 1.0 - 2.0 * labels
    quadrature = signs if bits == 1 else signs[:, 1::2]
    points = _amplitudes(signs[:, ::2]) + 1j * _amplitudes(quadrature)
    return Constellation(points / np.sqrt(np.mean(abs(points) ** 2)), labels.astype(np.uint8))


def _amplitudes(signs: FloatArray) -> FloatArray:
    """Gray-coded amplitudes on one axis: s0 (2^(n-1) - s1 (2^(n-2) - ...))."""
    count = signs.shape[1]
    inner = _amplitudes(signs[:, 1:]) if count > 1 else 0.0
    amplitudes: FloatArray = signs[:, 0] * (2.0 ** (count - 1) - inner)
    return amplitudes
