"""What the paper's model and the physical one share: Rician taps between positioned nodes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.channels.fading import BlockFading, JakesFading, substream
from algorithms.channels.geometry import Geometry, Point, line_array, steering, surface_array
from algorithms.channels.links import Links, PathGains, Taps

Doppler = float | Literal["motion"] | None
"""The largest Doppler shift in hertz, ``"motion"`` to follow the waypoints, or None for blocks."""

_LINE_OF_SIGHT_SHIFT = 0.7
"""As a share of the largest Doppler shift, where no waypoints give the direction of travel."""


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """How a link's unit power is spread over delay.

    Attributes:
        delays: In samples of T/K, (L,). An array of integers marks a sample-spaced profile.
        powers: Each tap's scattered power, (L,).
        line_of_sight: The power of the line of sight, which arrives with the first tap.
    """

    delays: np.ndarray
    powers: FloatArray
    line_of_sight: float = 0.0


class _Link:
    """One link: its delay profile and the fading of its taps."""

    def __init__(
        self, profile: DelayProfile, fading: BlockFading | JakesFading, subcarriers: int
    ) -> None:
        self._profile = profile
        self._fading = fading
        cycles = np.outer(np.arange(subcarriers), profile.delays) / subcarriers
        self._transform = np.exp(-2j * np.pi * cycles)

    def draw(self, age: float, gain: float, ray: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the taps, (L, ...), and response, (K, ...), given the line of sight's phasors."""
        taps = self._fading.at(age).reshape(-1, ray.size)
        taps *= np.sqrt(gain * self._profile.powers)[:, None]
        taps[0] += math.sqrt(gain * self._profile.line_of_sight) * ray.ravel()
        return taps.reshape(-1, *ray.shape), (self._transform @ taps).reshape(-1, *ray.shape)


class _Moment(NamedTuple):
    """All that the links depend on: the fading's age (intervals or wavelengths) and the user."""

    age: float
    user: Point


