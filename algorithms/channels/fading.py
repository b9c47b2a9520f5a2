"""Rayleigh fading: independent CN(0, 1) coefficients, redrawn or changing smoothly."""

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.signal import complex_noise

SINUSOIDS = 64


def substream(seed: np.random.SeedSequence, key: int) -> np.random.SeedSequence:
    """Return child number ``key`` of ``seed``. Unlike ``spawn``, this leaves ``seed`` as it was."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, key))


class BlockFading:
    """Coefficients of the given ``shape``, taps first, drawn anew for each coherence interval."""

    def __init__(self, seed: np.random.SeedSequence, shape: tuple[int, ...]) -> None:
        self._seed = seed
        self._shape = shape

    def at(self, interval: float) -> ComplexArray:
        """Return the coefficients of the interval with this index."""
        rng = np.random.default_rng(substream(self._seed, int(interval)))
        # Drawn last axis first, so that a larger array extends a smaller one.
        return np.ascontiguousarray(complex_noise(rng, self._shape[::-1], 1.0).T)


class JakesFading:
    """Coefficients of the given ``shape``, (taps, size), with correlation J0(2π Δν).

    Each is Σ_s g_s e^{j2πν cos α_s}, where ν = f_D t counts the wavelengths travelled. The weights
    g_s are Gaussian, so the fading is exactly Rayleigh. A tap's angles α_s are evenly spaced from a
    random start and shared by its coefficients, which makes an instant one matrix product.
    """

    def __init__(self, seed: np.random.SeedSequence, shape: tuple[int, ...]) -> None:
        rng = np.random.default_rng(seed)
        taps, size = shape
        angles = np.pi * (np.arange(SINUSOIDS) + rng.random((taps, 1))) / SINUSOIDS
        self._rates = 2j * np.pi * np.cos(angles)[:, :, None]
        weights = complex_noise(rng, (size, taps, SINUSOIDS), 1 / SINUSOIDS)
        self._weights = np.ascontiguousarray(weights.swapaxes(0, 1))

    def at(self, wavelengths: float) -> ComplexArray:
        """Return the coefficients after this many wavelengths of travel."""
        coefficients: ComplexArray = self._weights @ np.exp(self._rates * wavelengths)
        return coefficients[..., 0]
