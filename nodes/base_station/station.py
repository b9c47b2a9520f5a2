"""The base station."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import simpy
from numpy.typing import ArrayLike
from structlog.typing import FilteringBoundLogger

from algorithms.arrays import BitArray, ComplexArray
from algorithms.detection import Bmp, Detection
from algorithms.optimization import optimize_phases
from nodes.base_station.adaptation import RateAdapter
from nodes.base_station.belief import ConfigurationEstimator
from nodes.base_station.commander import Commander
from nodes.base_station.deframer import ArqReceiver, Deframer
from nodes.base_station.estimators import Estimate, EstimatedCsi, Estimator, PerfectCsi
from nodes.base_station.planner import Optimizer, Planner
from nodes.base_station.policies import EachCoherence, Policy
from nodes.base_station.receiver import DetectorFactory, Receiver
from nodes.base_station.timekeeper import Timekeeper
from nodes.base_station.tracking import TrackedCsi
from nodes.node import Node, Port
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.messages import CsiReport, Reception
from nodes.protocol.packets import DataPacket, Fault, Hello, Packet, Reading
from nodes.timing import SECOND, Memory, Moment, Process

EstimatorFactory = Callable[..., Estimator]
"""Called as ``factory(link, noise=...)``, like a subclass of `Estimator`."""

_SPARE_FRAMES = 4
"""Each step of steering may just miss a frame."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """What the base station made of one frame.

    Args:
        slot: the frame slot in which the transmission started.
        believed: the configuration that it decoded with.
        detection: the soft decisions on both streams.
        payload: the user's bits, (``link.payload_bits``,), if their CRC was right.
        packet: the RIS's packet that ended with this frame, if its CRC was right.
        readings: those in the packet that had not arrived before.
        record_bits: the air bits of the packet's new records, before coding.
        estimate: the channel that it detected with.
    """

    slot: int
    believed: Configuration
    detection: Detection = field(repr=False)
    payload: BitArray | None = field(repr=False)
    packet: Packet | None = None
    readings: tuple[Reading, ...] = ()
    record_bits: int = 0
    estimate: Estimate | None = field(default=None, repr=False)


@dataclass(frozen=True)
class StationStatus:
    """What the base station knows of the link at one instant.

    Args:
        sinr_db: the user's SINR per subcarrier and antenna, from the CSI, the believed θ and the
            last frame's residual. None until there is CSI.
        snr_loss_db: how far the SINR under the wanted θ lies below the SNR that was predicted when
            that θ was chosen. None until one has been chosen with CSI at hand.
        optimized_at: when that was, in nanoseconds, or None.
        new_csi: whether per-element CSI has been acquired since.
        optimizing: whether an optimisation is under way or has been asked for.
        command_pending: whether the RIS is believed not to have the wanted θ yet.
    """

    sinr_db: float | None
    snr_loss_db: float | None
    optimized_at: int | None
    new_csi: bool
    optimizing: bool
    command_pending: bool


class BaseStation(Node):
    """Decodes both streams, optimises θ and steers the RIS.

    It takes a CsiReport or a Reception, puts control messages into ``control``, and puts one
    Decoded for each Reception into ``output``.

    Args:
        env: the SimPy environment, whose clock counts nanoseconds.
        link: what the nodes have agreed on.
        control: the control channel to the RIS.
        output: takes what is decoded.
        rng: the optimiser's generator.
        noise: the thermal noise per subcarrier and antenna, in watts. A tracker measures its own.
        detector: builds a detector for each new channel or θ.
        optimizer: chooses θ, and is called like `algorithms.optimize_phases`.
        policy: says when to optimise again. By default that is once in every 100 ms.
        optimize_time: the emulated nanoseconds that one optimisation takes.
        adaptive: whether it picks the RIS's format from what it observes.
        estimator: what it knows the channel by. None is the one that suits ``link.pilots``.
        log: takes its events. By default they are not kept.

    Attributes:
        estimator: the one that it has built.
        manual: while this is True it begins no optimisation by itself, so that θ changes only
            through `set_phases` and `reoptimize`. It still admits the RIS, repeats lost commands,
            sends feedback and adapts the uplink's format.
        overridden: whether `manual`, `set_phases` or `reoptimize` has been used so far.
        listeners: append a function to have it called with each Decoded, after ``output`` has it.

    >>> from emulator.testing import LinkBench
    >>> bench = LinkBench()
    >>> bench.base_station.manual = True
    >>> bench.base_station.set_phases(np.full(80, np.pi / 2))
    >>> bench.advance("10 ms")
    >>> np.angle(bench.ris.configuration.theta[:3], deg=True)
    array([90., 90., 90.])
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
        estimator: EstimatorFactory | None = None,
        log: FilteringBoundLogger | None = None,
    ) -> None:
        super().__init__(env, link, log)
        self.manual = self.overridden = False
        self.listeners: list[Callable[[Decoded], object]] = []
        self._requested = False
        self._requested_weight: float | None = None
        self._output = output
        usual = (
            PerfectCsi if link.pilots is None else TrackedCsi if link.is_tracked else EstimatedCsi
        )
        self.estimator = (estimator or usual)(link, noise=noise)
        self._failed: set[int] = set()
        self._belief = ConfigurationEstimator(link.default)
        self._receiver = Receiver(link, self.estimator, detector, self._belief)
        self._deframer = Deframer()
        self._arq = ArqReceiver()
        self._commander = Commander(link, control, self._belief, self.log)
        reads_hop = link.is_tracked and link.scheme == "frm"
        self._timekeeper = (
            Timekeeper(link, self._commander, self.estimator, self.log) if reads_hop else None
        )
        self._optimize_time = optimize_time
        self._planner = Planner(
            link,
            self.estimator,
            optimizer=partial(optimizer, rng=rng),
            policy=policy or EachCoherence(SECOND // 10),
            adapter=RateAdapter(link) if adaptive and link.has_uplink else None,
        )

    @property
    def believed(self) -> Configuration:
        """The configuration that the base station takes the RIS to be in."""
        return self._belief.believed

    @property
    def failed_elements(self) -> frozenset[int]:
        """The elements that the RIS has reported as failed."""
        return frozenset(self._failed)

    def status(self) -> StationStatus:
        """Return what the base station knows of the link now. Asking changes nothing."""
        planner, state = self._planner, (self.now, self.believed, self._receiver.excess)
        return StationStatus(
            sinr_db=planner.sinr_db(*state) if planner.has_csi else None,
            snr_loss_db=None if planner.optimized_at is None else planner.snr_loss_db(*state),
            optimized_at=planner.optimized_at,
            new_csi=planner.has_new_csi,
            optimizing=planner.busy or self._requested,
            command_pending=not np.array_equal(planner.theta, self.believed.theta),
        )

    def is_idle(self) -> bool:
        """Tell whether the RIS is known to have the θ of the last optimisation."""
        planner, commander = self._planner, self._commander
        is_steering = planner.busy or self._requested or commander.has_other_theta(planner.theta)
        return commander.is_idle and not is_steering

    def steering(self, losses: int) -> Memory:
        """Return the longest from new CSI to a θ that is in force and acknowledged.

        Args:
            losses: how many control messages may be lost in a row.
        """
        return Memory(self._optimize_time, _SPARE_FRAMES) + self._commander.round_trip(losses)

    def look_back(self, losses: int) -> Memory:
        memory = self.steering(losses) + self._commander.longest_quiet(losses)
        memory += Memory(frames=self.estimator.remembered_frames)
        return memory if self.link.scheme == "none" else memory + self._planner.look_back()

    def next_optimization(self, last: int | None = None) -> float | None:
        """Return from when on it will optimise again, given new CSI. Asking changes nothing.

        The answer is in nanoseconds. It is infinite for never, and None if the policy cannot tell.

        Args:
            last: suppose that the last optimisation began then. By default, when it really did.
        """
        if self.link.scheme == "none" or self.manual:
            return math.inf
        last = self._planner.optimized_at if last is None else last
        return self.now if last is None else self._planner.next_due(last)

    def set_phases(self, phases: ArrayLike) -> None:
        """Have the RIS take these phases, by a command over the control channel.

        The command leaves as soon as the one before it has had a frame to take effect in, and is
        repeated if it is lost. Phases that are replaced before then are never sent. The result of
        an optimisation that is under way is dropped. Unless `manual` is set, the policy's next
        optimisation replaces the phases.

        Args:
            phases: each element's phase in radians, (N,). They are rounded to ``link.phase_bits``.
        """
        self._require_surface("set_phases")
        angles, count = np.asarray(phases), self.link.elements
        if angles.dtype.kind == "c":
            raise ValueError("set_phases: the phases are complex. Give radians: np.angle(theta)")
        if angles.shape != (count,):
            raise ValueError(
                f"set_phases: the phases have the shape {angles.shape}. Give one for each of the "
                f"{count} elements"
            )
        if angles.dtype.kind not in "iuf" or not np.isfinite(angles).all():
            raise ValueError("set_phases: not every phase is a finite number. Give radians")
        self.overridden, self._requested = True, False
        self.log.info("phases_set")
        self._planner.set_theta(self.now, np.exp(1j * angles.astype(float)))
        self._configure_ris()

    def reoptimize(self, telemetry_weight: float | None = None) -> None:
        """Optimise θ for the present CSI, whatever the policy says, and send it to the RIS.

        The optimisation takes its emulated time. It waits if there is no CSI yet or another is
        under way, and of several calls that wait only the last counts.

        Args:
            telemetry_weight: for this optimisation, how much sum rate to trade for blocks that are
                easy to tell apart. Of the built-in optimisers only ``lbfgs`` takes one above 0.
                None leaves the optimiser its own.
        """
        self._require_surface("reoptimize")
        if telemetry_weight is not None and not 0 <= telemetry_weight < math.inf:
            raise ValueError(
                f"reoptimize: the telemetry_weight is {telemetry_weight}. Give a finite number, "
                "0 or more"
            )
        self.overridden = self._requested = True
        self._requested_weight = telemetry_weight
        self.log.info("reoptimization_requested", telemetry_weight=telemetry_weight)
        self._serve_request()

    def receive(self, message: object) -> None:
        """Handle one message, and then optimise and send whatever is due.

        Args:
            message: a CsiReport or a Reception.
        """
        if isinstance(message, CsiReport):
            self.estimator.on_report(self.link.clock.first_slot(self.now), message)
        elif isinstance(message, Reception):
            decoded = self.decode(message)
            self._output.put(decoded)
            for listener in self.listeners:
                listener(decoded)
        else:
            super().receive(message)
        if self.link.scheme == "none":
            return
        self._serve_request()
        if self.manual:
            self.overridden = True
        elif self._planner.is_due(self.now, self.believed, self._receiver.excess):
            self.env.process(self._optimize(self._planner.begin(self.now)))
        if isinstance(message, Reception):
            self._configure_ris()
            self._commander.send_feedback(self.now, self._arq.feedback())

    def decode(self, reception: Reception) -> Decoded:
        """Decode one frame from its samples alone.

        Args:
            reception: the frame's samples, (S, K, M), and those of its pilots.
        """
        before, locked = self.believed, self.estimator.locked
        (estimate, found, *_), payload = self._receiver.detect(
            reception, in_doubt=self._deframer.missed
        )
        if self.believed is not before:
            self.log.info("belief_changed", sequence=self.believed.sequence)
        if self.estimator.locked != locked:
            self.log.info("lock_lost" if locked else "lock_regained")
        may_switch = self.link.may_switch(reception.sounding)
        self._commander.on_frame(reception.slot, may_switch=may_switch)
        self._planner.on_frame(self.believed, self._receiver.excess, user_lost=payload is None)

        packet = self._find_packet(reception, found) if self.link.has_uplink else None
        if self._timekeeper is not None:
            hopped = None if found.ris_bits.all() else estimate
            self._timekeeper.on_frame(self.now, reception, hopped)
        decoded = partial(Decoded, reception.slot, self.believed, found, payload, estimate=estimate)
        if not isinstance(packet, DataPacket):
            return decoded(packet)

        if type(self.estimator).on_packet is not Estimator.on_packet:  # Encoding takes time.
            self.estimator.on_packet(self._deframer.states())
        new = self._arq.accept(packet)
        records = [packet.records[number] for number in new]
        for fault in records:
            if isinstance(fault, Fault):
                self._on_fault(fault)
        repeats = len(packet.records) - len(new)
        self.log.info("packet_received", active=packet.active, new=len(new), repeats=repeats)
        readings = tuple(record for record in records if isinstance(record, Reading))
        return decoded(packet, readings, 8 * sum(packet.sizes[number] for number in new))

    def _on_fault(self, fault: Fault) -> None:
        if newly_failed := set(range(fault.first, fault.first + fault.count)) - self._failed:
            self._failed |= newly_failed
            self.estimator.on_fault(self.failed_elements)
            self.log.info("fault_reported", first=fault.first, count=fault.count)
            self._planner.force_reoptimization()

    def _find_packet(self, reception: Reception, found: Detection) -> Packet | None:
        believed = self.believed
        packet = self._deframer.push(
            reception.data_slot,
            found.ris_llr,
            believed.uplink,
            [configuration.uplink for configuration in self._belief.possible],
            expect_hello=believed is self.link.default,
        )
        if isinstance(packet, Hello):
            if packet.session != self._commander.session:
                self.log.info("hello_received", session=packet.session)
        elif believed is not self.link.default and (packet or self._deframer.missed):
            self._planner.on_packet(believed.uplink, decoded=packet is not None)
        if packet is not None:
            self._commander.on_packet(packet)
        return packet

    def _require_surface(self, method: str) -> None:
        if self.link.scheme == "none":
            raise ValueError(f"{method}: the scheme none has no surface. Choose another scheme")

    def _serve_request(self) -> None:
        if self._requested and self._planner.has_csi and not self._planner.busy:
            self._requested = False
            self.env.process(self._optimize(self._planner.begin(self.now, self._requested_weight)))

    def _optimize(self, theta: ComplexArray) -> Process:
        self.log.info("optimization_started")
        yield Moment(self.env, self.now + self._optimize_time)
        self._planner.finish(theta)
        self.log.info("optimization_finished")
        self._configure_ris()
        self._serve_request()

    def _configure_ris(self) -> None:
        planner, commander = self._planner, self._commander
        # Under tracking a command waits for pilots. It should not do so with an outdated θ.
        outdated = self.link.is_tracked and commander.has_other_theta(planner.theta)
        if outdated and self.overridden:  # A caller can outrun the line, whose queue is bounded.
            outdated = not commander.is_sending(self.now)
        # Nor should a repeat that only asks for an acknowledgement hold up a better format.
        in_force = self.link.is_tracked and commander.is_in_force(self.now)
        if commander.is_ready or outdated or in_force:
            uplink = planner.uplink(self.now, self._receiver.excess)
            commander.configure(self.now, planner.theta, uplink)
