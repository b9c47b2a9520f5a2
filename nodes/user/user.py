"""The user: a single-antenna OFDM transmitter."""

from dataclasses import replace

import numpy as np
import simpy
from structlog.typing import FilteringBoundLogger

from algorithms.arrays import BitArray
from algorithms.modulation import constellation
from nodes.node import Node, Port
from nodes.protocol.frames import make_frame
from nodes.protocol.link import Link
from nodes.protocol.pilots import Sounding, Ticker
from nodes.protocol.radio import Frame
from nodes.timing import Moment, Process, Turn
from nodes.user.traffic import Saturated, Traffic


class User(Node):
    """The transmitter. It sends each frame, with a CRC, in the first free slot after it is ready.

    Args:
        env: the SimPy environment, whose clock counts nanoseconds.
        link: what the nodes have agreed on.
        air: takes each `Frame`.
        rng: draws the payload.
        traffic: says when frames are ready. With None there is always another.
        log: where its events go. None keeps nothing.

    >>> from emulator import Parts, run
    >>> class Zeros(User):
    ...     def payload(self):
    ...         return np.zeros(self.link.payload_bits, np.uint8)
    >>> run({"frames": 5}, parts=Parts(user=Zeros)).summary["frames"]
    5
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        *,
        air: Port,
        rng: np.random.Generator,
        traffic: Traffic | None = None,
        log: FilteringBoundLogger | None = None,
    ) -> None:
        super().__init__(env, link, log)
        self._power = link.power
        self._frame: Frame | None = None
        self._resumed: simpy.Event | None = None
        self.rng = rng
        self._air = air
        self._traffic = traffic or Saturated()
        self._element_pilots = Ticker(link.pilots.element_interval if link.pilots else None)
        self._block_pilots = Ticker(link.pilots.block_interval if link.pilots else None)

    @property
    def power(self) -> float:
        """Per subcarrier, in watts. A change holds from the next slot, in mid-frame too."""
        return self._power

    @power.setter
    def power(self, watts: float) -> None:
        self._power, frame = watts, self._frame
        if frame and self.link.awaits_data(frame.slot, frame.sounding, self.now):
            symbols = constellation(self.link.modulation).modulate(frame.bits, watts)
            self._frame = replace(frame, power=watts, symbols=symbols)
            self._air.put(self._frame)

    def pause(self) -> None:
        """Start no frame until `resume`. Those that the traffic has meanwhile are left out."""
        self._resumed = self._resumed or self.env.event()

    def resume(self) -> None:
        """End a pause."""
        if self._resumed is not None:
            self._resumed.succeed()
            self._resumed = None

    def run(self) -> Process:
        clock = self.link.clock
        slot = clock.first_slot(self.now)
        while True:
            slot = max(slot, clock.first_slot(self._traffic.next_frame(clock.start(slot))))
            yield Moment(self.env, clock.start(slot), Turn.FRAME_START)
            if self._resumed is not None:
                yield self._resumed
                if skip := getattr(self._traffic, "skip", None):
                    skip(self.now - clock.start(slot))
                slot = clock.first_slot(self.now)
                continue
            frame = make_frame(self.link, slot, self.payload(), self.power, self._sounding(slot))
            self._frame = frame
            self._air.put(frame)
            slot += frame.slots

    def payload(self) -> BitArray:
        """Return the next frame's ``link.payload_bits`` bits. They are random."""
        return (self.rng.random(self.link.payload_bits) < 0.5).view(np.uint8)

    def _sounding(self, slot: int) -> Sounding | None:
        elements, blocks = self._element_pilots.due(self.now), self._block_pilots.due(self.now)
        last = self._frame
        after_silence = self.link.is_tracked and (last is None or last.slot + last.slots < slot)
        if not (elements or blocks or after_silence):
            return None
        return self.link.sounding(per_element=elements)
