"""The fakes between nodes: ports that capture, lose and delay messages, and an ideal air.

The ports pass each message on to a ``target``, so they chain.
"""

from numbers import Integral

import numpy as np
import simpy

from algorithms.channels import Channel, Links, PaperChannel, PathGains
from algorithms.surface import Hardware
from emulator.medium.air import Air
from emulator.medium.radio import Radio
from emulator.testing.transcript import Transcript
from nodes.node import Port
from nodes.protocol.link import Link
from nodes.timing import Moment, Process, Turn
from scenarios import units
from scenarios.errors import InputError

Time = int | str
"""Integer nanoseconds, or text with a unit."""

_FOR_EVER = 2**62


def to_nanoseconds(time: Time, name: str = "time") -> int:
    """Return a time as a test writes it, in nanoseconds.

    Args:
        time: integer nanoseconds, or text with a unit.
        name: the argument that it was given as, for an error's message.

    >>> to_nanoseconds("1.5 ms"), to_nanoseconds(20)
    (1500000, 20)
    """
    if isinstance(time, str):
        return units.to_nanoseconds(time, name)
    if not isinstance(time, Integral):
        raise TypeError(
            f"{name}: {time} could be seconds or nanoseconds. Write it with a unit: '{time} s'"
        )
    if time < 0:
        raise InputError(f"{name}: {time} ns is negative. Give 0 or more")
    return int(time)


class Capture:
    """A port that keeps what it is given.

    Args:
        target: the port to pass each message on to, if any.
        name: the place under which the messages stand in ``transcript``.
        transcript: where to note each message too, if anywhere.

    Attributes:
        messages: all so far, in order.

    >>> inbox = Capture()
    >>> inbox.put("a")
    >>> inbox.messages
    ['a']
    """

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
        """Keep a message, and pass it on.

        Args:
            message: any object.
        """
        self.messages.append(message)
        if self._transcript:
            self._transcript.add(self._name, message)
        if self.target:
            self.target.put(message)


class _MessageFilter:
    """Selects the messages of the class ``kind`` that have these numbers, or all of them."""

    def __init__(self, numbers: tuple[int, ...], kind: type) -> None:
        if any(number < 1 for number in numbers):
            raise InputError(f"messages are counted from 1; got {min(numbers)}")
        self._numbers, self._kind, self._seen = numbers, kind, 0

    def selects(self, message: object) -> bool:
        if not isinstance(message, self._kind):
            return False
        self._seen += 1
        return not self._numbers or self._seen in self._numbers


class DropNth:
    """A port that loses some messages.

    Args:
        target: the port that gets the others.
        nth: which messages of the class ``kind`` to lose, counted from 1. With none it is all.
        kind: the class of the messages that are counted.

    Attributes:
        dropped: the messages lost so far.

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
        self._filter = _MessageFilter(nth, kind)

    def put(self, message: object) -> None:
        """Lose a message, or pass it on.

        Args:
            message: any object.
        """
        if self._filter.selects(message):
            self.dropped.append(message)
        else:
            self.target.put(message)


class Delay:
    """A port that holds some messages back. The others overtake them.

    Args:
        env: the SimPy environment.
        target: the port that gets the messages.
        by: the delay, in integer nanoseconds or as text with a unit.
        nth: which messages of the class ``kind`` to hold, counted from 1. With none it is all.
        kind: the class of the messages that are counted.

    >>> env, inbox = simpy.Environment(), Capture()
    >>> slow = Delay(env, inbox, "1 ms", 1)
    >>> slow.put("a"); slow.put("b"); env.run()
    >>> inbox.messages, env.now
    (['b', 'a'], 1000000)
    """

    def __init__(
        self, env: simpy.Environment, target: Port, by: Time, *nth: int, kind: type = object
    ) -> None:
        self.target = target
        self._env = env
        self._by = to_nanoseconds(by, "delay")
        self._filter = _MessageFilter(nth, kind)

    def put(self, message: object) -> None:
        """Pass a message on, now or later.

        Args:
            message: any object.
        """
        if self._filter.selects(message):
            self._env.process(self._hold(message))
        else:
            self.target.put(message)

    def _hold(self, message: object) -> Process:
        yield Moment(self._env, int(self._env.now) + self._by, Turn.CONTROL)
        self.target.put(message)


class IdealAir(Air):
    """An air channel that never changes and adds no noise, with the surface that the link names.

    Call ``connect(ris=..., base_station=...)`` and ``start()``. Unless the link has pilots, the
    first frame brings the base station exact CSI.

    Args:
        env: the SimPy environment.
        link: what the nodes have agreed on.
        antennas: M, of the default channel.
        seed: of the default channel.
        channel: is held as it is at time 0. By default it is one draw of the paper's channel.

    >>> from emulator.testing import Bench
    >>> from nodes import RisController, User
    >>> bench, inbox = Bench(), Capture()
    >>> air = IdealAir(bench.env, bench.link, antennas=2)
    >>> air.connect(ris=bench.add(RisController, "ris", surface=air), base_station=inbox)
    >>> air.start()
    >>> user = bench.add(User, "user", air=air, rng=bench.rng)
    >>> bench.frames(1)
    >>> inbox.messages[-1].samples.shape
    (14, 32, 2)
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        *,
        antennas: int = 8,
        seed: int = 1,
        channel: Channel | None = None,
    ) -> None:
        channel = channel or PaperChannel(
            subcarriers=link.subcarriers,
            antennas=antennas,
            elements=link.elements,
            seed=seed,
            coherence_ns=_FOR_EVER,
        )
        rng = np.random.default_rng(seed)
        hardware = Hardware(ramp_steps=link.ramp_steps, min_amplitude=link.min_amplitude)
        radio = Radio(
            link, _HeldChannel(channel), hardware, noise=0.0, noise_rng=rng, pilot_rng=rng
        )
        csi_interval = None if link.pilots else _FOR_EVER
        super().__init__(env, link, radio, csi_interval=csi_interval, observer=Capture())


class _HeldChannel:
    """A channel as it is at time 0, for ever."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._links = channel, channel.at(0)

    def at(self, time_ns: int) -> Links:
        return self._links

    def gains(self, time_ns: int = 0) -> PathGains:
        return self._channel.gains(0)
