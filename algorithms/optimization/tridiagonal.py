"""The determinant and the near-diagonal inverse of a block-tridiagonal covariance."""

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.jit import kernel


@kernel
def invert_windows(windows: ComplexArray) -> float:
    """Return ln det Q and overwrite each window with the same window of Q⁻¹, in O(K M³).

    Q, (KM, KM), is the identity plus the Hermitian ``windows``, (K-1, 2M, 2M), of which window k
    lies on block rows and columns k and k+1.
    """
    count, size, _ = windows.shape
    half = size // 2
    # Forwards: eliminate subcarrier k and hand its Schur complement on to k+1.
    carried = np.zeros((half, half), dtype=np.complex128)
    log_det = 0.0
    for k in range(count):
        window = windows[k]
        for i in range(half):
            window[i, i] += 1
            for j in range(half):
                window[i, j] += carried[i, j]
        log_det += _eliminate(window, half)
        for i in range(half):
            for j in range(half):
                carried[i, j] = window[half + i, half + j]
    for i in range(half):
        carried[i, i] += 1
    log_det += _eliminate(carried, half)
    # Backwards: ``carried`` is the block of Q⁻¹ on subcarrier k+1.
    for k in range(count - 1, -1, -1):
        _complete(windows[k], carried)
    return log_det


@kernel
def _eliminate(matrix: ComplexArray, pivots: int) -> float:
    """Turn [[A, B], [Bᴴ, D]] into [[A⁻¹, A⁻¹B], [-BᴴA⁻¹, D - BᴴA⁻¹B]] and return ln det A.

    This is Gauss-Jordan elimination; A is positive definite, so no rows need swapping.
    """
    size = len(matrix)
    row = np.empty(size, dtype=np.complex128)
    log_det = 0.0
    for p in range(pivots):
        pivot = matrix[p, p].real
        log_det += np.log(pivot)
        matrix[p, p] = 1
        for j in range(size):
            row[j] = matrix[p, j] * (1 / pivot)
        for i in range(size):
            factor = matrix[i, p]
            matrix[i, p] = 0
            for j in range(size):
                matrix[i, j] -= factor * row[j]
        for j in range(size):
            matrix[p, j] = row[j]
    return log_det


@kernel
def _complete(window: ComplexArray, inverse: ComplexArray) -> None:
    """Finish a window of Q⁻¹ from its lower block, ``inverse``, and put its upper block there."""
    half = len(inverse)
    for i in range(half):
        for j in range(half):
            window[half + i, half + j] = inverse[i, j]
    lower = np.zeros((half, half), dtype=np.complex128)
    for i in range(half):
        for m in range(half):
            factor = inverse[i, m]
            for j in range(half):
                lower[i, j] += factor * window[half + m, j]
    for i in range(half):
        for j in range(half):
            inverse[i, j] = window[i, j]
        for m in range(half):
            factor = window[i, half + m]
            for j in range(half):
                inverse[i, j] -= factor * lower[m, j]
    for i in range(half):
        for j in range(half):
            window[i, j] = inverse[i, j]
            window[half + i, j] = lower[i, j]
            window[j, half + i] = np.conj(lower[i, j])
