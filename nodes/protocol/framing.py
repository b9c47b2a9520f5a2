"""From the user's payload to a frame, and back from soft values."""

import numpy as np

from algorithms.arrays import BitArray, FloatArray
from algorithms.coding import CODES, CRC_BITS, checked, with_crc
from algorithms.modulation import constellation
from nodes.protocol.link import Link
from nodes.protocol.messages import Frame
from nodes.protocol.pilots import Sounding


def make_frame(
    link: Link, slot: int, payload: BitArray, power: float, sounding: Sounding | None = None
) -> Frame:
    """Return the frame that carries ``payload``, at ``power`` watts per subcarrier."""
    bits = frame_bits(link, payload)
    return Frame(slot, power, bits, constellation(link.modulation).modulate(bits, power), sounding)


def frame_bits(link: Link, payload: BitArray) -> BitArray:
    """Add the CRC to ``link.payload_bits`` bits, encode them, and fill the frame up with zeros."""
    if len(payload) != link.payload_bits:
        raise ValueError(f"a payload must have {link.payload_bits} bits; got {len(payload)}")
    codeword = CODES[link.user_code].encode(with_crc(payload))
    row = np.zeros(link.frame_bits, dtype=np.uint8)
    row[: len(codeword)] = codeword
    return row.reshape(link.symbols_per_frame, -1)


def read_payload(link: Link, llr: FloatArray) -> BitArray | None:
    """Return the payload in a frame's soft values, if its CRC is right."""
    code = CODES[link.user_code]
    return checked(code.decode(llr.ravel()[: code.coded_bits(link.payload_bits + CRC_BITS)]))
