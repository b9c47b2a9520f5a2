"""A bench for each node, one for all three, and the empty one that they are built on."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, field, fields
from functools import partial
from typing import Any, TypeVar
from warnings import warn

import numpy as np

from algorithms.arrays import BitArray, ComplexArray
from algorithms.optimization import quantize_phases
from emulator.assembly.air_time import user_traffic
from emulator.assembly.environment import Environment
from emulator.assembly.network import base_station_options, ris_options
from emulator.assembly.parts import ChosenParts
from emulator.assembly.plan import resolve
from emulator.testing.ports import Capture, Delay, DropNth, IdealAir, Time, to_nanoseconds
from emulator.testing.transcript import Transcript
from nodes.base_station.deframer import ArqReceiver, Deframer
from nodes.base_station.station import BaseStation, Decoded
from nodes.node import Node, Port
from nodes.protocol.control import Admit, Command, Configuration
from nodes.protocol.link import Link, SensorSpec
from nodes.protocol.messages import Frame, Illumination, Reflection
from nodes.protocol.packets import DataPacket, Hello, PacketWriter, Reading, Record
from nodes.protocol.uplink import UplinkFormat, encode_hello, scramble
from nodes.ris.controller import RisController
from nodes.timing import MICROSECOND, Moment, Turn
from nodes.user import User
from scenarios.checks.common import choose_from
from scenarios.errors import InputError
from scenarios.loading import Source, load_scenario
from scenarios.streams import generator

N = TypeVar("N", bound=Node)
_TIME_OPTIONS = ("boot_time", "optimize_time")
_READING_FIELDS = len(fields(Reading))


@dataclass(frozen=True, eq=False)
class BenchReading(Reading):
    """A `nodes.Reading` that also gives its sensor's name and its value. It equals the plain one.

    Args:
        sensor: the sensor's position in ``Link.sensors``.
        sequence: counts the sensor's samples from 0.
        sampled: the time in nanoseconds.
        steps: the value, in steps of the sensor's resolution.
        alarm: whether it overtakes routine readings.
        name: the sensor's name.
        value: in the sensor's own unit.
    """

    name: str = field(kw_only=True)
    value: float = field(kw_only=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Reading):
            return NotImplemented
        return astuple(self)[:_READING_FIELDS] == astuple(other)[:_READING_FIELDS]

    __hash__ = Reading.__hash__


class Bench:
    """An empty bench, on which to wire any nodes.

    The clock stops just before a frame would start, when all else at that instant is over.

    Args:
        link: a `nodes.Link`, or a scenario in any form that ``load_scenario`` takes. A scenario
            also gives the nodes their classes, options, sensors and seed, and the air its channel
            as it is at time 0. By default it is the default scenario's link, with one sensor called
            ``temperature``.

    Attributes:
        link: what the nodes have agreed on.
        scenario: the one that the bench was built from, or None.
        env: the SimPy environment, whose ``timeout`` also takes a time with a unit.
        transcript: all that has happened.
        rng: a seeded generator.

    >>> bench = Bench({"ris": {"elements": 16, "blocks": 4}})
    >>> bench.advance("2 ms")
    >>> bench.link.elements, bench.now, bench.slot
    (16, 2000000, 2)
    """

    def __init__(self, link: Link | Source | None = None) -> None:
        if link is None or isinstance(link, Link):
            self.scenario, self._parts = None, None
            self.link = link or Link(sensors=(SensorSpec("temperature"),))
        else:
            self.scenario = load_scenario(link)
            self._parts, self.link = ChosenParts(self.scenario), resolve(self.scenario).link
        self.env = Environment(warn)
        self.transcript = Transcript(self.env)
        self.rng = np.random.default_rng(1)

    @property
    def now(self) -> int:
        """The emulated time in nanoseconds."""
        return int(self.env.now)

    @property
    def slot(self) -> int:
        """The next frame slot to start."""
        return self.link.clock.first_slot(self.now)

    def add(self, node: Callable[..., N], name: str, **options: Any) -> N:
        """Make and start a node.

        Args:
            node: its class, or a ``functools.partial`` of that.
            name: the place under which its events stand in the transcript.
            options: its constructor's keywords. ``boot_time`` and ``optimize_time`` may have units.
        """
        options = _keywords(node) | options
        times = {key: to_nanoseconds(options[key], key) for key in _TIME_OPTIONS if key in options}
        for sensor in options.get("sources") or ():
            self._sensor_index(sensor)
        made = node(self.env, self.link, log=self.transcript.log(name), **options | times)
        for kind in type(made).__mro__:
            events = vars(kind).get("EVENTS", ())
            self.transcript.declare(*([events] if isinstance(events, str) else events))
        made.start()
        return made

    def capture(self, name: str, target: Port | None = None) -> Capture:
        """Return a port that writes to the transcript.

        Args:
            name: the place under which its messages stand there.
            target: the port to pass them on to, if any.
        """
        return Capture(target, name=name, transcript=self.transcript)

    def script(self, target: Port, *messages: tuple[Time, object]) -> None:
        """Play a peer that sends at set times.

        Args:
            target: the port that gets the messages.
            messages: each is (the time from now, the message).
        """
        port = self.capture("script", target)
        for time, message in messages:
            Delay(self.env, port, time).put(message)

    def advance(self, time: Time = 0) -> None:
        """Let time pass.

        Args:
            time: how much, in integer nanoseconds or as text with a unit.
        """
        self.env.run(Moment(self.env, self.now + to_nanoseconds(time, "advance"), Turn.STOP))

    def frames(self, count: int = 1) -> None:
        """Run to the end of the next frame slots.

        Args:
            count: how many.
        """
        self.advance(self.link.clock.start(self.slot + count) - self.now)

    def until(self, condition: Callable[[], object] | str | type, limit: int | str = 1000) -> None:
        """Run frame by frame until something has happened, or fail.

        Args:
            condition: a function that tells whether it has. An event's name or a message class
                waits for the next such entry in the transcript.
            limit: the most frames to run, or a time as text with a unit.
        """
        __tracebackhide__ = True
        if isinstance(condition, str | type):
            pattern, before = condition, len(self.transcript.find(condition))
            return self.until(lambda: len(self.transcript.find(pattern)) > before, limit)
        if isinstance(limit, str):
            last = self.link.clock.first_slot(self.now + to_nanoseconds(limit, "limit") + 1) - 1
            frames, span = last - self.slot, limit
        else:
            frames, span = limit, f"{limit} frames"
        for _ in range(frames):
            if condition():
                return None
            self.frames()
        if not condition():
            raise AssertionError(f"It did not happen in {span}:\n{self.transcript}")
        return None

    def _sensor_index(self, name: str) -> int:
        names = [sensor.name for sensor in self.link.sensors]
        if name not in names:
            raise InputError(
                f"no sensor is called {name!r}, as the link has {', '.join(names) or 'none'}. "
                f"{choose_from(name, names)}add it to the link's sensors"
            )
        return names.index(name)

    def _with_values(self, records: Iterable[Record]) -> list[BenchReading]:
        sensors = self.link.sensors
        return [
            BenchReading(
                *astuple(record)[:_READING_FIELDS],
                name=sensors[record.sensor].name,
                value=sensors[record.sensor].value(record.steps),
            )
            for record in records
            if isinstance(record, Reading)
        ]

    def _delivered(self) -> list[BenchReading]:
        return self._with_values(
            r for one in self.transcript.messages(Decoded) for r in one.readings
        )

    def _air(self) -> IdealAir:
        return IdealAir(self.env, self.link, channel=self._parts.channel if self._parts else None)

    def _add_user(self, node: Callable[..., User] | None, **options: Any) -> User:
        kind: Callable[..., User] = User
        defaults: dict[str, Any] = {"rng": self.rng}
        if self.scenario and self._parts:
            kind, rng = self._parts.user, generator(self.scenario.seed, "payload")
            defaults = {"rng": rng, "traffic": user_traffic(self.scenario)}
        return self.add(node or kind, "user", **defaults | _keywords(node) | options)

    def _add_ris(self, node: Callable[..., RisController] | None, **options: Any) -> RisController:
        kind: Callable[..., RisController] = RisController
        defaults = {}
        if self.scenario and self._parts:
            kind = self._parts.ris
            defaults = {"sources": self._parts.sources, **ris_options(self.scenario)}
        return self.add(node or kind, "ris", **defaults | _keywords(node) | options)

    def _add_station(self, node: Callable[..., BaseStation] | None, **options: Any) -> BaseStation:
        kind: Callable[..., BaseStation] = BaseStation
        defaults: dict[str, Any] = {"rng": self.rng}
        if self.scenario and self._parts:
            kind = self._parts.base_station
            defaults = base_station_options(self.scenario, self._parts)
        defaults["output"] = self.capture("output")
        return self.add(node or kind, "bs", **defaults | _keywords(node) | options)


class UserBench(Bench):
    """Runs the user alone, with its air captured.

    Args:
        link: a `nodes.Link` or a scenario, as for `Bench`.
        node: the class to test. By default it is the scenario's, or `nodes.User`.
        options: its constructor's keywords, which go before the scenario's.

    >>> bench = UserBench({"user": {"traffic": {"model": "periodic", "interval": "5 ms"}}})
    >>> bench.advance("12 ms")
    >>> [frame.slot for frame in bench.sent]
    [0, 4, 8]
    """

    def __init__(
        self, link: Link | Source | None = None, *, node: type[User] | None = None, **options: Any
    ) -> None:
        super().__init__(link)
        self.node = self._add_user(node, **{"air": self.capture("air")} | options)

    @property
    def sent(self) -> list[Frame]:
        """The frames so far."""
        return self.transcript.messages(Frame)


class RisBench(Bench):
    """Runs the RIS controller alone, with the test as its base station.

    The user transmits during :meth:`frames` and is silent during :meth:`advance`. The packets that
    the blocks' states carry are decoded into the transcript.

    Args:
        link: a `nodes.Link` or a scenario, as for `Bench`.
        node: the class to test. By default it is the scenario's, or `nodes.RisController`.
        options: its constructor's keywords, which go before the scenario's.

    >>> bench = RisBench()
    >>> bench.node.record("temperature", 21.5)
    >>> admit = bench.admit()
    >>> bench.until(lambda: bench.readings)
    >>> bench.readings[0].value
    21.5
    """

    def __init__(
        self,
        link: Link | Source | None = None,
        *,
        node: type[RisController] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(link)
        self._surface = self.capture("surface")
        self._deframer = Deframer()
        self._sequence = 0
        self.node = self._add_ris(node, surface=self._surface, **options)
        self.advance()

    @property
    def readings(self) -> list[BenchReading]:
        """The readings in all packets so far, repeats included."""
        packets = self.transcript.messages(DataPacket)
        return self._with_values(record for packet in packets for record in packet.records.values())

    def send(self, message: object) -> None:
        """Give the RIS a control message now.

        Args:
            message: a Command or a Feedback.
        """
        self.script(self.node, (0, message))
        self.advance()

    def command(
        self,
        sequence: int | None = None,
        *,
        activation: int | str | None = None,
        theta: ComplexArray | None = None,
        uplink: UplinkFormat | None = None,
    ) -> Command:
        """Send a command, and return it.

        Args:
            sequence: its number. By default it is one more than the highest so far.
            activation: the frame slot from which it holds, or the time from now as text with a
                unit. By default it is the next frame.
            theta: the reflection coefficients, (N,). By default their phases are random.
            uplink: the RIS's format. By default it is the link's.
        """
        if isinstance(activation, str):
            wait = to_nanoseconds(activation, "activation")
            activation = self.link.clock.first_slot(self.now + wait)
        slot = self.slot if activation is None else activation
        command = Command(self.node.session, slot, self._configuration(sequence, theta, uplink))
        self.send(command)
        return command

    def admit(self) -> Admit:
        """Admit the RIS's present session, and run the frame in which that takes effect."""
        admit = Admit(self.node.session, self.slot, self._configuration())
        self.send(admit)
        self.frames()
        return admit

    def acknowledge(self) -> None:
        """Send feedback for all that the RIS has sent."""
        receiver = ArqReceiver()
        for packet in self.transcript.messages(DataPacket):
            receiver.accept(packet)
        self.send(receiver.feedback())

    def reboot(self, duration: Time) -> None:
        """Reboot the RIS now.

        Args:
            duration: how long it is down, in integer nanoseconds or as text with a unit.
        """
        self.node.reboot(to_nanoseconds(duration, "reboot"))

    def frames(self, count: int = 1) -> None:
        """Let the user transmit.

        Args:
            count: for how many frames. Under tracking each has pilots, which a command waits for.
        """
        sounding = self.link.sounding(per_element=False) if self.link.is_tracked else None
        pilot_slots = sounding.slots if sounding else 0
        for _ in range(count):
            super().frames(0)
            slot = self.slot
            self._surface.messages.clear()
            self.node.put(Illumination(slot, sounding))
            self.advance()
            super().frames(pilot_slots + 1)
            for reflection in self._surface.messages[-1:]:
                self._decode(slot + pilot_slots, reflection)

    def _decode(self, slot: int, reflection: object) -> None:
        if isinstance(reflection, Reflection) and reflection.states is not None:
            llr, uplink = 1 - 2.0 * reflection.states, reflection.configuration.uplink
            if packet := self._deframer.push(slot, llr, uplink, (), expect_hello=True):
                self.transcript.add("uplink", packet)

    def _configuration(
        self,
        sequence: int | None = None,
        theta: ComplexArray | None = None,
        uplink: UplinkFormat | None = None,
    ) -> Configuration:
        link = self.link
        sequence = self._sequence + 1 if sequence is None else sequence
        self._sequence = max(self._sequence, sequence)
        if theta is None:
            turns = self.rng.random(link.elements)
            theta = quantize_phases(np.exp(2j * np.pi * turns), link.command_phase_bits)
        return Configuration(sequence, theta, uplink or link.uplink)


