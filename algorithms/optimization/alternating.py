"""The paper's optimisers, AO and RAO, which alternate between MMSE receivers and the phases."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.optimization.progress import Progress
from algorithms.optimization.scaled_channel import ScaledLink


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The weighted mean squared error ‖e - R δ‖² of fixed receivers when θ moves by δ.

    The objective rises, in nats, by at least as much as this error falls. Up to a constant it is
    the paper's θᴴ Λ θ + 2 Re(θᴴ α), with Λ = Rᴴ R and α = -Rᴴ e - Λ θ.

    Attributes:
        theta: the phases that the receivers were made for, (N,).
        rows: R, (rows, N).
        errors: e, (rows,).
    """

    theta: ComplexArray
    rows: ComplexArray
    errors: ComplexArray

    def minimize(self, steps: int) -> ComplexArray:
        """Return θ after ``steps`` steps of the paper's MM. No step raises the error."""
        rows, theta = self.rows, self.theta.copy()
        curvature = rows.conj().T @ rows
        # R Rᴴ has the same largest eigenvalue as Λ, and under RAO is mostly the smaller matrix.
        smaller = rows @ rows.conj().T if len(rows) < len(theta) else curvature
        shifted = np.linalg.eigvalsh(smaller)[-1] * np.eye(len(theta)) - curvature
        alpha = -self._pull - curvature @ theta
        for _ in range(steps):
            target = shifted @ theta - alpha
            size = np.abs(target)
            np.divide(target, size, out=theta, where=size > 0)
        return theta

    def turn(self) -> FloatArray:
        """Return the angles by which one MM step turns θ, with Λ's trace as the bound on Λ."""
        trace = np.vdot(self.rows, self.rows).real
        angles: FloatArray = np.angle(trace + self._pull * self.theta.conj())
        return angles

    def slope(self) -> FloatArray:
        """Return the objective's derivative by each phase, in nats per radian."""
        return 2 * (self._pull * self.theta.conj()).imag

    @cached_property
    def _pull(self) -> ComplexArray:
        """Rᴴ e, the objective's derivative by the conjugate of θ."""
        return (self.errors.conj() @ self.rows).conj()


_MM_STEPS = 100
_LARGEST_TURN = 2.0  # radians, for any one phase in one iteration
_GROWTH = 4.0
_BACKTRACKS = 8


class Point(NamedTuple):
    """An objective at ``theta``, in nats, and the means to make its bound there."""

    theta: ComplexArray
    value: float
    surrogate: Callable[[], Surrogate]


Evaluate = Callable[[ComplexArray], Point]


def alternate(evaluate: Evaluate, progress: Progress) -> None:
    """Follow the paper: new receivers, then 100 MM steps, again and again."""
    point = evaluate(progress.theta)
    progress.lower_baseline(point.value)
    while not progress.finished:
        point = evaluate(point.surrogate().minimize(_MM_STEPS))
        progress.record(point.theta, point.value)


def alternate_fast(evaluate: Evaluate, progress: Progress) -> None:
    """Take one MM step's direction, make it conjugate to the last, and search along it.

    The bound is about SINR times as curved as the objective, so even its exact minimum is a short
    step. The search restores the length; a step is taken only if it raises the objective.
    """
    point = evaluate(progress.theta)
    progress.lower_baseline(point.value)
    last_slope = direction = np.zeros(len(point.theta))
    last_ascent, length = np.inf, np.inf
    while not progress.finished:
        surrogate = point.surrogate()
        turn, slope = surrogate.turn(), surrogate.slope()
        ascent = float(turn @ slope)
        if not ascent > 0:
            return
        # Polak-Ribière, with the MM step as the preconditioned gradient.
        direction = turn + max(float(turn @ (slope - last_slope)) / last_ascent, 0.0) * direction
        if direction @ slope <= 0:
            direction = turn
        found = _search(evaluate, point, direction, float(direction @ slope), length)
        if found is None:
            return
        (point, length), last_slope, last_ascent = found, slope, ascent
        progress.record(point.theta, point.value)


def _search(
    evaluate: Evaluate, origin: Point, direction: FloatArray, slope: float, length: float
) -> tuple[Point, float] | None:
    """Try ``length``, then the top of the parabola through it; return the better, if it gains."""
    longest = _LARGEST_TURN / float(np.abs(direction).max())
    length = min(length, longest)
    trial = evaluate(origin.theta * np.exp(1j * length * direction))
    for _ in range(_BACKTRACKS):
        shortfall = 1 - (trial.value - origin.value) / (slope * length)
        fitted = min(length / max(2 * shortfall, 1 / _GROWTH), longest)
        top = evaluate(origin.theta * np.exp(1j * fitted * direction))
        if trial.value > max(top.value, origin.value):
            return trial, length
        if top.value > origin.value:
            return top, fitted
        trial, length = top, fitted
    return None


_MAX_MATRIX_ENTRIES = 2**24


def fits_ao(subcarriers: int, antennas: int, elements: int) -> bool:
    """Tell whether AO's matrices, which grow as the square of K, are of a workable size."""
    largest = max((subcarriers * antennas) ** 2, (subcarriers - 1) ** 2 * elements)
    return largest <= _MAX_MATRIX_ENTRIES


