"""Pauses the user whenever neither a reading, an event, a wait nor a window needs frames."""

import math
from collections.abc import Callable, Iterator
from heapq import heappop, heappush

import numpy as np
import simpy

from emulator.fast_forward.waits import Waits
from emulator.fast_forward.warm_up import WarmUpPlan
from emulator.medium.control import ControlChannel
from emulator.results.tables import FrameRow
from emulator.scoring.recovery import Recovery
from emulator.scoring.sampling import Sampling
from nodes.base_station.station import BaseStation
from nodes.ris.controller import RisController
from nodes.timing import Moment, Process, Turn
from nodes.user import User

_SHORTEST_PAUSE_FRAMES = 4
_LITTLE_SKIPPED = 0.1
_LEAST_PATIENCE, _SHORTEST_TRY = 500, 64
"""In frames. So many cost little, and leave a weak link room for its hello."""


class Skipper:
    """Decides after each frame whether the next ones are emulated. Times are in nanoseconds.

    From a reading, a scripted event or the start, every frame is emulated and counts as itself,
    until the link is at rest or dead. That does not depend on where the windows lie, so the windows
    are a fair sample of the rest. A pause is silence, in which the nodes' counts of frames stand
    still.

    Args:
        rng: for the length of each lead.
        warn: is told of a reading or event that came with no warm-up.
    """

    def __init__(
        self,
        env: simpy.Environment,
        warm_up: WarmUpPlan,
        sampling: Sampling,
        *,
        user: User,
        ris: RisController,
        base_station: BaseStation,
        control: ControlChannel,
        recovery: Recovery,
        rng: np.random.Generator,
        warn: Callable[[str], None],
    ) -> None:
        self._env = env
        self._link = base_station.link
        self._warm_up = warm_up
        self._sampling = sampling
        self._user = user
        self._ris = ris
        self._base_station = base_station
        self._control = control
        self._recovery = recovery
        self._rng = rng
        self._warn = warn
        self._readings: list[int] = []
        self._events: list[int] = []
        self._phases: dict[str, tuple[int, float]] = {}
        try_frames = max(self._visit_frames(), _SHORTEST_TRY)
        self._waits = Waits(max(warm_up.settling(), _LEAST_PATIENCE), try_frames)
        self._try_time = try_frames * warm_up.frame_time
        self._frames_to_rest = self._steering_frames = self._last_frame = self._dead_time = 0
        self._paused_at: int | None = None
        self._resumed_at = -math.inf
        self._wake = env.event()
        self._unsettle()

    @property
    def dead_time(self) -> int:
        """The time that was skipped while the link was dead."""
        if self._paused_at is None or not self._waits.is_dead:
            return self._dead_time
        return self._dead_time + self._now - self._paused_at

    @property
    def resolution(self) -> int:
        """The most by which a dead link was found to be back too late."""
        return self._waits.resolution

    def doubts(self) -> Iterator[str]:
        """Yield a finished run's warnings. They hold no figure, so a sweep lists each once."""
        if self._sampling.skipped_by(self._now) < _LITTLE_SKIPPED * self._now:
            yield (
                f"fast_forward skipped less than {_LITTLE_SKIPPED:.0%} of the run, as the link "
                "seldom had nothing to do for longer than a warm-up. It gains more with fewer "
                "readings, events and periodic optimisations."
            )
        if self.dead_time:
            found = (
                "It came back between two tries, so latencies, ages and recovery times can be too "
                "long by about fast_forward.resolution_s, or more if it worked briefly before."
                if self.resolution
                else "If it worked briefly between two tries, that was missed."
            )
            yield (
                f"While the link seemed dead, fast_forward only tried it now and then. {found} "
                "To be sure, turn fast_forward off."
            )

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
            if self._waits.is_in_vain("ris"):
                self._waits.begin_try(self._now)
            self._interrupt()

    def on_frame(self, frame: FrameRow) -> None:
        """Pause the user after the frame that has just ended, if nothing needs the next ones."""
        clock = self._link.clock
        slots = round(frame.air_time_s / clock.slot_seconds)
        self._last_frame = clock.start(clock.first_slot(self._now) - slots)
        if frame.ris_throughput_bps:
            self._waits.end(self._now, "ris")
        self._env.process(self._decide())  # By then the base station has acted on the frame.

    @property
    def _now(self) -> int:
        return int(self._env.now)

    def _decide(self) -> Process:
        self._frames_to_rest -= 1
        self._steering_frames = 0 if self._base_station.is_idle() else self._steering_frames + 1
        if self._is_busy():
            self._sampling.begin_full(self._now)
            return
        soon = self._now + _SHORTEST_PAUSE_FRAMES * self._warm_up.frame_time
        if self._next_demand()[0] > soon:
            self._sampling.end_full(self._now)
            is_steering = 0 < self._steering_frames < self._visit_frames()
            if not is_steering and self._next_needed() > soon:
                yield from self._pause()

    def _is_busy(self) -> bool:
        """Count the frame towards each wait, and tell whether the next must count as itself."""
        now, waits = self._now, self._waits
        if self._is_stalled():
            waits.forget()
            return self._frames_to_rest > 0
        causes = {"ris": not self._ris.is_idle(), "recovery": self._recovery.is_open(now)}
        waits.on_frame(now, [cause for cause, waiting in causes.items() if waiting])
        if (due := self._next_try()) is not None and due <= now:
            waits.begin_try(now)
        return self._frames_to_rest > 0 or self._control.outages > 0 or waits.is_busy

    def _is_stalled(self) -> bool:
        """Tell whether nothing can reach or leave the RIS before a boot or an outage ends."""
        cut_off = self._ris.state == "attaching" or not self._link.has_uplink
        return self._ris.state == "booting" or (self._control.outages > 0 and cut_off)

    def _visit_frames(self) -> int:
        return self._warm_up.visit() // self._warm_up.frame_time

    def _meet_event(self, time: int) -> Process:
        yield Moment(self._env, time, Turn.TIMELINE)
        self._check_warm("An event")
        self._unsettle()
        self._interrupt()

    def _unsettle(self) -> None:
        """Go on in full for long enough that a change has acted."""
        self._frames_to_rest = self._warm_up.settling()
        self._dead_time = self.dead_time
        self._waits.forget()
        self._sampling.begin_full(self._now)

    def _check_warm(self, what: str) -> None:
        if self._paused_at is not None or self._now - self._resumed_at < self._warm_up.visit() // 4:
            self._warn(
                f"{what} came unannounced while frames were being skipped, so it met a link that "
                "was not warmed up. Give it as a sensor's sample or as an event that is added "
                "ahead of its time, or turn fast_forward off."
            )

    def _next_try(self) -> int | None:
        """A dead link is also tried just before an event, and before the end of the run."""
        if (due := self._waits.next_try()) is None:
            return None
        changes = self._warm_up.duration, _first(self._events, self._now)
        return min(due, *(time - self._try_time for time in changes if time is not None))

    def _next_demand(self) -> tuple[float, float]:
        """Return the start and the phase of the first lead of a reading, an event or a try."""
        reading = _first(self._readings, self._now)
        times = {
            "event": _first(self._events, self._now),
            "reading": None if self._is_stalled() else reading,
            "try": self._next_try(),
        }
        leads = (self._lead(kind, time) for kind, time in times.items() if time is not None)
        return min(leads, default=(math.inf, 0.0))

    def _next_needed(self) -> float:
        """Return from when on frames are needed again."""
        lead = self._next_demand()
        if (window := self._sampling.next_window(self._now)) is not None:
            lead = min(lead, self._lead("window", self._link.clock.start(window.start)))
        return self._warm_up.next_needed(*lead, self._now, self._last_frame)

    def _lead(self, kind: str, time: int) -> tuple[float, float]:
        """Return the start of the lead before ``time``, and its phase, which is drawn once."""
        if self._phases.get(kind, (None,))[0] != time:
            self._phases[kind] = time, self._rng.random()
        phase = self._phases[kind][1]
        return self._warm_up.lead_start(time, phase), phase

    def _pause(self) -> Process:
        self._paused_at = self._now
        self._sampling.pause(self._now)
        self._user.pause()
        while not self._sampling.is_full and (needed := self._next_needed()) > self._now:
            self._wake = wake = self._env.event()
            yield wake if needed == math.inf else wake | Moment(self._env, int(needed))
        self._sampling.resume(self._now)
        self._dead_time = self.dead_time
        self._paused_at, self._resumed_at, self._steering_frames = None, self._now, 0
        self._user.resume()

    def _interrupt(self) -> None:
        """Have a pause think again about when it ends."""
        if not self._wake.triggered:
            self._wake.succeed()


def _first(times: list[int], now: int) -> int | None:
    """Return the first of a heap's ``times`` that is not past, and drop those that are."""
    while times and times[0] < now:
        heappop(times)
    return times[0] if times else None
