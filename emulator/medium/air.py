"""The air, as a process between the three nodes."""

import numpy as np
import simpy

from algorithms.arrays import copied
from emulator.medium.radio import Radio, SlotState
from nodes.node import Node, Port
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.messages import CsiReport, Frame, Illumination, Reflection
from nodes.protocol.pilots import Ticker
from nodes.timing import Moment, Process, Turn


class Air(Node):
    """Tells the RIS of each Frame, takes its Reflection, and delivers when the frame ends.

    While the frame's pilots last, another Frame of the same slot or another Reflection replaces
    the first from the next slot on. A blockage also acts slot by slot.

    The air copies what it takes and what it delivers, so no node shares an array with the truth.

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
        self._reflection: Reflection | None = None
        self._shown: tuple[Configuration, Configuration] | None = None

    def connect(self, *, ris: Port, base_station: Port) -> None:
        """Name the two receivers. They are made after the air, as they send into it.

        Args:
            ris: gets each `Illumination`.
            base_station: gets each `Reception` and `CsiReport`.
        """
        self._ris = ris
        self._base_station = base_station

    def put(self, message: object) -> None:
        if isinstance(message, Reflection):
            message = copied(message, configuration=self._copy_of(message.configuration))
        elif isinstance(message, Frame):
            message = copied(message)
        super().put(message)

    def _copy_of(self, configuration: Configuration) -> Configuration:
        """Return the same copy for as long as the RIS keeps a configuration as it is."""
        given, copy = self._shown or (None, configuration)
        if given is not configuration or _phases(copy) != _phases(configuration):
            copy = copied(configuration)
            self._shown = configuration, copy
        return copy

    def receive(self, message: object) -> None:
        frame = self._frame
        if isinstance(message, Frame) and (frame is None or frame.slot == message.slot):
            self._frame = message
            if frame is None:
                self._ris.put(Illumination(message.slot, message.sounding))
        elif isinstance(message, Reflection) and frame is not None:
            first, self._reflection = self._reflection is None, message
            if first:
                self.env.process(self._carry(frame, message))
        else:
            raise RuntimeError(
                f"the air takes one Frame and then one Reflection; it got {message!r} out of turn"
            )

    def _carry(self, frame: Frame, reflection: Reflection) -> Process:
        clock, radio, end = self.link.clock, self._radio, frame.slot + frame.slots
        if self._csi.due(self.now):
            csi = radio.csi(frame.slot, reflection.working)
            self._base_station.put(CsiReport(csi, frame.power))
        slots = [SlotState(frame, reflection, radio.direct_gain)]
        for slot in range(frame.slot + 1, end):
            yield Moment(self.env, clock.start(slot), Turn.FRAME_START)
            frame, reflection = self._frame or frame, self._reflection or reflection
            slots.append(SlotState(frame, reflection, radio.direct_gain))
        yield Moment(self.env, clock.start(end), Turn.FRAME_END)
        self._frame = self._reflection = None
        transmission = radio.transmit(slots)
        self._observer.put(transmission)
        self._base_station.put(copied(transmission.reception))


def _phases(configuration: Configuration) -> bytes:
    return np.asarray(configuration.theta).tobytes()