class BaseStationBench(Bench):
    """Runs the base station alone behind an ideal air, with the test as its RIS.

    A user sends back to back, whatever a scenario's traffic is. Control messages are captured and
    reach nobody, so each command counts as lost until the test applies it.

    Args:
        link: a `nodes.Link` or a scenario, as for `Bench`. It must have no pilots.
        node: the class to test. By default it is the scenario's, or `nodes.BaseStation`.
        options: its constructor's keywords, which go before the scenario's.

    >>> bench = BaseStationBench(optimize_time="2 ms")
    >>> bench.apply(bench.hello())
    >>> decoded = bench.upload(bench.reading("temperature", 21.5))
    >>> [(reading.name, reading.value) for reading in bench.readings]
    [('temperature', 21.5)]
    """

    def __init__(
        self,
        link: Link | Source | None = None,
        *,
        node: type[BaseStation] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(link)
        if self.link.pilots is not None:
            raise InputError(
                "BaseStationBench: its scripted RIS sends no pilots. Set bs.csi to perfect, or "
                "test on a LinkBench"
            )
        air = self._air()
        self.node = self._add_station(node, **{"control": self.capture("control")} | options)
        self._ris = _ScriptedRis(self.link, air, self.rng)
        self._session = self._number = 0
        self._samples = [0] * len(self.link.sensors)
        air.connect(ris=self._ris, base_station=self.node)
        air.start()
        self.add(User, "user", air=self.capture("air", air), rng=self.rng)

    @property
    def sent(self) -> list[Frame]:
        """The user's frames so far."""
        return self.transcript.messages(Frame)

    @property
    def decoded(self) -> list[Decoded]:
        """What the base station made of each."""
        return self.transcript.messages(Decoded)

    @property
    def commands(self) -> list[Command]:
        """The commands so far, admissions and retries included."""
        return self.transcript.messages(Command)

    @property
    def readings(self) -> list[BenchReading]:
        """The readings that the base station has passed on."""
        return self._delivered()

    def hello(self, session: int = 1) -> Admit:
        """Say hello until the base station admits the RIS, and return its answer.

        Args:
            session: the number that the hello carries.
        """
        self._session, self._ris.hello = session, Hello(session)
        self.until(lambda: self.commands and self.commands[-1].session == session)
        return self.transcript.messages(Admit)[-1]

    def apply(self, what: Command | Configuration) -> None:
        """Set the surface.

        Args:
            what: a command, which holds from its activation, or a configuration to hold at once.
        """
        if isinstance(what, Command):
            self.frames(max(0, what.activation - self.slot))
            what = what.configuration
        self._ris.configuration, self._ris.hello = what, None

    def reading(self, sensor: str, value: float, *, alarm: bool = False) -> BenchReading:
        """Return a sensor's next reading, taken now, for :meth:`upload`.

        Args:
            sensor: its name.
            value: in the sensor's own unit. It is rounded to the sensor's resolution.
            alarm: whether it is an alarm.
        """
        index, sampled = self._sensor_index(sensor), self.now - self.now % MICROSECOND
        steps = self.link.sensors[index].steps(value)
        reading = Reading(index, self._samples[index], sampled, steps, alarm)
        self._samples[index] += 1
        return self._with_values([reading])[0]

    def upload(self, *records: Record, first: int | None = None) -> Decoded:
        """Send one data packet, and return what the base station made of its last frame.

        Args:
            records: the readings and faults that it carries.
            first: the first one's ARQ number. By default they run on from the last upload.
        """
        configuration, symbols = self._ris.configuration, self.link.symbols_per_frame
        size = configuration.uplink.size(symbols)
        writer = PacketWriter(size, self._session, configuration.sequence, floor=0)
        first = self._number if first is None else first
        if not all(writer.add(number, record) for number, record in enumerate(records, first)):
            raise InputError(f"these records take more than a packet's {size} bytes. Send fewer")
        self._number = first + len(records)
        self._ris.hello = None
        self._ris.queued.extend(configuration.uplink.encode(writer.finish(), symbols))
        self.frames(len(self._ris.queued))
        return self.decoded[-1]


class LinkBench(Bench):
    """Runs the three nodes over an ideal air, and a control channel that fails only as told.

    Each node is given as a class, or as a ``functools.partial`` of one with its options, which go
    before the scenario's. The transcript has each control message once, when it reaches the RIS.

    Args:
        link: a `nodes.Link` or a scenario, as for `Bench`.
        user: by default the scenario's, or `nodes.User`.
        ris: by default the scenario's, or `nodes.RisController`.
        base_station: by default the scenario's, or `nodes.BaseStation`.

    >>> bench = LinkBench()
    >>> lossy = bench.drop(1, kind=Admit)
    >>> bench.until("admitted", limit="50 ms")
    >>> bench.transcript.assert_order("hello_received", "command_retried", "admitted")
    """

    def __init__(
        self,
        link: Link | Source | None = None,
        *,
        user: Callable[..., User] | None = None,
        ris: Callable[..., RisController] | None = None,
        base_station: Callable[..., BaseStation] | None = None,
    ) -> None:
        super().__init__(link)
        air = self._air()
        self.ris = self._add_ris(ris, surface=air)
        self._control = Delay(self.env, self.capture("control", self.ris), self.link.control_delay)
        self.base_station = self._add_station(base_station, control=self._control)
        air.connect(ris=self.ris, base_station=self.base_station)
        air.start()
        self.user = self._add_user(user, air=air)
        self.advance()

    @property
    def readings(self) -> list[BenchReading]:
        """The readings that the base station has passed on."""
        return self._delivered()

    def drop(self, *nth: int, kind: type = object) -> DropNth:
        """Lose control messages from now on, and return the port that keeps the lost ones.

        Args:
            nth: which messages of the class ``kind``, counted from 1. With none it is all.
            kind: the class of the messages that are counted.
        """
        self._control.target = fault = DropNth(self._control.target, *nth, kind=kind)
        return fault

    def delay(self, by: Time, *nth: int, kind: type = object) -> None:
        """Hold control messages back from now on.

        Args:
            by: the further delay, in integer nanoseconds or as text with a unit.
            nth: which messages of the class ``kind``, counted from 1. With none it is all.
            kind: the class of the messages that are counted.
        """
        self._control.target = Delay(self.env, self._control.target, by, *nth, kind=kind)

    def reboot(self, duration: Time) -> None:
        """Reboot the RIS now.

        Args:
            duration: how long it is down, in integer nanoseconds or as text with a unit.
        """
        self.ris.reboot(to_nanoseconds(duration, "reboot"))


class _ScriptedRis:
    """A surface that does what the test says, and else sends random states.

    Attributes:
        configuration: what it is set to.
        hello: while this is set, it says it.
        queued: the unscrambled bits of its next frames.
    """

    def __init__(self, link: Link, air: Port, rng: np.random.Generator) -> None:
        self.configuration = link.default
        self.hello: Hello | None = None
        self.queued: deque[BitArray] = deque()
        self._link, self._air, self._rng = link, air, rng

    def put(self, message: object) -> None:
        assert isinstance(message, Illumination)
        states = self._states(message.slot) if self._link.has_uplink else None
        working = np.ones(self._link.elements, dtype=bool)
        self._air.put(Reflection(self.configuration, working, states))

    def _states(self, slot: int) -> BitArray:
        shape = (self._link.symbols_per_frame, self.configuration.uplink.blocks)
        if self.hello:
            return scramble(encode_hello(self.hello, slot, shape), slot)
        if self.queued:
            return scramble(self.queued.popleft(), slot)
        return self._rng.integers(0, 2, shape, dtype=np.uint8)


def _keywords(node: object) -> dict[str, Any]:
    """Return the options that ``node`` already has, if it is a partial."""
    return dict(node.keywords) if isinstance(node, partial) else {}
