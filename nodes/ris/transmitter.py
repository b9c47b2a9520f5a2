"""Turns the RIS's packets into block states, one frame at a time."""

from collections import deque
from functools import lru_cache

from structlog.typing import FilteringBoundLogger

from algorithms.arrays import BitArray
from nodes.protocol.control import Configuration, Feedback
from nodes.protocol.link import Link
from nodes.protocol.packets import Hello
from nodes.protocol.uplink import UplinkFormat, encode_hello, scramble
from nodes.ris.outbox import Outbox


class Transmitter:
    """Sends packets back to back. One with no records is filler, but still acknowledges θ."""

    def __init__(self, link: Link, outbox: Outbox, log: FilteringBoundLogger) -> None:
        self._link = link
        self._outbox = outbox
        self._log = log
        self._frames: deque[BitArray] = deque()
        self._format: UplinkFormat | None = None
        self._encode = lru_cache(maxsize=1)(UplinkFormat.encode)  # Filler repeats.
        # Feedback may wait behind one command and one earlier feedback.
        longest = Feedback(0, frozenset({2 * link.arq_window})).size(link.command_phase_bits)
        backlog = link.control_time(link.elements * link.command_phase_bits + 2 * longest)
        self._feedback_time = link.control_delay + backlog

    def hello(self, slot: int, session: int, blocks: int) -> BitArray:
        """Return one frame of a hello, (S, B)."""
        shape = (self._link.symbols_per_frame, blocks)
        return scramble(encode_hello(Hello(session), slot, shape), slot)

    def data(self, slot: int, session: int, configuration: Configuration) -> BitArray:
        """Return the next frame of a data packet, (S, B). A new format starts a new packet."""
        clock, symbols = self._link.clock, self._link.symbols_per_frame
        if not self._frames or configuration.uplink != self._format:
            self._format = uplink = configuration.uplink
            active = configuration.sequence
            size = uplink.size(symbols)
            packet, records = self._outbox.pack(size, session, active, clock.start(slot))
            self._frames = deque(self._encode(uplink, packet, symbols))
            self._log.info("packet_sent", slot=slot, active=active, records=records)
        bits = self._frames.popleft()
        if not self._frames:
            self._outbox.sent(repeat_at=clock.start(slot + 1) + self._feedback_time)
        return scramble(bits, slot)

    def abandon(self) -> None:
        """Drop the rest of the packet under way. Its records are sent again."""
        self._frames.clear()
