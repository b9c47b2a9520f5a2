"""Decides what the RIS should be set to: θ, and the format of its uplink."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from statistics import fmean

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.optimization import PhaseResult, quantize_phases
from nodes.base_station.adaptation import Outlook, RateAdapter, without_dead_blocks
from nodes.base_station.estimators import Estimate, Estimator
from nodes.base_station.policies import LinkView, Policy
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.uplink import UplinkFormat
from nodes.timing import Memory

Optimizer = Callable[..., PhaseResult]
"""Called like ``algorithms.optimize_phases``: with the CSI, and the keywords power, noise, blocks,
scheme, rng, start and phase_bits."""

_LOSSES_BEFORE_SEARCH = 3
"""After this many lost packets in a row, the CSI is searched for dead blocks from then on."""

_AVERAGED_FRAMES = 32
_BRIEF_PACKETS = 3
"""A θ that lasts at most so many of the link's own packets is not worth a format of its own."""


class Planner:
    """Runs one optimisation at a time, each from the θ before it.

    In the methods, ``now`` is in nanoseconds, and ``noise_rise`` is the noise and interference that
    the receiver measures, as a multiple of the thermal noise.

    Args:
        link: what the nodes have agreed on.
        estimator: the source of the CSI and of the noise power.
        optimizer: chooses θ, and already has its generator.
        policy: says when to optimise again.
        adapter: chooses the uplink's format. With None the link's own format stays.

    Attributes:
        theta: the reflection coefficients that the RIS should have, (N,).
        busy: whether an optimisation is under way.
        optimized_at: when θ was last chosen with CSI at hand, or None if it never was.
    """

    def __init__(
        self,
        link: Link,
        estimator: Estimator,
        *,
        optimizer: Optimizer,
        policy: Policy,
        adapter: RateAdapter | None,
    ) -> None:
        self.theta = link.default.theta
        self.busy = False
        self.optimized_at: int | None = None
        self._link = link
        self._estimator = estimator
        self._optimizer = optimizer
        self._policy = policy
        self._adapter = adapter
        self._forced = True
        self._superseded = False
        self._optimized_acquisition = self._searched_acquisition = 0
        self._next_adaptation = self._losses = 0
        self._reference_power = 0.0
        self._uplink = link.uplink
        self._adaptation_due = False
        self._brief_frames = _BRIEF_PACKETS * link.uplink.frames(link.symbols_per_frame)
        self._noise_rises: deque[float] = deque(maxlen=_AVERAGED_FRAMES)
        self._theta_frames = self._last_theta_frames = math.inf  # Of this θ, and the one before.

    @property
    def has_csi(self) -> bool:
        """Whether any per-element CSI has been acquired."""
        return self._estimator.acquisitions > 0

    @property
    def has_new_csi(self) -> bool:
        """Whether there is per-element CSI that is newer than θ."""
        return self._estimator.acquisitions != self._optimized_acquisition

    def is_due(self, now: int, believed: Configuration, noise_rise: float) -> bool:
        """Tell whether an optimisation should begin. That takes new per-element CSI.

        Args:
            now: the time.
            believed: the configuration that the RIS is taken to be in.
            noise_rise: in the last frame.
        """
        if self.busy or not self.has_new_csi:
            return False
        if self._forced or self.optimized_at is None:
            return True
        loss_db = self.snr_loss_db(now, believed, noise_rise)
        return self._policy.should_optimize(LinkView(now, self.optimized_at, loss_db))

    def next_due(self, optimized_at: int) -> int | None:
        """Return from when on the policy will want to optimise, or None if it cannot tell.

        Args:
            optimized_at: when the optimisation before that began.
        """
        next_due: Callable[[int], int | None] | None = getattr(self._policy, "next_due", None)
        return None if next_due is None else next_due(optimized_at)

    def look_back(self) -> Memory:
        """Return the past on which the choice of θ and of the format depends."""
        link, period = self._link, getattr(self._policy, "fixed_period", None)
        packets = self._adapter.remembered_packets if self._adapter else 0
        frames = packets * link.uplink.frames(link.symbols_per_frame)
        return Memory(frames=frames, periods=(period,) if period else (), endless=not period)

    def sinr_db(self, now: int, believed: Configuration, noise_rise: float) -> float:
        """Return the user's SINR per subcarrier and antenna, as the CSI predicts it.

        Args:
            now: the time.
            believed: the configuration that the RIS is taken to be in.
            noise_rise: in the last frame.
        """
        signal = self._signal_power(now, believed.theta, believed.uplink)
        return _decibels(signal / (self._estimator.noise * noise_rise))

    def snr_loss_db(self, now: int, believed: Configuration, noise_rise: float) -> float:
        """Return how far the SINR under `theta` lies below the SNR predicted when it was chosen.

        Args:
            now: the time.
            believed: the configuration that the RIS is taken to be in. Only its format counts.
            noise_rise: in the last frame.
        """
        signal = self._signal_power(now, self.theta, believed.uplink)
        return _decibels(self._reference_power * noise_rise / signal if signal else math.inf)

    def force_reoptimization(self) -> None:
        """Have the next optimisation begin whatever the policy says."""
        self._forced = True

    def begin(self, now: int, telemetry_weight: float | None = None) -> ComplexArray:
        """Return θ for the present CSI, (N,), as a command can carry it. It counts from `finish`.

        Args:
            now: the time.
            telemetry_weight: for this optimisation alone. None leaves the optimiser its own.
        """
        link, estimator = self._link, self._estimator
        weight = {} if telemetry_weight is None else {"telemetry_weight": telemetry_weight}
        result = self._optimizer(
            estimator.csi(),
            power=estimator.power,
            noise=estimator.noise,
            blocks=link.uplink.blocks,
            scheme=link.scheme,
            start=self.theta,
            phase_bits=link.phase_bits,
            **weight,
        )
        theta = quantize_phases(result.theta, link.command_phase_bits)
        self.busy, self._superseded = True, False
        self._set_reference(now, theta)
        return theta

    def finish(self, theta: ComplexArray) -> None:
        """End the optimisation under way. Its result is dropped if `set_theta` came after `begin`.

        Args:
            theta: what `begin` returned, (N,).
        """
        self.busy = False
        if not self._superseded:
            self._change_theta(theta)

    def set_theta(self, now: int, theta: ComplexArray) -> None:
        """Take a θ that was chosen elsewhere, as if an optimisation had just given it.

        Args:
            now: the time.
            theta: the reflection coefficients, (N,). They are rounded to what a command can carry.
        """
        theta = quantize_phases(theta, self._link.command_phase_bits)
        self._superseded = True
        if self.has_csi:
            self._set_reference(now, theta)
        if not np.array_equal(theta, self.theta):
            self._change_theta(theta)

    def on_frame(self, believed: Configuration, noise_rise: float, *, user_lost: bool) -> None:
        """Note the outcome of one of the user's frames.

        Args:
            believed: the configuration that the RIS is taken to be in.
            noise_rise: in that frame.
            user_lost: whether its CRC was wrong.
        """
        self._theta_frames += 1
        self._noise_rises.append(noise_rise)
        if self._adapter:
            as_planned = believed.sequence and believed.theta is self.theta
            self._adapter.on_frame(believed.uplink, user_lost if as_planned else None)

    def on_packet(self, uplink: UplinkFormat, *, decoded: bool) -> None:
        """Note the outcome of one of the RIS's packets.

        Args:
            uplink: its format.
            decoded: whether its CRC was right.
        """
        if self._losses < _LOSSES_BEFORE_SEARCH:
            self._losses = 0 if decoded else self._losses + 1
        if self._adapter:
            self._adapter.on_packet(uplink, decoded)

    def uplink(self, now: int, noise_rise: float) -> UplinkFormat:
        """Return the format that the RIS should use under `theta`.

        Where θ is brief, as with a user that seldom sends, a packet meets CSI of every age. The
        format is then chosen for the recent frames' mean noise, and a new θ cuts no packet short.

        Args:
            now: the time.
            noise_rise: in the last frame.
        """
        acquisition = self._estimator.acquisitions
        if self._losses >= _LOSSES_BEFORE_SEARCH and self._searched_acquisition != acquisition:
            self._searched_acquisition, self._adaptation_due = acquisition, True
            stay = self._estimator.csi().stay
            powers = np.sum([np.sum(abs(row) ** 2, axis=0) for row in stay], axis=0)
            if self._adapter:
                self._adapter.skip_dead_blocks(powers)
            else:
                self._uplink = without_dead_blocks(self._link.uplink, powers)
        adapter, changed = self._adapter, self._adaptation_due
        if adapter and (changed or adapter.is_due) and now >= self._next_adaptation:
            # A command waits for the next pilots, so there is no hurry, and predicting takes time.
            plan = self._link.pilots
            self._next_adaptation = now + (
                (plan.block_interval or 0) // 3 if plan and plan.tracking else 0
            )
            if self._is_theta_brief and self._noise_rises:
                changed, noise_rise = False, fmean(self._noise_rises)
            outlook = partial(self._outlook, now, noise_rise)
            self._uplink = adapter.choose(self._uplink, outlook, at_once=changed)
            self._adaptation_due = False
        return self._uplink

    @property
    def _is_theta_brief(self) -> bool:
        return max(self._theta_frames, self._last_theta_frames) <= self._brief_frames

    def _outlook(self, now: int, noise_rise: float, blocks: int) -> Outlook:
        estimate = self._predict(now, self.theta, UplinkFormat(blocks))
        noise = self._estimator.noise * noise_rise
        ris_noise = max(noise, self._estimator.noise + estimate.ris_error)
        return Outlook(estimate.channel, estimate.power, noise, ris_noise)

    def _set_reference(self, now: int, theta: ComplexArray) -> None:
        self.optimized_at, self._forced = now, False
        self._optimized_acquisition = self._estimator.acquisitions
        self._reference_power = self._signal_power(now, theta, self._link.uplink)

    def _change_theta(self, theta: ComplexArray) -> None:
        self.theta, self._adaptation_due, self._next_adaptation = theta, True, 0
        self._theta_frames, self._last_theta_frames = 0, self._theta_frames
        # Before the training that comes with a new θ, a tracker's prediction for it is too gloomy.
        if self._adapter and not (self._link.is_tracked or self._is_theta_brief):
            self._adapter.on_theta()

    def _signal_power(self, now: int, theta: ComplexArray, uplink: UplinkFormat) -> float:
        estimate = self._predict(now, theta, uplink)
        return estimate.power * estimate.channel.mean_gain

    def _predict(self, now: int, theta: ComplexArray, uplink: UplinkFormat) -> Estimate:
        slot = self._link.clock.first_slot(now)
        return self._estimator.predict(slot, Configuration(0, theta, uplink))


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf
