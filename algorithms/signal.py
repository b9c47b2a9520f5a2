"""The received signal of each scheme, in the frequency domain."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import BitArray, ComplexArray, IntArray
from algorithms.csi import Csi
from algorithms.element import reflection, series

Scheme = Literal["frm", "orm", "ris", "none"]
"""What a block does with bit 0: hop (frm) or turn off (orm). ``ris`` only beamforms."""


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

    Attributes:
        direct: (K, M). Under ``ris`` it includes the whole surface.
        stay: (K, M, B). B is 0 under ``ris`` and ``none``.
        hop: (K, M, B), zero under ``orm``.
    """

    direct: ComplexArray
    stay: ComplexArray
    hop: ComplexArray

    @classmethod
    def from_csi(cls, csi: Csi, theta: ArrayLike, *, blocks: int, scheme: str = "frm") -> Self:
        """Apply θ to the channel, and sum it over each block.

        With ``csi.min_amplitude``, a hopping block leaves a part on its subcarrier. That part
        counts as direct, and the ramp's other unwanted harmonics are left out.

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
        direct, hopping = csi.direct, coefficients
        if scheme == "frm" and csi.min_amplitude < 1:
            left, hopped = series(csi.min_amplitude)[:2]
            direct = direct + csi.stay @ (left * abs(coefficients))
            staying, hopping = staying - left * abs(coefficients), hopped * coefficients
        stay = block_sums(csi.stay, staying, blocks)
        hop = block_sums(csi.hop, hopping, blocks) if scheme == "frm" else np.zeros_like(stay)
        return cls(direct, stay, hop)

    @property
    def blocks(self) -> int:
        return int(self.stay.shape[2])

    @cached_property
    def mean_gain(self) -> float:
        """The power gain per subcarrier and antenna of the paths averaged over the blocks' bits."""
        stay, hop = self.direct + self.stay.sum(axis=2) / 2, self.hop.sum(axis=2) / 2
        return float(np.mean(abs(stay[:-1]) ** 2 + abs(hop[1:]) ** 2))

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
        return superpose(self.paths, x, c)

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
