"""What a tracking receiver makes of the training slots of one burst of pilots."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.tracking.basis import Basis
from algorithms.tracking.carrier import Phases, probed
from algorithms.tracking.kalman import Filter, Observation, Slot
from algorithms.tracking.sums import SumModel
from nodes.base_station.front_end import FrontEnd
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.messages import Reception
from nodes.protocol.sounding import training

_ROUNDS, _FITS = 4, 1.2
_GAIN_COST = 20.0
"""The nats against a configuration whose sums would have to be e times as strong, or as weak."""


class Hypothesis(NamedTuple):
    """The filter before the training if the RIS is in ``configuration``, or is booting."""

    configuration: Configuration
    prior: Filter
    booting: bool = False


class Trained(NamedTuple):
    """The filter after the training, what each slot showed, and whether it held no surprise.

    ``phases`` are the common phases that were taken out of the last slot, (S,), and ``jitter`` is
    what each slot showed of the phase noise.
    """

    state: Filter
    observations: list[Observation]
    as_predicted: bool
    phases: FloatArray
    jitter: list[Phases]


class Training:
    """The training slots of ``reception``, as they leave the ``front`` end.

    Attributes:
        slot: the number of the first.
    """

    def __init__(
        self, link: Link, model: SumModel, basis: Basis, reception: Reception, front: FrontEnd
    ) -> None:
        samples = front.training(reception)
        self._samples = np.split(samples, len(samples) // link.symbols_per_frame)
        self.slot = reception.data_slot - len(self._samples)
        self._front = front
        self._link = link
        self._model = model
        self._basis = basis

    def learn(self, hypothesis: Hypothesis) -> Trained:
        """Learn from each slot, in rounds while the error of the last one hides much."""
        state, observations, as_predicted = hypothesis.prior, [], True
        phases, jitter = np.zeros(self._link.symbols_per_frame), []
        for slot, samples in enumerate(self._samples, self.slot):
            symbols, weights = self._sent(hypothesis, slot)
            prior = state = state.at(slot)
            if wander := self._front.wander:
                expected, last = state.design(weights) @ state.mean, phases[-1]
                hopped = self._model.hopped(state, weights, symbols)
                samples, phases, _, shown = self._front.steadied(
                    self._basis, samples * np.exp(-1j * last), symbols, expected, hopped
                )
                phases += last
            for _ in range(_ROUNDS):
                expected = state.design(weights) @ state.mean
                hopped = self._model.hopped(state, weights, symbols)
                seen = self._basis.observe(samples, symbols, expected, hopped)
                prior = prior.aligned(weights, seen, pilots=True)
                learnt, _ = prior.corrected(weights, seen, known=True, adapt=False)
                state = self._model.retimed(learnt, seen, symbols, state.lateness, self._basis)
                if seen.variances.mean() < _FITS:
                    break
                as_predicted = False
            observations.append(seen)
            if not wander:
                shown = probed(seen.paths, prior.design(weights) @ prior.mean, len(symbols))
            jitter.append(shown)
        return Trained(state, observations, as_predicted, phases, jitter)

    def costs(self, hypotheses: list[Hypothesis]) -> dict[Hypothesis, float]:
        """Return -ln P(samples) under each. The first should be the likeliest beforehand."""
        leader = hypotheses[0]
        for _ in range(2):
            # A wrong leader leaves much of the samples unexplained, which blurs the comparison.
            seen = self.learn(leader).observations
            costs = {hypothesis: self.cost(hypothesis, seen) for hypothesis in hypotheses}
            best = min(costs, key=costs.__getitem__)
            if best is leader:
                break
            leader = best
        return costs

    def cost(
        self, hypothesis: Hypothesis, observations: list[Observation], *, free: bool = False
    ) -> float:
        """Return -ln P(observations). Unless the sums' common gain is ``free``, it should be 1."""
        state, total = hypothesis.prior, 0.0
        for slot, seen in enumerate(observations, self.slot):
            weights = self._sent(hypothesis, slot)[1]
            prior = state.at(slot).aligned(weights, seen, pilots=True)
            if not free and slot == self.slot and state.sums.any():
                gain = float(np.linalg.norm(prior.sums) / np.linalg.norm(state.sums))
                total += _GAIN_COST * math.log(max(gain, 1e-3)) ** 2
            state, cost = prior.corrected(weights, seen, known=True, adapt=False)
            total += cost
        return total

    def _sent(self, hypothesis: Hypothesis, slot: int) -> tuple[ComplexArray, Slot]:
        blocks = self._model.blocks(hypothesis.configuration.uplink.blocks)
        symbols, states = training(self._link, slot, blocks)
        return symbols, self._model.weights(states | hypothesis.booting)
