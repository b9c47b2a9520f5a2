"""The RIS's queues, and the sending half of selective-repeat ARQ."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nodes.protocol.control import Feedback
from nodes.protocol.link import Link
from nodes.protocol.packets import Fault, PacketWriter, Reading, Record

_MOST_ALARMS = 256


@dataclass
class _Sent:
    record: Record
    repeat_at: float = 0


class Outbox:
    """Holds each record from when it is made until it is acknowledged or given up.

    Args:
        release: called with each reading that leaves, and why: ``acknowledged``, ``sent`` (once,
            without ARQ), ``overflow``, ``superseded`` or ``reboot``.
    """

    def __init__(self, link: Link, release: Callable[[Reading, str], None]) -> None:
        self._link = link
        self._release = release
        self._faults: deque[Record] = deque()
        self._alarms: deque[Record] = deque()
        self._routine: list[deque[Record]] = [deque() for _ in link.sensors]
        self._queues = [self._faults, self._alarms, *self._routine]
        self._unacknowledged: dict[int, _Sent] = {}
        self._on_air: list[int] = []
        self._next_number = 0

    def __len__(self) -> int:
        return len(self._unacknowledged) + sum(map(len, self._queues))

    def readings(self) -> list[Reading]:
        """Return every reading that is waiting or unacknowledged."""
        records = [record for queue in self._queues for record in queue]
        records += [sent.record for sent in self._unacknowledged.values()]
        return [record for record in records if isinstance(record, Reading)]

    def add(self, record: Record) -> None:
        """Queue ``record``. A full queue loses a reading, as its policy says."""
        queue = self._queue(record)
        queue.append(record)
        if isinstance(record, Fault):
            return
        sensor = self._link.sensors[record.sensor]
        policy = "drop_oldest" if record.alarm else sensor.queue_policy
        if policy == "latest" and len(queue) > 1:
            self._let_go(queue.popleft(), "superseded")
        elif len(queue) > (_MOST_ALARMS if record.alarm else sensor.queue):
            self._let_go(queue.pop() if policy == "drop_newest" else queue.popleft(), "overflow")

    def pack(self, size: int, session: int, active: int, now: int) -> tuple[bytes, int]:
        """Return the next packet, and how many records it has.

        The most urgent go first, and of those the oldest. Urgent records may go beyond the
        window, so that unacknowledged routine readings cannot hold them up.
        """
        floor = next(iter(self._unacknowledged), self._next_number)
        writer = PacketWriter(size, session, active, floor)
        self._on_air = []
        for number, record in self._in_order(now):
            fresh = number is None
            if number is None:
                number = self._next_number
                window = self._link.arq_window * (2 if self._rank(record)[0] == -math.inf else 1)
                if number >= floor + window:
                    continue
            if not writer.add(number, record):
                break
            if fresh:
                self._unacknowledged[number] = _Sent(self._queue(record).popleft())
                self._next_number += 1
            self._on_air.append(number)
        return writer.finish(), len(self._on_air)

    def sent(self, repeat_at: int) -> None:
        """Note that the last packet is wholly on the air. One cut short counts as never sent."""
        for number in self._on_air:
            if (sent := self._unacknowledged.get(number)) is None:
                continue
            if self._link.arq or isinstance(sent.record, Fault):
                sent.repeat_at = repeat_at
            else:
                self._let_go(self._unacknowledged.pop(number).record, "sent")

    def acknowledge(self, feedback: Feedback) -> None:
        """Forget what has arrived. Numbers are never used twice, so old feedback is harmless."""
        for number in list(self._unacknowledged):
            if number < feedback.base or number in feedback.received:
                self._let_go(self._unacknowledged.pop(number).record, "acknowledged")

    def clear(self) -> None:
        """Lose everything but the numbering, as in a reboot."""
        for reading in self.readings():
            self._release(reading, "reboot")
        for queue in self._queues:
            queue.clear()
        self._unacknowledged.clear()

    def _in_order(self, now: int) -> Iterator[tuple[int | None, Record]]:
        """Yield what may be sent, with its number if it has one. The caller may pop the queues."""
        due = [(n, s.record) for n, s in self._unacknowledged.items() if s.repeat_at <= now]
        due.sort(key=lambda item: self._rank(item[1]))
        streams = [due, *(_heads(queue) for queue in self._queues if queue)]
        return heapq.merge(*streams, key=lambda item: self._rank(item[1]))

    def _rank(self, record: Record) -> tuple[float, int]:
        if isinstance(record, Fault):
            return -math.inf, 0
        priority = math.inf if record.alarm else self._link.sensors[record.sensor].priority
        return -priority, record.sampled

    def _queue(self, record: Record) -> deque[Record]:
        if isinstance(record, Fault):
            return self._faults
        return self._alarms if record.alarm else self._routine[record.sensor]

    def _let_go(self, record: Record, reason: str) -> None:
        if isinstance(record, Reading):
            self._release(record, reason)


def _heads(queue: deque[Record]) -> Iterator[tuple[int | None, Record]]:
    """Yield the head of ``queue`` for as long as each one is taken."""
    while queue:
        head = queue[0]
        yield None, head
        if queue and queue[0] is head:
            return
