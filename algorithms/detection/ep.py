"""The step for the blocks: expectation propagation over signs."""

import math

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.jit import kernel


@kernel
def propagate(
    gram: FloatArray, field: FloatArray, sweeps=12, step=0.7, tol=0.02, floor=0.1, lazy=0.1
) -> FloatArray:
    count, blocks = field.shape
    llr = np.empty((count, blocks))
    covariance = np.empty((blocks, blocks))
    mean, column = np.empty(blocks), np.empty(blocks)
    precision, shift = np.empty(blocks), np.empty(blocks)
    for s in range(count):
        top = 1e9
        for b in range(blocks):
            top = max(top, gram[s, b, b])
        scale = 1e9 / top
        for i in range(blocks):
            for j in range(blocks):
                covariance[i, j] = gram[s, i, j] * scale
            covariance[i, i] += 1.0
            precision[i], shift[i] = 1.0, 0.0
        for b in range(blocks):
            pivot = 1 / covariance[b, b]
            for i in range(blocks):
                column[i] = covariance[b, i]
            _subtract_outer(covariance, column, pivot)
            for i in range(blocks):
                covariance[b, i] = covariance[i, b] = column[i] * pivot
            covariance[b, b] = -pivot
        for i in range(blocks):
            total = 0.0
            for j in range(blocks):
                covariance[i, j] = -covariance[i, j]
                total += covariance[i, j] * field[s, j]
            mean[i] = total * scale
        for _ in range(sweeps):
            moved = 0.0
            for b in range(blocks):
                variance = covariance[b, b]
                cavity = max(1 / variance - precision[b], 0.0)
                pull = mean[b] / variance - shift[b]
                llr[s, b] = 2 * pull
                target = math.tanh(pull)
                move = step * (target - mean[b])
                moved = max(moved, abs(target - mean[b]))
                wanted = variance + step * (1 - target * target - variance)
                wanted = min(max(wanted, 1e-3 / (cavity + 1)), 1 / (cavity + floor))
                for i in range(blocks):
                    column[i] = covariance[b, i]
                if abs(wanted - variance) * (cavity + 1) > lazy:
                    _subtract_outer(covariance, column, (variance - wanted) / variance**2)
                    precision[b] += 1 / wanted - 1 / variance
                for i in range(blocks):
                    mean[i] += column[i] * (move / variance)
                shift[b] = mean[b] / covariance[b, b] - pull
            if moved < tol:
                break
    return llr


@kernel
def _subtract_outer(matrix: FloatArray, column: FloatArray, scale: float) -> None:
    for i in range(len(column)):
        factor = scale * column[i]
        for j in range(len(column)):
            matrix[i, j] -= factor * column[j]
