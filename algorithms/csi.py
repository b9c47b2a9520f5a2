"""Channel state information: the direct link and the two cascades of every element."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray


@dataclass(frozen=True, eq=False)
class Csi:
    """What a receiver must know of the channel, as frequency responses.

    Attributes:
        direct: h_k, user to base station, (K, M).
        stay: H_k = H^RB_k diag(h^UR_k), from subcarrier k to k, (K, M, N).
        hop: H̃_k = H^RB_k diag(h^UR_{k-1}), from subcarrier k-1 to k, (K, M, N). Row 0 is zero.
        min_amplitude: β, from 0 to 1, if an element's amplitude depends on its phase. It is applied
            together with θ, by the law in ``algorithms.element``.
        ramp_steps: Q, if the hop's ramp climbs in so many steps. ``hop`` is then its harmonic 1.
        user_ris: h^UR, (K, N), where it is known apart from the cascades. Only its shape over the
            subcarriers counts, which makes the ramp's other harmonics exact in a long channel.
    """

    direct: ComplexArray
    stay: ComplexArray
    hop: ComplexArray
    min_amplitude: float = 1.0
    ramp_steps: int | None = None
    user_ris: ComplexArray | None = None

    @classmethod
    def from_links(cls, direct: ArrayLike, user_ris: ArrayLike, ris_bs: ArrayLike) -> Self:
        """Build the cascades from the frequency responses of the three links.

        Args:
            direct: from the user to the base station, (K, M).
            user_ris: from the user to each element, (K, N).
            ris_bs: from each element to the base station, (K, M, N).

        >>> Csi.from_links(np.ones((4, 2)), np.ones((4, 6)), np.ones((4, 2, 6))).hop[:, 0, 0].real
        array([0., 1., 1., 1.])
        """
        links = [np.ascontiguousarray(x, dtype=np.complex128) for x in (direct, user_ris, ris_bs)]
        straight, incident, reflected = links
        if (
            reflected.ndim != 3
            or straight.shape != reflected.shape[:2]
            or incident.shape != reflected.shape[::2]
        ):
            shapes = ", ".join(str(link.shape) for link in links)
            raise ValueError(f"the links must be shaped (K, M), (K, N), (K, M, N); got {shapes}")
        hop = np.zeros_like(reflected)
        np.multiply(reflected[1:], incident[:-1, None, :], out=hop[1:])
        return cls(straight, reflected * incident[:, None, :], hop, user_ris=incident)

    @property
    def subcarriers(self) -> int:
        return int(self.stay.shape[0])

    @property
    def antennas(self) -> int:
        return int(self.stay.shape[1])

    @property
    def elements(self) -> int:
        return int(self.stay.shape[2])
