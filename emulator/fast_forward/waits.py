"""Tells a link that is busy from one that is dead, and says when to try a dead one again."""

from collections.abc import Collection
from dataclasses import dataclass

_PATIENCE = 8
"""A wait is in vain after the frames of this many tries. From then on, the time between two tries
is the time waited so far, divided by this."""


@dataclass
class _Wait:
    """``tried`` and ``failed`` are when the last try began and ended, or None before the first."""

    since: int
    frames: int = 0
    tried: int = 0
    failed: int | None = None


class Waits:
    """Whatever keeps the link from rest, and for how long. Times are in nanoseconds.

    The link is *dead* while something waits and every wait has been in vain. A *try* is a stretch
    of frames in which a link that works would end a wait.

    Args:
        try_frames: the frames of one try.

    Attributes:
        resolution: the longest time from the start of a try that failed to the end of its wait.
            The link came back at some time in between.
    """

    def __init__(self, try_frames: int) -> None:
        self.resolution = 0
        self._try_frames = try_frames
        self._waits: dict[str, _Wait] = {}
        self._try: tuple[int, int] | None = None  # When it began, and its frames so far.

    @property
    def is_busy(self) -> bool:
        """Whether a try is under way, or a wait that may yet end soon."""
        return self._try is not None or any(wait.failed is None for wait in self._waits.values())

    @property
    def is_dead(self) -> bool:
        return bool(self._waits) and all(wait.failed is not None for wait in self._waits.values())

    def next_try(self) -> int | None:
        """Return when a dead link is to be tried again, or None if it is not dead."""
        waits = self._waits.values()
        times = [w.failed + (w.failed - w.since) // _PATIENCE for w in waits if w.failed]
        return min(times) if self.is_dead else None

    def begin_try(self, now: int) -> None:
        self._try = self._try or (now, 0)

    def end(self, now: int, cause: str) -> None:
        """Note that what was waited for has come, or a part of it."""
        if (wait := self._waits.pop(cause, None)) and wait.failed is not None:
            self.resolution = max(self.resolution, now - wait.tried)

    def forget(self) -> None:
        """Begin every wait anew, as something has changed."""
        self._waits, self._try = {}, None

    def on_frame(self, now: int, causes: Collection[str]) -> None:
        """Count a frame that has just ended, after which these ``causes`` keep the link busy."""
        for cause in self._waits.keys() - causes:
            self.end(now, cause)
        for cause in causes:
            wait = self._waits.setdefault(cause, _Wait(now))
            wait.frames += 1
            if wait.frames == (_PATIENCE - 1) * self._try_frames:
                wait.tried = now
            elif wait.frames == _PATIENCE * self._try_frames:
                wait.failed = now
        if self._try is not None:
            began, frames = self._try
            self._try = (began, frames + 1) if self._waits else None
            if frames + 1 == self._try_frames:
                self._try = None
                for wait in self._waits.values():
                    if wait.failed is not None:
                        wait.tried, wait.failed = began, now
