"""From the blocks' soft bits to packets, and from packets to each record once."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from algorithms.arrays import BitArray, FloatArray
from nodes.protocol.control import Feedback
from nodes.protocol.packets import DataPacket, Hello, Packet, read_packet
from nodes.protocol.uplink import UplinkFormat, decode_hello, hello_evidence, scramble, unscramble


class ArqReceiver:
    """Passes each record on once, as soon as it arrives. The RIS's window bounds its memory."""

    def __init__(self) -> None:
        self._base = 0
        self._received: set[int] = set()

    def accept(self, packet: DataPacket) -> list[int]:
        """Return the numbers of the packet's records that are new."""
        base = max(self._base, packet.floor)
        new = [n for n in packet.records if n >= base and n not in self._received]
        self._received.update(new)
        while base in self._received:
            base += 1
        self._base = base
        self._received = {number for number in self._received if number > base}
        return new

    def feedback(self) -> Feedback:
        """Return an acknowledgement of all that has arrived."""
        return Feedback(self._base, frozenset(self._received))


_HELLO_WINDOWS = (1, 4, 16, 64, 256)
"""A hello is sought in the sum of this many of the latest frames, as its start is unknown."""

_HELLO_STEPS, _UNEXPECTED_HELLO_STEPS = 16, 2
"""A sum is decoded this many times while its window moves by its own length."""


class Deframer:
    """Tries at each frame whether a packet ends there, so it cannot lose the packet boundary.

    Attributes:
        missed: whether the last frame was the end of a packet's length with nothing decoded.
    """

    def __init__(self) -> None:
        self.missed = False
        self._frames: deque[FloatArray] = deque()
        self._format: UplinkFormat | None = None
        self._slots: deque[int] = deque()
        self._last: tuple[UplinkFormat, bytes, int, list[int]] | None = None
        self._waited = 0
        self._expects_hello = False
        self._hello: deque[FloatArray] = deque(maxlen=_HELLO_WINDOWS[-1] + 1)  # Running totals.

    def push(
        self,
        slot: int,
        llr: FloatArray,
        believed: UplinkFormat,
        possible: Iterable[UplinkFormat],
        *,
        expect_hello: bool,
    ) -> Packet | None:
        """Take one frame's soft values, (S, B), and return the packet that ends with it.

        Args:
            expect_hello: whether to search closely for a hello, from now until the next packet.
        """
        self._expects_hello |= expect_hello
        llr = unscramble(llr, slot)
        if self._frames and self._frames[0].shape != llr.shape:
            self._frames.clear()
        if believed != self._format:
            self._format, self._waited = believed, 0
        self._frames.append(llr)
        self._slots.append(slot)
        self._waited += 1
        span = believed.frames(len(llr))

        formats = [f for f in dict.fromkeys([believed, *possible]) if f.blocks == believed.blocks]
        packet: Packet | None = self._data(formats)
        if packet is None and (self._expects_hello or self._waited >= span):
            packet = self._find_hello(slot, llr)
        self.missed = packet is None and self._waited % span == 0
        if packet is not None:
            self._frames.clear()
            self._hello.clear()
            self._waited, self._expects_hello = 0, False
        return packet

    def states(self) -> dict[int, BitArray]:
        """Return the blocks' states, (S, B), in each slot of the last data packet.

        A packet that a new format cut short may still decode, but does not tell what was sent.
        """
        if self._last is None or self._last[0] != self._format:
            return {}
        uplink, data, symbols, slots = self._last
        frames = zip(slots, uplink.encode(data, symbols), strict=True)
        return {slot: scramble(bits, slot) for slot, bits in frames}

    def _data(self, formats: list[UplinkFormat]) -> DataPacket | None:
        spans = [uplink.frames(len(self._frames[0])) for uplink in formats]
        while len(self._frames) > max(spans):
            self._frames.popleft()
        while len(self._slots) > len(self._frames):
            self._slots.popleft()
        for uplink, span in zip(formats, spans, strict=True):
            if len(self._frames) >= span:
                data = uplink.decode(np.array(list(self._frames)[-span:]))
                if data is not None:
                    self._last = uplink, data, len(self._frames[0]), list(self._slots)[-span:]
                    return read_packet(data)
        return None

    def _find_hello(self, slot: int, llr: FloatArray) -> Hello | None:
        evidence, totals = hello_evidence(llr, slot), self._hello
        if not totals:
            totals.append(np.zeros_like(evidence))
        totals.appendleft(totals[0] + evidence)
        steps = _HELLO_STEPS if self._expects_hello else _UNEXPECTED_HELLO_STEPS
        windows = {min(window, len(totals) - 1) for window in _HELLO_WINDOWS}
        for window in sorted(w for w in windows if self._waited % (w // steps or 1) == 0):
            if hello := decode_hello(totals[0] - totals[window] if window > 1 else evidence):
                return hello
        return None
