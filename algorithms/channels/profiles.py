"""The clustered (CDL) and tapped (TDL) delay lines of 3GPP TR 38.901, sections 7.7.1 and 7.7.2."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.channels.multipath import DelayProfile

# The Rayleigh taps in order of arrival: (delay over the RMS delay spread, attenuation in dB).
_SCATTERED = {
    "A": (
        (0, 13.4), (0.3819, 0), (0.4025, 2.2), (0.461, 6), (0.5375, 8.2),
        (0.575, 10.5), (0.5868, 4), (0.6708, 9.9), (0.7618, 7.5), (1.5375, 15.9),
        (1.8978, 6.6), (2.1718, 12.4), (2.2242, 16.7), (2.4942, 15.2), (2.5119, 10.8),
        (3.0582, 11.3), (4.081, 12.7), (4.4579, 16.2), (4.5695, 18.3), (4.7966, 18.9),
        (5.0066, 16.6), (5.3043, 19.9), (9.6586, 29.7),
    ),
    "B": (
        (0, 0), (0.1072, 2.2), (0.2095, 3.2), (0.2155, 4), (0.287, 9.8),
        (0.2986, 1.2), (0.3681, 7.6), (0.3697, 3), (0.3752, 3.4), (0.5055, 5.2),
        (0.5283, 9), (0.57, 8.9), (1.1021, 4.8), (1.2756, 5.7), (1.5474, 7.5),
        (1.7842, 1.9), (2.0169, 7.6), (2.8294, 12.2), (3.0219, 9.8), (3.6187, 11.4),
        (4.1067, 14.9), (4.279, 9.2), (4.7834, 11.3),
    ),
    "C": (
        (0, 4.4), (0.2099, 1.2), (0.2176, 2.5), (0.2219, 3.5), (0.2329, 5.2),
        (0.6366, 0), (0.6448, 2.2), (0.656, 3.9), (0.6584, 7.4), (0.7935, 7.1),
        (0.8213, 10.7), (0.9336, 11.1), (1.2285, 5.1), (1.3083, 6.8), (2.1704, 8.7),
        (2.7105, 13.2), (4.2589, 13.9), (4.6003, 13.9), (5.4902, 15.8), (5.6077, 17.1),
        (6.3065, 16), (6.6374, 15.7), (7.0427, 21.6), (8.6523, 22.8),
    ),
    "D": (
        (0, 13.5), (0.035, 18.8), (0.612, 21), (1.363, 22.8), (1.405, 17.9),
        (1.775, 22.9), (1.804, 20.1), (2.596, 21.9), (4.042, 27.8), (7.937, 23.6),
        (9.424, 24.8), (9.708, 30), (12.525, 27.7),
    ),
    "E": (
        (0, 22.03), (0.5133, 15.8), (0.544, 18.1), (0.544, 22.9), (0.563, 19.8),
        (0.7112, 22.4), (1.9092, 18.6), (1.9293, 20.8), (1.9589, 22.6), (2.6426, 22.3),
        (3.7136, 25.6), (5.4524, 20.2), (12.0034, 29.8), (20.6519, 29.2),
    ),
}  # fmt: skip
# In a CDL, the line of sight has the delay and the angles of the first cluster.
_LINE_OF_SIGHT_ATTENUATION = {"D": 0.2, "E": 0.03}


def tdl_profile(name: str, spread: float) -> DelayProfile:
    """Return TDL-``name`` with unit power and an RMS delay of ``spread`` samples."""
    delays, attenuations = np.transpose(_SCATTERED[name])
    line_of_sight = _LINE_OF_SIGHT_ATTENUATION.get(name, np.inf)
    return DelayProfile.from_decibels(delays * spread, attenuations, line_of_sight)


# The clusters in order of arrival: (delay over the RMS delay spread, attenuation in dB, azimuth and
# zenith of departure, azimuth and zenith of arrival). Angles are in degrees.
_CLUSTERS = {
    "A": (
        (0, 13.4, -178.1, 50.2, 51.3, 125.4), (0.3819, 0, -4.2, 93.2, -152.7, 91.3),
        (0.4025, 2.2, -4.2, 93.2, -152.7, 91.3), (0.461, 6, 90.2, 122, 76.6, 94),
        (0.5375, 8.2, 90.2, 122, 76.6, 94), (0.575, 10.5, 121.5, 150.2, -1.8, 47.1),
        (0.5868, 4, -4.2, 93.2, -152.7, 91.3), (0.6708, 9.9, 90.2, 122, 76.6, 94),
        (0.7618, 7.5, -81.7, 55.2, -41.9, 56), (1.5375, 15.9, 158.4, 26.4, 94.2, 30.1),
        (1.8978, 6.6, -83, 126.4, 51.9, 58.8), (2.1718, 12.4, -153, 151.4, 26.6, 49.2),
        (2.2242, 16.7, 134.8, 171.6, -115.9, 26), (2.4942, 15.2, -172, 157.2, 76.6, 143.1),
        (2.5119, 10.8, -129.9, 47.2, -7, 117.4), (3.0582, 11.3, -136, 40.4, -23, 122.7),
        (4.081, 12.7, 165.4, 43.3, -47.2, 123.2), (4.4579, 16.2, 148.4, 161.8, 110.4, 32.6),
        (4.5695, 18.3, 132.7, 10.8, 144.5, 27.2), (4.7966, 18.9, -118.6, 16.7, 155.3, 15.2),
        (5.0066, 16.6, -154.1, 171.7, 102, 146), (5.3043, 19.9, 126.5, 22.7, -151.8, 150.7),
        (9.6586, 29.7, -56.2, 144.9, 55.2, 156.1),
    ),
    "B": (
        (0, 0, 9.3, 105.8, -173.3, 78.9), (0.1072, 2.2, 9.3, 105.8, -173.3, 78.9),
        (0.2095, 3.2, -34.1, 115.3, 125.5, 63.3), (0.2155, 4, 9.3, 105.8, -173.3, 78.9),
        (0.287, 9.8, -65.4, 119.3, -88, 59.9), (0.2986, 1.2, -11.4, 103.2, 155.1, 67.5),
        (0.3681, 7.6, -67.2, 118.2, -89.8, 82.6), (0.3697, 3, 52.5, 102, 132.1, 66.3),
        (0.3752, 3.4, -11.4, 103.2, 155.1, 67.5), (0.5055, 5.2, -11.4, 103.2, 155.1, 67.5),
        (0.5283, 9, 74.3, 98.3, 95.3, 58), (0.57, 8.9, -72, 100.4, -83.6, 61.6),
        (1.1021, 4.8, -52.2, 103.4, 103.7, 78.2), (1.2756, 5.7, -50.5, 102.5, -87.8, 82),
        (1.5474, 7.5, 61.4, 101.4, -92.5, 62.4), (1.7842, 1.9, 30.6, 103, -139.1, 78),
        (2.0169, 7.6, -72.5, 100, -90.6, 60.9), (2.8294, 12.2, -90.6, 115.2, 58.6, 82.9),
        (3.0219, 9.8, -77.6, 100.5, -79, 60.8), (3.6187, 11.4, -82.6, 119.6, 65.8, 57.3),
        (4.1067, 14.9, -103.6, 118.7, 52.7, 59.9), (4.279, 9.2, 75.6, 117.8, 88.7, 60.1),
        (4.7834, 11.3, -77.6, 115.7, -60.4, 62.3),
    ),
    "C": (
        (0, 4.4, -46.6, 97.2, -101, 87.6), (0.2099, 1.2, -22.8, 98.6, 120, 72.1),
        (0.2176, 2.5, -40.7, 100.6, -127.5, 70.1), (0.2219, 3.5, -22.8, 98.6, 120, 72.1),
        (0.2329, 5.2, -22.8, 98.6, 120, 72.1), (0.6366, 0, 0.3, 99.2, 170.4, 75.3),
        (0.6448, 2.2, 0.3, 99.2, 170.4, 75.3), (0.656, 3.9, 0.3, 99.2, 170.4, 75.3),
        (0.6584, 7.4, 73.1, 105.2, 55.4, 67.4), (0.7935, 7.1, -64.5, 95.3, 66.5, 63.8),
        (0.8213, 10.7, 80.2, 106.1, -48.1, 71.4), (0.9336, 11.1, -97.1, 93.5, 46.9, 60.5),
        (1.2285, 5.1, -55.3, 103.7, 68.1, 90.6), (1.3083, 6.8, -64.3, 104.2, -68.7, 60.1),
        (2.1704, 8.7, -78.5, 93, 81.5, 61), (2.7105, 13.2, 102.7, 104.2, 30.7, 100.7),
        (4.2589, 13.9, 99.2, 94.9, -16.4, 62.3), (4.6003, 13.9, 88.8, 93.1, 3.8, 66.7),
        (5.4902, 15.8, -101.9, 92.2, -13.7, 52.9), (5.6077, 17.1, 92.2, 106.7, 9.7, 61.8),
        (6.3065, 16, 93.3, 93, 5.6, 51.9), (6.6374, 15.7, 106.6, 92.9, 0.7, 61.7),
        (7.0427, 21.6, 119.5, 105.2, -21.9, 58), (8.6523, 22.8, -123.8, 107.8, 33.6, 57),
    ),
    "D": (
        (0, 13.5, 0, 98.5, -180, 81.5), (0.035, 18.8, 89.2, 85.5, 89.2, 86.9),
        (0.612, 21, 89.2, 85.5, 89.2, 86.9), (1.363, 22.8, 89.2, 85.5, 89.2, 86.9),
        (1.405, 17.9, 13, 97.5, 163, 79.4), (1.775, 22.9, 34.6, 98.5, -137, 78.2),
        (1.804, 20.1, 13, 97.5, 163, 79.4), (2.596, 21.9, 13, 97.5, 163, 79.4),
        (4.042, 27.8, -64.5, 88.4, 74.5, 73.6), (7.937, 23.6, -32.9, 91.3, 127.7, 78.3),
        (9.424, 24.8, 52.6, 103.8, -119.6, 87), (9.708, 30, -132.1, 80.3, -9.1, 70.6),
        (12.525, 27.7, 77.2, 86.5, -83.8, 72.9),
    ),
    "E": (
        (0, 22.03, 0, 99.6, -180, 80.4), (0.5133, 15.8, 57.5, 104.2, 18.2, 80.4),
        (0.544, 18.1, 57.5, 104.2, 18.2, 80.4), (0.544, 22.9, -20.1, 99.4, 101.8, 80.8),
        (0.563, 19.8, 57.5, 104.2, 18.2, 80.4), (0.7112, 22.4, 16.2, 100.8, 112.9, 86.3),
        (1.9092, 18.6, 9.3, 98.8, -155.5, 82.7), (1.9293, 20.8, 9.3, 98.8, -155.5, 82.7),
        (1.9589, 22.6, 9.3, 98.8, -155.5, 82.7), (2.6426, 22.3, 19, 100.8, -143.3, 82.9),
        (3.7136, 25.6, 32.7, 96.4, -94.7, 88), (5.4524, 20.2, 0.5, 98.9, 147, 81),
        (12.0034, 29.8, 55.9, 95.6, -36.2, 88.6), (20.6419, 29.2, 57.6, 104.6, -26, 78.3),
    ),
}  # fmt: skip
# The spread of the same four angles within each cluster.
_SPREADS = {
    "A": (5, 3, 11, 3),
    "B": (10, 3, 22, 7),
    "C": (2, 3, 15, 7),
    "D": (5, 3, 8, 3),
    "E": (5, 3, 11, 7),
}
_HALF_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)
_RAY_OFFSETS = np.outer(_HALF_OFFSETS, (1, -1)).ravel()


def cdl_profile(name: str, spread: float) -> DelayProfile:
    """Return the clusters of CDL-``name`` with unit power and an RMS delay of ``spread``."""
    delays, attenuations = np.transpose(_CLUSTERS[name])[:2]
    line_of_sight = _LINE_OF_SIGHT_ATTENUATION.get(name, np.inf)
    return DelayProfile.from_decibels(delays * spread, attenuations, line_of_sight)


def straight_angles(name: str) -> FloatArray:
    """Return the table's four angles of the straight line between the ends, in radians, (4,).

    That is the line of sight or, where the profile has none, the mean direction of the clusters.
    """
    centres: FloatArray = np.radians(np.transpose(_CLUSTERS[name])[2:])
    if name in _LINE_OF_SIGHT_ATTENUATION:
        return centres[:, 0]
    return np.asarray(np.angle(np.exp(1j * centres) @ cdl_profile(name, 1).powers))


@dataclass(frozen=True, eq=False)
class Rays:
    """One draw of the R = 20 rays of each of C clusters.

    Angles count from the straight line between the link's ends, so that the rays can be turned to
    any link, as in section 7.7.5.1. The tables' departure is the base station's end.

    Attributes:
        phasors: Each ray's random phase, (C, R).
        departure: Each ray's azimuth and zenith in radians, (2, C, R).
        arrival: Likewise, at the other end.
    """

    phasors: ComplexArray
    departure: FloatArray
    arrival: FloatArray

    @classmethod
    def draw(cls, name: str, rng: np.random.Generator) -> "Rays":
        """Draw the phases, and which offsets of the four angles belong to the same ray."""
        centres = np.radians(np.transpose(_CLUSTERS[name])[2:])
        offsets = rng.permuted(np.tile(_RAY_OFFSETS, (*centres.shape, 1)), axis=2)
        angles = np.radians(_SPREADS[name])[:, None, None] * offsets
        angles += (centres - straight_angles(name)[:, None])[..., None]
        return cls(np.exp(2j * np.pi * rng.random(angles.shape[1:])), angles[:2], angles[2:])


def turned(angles: ArrayLike, origin: ArrayLike, target: ArrayLike) -> FloatArray:
    """Return unit vectors, (..., 3), at ``angles``, (2, ...), off ``origin``'s line to ``target``.

    >>> turned([np.pi / 2, 0], (0, 0, 0), (5, 0, 0)).round(9)
    array([0., 1., 0.])
    """
    x, y, z = np.subtract(target, origin)
    azimuth, zenith = np.asarray(angles)
    azimuth, zenith = azimuth + np.arctan2(y, x), zenith + np.arctan2(np.hypot(x, y), z)
    level = np.sin(zenith)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)], axis=-1)
