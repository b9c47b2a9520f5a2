"""The RIS controller, alone."""

from typing import Any

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.optimization import quantize_phases
from emulator.testing.benches.bench import Bench
from nodes.base_station.receiving.arq import ArqReceiver
from nodes.base_station.receiving.deframer import Deframer
from nodes.protocol.control import Admit, Command, Configuration
from nodes.protocol.link import Link
from nodes.protocol.packets import DataPacket, Reading
from nodes.protocol.radio import Illumination, Reflection
from nodes.protocol.uplink import UplinkFormat
from nodes.ris.controller import RisController


class RisBench(Bench):
    """Runs ``node`` with the test as its base station. ``options`` go to the node.

    :meth:`frames` lights the surface and :meth:`advance` is silence. The packets that the states
    spell are decoded into the transcript.
    """

    def __init__(
        self, link: Link | None = None, *, node: type[RisController] = RisController, **options: Any
    ) -> None:
        super().__init__(link)
        self._surface = self.capture("surface")
        self._deframer = Deframer()
        self._sequence = 0
        self.node = self.add(node, "ris", surface=self._surface, **options)
        self.advance()

    @property
    def readings(self) -> list[Reading]:
        """The readings in all packets so far, repeats included."""
        packets = self.transcript.messages(DataPacket)
        records = [record for packet in packets for record in packet.records.values()]
        return [record for record in records if isinstance(record, Reading)]

    def send(self, message: object) -> None:
        """Give the RIS a control message now."""
        self.script(self.node, (0, message))
        self.advance()

    def command(
        self,
        sequence: int | None = None,
        *,
        activation: int | None = None,
        theta: ComplexArray | None = None,
        uplink: UplinkFormat | None = None,
    ) -> Command:
        """Send a command: by default a new one, with random phases, for the next frame."""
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

    def frames(self, count: int = 1) -> None:
        """Light the surface for ``count`` frames."""
        for _ in range(count):
            super().frames(0)
            slot = self.slot
            self._surface.messages.clear()
            self.node.put(Illumination(slot))
            self.advance()
            super().frames()
            for reflection in self._surface.messages:
                self._decode(slot, reflection)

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
