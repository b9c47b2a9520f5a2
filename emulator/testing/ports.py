"""Ports that capture, lose and delay messages. Each passes on to a ``target``, so they chain."""

import simpy

from emulator.testing.times import Time, to_nanoseconds
from emulator.testing.transcript import Transcript
from nodes.node import Port
from nodes.timing import Moment, Process, Turn


class Capture:
    """Keeps what it is given, in ``messages`` and under ``name`` in a transcript."""

    def __init__(
        self,
        target: Port | None = None,
        *,
        name: str = "capture",
        transcript: Transcript | None = None,
    ) -> None:
        self.messages: list[object] = []
        self.target = target
        self._name = name
        self._transcript = transcript

    def put(self, message: object) -> None:
        self.messages.append(message)
        if self._transcript:
            self._transcript.add(self._name, message)
        if self.target:
            self.target.put(message)


class _Picker:
    """Picks the messages of the class ``kind`` that have these numbers, or all of them."""

    def __init__(self, numbers: tuple[int, ...], kind: type) -> None:
        if any(number < 1 for number in numbers):
            raise ValueError(f"messages are counted from 1; got {min(numbers)}")
        self._numbers, self._kind, self._seen = numbers, kind, 0

    def picks(self, message: object) -> bool:
        if not isinstance(message, self._kind):
            return False
        self._seen += 1
        return not self._numbers or self._seen in self._numbers


class DropNth:
    """Loses the nth messages of the class ``kind``, counted from 1. With no numbers, loses all.

    >>> inbox = Capture()
    >>> lossy = DropNth(inbox, 2, kind=str)
    >>> for message in ("a", 1, "b", "c"):
    ...     lossy.put(message)
    >>> inbox.messages, lossy.dropped
    (['a', 1, 'c'], ['b'])
    """

    def __init__(self, target: Port, *nth: int, kind: type = object) -> None:
        self.dropped: list[object] = []
        self.target = target
        self._picker = _Picker(nth, kind)

    def put(self, message: object) -> None:
        if self._picker.picks(message):
            self.dropped.append(message)
        else:
            self.target.put(message)


class Delay:
    """Holds the nth messages of the class ``kind`` back, or all. The others overtake them."""

    def __init__(
        self, env: simpy.Environment, target: Port, by: Time, *nth: int, kind: type = object
    ) -> None:
        self.target = target
        self._env = env
        self._by = to_nanoseconds(by)
        self._picker = _Picker(nth, kind)

    def put(self, message: object) -> None:
        if self._picker.picks(message):
            self._env.process(self._hold(message))
        else:
            self.target.put(message)

    def _hold(self, message: object) -> Process:
        yield Moment(self._env, int(self._env.now) + self._by, Turn.CONTROL)
        self.target.put(message)
