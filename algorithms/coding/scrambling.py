"""Fixed pseudo-random sequences. They come from SHAKE-128, so no library's version alters them."""

from functools import lru_cache
from hashlib import shake_128

import numpy as np

from algorithms.arrays import BitArray, IntArray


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
