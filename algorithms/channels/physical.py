"""A channel whose link budget follows physics."""

import math

import numpy as np

from algorithms.channels.geometry import Geometry
from algorithms.channels.multipath import Doppler, MultipathChannel
from algorithms.channels.tdl import tdl_profile

BOLTZMANN = 1.380649e-23
REFERENCE_TEMPERATURE = 290.0
PITCH = 0.5
"""The side of an element, in wavelengths."""


def thermal_noise(bandwidth: float, noise_figure_db: float) -> float:
    """Return k T₀ B F in watts. For the noise per subcarrier, ``bandwidth`` is the spacing.

    >>> round(10 * math.log10(thermal_noise(1, 0)) + 30)  # dBm in one hertz
    -174
    """
    return BOLTZMANN * REFERENCE_TEMPERATURE * bandwidth * 10 ** (noise_figure_db / 10)


class PhysicalChannel(MultipathChannel):
    """Far-field RIS path loss and the delay profiles of 3GPP TR 38.901, at their exact delays.

    An element of area A = (λ/2)² has the gain G = 4πA/λ² of its aperture, in every direction, so
    its cascade has the power gain G A λ² / (64π³ d_UR² d_RB²). The direct link has (λ/4π)² d^-α,
    less ``direct_loss_db``. The delays fall between samples, so the links have no ``taps``.

    Args:
        spacing: Between subcarriers, in hertz.
        profile: The direct link's, ``"A"`` to ``"E"``. D and E have a line of sight.
        ris_profile: That of the two links of the RIS.
        delay_spread: Each link's RMS delay spread, in seconds.
        direct_exponent: α. Free space is 2.
        direct_loss_db: What obstacles take from the direct link besides.

    The other arguments are those of `PaperChannel`.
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
        spacing: float = 15e3,
        profile: str = "A",
        ris_profile: str = "D",
        delay_spread: float = 100e-9,
        direct_exponent: float = 3.5,
        direct_loss_db: float = 0.0,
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
        spread = delay_spread * spacing * subcarriers
        via_ris = tdl_profile(ris_profile, spread)
        super().__init__(
            subcarriers=subcarriers,
            antennas=antennas,
            elements=elements,
            seed=seed,
            coherence_ns=coherence_ns,
            doppler=doppler,
            geometry=geometry,
            profiles=(tdl_profile(profile, spread), via_ris, via_ris),
            pitch=PITCH,
        )
        self._direct_exponent = direct_exponent
        self._obstacle_gain = 10 ** (-direct_loss_db / 10)

    def _path_gains(self, direct: float, user_ris: float, ris_bs: float) -> tuple[float, ...]:
        wavelength = self.geometry.wavelength
        at_one_metre = (wavelength / (4 * math.pi)) ** 2
        aperture = (PITCH * wavelength) ** 2 / (4 * math.pi)
        return (
            self._obstacle_gain * at_one_metre * direct**-self._direct_exponent,
            aperture / user_ris**2,
            aperture / ris_bs**2,
        )
