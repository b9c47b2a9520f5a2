"""The harmonics of a real hop, from the sums that the filter follows and the data sheet.

The filter's hop path is harmonic 1. The rest of its family follows from the ramp's lateness, which
the phase of that path shows. Elements whose amplitude depends on the phase have further families,
and leave a part on the subcarrier. In each block those are nearly multiples of harmonic 1, and the
per-element CSI gives the factors.
"""

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.element import reflection
from algorithms.harmonics import Harmonics, amplitudes, convolved, families, kernels, step_factor
from algorithms.signal import BlockChannel, block_starts, into_every_subcarrier
from algorithms.tracking.basis import Basis
from algorithms.tracking.kalman import Filter, Slot


class Ramp:
    """A hop of so many ``steps``, or a smooth one, by elements with this ``min_amplitude``."""

    def __init__(self, steps: int | None, min_amplitude: float) -> None:
        self._steps, self._min_amplitude = steps, min_amplitude
        self._families = np.array(families(steps, min_amplitude))
        # Harmonic 0 comes last, as it is no family.
        self._shifts = np.array([*self._families, *[0][: min_amplitude < 1]])

    def weights(self, theta: ComplexArray) -> ComplexArray:
        """Return each element's weight in its block's hop path, (N,)."""
        return amplitudes(theta, 1, self._steps, self._min_amplitude)

    def ratios(
        self, elements: ComplexArray, theta: ComplexArray, blocks: int
    ) -> ComplexArray | None:
        """Return `Filter.ratios`, given each of the ``elements``' stay paths, (N, C)."""
        if self._min_amplitude == 1:
            return None
        weights = [amplitudes(theta, m, self._steps, self._min_amplitude) for m in self._shifts]
        weights.append(reflection(theta, self._min_amplitude))
        starts = block_starts(len(theta), blocks)
        sums = np.array([np.add.reduceat(w[:, None] * elements, starts) for w in weights])
        powers = np.vecdot(sums[0], sums[0]).real
        ratios = np.vecdot(sums[0], sums) / (powers + 1e-6 * powers.mean() + 1e-150)
        ratios[0] = 1
        return np.asarray(ratios)

    def hopped(
        self, state: Filter, slot: Slot, symbols: ComplexArray, basis: Basis
    ) -> ComplexArray:
        """Return what each symbol's hop path carries on the K subcarriers, (S, K).

        Args:
            symbols: the user's, (S, K-1).
        """
        assert slot.hop is not None
        blocks = slot.hop.shape[1]
        late, ratios = self._read(state, blocks, basis)
        shapes = kernels(symbols.shape[1] + 1, self._shifts, len(self._families), self._steps, late)
        terms = convolved(np.fft.fft(shapes), symbols)
        if len(ratios) == 1:
            return terms[:, 0]
        sums = state.sums[-blocks:]
        shares = slot.hop * (slot.hop @ (sums.conj() @ sums.T))
        factors = shares @ ratios.T / (shares.sum(axis=1, keepdims=True).real + 1e-150)
        factors[:, 0] = 1
        return np.asarray((factors[:, None] @ terms)[:, 0])

    def completed(self, channel: BlockChannel, state: Filter, basis: Basis) -> BlockChannel:
        """Return the ``channel`` of the filter's sums with all that a hop does."""
        late, ratios = self._read(state, channel.blocks, basis)
        terms = into_every_subcarrier(channel.hop[None]) * ratios[:, None, None]
        direct, stay, count = channel.direct, channel.stay, len(self._families)
        if len(terms) > count:
            direct, stay = direct + terms[-1].sum(axis=2), stay - terms[-1]
        harmonics = Harmonics(self._steps, late, self._families, terms[:count], count)
        return BlockChannel(direct, stay, channel.hop, harmonics)

    def _read(self, state: Filter, blocks: int, basis: Basis) -> tuple[float, ComplexArray]:
        """Return the lateness, and each term's factor on each block's hop path, (terms, B)."""
        turns = basis.hop_overlaps(state.sums[:blocks], state.hop_gain * state.sums[-blocks:])
        ratios = state.ratios
        if ratios is None:
            ratios = np.eye(1 + len(self._shifts), 1) * np.ones(blocks, dtype=np.complex128)
        else:
            turns *= np.exp(1j * np.angle(ratios[-1]))
        turn = turns.sum() / step_factor(1, self._steps)
        late = float(-np.angle(turn) / (2 * np.pi))
        return late, ratios[:-1] * np.exp(-2j * np.pi * late * (self._shifts[:, None] - 1))