class Ao:
    """The objective ln det Q for B = N, as the rate of y = H^θ x + w with coloured noise w.

    It inverts the KM × KM covariance of w, as the paper does, so it suits small K only.
    """

    def __init__(self, link: ScaledLink) -> None:
        self._link = link
        antennas = link.antennas
        size = (link.symbols + 1) * antennas
        if not fits_ao(link.symbols + 1, antennas, link.elements):
            raise ValueError(
                "the channel is too large for ao, whose matrices grow as the square of the "
                "number of subcarriers; use rao or lbfgs"
            )
        # The rows of y that each symbol reaches, (K-1, 2M).
        self._reach = antennas * np.arange(link.symbols)[:, None] + np.arange(2 * antennas)
        noise = np.eye(size, dtype=np.complex128)
        for reach, swing in zip(self._reach, link.swing_covariance(), strict=True):
            noise[np.ix_(reach, reach)] += swing
        self._precision = np.linalg.inv(noise)
        self._constant = float(np.linalg.slogdet(noise).logabsdet)

    def evaluate(self, theta: ComplexArray) -> Point:
        """Find the MMSE receiver Φ and its weight Σ; the objective is ln det Σ and a constant."""
        symbols = self._link.symbols
        channel = np.zeros((symbols, len(self._precision)), dtype=np.complex128)
        np.put_along_axis(channel, self._reach, self._link.mean(theta).reshape(symbols, -1), axis=1)
        filters = channel.conj() @ self._precision
        root = np.linalg.cholesky(np.eye(symbols) + filters @ channel.T).astype(np.complex128)
        value = self._constant + 2 * float(np.log(root.diagonal().real).sum())
        return Point(theta, value, partial(self._surrogate, theta, filters, root))

    def _surrogate(
        self, theta: ComplexArray, filters: ComplexArray, root: ComplexArray
    ) -> Surrogate:
        """Make one row for each entry of Lᴴ (I - Φ H^θ), which is L⁻¹ at ``theta``.

        Args:
            filters: Σ Φ, (K-1, KM).
            root: L, the Cholesky factor of Σ, (K-1, K-1).
        """
        link = self._link
        errors = np.linalg.inv(root).astype(np.complex128)
        weights = (link.mean_gain * errors @ filters)[:, self._reach].swapaxes(0, 1)
        rows = np.concatenate([weights[band] @ cascades for band, cascades in link.bands()])
        return Surrogate(theta, rows.reshape(-1, link.elements), errors.T.ravel())


class Rao:
    """The objective Σ_k ln det Q_k + Σ_k I(x_k; y_k, y_{k+1} | x_{k-1}), for B = N.

    Q_k, the k-th diagonal block of the θ-free part of Q, takes the bits' swing as noise that is
    independent between subcarriers. Symbol k-1 is known and symbol k+1 interferes. Without hops
    this is the sum rate itself. Time and memory are linear in K.
    """

    def __init__(self, link: ScaledLink) -> None:
        self._link = link
        antennas = link.antennas
        swing = link.swing_covariance()
        noise = np.tile(np.eye(antennas, dtype=np.complex128), (link.symbols + 1, 1, 1))
        noise[:-1] += swing[:, :antennas, :antennas]
        noise[1:] += swing[:, antennas:, antennas:]
        precision = np.linalg.inv(noise)
        self._precision = np.stack([precision[:-1], precision[1:]], axis=1)
        self._constant = float(np.linalg.slogdet(noise).logabsdet.sum())

    def evaluate(self, theta: ComplexArray) -> Point:
        """Find each symbol's MMSE receiver, and from their SINRs the objective."""
        mean = self._link.mean(theta)
        filters = (self._precision @ mean[..., None])[..., 0]
        # Symbol k+1 adds rank one to the noise on side 1 of symbol k: Sherman-Morrison.
        interferer, matched = mean[1:, 0], filters[1:, 0]
        leak = np.vecdot(mean[:-1, 1], matched) / (1 + np.vecdot(interferer, matched).real)
        filters[:-1, 1] -= leak.conj()[:, None] * matched
        sinr = np.maximum(np.vecdot(mean, filters).real.sum(axis=1), 0)
        value = self._constant + float(np.log1p(sinr).sum())
        return Point(theta, value, partial(self._surrogate, theta, filters, sinr, leak))

    def _surrogate(
        self, theta: ComplexArray, filters: ComplexArray, sinr: FloatArray, leak: ComplexArray
    ) -> Surrogate:
        """Make one row for each symbol's own gain and one for its interferer's.

        Args:
            filters: Σ_k φ_k, (K-1, 2, M), where the paper's weight Σ_k is 1 + ``sinr``.
            leak: what each filter passes of symbol k+1, direct link included, (K-2,).
        """
        link = self._link
        root = np.sqrt(1 + sinr)
        weights = (link.mean_gain / root)[:, None, None, None] * filters.conj()[:, :, None]
        rows = (weights[:, 0] @ link.cascades[0])[:, 0]
        errors = (1 / root).astype(np.complex128)
        if link.hops:
            rows += (weights[:, 1] @ link.cascades[1])[:, 0]
            rows = np.concatenate([rows, (weights[:-1, 1] @ link.cascades[0][1:])[:, 0]])
            errors = np.concatenate([errors, -leak / root[:-1]])
        return Surrogate(theta, rows, errors)
