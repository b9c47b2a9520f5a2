"""CSI that follows a moving channel, from pilots and from the base station's own decisions."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.arrays import BitArray, ComplexArray, FloatArray
from algorithms.csi import Csi
from algorithms.detection import Detection
from algorithms.modulation import constellation
from algorithms.tracking.acquisition import ElementCsi, acquire
from algorithms.tracking.basis import Basis
from algorithms.tracking.carrier import Leak, probed
from algorithms.tracking.kalman import Filter, Observation, Slot
from algorithms.tracking.sums import SumModel
from nodes.base_station.estimators import Estimate, Estimator
from nodes.base_station.front_end import FrontEnd, Steadied
from nodes.base_station.training import Hypothesis, Trained, Training
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.messages import Reception

_MOST_USER_BER = 0.1
"""With no right CRC, a frame is learnt from if its soft values promise no more errors than this."""

_LOST_RESIDUAL, _UNEXPLAINED, _LOST_FRAMES = 2.0, 0.2, 3
"""The lock is lost when this many frames in a row leave this many times the noise unexplained, and
this share of what was received."""

_NOTABLE_ERROR = 0.2
_REMEMBERED_FRAMES = 64
_PROBED_SLOTS = 8
"""Until phase noise is found, it is sought in each lost frame and in one of this many others."""


class _PastFrame(NamedTuple):
    """What is needed to learn from a frame again, once the blocks' states are certain."""

    before: Filter
    weights: Slot
    seen: Observation


class _View(NamedTuple):
    """A frame as the detector's decisions show it. ``errors`` are the prediction's, (C,).

    ``steadied`` has the phase noise, if that is followed.
    """

    prior: Filter
    aligned: Filter
    symbols: ComplexArray
    hopped: ComplexArray | None
    weights: Slot
    seen: Observation
    errors: FloatArray
    steadied: Steadied | None


