"""The base station, alone."""

from collections import deque
from typing import Any

import numpy as np

from algorithms.arrays import BitArray
from emulator.testing.air import IdealAir
from emulator.testing.benches.bench import Bench
from nodes.base_station.station import BaseStation, Decoded
from nodes.node import Port
from nodes.protocol.control import Admit, Command, Configuration
from nodes.protocol.link import Link
from nodes.protocol.packets import Hello, PacketWriter, Record
from nodes.protocol.radio import Frame, Illumination, Reflection
from nodes.protocol.uplink import encode_hello, scramble
from nodes.user.user import User


class ScriptedRis:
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
        if not isinstance(message, Illumination) or message.sounding:
            raise ValueError("the scripted RIS sends no pilots. Test those on a LinkBench")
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


class BaseStationBench(Bench):
    """Runs ``node`` behind an ideal air, with the test as its RIS. ``options`` go to the node.

    A user sends back to back. Control messages are captured and reach nobody, so each command
    counts as lost until the test applies it.
    """

    def __init__(
        self, link: Link | None = None, *, node: type[BaseStation] = BaseStation, **options: Any
    ) -> None:
        super().__init__(link)
        air = IdealAir(self.env, self.link)
        ports = {"control": self.capture("control"), "output": self.capture("output")}
        self.node = self.add(node, "bs", **{**ports, "rng": self.rng} | options)
        self._ris = ScriptedRis(self.link, air, self.rng)
        self._session = self._number = 0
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

    def hello(self, session: int = 1) -> Admit:
        """Say hello until the base station admits ``session``, and return its answer."""
        self._session, self._ris.hello = session, Hello(session)
        self.until(lambda: self.commands and self.commands[-1].session == session)
        return self.transcript.messages(Admit)[-1]

    def apply(self, what: Command | Configuration) -> None:
        """Set the surface: to a command from its activation on, or to a configuration at once."""
        if isinstance(what, Command):
            self.frames(max(0, what.activation - self.slot))
            what = what.configuration
        self._ris.configuration, self._ris.hello = what, None

    def upload(self, *records: Record, first: int | None = None) -> Decoded:
        """Send one data packet, and return the verdict on its last frame.

        The records' ARQ numbers run on from the last upload, or from ``first``.
        """
        configuration, symbols = self._ris.configuration, self.link.symbols_per_frame
        size = configuration.uplink.size(symbols)
        writer = PacketWriter(size, self._session, configuration.sequence, floor=0)
        first = self._number if first is None else first
        if not all(writer.add(number, record) for number, record in enumerate(records, first)):
            raise ValueError(f"these records take more than a packet's {size} bytes. Send fewer")
        self._number = first + len(records)
        self._ris.hello = None
        self._ris.queued.extend(configuration.uplink.encode(writer.finish(), symbols))
        self.frames(len(self._ris.queued))
        return self.decoded[-1]
