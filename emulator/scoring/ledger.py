"""The fate of every reading."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from emulator.scoring.sensors import SensorScore
from nodes.protocol.link import Link
from nodes.protocol.packets import Reading

_ON_AIR = ("sent", "reboot")
_REMEMBERED = 16_384
"""More readings than the widest ARQ window lets out at once."""


class Ledger:
    """Sorts readings into delivered, dropped and pending, by what each end really did.

    Attributes:
        unmatched: deliveries of a reading that was never taken, or was delivered before.
    """

    def __init__(self, link: Link) -> None:
        self.unmatched = 0
        self._link = link
        self._scores = [SensorScore() for _ in link.sensors]
        self._undelivered: set[Reading] = set()
        # Let go by the RIS, but perhaps still on the air. They count as dropped until they arrive.
        self._let_go: dict[Reading, str] = {}

    @property
    def depth(self) -> int:
        """The readings that the RIS holds."""
        return sum(score.depth for score in self._scores)

    def sampled(self, now: int, reading: Reading, value: float) -> None:
        self._undelivered.add(reading)
        self._scores[reading.sensor].sampled(now, value)

    def released(self, now: int, reading: Reading, reason: str) -> None:
        score = self._scores[reading.sensor]
        score.released(now)
        if reading in self._undelivered:
            self._undelivered.remove(reading)
            cause = "air" if reason == "sent" else reason
            score.dropped[cause] += 1
            if reason in _ON_AIR:
                self._let_go[reading] = cause
                if len(self._let_go) > _REMEMBERED:
                    del self._let_go[next(iter(self._let_go))]

    def delivered(self, now: int, reading: Reading) -> None:
        if reading in self._undelivered:
            self._undelivered.remove(reading)
        elif reading in self._let_go:
            self._scores[reading.sensor].dropped[self._let_go.pop(reading)] -= 1
        else:
            self.unmatched += 1
            return
        value = self._link.sensors[reading.sensor].value(reading.steps)
        self._scores[reading.sensor].delivered(now, reading.sampled, reading.sequence, value)

    def summary(self, now: int, held: Iterable[Reading]) -> dict[str, Any]:
        """Return the counts. The pending ones are counted from ``held``, the RIS's own queues."""
        pending = Counter(reading.sensor for reading in held if reading in self._undelivered)
        sensors = {
            sensor.name: self._scores[index].summary(now, pending[index])
            for index, sensor in enumerate(self._link.sensors)
        }
        counts = ("generated", "delivered", "dropped", "pending")
        totals = {key: sum(figures[key] for figures in sensors.values()) for key in counts}
        return {**totals, "unmatched": self.unmatched, "sensors": sensors}
