"""The determinant of a block-tridiagonal covariance, and solves with windows of its inverse."""

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.jit import kernel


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
