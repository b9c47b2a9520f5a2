"""When pilots are sent, and how much air time they take."""

from dataclasses import dataclass

from algorithms.estimation import min_symbols


@dataclass(frozen=True)
class Sounding:
    """A burst of pilot symbols in front of a frame.

    Attributes:
        per_element: whether each element follows a pattern of its own. Otherwise each block
            does, on top of θ.
        groups: the number of patterns, of elements or of blocks.
        hop: whether the hop cascade is sounded too.
        slots: the burst's length. Pilots fill whole slots.
    """

    per_element: bool
    groups: int
    hop: bool
    slots: int


@dataclass(frozen=True)
class PilotPlan:
    """The first frame in each interval carries pilots. Intervals are in nanoseconds.

    Attributes:
        repeats: a burst is this many times as long as it must be.
        taps: the channel's length in samples, if the base station may rely on it.
        sample_spaced: whether every path's delay is a whole number of samples.
    """

    element_interval: int
    block_interval: int | None = None
    repeats: int = 1
    taps: int | None = None
    sample_spaced: bool = True

    def sounding(
        self, per_element: bool, *, scheme: str, elements: int, blocks: int, slot_symbols: int
    ) -> Sounding:
        """Return the shortest burst that tells the groups apart."""
        per_element = per_element and scheme != "none"
        hop = scheme == "frm"
        groups = elements if per_element else blocks
        slots = -(-self.repeats * min_symbols(groups, hop) // slot_symbols)
        return Sounding(per_element, groups, hop, slots)


class Ticker:
    """Tells the first time that it is asked in each interval. With no interval, it never does.

    >>> ticker = Ticker(10)
    >>> [ticker.due(time) for time in (0, 9, 10, 45, 49)]
    [True, False, True, True, False]
    """

    def __init__(self, interval: int | None) -> None:
        self._interval = interval
        self._next = 0

    def due(self, time: int) -> bool:
        if self._interval is None or time < self._next:
            return False
        self._next = (time // self._interval + 1) * self._interval
        return True
