"""The kernels that every frame passes on the air."""

import math

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import BitArray, ComplexArray, FloatArray
from algorithms.jit import kernel


@kernel
def superpose(paths: ComplexArray, symbols: ComplexArray, states: BitArray) -> ComplexArray:
    """Return x_k stay_k + x_{k-1} hop_k, (S, K, M).

    Args:
        paths: what each block that stays adds to the stay and the hop path, and last those paths
            when none does, (B + 1, 2, K, M).
        symbols: x, (S, K-1).
        states: c, (S, B).
    """
    count, (_, _, subcarriers, antennas) = len(symbols), paths.shape
    rows = paths.reshape(len(paths), -1).view(np.float64)
    total = np.empty(rows.shape[1])
    both = total.view(np.complex128).reshape(2, subcarriers, antennas)
    samples = np.empty((count, subcarriers, antennas), dtype=np.complex128)
    for s in range(count):
        total[:] = 0.0
        for b in range(len(rows)):
            if b == len(rows) - 1 or states[s, b]:
                for i in range(len(total)):
                    total[i] += rows[b, i]
        for k in range(subcarriers):
            own = symbols[s, k] if k < subcarriers - 1 else 0j
            before = symbols[s, k - 1] if k else 0j
            for m in range(antennas):
                samples[s, k, m] = own * both[0, k, m] + before * both[1, k, m]
    return samples


@kernel
def combine(paths: NDArray[np.complex64], symbols: ComplexArray) -> ComplexArray:
    """Return x_k stay_k + x_{k-1} hop_k, (S, K, M), for each symbol's own paths, (S, 2, K, M)."""
    count, _, subcarriers, antennas = paths.shape
    samples = np.empty((count, subcarriers, antennas), dtype=np.complex128)
    for s in range(count):
        for k in range(subcarriers):
            own = symbols[s, k] if k < subcarriers - 1 else 0j
            before = symbols[s, k - 1] if k else 0j
            for m in range(antennas):
                samples[s, k, m] = own * paths[s, 0, k, m] + before * paths[s, 1, k, m]
    return samples


def add_noise(samples: ComplexArray, rng: np.random.Generator, power: float) -> tuple[float, float]:
    """Add CN(0, ``power``) to contiguous ``samples``. Return their energy and the noise's."""
    parts = samples.reshape(-1).view(np.float64)
    return _add(parts, rng, math.sqrt(power / 2))


@kernel
def _add(parts: FloatArray, rng: np.random.Generator, deviation: float) -> tuple[float, float]:
    """Drawn in a kernel, the numbers are the same as NumPy's and take half the time."""
    signal = noise = 0.0
    for index in range(len(parts)):
        drawn = deviation * rng.standard_normal()
        signal += parts[index] ** 2
        noise += drawn**2
        parts[index] += drawn
    return signal, noise
