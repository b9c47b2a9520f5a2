"""Emulated time: the grid of slots, a node's memory, and the order of events at one instant."""

from collections.abc import Generator
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Any

import simpy
from simpy.events import EventPriority

SECOND = 1_000_000_000
MICROSECOND = 1_000


class FrameClock:
    """Slot boundaries in nanoseconds, each computed from its index so that nothing drifts.

    >>> clock = FrameClock(Fraction(1, 3))
    >>> clock.start(1), clock.start(3_000_000), clock.first_slot(333_333_334)
    (333333333, 1000000000000000, 2)
    """

    def __init__(self, slot_seconds: Fraction) -> None:
        self.slot_seconds = float(slot_seconds)
        self._numerator, self._denominator = (slot_seconds * SECOND).as_integer_ratio()

    def start(self, slot: int) -> int:
        """Return the time at which ``slot`` starts."""
        return slot * self._numerator // self._denominator

    def first_slot(self, time: int) -> int:
        """Return the first slot that starts at ``time`` or later."""
        return -(-time * self._denominator // self._numerator)


@dataclass(frozen=True)
class Memory:
    """The past on which a state depends. The sum of two has their stretches one after the other.

    Attributes:
        time: the last so many nanoseconds,
        frames: and before them so many of the user's frames, however long those take.
        periods: it also depends on what happened at the last multiple of each, in nanoseconds.
        endless: whether it also depends on every optimisation so far, as each sets the next off.

    >>> Memory(5, frames=1) + Memory(frames=2, periods=(100,))
    Memory(time=5, frames=3, periods=(100,), endless=False)
    """

    time: int = 0
    frames: int = 0
    periods: tuple[int, ...] = ()
    endless: bool = False

    def __add__(self, other: "Memory") -> "Memory":
        return Memory(
            self.time + other.time,
            self.frames + other.frames,
            self.periods + other.periods,
            self.endless or other.endless,
        )


Process = Generator[simpy.Event, Any, None]


class Turn(IntEnum):
    """The order of events at one instant.

    SimPy's own events have priorities 0 and 1, so all that follows at once from one turn is over
    before the next begins. A command or a reading that arrives exactly on a frame boundary is
    therefore in time for the frame that starts there.
    """

    FRAME_END = 2
    PAUSE = 3
    TIMELINE = 4
    TIMER = 5
    CONTROL = 6
    STOP = 7
    FRAME_START = 8


class Moment(simpy.Event):
    """An event that happens at ``time``, in nanoseconds, when its turn comes."""

    def __init__(self, env: simpy.Environment, time: int, turn: Turn = Turn.TIMER) -> None:
        if not time >= env.now:
            raise ValueError(f"cannot wait for {time} ns: it is already {env.now} ns")
        super().__init__(env)
        self._ok = True
        self._value = None
        env.schedule(self, EventPriority(turn), time - env.now)
