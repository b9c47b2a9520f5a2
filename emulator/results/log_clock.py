"""From emulated seconds to the dates and times of a replayed log."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from algorithms.arrays import FloatArray
from scenarios.inputs import sensor_log
from scenarios.schema.ris import Sensor

_HALF_TICK = 0.501e-6
"""The RIS controller takes its samples on a clock of 1 µs."""


@dataclass(frozen=True, eq=False)
class LogClock:
    """The calendar of one log.

    Attributes:
        start: the date and time of emulated time 0. It has an offset if the log's clock has one.
        speedup: seconds of the log per emulated second.
        timezone: the zone whose daylight saving the clock follows, if any.
        rows: the log's own times in seconds from ``start``, (readings,), if they are at hand.
    """

    start: datetime
    speedup: float
    timezone: str | None = None
    rows: FloatArray | None = None

    @classmethod
    def of(cls, sensor: Sensor) -> Self | None:
        """Return the clock of a sensor that replays a log with dates."""
        if sensor.file is None or (log := sensor_log(sensor)).start is None:
            return None
        return cls(log.start, sensor.speedup, sensor.timezone, log.times)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        """Return the clock that `to_json` described."""
        return cls(datetime.fromisoformat(saved["start"]), saved["speedup"], saved["timezone"])

    def to_json(self) -> dict[str, Any]:
        """Return the clock as ``summary.json`` holds it."""
        return {"start": self.text(0), "speedup": self.speedup, "timezone": self.timezone}

    def at(self, emulated_s: float) -> datetime:
        """Return the log's date and time. That of a sample is its row's, with no rounding."""
        seconds = emulated_s * self.speedup
        if self.rows is not None:
            after = int(np.searchsorted(self.rows, seconds))
            row = min(self.rows[max(after - 1, 0) : after + 1], key=lambda r: abs(r - seconds))
            seconds = float(row) if abs(row - seconds) <= _HALF_TICK * self.speedup else seconds
        if self.timezone is None or self.start.tzinfo is None:
            return self.start + timedelta(seconds=seconds)
        moment = self.start.astimezone(UTC) + timedelta(seconds=seconds)
        return moment.astimezone(ZoneInfo(self.timezone))

    def text(self, emulated_s: float) -> str:
        """Return `at` in ISO 8601, or nothing for a time beyond the calendar.

        >>> LogClock(datetime(2025, 6, 1), speedup=60).text(90)
        '2025-06-01T01:30:00'
        """
        try:
            return self.at(emulated_s).isoformat()
        except OverflowError:
            return ""
