"""What the paper's model and the physical one share: taps with Rayleigh fading."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.channels.geometry import Geometry, Point
from algorithms.channels.links import Links, PathGains, Stretch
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


Doppler = float | Literal["motion"] | None
"""The largest Doppler shift in hertz, ``"motion"`` to follow the waypoints, or None for blocks."""

LINE_OF_SIGHT_SHIFT = 0.7
"""As a share of the largest Doppler shift, where no waypoints give the direction of travel."""

DRAWN_RIS = ((0.0, 30.0, 50.0), (50.0, 30.0, 50.0))
"""A surface with no position is placed at random between these two."""

DIRECT, USER_RIS, RIS_BS = range(3)


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """How a link's unit power is spread over delay.

    Attributes:
        delays: In samples of T/K, (L,).
        powers: Each tap's scattered power, (L,).
        line_of_sight: The power of the line of sight, which arrives with the first tap.
    """

    delays: np.ndarray
    powers: FloatArray
    line_of_sight: float = 0.0

    @classmethod
    def from_decibels(
        cls, delays: FloatArray, attenuations: FloatArray, line_of_sight: float
    ) -> "DelayProfile":
        """Scale the taps and the line of sight, given as attenuations in dB, to unit power."""
        powers, direct = 10 ** (-attenuations / 10), 10 ** (-line_of_sight / 10)
        total = powers.sum() + direct
        return cls(delays, powers / total, direct / total)

    def transform(self, subcarriers: int, extra: float = 0.0) -> ComplexArray:
        """Return the matrix, (K, L), from taps that are ``extra`` samples late to responses."""
        cycles = np.outer(np.arange(subcarriers), self.delays + extra) / subcarriers
        transform: ComplexArray = np.exp(-2j * np.pi * cycles)
        return transform


class Instant(NamedTuple):
    """All that the links depend on: the fading's age (intervals or wavelengths) and the user."""

    age: float
    user: Point


class MultipathChannel(ABC):
    """Three fading links between positioned nodes. A subclass draws them for an instant.

    Attributes:
        geometry: With the position of the RIS settled.
        delay_samples: The longest delay, direct or through the RIS, in samples of T/K rounded up.
        ris_bs_delay_samples: The same from the surface's clock to the base station's.
        sample_spaced: Whether every delay is a whole sample, so that the links have ``taps``.
    """

    delay_samples: int
    ris_bs_delay_samples: int
    sample_spaced: bool

    def __init__(
        self,
        *,
        subcarriers: int,
        antennas: int,
        elements: int,
        seed: int | np.random.SeedSequence,
        coherence_ns: int,
        doppler: Doppler,
        geometry: Geometry | None,
    ) -> None:
        if min(subcarriers, antennas, elements, coherence_ns) < 1:
            raise ValueError("subcarriers, antennas, elements and coherence_ns must be at least 1")
        if doppler not in (None, "motion") and (
            isinstance(doppler, str) or not 0 <= doppler < math.inf
        ):
            raise ValueError(f"doppler must be None, 'motion' or at least 0 Hz; got {doppler!r}")
        root = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
        geometry = geometry or Geometry()
        first, last = DRAWN_RIS
        drawn = (last[0] * np.random.default_rng(substream(root, 0)).random(), *first[1:])
        self._ris = drawn if geometry.ris is None else geometry.ris
        self.geometry = replace(geometry, ris=self._ris)
        self._subcarriers = subcarriers
        self._shapes = (antennas,), (elements,), (antennas, elements)
        self._seeds = [substream(root, 1 + link) for link in (DIRECT, USER_RIS, RIS_BS)]
        self._coherence_ns = coherence_ns
        self._doppler = doppler
        self._latest: tuple[Instant, Links] | None = None

    def at(self, time_ns: int) -> Links:
        """Return the links at ``time_ns``: the very same object while nothing has changed.

        Args:
            time_ns: the time from the start of the run, in nanoseconds.
        """
        instant = self._instant(time_ns)
        if self._latest is None or self._latest[0] != instant:
            self._latest = None  # The old links may take gigabytes: free them first.
            self._latest = instant, self._draw(instant)
        return self._latest[1]

    def gains(self, time_ns: int = 0) -> PathGains:
        """Return the mean gains at ``time_ns``.

        Args:
            time_ns: the time from the start of the run, in nanoseconds.
        """
        return self._gains(self._instant(time_ns).user)

    def stretch(self, time_ns: int) -> Stretch:
        """Return the time around ``time_ns`` in which the links change smoothly, and how fast.

        Args:
            time_ns: the time from the start of the run, in nanoseconds.
        """
        if self._doppler is None:
            return Stretch(0, math.inf, 0.0)
        start, end, speed = self.geometry.leg(time_ns)
        least = 0.0 if self._doppler == "motion" else self._doppler
        return Stretch(start, end, max(least, speed / self.geometry.wavelength))

    @abstractmethod
    def _gains(self, user: Point) -> PathGains:
        """Return the mean gains with the user at this place."""

    @abstractmethod
    def _draw(self, instant: Instant) -> Links:
        """Return the links. Under continuous fading, ``ris_bs`` is always the same array."""

    def _fading(self, link: int, taps: int) -> BlockFading | JakesFading:
        """Neither end of the link from the RIS moves, so it never fades continuously."""
        kind = BlockFading if self._doppler is None or link == RIS_BS else JakesFading
        return kind(self._seeds[link], (taps, *self._shapes[link]))

    def _line_of_sight_turn(self, age: float) -> complex:
        """Return how far the user's lines of sight have turned, if it only moves on the spot."""
        in_place = self._doppler is not None and not self.geometry.waypoints
        return complex(np.exp(2j * np.pi * LINE_OF_SIGHT_SHIFT * age)) if in_place else 1

    def _instant(self, time_ns: int) -> Instant:
        if time_ns < 0:
            raise ValueError(f"time starts at 0; got {time_ns} ns")
        geometry = self.geometry
        if self._doppler is None:
            interval = time_ns // self._coherence_ns
            return Instant(interval, geometry.user_at(interval * self._coherence_ns / 1e9))
        time = time_ns / 1e9
        if self._doppler == "motion":
            return Instant(geometry.travelled(time) / geometry.wavelength, geometry.user_at(time))
        return Instant(self._doppler * time, geometry.user_at(time))
