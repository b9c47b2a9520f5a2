"""Pauses the user while the RIS has nothing to send, except in the windows that are sampled."""

import math
from collections.abc import Callable, Iterable
from heapq import heappop, heappush

import numpy as np
import simpy

from emulator.assembly.warm_up import Span, WarmUp
from emulator.medium.control import ControlChannel
from emulator.scoring.recovery import Recovery
from emulator.scoring.sampling import Sampling
from nodes.protocol.link import Link
from nodes.ris.controller import RisController
from nodes.timing import Moment, Process, Turn
from nodes.user import User

_SHORTEST_PAUSE_FRAMES = 4


class FastForward:
    """Decides after each frame whether the next ones are emulated.

    From a reading, a scripted event or the start, every frame is emulated and counts as itself,
    until the link is at rest. That does not depend on where the windows lie, so the windows are a
    fair sample of the rest. A pause is silence, in which the nodes' counts of frames stand still.

    Args:
        rng: for the place in a packet at which each warm-up ends.
        warn: is told of a reading or event that came with no warm-up.
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        warm_up: WarmUp,
        sampling: Sampling,
        *,
        user: User,
        ris: RisController,
        control: ControlChannel,
        recovery: Recovery,
        rng: np.random.Generator,
        warn: Callable[[str], None],
    ) -> None:
        self._env = env
        self._link = link
        self._warm_up = warm_up
        self._sampling = sampling
        self._user = user
        self._ris = ris
        self._control = control
        self._recovery = recovery
        self._rng = rng
        self._warn = warn
        self._readings: list[int] = []
        self._events: list[int] = []
        self._phases: dict[str, tuple[int, float]] = {}
        self._frames_to_rest = 0
        self._paused = False
        self._resumed_at = -math.inf
        self._wake = env.event()
        self._unsettle()

    def expect_reading(self, time: int) -> None:
        """Note when a sensor will take its next sample."""
        if self._link.has_uplink:
            heappush(self._readings, time)

    def expect_event(self, time: int) -> None:
        """Note when a scripted event will begin or end."""
        heappush(self._events, time)
        self._env.process(self._meet_event(time))
        self._interrupt()

    def on_reading(self) -> None:
        """Emulate in full from now, as a sensor has a sample or the RIS has queued one."""
        if self._link.has_uplink and not self._is_stalled():
            self._check_warm("A reading")
            self._sampling.begin_full(self._now)
            self._interrupt()

    def on_frame(self) -> None:
        """Pause the user after the frame that has just ended, if nothing needs the next ones."""
        self._frames_to_rest -= 1
        if not self._sampling.windows or not self._is_at_rest():
            return
        soon = self._now + _SHORTEST_PAUSE_FRAMES * self._warm_up.frame_time
        if self._needed_for_demands() > soon:
            self._sampling.end_full(self._now)
            if self._needed_for_window() > soon:
                self._env.process(self._pause())

    @property
    def _now(self) -> int:
        return int(self._env.now)

    def _meet_event(self, time: int) -> Process:
        yield Moment(self._env, time, Turn.TIMELINE)
        self._check_warm("An event")
        self._unsettle()
        self._interrupt()

    def _unsettle(self) -> None:
        """Go on in full for long enough that a change, or a timeout that it starts, has acted."""
        lead = self._warm_up.lead(self._ris.configuration.uplink) // self._warm_up.frame_time
        self._frames_to_rest = lead + self._link.timeout_frames
        self._sampling.begin_full(self._now)

    def _check_warm(self, what: str) -> None:
        shortest = self._warm_up.burst(self._link.uplink) // 4
        if self._paused or self._now - self._resumed_at < shortest:
            self._warn(
                f"{what} came unannounced while frames were being skipped, so it met a link that "
                "was not warmed up. Give it as a sensor's sample or as an event that is added "
                "ahead of its time, or turn fast_forward off."
            )

    def _is_stalled(self) -> bool:
        """Tell whether nothing can reach or leave the RIS before a boot or an outage ends."""
        cut_off = self._ris.state == "attaching" or not self._link.has_uplink
        return self._ris.state == "booting" or (self._control.outages > 0 and cut_off)

    def _is_at_rest(self) -> bool:
        if self._frames_to_rest > 0:
            return False
        ris = self._ris
        idle = ris.state == "attached" and not (self._link.has_uplink and ris.has_records)
        waiting = self._control.outages > 0 or self._recovery.is_open(self._now)
        return self._is_stalled() or (idle and not waiting)

    def _needed_for_demands(self) -> float:
        """Return from when on the next reading or event needs frames."""
        for times in (self._readings, self._events):
            while times and times[0] < self._now:
                heappop(times)
        coming = {"event": self._events, "reading": [] if self._is_stalled() else self._readings}
        spans = (self._spans(kind, times[0]) for kind, times in coming.items() if times)
        return min(map(self._first_needed, spans), default=math.inf)

    def _needed_for_window(self) -> float:
        if (window := self._sampling.next_window(self._now)) is None:
            return math.inf
        start, end = (self._link.clock.start(slot) for slot in (window.start, window.end))
        return self._first_needed([*self._spans("window", start), Span(start, end - 1)])

    def _spans(self, kind: str, time: int) -> list[Span]:
        if self._phases.get(kind, (None,))[0] != time:
            self._phases[kind] = time, self._rng.random()
        return self._warm_up.spans(time, self._ris.configuration.uplink, self._phases[kind][1])

    def _first_needed(self, spans: Iterable[Span]) -> float:
        return min((span.start for span in spans if span.end >= self._now), default=math.inf)

    def _pause(self) -> Process:
        if self._paused:
            return
        self._paused = True
        self._sampling.pause(self._now)
        self._user.pause()
        while not self._sampling.is_full:
            needed = min(self._needed_for_demands(), self._needed_for_window())
            if needed <= self._now:
                break
            self._wake = wake = self._env.event()
            yield wake if needed == math.inf else wake | Moment(self._env, int(needed))
        self._sampling.resume(self._now)
        self._paused, self._resumed_at = False, self._now
        self._user.resume()

    def _interrupt(self) -> None:
        """Have a pause think again about when it ends."""
        if not self._wake.triggered:
            self._wake.succeed()
