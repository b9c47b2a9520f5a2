"""A link's frequency responses as a few shapes over the subcarriers, and as paths.

A link has far fewer delays than subcarriers, so the responses of all its elements are sums of the
same few shapes. Both forms come from the responses alone, and so serve every channel model.
"""

import weakref
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray

_FIRST_WIDTH, _WIDE = 24, 96
_ROUNDING = 1e-11
"""The share of a link's power that its modes may lack."""

_NOISE = 1e-3
"""The share that they may lack once `_WIDE` of them were too few, as in a measured channel."""

_UNRESOLVED = 1e-7
"""Modes and paths with less of a link's power than this share tell nothing of its delays."""


@dataclass(frozen=True, eq=False)
class Modes:
    """Responses, (K, ...), as Σ_r shapes[r, k] gains[r, ...].

    Attributes:
        shapes: (R, K), each with a mean power of 1.
        gains: (R, ...).
        is_exact: Whether the sum lacks nothing but rounding errors.
    """

    shapes: ComplexArray
    gains: ComplexArray
    is_exact: bool = True

    @cached_property
    def powers(self) -> FloatArray:
        """Each mode's mean power, (R,)."""
        powers: FloatArray = np.mean(abs(self.gains) ** 2, axis=tuple(range(1, self.gains.ndim)))
        return powers

    @cached_property
    def scale(self) -> float:
        """The RMS of the responses, or 1 if they are zero."""
        return float(np.sqrt(self.powers.sum())) or 1.0

    @cached_property
    def single(self) -> tuple[np.ndarray, np.ndarray]:
        """The shapes, and the gains over ``scale``, in single precision."""
        return self.shapes.astype(np.complex64), (self.gains / self.scale).astype(np.complex64)

    @cached_property
    def paths(self) -> tuple[FloatArray, "Modes"]:
        """The paths' delays, (L,), as shares of T from 0 to 1, and a mode for each path.

        A delay turns each subcarrier against the one before by the same angle, so the delays are
        the eigenvalues of the map that moves the shapes by one subcarrier (ESPRIT). Paths that are
        too close to tell apart come out as fewer.
        """
        size = self.shapes.shape[1]
        strong = self.shapes[self.powers > _UNRESOLVED * self.powers.sum()][: size - 1].T
        turns = np.linalg.eigvals(np.linalg.lstsq(strong[:-1], strong[1:])[0])
        delays = np.unique(np.round(-np.angle(turns) / (2 * np.pi) * size, 6) % size) / size
        shapes = delay_shapes(delays, size)
        gram = shapes.conj() @ shapes.T + _UNRESOLVED * size * np.eye(len(delays))
        mixing = np.linalg.solve(gram, shapes.conj() @ self.shapes.T)
        return delays, Modes(shapes, np.tensordot(mixing, self.gains, 1), is_exact=False)


def delay_shapes(delays: FloatArray, subcarriers: int) -> ComplexArray:
    """Return the responses, (L, K), of unit paths whose ``delays``, (L,), are shares of T."""
    shapes: ComplexArray = np.exp(-2j * np.pi * np.outer(delays, np.arange(subcarriers)))
    return shapes


def modes(responses: ComplexArray) -> Modes:
    """Return the orthogonal modes of ``responses``, (K, ...), the strongest first."""
    matrix = np.asarray(responses, np.complex128).reshape(len(responses), -1)
    total, width = np.vdot(matrix, matrix).real, _FIRST_WIDTH
    order = np.random.default_rng(0).permutation(matrix.shape[1])
    while True:  # A few of the responses usually span them all.
        basis = np.linalg.qr(matrix[:, order[:width]])[0]
        weights = basis.conj().T @ matrix
        lacking = total - np.vdot(weights, weights).real
        if width >= min(matrix.shape) or lacking <= total * (_ROUNDING, _NOISE)[width >= _WIDE]:
            break
        width *= 2
    powers, axes = np.linalg.eigh(weights @ weights.conj().T)
    axes = axes[:, powers > _ROUNDING * total / len(powers)][:, ::-1]
    root = np.sqrt(len(matrix))
    gains = (axes.conj().T / root @ weights).reshape(axes.shape[1], *responses.shape[1:])
    return Modes(root * (basis @ axes).T, gains, bool(lacking <= _ROUNDING * total))


_KEPT: dict[int, Modes] = {}


def kept_modes(responses: ComplexArray) -> Modes:
    """Return the `modes` of an array that never changes. They are kept as long as it lives."""
    if (key := id(responses)) not in _KEPT:
        _KEPT[key] = modes(responses)
        weakref.finalize(responses, _KEPT.pop, key)
    return _KEPT[key]
