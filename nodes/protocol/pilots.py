"""When pilots are sent, and how much air time they take."""

from dataclasses import dataclass

from algorithms.estimation import min_symbols
from algorithms.tracking.acquisition import acquisition_symbols

_SHORT = 1 / 8
"""In a channel no longer than this share of a symbol, the hop cascade follows from the stay."""


@dataclass(frozen=True)
class Sounding:
    """A burst of pilot symbols in front of a frame.

    Attributes:
        per_element: whether each element follows a pattern of its own. Otherwise each block
            does, on top of θ.
        groups: the number of patterns, of elements or of blocks.
        hop: whether the hop cascade is sounded too.
        slots: the burst's length. Pilots fill whole slots.
        training: how many of the last slots are training slots, in which the user and the blocks
            send known bits. Only a tracking receiver has them.
    """

    per_element: bool
    groups: int
    hop: bool
    slots: int
    training: int = 0


@dataclass(frozen=True)
class PilotPlan:
    """When pilots are sent. The first frame in each interval carries them.

    Attributes:
        element_interval: between two bursts that measure each element, in nanoseconds.
        block_interval: between two bursts that measure each block, in nanoseconds, or None.
        repeats: a burst is this many times as long as it must be.
        taps: the channel's length in samples, if the base station may rely on it.
        sample_spaced: whether every path's delay is a whole number of samples.
        tracking: whether the pilots are for a tracking receiver. Each burst then ends with
            training, which also comes in each ``block_interval`` and after each silence.
    """

    element_interval: int
    block_interval: int | None = None
    repeats: int = 1
    taps: int | None = None
    sample_spaced: bool = True
    tracking: bool = False

    def is_short(self, subcarriers: int | None) -> bool:
        """Tell whether the hop cascade follows from the stay cascade, and so needs no pilots.

        Args:
            subcarriers: K, or None if it is not known.
        """
        return bool(self.taps and subcarriers and self.taps - 1 <= _SHORT * subcarriers)

    def sounding(
        self,
        per_element: bool,
        *,
        scheme: str,
        elements: int,
        blocks: int,
        slot_symbols: int,
        subcarriers: int | None = None,
    ) -> Sounding:
        """Return the shortest burst that tells the groups apart.

        Args:
            per_element: whether the groups are the elements, or else the blocks.
            scheme: ``frm``, ``orm``, ``ris`` or ``none``.
            elements: N.
            blocks: B.
            slot_symbols: S, the OFDM symbols in a slot.
            subcarriers: K, or None if it is not known.
        """
        per_element = per_element and scheme != "none"
        hop = scheme == "frm"
        groups = elements if per_element else blocks
        if not self.tracking:
            slots = -(-self.repeats * min_symbols(groups, hop) // slot_symbols)
            return Sounding(per_element, groups, hop, slots)
        hop = hop and not self.is_short(subcarriers)
        training = -(-self.repeats * ((blocks + 1) * (1 + hop) + 1) // slot_symbols)
        first = -(-acquisition_symbols(elements, hop, self.repeats) // slot_symbols) * per_element
        return Sounding(per_element, groups, hop, first + training, training)


class Ticker:
    """Tells the first time that it is asked in each interval. With no interval, it never does.

    >>> ticker = Ticker(10)
    >>> [ticker.due(time) for time in (0, 9, 10, 45, 49)]
    [True, False, True, True, False]
    """

    def __init__(self, interval: int | None) -> None:
        self.interval = interval
        self._next = 0

    def due(self, time: int) -> bool:
        if self.interval is None or time < self._next:
            return False
        self._next = (time // self.interval + 1) * self.interval
        return True
