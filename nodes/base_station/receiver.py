"""Detects a frame without being sure which θ it was sent under."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from algorithms.arrays import BitArray, ComplexArray
from algorithms.coding import CRC_BITS
from algorithms.detection import Detection, Detector
from nodes.base_station.belief import ConfigurationEstimator
from nodes.base_station.estimators import Estimate, Estimator
from nodes.base_station.phase_loop import follow_phase, run_length
from nodes.protocol.control import Configuration
from nodes.protocol.framing import frame_bits, read_payload
from nodes.protocol.link import Link
from nodes.protocol.messages import Reception

DetectorFactory = Callable[..., Detector]
"""Called as ``factory(channel, power=..., modulation=...)`` for each new channel or θ."""

_POOR_FIT = 5.0
"""Standard deviations of the residual above the noise."""

_REDO = 1.5
"""A frame is detected again if its residual is this many times more or less than assumed."""

_RECHECK_FRAMES = 16
"""Configurations that have just lost are tried again no more often, unless the fit is poor."""

_MISREAD_SHARE = 0.25
"""Of the user's bits. Noise does not make so many differ from those that passed their CRC."""

_CRC_NATS = CRC_BITS * math.log(2)


class Attempt(NamedTuple):
    """One detection of a frame. ``assumed`` and ``residual`` are powers over the thermal noise."""

    estimate: Estimate
    found: Detection
    assumed: float
    residual: float


class Receiver:
    """Tries the configurations that may be in force, and keeps the one that explains the samples.

    Attributes:
        excess: the last frame's residual over the thermal noise, or 1 if noise explains it all.
            Old or estimated CSI and the surface's faults raise it, and detection allows for it.
    """

    def __init__(
        self,
        link: Link,
        estimator: Estimator,
        detector: DetectorFactory,
        belief: ConfigurationEstimator,
    ) -> None:
        self.excess = 1.0
        self._link = link
        self._estimator = estimator
        self._factory = detector
        self._belief = belief
        self._detectors: WeakKeyDictionary[Estimate, Detector] = WeakKeyDictionary()
        self._frames_to_recheck = 0
        self._learns = type(estimator).on_frame is not Estimator.on_frame

    def detect(self, reception: Reception, *, in_doubt: bool) -> tuple[Attempt, BitArray | None]:
        """Return the detection under the likeliest configuration, and the payload if it is right.

        Args:
            in_doubt: try every configuration even if the likely ones fit, as a packet is overdue.
        """
        link, belief, estimator = self._link, self._belief, self._estimator
        if link.may_switch(reception.sounding):
            belief.advance(reception.slot)
        if reception.sounding is not None and reception.pilot_samples is not None:
            if costs := estimator.compare(reception, belief.possible):
                belief.update(costs)
            estimator.on_pilots(reception, belief.believed)
        poor = 1 + _POOR_FIT / math.sqrt(reception.samples.size)
        best = self._likeliest(reception, poor, in_doubt=in_doubt)

        payload = read_payload(link, best.found.user_llr)
        first = best.found
        may_gain = payload is None or link.has_uplink
        if may_gain and (better := estimator.refine(reception, belief.believed, best.found)):
            best = self._attempt(better, reception.samples)
        self.excess = best.residual if best.residual > poor else 1.0
        if not 1 / _REDO < self._level(best.estimate) / best.assumed < _REDO:
            best = self._attempt(best.estimate, reception.samples)
            self.excess = max(1.0, best.residual)
        if best.found is not first:
            payload = read_payload(link, best.found.user_llr)
        if self._learns:
            bits = None if payload is None else frame_bits(link, payload)
            estimator.on_frame(reception, belief.believed, best.found, bits)
        return best, payload

    def _likeliest(self, reception: Reception, poor: float, *, in_doubt: bool) -> Attempt:
        belief, samples = self._belief, reception.samples

        def attempt(configuration: Configuration) -> Attempt:
            return self._attempt(
                self._estimator.predict(reception.data_slot, configuration), samples
            )

        if self._link.is_tracked:  # The training slots alone tell the configuration.
            return attempt(belief.believed)
        tried = {configuration: attempt(configuration) for configuration in belief.candidates()}
        self._frames_to_recheck -= 1
        recheck = in_doubt and self._frames_to_recheck <= 0
        if recheck or min(one.residual for one in tried.values()) > poor:
            tried |= {c: attempt(c) for c in belief.possible if c not in tried}
        belief.update(self._costs(tried, samples.size))
        if recheck and len(belief.candidates()) == 1:
            self._frames_to_recheck = _RECHECK_FRAMES
        return tried[belief.believed]

    def _costs(
        self, tried: dict[Configuration, Attempt], samples: int
    ) -> dict[Configuration, float]:
        """Return each configuration's negative log-likelihood, up to a constant.

        Where the surface outweighs the direct link, a θ that is a quarter turn from the real one
        fits the samples about as well, with every symbol turned. The user's CRC tells them apart.
        """
        if len(tried) == 1:
            return dict.fromkeys(tried, 0.0)
        costs = {c: _cost(one, samples) for c, one in tried.items()}
        llrs = {c: tried[c].found.user_llr for c in sorted(costs, key=costs.__getitem__)}
        for checked, llr in llrs.items():
            if read_payload(self._link, llr) is not None:
                for c, other in llrs.items():
                    if np.mean((other < 0) != (llr < 0)) > _MISREAD_SHARE:
                        costs[c] = max(costs[c], costs[checked] + _CRC_NATS)
                break
        return costs

    def _attempt(self, estimate: Estimate, samples: ComplexArray) -> Attempt:
        detector = self._detectors.get(estimate)
        if detector is None:
            settings = {"power": estimate.power, "modulation": self._link.modulation}
            detector = self._detectors[estimate] = self._factory(estimate.channel, **settings)
        level = self._level(estimate)
        noise = self._estimator.noise * level
        if run_length(self._link, estimate.wander) < len(samples):
            estimate, found = follow_phase(self._link, detector, estimate, samples, noise)
            self._detectors[estimate] = detector
        else:
            found = detector.detect(estimate.steady(samples), noise)
        if estimate.ris_error:
            trust = min(1, level / (1 + estimate.ris_error / self._estimator.noise))
            found = replace(found, ris_llr=trust * found.ris_llr)
        return Attempt(estimate, found, level, level * fmean(found.residual.tolist()))

    def _level(self, estimate: Estimate) -> float:
        return max(self.excess, 1 + estimate.error / self._estimator.noise)


def _cost(attempt: Attempt, samples: int) -> float:
    """Return -log P(samples | configuration) up to a constant, with the noise level left open.

    Each sure bit costs ln 2, so that more blocks do not win just by fitting the noise.
    """
    llr = np.concatenate([attempt.found.user_llr.ravel(), attempt.found.ris_llr.ravel()])
    bits = np.sum(math.log(2) - np.log1p(np.exp(-abs(llr))))
    return samples * math.log(max(attempt.residual, 1e-300)) + float(bits)
