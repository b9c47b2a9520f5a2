"""What every bench has: a clock to step, a transcript and scripted messages."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import simpy

from emulator.testing.ports import Capture, Delay
from emulator.testing.times import Time, to_nanoseconds
from emulator.testing.transcript import Transcript
from nodes.node import Node, Port
from nodes.protocol.link import Link, SensorSpec
from nodes.timing import Moment, Turn

N = TypeVar("N", bound=Node)


class Bench:
    """An empty bench, on which to wire any nodes.

    The clock stops just before a frame would start, when all else at that instant is over.

    Args:
        link: by default the default scenario's, with one sensor called ``temperature``.
    """

    def __init__(self, link: Link | None = None) -> None:
        self.link = link or Link(sensors=(SensorSpec("temperature"),))
        self.env = simpy.Environment()
        self.transcript = Transcript(self.env)
        self.rng = np.random.default_rng(1)

    @property
    def now(self) -> int:
        """The emulated time in nanoseconds."""
        return int(self.env.now)

    @property
    def slot(self) -> int:
        """The next frame slot to start."""
        return self.link.clock.first_slot(self.now)

    def add(self, node: Callable[..., N], name: str, **options: Any) -> N:
        """Make and start a node, which logs to the transcript as ``name``."""
        made = node(self.env, self.link, log=self.transcript.log(name), **options)
        made.start()
        return made

    def capture(self, name: str, target: Port | None = None) -> Capture:
        """Return a port that writes to the transcript, and passes on to ``target``."""
        return Capture(target, name=name, transcript=self.transcript)

    def script(self, target: Port, *messages: tuple[Time, object]) -> None:
        """Play a peer that gives ``target`` each (time from now, message)."""
        port = self.capture("script", target)
        for time, message in messages:
            Delay(self.env, port, time).put(message)

    def advance(self, time: Time = 0) -> None:
        """Let ``time`` pass."""
        self.env.run(Moment(self.env, self.now + to_nanoseconds(time), Turn.STOP))

    def frames(self, count: int = 1) -> None:
        """Run to the end of the next ``count`` frame slots."""
        self.advance(self.link.clock.start(self.slot + count) - self.now)

    def until(self, condition: Callable[[], object], limit: int = 1000) -> None:
        """Run frame by frame until ``condition`` holds, or fail after ``limit`` frames."""
        __tracebackhide__ = True
        for _ in range(limit):
            if condition():
                return
            self.frames()
        if not condition():
            raise AssertionError(f"It did not happen in {limit} frames:\n{self.transcript}")
