"""The base station."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import simpy
from structlog.typing import FilteringBoundLogger

from algorithms.arrays import BitArray, ComplexArray
from algorithms.detection import Bmp, Detection
from algorithms.optimization import optimize_phases
from nodes.base_station.receiving.arq import ArqReceiver
from nodes.base_station.receiving.deframer import Deframer
from nodes.base_station.receiving.knowledge import DetectorFactory, Knowledge
from nodes.base_station.receiving.receiver import Receiver
from nodes.base_station.receiving.tracker import Tracker
from nodes.base_station.steering.adaptation import RateAdapter
from nodes.base_station.steering.commander import Commander
from nodes.base_station.steering.planner import Optimizer, Planner
from nodes.base_station.steering.policies import EachCoherence, Policy
from nodes.node import Node, Port
from nodes.protocol.clock import SECOND
from nodes.protocol.control import Configuration
from nodes.protocol.frames import read_payload
from nodes.protocol.link import Link
from nodes.protocol.packets import DataPacket, Fault, Hello, Packet, Reading
from nodes.protocol.radio import CsiReport, Reception
from nodes.timing import Moment, Process


@dataclass(frozen=True, eq=False)
class Decoded:
    """What the base station made of one frame.

    Attributes:
        believed: the configuration that it decoded with.
        payload: the user's, if its CRC was right.
        packet: the RIS's packet that ended with this frame, if its CRC was right.
        readings: those in the packet that had not arrived before.
        record_bits: the air bits of the packet's new records, before coding.
    """

    slot: int
    believed: Configuration
    detection: Detection = field(repr=False)
    payload: BitArray | None = field(repr=False)
    packet: Packet | None = None
    readings: tuple[Reading, ...] = ()
    record_bits: int = 0


class BaseStation(Node):
    """Decodes both streams, optimises θ and steers the RIS.

    It takes a CsiReport or a Reception, puts control messages into ``control``, and puts one
    Decoded for each Reception into ``output``.

    Args:
        noise: the thermal noise per subcarrier and antenna, in watts.
        optimize_time: the emulated nanoseconds that one optimisation takes.
        adaptive: whether it picks the RIS's format from what it observes.
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        *,
        control: Port,
        output: Port,
        rng: np.random.Generator,
        noise: float = 1e-6,
        detector: DetectorFactory = Bmp,
        optimizer: Optimizer = optimize_phases,
        policy: Policy | None = None,
        optimize_time: int = 1_000_000,
        adaptive: bool = False,
        log: FilteringBoundLogger | None = None,
    ) -> None:
        super().__init__(env, link, log)
        self._output = output
        self._noise = noise
        self._knowledge = Knowledge(link, detector)
        self._tracker = Tracker(link.default)
        self._receiver = Receiver(link, noise, self._knowledge, self._tracker)
        self._deframer = Deframer()
        self._arq = ArqReceiver()
        self._commander = Commander(link, control, self._tracker, self.log)
        self._optimize_time = optimize_time
        self._planner = Planner(
            link,
            self._knowledge,
            noise=noise,
            optimizer=partial(optimizer, rng=rng),
            policy=policy or EachCoherence(SECOND // 10),
            adapter=RateAdapter(link) if adaptive and link.has_uplink else None,
        )

    @property
    def believed(self) -> Configuration:
        """The configuration that the base station takes the RIS to be in."""
        return self._tracker.believed

    @property
    def failed_elements(self) -> frozenset[int]:
        """The elements that the RIS has reported as failed."""
        return frozenset(self._knowledge.failed)

    def receive(self, message: object) -> None:
        if isinstance(message, CsiReport):
            self._knowledge.learn(message.csi, message.power)
        elif isinstance(message, Reception):
            self._output.put(self.decode(message))
        else:
            super().receive(message)
        if self.link.scheme == "none":
            return
        if self._planner.is_due(self.now, self.believed, self._receiver.excess):
            self.env.process(self._optimize(self._planner.begin(self.now)))
        if isinstance(message, Reception):
            self._steer()
            self._commander.feed_back(self.now, self._arq.feedback())

    def decode(self, reception: Reception) -> Decoded:
        """Decode one frame from its samples alone."""
        before = self.believed
        found = self._receiver.detect(reception, in_doubt=self._deframer.missed)
        if self.believed is not before:
            self.log.info("belief_changed", sequence=self.believed.sequence)
        self._commander.frame_seen(reception.slot)

        payload = read_payload(self.link, found.user_llr)
        packet = self._find_packet(reception, found) if self.link.has_uplink else None
        if not isinstance(packet, DataPacket):
            return Decoded(reception.slot, self.believed, found, payload, packet)

        new = self._arq.accept(packet)
        records = [packet.records[number] for number in new]
        for fault in records:
            if isinstance(fault, Fault) and self._knowledge.learn_fault(fault):
                self.log.info("fault_reported", first=fault.first, count=fault.count)
                self._planner.insist()
        repeats = len(packet.records) - len(new)
        self.log.info("packet_received", active=packet.active, new=len(new), repeats=repeats)
        readings = tuple(record for record in records if isinstance(record, Reading))
        bits = 8 * sum(packet.sizes[number] for number in new)
        return Decoded(reception.slot, self.believed, found, payload, packet, readings, bits)

    def _find_packet(self, reception: Reception, found: Detection) -> Packet | None:
        believed = self.believed
        packet = self._deframer.push(
            reception.slot + (reception.sounding.slots if reception.sounding else 0),
            found.ris_llr,
            believed.uplink,
            [configuration.uplink for configuration in self._tracker.possible],
            expect_hello=believed is self.link.default,
        )
        if isinstance(packet, Hello):
            if packet.session != self._commander.session:
                self.log.info("hello_received", session=packet.session)
        elif believed is not self.link.default and (packet or self._deframer.missed):
            self._planner.observe(decoded=packet is not None)
        if packet is not None:
            self._commander.hear(packet)
        return packet

    def _optimize(self, theta: ComplexArray) -> Process:
        self.log.info("optimization_started")
        yield Moment(self.env, self.now + self._optimize_time)
        self._planner.finish(theta)
        self.log.info("optimization_finished")
        self._steer()

    def _steer(self) -> None:
        if self._commander.is_free:
            uplink = self._planner.uplink(self._receiver.excess)
            self._commander.steer(self.now, self._planner.theta, uplink)
