"""Soft Viterbi decoding of a terminated rate-1/2 code of constraint length 7."""

import numpy as np

from algorithms.arrays import BitArray, FloatArray, IntArray
from algorithms.jit import kernel

HALF = 32
"""Half the number of states. As a constant, it lets the compiler vectorise a step."""


@kernel
def deinterleave(llr: FloatArray, order: IntArray, limit: float) -> FloatArray:
    """Put entry i of ``llr`` in place ``order[i]``, clipped to ±``limit``. Refuse NaN."""
    ordered = np.empty(len(llr))
    for i in range(len(llr)):
        if llr[i] != llr[i]:
            raise ValueError("the soft values hold NaN; give 0 for a bit that is unknown")
        ordered[order[i]] = min(max(llr[i], -limit), limit)
    return ordered


@kernel
def viterbi(llr: FloatArray, signs: FloatArray) -> BitArray:
    """Return the inputs, tail included, along the best path from state 0 to state 0.

    A state holds the latest inputs, newest highest, so states 2j and 2j+1 lead to j on input 0 and
    to j + 32 on input 1. Both generators tap both ends of the register, so those four branches
    share one metric, up to its sign. Keeping every path metric and deciding only on the way back
    is several times faster than recording each state's decision.

    Args:
        llr: log P(0)/P(1), two for each step.
        signs: The two outputs, as ±1, of the branch from state 2j to j, (2, 32).
    """
    steps = len(llr) // 2
    metrics = np.empty((steps + 1, 2 * HALF))
    metrics[0] = -np.inf
    metrics[0, 0] = 0.0
    for step in range(steps):
        first, second = llr[2 * step], llr[2 * step + 1]
        for j in range(HALF):
            branch = first * signs[0, j] + second * signs[1, j]
            even, odd = metrics[step, 2 * j], metrics[step, 2 * j + 1]
            metrics[step + 1, j] = max(even + branch, odd - branch)
            metrics[step + 1, j + HALF] = max(even - branch, odd + branch)
    bits = np.empty(steps, dtype=np.uint8)
    state = 0
    for step in range(steps - 1, -1, -1):
        bit, j = state // HALF, state % HALF
        bits[step] = bit
        branch = (1 - 2 * bit) * (llr[2 * step] * signs[0, j] + llr[2 * step + 1] * signs[1, j])
        state = 2 * j + (metrics[step, 2 * j + 1] - branch > metrics[step, 2 * j] + branch)
    return bits
