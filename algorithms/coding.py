"""What protects the bits of both streams: scrambling, a CRC-32 and error-correcting codes.

The pseudo-random sequences come from SHAKE-128, so no library's version alters them. The CRC is
that of IEEE 802.3. numba is imported only when decoding.
"""

import zlib
from collections.abc import Mapping
from functools import lru_cache
from hashlib import shake_128
from types import MappingProxyType
from typing import Protocol

import numpy as np

from algorithms.arrays import BitArray, FloatArray, IntArray

__all__ = ["CODES", "Code", "scrambling_bits"]


@lru_cache(maxsize=8)  # Both ends ask for each frame's.
def scrambling_bits(seed: int, count: int) -> BitArray:
    """Return the first ``count`` bits of the sequence that belongs to ``seed``.

    >>> scrambling_bits(1, 8)
    array([1, 0, 1, 1, 1, 0, 0, 1], dtype=uint8)
    """
    if seed < 0 or count < 0:
        raise ValueError(f"seed and count must be at least 0; got {seed} and {count}")
    digest = shake_128(b"scrambler %x" % seed).digest((count + 7) // 8)
    bits = np.unpackbits(np.frombuffer(digest, dtype=np.uint8), count=count)
    bits.flags.writeable = False
    return bits


@lru_cache(maxsize=64)
def interleaver(length: int) -> IntArray:
    """Return the fixed permutation of ``length`` positions.

    >>> interleaver(6)
    array([0, 4, 1, 5, 3, 2])
    """
    keys = np.frombuffer(shake_128(b"interleaver %x" % length).digest(8 * length), dtype="<u8")
    order = np.argsort(keys, kind="stable")
    order.flags.writeable = False
    return order


CRC_BITS = 32


def to_bits(data: bytes) -> BitArray:
    """Unpack bytes, the most significant bit first."""
    return np.unpackbits(np.frombuffer(data, dtype=np.uint8))


def to_bytes(bits: BitArray) -> bytes:
    """Pack bits, padding the last byte with zeros."""
    return np.packbits(bits).tobytes()


def with_crc(payload: BitArray) -> BitArray:
    """Append the CRC of ``payload``."""
    return np.concatenate([payload, to_bits(_crc(payload))])


def checked(bits: BitArray) -> BitArray | None:
    """Return the payload if its CRC is right.

    >>> checked(with_crc(np.array([1, 0, 1], dtype=np.uint8)))
    array([1, 0, 1], dtype=uint8)
    """
    payload = bits[:-CRC_BITS]
    return payload if _crc(payload) == to_bytes(bits[-CRC_BITS:]) else None


def _crc(payload: BitArray) -> bytes:
    return zlib.crc32(to_bytes(payload)).to_bytes(CRC_BITS // 8)


MEMORY = 6
GENERATORS = (0o133, 0o171)
"""The highest bit taps the newest input."""

CERTAIN = 1e9
"""Soft values are clipped to this size, so that infinite ones neither cancel nor drown the rest."""


class Code(Protocol):
    """A binary code for messages of any length."""

    def coded_bits(self, info_bits: int) -> int:
        """Return the length of the codeword that carries ``info_bits``."""

    def info_bits(self, coded_bits: int) -> int:
        """Return the longest message that fits in ``coded_bits``, or 0 if none does."""

    def encode(self, bits: BitArray) -> BitArray:
        """Return the codeword of a one-dimensional message."""

    def decode(self, llr: FloatArray) -> BitArray:
        """Return the likeliest message, given log P(0)/P(1) for each bit of one codeword."""


class Uncoded:
    """Bits go as they are."""

    def coded_bits(self, info_bits: int) -> int:
        return info_bits

    def info_bits(self, coded_bits: int) -> int:
        return max(coded_bits, 0)

    def encode(self, bits: BitArray) -> BitArray:
        return np.array(bits, dtype=np.uint8)

    def decode(self, llr: FloatArray) -> BitArray:
        return np.less(llr, 0).view(np.uint8)


class Convolutional:
    """The rate-1/2 (133, 171) code of constraint length 7, terminated and interleaved.

    The interleaver spreads the errors of a weak block or a faded subcarrier along the trellis.

    >>> code = Convolutional()
    >>> llr = 1.0 - 2.0 * code.encode(np.array([1, 0, 1, 1], dtype=np.uint8))
    >>> llr[:4] *= -1
    >>> code.decode(llr)
    array([1, 0, 1, 1], dtype=uint8)
    """

    def __init__(self) -> None:
        self._outputs = np.bitwise_count(np.arange(2 << MEMORY)[:, None] & GENERATORS) & 1
        self._signs = np.ascontiguousarray(1.0 - 2.0 * self._outputs[: 1 << MEMORY : 2].T)

    def coded_bits(self, info_bits: int) -> int:
        return 2 * (info_bits + MEMORY)

    def info_bits(self, coded_bits: int) -> int:
        return max(coded_bits // 2 - MEMORY, 0)

    def encode(self, bits: BitArray) -> BitArray:
        terminated = np.concatenate([bits, np.zeros(MEMORY, dtype=np.uint8)])
        registers = np.convolve(terminated, 1 << np.arange(MEMORY, -1, -1))[:-MEMORY]
        coded: BitArray = self._outputs.take(registers, axis=0).ravel().astype(np.uint8, copy=False)
        return coded[interleaver(coded.size)]

    def decode(self, llr: FloatArray) -> BitArray:
        from algorithms._viterbi import deinterleave, viterbi

        length = len(llr)
        if length != self.coded_bits(self.info_bits(length)):
            raise ValueError(f"a codeword's length is even and at least {2 * MEMORY}; got {length}")
        ordered = deinterleave(np.array(llr, dtype=np.float64), interleaver(length), CERTAIN)
        return viterbi(ordered, self._signs)[:-MEMORY]


CODES: Mapping[str, Code] = MappingProxyType({"none": Uncoded(), "convolutional": Convolutional()})
