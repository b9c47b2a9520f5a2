"""The air, as a process between the three nodes."""

import simpy

from emulator.medium.radio import Radio, Transmission
from nodes.node import Node, Port
from nodes.protocol.link import Link
from nodes.protocol.pilots import Ticker
from nodes.protocol.radio import CsiReport, Frame, Illumination, Reflection
from nodes.timing import Moment, Process, Turn


class Air(Node):
    """Lights the RIS with each Frame, takes its Reflection, and delivers when the frame ends.

    Args:
        observer: gets the Transmission, just before the base station gets the Reception.
        csi_interval: the first frame in each brings the base station exact CSI. None for never.
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        radio: Radio,
        *,
        csi_interval: int | None,
        observer: Port,
    ) -> None:
        super().__init__(env, link)
        self._radio = radio
        self._csi = Ticker(csi_interval)
        self._observer = observer
        self._frame: Frame | None = None

    def connect(self, *, ris: Port, base_station: Port) -> None:
        """Name the two receivers. They are made after the air, as they send into it."""
        self._ris = ris
        self._base_station = base_station

    def receive(self, message: object) -> None:
        if isinstance(message, Frame) and self._frame is None:
            self._frame = message
            if self._csi.due(self.now):
                self._base_station.put(CsiReport(self._radio.csi(message.slot), message.power))
            self._ris.put(Illumination(message.slot, message.sounding))
        elif isinstance(message, Reflection) and self._frame is not None:
            self.env.process(self._deliver(self._radio.transmit(self._frame, message)))
        else:
            raise RuntimeError(
                f"the air takes one Frame and then one Reflection; it got {message!r} out of turn"
            )

    def _deliver(self, transmission: Transmission) -> Process:
        frame = transmission.frame
        yield Moment(self.env, self.link.clock.start(frame.slot + frame.slots), Turn.FRAME_END)
        self._frame = None
        self._observer.put(transmission)
        self._base_station.put(transmission.reception)
