"""What a detector is, and what it returns."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from algorithms.arrays import BitArray, ComplexArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Detection:
    """Soft decisions on S OFDM symbols, as finite log-likelihood ratios (LLRs), log P(0)/P(1).

    Attributes:
        user_llr: of the user's bits, (S, q(K-1)), for q bits per constellation point.
        ris_llr: of the B blocks' bits, (S, B).
        residual: the mean of |y - ŷ|² over a symbol's K·M samples, divided by the noise power,
            where ŷ is what the hard decisions would have produced, (S,). It is near 1 when the
            channel, the noise power and the decisions are right.
        iterations: the rounds of the outer loop that led to each symbol's decisions, (S,).
    """

    user_llr: FloatArray
    ris_llr: FloatArray
    residual: FloatArray
    iterations: IntArray

    @property
    def user_bits(self) -> BitArray:
        """Hard decisions on the user's bits, (S, q(K-1))."""
        return (self.user_llr < 0).view(np.uint8)

    @property
    def ris_bits(self) -> BitArray:
        """Hard decisions on the blocks' bits, (S, B)."""
        return (self.ris_llr < 0).view(np.uint8)


class Detector(Protocol):
    """A receiver for one channel and one θ."""

    def detect(self, samples: ComplexArray, noise: float) -> Detection:
        """Return soft decisions on the user's bits and the blocks' bits.

        Args:
            samples: y, the received samples of S OFDM symbols, (S, K, M).
            noise: σ², the noise power per subcarrier and antenna, in watts.
        """


def join(parts: list[Detection]) -> Detection:
    """Put the detections of successive runs of symbols end to end."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Detection(*map(np.concatenate, columns))
