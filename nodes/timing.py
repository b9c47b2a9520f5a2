"""Waiting for an instant, and the order of what happens within one."""

from collections.abc import Generator
from enum import IntEnum
from typing import Any

import simpy
from simpy.events import EventPriority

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
