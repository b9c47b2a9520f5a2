"""The harmonics of a real hop, from the sums that the filter follows and the data sheet.

The filter's hop path is harmonic 1. The rest of its family follows from the ramp's lateness, which
the phase of that path shows roughly, and the harmonics themselves to a small part of a sample.
Elements whose amplitude depends on the phase have further families.
In each block those are nearly multiples of the first, and the per-element CSI gives the factors.
"""

import math
from dataclasses import replace

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.element import reflection
from algorithms.harmonics import Harmonics, amplitudes, convolved, families, kernels, step_factor
from algorithms.signal import BlockChannel, block_starts, into_every_subcarrier
from algorithms.tracking.basis import Basis
from algorithms.tracking.kalman import Filter, Observation, Slot

_ROUGH = 0.01
"""The error of a lateness that is read from one phase, as a share of a symbol's useful time."""

_DRIFT = 0.05
"""The samples by which the lateness may have changed in a slot, beyond what that phase shows."""

_POINTS_PER_SAMPLE = 4


class Ramp:
    """A hop of so many ``steps``, or a smooth one, by elements with this ``min_amplitude``."""

    def __init__(self, steps: int | None, min_amplitude: float) -> None:
        self._steps, self._min_amplitude = steps, min_amplitude
        self._shifts = np.array(families(steps, min_amplitude))

    def weights(self, theta: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return each element's weight in its block's stay path and in its hop path, each (N,).

        What a hopping element leaves on its subcarrier is always there, so it counts as direct.
        """
        left, hopped = (amplitudes(theta, m, self._steps, self._min_amplitude) for m in (0, 1))
        return reflection(theta, self._min_amplitude) - left * step_factor(1, self._steps), hopped

    def ratios(
        self, elements: ComplexArray, theta: ComplexArray, blocks: int
    ) -> ComplexArray | None:
        """Return `Filter.ratios`, given each of the ``elements``' stay paths, (N, C)."""
        if self._min_amplitude == 1:
            return None
        weights = [amplitudes(theta, m, self._steps, self._min_amplitude) for m in self._shifts]
        weights.append(self.weights(theta)[0])
        starts = block_starts(len(theta), blocks)
        sums = np.array([np.add.reduceat(w[:, None] * elements, starts) for w in weights])
        powers = np.vecdot(sums[0], sums[0]).real
        ratios = np.vecdot(sums[0], sums) / (powers + 1e-6 * powers.mean() + 1e-150)
        ratios[0] = 1
        return np.asarray(ratios)

    def hopped(self, state: Filter, slot: Slot, symbols: ComplexArray) -> ComplexArray:
        """Return what each symbol's hop path carries on the K subcarriers, (S, K).

        Args:
            symbols: the user's, (S, K-1).
        """
        assert slot.hop is not None
        blocks, late = slot.hop.shape[1], state.lateness
        ratios = self._factors(state, blocks)
        shapes = kernels(symbols.shape[1] + 1, self._shifts, len(self._shifts), self._steps, late)
        terms = convolved(np.fft.fft(shapes), symbols)
        if len(ratios) == 1:
            return terms[:, 0]
        sums = state.sums[-blocks:]
        shares = slot.hop * (slot.hop @ (sums.conj() @ sums.T))
        factors = shares @ ratios.T / (shares.sum(axis=1, keepdims=True).real + 1e-150)
        factors[:, 0] = 1
        return np.asarray((factors[:, None] @ terms)[:, 0])

    def completed(self, channel: BlockChannel, state: Filter) -> BlockChannel:
        """Return the ``channel`` of the filter's sums with all that a hop does."""
        late, ratios = state.lateness, self._factors(state, channel.blocks)
        terms = into_every_subcarrier(channel.hop[None]) * ratios[:, None, None]
        harmonics = Harmonics(self._steps, late, self._shifts, terms, len(terms))
        return replace(channel, harmonics=harmonics)

    def read(self, state: Filter, blocks: int, basis: Basis) -> float:
        """Return the lateness that the phase of the hop paths against the stay paths shows."""
        turns = basis.hop_overlaps(state.sums[:blocks], state.hop_gain * state.sums[-blocks:])
        if state.ratios is not None:
            turns *= np.exp(1j * np.angle(state.ratios[-1]))
        return float(-np.angle(turns.sum() / step_factor(1, self._steps)) / (2 * np.pi))

    def timed(
        self, seen: Observation, symbols: ComplexArray, used: float, guess: float, *, rough: bool
    ) -> float:
        """Return the likeliest lateness, by the harmonics' phases against each other.

        Args:
            seen: a slot of the user's ``symbols``, (S, K-1), observed with the lateness ``used``.
            guess: the likeliest beforehand. It is from `read` if it is ``rough``.
        """
        count, steps = symbols.shape[1] + 1, self._steps
        if steps is None or steps >= count or seen.unexplained is None or not seen.gain:
            return guess
        shape = kernels(count, self._shifts[:1], 1, steps, used)[0]
        left, sent = np.fft.fft([seen.unexplained, symbols], len(shape))
        lags = steps * np.arange(-((count - 2) // steps), (count - 2) // steps + 1)
        energies = seen.gain * np.mean(abs(symbols) ** 2) * (1 - abs(lags) / (count - 1))
        found = np.fft.ifft(np.vecdot(sent.T, left.T))[lags] + energies * shape[lags + 1]
        noise = max(np.vdot(seen.unexplained, seen.unexplained).real / seen.gain, 1)
        scale = noise * (energies @ (lags + 1.0) ** -2)

        # The likelihood repeats with each step, so one step around the guess is searched.
        size = _POINTS_PER_SAMPLE * len(lags)
        terms = np.zeros(size, dtype=np.complex128)
        terms[lags // steps] = found / (lags + 1) * np.exp(2j * np.pi * lags * guess)
        changes = np.fft.fftfreq(size) / steps
        deviation = _ROUGH if rough else _DRIFT / count
        scores = abs(np.fft.ifft(terms, norm="forward")) ** 2 / scale
        scores -= (changes / deviation) ** 2 / 2
        best = int(scores.argmax())
        before, peak, after = scores[[best - 1, best, (best + 1) % size]]
        between = (after - before) / (2 * (2 * peak - before - after) or 1)
        return math.remainder(guess + changes[best] + between / (size * steps), 1)

    def _factors(self, state: Filter, blocks: int) -> ComplexArray:
        """Return each family's factor on each block's hop path, (families, B)."""
        ratios = np.eye(len(self._shifts), 1) if state.ratios is None else state.ratios[:-1]
        turns = np.exp(-2j * np.pi * state.lateness * (self._shifts[:, None] - 1))
        return np.asarray(np.broadcast_to(ratios * turns, (len(turns), blocks)))