class TrackedCsi(Estimator):
    """Follows the direct link and the block sums from frame to frame, with a Kalman filter.

    It serves ``bs.csi: tracked``, and is told neither the speed nor the geometry. It measures the
    noise, and the user's frequency offset and phase noise. It learns from the user's bits if they
    pass their CRC or are sure, and from the RIS's that are sure. When a packet passes its CRC, it
    learns from that packet's frames again. Training slots set it right after any change, and tell
    which configuration is in force.

    Args:
        link: what the nodes have agreed on.
        noise: per subcarrier and antenna, in watts. The first pilots replace it by a measurement.

    >>> from emulator import Parts, run
    >>> result = run({"frames": 2, "bs": {"csi": "tracked"}}, parts=Parts(estimator=TrackedCsi))
    >>> bool(result.frames["csi_error_db"].max() < -10)
    True
    """

    remembered_frames = 32

    def __init__(self, link: Link, *, noise: float) -> None:
        super().__init__(link, noise=noise)
        if link.pilots is None or not link.pilots.tracking:
            raise ValueError("tracking needs a link whose PilotPlan has tracking=True")
        self._taps, self._short = link.pilots.taps, link.pilots.is_short(link.subcarriers)
        self._model = SumModel(
            link.scheme, link.elements, link.min_amplitude, self._short, link.ramp_steps
        )
        self._front = FrontEnd(link, noise)
        self._configuration = link.default
        self._basis: Basis
        self._filter: Filter
        self._has_pilots = False
        self._elements: ElementCsi | None = None
        self._frames: deque[_PastFrame] = deque(maxlen=_REMEMBERED_FRAMES)
        self._misses = 0
        self._verified = False
        self._trained: dict[Configuration, Trained] = {}
        self._booting = False
        self._last_view: _View | None = None
        self._predicted: tuple[Filter, Filter] | None = None

    def csi(self) -> Csi:
        if self._elements is None:
            raise RuntimeError("the base station has no CSI yet: send per-element pilots first")
        gain = self._model.gain(self._filter, self._elements, *self._setting(self._configuration))
        state, working = self._filter, self._model.working[:, None]
        cascades = gain * working * self._elements.stay, gain * working * self._elements.hop
        responses = self._responses(state.mean[0], cascades[0], state.hop_gain * cascades[1])
        direct, stay, hop = map(np.ascontiguousarray, responses)
        return Csi(direct, stay, hop, self.link.min_amplitude, self.link.ramp_steps)

    def compare(
        self, reception: Reception, possible: Sequence[Configuration]
    ) -> dict[Configuration, float]:
        """Each configuration is predicted from the per-element CSI alone, to favour none."""
        fresh = self._acquire(reception)
        self._trained, self._booting = {}, False
        if self._elements is None:
            return {}
        training = Training(self.link, self._model, self._basis, reception, self._front)
        now, default = self._filter.at(training.slot), self.link.default
        in_touch = self.locked and not fresh and (self._verified or not self.link.has_uplink)
        if in_touch and {*possible} <= {default, self._configuration} and self._stands_out(now):
            # Under the default θ, or in a reboot, the samples would be nothing like a beam's.
            trained = training.learn(Hypothesis(self._configuration, now))
            if trained.as_predicted:
                self._trained = {self._configuration: trained}
                return {}
        running = [Hypothesis(c, self._restarted(now, c)) for c in reversed(possible)]
        booting = Hypothesis(default, running[-1].prior, booting=True)
        costs = training.costs([*running, booting])
        self._booting = costs[booting] < costs[running[-1]]
        lowest = {hypothesis.configuration: costs[hypothesis] for hypothesis in running}
        return lowest | {default: min(lowest[default], costs[booting])}

    def on_pilots(self, reception: Reception, configuration: Configuration) -> None:
        front, unaware = self._front, not self._front.wander
        trained = self._trained.get(configuration) or self._train(reception, configuration)
        for jitter in trained.jitter:
            front.weigh(jitter)
        if unaware and front.wander:
            trained = self._train(reception, configuration)
        front.follow(trained.state.slot, trained.phases)
        self._filter = front.steer(trained.state)
        front.expect(self._filter, self._basis)
        self._configuration, self._trained = configuration, {}
        self._frames.clear()
        self._misses, self.locked, self._verified = 0, True, False

    def predict(self, slot: int, configuration: Configuration) -> Estimate:
        if not self._has_pilots:
            raise RuntimeError("the base station has no CSI yet: send pilots first")
        state, front = self._carried(self._at(slot), configuration), self._front
        return self._estimate(state, front.phasors(slot), front.wander)

    def refine(
        self, reception: Reception, configuration: Configuration, found: Detection
    ) -> Estimate | None:
        """Take out the direct link's error and all change within the frame, if they matter.

        The blocks' differences stay as predicted, or a wrong decision would confirm itself.
        """
        if not self.locked:
            return None
        view = self._view(reception, configuration, found, found.user_bits)
        prior, aligned, seen, weights = view.prior, view.aligned, view.seen, view.weights
        count, held = len(view.symbols), self._model.held(prior, weights)
        change = np.mean(abs(aligned.design(weights) @ aligned.mean - held) ** 2, axis=0)
        direct = abs(np.mean(seen.paths[:count] - held[:count], axis=0)) ** 2
        white, coloured = self._harm(prior, change + np.maximum(direct - 1 / count, 0))
        slight = white < _NOTABLE_ERROR and coloured < 1 + 2 * self._harm(prior, view.errors)[1]
        if slight and view.steadied is None:
            return None
        state = aligned.with_direct_of(aligned.corrected(weights, seen, known=False)[0])
        change = state.design(weights) @ state.mean - self._model.held(state, weights)
        drift = self._basis.received(change, view.symbols, view.hopped).swapaxes(0, 1)
        phasors, leak = self._front.phasors(state.slot), self._front.leak
        if view.steadied is not None:
            phasors *= np.exp(1j * view.steadied.phases)
            leak = Leak(view.steadied.inner + (leak.phases if leak else 0))
        drift *= math.sqrt(self.noise) * phasors[:, None, None]
        return replace(self._estimate(state, phasors), drift=drift, leak=leak)

    def on_frame(
        self,
        reception: Reception,
        configuration: Configuration,
        found: Detection,
        bits: BitArray | None,
    ) -> None:
        view = self._view(
            reception, configuration, found, found.user_bits if bits is None else bits
        )
        self._last_view = None
        residual = float(view.seen.variances.mean())
        misfit = bits is None and residual > max(
            _LOST_RESIDUAL, _UNEXPLAINED * np.mean(abs(reception.samples) ** 2) / self.noise
        )
        if misfit or (bits is None and _expected_ber(found.user_llr) > _MOST_USER_BER):
            self._misses += misfit
        else:
            self._verified &= len(self._frames) < _REMEMBERED_FRAMES // 2
            self._misses, known = 0, not self.link.has_uplink
            weights = (
                view.weights
                if known
                else self._model.reviewed(view.aligned, view.seen, view.errors)
            )
            self._frames.append(_PastFrame(view.prior, weights, view.seen))
            # With no hop, wrong bits pass for phase noise, and their errors for a fast channel.
            adapt = known or view.steadied is None or weights.hop is not None
            self._filter = view.aligned.corrected(weights, view.seen, known=known, adapt=adapt)[0]
            if view.steadied is not None:
                self._front.follow(reception.data_slot, view.steadied.phases)
                self._front.weigh(view.steadied.seen)
                self._filter = self._front.steer(self._filter)
            elif bits is None or not reception.data_slot % _PROBED_SLOTS:
                expected = view.prior.design(view.weights) @ view.prior.mean
                self._front.weigh(probed(view.seen.paths, expected, len(view.symbols)))
        self._front.expect(self._filter, self._basis)
        self.locked = self._misses < _LOST_FRAMES

    def on_packet(self, states: dict[int, BitArray]) -> None:
        state: Filter | None = None
        for before, used, seen in self._frames:
            known = states.get(before.slot)
            weights = used if known is None else self._model.weights(known)
            if state is None and np.allclose(weights.stay, used.stay, atol=_NOTABLE_ERROR):
                continue
            prior = (before if state is None else state.at(before.slot)).aligned(
                weights, seen, pilots=False
            )
            state, _ = prior.corrected(weights, seen, known=known is not None)
        if state is not None:
            self._filter = replace(state, lateness=self._filter.lateness)
        self._verified = True
        self._frames.clear()

    def on_fault(self, elements: Collection[int]) -> None:
        self._model.working[list(elements)] = False
        self.acquisitions += self._elements is not None

    def _train(self, reception: Reception, configuration: Configuration) -> Trained:
        """Go on from what was followed or, if that fits the training worse, from the CSI."""
        training = Training(self.link, self._model, self._basis, reception, self._front)
        now = self._filter.at(training.slot)
        booting = self._booting and not configuration.sequence
        carried = Hypothesis(configuration, self._carried(now, configuration), booting)
        trained = training.learn(carried)
        if self._elements is None:
            return trained
        anew = carried._replace(prior=self._restarted(now, configuration))
        old, new = (training.cost(h, trained.observations, free=True) for h in (carried, anew))
        return training.learn(anew) if new < old else trained

    def _stands_out(self, state: Filter) -> bool:
        """Tell whether the way by the surface is so strong that no other θ would fit as well."""
        power = np.sum(abs(state.sums.sum(axis=0)) ** 2) / 4
        return bool(power > 4 * self.link.subcarriers * len(self._basis.antennas))

    def _acquire(self, reception: Reception) -> bool:
        """Take any per-element pilots, and tell whether they gave new CSI."""
        link, sounding, samples = self.link, reception.sounding, reception.pilot_samples
        assert sounding is not None and samples is not None
        commanded = link.default.uplink.blocks
        if not self._has_pilots:
            sizes = link.subcarriers, samples.shape[2], self._taps
            self._basis, self._has_pilots = Basis.of_delays(*sizes, short=self._short), True
            first = reception.data_slot - sounding.training
            self._filter = self._model.blank(self._basis, first, commanded)
        blocks = self._setting(self._configuration)[1]
        self._filter, patterns = self._front.tune(reception, self._basis, self._filter, blocks)
        gain, self.noise = math.sqrt(self.noise / self._front.noise), self._front.noise
        if patterns is None:
            return False
        found = acquire(
            patterns,
            self._basis,
            elements=link.elements,
            hop=sounding.hop,
            min_amplitude=link.min_amplitude,
            ramp_steps=link.ramp_steps,
        )
        if self._elements is not None and not found.sound:
            self._elements = self._elements.amplified(gain)
            return False
        mean = found.basis.convert(self._filter.mean, self._basis)
        self._filter, self._basis = replace(self._filter, mean=mean), found.basis
        if self._elements is None:
            sums = max(self._model.sums(commanded), 1)
            self._filter = self._filter.expecting(found.power * link.elements / sums)
        self._elements, setting = found, self._setting(self._configuration)
        self._filter = self._model.with_ratios(self._filter, found, *setting)
        self.acquisitions += 1
        return True

    def _restarted(self, state: Filter, configuration: Configuration) -> Filter:
        assert self._elements is not None
        return self._model.restarted(state, self._elements, *self._setting(configuration))

    def _follow(self, reception: Reception, configuration: Configuration) -> Filter:
        """Return the prediction for a frame's data.

        The RIS changes its configuration only with pilots. So if another one is believed now, the
        filter has been following that one all along.
        """
        state = self._at(reception.data_slot)
        if configuration.uplink.blocks != self._configuration.uplink.blocks:
            state = self._carried(state, configuration)
            self._frames.clear()
        self._filter, self._configuration = state, configuration
        return state

    def _carried(self, state: Filter, configuration: Configuration) -> Filter:
        old, new = self._setting(self._configuration), self._setting(configuration)
        if old[1] == new[1] and np.array_equal(old[0], new[0]):
            return state
        return self._model.carried(state, self._elements, old, new)

    def _setting(self, configuration: Configuration) -> tuple[ComplexArray, int]:
        return configuration.theta, self._model.blocks(configuration.uplink.blocks)

    def _view(
        self, reception: Reception, configuration: Configuration, found: Detection, bits: BitArray
    ) -> _View:
        symbols, last = constellation(self.link.modulation).modulate(bits), self._last_view
        if last is not None and np.array_equal(last.symbols, symbols):
            return last
        prior = self._follow(reception, configuration)
        typical = self._model.typical(prior, len(symbols))
        weights = self._model.weights(found.ris_bits) if self.link.has_uplink else typical
        samples, steadied = self._front.data(reception), None
        hopped = self._model.hopped(prior, weights, symbols)
        if self._front.wander:
            expected = prior.design(weights) @ prior.mean
            steadied = self._front.steadied(self._basis, samples, symbols, expected, hopped)
            samples = steadied.samples

        def observed(weights: Slot) -> Observation:
            expected = prior.design(weights) @ prior.mean
            return self._basis.observe(samples, symbols, expected, hopped)

        seen = observed(weights)
        if (counted := self._model.counted(prior, seen, weights)) is not weights:
            weights, seen = counted, observed(counted)
        aligned, errors = prior.aligned(weights, seen, pilots=False), prior.path_errors(typical)
        aligned = self._model.retimed(aligned, seen, symbols, prior.lateness)
        self._last_view = _View(prior, aligned, symbols, hopped, weights, seen, errors, steadied)
        return self._last_view

    def _at(self, slot: int) -> Filter:
        last = self._predicted
        if last is None or last[0] is not self._filter or last[1].slot != slot:
            self._predicted = last = self._filter, self._filter.at(slot)
        return last[1]

    def _estimate(self, state: Filter, phasors: ComplexArray, wander: float = 0.0) -> Estimate:
        """Return the estimate for a frame in which the user's carrier has these ``phasors``."""
        typical = self._model.typical(state, self.link.symbols_per_frame)
        channel = self._model.channel(state, *self._responses(*self._model.parts(state)))
        rotation = phasors * self._model.rotation(state, typical)[: self.link.symbols_per_frame]
        white, coloured = self._harm(state, state.path_errors(typical))
        errors, leak = (self.noise * white, self.noise * coloured), self._front.leak
        return Estimate(channel, self.power, *errors, rotation, leak=leak, wander=wander)

    def _harm(self, state: Filter, errors: FloatArray) -> tuple[float, float]:
        """Return the noise, over the thermal, that is as harmful as these ``errors``, (C,).

        The user's symbols meet them spread over all samples. The RIS's bits meet them just where
        the blocks differ, which is the second figure.
        """
        spread = float(errors.sum()) / (self.link.subcarriers * len(self._basis.antennas))
        coloured = float(errors @ state.differences) / (state.differences.sum() or 1)
        return spread, max(spread, coloured * self.link.has_uplink)

    def _responses(
        self, direct: ComplexArray, stay: ComplexArray, hop: ComplexArray | None
    ) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Return the responses of a direct link, (C,), and of stay and hop paths, each (n, C)."""
        shape = self.link.subcarriers, len(stay), len(self._basis.antennas)
        straight = np.zeros((shape[0], shape[2]), dtype=np.complex128)
        staying, hopping = np.zeros((2, *shape), dtype=np.complex128)
        unit = math.sqrt(self.noise / self.link.power)
        both = self._basis.expand(unit * np.vstack([direct, stay]))
        straight[:-1], staying[:-1] = both[:, 0], both[:, 1:]
        if hop is not None:
            hopping[1:] = self._basis.expand(unit * hop, hop=True)
        return straight, staying.mT, hopping.mT  # The detector reads along the antennas.


def _expected_ber(llr: FloatArray) -> float:
    return float(np.mean(1 - np.tanh(abs(llr) / 2))) / 2
