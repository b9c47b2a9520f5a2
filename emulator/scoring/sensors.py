"""One sensor's figures, kept up to date as its readings come and go. Times are in nanoseconds."""

import copy
import math
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from emulator.scoring.ratios import ratio
from nodes.timing import SECOND

_LEVELS = {"p50": 50, "p90": 90, "p95": 95, "p99": 99, "max": 100}


def percentiles(latencies: Sequence[int]) -> dict[str, float | None]:
    """Return the summary's percentiles in seconds, or None for each if there is no latency."""
    seconds = np.array(latencies) / SECOND
    return {
        name: float(np.percentile(seconds, level)) if len(seconds) else None
        for name, level in _LEVELS.items()
    }


class SensorScore:
    """Integrates the queue's depth and, from the first sample on, the age and the error.

    The truth is the last sample, held. The base station's picture is the newest reading that it
    has, and the age of information is the time since that was sampled. Until one arrives, both are
    counted from the first sample, so that a late start can only make them worse.

    Args:
        start: samples from before this time are not counted, and the integrals begin here.

    Attributes:
        taken: all the samples so far, and ``truth`` the last one's value.
        generated: those of them that count.
        depth: the readings that the RIS holds, waiting or unacknowledged.
        dropped: how many were lost, by cause.
    """

    def __init__(self, start: int = 0) -> None:
        self.taken = self.generated = self.depth = 0
        self.dropped: Counter[str] = Counter()
        self.truth = self._picture = 0.0
        self._latencies = array("q")
        self._start = self._now = start
        self._depth_area = self._deepest = 0
        self._newest: tuple[int, int] | None = None
        self._watched = self._twice_age_area = self._peak_age = 0
        self._error_area = self._worst_error = 0.0

    def measured(self, now: int, sampled: int, value: float) -> None:
        self._advance(now)
        self.taken += 1
        self.generated += sampled >= self._start
        self.truth = value
        if self._newest is None:
            self._newest, self._picture = (sampled, -1), value

    def drop(self, sampled: int, cause: str, count: int = 1) -> None:
        """Count the sample from the time ``sampled`` as lost. A ``count`` of -1 takes that back."""
        if sampled >= self._start:
            self.dropped[cause] += count

    def queued(self, now: int) -> None:
        self._advance(now)
        self.depth += 1

    def released(self, now: int) -> None:
        self._advance(now)
        self.depth -= 1

    def delivered(self, now: int, sampled: int, sequence: int, value: float) -> None:
        self._advance(now)
        if sampled >= self._start:
            self._latencies.append(now - sampled)
        if self._newest is None or (sampled, sequence) > self._newest:
            self._newest, self._picture = (sampled, sequence), value

    def summary(self, now: int, pending: int) -> dict[str, Any]:
        """Return the figures up to ``now``. One that nothing defines yet is None."""
        # Advancing a copy keeps the sums' rounding the same however often a summary is taken.
        ahead = copy.copy(self)
        ahead._advance(now)
        return ahead._figures(pending)

    def _figures(self, pending: int) -> dict[str, Any]:
        delivered, watched = len(self._latencies), self._watched
        has_picture = watched and self._newest is not None and self._newest[1] >= 0
        return {
            "generated": self.generated,
            "delivered": delivered,
            "dropped": self.dropped.total(),
            "pending": pending,
            "dropped_by": dict(sorted((+self.dropped).items())),
            "delivery_ratio": ratio(delivered, self.generated),
            "latency_s": percentiles(self._latencies),
            "age_s": {
                "mean": ratio(self._twice_age_area, 2 * watched * SECOND),
                "peak": self._peak_age / SECOND if watched else None,
            },
            "queue_depth": {
                "mean": ratio(self._depth_area, self._now - self._start),
                "max": self._deepest,
            },
            "error": {
                "rms": math.sqrt(self._error_area / watched) if has_picture else None,
                "max": self._worst_error if has_picture else None,
            },
        }

    def _advance(self, now: int) -> None:
        """Add the time since the last change. A state that lasts no time does not count."""
        if (span := now - self._now) <= 0:
            return
        self._now = now
        self._depth_area += span * self.depth
        self._deepest = max(self._deepest, self.depth)
        if self._newest is not None:
            age, error = now - self._newest[0], abs(self.truth - self._picture)
            self._watched += span
            self._twice_age_area += span * (2 * age - span)
            self._peak_age = max(self._peak_age, age)
            self._error_area += span * error**2
            self._worst_error = max(self._worst_error, error)
