"""Decides what the RIS should be set to: θ, and the format of its uplink."""

import math
from collections.abc import Callable
from functools import cache

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.link_quality import block_snr
from algorithms.optimization import PhaseResult, quantize_phases
from nodes.base_station.receiving.knowledge import Knowledge
from nodes.base_station.steering.adaptation import RateAdapter
from nodes.base_station.steering.policies import LinkView, Policy
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.uplink import UplinkFormat

Optimizer = Callable[..., PhaseResult]
"""Called like ``algorithms.optimize_phases``: with the CSI, and the keywords power, noise, blocks,
scheme, rng, start and phase_bits."""


class Planner:
    """Runs one optimisation at a time, each from the θ before it.

    ``excess`` below is the factor by which the receiver finds more than thermal noise.

    Attributes:
        theta: the result of the last optimisation to finish.
    """

    def __init__(
        self,
        link: Link,
        knowledge: Knowledge,
        *,
        noise: float,
        optimizer: Optimizer,
        policy: Policy,
        adapter: RateAdapter | None,
    ) -> None:
        self.theta = link.default.theta
        self._link = link
        self._knowledge = knowledge
        self._noise = noise
        self._optimizer = optimizer
        self._policy = policy
        self._adapter = adapter
        self._busy = False
        self._csi_version = 0
        self._optimized_at: int | None = None
        self._promised = 0.0
        self._uplink = link.uplink
        self._reconsider = False

    def is_due(self, now: int, believed: Configuration, excess: float) -> bool:
        """Tell whether an optimisation should begin."""
        if self._busy or self._knowledge.version == self._csi_version:
            return False
        if self._optimized_at is None:
            return True
        if believed.theta is self.theta:
            signal = self._knowledge.model(believed).signal_power
        else:
            signal = self._signal_power(self.theta)
        loss = self._promised * excess / signal if signal else math.inf
        loss_db = 10 * math.log10(loss) if loss else -math.inf
        return self._policy.should_optimize(LinkView(now, self._optimized_at, loss_db))

    def insist(self) -> None:
        """Have the next optimisation begin whatever the policy says."""
        self._optimized_at = None

    def begin(self, now: int) -> ComplexArray:
        """Return θ for the present CSI, as a command can carry it. It counts from `finish`."""
        link, knowledge = self._link, self._knowledge
        self._busy, self._optimized_at, self._csi_version = True, now, knowledge.version
        result = self._optimizer(
            knowledge.csi,
            power=knowledge.power,
            noise=self._noise,
            blocks=link.uplink.blocks,
            scheme=link.scheme,
            start=self.theta,
            phase_bits=link.phase_bits,
        )
        theta = quantize_phases(result.theta, link.command_phase_bits)
        self._promised = self._signal_power(theta)
        return theta

    def finish(self, theta: ComplexArray) -> None:
        """Take the result of the optimisation under way."""
        self.theta, self._busy, self._reconsider = theta, False, True

    def observe(self, *, decoded: bool) -> None:
        """Note the fate of one of the RIS's packets."""
        if self._adapter:
            self._adapter.observe(decoded)
            self._reconsider = True

    def uplink(self, excess: float) -> UplinkFormat:
        """Return the format that the RIS should use under :attr:`theta`."""
        if self._adapter and self._reconsider:

            @cache
            def snr(blocks: int) -> FloatArray:
                model = self._knowledge.predict(self.theta, blocks)
                return block_snr(model.channel, power=model.power, noise=self._noise * excess)

            self._uplink, self._reconsider = self._adapter.choose(self._uplink, snr), False
        return self._uplink

    def _signal_power(self, theta: ComplexArray) -> float:
        return self._knowledge.predict(theta, 1).signal_power
