"""When the user has a frame to send. Times are in nanoseconds."""

from typing import Protocol

import numpy as np

_FORGOTTEN_CYCLES = 20


class Traffic(Protocol):
    """A source of frames.

    One that queues frames may also have ``skip(span)``, which leaves out those of a pause.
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
