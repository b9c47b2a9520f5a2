"""How many of the user's frames a channel loses, as the blocks switch from symbol to symbol."""

import math
from functools import lru_cache

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.modulation import constellation
from algorithms.signal import BlockChannel

_SUBCARRIERS = 32
"""About this many, evenly spaced, stand for them all."""

_SHIFTS = 4
_RARE = 1e-4
_CODE_LIMIT, _CODE_SPREAD = 0.46, 0.03
"""The convolutional code loses half of its frames at this Bhattacharyya parameter, give or take."""


def frame_loss(
    channel: BlockChannel, *, power: float, noise: float, modulation: str, symbols: int, coded: bool
) -> float:
    """Return roughly the share of the user's frames that noise destroys, if the states are known.

    A symbol x_k arrives with the energy E = P (|direct_k + stay_k c|² + |hop_{k+1} (1 - c)|²) for
    the blocks' states c. Its nearest neighbours lie at the distance d in the unit constellation, so
    its bits have the Bhattacharyya parameter Z = exp(-E d² / 4σ²). With few blocks, E varies much
    from one OFDM symbol to the next, and the weakest symbols decide.

    Args:
        channel: with at least one block.
        power: P, per subcarrier, in watts.
        noise: σ², per subcarrier and antenna, in watts.
        modulation: the user's constellation.
        symbols: the OFDM symbols in a frame.
        coded: whether the frame has the convolutional code.
    """
    states, chances = _typical_states(channel.blocks)
    used = len(channel.direct) - 1
    picked = np.arange(0, used, -(-used // _SUBCARRIERS))
    stay = channel.direct[picked, :, None] + channel.stay[picked] @ states
    hop = channel.hop[picked + 1] @ (1 - states)
    energy = np.sum(stay.real**2 + stay.imag**2 + hop.real**2 + hop.imag**2, axis=1)
    distance, neighbours = _nearest(modulation)
    z = np.exp(-energy * (power * distance**2 / (4 * noise)))
    if coded:
        each = z.mean(axis=0)
        mean = chances @ each
        spread = math.sqrt(chances @ (each - mean) ** 2 / symbols + _CODE_SPREAD**2)
        return math.erfc((_CODE_LIMIT - mean) / (spread * math.sqrt(2))) / 2
    # Q(x) is close to exp(-x²/2) / 12 + exp(-2x²/3) / 4.
    wrong = neighbours * (z / 12 + z ** (4 / 3) / 4)
    return float(1 - (chances @ np.exp(-used * wrong.mean(axis=0))) ** symbols)


@lru_cache(maxsize=32)
def _typical_states(blocks: int) -> tuple[FloatArray, FloatArray]:
    """Return n patterns of states, (B, n), and the probability that each stands for, (n,).

    Within a beam it matters most how many blocks stay, so every likely count has a few patterns.
    """
    binomial = {count: math.comb(blocks, count) / 2**blocks for count in range(blocks + 1)}
    shifts = min(blocks, _SHIFTS)
    cases = [(n, shift) for n, p in binomial.items() if p > _RARE for shift in range(shifts)]
    counts, shifted = np.array(cases).T
    states = (np.arange(blocks)[:, None] + shifted * blocks // shifts) % blocks < counts
    chances = np.array([binomial[count] for count, _ in cases])
    return states.astype(np.float64), chances / chances.sum()


@lru_cache
def _nearest(modulation: str) -> tuple[float, float]:
    """Return the least distance between two points, and a point's mean number of neighbours."""
    points = constellation(modulation).points
    distances = abs(points[:, None] - points)[~np.eye(len(points), dtype=bool)]
    return float(distances.min()), float(np.isclose(distances, distances.min()).sum() / len(points))
