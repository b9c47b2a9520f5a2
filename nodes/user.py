"""The user, and the traffic models that say when it has a frame to send."""

from copy import deepcopy
from dataclasses import replace
from typing import Protocol

import numpy as np
import simpy
from structlog.typing import FilteringBoundLogger

from algorithms.arrays import BitArray
from algorithms.modulation import constellation
from nodes.node import Node, Port
from nodes.protocol.framing import make_frame
from nodes.protocol.link import Link
from nodes.protocol.messages import Frame
from nodes.protocol.pilots import Sounding, Ticker
from nodes.timing import Memory, Moment, Process, Turn

_FORGOTTEN_CYCLES = 20
_MOST_DRAWS = 1 << 16


class Traffic(Protocol):
    """A source of frames.

    One that queues frames may also have ``skip(span)``, which leaves out those of a pause, and
    ``waiting(now)``, which counts those that are ready and that `next_frame` has yet to return.
    """

    def next_frame(self, now: int) -> int:
        """Return when the next frame is ready. A time in the past means that it has been waiting.

        Args:
            now: from when the air is free, in nanoseconds.
        """


class Saturated:
    """There is always another frame."""

    def next_frame(self, now: int) -> int:
        return now


class Periodic:
    """One frame each ``interval``, the first at time 0."""

    def __init__(self, interval: int) -> None:
        self._interval = interval
        self._sent = 0

    def next_frame(self, now: int) -> int:
        self._sent += 1
        return (self._sent - 1) * self._interval

    def skip(self, span: int) -> None:
        self._sent += span // self._interval

    def waiting(self, now: int) -> int:
        return max(now // self._interval + 1 - self._sent, 0)


class Poisson:
    """Frames arrive at random, ``interval`` apart on average, and wait their turn."""

    def __init__(self, interval: int, rng: np.random.Generator) -> None:
        self._interval = interval
        self._rng = rng
        self._arrival = 0

    def next_frame(self, now: int) -> int:
        self._arrival += round(self._rng.exponential(self._interval))
        return self._arrival

    def skip(self, span: int) -> None:
        self._arrival += span

    def waiting(self, now: int) -> int:
        """A copy of the generator looks ahead. The end of a huge backlog is drawn as one count."""
        if (span := now - self._arrival) <= 0:
            return 0
        rng, draws = deepcopy(self._rng), min(2 * span // self._interval + 64, _MOST_DRAWS)
        arrivals = rng.exponential(self._interval, draws).round().cumsum()
        later = rng.poisson(max(span - arrivals[-1], 0) / self._interval)
        return int(np.count_nonzero(arrivals <= span) + later)


class OnOff:
    """Saturated for ``on``, silent for ``off``, and so on.

    With a generator the periods are exponential, and these are their means.
    """

    def __init__(self, on: int, off: int, rng: np.random.Generator | None = None) -> None:
        self._on, self._off, self._rng = on, off, rng
        self._start = 0
        self._end = self._length(on)

    def next_frame(self, now: int) -> int:
        while now >= self._end:
            self._start = self._end + self._length(self._off)
            self._end = self._start + self._length(self._on)
        return max(now, self._start)

    def skip(self, span: int) -> None:
        """The last periods are left to be drawn, so that random ones forget where they were."""
        cycle = self._on + self._off
        shift = max(span // cycle - _FORGOTTEN_CYCLES, 0) * cycle
        self._start, self._end = self._start + shift, self._end + shift

    def _length(self, mean: int) -> int:
        return mean if self._rng is None else round(self._rng.exponential(mean))


class Schedule:
    """In which slots the user sends, and with which pilots. It needs no clock and no signals.

    Attributes:
        ready: when the frame that `next_slot` last placed was ready, in nanoseconds. It is None
            once that frame is sent or left out.
    """

    def __init__(self, link: Link, traffic: Traffic) -> None:
        self.ready: int | None = None
        self._link = link
        self._traffic = traffic
        self._element_pilots = Ticker(link.pilots.element_interval if link.pilots else None)
        self._block_pilots = Ticker(link.pilots.block_interval if link.pilots else None)
        self._soundings = {kind: link.sounding(per_element=kind) for kind in (True, False)}
        self._last_end = -1

    def next_slot(self, free: int) -> int:
        """Take the traffic's next frame, and return its slot. The air is free from ``free`` on."""
        clock = self._link.clock
        self.ready = self._traffic.next_frame(clock.start(free))
        return max(free, clock.first_slot(self.ready))

    def send(self, slot: int) -> Sounding | None:
        """Note that this frame starts in ``slot``, and return the pilots in front of it."""
        time = self._link.clock.start(slot)
        elements, blocks = self._element_pilots.due(time), self._block_pilots.due(time)
        after_silence = self._link.is_tracked and self._last_end < slot
        sounding = self._soundings[elements] if elements or blocks or after_silence else None
        self.ready, self._last_end = None, slot + 1 + (sounding.slots if sounding else 0)
        return sounding

    def skip(self, span: int) -> None:
        """Leave out this frame, and those of a pause of ``span`` nanoseconds."""
        self.ready = None
        if skip := getattr(self._traffic, "skip", None):
            skip(span)

    def look_back(self) -> Memory:
        """Return the longest burst of pilots, and the intervals at which bursts come."""
        longest = self._soundings[True]
        intervals = self._element_pilots.interval, self._block_pilots.interval
        time = self._link.clock.start(longest.slots if longest else 0)
        return Memory(time, periods=tuple(filter(None, intervals)))

    def backlog(self, now: int) -> int | None:
        """Return how many frames are ready and not begun, or None if the traffic cannot tell."""
        if (waiting := getattr(self._traffic, "waiting", None)) is None:
            return None
        return int(waiting(now)) + (self.ready is not None and self.ready <= now)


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
        self._schedule = Schedule(link, traffic or Saturated())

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

    @property
    def backlog(self) -> int | None:
        """How many frames are ready and not begun. None if the traffic keeps no queue."""
        return self._schedule.backlog(self.now)

    def look_back(self, losses: int) -> Memory:
        return self._schedule.look_back()

    def pause(self) -> None:
        """Start no frame until `resume`. Those that the traffic has meanwhile are left out."""
        self._resumed = self._resumed or self.env.event()

    def resume(self) -> None:
        """End a pause."""
        if self._resumed is not None:
            self._resumed.succeed()
            self._resumed = None

    def run(self) -> Process:
        clock, schedule = self.link.clock, self._schedule
        slot = clock.first_slot(self.now)
        while True:
            slot = schedule.next_slot(slot)
            yield Moment(self.env, clock.start(slot), Turn.FRAME_START)
            if self._resumed is not None:
                yield self._resumed
                schedule.skip(self.now - clock.start(slot))
                slot = clock.first_slot(self.now)
                continue
            waited = None if schedule.ready is None else self.now - schedule.ready
            frame = make_frame(self.link, slot, self.payload(), self.power, schedule.send(slot))
            self._frame = frame = replace(frame, waited=waited)
            self._air.put(frame)
            slot += frame.slots

    def payload(self) -> BitArray:
        """Return the next frame's ``link.payload_bits`` bits. They are random."""
        return (self.rng.random(self.link.payload_bits) < 0.5).view(np.uint8)
