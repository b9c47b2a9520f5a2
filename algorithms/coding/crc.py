"""The CRC-32 (IEEE 802.3) that protects the user's frames and the RIS's packets."""

import zlib

import numpy as np

from algorithms.arrays import BitArray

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
