"""The exact sum rate for any number of blocks, with its gradient."""

from collections.abc import Callable
from functools import partial

import numpy as np

from algorithms.arrays import ComplexArray, IntArray
from algorithms.element import reflection, reflection_slope, series
from algorithms.jit import kernel
from algorithms.optimization.scaled_channel import ScaledLink
from algorithms.signal import block_of, block_sums

Objective = Callable[[ComplexArray], tuple[float, ComplexArray]]
"""Maps θ to a value in nats and a gradient g, (N,): a small turn δ adds 2 Re(gᴴ δ)."""


def exact_objective(link: ScaledLink, blocks: int, telemetry_weight: float = 0.0) -> Objective:
    """Return ln det(Q / σ²), plus ``telemetry_weight`` times the blocks' separation.

    Symbol k adds F_k F_kᴴ to Q on subcarriers k and k+1. The gradient by F_k is Q⁻¹ F_k, for which
    only that window of Q⁻¹ is needed, so both are linear in K.
    """
    ideal = link.min_amplitude == 1
    if not link.swing_gain or (ideal and blocks == link.elements and not telemetry_weight):
        by_side = partial(_with_fixed_swing, link, link.swing_covariance())
    else:
        by_side = partial(_with_blocks, link, block_of(link.elements, blocks), telemetry_weight)
    left, hopped = series(link.min_amplitude)[:2] if link.hops and not ideal else (0, 1)

    def objective(theta: ComplexArray) -> tuple[float, ComplexArray]:
        """A real element that hops leaves a part on its subcarrier, whatever its phase."""
        staying, hopping = reflection(theta, link.min_amplitude), hopped * theta
        value, (stay, hop) = by_side(
            np.array([staying + left, hopping]), np.array([staying - left, hopping])
        )
        slope = 1 if ideal else reflection_slope(theta, link.min_amplitude)
        return value, stay * np.conj(slope) + hop * np.conj(hopped)

    return objective


def _with_fixed_swing(
    link: ScaledLink, swing: ComplexArray, sums: ComplexArray, _differences: ComplexArray
) -> tuple[float, ComplexArray]:
    """Where only the mean channel depends on θ."""
    mean = link.mean(sums).reshape(link.symbols, -1, 1)
    windows = mean * mean.conj().mT
    windows += swing
    value = solve_windows(windows, mean)
    return value, link.side_gradients(mean.reshape(link.symbols, 2, -1))


def _with_blocks(
    link: ScaledLink,
    block: IntArray,
    telemetry_weight: float,
    sums: ComplexArray,
    differences: ComplexArray,
) -> tuple[float, ComplexArray]:
    """Where F_k, (2M, B + 1), has a column for each block's swing and a last for the mean.

    ``sums`` and ``differences`` are of an element's coefficients in its two states, on each side,
    (2, N). The gradient is by side too.
    """
    blocks = int(block[-1]) + 1
    factors = np.zeros((link.symbols, 2, link.antennas, blocks + 1), dtype=np.complex128)
    sides = list(enumerate(zip(link.cascades, (link.swing_gain, -link.swing_gain), strict=False)))
    for side, (cascade, gain) in sides:
        factors[:, side, :, :-1] = block_sums(cascade, gain * differences[side], blocks)
    factors[..., -1] = link.mean(sums)
    stacked = factors.reshape(link.symbols, -1, blocks + 1)
    pulls = factors.copy()
    value = solve_windows(stacked @ stacked.conj().mT, pulls.reshape(stacked.shape))
    if telemetry_weight:
        apart, pull = separation(factors[..., :-1])
        value += telemetry_weight * apart
        pulls[..., :-1] += telemetry_weight * pull
    gradient = link.side_gradients(pulls[..., -1])
    for side, (cascade, gain) in sides:
        gradient[side] += gain * _share_out(pulls[:, side], cascade, block)
    return value, gradient


@kernel
def _share_out(pulls: ComplexArray, cascade: ComplexArray, block: IntArray) -> ComplexArray:
    """Turn a gradient by the block sums, (K-1, M, B), into one by θ: their adjoint."""
    symbols, antennas, elements = cascade.shape
    gradient = np.zeros(elements, dtype=np.complex128)
    for k in range(symbols):
        for m in range(antennas):
            for n in range(elements):
                gradient[n] += np.conj(cascade[k, m, n]) * pulls[k, m, block[n]]
    return gradient


