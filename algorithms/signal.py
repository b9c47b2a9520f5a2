"""The received signal of each scheme, in the frequency domain."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import BitArray, ComplexArray, IntArray
from algorithms.csi import Csi
from algorithms.element import reflection
from algorithms.harmonics import NEGLIGIBLE, Harmonics, amplitudes, families, step_factor

Scheme = Literal["frm", "orm", "ris", "none"]
"""What a block does with bit 0: hop (frm) or turn off (orm). ``ris`` only beamforms."""

_MOST_CORRECTIONS = 32
"""Of the strongest harmonics, so many are made exact where the user's link is known and long."""


def carries_data(scheme: str) -> bool:
    """Tell whether the surface sends bits of its own under ``scheme``."""
    if scheme not in get_args(Scheme):
        raise ValueError(f"scheme must be one of {', '.join(get_args(Scheme))}; got {scheme!r}")
    return scheme in ("frm", "orm")


def block_starts(elements: int, blocks: int) -> IntArray:
    """Return each block's first element. The last block takes the remainder.

    >>> block_starts(18, 4)
    array([ 0,  4,  8, 12])
    """
    if not (isinstance(blocks, int | np.integer) and 1 <= blocks <= elements):
        raise ValueError(f"blocks must be from 1 to the {elements} elements; got {blocks}")
    return np.arange(blocks, dtype=np.int64) * (elements // blocks)


def block_of(elements: int, blocks: int) -> IntArray:
    """Return each element's block.

    >>> block_of(5, 2)
    array([0, 0, 1, 1, 1])
    """
    sizes = np.diff(block_starts(elements, blocks), append=elements)
    return np.repeat(np.arange(blocks, dtype=np.int64), sizes)


def block_sums(cascade: ComplexArray, theta: ComplexArray, blocks: int) -> ComplexArray:
    """Return Σ_{n in b} cascade[..., n] θ_n for each block b: (K, M, N) to (K, M, B)."""
    elements = cascade.shape[-1]
    last = int(block_starts(elements, blocks)[-1])
    size = elements // blocks
    sums = np.empty((*cascade.shape[:-1], blocks), dtype=np.complex128)
    grouped = cascade[..., :last].reshape(*cascade.shape[:-1], blocks - 1, size)
    sums[..., :-1] = np.einsum("...bl,bl->...b", grouped, theta[:last].reshape(blocks - 1, size))
    sums[..., -1] = cascade[..., last:] @ theta[last:]
    return sums


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...], power: float) -> ComplexArray:
    """Draw circular Gaussian samples, whose real and imaginary parts each have half the power.

    Args:
        rng: the source of the draws.
        shape: the shape of the result.
        power: the mean of |w|², in watts.

    >>> noise = complex_noise(np.random.default_rng(1), (100, 100), power=2.0)
    >>> round(float(np.mean(abs(noise) ** 2)), 1)
    2.0
    """
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(power / 2)
    return parts.view(np.complex128)[..., 0]


