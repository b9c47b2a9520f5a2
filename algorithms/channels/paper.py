"""The channel of the paper's simulations, read literally."""

import math

import numpy as np

from algorithms.channels.geometry import Geometry
from algorithms.channels.multipath import DelayProfile, Doppler, MultipathChannel

DIRECT_TAPS, USER_RIS_TAPS, RIS_BS_TAPS = 8, 8, 6
USER_RIS_KAPPA, RIS_BS_KAPPA = 10**0.3, 10.0
GAIN_AT_ONE_METRE, DIRECT_EXPONENT = 1e-3, 2.2
ELEMENT_GAIN = 10**0.5
PITCH = 0.1
"""The side of an element, in wavelengths."""


def _rician(taps: int, kappa: float) -> DelayProfile:
    """The first tap is the line of sight alone; the others share 1/(1 + κ) evenly."""
    powers = np.full(taps, 1 / (1 + kappa) / (taps - 1))
    powers[0] = 0
    return DelayProfile(np.arange(taps), powers, kappa / (1 + kappa))


class PaperChannel(MultipathChannel):
    """The paper's simulation set-up, for comparing with the paper.

    Each of the direct link's 8 taps is CN(0, β), with β = 10⁻³ d^-2.2. Each element's cascade has
    the power gain PL = G N d_x d_y λ² / (64π³ d_UR d_RB), which is far above physics.

    Args:
        subcarriers: K.
        antennas: M.
        elements: N.
        seed: Each link has its own stream, so the direct link does not change with N.
        coherence_ns: The length of a fading block.
        doppler: None for block fading. Otherwise the user's links fade continuously, at this
            largest Doppler shift in hertz or, with ``"motion"``, as the user follows the waypoints.
        geometry: None is the paper's.

    >>> channel = PaperChannel(subcarriers=32, antennas=8, elements=80, seed=1)
    >>> channel.at(0).ris_bs.shape, channel.delay_samples
    ((32, 8, 80), 12)
    """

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
    ) -> None:
        super().__init__(
            subcarriers=subcarriers,
            antennas=antennas,
            elements=elements,
            seed=seed,
            coherence_ns=coherence_ns,
            doppler=doppler,
            geometry=geometry,
            profiles=(
                DelayProfile(np.arange(DIRECT_TAPS), np.full(DIRECT_TAPS, 1 / DIRECT_TAPS)),
                _rician(USER_RIS_TAPS, USER_RIS_KAPPA),
                _rician(RIS_BS_TAPS, RIS_BS_KAPPA),
            ),
            pitch=PITCH,
        )

    def _path_gains(self, direct: float, user_ris: float, ris_bs: float) -> tuple[float, ...]:
        wavelength = self.geometry.wavelength
        area = len(self._elements) * (PITCH * wavelength) ** 2
        return (
            DIRECT_TAPS * GAIN_AT_ONE_METRE * direct**-DIRECT_EXPONENT,
            area / (4 * math.pi * user_ris),
            ELEMENT_GAIN * wavelength**2 / (16 * math.pi**2 * ris_bs),
        )
