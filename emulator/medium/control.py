"""The control channel from the base station to the RIS."""

import math
from collections.abc import Sequence

import numpy as np
import simpy
from structlog.typing import FilteringBoundLogger

from algorithms.arrays import copied
from nodes.node import Node, Port
from nodes.protocol.control import Command, ControlMessage
from nodes.protocol.link import Link
from nodes.timing import Moment, Process, Turn

_RARE = 0.01
_MOST_LOSSES = 200


class Loss:
    """Loses a share ``rate`` of messages: independently, or in runs of mean length ``burst``.

    Runs follow Gilbert's model: a chain of a good and a bad state, started in its steady state.
    """

    def __init__(self, rate: float, burst: float | None, rng: np.random.Generator) -> None:
        self._rng = rng
        self._rate = self._chance = self._after_loss = self._after_delivery = rate
        if burst is not None and 0 < rate < 1:
            self._after_loss = 1 - 1 / burst
            self._after_delivery = rate / (burst * (1 - rate))

    def is_lost(self) -> bool:
        """Tell whether the next message is lost."""
        lost = self._rng.random() < self._chance
        self._chance = self._after_loss if lost else self._after_delivery
        return lost

    def longest_run(self) -> int:
        """Return the most losses in a row that a message meets with a chance above 1%."""
        if self._rate <= _RARE or not self._after_loss:
            return math.ceil(self._rate)
        if self._after_loss == 1:
            return _MOST_LOSSES
        return min(_MOST_LOSSES, math.ceil(math.log(_RARE / self._rate, self._after_loss)))


class ControlChannel(Node):
    """Sends messages one after another at the link's bit rate; each then travels by itself.

    Attributes:
        outages: while this is above 0, nothing is sent and nothing arrives.
        counts: how many messages were ``sent``, ``delivered`` and ``lost``, and their ``bits``.
        measured: the same, of the messages that were sent from ``measure_after`` nanoseconds on.
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        *,
        receivers: Sequence[Port],
        latency: int,
        jitter: int,
        loss: Loss,
        rng: np.random.Generator,
        measure_after: int = 0,
        log: FilteringBoundLogger | None = None,
    ) -> None:
        super().__init__(env, link, log)
        self.outages = 0
        self.counts = dict.fromkeys(("sent", "delivered", "lost", "bits"), 0)
        self.measured = self.counts.copy()
        self._measure_after = measure_after
        self._receivers = receivers
        self._latency = latency
        self._jitter = jitter
        self._loss = loss
        self._rng = rng
        self._free = 0

    def put(self, message: object) -> None:
        if isinstance(message, Command):  # The two ends must not share a θ.
            message = copied(message, configuration=copied(message.configuration))
        super().put(message)

    def longest_loss(self) -> int:
        """Return how many messages are likely to be lost in a row, outages aside."""
        return self._loss.longest_run()

    def receive(self, message: object) -> None:
        if isinstance(message, ControlMessage):
            self.env.process(self._carry(message))
        else:
            super().receive(message)

    def _carry(self, message: ControlMessage) -> Process:
        bits = message.size(self.link.command_phase_bits)
        label = {"id": self.counts["sent"], "message": type(message).__name__}
        if isinstance(message, Command):
            label["sequence"] = message.configuration.sequence
        tallies = [self.counts, self.measured] if self.now >= self._measure_after else [self.counts]
        for counts in tallies:
            counts["sent"] += 1
            counts["bits"] += bits
        self.log.info("control_sent", **label, bits=bits)

        self._free = max(self._free, self.now) + self.link.control_time(bits)
        arrival = self._free + self._latency + round(self._rng.random() * self._jitter)
        lost = self._loss.is_lost() or self.outages
        yield Moment(self.env, arrival, Turn.CONTROL)
        fate = "lost" if lost or self.outages else "delivered"
        for counts in tallies:
            counts[fate] += 1
        self.log.info(f"control_{fate}", **label)
        for receiver in self._receivers if fate == "delivered" else ():
            receiver.put(message)
