"""What the filter's sums mean under each scheme, and how they follow from per-element CSI."""

from dataclasses import replace

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.kernels import ep, exact
from algorithms.element import reflection
from algorithms.harmonics import step_factor
from algorithms.signal import BlockChannel, block_of, carries_data
from algorithms.tracking.acquisition import ElementCsi
from algorithms.tracking.basis import Basis
from algorithms.tracking.kalman import Filter, Observation, Slot
from algorithms.tracking.ramp import Ramp

Setting = tuple[ComplexArray, int]
"""θ, (N,), and the number of blocks."""

_SURE_LLR = 5.0
_ALIKE, _COUNTABLE = 2.0, 10.0
"""Blocks can be counted if their mean has this many times their variance, and this much more."""

_UNSEEN = 1e-3
"""The least error variance of an element's coefficient, as a share of its power."""


class SumModel:
    """Under FRM and ORM a sum is a block's. A surface that only beamforms is one sum.

    Args:
        short: Whether the channel is so short that the hop cascade follows from the stay cascade.
            For ideal elements a block's two paths are then one sum, and otherwise two.
        ramp_steps: Q, from the surface's data sheet, or None for a smooth ramp.

    Attributes:
        working: False for each element that is known to have failed, (N,).
    """

    def __init__(
        self,
        scheme: str,
        elements: int,
        min_amplitude: float,
        short: bool,
        ramp_steps: int | None = None,
    ) -> None:
        self.working = np.ones(elements, dtype=bool)
        self._scheme = scheme
        self._typical: dict[tuple[int, int], Slot] = {}
        self._min_amplitude = min_amplitude
        is_real = scheme == "frm" and (ramp_steps or min_amplitude < 1)
        self._ramp = Ramp(ramp_steps, min_amplitude) if is_real else None
        self._first_gain = step_factor(1, ramp_steps) if short else 1.0
        self._sides = 2 if scheme == "frm" and not (short and min_amplitude == 1) else 1

    def blocks(self, commanded: int) -> int:
        """Return the blocks that there are to follow when ``commanded`` ones carry data."""
        return commanded if carries_data(self._scheme) else int(self._scheme == "ris")

    def sums(self, commanded: int) -> int:
        """Return R, the sums in the filter."""
        return self._sides * self.blocks(commanded)

    def blank(self, basis: Basis, slot: int, commanded: int) -> Filter:
        """Return the filter before any pilots."""
        state = Filter.blank(basis.classes, slot, self.sums(commanded))
        return replace(state, hop_gain=self._first_gain)

    def hopped(self, state: Filter, slot: Slot, symbols: ComplexArray) -> ComplexArray | None:
        """Return what the hop paths carry if that is more than ``symbols``, as `Basis` takes it."""
        return None if self._ramp is None else self._ramp.hopped(state, slot, symbols)

    def retimed(
        self,
        state: Filter,
        seen: Observation,
        symbols: ComplexArray,
        used: float,
        basis: Basis | None = None,
    ) -> Filter:
        """Return ``state`` with the ramp's lateness in a slot that was ``seen`` with that ``used``.

        Given the ``basis``, it is found anew, as in training.
        """
        if self._ramp is None:
            return state
        blocks = len(state.sums) // self._sides
        guess = state.lateness if basis is None else self._ramp.read(state, blocks, basis)
        lateness = self._ramp.timed(seen, symbols, used, guess, rough=basis is not None)
        return replace(state, lateness=lateness)

    def weights(self, states: np.ndarray) -> Slot:
        """Return the slot in which the blocks stay with the probabilities ``states``, (S, B)."""
        stay = states.astype(float)
        hop, doubt = 1 - stay if self._scheme == "frm" else None, np.sum(stay * (1 - stay), axis=1)
        return Slot(2 * stay - 1 if self._scheme == "ris" else stay, hop, doubt)

    def reviewed(self, state: Filter, seen: Observation, errors: FloatArray) -> Slot:
        """Return a slot of data by the filter's own soft decisions on the blocks' bits.

        A detector takes the channel's error for white noise. In truth the coefficients that change
        fast hold nearly all of it, and learning from decisions that rest on those would lock in
        their errors. Here each coefficient counts by its own ``errors``, (C,).
        """
        sides = 1 + (self._scheme == "frm")
        count, blocks = len(seen.paths) // sides, len(state.sums) // self._sides
        undecided = self.weights(np.full((count, blocks), 0.5))
        rest = seen.paths - state.design(undecided) @ state.mean
        rest *= np.exp(-1j * state.turn * undecided.times)[:, None]
        # What the sign s = 1 - 2c of each block adds to each path, and the rate of that.
        pairs = state.mean.reshape(2, state.size, -1)
        swings = [-pairs[:, 1 : 1 + blocks] / 2, state.hop_gain * pairs[:, -blocks:] / 2]
        weights, times = 2 / (seen.variances.mean() + sides * errors), undecided.times[:count, None]
        gram, field = np.zeros((count, blocks, blocks)), np.zeros((count, blocks))
        for swing, part in zip(swings, np.split(rest, sides), strict=False):
            rows = swing.reshape(2 * blocks, -1)
            weighted = (rows * weights).conj().T
            (still, cross), (_, moving) = (
                (rows @ weighted).real.reshape(2, blocks, 2, blocks).swapaxes(1, 2)
            )
            gram += still + times[..., None] * (cross + cross.T + times[..., None] * moving)
            matched = (part @ weighted).real
            field += matched[:, :blocks] + times * matched[:, blocks:]
        llr = (
            exact.enumerate_signs(gram, field)
            if blocks <= exact.MOST_BLOCKS
            else ep.propagate(gram, field)
        )
        soft = np.where(abs(llr) > _SURE_LLR, llr < 0, (1 - np.tanh(llr / 2)) / 2)
        return self.counted(state, seen, self.weights(soft))

    def counted(self, state: Filter, seen: Observation, slot: Slot) -> Slot:
        """Return ``slot`` with as many blocks staying in each symbol as ``seen`` shows.

        In a beam the blocks look alike. Their number is then certain even where no single bit is,
        and an error in it would be far larger than anything that there is to learn.
        """
        count, blocks = slot.stay.shape
        if blocks < 2:
            return slot
        common = state.sums[:blocks].mean(axis=0)
        energy = np.vdot(common, common).real
        if energy < _ALIKE * state.sums[:blocks].var(axis=0).sum() + _COUNTABLE:
            return slot
        rest = seen.paths - state.design(slot) @ state.mean
        more = rest[:count] @ common.conj() / energy
        if slot.hop is not None:
            hopped = state.hop_gain * state.sums[-blocks:].mean(axis=0)
            more = more * energy - rest[count:] @ hopped.conj()
            more /= energy + np.vdot(hopped, hopped).real
        more *= np.exp(-1j * state.turn * slot.times[:count])
        present = slot.stay.sum(axis=1)
        missing = np.clip(np.rint(present + more.real), 0, blocks) - present
        if not missing.any():
            return slot
        room = np.where(missing[:, None] > 0, 1 - slot.stay, slot.stay)
        # Doubtful bits give way first.
        doubtful = slot.stay * (1 - slot.stay)
        room = np.where((doubtful.sum(axis=1) >= abs(missing))[:, None], doubtful, room)
        shares = room / np.maximum(room.sum(axis=1, keepdims=True), 1e-12)
        return self.weights(np.clip(slot.stay + missing[:, None] * shares, 0, 1))

    def typical(self, state: Filter, symbols: int) -> Slot:
        """Return a slot of data."""
        shape = symbols, len(state.sums) // self._sides
        if shape not in self._typical:
            random = np.random.default_rng(0).integers(0, 2, shape)
            self._typical[shape] = self.weights(
                random if carries_data(self._scheme) else np.ones(shape)
            )
        return self._typical[shape]

    def held(self, state: Filter, slot: Slot) -> ComplexArray:
        """Return the slot's paths if they only turned within it, by `rotation`."""
        turned = (
            np.exp(-1j * state.turn * slot.times)[:, None] * state.design(slot)[:, 1 : state.size]
        )
        paths: ComplexArray = turned @ state.sums
        paths[: len(slot.stay)] += state.mean[0]
        return paths * self.rotation(state, slot)[:, None]

    def rotation(self, state: Filter, slot: Slot) -> ComplexArray:
        """Return each path's phasor in the steady turn that fits a slot of data best."""
        share = 0.5 if carries_data(self._scheme) else 1.0
        stay = slice(1, 1 + slot.stay.shape[1])
        values, rates = state.mean[: state.size], state.mean[state.size :]
        surface = share * values[stay].sum(axis=0)
        path, slope = values[0] + surface, rates[0] + share * rates[stay].sum(axis=0)
        hopped = np.vdot(surface, surface).real * (slot.hop is not None)
        turning = np.vdot(path, slope + 1j * state.turn * surface).imag + state.turn * hopped
        rate = turning / (np.vdot(path, path).real + hopped or 1)
        return np.asarray(np.exp(1j * np.clip(rate, -np.pi, np.pi) * slot.times))

    def parts(self, state: Filter) -> tuple[ComplexArray, ComplexArray, ComplexArray | None]:
        """Return the direct link, (C,), and the blocks' stay and hop paths, each (B, C)."""
        blocks = len(state.sums) // self._sides
        hop = state.hop_gain * state.sums[-blocks:] if self._scheme == "frm" else None
        return state.mean[0], state.sums[:blocks], hop

    def channel(
        self, state: Filter, direct: ComplexArray, stay: ComplexArray, hop: ComplexArray
    ) -> BlockChannel:
        """Return the responses of `parts` as a detector takes them."""
        if carries_data(self._scheme):
            channel = BlockChannel(direct, stay, hop)
            return channel if self._ramp is None else self._ramp.completed(channel, state)
        return BlockChannel(direct + stay.sum(axis=2), stay[..., :0], hop[..., :0])

    def gain(self, state: Filter, csi: ElementCsi, theta: ComplexArray, blocks: int) -> complex:
        """Return the common factor that brings ``csi`` up to date with the filter."""
        expected = self._summed(self._mixing(theta, blocks), csi)[:blocks]
        overlap, energy = np.vdot(expected, state.sums[:blocks]), np.vdot(expected, expected).real
        if not overlap:
            return 1.0
        # Least squares would shrink CSI that has aged, though the elements are as strong as ever.
        return complex(
            overlap / abs(overlap) * np.linalg.norm(state.sums[:blocks]) / np.sqrt(energy)
        )

    def carried(self, state: Filter, csi: ElementCsi | None, old: Setting, new: Setting) -> Filter:
        """Return the filter for the ``new`` setting.

        As much of each new sum as the old sums span is taken from them, and the rest from ``csi``.
        """
        before, after = self._mixing(*old), self._mixing(*new)
        norms = np.maximum(np.sum(abs(before) ** 2, axis=2), 1e-12)
        transfer = after @ before.conj().mT / norms[:, None]
        whole = np.zeros((self._sides, new[1], self._sides, old[1]), dtype=np.complex128)
        for side in range(self._sides):
            whole[side, :, side] = transfer[side]
        flat = whole.reshape(self._sides * new[1], self._sides * old[1])
        gain = 1.0 if csi is None else self.gain(state, csi, *old)
        state = self._with_news(state, flat, csi, gain * (after - transfer @ before))
        return self.with_ratios(state, csi, *new)

    def restarted(self, state: Filter, csi: ElementCsi, theta: ComplexArray, blocks: int) -> Filter:
        """Return the filter with sums that come from ``csi`` alone."""
        nothing = np.zeros((self._sides * blocks, len(state.sums)), dtype=np.complex128)
        state = self._with_news(state, nothing, csi, self._mixing(theta, blocks))
        return self.with_ratios(state, csi, theta, blocks)

    def with_ratios(
        self, state: Filter, csi: ElementCsi | None, theta: ComplexArray, blocks: int
    ) -> Filter:
        """Return the filter with the `Filter.ratios` that ``csi`` gives."""
        if self._ramp is None or csi is None:
            return state
        return replace(state, ratios=self._ramp.ratios(csi.stay, theta * self.working, blocks))

    def _with_news(
        self, state: Filter, transfer: ComplexArray, csi: ElementCsi | None, mixing: ComplexArray
    ) -> Filter:
        if csi is None:
            news = np.zeros((len(transfer), state.mean.shape[1]), dtype=np.complex128)
            return state.carried(transfer, news, np.zeros((len(state.classes), len(transfer))))
        variance = np.outer(csi.error + _UNSEEN * csi.power, np.sum(abs(mixing) ** 2, axis=2))
        return state.carried(transfer, self._summed(mixing, csi), variance)

    def _summed(self, mixing: ComplexArray, csi: ElementCsi) -> ComplexArray:
        return np.vstack(
            [side @ part for side, part in zip(mixing, (csi.stay, csi.hop), strict=False)]
        )

    def _mixing(self, theta: ComplexArray, blocks: int) -> ComplexArray:
        """Return each element's weight in each sum, (sides, B, N)."""
        staying = reflection(theta, self._min_amplitude)
        if self._scheme == "ris":
            staying = (staying - reflection(-theta, self._min_amplitude)) / 2
        both = (staying, theta) if self._ramp is None else self._ramp.weights(theta)
        sides = np.array(both)[: self._sides]
        members = block_of(len(theta), blocks or 1) == np.arange(blocks)[:, None]
        return np.asarray((sides * self.working)[:, None] * members)
