"""The fate of every reading."""

from collections import Counter, deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from emulator.scoring.sensors import SensorScore, percentiles
from nodes.protocol.link import Link
from nodes.protocol.packets import Reading

_ON_AIR = ("sent", "reboot")
_REMEMBERED = 16_384
"""More readings than the widest ARQ window lets out at once."""

_MOST_WITHHELD = 1024


class Sample(NamedTuple):
    """What a sensor measured. ``sequence`` counts its samples, and ``time`` is in nanoseconds."""

    sequence: int
    time: int
    value: float


class Ledger:
    """Sorts the sensors' samples into delivered, dropped and pending, by what each end really did.

    A sample is withheld until the RIS makes a reading of it. Its time and value stay the sensor's,
    whatever the RIS makes of them.

    Args:
        start: samples from before this time are followed, but not counted.

    Attributes:
        unmatched: deliveries of a reading that was never taken, or was delivered before.
    """

    def __init__(self, link: Link, start: int = 0) -> None:
        self.unmatched = 0
        self._link = link
        self._start = start
        self._alarms = 0
        self._alarm_latencies: list[int] = []
        self._scores = [SensorScore(start) for _ in link.sensors]
        self._withheld: list[deque[Sample]] = [deque(maxlen=_MOST_WITHHELD) for _ in link.sensors]
        self._undelivered: dict[Reading, Sample] = {}
        # Let go by the RIS, but perhaps still on the air. They count as dropped until they arrive.
        self._let_go: dict[Reading, tuple[Sample, str]] = {}

    @property
    def depth(self) -> int:
        """The readings that the RIS holds."""
        return sum(score.depth for score in self._scores)

    def measured(self, now: int, sensor: int, time: int, value: float | None) -> Sample:
        """Count a sample from ``time``. With no ``value`` the sensor's truth stays as it is."""
        score = self._scores[sensor]
        sample = Sample(score.taken, time, score.truth if value is None else value)
        score.measured(now, time, sample.value)
        score.drop(time, "withheld")
        self._withheld[sensor].append(sample)
        return sample

    def queued(self, now: int, reading: Reading, value: float) -> Sample | None:
        """Match a reading to the oldest withheld sample of that ``value``, or else to the newest.

        Returns:
            A new sample, if the RIS has made more readings than its sensor has samples.
        """
        withheld, score = self._withheld[reading.sensor], self._scores[reading.sensor]
        extra = None if withheld else self.measured(now, reading.sensor, reading.sampled, None)
        sample = withheld[-1]
        if sample.time != reading.sampled:
            sample = next((old for old in withheld if old.value == value), sample)
        withheld.remove(sample)
        score.drop(sample.time, "withheld", -1)
        self._alarms += reading.alarm and sample.time >= self._start
        score.queued(now)
        self._undelivered[reading] = sample
        return extra

    def released(self, now: int, reading: Reading, reason: str) -> None:
        score = self._scores[reading.sensor]
        score.released(now)
        if (sample := self._undelivered.pop(reading, None)) is not None:
            cause = "air" if reason == "sent" else reason
            score.drop(sample.time, cause)
            if reason in _ON_AIR:
                self._let_go[reading] = sample, cause
                if len(self._let_go) > _REMEMBERED:
                    del self._let_go[next(iter(self._let_go))]

    def delivered(self, now: int, reading: Reading) -> Sample | None:
        """Return the sample that ``reading`` was made of, or None if it is unmatched."""
        if reading in self._undelivered:
            sample = self._undelivered.pop(reading)
        elif reading in self._let_go:
            sample, cause = self._let_go.pop(reading)
            self._scores[reading.sensor].drop(sample.time, cause, -1)
        else:
            self.unmatched += 1
            return None
        value = self._link.sensors[reading.sensor].value(reading.steps)
        self._scores[reading.sensor].delivered(now, sample.time, sample.sequence, value)
        if reading.alarm and sample.time >= self._start:
            self._alarm_latencies.append(now - sample.time)
        return sample

    def summary(self, now: int, held: Iterable[Reading]) -> dict[str, Any]:
        """Return the counts. The pending ones are counted from ``held``, the RIS's own queues."""
        waiting = ((reading.sensor, self._undelivered.get(reading)) for reading in held)
        pending = Counter(sensor for sensor, old in waiting if old and old.time >= self._start)
        sensors = {
            sensor.name: self._scores[index].summary(now, pending[index])
            for index, sensor in enumerate(self._link.sensors)
        }
        counts = ("generated", "delivered", "dropped", "pending")
        totals = {key: sum(figures[key] for figures in sensors.values()) for key in counts}
        alarms = {
            "generated": self._alarms,
            "delivered": len(self._alarm_latencies),
            "latency_s": percentiles(self._alarm_latencies),
        }
        return {**totals, "unmatched": self.unmatched, "alarms": alarms, "sensors": sensors}

    def left_out(self) -> dict[str, int]:
        """Return how many of each sensor's samples came before the start."""
        pairs = zip(self._link.sensors, self._scores, strict=True)
        return {sensor.name: score.taken - score.generated for sensor, score in pairs}
