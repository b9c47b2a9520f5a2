"""A second opinion on EP's LLRs, from the patterns of signs near its decision.

Blocks that look alike are mistaken for each other two or four at a time. EP, which treats one sign
at a time, then wavers or picks the wrong pattern, while comparing whole patterns does neither.
"""

import math

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.jit import kernel

MOVES = 3
MOST_DOUBT = 0.2
"""Above this mean variance of the signs, too many patterns matter for a few to speak for all."""

_NEVER = 1e300
# Beyond this LLR a sign's variance is not worth an exp.
_SURE = 12.0


@kernel
def review(gram: FloatArray, field: FloatArray, llr: FloatArray) -> None:
    """Correct ``llr``, (S, B), in place, under the likelihood exp(zᵀs - sᵀGs/2).

    From the hard decision, each move flips the best one or two signs not flipped before. The best
    patterns seen with each value of a sign give its max-log LLR, which decides the bit. That LLR
    misses rivals and EP's is too timid, so the size is their geometric mean, capped by the former.
    """
    count, blocks = llr.shape
    signs, flip, best = np.empty(blocks), np.empty(blocks), np.empty(blocks)
    pull = np.empty(blocks)  # z - Gs
    moved, least = np.empty(blocks, dtype=np.int64), np.empty((2, blocks))
    for s in range(count):
        if _doubt(llr[s]) > MOST_DOUBT:
            continue
        # Costs are in nats from the hard decision. least[1, b] is the lowest with sign b changed.
        cost = 0.0
        for b in range(blocks):
            signs[b], moved[b] = math.copysign(1.0, llr[s, b]), 0
            least[0, b] = least[1, b] = _NEVER
            pull[b] = field[s, b]
        for b in range(blocks):
            _subtract(pull, signs[b], gram[s], b)
        for _ in range(MOVES):
            _flip_costs(gram[s], pull, signs, flip, best)
            for b in range(blocks):
                least[moved[b], b] = min(least[moved[b], b], cost)
                least[1 - moved[b], b] = min(least[1 - moved[b], b], cost + best[b])
            first = second = 0
            step = _NEVER
            for b in range(blocks):
                if moved[b] or best[b] >= step:
                    continue
                for j in range(blocks):
                    pair = 0.0 if j == b else flip[j] + 4 * signs[b] * signs[j] * gram[s, b, j]
                    if not moved[j] and flip[b] + pair < step:
                        first, second, step = b, j, flip[b] + pair
            cost += step
            for b in (first, second):
                if not moved[b]:
                    signs[b], moved[b] = -signs[b], 1
                    _subtract(pull, 2 * signs[b], gram[s], b)
        for b in range(blocks):
            margin = least[1, b] - least[0, b]
            size = min(math.sqrt(abs(margin * llr[s, b])), abs(margin))
            llr[s, b] = math.copysign(size, margin * llr[s, b])


@kernel
def _flip_costs(
    gram: FloatArray, pull: FloatArray, signs: FloatArray, flip: FloatArray, best: FloatArray
) -> None:
    """Set the cost of flipping each sign alone (``flip``), and with any or no other (``best``)."""
    blocks = len(signs)
    for b in range(blocks):
        flip[b] = best[b] = 2 * (signs[b] * pull[b] + gram[b, b])
    for j in range(blocks):
        own, cost, weight = best[j], flip[j], 4 * signs[j]
        for b in range(blocks):
            pair = cost + flip[b] + weight * signs[b] * gram[j, b]
            best[b] = pair if pair < best[b] else best[b]
        best[j] = own


@kernel
def _subtract(pull: FloatArray, scale: float, gram: FloatArray, row: int) -> None:
    for b in range(len(pull)):
        pull[b] -= scale * gram[row, b]


@kernel
def _doubt(llr: FloatArray) -> float:
    """Return the mean variance of signs with these LLRs."""
    total = 0.0
    for value in llr:
        if abs(value) < _SURE:
            odds = math.exp(-abs(value))
            total += 4 * odds / (1 + odds) ** 2
    return total / len(llr)
