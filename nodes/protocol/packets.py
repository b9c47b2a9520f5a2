"""The packets that the RIS sends, and their bytes.

Every field of a data packet is a variable-length integer (LEB128, zigzag if it has a sign), so no
counter wraps and no value clips. Fields that change little are sent as differences.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from nodes.timing import MICROSECOND

HELLO_BYTES = 4
_END, _FAULT, _FIRST_SENSOR = 0, 1, 2


@dataclass(frozen=True)
class Hello:
    """From the RIS, which asks to be admitted.

    Attributes:
        session: the number of the RIS's attachment, which rises with each new hello.
    """

    session: int


@dataclass(frozen=True)
class Reading:
    """A record that holds one sample of a sensor.

    Attributes:
        sensor: the sensor's position in ``Link.sensors``.
        sequence: counts the sensor's samples from 0.
        sampled: the time in nanoseconds. It travels in whole microseconds.
        steps: the value, in steps of the sensor's resolution.
        alarm: whether it overtakes the routine readings.
    """

    sensor: int
    sequence: int
    sampled: int
    steps: int
    alarm: bool = False


@dataclass(frozen=True)
class Fault:
    """A record in which the RIS reports a run of failed elements.

    Attributes:
        first: the first of them, counted from 0.
        count: how many there are.
    """

    first: int
    count: int


Record = Reading | Fault


@dataclass(frozen=True)
class DataPacket:
    """From the RIS: acknowledges a command, and carries records, which are readings and faults.

    Attributes:
        session: the number of the RIS's attachment, which rises with each new hello.
        active: the sequence number of the configuration in use when the packet began.
        floor: no record numbered below this will be sent again.
        records: by their ARQ numbers.
        sizes: the bytes that each record took on the air.
    """

    session: int
    active: int
    floor: int = 0
    records: dict[int, Record] = field(default_factory=dict)
    sizes: dict[int, int] = field(default_factory=dict, compare=False, repr=False)


Packet = Hello | DataPacket


class PacketWriter:
    """Fills a data packet of ``size`` bytes with as many records as fit."""

    def __init__(self, size: int, session: int, active: int, floor: int) -> None:
        self._size = size
        self._data = _varints(session, active, floor)
        self._before = _Before(floor)

    def add(self, number: int, record: Record) -> bool:
        """Append ``record`` and return True, or return False if there is no room."""
        before = self._before
        if isinstance(record, Fault):
            tag, fields = _FAULT, [record.first, record.count]
        else:
            sequence, steps = before.sensors.get(record.sensor, (0, 0))
            tag = _FIRST_SENSOR + 2 * record.sensor + record.alarm
            elapsed = record.sampled // MICROSECOND - before.time
            fields = [record.sequence - sequence, elapsed, record.steps - steps]
        data = _varints(tag, *map(_zigzag, [number - before.number, *fields]))
        if len(self._data) + len(data) > self._size:
            return False
        self._data += data
        before.advance(number, record)
        return True

    def finish(self) -> bytes:
        """Return the packet, filled up with zeros."""
        return self._data.ljust(self._size, b"\0")


def read_packet(data: bytes) -> DataPacket | None:
    """Decode what a :class:`PacketWriter` wrote. Return None if the bytes are malformed."""
    reader = _Reader(data)
    try:
        packet = DataPacket(reader.unsigned(), reader.unsigned(), reader.unsigned())
        for number, record, size in _read_records(reader, _Before(packet.floor)):
            packet.records[number] = record
            packet.sizes[number] = size
    except IndexError:
        return None
    return packet


def _read_records(reader: "_Reader", before: "_Before") -> Iterator[tuple[int, Record, int]]:
    while (start := reader.position) < len(reader.data) and (tag := reader.unsigned()) != _END:
        number = before.number + reader.signed()
        record: Record
        if tag == _FAULT:
            record = Fault(reader.signed(), reader.signed())
        else:
            sensor, alarm = divmod(tag - _FIRST_SENSOR, 2)
            sequence, steps = before.sensors.get(sensor, (0, 0))
            record = Reading(
                sensor,
                sequence + reader.signed(),
                (before.time + reader.signed()) * MICROSECOND,
                steps + reader.signed(),
                bool(alarm),
            )
        before.advance(number, record)
        yield number, record, reader.position - start


@dataclass
class _Before:
    """The fields of the packet's earlier records, from which the next one differs."""

    number: int
    time: int = 0
    sensors: dict[int, tuple[int, int]] = field(default_factory=dict)

    def advance(self, number: int, record: Record) -> None:
        self.number = number
        if isinstance(record, Reading):
            self.time = record.sampled // MICROSECOND
            self.sensors[record.sensor] = (record.sequence, record.steps)


@dataclass
class _Reader:
    data: bytes
    position: int = 0

    def unsigned(self) -> int:
        value = shift = 0
        while True:
            byte = self.data[self.position]
            self.position += 1
            value |= (byte & 0x7F) << shift
            shift += 7
            if byte < 0x80:
                return value

    def signed(self) -> int:
        half, negative = divmod(self.unsigned(), 2)
        return -half - 1 if negative else half


def _zigzag(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


def _varints(*values: int) -> bytes:
    data = bytearray()
    for value in values:
        while value >= 0x80:
            data.append(value & 0x7F | 0x80)
            value >>= 7
        data.append(value)
    return bytes(data)
