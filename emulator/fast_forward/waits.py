"""Tells a link that is busy from one that is dead, and says when to try a dead one again."""

from collections.abc import Collection
from dataclasses import dataclass

_GAP_SHARE = 1 / 4
"""The time from one try to the next, as a share of the time waited so far."""


@dataclass
class _Wait:
    """``failed`` is when the last try began and ended, or None until the wait is in vain."""

    since: int
    frames: int = 0
    failed: tuple[int, int] | None = None


class Waits:
    """Whatever keeps the link from rest, and for how long. Times are in nanoseconds.

    The link is *dead* while something waits and every wait has been in vain. A *try* is a stretch
    of frames in which a link that is warmed up, and that works, would end a wait.

    Args:
        patience: the frames after which a wait is in vain, if the try that follows fails too.
        try_frames: the frames of one try.

    Attributes:
        resolution: the longest time from the start of a try that failed to the end of its wait.
            The link came back at some time in between.
    """

    def __init__(self, patience: int, try_frames: int) -> None:
        self.resolution = 0
        self._patience = patience
        self._try_frames = try_frames
        self._waits: dict[str, _Wait] = {}
        self._try_began = self._frames_to_try = 0

    @property
    def is_busy(self) -> bool:
        """Whether a try is under way, or a wait that may yet end soon."""
        return bool(self._waits) and (self._frames_to_try > 0 or not self.is_dead)

    @property
    def is_dead(self) -> bool:
        return bool(self._waits) and all(wait.failed for wait in self._waits.values())

    def next_try(self) -> int | None:
        """Return when a dead link is to be tried again, or None if it is not dead."""
        ends = [(wait.since, wait.failed[1]) for wait in self._waits.values() if wait.failed]
        times = (end + int(_GAP_SHARE * (end - since)) for since, end in ends)
        return min(times) if self.is_dead else None

    def is_in_vain(self, cause: str) -> bool:
        return cause in self._waits and self._waits[cause].failed is not None

    def begin_try(self, now: int) -> None:
        if not self._frames_to_try:
            self._try_began, self._frames_to_try = now, self._try_frames

    def end(self, now: int, cause: str) -> None:
        """Note that what was waited for has come, or a part of it."""
        if (wait := self._waits.pop(cause, None)) and wait.failed:
            self.resolution = max(self.resolution, now - wait.failed[0])

    def forget(self) -> None:
        """Begin every wait anew, as something has changed."""
        self._waits, self._frames_to_try = {}, 0

    def on_frame(self, now: int, causes: Collection[str]) -> None:
        """Count a frame that has just ended, after which these ``causes`` keep the link busy."""
        for cause in self._waits.keys() - causes:
            self.end(now, cause)
        has_failed = self._frames_to_try == 1
        self._frames_to_try = max(self._frames_to_try - 1, 0) if causes else 0
        for cause in causes:
            wait = self._waits.setdefault(cause, _Wait(now))
            wait.frames += 1
            if wait.frames > self._patience and has_failed:
                wait.failed = self._try_began, now
            elif wait.frames >= self._patience and not wait.failed:
                self.begin_try(now)
