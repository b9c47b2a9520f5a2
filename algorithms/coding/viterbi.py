"""Soft Viterbi decoding of a terminated rate-1/2 code."""

import numpy as np

from algorithms.arrays import BitArray, FloatArray
from algorithms.jit import kernel


@kernel
def viterbi(llr: FloatArray, signs: FloatArray) -> BitArray:
    """Return the inputs, tail included, along the best path from state 0 to state 0.

    A state holds the latest inputs, newest highest, so states 2j and 2j+1 lead to j on input 0 and
    to j + H on input 1. Both generators tap both ends of the register, so those four branches
    share one metric, up to its sign.

    Args:
        llr: log P(0)/P(1), two for each step.
        signs: The two outputs, as ±1, of the branch from state 2j to j, (2, H).
    """
    steps, half = len(llr) // 2, signs.shape[1]
    from_odd = np.empty((steps, 2 * half), dtype=np.uint8)
    old, new = np.empty(2 * half), np.empty(2 * half)
    for state in range(2 * half):
        old[state] = -np.inf if state else 0.0
    for step in range(steps):
        first, second = llr[2 * step], llr[2 * step + 1]
        for j in range(half):
            branch = first * signs[0, j] + second * signs[1, j]
            even, odd = old[2 * j], old[2 * j + 1]
            from_odd[step, j] = odd - branch > even + branch
            from_odd[step, j + half] = odd + branch > even - branch
            new[j] = max(even + branch, odd - branch)
            new[j + half] = max(even - branch, odd + branch)
        old, new = new, old
    bits = np.empty(steps, dtype=np.uint8)
    state = 0
    for step in range(steps - 1, -1, -1):
        bits[step] = state >= half
        state = 2 * (state & (half - 1)) + from_odd[step, state]
    return bits
