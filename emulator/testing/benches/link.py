"""All three nodes."""

from collections.abc import Callable

from emulator.testing.air import IdealAir
from emulator.testing.benches.bench import Bench
from emulator.testing.ports import Delay, DropNth
from emulator.testing.times import Time
from nodes.base_station.station import BaseStation, Decoded
from nodes.protocol.link import Link
from nodes.protocol.packets import Reading
from nodes.ris.controller import RisController
from nodes.user.user import User


class LinkBench(Bench):
    """Runs the three nodes over an ideal air, and a control channel that fails only as told.

    Each node is given as a class, or as a ``functools.partial`` of one with its options. The
    transcript has each control message once, when it reaches the RIS.
    """

    def __init__(
        self,
        link: Link | None = None,
        *,
        user: Callable[..., User] = User,
        ris: Callable[..., RisController] = RisController,
        base_station: Callable[..., BaseStation] = BaseStation,
    ) -> None:
        super().__init__(link)
        air = IdealAir(self.env, self.link)
        self.ris = self.add(ris, "ris", surface=air)
        self._control = Delay(self.env, self.capture("control", self.ris), self.link.control_delay)
        output = self.capture("output")
        self.base_station = self.add(
            base_station, "bs", control=self._control, output=output, rng=self.rng
        )
        air.connect(ris=self.ris, base_station=self.base_station)
        air.start()
        self.user = self.add(user, "user", air=air, rng=self.rng)
        self.advance()

    @property
    def readings(self) -> list[Reading]:
        """The readings that the base station has passed on."""
        return [r for decoded in self.transcript.messages(Decoded) for r in decoded.readings]

    def drop(self, *nth: int, kind: type = object) -> DropNth:
        """Lose the nth control messages of the class ``kind`` from now on, or all of them."""
        self._control.target = fault = DropNth(self._control.target, *nth, kind=kind)
        return fault

    def delay(self, by: Time, *nth: int, kind: type = object) -> None:
        """Hold the nth control messages of the class ``kind`` back from now on, or all of them."""
        self._control.target = Delay(self.env, self._control.target, by, *nth, kind=kind)