class MultipathChannel(ABC):
    """Three tapped delay lines. A subclass gives their profiles and their path losses.

    Attributes:
        geometry: With the position of the RIS settled.
        delay_samples: The longest delay, direct or through the RIS, in samples of T/K rounded up.
        ris_bs_delay_samples: The same for the link from the RIS to the base station.
        sample_spaced: Whether every delay is a whole sample, so that the links have ``taps``.
    """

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
        profiles: tuple[DelayProfile, DelayProfile, DelayProfile],
        pitch: float,
    ) -> None:
        """``profiles`` are direct, user-RIS and RIS-BS; the elements' ``pitch`` is in λ."""
        if min(subcarriers, antennas, elements, coherence_ns) < 1:
            raise ValueError("subcarriers, antennas, elements and coherence_ns must be at least 1")
        if doppler not in (None, "motion") and (
            isinstance(doppler, str) or not 0 <= doppler < math.inf
        ):
            raise ValueError(f"doppler must be None, 'motion' or at least 0 Hz; got {doppler!r}")
        root = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
        geometry = geometry or Geometry()
        drawn = (50 * np.random.default_rng(substream(root, 0)).random(), 30.0, 50.0)
        self._ris = drawn if geometry.ris is None else geometry.ris
        self.geometry = replace(geometry, ris=self._ris)
        self._coherence_ns = coherence_ns
        self._doppler = doppler
        self._antennas = line_array(antennas)
        self._elements = surface_array(elements, pitch)

        def link(index: int, fading: type[BlockFading | JakesFading], *shape: int) -> _Link:
            taps = len(profiles[index].delays)
            seeded = fading(substream(root, 1 + index), (taps, *shape))
            return _Link(profiles[index], seeded, subcarriers)

        user_fading = BlockFading if doppler is None else JakesFading
        self._direct = link(0, user_fading, antennas)
        self._user_ris = link(1, user_fading, elements)
        self._ris_bs = link(2, BlockFading, antennas, elements)
        direct, user_ris, ris_bs = (float(profile.delays.max()) for profile in profiles)
        self.delay_samples = math.ceil(max(direct, user_ris + ris_bs))
        self.ris_bs_delay_samples = math.ceil(ris_bs)
        self.sample_spaced = all(profile.delays.dtype.kind == "i" for profile in profiles)
        self._latest: tuple[_Moment, Links] | None = None
        self._still_ris_bs: tuple[ComplexArray, ComplexArray] | None = None

    def at(self, time_ns: int) -> Links:
        """Return the links at ``time_ns``: the very same object while nothing has changed."""
        moment = self._moment(time_ns)
        if self._latest is None or self._latest[0] != moment:
            self._latest = None  # The old links may take gigabytes: free them first.
            self._latest = moment, self._draw(moment)
        return self._latest[1]

    def gains(self, time_ns: int = 0) -> PathGains:
        """Return the mean gains at ``time_ns``."""
        direct, user_ris, ris_bs = self._gains(self._moment(time_ns).user)
        return PathGains(direct, user_ris * ris_bs)

    @abstractmethod
    def _path_gains(self, direct: float, user_ris: float, ris_bs: float) -> tuple[float, ...]:
        """Return the three links' mean power gains, each from its own length in metres."""

    def _gains(self, user: Point) -> tuple[float, ...]:
        bs, ris = self.geometry.bs, self._ris
        return self._path_gains(math.dist(user, bs), math.dist(user, ris), math.dist(ris, bs))

    def _moment(self, time_ns: int) -> _Moment:
        if time_ns < 0:
            raise ValueError(f"time starts at 0; got {time_ns} ns")
        geometry = self.geometry
        if self._doppler is None:
            interval = time_ns // self._coherence_ns
            return _Moment(interval, geometry.user_at(interval * self._coherence_ns / 1e9))
        time = time_ns / 1e9
        if self._doppler == "motion":
            return _Moment(geometry.travelled(time) / geometry.wavelength, geometry.user_at(time))
        return _Moment(self._doppler * time, geometry.user_at(time))

    def _draw(self, moment: _Moment) -> Links:
        age, user = moment
        direct_gain, user_ris_gain, ris_bs_gain = self._gains(user)
        in_place = self._doppler is not None and not self.geometry.waypoints
        turn = np.exp(2j * np.pi * _LINE_OF_SIGHT_SHIFT * age) if in_place else 1
        at_bs = turn * self._ray(user, self.geometry.bs, self._antennas)
        at_ris = turn * self._ray(user, self._ris, self._elements)
        taps, responses = zip(
            self._direct.draw(age, direct_gain, at_bs),
            self._user_ris.draw(age, user_ris_gain, at_ris),
            self._draw_ris_bs(age, ris_bs_gain),
            strict=True,
        )
        direct, user_ris, ris_bs = responses
        return Links(direct, user_ris, ris_bs, Taps(*taps) if self.sample_spaced else None)

    def _draw_ris_bs(self, age: float, gain: float) -> tuple[ComplexArray, ComplexArray]:
        """Neither end of this link moves, so under continuous fading it is drawn only once."""
        if self._still_ris_bs is not None:
            return self._still_ris_bs
        bs, ris = self.geometry.bs, self._ris
        ray = np.outer(self._ray(ris, bs, self._antennas), steering(self._elements, ris, bs))
        if self._doppler is None:
            return self._ris_bs.draw(age, gain, ray)
        self._still_ris_bs = self._ris_bs.draw(0, gain, ray)
        return self._still_ris_bs

    def _ray(self, source: Point, origin: Point, offsets: FloatArray) -> ComplexArray:
        """Return the line of sight's phasors from ``source`` to an array at ``origin``."""
        wavelengths = math.dist(source, origin) / self.geometry.wavelength
        ray: ComplexArray = np.exp(-2j * np.pi * wavelengths) * steering(offsets, origin, source)
        return ray
