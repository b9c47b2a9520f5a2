"""What a tracking receiver does to the samples before its filter sees them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.estimation import pilot_symbols, sounding_patterns
from algorithms.tracking import carrier
from algorithms.tracking.acquisition import layout
from algorithms.tracking.basis import Basis
from algorithms.tracking.kalman import Filter
from nodes.protocol.link import Link
from nodes.protocol.messages import Reception
from nodes.protocol.sounding import training

_NOISE_MEMORY = 20_000
"""Earlier measurements of the noise count as no more than this many samples."""

_ROUNDING = 1e-13

_SURPRISE = 0.05
"""Radians per symbol. Pilots that turn this much faster than expected start a new search."""

_STILL = 0.01
"""Radians per slot that the filter follows as well without the oscillator."""

_STEERING, _SLOPE_GAIN = 0.5, 0.1
_HARMLESS_LEAK, _HARMLESS_OFFSET = 0.05, 0.004
"""A leak stays in below this share of the noise, if the offset is below this of the spacing."""

_DOUBT, _PROOF, _MOST_PROOF = 1.5, 3.0, 30.0
"""Evidence of phase noise adds up, less the doubt for each batch. It is followed from the proof."""

_URGENT_STEP, _URGENT_PROOF = 2e-3, 0.5
"""Phase noise that would soon cost frames is followed on less evidence."""

_STEP_GAIN = 0.2


class Steadied(NamedTuple):
    """A slot's ``samples``, (S, K, M), without the phase noise.

    That had the common ``phases``, (S,), which were ``seen`` so, and ``inner`` ones, (S, K).
    """

    samples: ComplexArray
    phases: FloatArray
    inner: FloatArray
    seen: carrier.Phases


class FrontEnd:
    """Takes the user's carrier out of the samples, and scales their noise to the variance 1.

    Its oscillator is steered so that the direct link does not turn, since the filter follows a fast
    turn only on the way by the surface. The filter's state counts against that oscillator and that
    noise, so the methods that change either return the state anew.

    Attributes:
        noise: per subcarrier and antenna, in watts, as the pilots show it.
        frequency: the oscillator's, in radians per symbol.
        leak: takes the leak out of the next frame's samples. None if it is harmless.
    """

    def __init__(self, link: Link, noise: float) -> None:
        self.noise = noise
        self.frequency = 0.0
        self.leak: carrier.Leak | None = None
        self._link = link
        self._count = link.symbols_per_frame
        self._origin, self._phase = 0.0, 0.0
        self._noise_samples = 0
        self._snr, self._ahead = math.inf, 0.0
        self._step = self._proof = 0.0

    @property
    def wander(self) -> float:
        """The variance of the phase noise from one symbol to the next, or 0 if none stands out."""
        needed = _URGENT_PROOF if self._step > _URGENT_STEP else _PROOF
        return self._step if self._proof > needed else 0.0

    def phasors(self, slot: int, slots: int = 1) -> ComplexArray:
        """Return the oscillator in each symbol of ``slots`` from ``slot`` on."""
        times = slot * self._count - self._origin + np.arange(slots * self._count)
        return np.asarray(np.exp(1j * (self._phase + self.frequency * times)))

    def data(self, reception: Reception) -> ComplexArray:
        """Return the samples of a frame's data, (S, K, M)."""
        return self._cleaned(reception.samples, reception.data_slot, self.leak)

    def training(self, reception: Reception) -> ComplexArray:
        """Return the samples of a frame's training slots, (slots · S, K, M)."""
        sounding, samples = reception.sounding, reception.pilot_samples
        if sounding is None or samples is None or not sounding.training:
            raise ValueError("tracking needs pilots that end with training slots")
        slot, leak = reception.data_slot - sounding.training, self._leak(self._ahead)
        return self._cleaned(samples[-sounding.training * self._count :], slot, leak)

    def tune(
        self, reception: Reception, basis: Basis, state: Filter, blocks: int
    ) -> tuple[Filter, ComplexArray | None]:
        """Find the carrier and measure the noise, in pilots that end with training for ``blocks``.

        Returns:
            The filter's ``state``, and the samples of any per-element pilots, (n, K, M).
        """
        link, sounding, samples = self._link, reception.sounding, reception.pilot_samples
        assert sounding is not None and samples is not None
        if not sounding.per_element and link.scheme != "none":
            return state, None
        slots = range(reception.data_slot - sounding.training, reception.data_slot)
        sent = zip(*(training(link, slot, blocks) for slot in slots), strict=True)
        symbols, states = map(np.concatenate, sent)
        before, old = samples[: -len(symbols)], self.noise
        if not self._noise_samples:
            self.noise = 1.0  # Not even the rounding may depend on what was told.
        guess = carrier.training_frequency(
            _paths(basis, self.training(reception), symbols), 2.0 * states - 1
        )
        off = min(abs(guess), abs(guess - state.turn / self._count))
        if not self._noise_samples or off > _SURPRISE + 3 * math.sqrt(self.wander / self._count):
            guess += self.frequency
            if len(before):
                pairs = layout(len(before), link.elements, sounding.hop)[0]
                guess = carrier.reference_frequency(
                    _paths(basis, before, self._pilots), pairs, guess
                )
            self.frequency = guess if abs(guess) * self._count > _STILL else 0.0
            state, self._ahead, self._snr = replace(state, turn=0.0), 0.0, math.inf
        if not len(before):
            quiet = self.training(reception)
            self._measure(quiet, _paths(basis, quiet, symbols), np.arange(len(quiet)))
            return state.amplified(math.sqrt(old / self.noise)), None

        before = self._cleaned(before, reception.slot, self._leak(0.0))
        paths = _paths(basis, before, self._pilots)
        # Under θ a beam's leak would count, and a hop leaves nothing blank.
        others = layout(len(before), link.elements, sounding.hop)[1]
        others = others[~sounding_patterns(len(others), 0, sounding.hop)[1]]
        gain = self._measure(before, paths, others)
        factors = np.full(len(before), gain, dtype=np.complex128)
        if (seen := carrier.direct_phases(paths)) is not None:
            factors *= np.exp(-1j * seen.smoothed(seen.step))
            self.weigh(seen)
        before *= factors[:, None, None]
        return state.amplified(math.sqrt(old / self.noise)), before

    def steadied(
        self,
        basis: Basis,
        samples: ComplexArray,
        symbols: ComplexArray,
        expected: ComplexArray,
        hopped: ComplexArray | None,
    ) -> Steadied:
        """Take the phase noise out of a slot. The arguments are those of `Basis.observe`."""

        def without(phases: FloatArray) -> ComplexArray:
            return np.asarray(samples * np.exp(-1j * phases)[:, None, None])

        def observe(phases: FloatArray, model: ComplexArray) -> ComplexArray:
            return basis.observe(without(phases), symbols, model, hopped)[0]

        phases, seen, model = carrier.slot_phases(observe, expected, len(symbols), self.wander)
        samples = without(phases)
        inner = carrier.inner_phases(
            samples, basis.received(model, symbols, hopped).swapaxes(0, 1), self.wander
        )
        return Steadied(carrier.Leak(inner)(samples), phases, inner, seen)

    def weigh(self, seen: carrier.Phases) -> None:
        """Take what some symbols show of the phase noise."""
        if seen.evidence > _DOUBT:
            self._step += (seen.step - self._step) * (_STEP_GAIN if self._proof else 1)
        self._proof = min(max(self._proof + seen.evidence - _DOUBT, 0), _MOST_PROOF)

    def follow(self, slot: int, phases: FloatArray) -> None:
        """Go on from the last of the common ``phases``, (S,), that ``slot`` had."""
        slope = float(phases[-1] - phases[0]) / max(len(phases) - 1, 1)
        self._retune((slot + 1) * self._count - 1, _SLOPE_GAIN * slope)
        self._phase += float(phases[-1])

    def steer(self, state: Filter) -> Filter:
        """Take over a part of the direct link's turn, and return the ``state`` that is left."""
        turn, deviation = state.direct_turn()
        if abs(turn) < _STILL + 3 * deviation:
            return state
        self._retune((state.slot + 0.5) * self._count - 0.5, _STEERING * turn / self._count)
        return state.slowed(_STEERING * turn)

    def expect(self, state: Filter, basis: Basis) -> None:
        """Set `leak` for a frame that follows ``state``, by the mean frequency of all paths."""
        sums, direct = state.sums.sum(axis=0), state.mean[0]
        surface = np.vdot(sums, sums).real / 2
        power = surface + np.vdot(direct, direct).real
        self._snr = power / (self._link.subcarriers * len(basis.antennas))
        self._ahead = state.turn / self._count * surface / (power or 1)
        self.leak = self._leak(self._ahead)

    @property
    def _pilots(self) -> ComplexArray:
        return pilot_symbols(self._link.subcarriers)[None]

    def _leak(self, ahead: float) -> carrier.Leak | None:
        """Return the leak of paths whose frequency is ``ahead`` of the oscillator's."""
        link = self._link
        offset = (self.frequency + ahead) / (2 * np.pi * (1 + link.prefix / link.subcarriers))
        weak = not offset or (np.pi * offset) ** 2 / 3 * self._snr < _HARMLESS_LEAK
        return (
            None
            if weak and abs(offset) < _HARMLESS_OFFSET
            else carrier.Leak.of_offset(offset, link.subcarriers)
        )

    def _cleaned(self, samples: ComplexArray, slot: int, leak: carrier.Leak | None) -> ComplexArray:
        factors = self.phasors(slot, len(samples) // self._count).conj() / math.sqrt(self.noise)
        return np.asarray((leak(samples) if leak else samples) * factors[:, None, None])

    def _retune(self, time: float, change: float) -> None:
        """Change the frequency, and keep the phase at the symbol ``time``."""
        self._phase = (self._phase + self.frequency * (time - self._origin)) % (2 * np.pi)
        self._origin, self.frequency = time, self.frequency + change

    def _measure(self, samples: ComplexArray, paths: ComplexArray, quiet: IntArray) -> float:
        """Take for noise what the stay ``paths`` leave of ``samples``, in the ``quiet`` symbols.

        Return the factor that scales the samples to the new noise.
        """
        rows = (part.reshape(len(part), -1) for part in (samples, paths))
        energy, inside = (float(np.vecdot(row, row).real[quiet].sum()) for row in rows)
        count = len(quiet) * (samples[0].size - paths[0].size)
        kept = min(self._noise_samples, _NOISE_MEMORY)
        ratio = (kept + max(energy - inside, _ROUNDING * energy)) / (kept + count) or 1.0
        self.noise, self._noise_samples = self.noise * ratio, kept + count
        return 1 / math.sqrt(ratio)


def _paths(basis: Basis, samples: ComplexArray, symbols: ComplexArray) -> ComplexArray:
    """Return the stay paths, (n, C), in ``samples``, (n, K, M), of unit ``symbols``, (n, K-1)."""
    return basis.project(samples.swapaxes(0, 1)[:-1] * symbols.conj().T[:, :, None])
