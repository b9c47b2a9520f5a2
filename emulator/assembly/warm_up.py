"""What a fast-forwarded run emulates before an instant, and where it samples.

The state of the nodes at an instant comes from two kinds of past. One is the last few packets,
commands and timeouts, which the *lead* repeats without a break. The other is what happened at the
last tick of each timetable: when CSI was taken, pilots were sent or θ was optimised. That may be
long ago, so a short *burst* is emulated at each such tick.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emulator.scoring.sampling import Window
from nodes.protocol.link import Link
from nodes.protocol.uplink import UplinkFormat

_SPARE_FRAMES = 4
_ADAPTATION_PACKETS = 32
_TRACKING_FRAMES = 32
_RARE = 0.01
"""A run of lost control messages that is less likely than this is not waited out."""

_MOST_LOSSES = 200
_KEEP_ALIVES = 10
_SAMPLED_SHARE = 0.25
"""Of a run, the most that the windows and their warm-ups may take."""

_FEWEST_WINDOWS = 8


class Span(NamedTuple):
    """From ``start`` up to ``end``, in nanoseconds."""

    start: int
    end: int


class WarmUp:
    """The lengths of one scenario's warm-ups, in nanoseconds.

    Args:
        frame_time: the mean time from one of the user's frames to the next.
        timetables: the period of each thing that happens at set times.
        optimize_time: what the base station takes to find θ.
        control_loss: the share of control messages that are lost, and ``control_burst`` the mean
            number that are lost in a row, if losses are not independent.
        adaptive: whether the uplink's format follows the link.
        least: the shortest lead.
    """

    def __init__(
        self,
        link: Link,
        *,
        frame_time: int,
        timetables: set[int],
        optimize_time: int,
        control_loss: float,
        control_burst: float | None,
        adaptive: bool,
        least: int,
    ) -> None:
        self._link = link
        self._adaptive = adaptive
        self._least = least
        self.frame_time = frame_time
        self.timetables = timetables
        pilots = link.sounding(per_element=True)
        command = link.command_time + link.control_delay + self.frame_time
        if link.pilots is not None and link.is_tracked:
            command += link.pilots.block_interval or 0
        losses = _longest_loss(control_loss, control_burst)
        self._steering = (
            link.clock.start(pilots.slots if pilots else 0)
            + optimize_time
            + (2 + losses) * command
            + _SPARE_FRAMES * self.frame_time
        )
        quiet = link.timeout_frames + losses * link.link_timeout // _KEEP_ALIVES if losses else 0
        self._memory = (quiet + link.is_tracked * _TRACKING_FRAMES) * self.frame_time

    def packet(self, uplink: UplinkFormat) -> int:
        """Return the time that one of the RIS's packets takes."""
        return uplink.frames(self._link.symbols_per_frame) * self._link.has_uplink * self.frame_time

    def burst(self, uplink: UplinkFormat) -> int:
        """Return the time in which new CSI leads to a θ that is in force and acknowledged."""
        return self._steering + self.packet(uplink)

    def lead(self, uplink: UplinkFormat) -> int:
        """Return the time after which the nodes have forgotten a pause."""
        adapting = self._adaptive * _ADAPTATION_PACKETS * self.packet(self._link.uplink)
        return max(self._least, self.burst(uplink) + self._memory + adapting)

    def spans(self, time: int, uplink: UplinkFormat, phase: float) -> list[Span]:
        """Return what to emulate before ``time``, while the RIS is in the format ``uplink``.

        Args:
            phase: from 0 to 1. So much of a packet is added to the lead, or ``time`` would always
                fall at the same place in the packet that is under way.
        """
        start, burst = (
            time - self.lead(uplink) - int(phase * self.packet(uplink)),
            self.burst(uplink),
        )
        ticks = (start - start % period for period in self.timetables)
        return [*(Span(tick, tick + burst) for tick in ticks), Span(start, time)]

    def cost(self) -> int:
        """Return about the emulated time of one whole warm-up."""
        uplink = self._link.uplink
        bursts = sum(min(self.burst(uplink), period) for period in self.timetables)
        return bursts + self.lead(uplink) + self.packet(uplink) // 2

    def window_slots(self) -> int:
        """Return the length of a window. One as long as its lead wastes little on either."""
        return self._link.clock.first_slot(self.lead(self._link.uplink))

    def window_count(self, duration: int, most: int) -> int:
        """Return how many windows to sample, or 0 if the run is too short to skip any of it."""
        each = self.cost() + self._link.clock.start(self.window_slots())
        count = int(_SAMPLED_SHARE * duration / each)
        return min(count, most) if count >= _FEWEST_WINDOWS else 0

    def windows(self, duration: int, most: int, rng: np.random.Generator) -> list[Window]:
        """Cut the run into equal parts, and draw one window from each."""
        length, count = self.window_slots(), self.window_count(duration, most)
        cells = -(-self._link.clock.first_slot(duration) // length)
        edges = [cells * index // count for index in range(count + 1)] if count else []
        drawn = ((int(rng.integers(a, b)), b - a) for a, b in pairwise(edges))
        return [Window(cell * length, (cell + 1) * length, weight) for cell, weight in drawn]


def _longest_loss(rate: float, burst: float | None) -> int:
    """Return the lost control messages in a row that are worth waiting out."""
    again = rate if burst is None else 1 - 1 / burst
    if rate <= _RARE or not again:
        return math.ceil(rate)
    return (
        _MOST_LOSSES if again == 1 else min(_MOST_LOSSES, math.ceil(math.log(_RARE / rate, again)))
    )
