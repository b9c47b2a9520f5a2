"""What a fast-forwarded run emulates before an instant, and where it samples.

The nodes say on which past their state depends. One part of it is the last few packets, commands
and timeouts, which the *lead* repeats without a break. The other is what happened at set times,
when CSI was taken, pilots were sent or θ was optimised. That may be long ago, so the link is woken
for a short *visit* at each such time.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from emulator.scoring.sampling import Window
from nodes.base_station.station import BaseStation
from nodes.node import Node
from nodes.timing import SECOND, Memory
from scenarios.units import format_quantity

_FEWEST_WINDOWS = 8

_SAMPLED_SHARE = 0.25
"""Of a run, the most that the windows and their warm-ups may take."""

_MOST_FOLLOWED = 5000
"""The most optimisations that are visited only because each sets the time of the next."""


class WarmUpPlan:
    """Turns what the nodes remember into times at which to emulate. All are in nanoseconds.

    Args:
        base_station: is also asked how long it takes to steer, and when it will next optimise.
        others: the other nodes.
        losses: how many control messages are likely to be lost in a row.
        frame_time: the mean time from one of the user's frames to the next.
        csi_period: from one taking of per-element CSI to the next.
        least: the shortest lead, for parts that cannot say what they remember.
        start: from when on the run is measured, and so sampled.
        duration: that of the whole run.

    Attributes:
        followed: about how many optimisations are visited throughout the run. Where that would be
            too many it is 0, and the time of the last one before each instant is drawn at random.
    """

    def __init__(
        self,
        base_station: BaseStation,
        others: Sequence[Node],
        *,
        losses: int,
        frame_time: int,
        csi_period: int,
        least: int,
        start: int,
        duration: int,
    ) -> None:
        self.frame_time = frame_time
        self._link = link = base_station.link
        self._base_station = base_station
        self._nodes = base_station, *others
        self._losses = losses
        self._csi_period = csi_period
        self._least = least
        self._start = start
        self.duration = duration
        memory, due = self._memory(), base_station.next_optimization(0)
        self._periods = {csi_period, *memory.periods}
        # A policy that cannot tell when it acts is taken to forget within the lead that is given.
        self._spread = least if due is None else 0
        self._step = max(int(due or 0), csi_period) if memory.endless and not self._spread else 0
        chain = duration // self._step if self._step else 0
        self._is_guessing = chain > _MOST_FOLLOWED
        self.followed = 0 if self._is_guessing else chain
        # A frame that ends just after an optimisation is due began this much earlier at most.
        training = link.sounding(per_element=False) if link.is_tracked else None
        self._run_up = link.clock.start(2 + (training.slots if training else 0))

    def packet(self) -> int:
        """Return the time that one of the RIS's packets takes."""
        link, uplink = self._link, self._base_station.believed.uplink
        return uplink.frames(link.symbols_per_frame) * link.has_uplink * self.frame_time

    def visit(self) -> int:
        """Return the longest that a visit takes: until a new θ is in force and acknowledged."""
        return self._length(self._base_station.steering(self._losses))

    def usual_visit(self) -> int:
        """Return about how long a visit takes if no command is lost, and none is ahead of it."""
        return self._length(self._base_station.steering(0)) // 2

    def lead(self) -> int:
        """Return the time after which the nodes have forgotten a pause."""
        return max(self._least, self._length(self._memory()))

    def settling(self) -> int:
        """Return the frames in which a change, or a timeout that it starts, has acted."""
        return self.lead() // self.frame_time + self._link.timeout_frames

    def lead_start(self, time: int, phase: float) -> int:
        """Return from when on to emulate without a break, for the state at ``time`` to be right.

        Args:
            phase: from 0 to 1. It lengthens the lead, or ``time`` would always fall at the same
                place in a packet, and in the cycle of a policy that cannot tell when it acts.
        """
        return time - self.lead() - int(phase * (self.packet() + self._spread))

    def next_needed(self, start: float, phase: float, now: int, last_frame: int) -> float:
        """Return when to emulate next, on the way to a lead. That may be past.

        Args:
            start: the lead's, or infinity if there is none.
            phase: from 0 to 1, as was given to `lead_start`.
            last_frame: when the last frame began. Ticks up to then have had their frame.
        """
        if now < (first := self._first_visit(start, phase)):
            return first
        if (due := self._base_station.next_optimization()) is None or due <= now:
            due = now - now % self._csi_period + self._csi_period  # It waits for new CSI.
            due -= self._csi_period * (due - self._csi_period > last_frame)
        if (target := min(start, due)) == math.inf:
            return target
        ticks = (target - target % period for period in self._periods)
        return min(start, due - self._run_up, *(tick for tick in ticks if tick > last_frame))

    def cost(self) -> int:
        """Return about the emulated time of one whole warm-up."""
        longest, visit = max(self._periods), self.usual_visit()
        rounds = 1 + (self._is_guessing or any(longest % period for period in self._periods))
        visits = rounds * sum(min(visit, period) for period in self._periods)
        return visits + self.lead() + (self.packet() + self._spread) // 2

    def window_slots(self) -> int:
        """Return the length of a window. One as long as its lead wastes little on either."""
        return self._link.clock.first_slot(self.lead())

    def window_count(self, most: int) -> int:
        """Return how many windows to sample, or 0 if the run has too few frames to skip any."""
        each = self.cost() + self._link.clock.start(self.window_slots())
        count = int(_SAMPLED_SHARE * (self.duration - self._start) / each)
        return min(count, most) if count >= _FEWEST_WINDOWS else 0

    def windows(self, most: int, rng: np.random.Generator) -> list[Window]:
        """Cut the measured time into equal parts, and draw one window from each."""
        length, count = self.window_slots(), self.window_count(most)
        first, last = map(self._link.clock.first_slot, (self._start, self.duration))
        cells = -(-(last - first) // length)
        edges = [cells * index // count for index in range(count + 1)] if count else []
        drawn = ((first + int(rng.integers(a, b)) * length, b - a) for a, b in pairwise(edges))
        return [Window(start, start + length, weight) for start, weight in drawn]

    def doubts(self) -> Iterator[str]:
        """Yield the warnings that are plain before the run."""
        if not self.window_count(1):
            yield (
                "The user sends too few frames for fast_forward to sample them, so every frame is "
                "emulated. Silence between frames costs nothing anyway."
            )
        elif self._is_guessing:
            yield (
                "With this bs.reoptimize each optimisation depends on the one before, and the run "
                f"has more than the {_MOST_FOLLOWED:,} that fast_forward follows. The age of θ is "
                "drawn at random instead, so the estimates may be biased. Keep the run under "
                f"{format_quantity(_MOST_FOLLOWED * self._step / SECOND, 's')}, or set "
                "bs.reoptimize to coherence."
            )

    def _memory(self) -> Memory:
        return sum((node.look_back(self._losses) for node in self._nodes), Memory())

    def _length(self, memory: Memory) -> int:
        return memory.time + memory.frames * self.frame_time

    def _first_visit(self, start: float, phase: float) -> float:
        """Return the time before which nothing matters to a lead that begins at ``start``.

        The first frame after a pause brings new CSI and an optimisation at once. That is what a
        full run does only where all timetables tick together. Elsewhere it takes one more round.
        """
        longest = max(self._periods)
        if self.followed:
            return 0
        if start == math.inf or self._spread >= longest:
            return start
        if self._is_guessing:
            return start - int((1 + phase) * max(self._step, longest))
        tick = start - start % longest
        return tick - longest * any(tick % period for period in self._periods)
