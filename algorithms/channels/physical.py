"""A channel whose link budget follows physics."""

import math
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.channels.aperture import Aperture, Surface
from algorithms.channels.geometry import SPEED_OF_LIGHT, Geometry, Point
from algorithms.channels.links import Links, PathGains
from algorithms.channels.multipath import (
    DIRECT,
    DRAWN_RIS,
    LINE_OF_SIGHT_SHIFT,
    RIS_BS,
    USER_RIS,
    BlockFading,
    DelayProfile,
    Doppler,
    Instant,
    JakesFading,
    MultipathChannel,
    substream,
)
from algorithms.channels.profiles import Rays, cdl_profile, tdl_profile, turned

BOLTZMANN = 1.380649e-23
REFERENCE_TEMPERATURE = 290.0

Profile = Literal["A", "B", "C", "D", "E", "cdl-a", "cdl-b", "cdl-c", "cdl-d", "cdl-e", "los"]
"""A to E are the TDL profiles of 3GPP TR 38.901, and ``los`` is a line of sight alone."""


def thermal_noise(bandwidth: float, noise_figure_db: float) -> float:
    """Return k T₀ B F in watts. For the noise per subcarrier, ``bandwidth`` is the spacing.

    >>> round(10 * math.log10(thermal_noise(1, 0)) + 30)  # dBm in one hertz
    -174
    """
    return BOLTZMANN * REFERENCE_TEMPERATURE * bandwidth * 10 ** (noise_figure_db / 10)