@dataclass(frozen=True, eq=False)
class BlockChannel:
    """The channel with θ applied and summed over blocks, which is all that detection needs.

    With c the blocks' bits, ``y_k = x_k (direct_k + stay_k c) + x_{k-1} hop_k (1 - c) + w_k``.

    A ramp that climbs in steps, or whose amplitude varies, also reaches other subcarriers than the
    next. ``harmonics`` then stands in place of the term with ``hop``, which is its harmonic 1.

    Attributes:
        direct: (K, M). Under ``ris`` it includes the whole surface.
        stay: (K, M, B). B is 0 under ``ris`` and ``none``.
        hop: (K, M, B), zero under ``orm``.
        harmonics: all that a hop does, or None if it only moves the signal one subcarrier up.
    """

    direct: ComplexArray
    stay: ComplexArray
    hop: ComplexArray
    harmonics: Harmonics | None = None

    @classmethod
    def from_csi(cls, csi: Csi, theta: ArrayLike, *, blocks: int, scheme: str = "frm") -> Self:
        """Apply θ to the channel, and sum it over each block.

        With ``csi.min_amplitude``, a hopping block leaves a part on its subcarrier. That part
        counts as direct.

        Args:
            csi: the channel, for K subcarriers, M antennas and N elements.
            theta: θ, the elements' complex reflection coefficients, (N,).
            blocks: B, the number of blocks of elements.
            scheme: ``frm``, ``orm``, ``ris`` or ``none``.
        """
        coefficients = np.asarray(theta, dtype=np.complex128)
        if coefficients.shape != (csi.elements,):
            raise ValueError(f"theta must be shaped ({csi.elements},); got {coefficients.shape}")
        staying = reflection(coefficients, csi.min_amplitude)
        if not carries_data(scheme):
            direct = csi.direct + csi.stay @ staying if scheme == "ris" else csi.direct
            no_blocks = np.zeros((*direct.shape, 0), dtype=np.complex128)
            return cls(direct, no_blocks, no_blocks)
        if scheme == "frm" and (csi.ramp_steps or csi.min_amplitude < 1):
            ramp = csi.ramp_steps, csi.min_amplitude
            left = amplitudes(coefficients, 0, *ramp) * step_factor(1, csi.ramp_steps)
            hop = block_sums(csi.hop, amplitudes(coefficients, 1, *ramp), blocks)
            stay = block_sums(csi.stay, staying - left, blocks)
            return cls(csi.direct + csi.stay @ left, stay, hop, _harmonics(csi, coefficients, hop))
        stay = block_sums(csi.stay, staying, blocks)
        hop = block_sums(csi.hop, coefficients, blocks) if scheme == "frm" else np.zeros_like(stay)
        return cls(csi.direct, stay, hop)

    def with_harmonics(self, ramp_steps: int | None) -> Self:
        """Return the channel with the harmonics that follow from ``stay`` and ``hop`` alone.

        That suits block sums that were measured, for ideal elements in a short channel.

        Args:
            ramp_steps: Q, from the surface's data sheet. With None the channel stays as it is.
        """
        if ramp_steps is None or not self.hop.any():
            return self
        late, responses = self.lateness(ramp_steps), into_every_subcarrier(self.hop[None])
        return replace(self, harmonics=Harmonics(ramp_steps, late, np.array([1]), responses, 1))

    def lateness(self, ramp_steps: int | None = None) -> float:
        """Return δ, from -½ to ½: the surface's hop is late on the user's signal by δ·T.

        T is a symbol's useful time. A late ramp turns the hop against the stay by -2πδ.

        Args:
            ramp_steps: Q, from the surface's data sheet, or None for a smooth ramp.
        """
        if self.harmonics is not None:
            return self.harmonics.lateness
        return _lateness(self.stay, self.hop, ramp_steps)

    @property
    def blocks(self) -> int:
        return int(self.stay.shape[2])

    @cached_property
    def mean_gain(self) -> float:
        """The power gain per subcarrier and antenna of the paths averaged over the blocks' bits."""
        stay = (self.direct + self.stay.sum(axis=2) / 2)[:-1]
        hops = self.hop_components.sum(axis=2) / 2
        return float((np.vdot(stay, stay) + np.vdot(hops, hops)).real / stay.size)

    @cached_property
    def hop_components(self) -> ComplexArray:
        """The blocks' hops as uncorrelated parts, (n, M, B), for symbols of unit power.

        The mean power of any sum of hops is that of the same sum of these, over all n parts.
        """
        if self.harmonics is None:
            return self.hop[1:]
        powers, axes = np.linalg.eigh(self.harmonics.overlaps())
        mixing = np.sqrt(np.maximum(powers, 0))[:, :, None] * axes.conj().mT
        responses = self.harmonics.responses.swapaxes(0, 1)
        parts = mixing @ responses.reshape(*mixing.shape[:2], -1)
        return np.asarray(parts.reshape(-1, *self.hop.shape[1:]))

    def receive(self, symbols: ComplexArray, states: BitArray) -> ComplexArray:
        """Return the noiseless samples, (S, K, M).

        Args:
            symbols: x, with its power, (S, K-1).
            states: c, (S, B). Bit 1 stays.
        """
        from algorithms.mixing import superpose  # numba is slow to load.

        x, c = np.array(symbols, np.complex128, order="C"), np.array(states, np.uint8, order="C")
        shapes = (len(x), len(self.direct) - 1), (len(x), self.blocks)
        if (x.shape, c.shape) != shapes:
            raise ValueError(f"symbols and states must be {shapes}; got {x.shape} and {c.shape}")
        if self.harmonics is None:
            return superpose(self.paths, x, c)
        stays = np.pad(x, ((0, 0), (0, 1)))[:, :, None] * (self.direct + _mixed(c, self.stay))
        terms = zip(self.harmonics.shifted(x).swapaxes(0, 1), self.harmonics.responses, strict=True)
        return np.asarray(sum((z[:, :, None] * _mixed(1 - c, hop) for z, hop in terms), stays))

    @cached_property
    def paths(self) -> ComplexArray:
        """What each block that stays adds to the two paths, and last the paths when none does.

        The shape is (B + 1, 2, K, M), with the stay path before the hop path.
        """
        paths = np.empty((self.blocks + 1, 2, *self.direct.shape), dtype=np.complex128)
        paths[:-1, 0], paths[-1, 0] = self.stay.transpose(2, 0, 1), self.direct
        np.negative(self.hop.transpose(2, 0, 1), out=paths[:-1, 1])
        paths[-1, 1] = -paths[:-1, 1].sum(axis=0)
        return paths


