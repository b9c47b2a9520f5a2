"""One sensor's figures, kept up to date as its readings come and go. Times are in nanoseconds."""

import copy
import math
from array import array
from collections import Counter
from typing import Any

import numpy as np

from emulator.scoring.ratios import ratio
from nodes.timing import SECOND


class SensorScore:
    """Integrates the queue's depth and, from the first sample on, the age and the error.

    The truth is the last sample, held. The base station's picture is the newest reading that it
    has, and the age of information is the time since that was sampled. Until one arrives, both are
    counted from the first sample, so that a late start can only make them worse.

    Attributes:
        generated: the samples so far, and ``truth`` the last one's value.
        depth: the readings that the RIS holds, waiting or unacknowledged.
        dropped: how many were lost, by cause.
    """

    def __init__(self) -> None:
        self.generated = self.depth = 0
        self.dropped: Counter[str] = Counter()
        self.truth = self._picture = 0.0
        self._latencies = array("q")
        self._now = 0
        self._depth_area = self._deepest = 0
        self._newest: tuple[int, int] | None = None
        self._watched = self._twice_age_area = self._peak_age = 0
        self._error_area = self._worst_error = 0.0

    def measured(self, now: int, sampled: int, value: float) -> None:
        self._advance(now)
        self.generated += 1
        self.truth = value
        if self._newest is None:
            self._newest, self._picture = (sampled, -1), value

    def queued(self, now: int) -> None:
        self._advance(now)
        self.depth += 1

    def released(self, now: int) -> None:
        self._advance(now)
        self.depth -= 1

    def delivered(self, now: int, sampled: int, sequence: int, value: float) -> None:
        self._advance(now)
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
        levels = {"p50": 50, "p90": 90, "p95": 95, "p99": 99, "max": 100}
        seconds = np.array(self._latencies) / SECOND
        return {
            "generated": self.generated,
            "delivered": delivered,
            "dropped": self.dropped.total(),
            "pending": pending,
            "dropped_by": dict(sorted((+self.dropped).items())),
            "delivery_ratio": ratio(delivered, self.generated),
            "latency_s": {
                name: float(np.percentile(seconds, level)) if delivered else None
                for name, level in levels.items()
            },
            "age_s": {
                "mean": ratio(self._twice_age_area, 2 * watched * SECOND),
                "peak": self._peak_age / SECOND if watched else None,
            },
            "queue_depth": {"mean": ratio(self._depth_area, self._now), "max": self._deepest},
            "error": {
                "rms": math.sqrt(self._error_area / watched) if watched and delivered else None,
                "max": self._worst_error if watched and delivered else None,
            },
        }

    def _advance(self, now: int) -> None:
        """Add the time since the last change. A state that lasts no time does not count."""
        span, self._now = now - self._now, now
        if not span:
            return
        self._depth_area += span * self.depth
        self._deepest = max(self._deepest, self.depth)
        if self._newest is not None:
            age, error = now - self._newest[0], abs(self.truth - self._picture)
            self._watched += span
            self._twice_age_area += span * (2 * age - span)
            self._peak_age = max(self._peak_age, age)
            self._error_area += span * error**2
            self._worst_error = max(self._worst_error, error)
