"""The direct link's CDL profiles beside Sionna's, from 3,000 draws of each.

Both have 8 isotropic antennas along y, a delay spread of 100 ns and a user who moves along
(3, 4, 0) m/s at 3.5 GHz. Sionna keeps the tables' angles, so each of our links is laid along the
table's own direction at the end that is being compared.
"""

from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from algorithms import Geometry, PhysicalChannel
from algorithms.channels.profiles import straight_angles
from benchmarks.support.table import table

CARRIER, SPREAD, SPACING, VELOCITY = 3.5e9, 100e-9, 15e3, np.array([3.0, 4.0, 0.0])
ANTENNAS, STEPS, STEP = 8, 12, 2e-3
SHORT_STEP = 1e-4
"""A lag short enough to give the Doppler spectrum's moments, as one subcarrier is for the delay."""


class Row(NamedTuple):
    """Ours, and then Sionna's. The gaps are the largest between the correlation functions."""

    profile: str
    delay_spread_ns: str
    mean_doppler_hz: str
    doppler_spread_hz: str
    antenna_gap: float
    time_gap: float


class Draws(NamedTuple):
    """Responses, (draws, n): on two subcarriers, at the antennas, and at the times."""

    subcarriers: np.ndarray
    antennas: np.ndarray
    times: np.ndarray


TIMES = np.array([0, SHORT_STEP, *(STEP * np.arange(1, STEPS))])


def measure(draws: int = 3000) -> tuple[list[Row], str]:
    """Return a row for each profile, and the rows as text."""
    if not find_spec("sionna"):
        return [], "Sionna is not installed: pip install torch==2.13.0 sionna-no-rt"
    rows = []
    for name in "ABCDE":
        both = _ours(name, draws), _sionna(name, draws)
        delay = [_moments(found.subcarriers, SPACING)[1] * 1e9 for found in both]
        mean, spread = zip(*(_moments(found.times, SHORT_STEP) for found in both), strict=True)
        pairs = [f"{ours:.1f}, {theirs:.1f}" for ours, theirs in (delay, mean, spread)]
        gaps = [
            float(abs(_correlation(ours) - _correlation(theirs)).max())
            for ours, theirs in list(zip(*both, strict=True))[1:]
        ]
        rows.append(Row(f"CDL-{name}", *pairs, *gaps))
    return rows, table(rows)


def _correlation(responses: np.ndarray) -> np.ndarray:
    products = responses.T @ responses[:, 0].conj()
    return products / np.linalg.norm(responses, axis=0) / np.linalg.norm(responses[:, 0])


def _moments(responses: np.ndarray, lag: float) -> tuple[float, float]:
    """Return the mean and the RMS width of the spectrum, from the correlation at a short lag."""
    near = _correlation(responses)[1]
    return np.angle(near) / (2 * np.pi * lag), np.sqrt(2 - 2 * abs(near)) / (2 * np.pi * lag)


def _ours(name: str, draws: int) -> Draws:
    azimuth, zenith = straight_angles(name).reshape(2, 2).T
    level = np.sin(zenith)
    leaving, arriving = (
        1e4 * np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)]).T
    )

    def channel(seed: int, antennas: int, user: np.ndarray) -> PhysicalChannel:
        way = [(0, tuple(user)), (1, tuple(user + VELOCITY))]
        return PhysicalChannel(
            subcarriers=2,
            antennas=antennas,
            elements=1,
            seed=seed,
            doppler="motion",
            geometry=Geometry(CARRIER, (0, 0, 0), (0, 0, 9), waypoints=way),
            spacing=SPACING,
            profile=f"cdl-{name.lower()}",
            ris_profile="los",
            delay_spread=SPREAD,
        )

    still = np.array([channel(seed, ANTENNAS, leaving).at(0).direct for seed in range(draws)])
    walks = (channel(seed, 1, -arriving) for seed in range(draws))
    series = [[walk.at(round(time * 1e9)).direct[0, 0] for time in TIMES] for walk in walks]
    return Draws(still[:, :, 0], still[:, 0], np.array(series))


def _sionna(name: str, draws: int) -> Draws:
    import torch
    from sionna.phy import config
    from sionna.phy.channel.tr38901 import CDL, AntennaArray

    config.seed = 1
    torch.set_num_threads(1)

    def model(antennas: int) -> CDL:
        user, bs = (AntennaArray(1, n, "single", "V", "omni", CARRIER) for n in (1, antennas))
        velocity = torch.tensor(VELOCITY, dtype=torch.float32)
        return CDL(name, SPREAD, CARRIER, user, bs, "downlink", ut_velocity=velocity)

    def paths(antennas: int, steps: int, step: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the gains, (draws, antennas, paths, steps), and the delays, (paths,)."""
        batches = [model(antennas)(100, steps, 1 / step) for _ in range(draws // 100)]
        gains = np.concatenate([gains[:, 0, 0, 0].numpy() for gains, _ in batches])
        return gains.astype(complex), batches[0][1][0, 0, 0].numpy().astype(float)

    gains, delays = paths(ANTENNAS, 1, 1)
    responses = gains[:, 0, :, 0] @ np.exp(-2j * np.pi * np.outer(delays, [0, SPACING]))
    series = paths(1, round(TIMES[-1] / SHORT_STEP) + 1, SHORT_STEP)[0].sum(axis=2)[:, 0]
    return Draws(
        responses, gains.sum(axis=2)[..., 0], series[:, np.rint(TIMES / SHORT_STEP).astype(int)]
    )