def into_every_subcarrier(hops: ComplexArray) -> ComplexArray:
    """Return hop responses, (R, K, ...), in which subcarrier 0 has those of subcarrier 1.

    No hop of +1 reaches it, but harmonics that go down do.
    """
    return np.concatenate([hops[:, 1:2], hops[:, 1:]], axis=1)


def _mixed(bits: BitArray, sums: ComplexArray) -> ComplexArray:
    """Return the total, (S, K, M), of those of ``sums``, (K, M, B), whose ``bits`` are 1."""
    rows = np.ascontiguousarray(sums.transpose(2, 0, 1)).reshape(sums.shape[2], -1)
    total = bits.astype(np.float64) @ rows.view(np.float64)
    return np.asarray(total.view(np.complex128).reshape(len(bits), *sums.shape[:2]))


def _lateness(stay: ComplexArray, hop: ComplexArray, steps: int | None) -> float:
    turn = np.sum(stay[1:-1].conj() * hop[1:-1]) / step_factor(1, steps)
    return float(-np.angle(turn) / (2 * np.pi)) if turn else 0.0


def _harmonics(csi: Csi, theta: ComplexArray, hop: ComplexArray) -> Harmonics:
    """Return the harmonics of the blocks whose harmonic 1 is ``hop``."""
    (count, _, blocks), steps = hop.shape, csi.ramp_steps
    weights = partial(amplitudes, theta, steps=steps, min_amplitude=csi.min_amplitude)
    late = _lateness(block_sums(csi.stay, weights(1), blocks), hop, steps)
    lowest = families(steps, csi.min_amplitude)
    others = [
        block_sums(csi.hop, weights(m) * np.exp(-2j * np.pi * late * (m - 1)), blocks)
        for m in lowest[1:]
    ]
    responses = into_every_subcarrier(np.array([hop, *others]))
    short = Harmonics(steps, late, np.array(lowest), responses, len(lowest))
    if csi.user_ris is None:
        return short

    powers = np.sum(abs(responses) ** 2, axis=(1, 2, 3))
    shifts = [m for m in range(2 - count, count) if m != 1]
    strengths = (powers @ abs(short.kernels[:, shifts]) ** 2) * (count - np.abs(shifts))
    incident, errors = csi.user_ris, {}
    inverse = np.divide(1, incident, out=np.zeros_like(incident), where=incident != 0)
    for index in np.argsort(-strengths, kind="stable")[:_MOST_CORRECTIONS]:
        m = shifts[index]
        rows = np.arange(max(m, 0), count - 1 + min(m, 1))
        gains = incident[rows - m] * inverse[rows] * step_factor(1, steps)
        error = -short.response(m)
        error[rows] += block_sums(csi.stay[rows] * gains[:, None], weights(m), blocks)
        if np.vdot(error, error).real <= NEGLIGIBLE * powers[0]:
            break
        errors[m] = error
    every = np.array([*responses, *errors.values()])
    return replace(short, shifts=np.array([*lowest, *errors]), responses=every)
