"""The grid of frame slots."""

from fractions import Fraction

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