class PhysicalChannel(MultipathChannel):
    """A surface of a real size, and the scatter of 3GPP TR 38.901 at its exact delays.

    Between isotropic antennas, an element of area A passes the power
    A cos ψ₁ / (4π d₁²) · A cos ψ₂ / (4π d₂²). The distances d and the angles ψ from the normal are
    the element's own, to the user and to each antenna, and so are its line of sight's phase and
    delay. The direct link has the gain (λ/4π)² d^-α, never above free space, less
    ``direct_loss_db``. Delays count from the direct line of sight, so the way by the surface is
    late by its detour. They fall between samples, so the links have no ``taps``.

    Args:
        subcarriers: K.
        antennas: M, half a wavelength apart along y and centred on the base station's position.
        elements: N.
        seed: Each link has its own stream, so the direct link does not change with N.
        coherence_ns: The length of a fading block, in nanoseconds.
        doppler: None for block fading. Otherwise the user's links fade continuously, at this
            largest Doppler shift in hertz or, with ``"motion"``, as the user follows the waypoints.
        geometry: The carrier and the positions. None is the paper's.
        spacing: Between subcarriers, in hertz.
        profile: The direct link's scatter: ``"A"`` to ``"E"`` for a TDL profile, which is
            independent between antennas, ``"cdl-a"`` to ``"cdl-e"`` for clusters of rays, or
            ``"los"`` for none. D and E have a line of sight.
        ris_profile: That of the two links of the RIS.
        delay_spread: The RMS delay spread of each profile, in seconds. Under a CDL the surface's
            links have others, which `delay_spreads` gives.
        direct_exponent: α. Free space is 2.
        direct_loss_db: What obstacles take from the direct link besides.
        surface: The surface's shape and direction. None is ``Surface()``.

    Attributes:
        aperture: The surface in its place.
        detour: The most metres by which the way over an element is longer than the direct one.
            For a surface with no position, it is the most over the places that may be drawn.
        scatter_samples: ``delay_samples`` and ``ris_bs_delay_samples`` without the detour.

    >>> near = Geometry(carrier=3e9, bs=(0, 10, 0), ris=(0, 0, 0), user=(10, 0, 0))
    >>> channel = PhysicalChannel(subcarriers=8, antennas=1, elements=64, seed=1, geometry=near)
    >>> channel.aperture.width, round(10 * math.log10(channel.gains().cascade))
    (0.4, -117)
    """

    sample_spaced = False

    def __init__(
        self,
        *,
        subcarriers: int,
        antennas: int,
        elements: int,
        seed: int | np.random.SeedSequence,
        coherence_ns: int = 100_000_000,
        doppler: Doppler = None,
        geometry: Geometry | None = None,
        spacing: float = 15e3,
        profile: str = "A",
        ris_profile: str = "D",
        delay_spread: float = 100e-9,
        direct_exponent: float = 3.5,
        direct_loss_db: float = 0.0,
        surface: Surface | None = None,
    ) -> None:
        if not 0 < spacing < math.inf:
            raise ValueError(f"spacing must be a positive frequency; got {spacing}")
        for name, value in (
            ("delay_spread", delay_spread),
            ("direct_exponent", direct_exponent),
            ("direct_loss_db", direct_loss_db),
        ):
            if not 0 <= value < math.inf:
                raise ValueError(f"{name} must be finite and at least 0; got {value}")
        super().__init__(
            subcarriers=subcarriers,
            antennas=antennas,
            elements=elements,
            seed=seed,
            coherence_ns=coherence_ns,
            doppler=doppler,
            geometry=geometry,
        )
        self._names = profile, ris_profile, ris_profile
        self._profiles = [_profile(n, delay_spread * spacing * subcarriers) for n in self._names]
        self._sample_rate = spacing * subcarriers
        self._samples_per_metre = self._sample_rate / SPEED_OF_LIGHT
        self._direct_exponent = direct_exponent
        self._obstacle_gain = 10 ** (-direct_loss_db / 10)
        self._start = self.geometry.user_at(0)
        self._fadings: dict[int, BlockFading | JakesFading] = {}
        self._rays: dict[int, tuple[int, Rays]] = {}
        self._still: ComplexArray | None = None

        wavelength, bs = self.geometry.wavelength, self.geometry.bs
        along = (np.arange(antennas) - (antennas - 1) / 2) * wavelength
        self._antennas: FloatArray = bs + np.outer(along, (0.0, 0.5, 0.0))

        def placed(centre: Point) -> Aperture:
            return Aperture(surface or Surface(), elements, wavelength, centre, (bs, self._start))

        self.aperture = placed(self._ris)
        possible = DRAWN_RIS if geometry is None or geometry.ris is None else [self._ris]
        corners = np.concatenate([placed(centre).corners for centre in possible])
        places = np.vstack([self._start, self.geometry.places()])
        detours = _lengths(places[:, None], corners) + _lengths(corners, bs)
        detours -= _lengths(places, bs)[:, None]
        self.detour = max(0.0, float(detours.max()))
        direct, user_ris, ris_bs = (float(profile.delays.max()) for profile in self._profiles)
        self.scatter_samples = math.ceil(max(direct, user_ris + ris_bs)), math.ceil(ris_bs)
        late, first = (self._samples_per_metre * d for d in (self.detour, detours[0].max()))
        self.delay_samples = math.ceil(max(direct, user_ris + ris_bs + late))
        self.ris_bs_delay_samples = math.ceil(ris_bs + first)

    def delay_spreads(self, time_ns: int = 0) -> tuple[float, ...]:
        """Return the RMS delay spreads of the direct, user-RIS and RIS-BS links, in seconds.

        Each is that of the mean powers of the link's taps. ``delay_spread`` holds for antennas
        that hear all directions alike. An element hears nothing from behind and little from the
        side, so under a CDL it weighs the clusters anew, and its links have other spreads.

        Args:
            time_ns: the time from the start of the run, in nanoseconds.
        """
        instant, spreads = self._instant(time_ns), []
        for link, profile in enumerate(self._profiles):
            powers = profile.powers
            if self._names[link].startswith("cdl"):
                powers = self._aimed_rays(link, instant)[-1].sum(axis=1)
            # The line of sight has the rest of the unit power, at the delay 0.
            variance = powers @ profile.delays**2 - (powers @ profile.delays) ** 2
            spreads.append(math.sqrt(max(variance, 0)) / self._sample_rate)
        return tuple(spreads)

    def _gains(self, user: Point) -> PathGains:
        cascade = self.aperture.shares(user) * self._bs_shares.mean(axis=0)
        return PathGains(float(self._direct_gains(user).mean()), float(cascade.mean()))

    def _direct_gains(self, user: Point) -> FloatArray:
        """Return each antenna's, (M,). Free space holds below 1 m, where d^-α would beat it."""
        wavelength = self.geometry.wavelength
        distances = np.maximum(_lengths(self._antennas, user), wavelength)
        spreading = np.minimum(distances**-self._direct_exponent, distances**-2)
        gains: FloatArray = self._obstacle_gain * (wavelength / (4 * np.pi)) ** 2 * spreading
        return gains

    @cached_property
    def _bs_shares(self) -> FloatArray:
        return self.aperture.shares(self._antennas)

    def _draw(self, instant: Instant) -> Links:
        """The surface's clock is set by the user's first path at the start.

        So the link to the base station holds the detour at the start, and never changes with the
        user's place. The link from the user holds what the detour has gained since.
        """
        (age, user), bs, ris, aperture = instant, self.geometry.bs, self._ris, self.aperture
        turn = self._line_of_sight_turn(age)
        lead = math.dist(self._start, ris) - math.dist(self._start, bs)
        reflected = self._still
        if reflected is None:
            paths = np.append(aperture.distances(bs), math.dist(ris, bs)) + lead
            sight = self._phasors(aperture.distances(self._antennas))
            still = Instant(age * (self._doppler is None), user)
            reflected = self._link(RIS_BS, still, self._bs_shares, sight, paths)
            self._still = None if self._doppler is None else reflected
        sight = turn * self._phasors(_lengths(self._antennas, user))
        direct = self._link(DIRECT, instant, self._direct_gains(user), sight, np.zeros(2))
        distances = aperture.distances(user)
        paths = np.append(distances, math.dist(user, ris)) - math.dist(user, bs) - lead
        sight = turn * self._phasors(distances)
        incident = self._link(USER_RIS, instant, aperture.shares(user), sight, paths)
        return Links(direct, incident, reflected)

    def _link(
        self, link: int, instant: Instant, gains: FloatArray, sight: ComplexArray, paths: FloatArray
    ) -> ComplexArray:
        """Return one link's response, (K, ...).

        Args:
            gains: The mean power gain of each antenna or element, or of each pair, (...).
            sight: The line of sight's phasors at the carrier, (...).
            paths: The metres by which the line of sight is late at each element, and last those of
                the surface's centre, which the scatter has.
        """
        profile, count = self._profiles[link], self._subcarriers
        amplitudes, delays = np.sqrt(gains), paths * self._samples_per_metre
        if profile.powers.any():
            taps = self._scatter(link, instant) * amplitudes
            response = np.tensordot(profile.transform(count, delays[-1]), taps, 1)
        else:
            response = np.zeros((count, *gains.shape), dtype=np.complex128)
        if profile.line_of_sight:
            ramps = np.empty((count, len(delays) - 1), dtype=np.complex128)
            ramps[0], ramps[1:] = 1, np.exp(-2j * np.pi * delays[:-1] / count)
            np.cumprod(ramps, axis=0, out=ramps)
            sight = math.sqrt(profile.line_of_sight) * amplitudes * sight
            rows = response.reshape(count, -1, gains.shape[-1])
            for index, row in enumerate(np.atleast_2d(sight)):  # One at a time saves memory.
                rows[:, index] += ramps * row
        return response

    def _scatter(self, link: int, instant: Instant) -> ComplexArray:
        """Return the scattered taps, (L, ...), for a link of unit gain."""
        powers = self._profiles[link].powers
        if self._names[link].startswith("cdl"):
            return self._clusters(link, instant)
        if link not in self._fadings:
            self._fadings[link] = self._fading(link, len(powers))
        taps: ComplexArray = (self._fadings[link].at(instant.age).T * np.sqrt(powers)).T
        return taps

    def _aimed_rays(
        self, link: int, instant: Instant
    ) -> tuple[Rays, FloatArray, FloatArray, FloatArray]:
        """Return the rays, with their directions, (C, R, 3), and their powers, (C, R).

        The directions are those at the end nearer to the base station, and at the surface.
        """
        (age, user), bs, ris = instant, self.geometry.bs, self._ris
        powers = self._profiles[link].powers
        rays = self._drawn_rays(link, int(age) if self._doppler is None else 0)
        origin, target = ((bs, user), (ris, user), (bs, ris))[link]
        leaving = turned(rays.departure, origin, target)
        shares = np.outer(powers, np.full(rays.phasors.shape[1], 1 / rays.phasors.shape[1]))
        at_surface = leaving if link == USER_RIS else turned(rays.arrival, target, origin)
        if link != DIRECT:
            # The elements' pattern weighs the rays, and the scatter keeps its share of the power.
            shares *= self.aperture.ray_gains(at_surface)
            shares *= powers.sum() / (shares.sum() or 1)
        return rays, leaving, at_surface, shares

    def _clusters(self, link: int, instant: Instant) -> ComplexArray:
        """Add up each cluster's rays, as plane waves."""
        bs, aperture = self.geometry.bs, self.aperture
        rays, leaving, at_surface, shares = self._aimed_rays(link, instant)
        weights = np.sqrt(shares) * rays.phasors
        if link != RIS_BS:
            origin = bs if link == DIRECT else self._ris
            arriving = turned(rays.arrival, self._start, origin)
            weights *= np.exp(2j * np.pi * (arriving @ self._displacement(instant, origin)))
        if link == USER_RIS:
            taps: ComplexArray = (weights[:, None] @ aperture.steering(at_surface))[:, 0]
            return taps
        at_bs = weights[..., None] * self._phasors(-leaving @ (self._antennas - bs).T)
        if link == DIRECT:
            return np.asarray(at_bs.sum(axis=1))
        return np.asarray(at_bs.mT @ aperture.steering(at_surface))

    def _drawn_rays(self, link: int, interval: int) -> Rays:
        if link not in self._rays or self._rays[link][0] != interval:
            rng = np.random.default_rng(substream(self._seeds[link], interval))
            self._rays[link] = interval, Rays.draw(self._names[link][-1].upper(), rng)
        return self._rays[link][1]

    def _displacement(self, instant: Instant, origin: Point) -> FloatArray:
        """Return how far the user has come, in wavelengths, (3,), for its link to ``origin``."""
        if self._doppler is None:
            return np.zeros(3)
        if self._doppler == "motion":
            return np.subtract(instant.user, self._start) / self.geometry.wavelength
        # The heading that gives the line of sight its shift: to the side of it, on the level.
        ahead = turned((0, 0), self._start, origin)
        bearing = math.atan2(ahead[1], ahead[0])
        side = np.array([-math.sin(bearing), math.cos(bearing), 0.0])
        heading = LINE_OF_SIGHT_SHIFT * ahead + math.sqrt(1 - LINE_OF_SIGHT_SHIFT**2) * side
        return np.asarray(instant.age * heading)

    def _phasors(self, metres: FloatArray) -> ComplexArray:
        phasors: ComplexArray = np.exp(-2j * np.pi / self.geometry.wavelength * metres)
        return phasors


def tap_count(profile: str) -> int:
    """Return the taps or clusters of a profile, for each of which a link draws an array.

    >>> tap_count("cdl-d"), tap_count("C"), tap_count("los")
    (13, 24, 1)
    """
    return len(_profile(profile, 0).delays)


def _profile(name: str, spread: float) -> DelayProfile:
    if name not in get_args(Profile):
        raise ValueError(f"a profile must be one of {', '.join(get_args(Profile))}; got {name!r}")
    if name == "los":
        return DelayProfile(np.zeros(1), np.zeros(1), 1.0)
    return (cdl_profile if name.startswith("cdl") else tdl_profile)(name[-1].upper(), spread)


def _lengths(starts: FloatArray, ends: FloatArray | Point) -> FloatArray:
    lengths: FloatArray = np.linalg.norm(starts - ends, axis=-1)
    return lengths