def separation(swing: ComplexArray) -> tuple[float, ComplexArray]:
    """Return ½ ln det(I + G) and its gradient by the conjugate of ``swing``, (..., B).

    ``swing`` is what each block's sign adds to the samples, in units of the noise, and
    G = 2 Re(swingᴴ swing) is the mean Gram matrix that the detector meets. The determinant falls
    when any combination of blocks nearly cancels, so it guards groups as well as pairs.
    """
    columns = swing.reshape(-1, swing.shape[-1])
    information = np.eye(columns.shape[1]) + 2 * (columns.conj().T @ columns).real
    value = float(np.linalg.slogdet(information).logabsdet) / 2
    return value, (columns @ np.linalg.inv(information)).reshape(swing.shape)


@kernel
def solve_windows(windows: ComplexArray, right: ComplexArray) -> float:
    """Return ln det Q, and multiply each of ``right``, (K-1, 2M, any), by its window of Q⁻¹.

    Q, (KM, KM), is the identity plus the Hermitian ``windows``, (K-1, 2M, 2M), of which window k
    lies on block rows and columns k and k+1. They are used up. The time is O(K M³).

    The subcarriers on both sides of a window are eliminated, and what is left is solved. Forming
    the inverse instead would lose digits as the square of the SNR.
    """
    count, size, _ = windows.shape
    half, last = size // 2, size - 1
    # above[k] is what the noise and the later symbols put on subcarrier k+1. It and ``mirror``
    # have their rows and columns in reverse order, so that elimination always runs downwards.
    above = np.zeros((count, half, half), dtype=np.complex128)
    mirror = np.empty((size, size), dtype=np.complex128)
    for k in range(count - 1, -1, -1):
        for i in range(half):
            above[k, i, i] += 1
        if k:
            for i in range(size):
                for j in range(i, size):
                    mirror[i, j] = windows[k, last - i, last - j]
            for i in range(half):
                for j in range(i, half):
                    mirror[i, j] += above[k, i, j]
            _eliminate(mirror, 0, half)
            for i in range(half):
                for j in range(i, half):
                    above[k - 1, i, j] = mirror[half + i, half + j]
    log_det = rest = 0.0
    for k in range(count):
        window = windows[k]
        for i in range(half):
            window[i, i] += 1
        log_det += _eliminate(window, 0, half)
        for i in range(half):
            for j in range(i, half):
                if k + 1 < count:
                    windows[k + 1, i, j] += window[half + i, half + j]
                window[half + i, half + j] += np.conj(above[k, half - 1 - j, half - 1 - i])
        rest = _eliminate(window, half, size)
        _substitute(window, right[k])
    return log_det + rest


@kernel
def _eliminate(matrix: ComplexArray, first: int, stop: int) -> float:
    """Use these pivots on a positive definite matrix's upper triangle; return Σ ln pivot."""
    size = len(matrix)
    log_det = 0.0
    for p in range(first, stop):
        pivot = matrix[p, p].real
        log_det += np.log(pivot)
        for i in range(p + 1, size):
            factor = matrix[p, i].conjugate() * (1 / pivot)
            # Unsigned indices need no check for wrapping round, which lets the loop vectorise.
            for j in range(np.uint64(i), np.uint64(size)):
                matrix[i, j] -= factor * matrix[p, j]
    return log_det


@kernel
def _substitute(upper: ComplexArray, right: ComplexArray) -> None:
    """Multiply ``right`` by (Uᴴ D⁻¹ U)⁻¹, where elimination left U, whose diagonal is D."""
    size, columns = right.shape
    for p in range(size):
        scale = 1 / upper[p, p].real
        for i in range(p + 1, size):
            factor = upper[p, i].conjugate() * scale
            for c in range(columns):
                right[i, c] -= factor * right[p, c]
    for p in range(size - 1, -1, -1):
        for i in range(p + 1, size):
            factor = upper[p, i]
            for c in range(columns):
                right[p, c] -= factor * right[i, c]
        scale = 1 / upper[p, p].real
        for c in range(columns):
            right[p, c] *= scale
