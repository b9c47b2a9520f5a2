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

_BARRED = 1e300


@kernel
def review(gram: FloatArray, field: FloatArray, llr: FloatArray) -> None:
    """Correct ``llr``, (S, B), in place, under the likelihood exp(zᵀs - sᵀGs/2).

    From the hard decision, each move flips the best one or two signs not flipped before. The best
    patterns seen with each value of a sign give its max-log LLR, which decides the bit. That LLR
    misses rivals and EP's is too timid, so the size is their geometric mean, capped by the former.
    """
    count, blocks = llr.shape
    signs, flip, best = np.empty(blocks), np.empty(blocks), np.empty(blocks)
    kept, changed, barred = np.empty(blocks), np.empty(blocks), np.empty(blocks)
    for s in range(count):
        if _doubt(llr[s]) > MOST_DOUBT:
            continue
        # Costs are in nats, counted from the hard decision.
        cost = 0.0
        for b in range(blocks):
            signs[b] = math.copysign(1.0, llr[s, b])
            kept[b], changed[b], barred[b] = 0.0, _BARRED, 0.0
        for _ in range(MOVES):
            for b in range(blocks):
                pull = field[s, b]
                for j in range(blocks):
                    pull -= gram[s, b, j] * signs[j]
                flip[b] = best[b] = 2 * (signs[b] * pull + gram[s, b, b]) + barred[b]
            for j in range(blocks):
                alone = best[j]
                for b in range(blocks):
                    pair = flip[j] + flip[b] + 4 * signs[j] * signs[b] * gram[s, j, b]
                    best[b] = pair if pair < best[b] else best[b]
                best[j] = alone
            # The two signs of the best pair share its cost, so the second is found from the first.
            first = second = 0
            for b in range(blocks):
                changed[b] = min(changed[b], cost + best[b])
                if best[b] < best[first]:
                    first = second = b
            least = flip[first]
            for b in range(blocks):
                pair = flip[first] + flip[b] + 4 * signs[first] * signs[b] * gram[s, first, b]
                if b != first and pair < least:
                    second, least = b, pair
            cost += least
            signs[first], signs[second] = -signs[first], -signs[second]
            barred[first] = barred[second] = _BARRED
            for b in range(blocks):
                if barred[b]:
                    changed[b] = min(changed[b], cost)
                else:
                    kept[b] = min(kept[b], cost)
        for b in range(blocks):
            margin = changed[b] - kept[b]
            size = min(math.sqrt(abs(margin * llr[s, b])), abs(margin))
            llr[s, b] = math.copysign(size, margin * llr[s, b])


@kernel
def _doubt(llr: FloatArray) -> float:
    """Return the mean variance of signs with these LLRs."""
    total = 0.0
    for value in llr:
        odds = math.exp(-abs(value))
        total += 4 * odds / (1 + odds) ** 2
    return total / len(llr)
