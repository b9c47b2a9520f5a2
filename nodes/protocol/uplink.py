"""From a packet's bytes to the blocks' states, and back from soft values.

A codeword is repeated to fill whole frames, with its copies scattered so that one weak block
does not hold them all. Each frame is then scrambled with a sequence of its own slot.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar, cast

import numpy as np

from algorithms.arrays import BitArray, FloatArray, IntArray
from algorithms.coding import (
    CODES,
    CRC_BITS,
    checked,
    interleaver,
    scrambling_bits,
    to_bits,
    to_bytes,
    with_crc,
)
from nodes.protocol.packets import HELLO_BYTES, Hello

Array = TypeVar("Array", bound=np.ndarray)

_SIGNS = np.array([1.0, -1.0])
_HELLO_CODE = CODES["convolutional"]
_HELLO_BITS = _HELLO_CODE.coded_bits(8 * HELLO_BYTES + CRC_BITS)
_PACKET_BITS = 384
"""The shortest packet, CRC included. It holds the longest header and the longest record."""


@dataclass(frozen=True)
class UplinkFormat:
    """How the RIS sends its data packets.

    Attributes:
        blocks: B, the blocks of elements, each of which carries a bit in each OFDM symbol.
        code: ``none`` or ``convolutional``.
        repetition: the least number of copies of each coded bit.
        skipped: the blocks that carry nothing, since they are dead.
    """

    blocks: int = 20
    code: str = "convolutional"
    repetition: int = 1
    skipped: tuple[int, ...] = ()

    @property
    def width(self) -> int:
        """The bits in one OFDM symbol."""
        return self.blocks - len(self.skipped)

    def live(self, values: Array) -> Array:
        """Leave out the skipped blocks.

        Args:
            values: one for each block, (..., B).
        """
        return cast(Array, np.delete(values, self.skipped, axis=-1)) if self.skipped else values

    def frames(self, symbols: int) -> int:
        """Return how many frames one packet spans.

        Args:
            symbols: S, the OFDM symbols in a frame.
        """
        return _packet_shape(self.code, self.repetition, symbols * self.width)[0]

    def size(self, symbols: int) -> int:
        """Return the bytes of one packet, without its CRC: as many as its frames hold.

        Args:
            symbols: S, the OFDM symbols in a frame.

        >>> UplinkFormat().frames(14), UplinkFormat().size(14)
        (3, 47)
        """
        return _packet_shape(self.code, self.repetition, symbols * self.width)[1]

    def encode(self, data: bytes, symbols: int) -> BitArray:
        """Return the unscrambled bits of each frame, (frames, S, B).

        Args:
            data: the packet, of `size` bytes.
            symbols: S, the OFDM symbols in a frame.
        """
        codeword = CODES[self.code].encode(with_crc(to_bits(data)))
        shape = (self.frames(symbols), symbols, self.width)
        bits = codeword[_scatter(shape[0] * symbols * self.width, len(codeword))].reshape(shape)
        if not self.skipped:
            return bits
        return np.insert(bits, np.subtract(self.skipped, range(len(self.skipped))), 0, axis=2)

    def decode(self, llr: FloatArray) -> bytes | None:
        """Return the packet, or None if its CRC is wrong.

        Args:
            llr: its unscrambled soft values, log P(0)/P(1), (frames, S, B).
        """
        code, llr = CODES[self.code], self.live(llr)
        length = code.coded_bits(8 * self.size(llr.shape[1]) + CRC_BITS)
        payload = checked(code.decode(_combine(llr, _scatter(llr.size, length), length)))
        return None if payload is None else to_bytes(payload)


def scramble(bits: BitArray, slot: int) -> BitArray:
    """Return the states that carry one frame's ``bits``, (S, B)."""
    return bits ^ scrambling_bits(slot, bits.size).reshape(bits.shape)


def unscramble(llr: FloatArray, slot: int) -> FloatArray:
    """Undo :func:`scramble` on soft values."""
    signs: FloatArray = _SIGNS.take(scrambling_bits(slot, llr.size))
    return llr * signs.reshape(llr.shape)


def encode_hello(hello: Hello, slot: int, shape: tuple[int, int]) -> BitArray:
    """Return one frame's share of a hello.

    Which bits a frame carries depends on its slot alone. The base station therefore needs no
    packet boundary, and adds up frames until the hello decodes, however weak the link.
    """
    codeword = _HELLO_CODE.encode(with_crc(to_bits(hello.session.to_bytes(HELLO_BYTES))))
    return codeword[_hello_positions(slot, shape[0] * shape[1])].reshape(shape)


def hello_evidence(llr: FloatArray, slot: int) -> FloatArray:
    """Return what one frame's unscrambled soft values say of each bit of a hello."""
    return _combine(llr, _hello_positions(slot, llr.size), _HELLO_BITS)


def decode_hello(evidence: FloatArray) -> Hello | None:
    """Return the hello in a sum of :func:`hello_evidence`, if its CRC is right."""
    payload = checked(_HELLO_CODE.decode(evidence))
    return None if payload is None else Hello(int.from_bytes(to_bytes(payload)))


@lru_cache(maxsize=256)
def _packet_shape(code: str, repetition: int, frame_bits: int) -> tuple[int, int]:
    """Return the frames that a packet spans, and its bytes without the CRC."""
    frames = -(-CODES[code].coded_bits(_PACKET_BITS) * repetition // frame_bits)
    return frames, (CODES[code].info_bits(frames * frame_bits // repetition) - CRC_BITS) // 8


@lru_cache(maxsize=64)
def _scatter(count: int, length: int) -> IntArray:
    """Return which of a codeword's ``length`` bits each of ``count`` raw bits carries."""
    return interleaver(count) % length


def _hello_positions(slot: int, count: int) -> IntArray:
    offset = int.from_bytes(to_bytes(scrambling_bits(slot, 32)))
    return (_scatter(count, _HELLO_BITS) + offset) % _HELLO_BITS


def _combine(llr: FloatArray, positions: IntArray, length: int) -> FloatArray:
    return np.bincount(positions, llr.ravel(), length).astype(np.float64, copy=False)
