"""The ways in which a real surface falls short of the ideal one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, IntArray
from algorithms.csi import Csi
from algorithms.element import HIGHEST_ORDER, reflection, series


@dataclass(frozen=True)
class Hardware:
    """The surface's impairments. The defaults are ideal.

    Attributes:
        reflection_loss_db: The power that each element loses.
        ramp_steps: Q. A hopping element's phase climbs 2π in Q equal steps during the useful
            symbol time T, as e^{j2π⌊Qt/T⌋/Q}. None is the smooth ramp e^{j2πt/T}.
        timing_offset: The surface is late by this share of T.
        min_amplitude: β, the lowest amplitude of an element whose amplitude depends on its phase.
    """

    reflection_loss_db: float = 0.0
    ramp_steps: int | None = None
    timing_offset: float = 0.0
    min_amplitude: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.reflection_loss_db < math.inf:
            loss = self.reflection_loss_db
            raise ValueError(f"reflection_loss_db must be finite and at least 0; got {loss}")
        if self.ramp_steps is not None and self.ramp_steps < 2:
            raise ValueError(f"ramp_steps must be at least 2, or None; got {self.ramp_steps}")
        if not math.isfinite(self.timing_offset):
            raise ValueError(f"timing_offset must be finite; got {self.timing_offset}")
        if not 0 <= self.min_amplitude <= 1:
            raise ValueError(f"min_amplitude must be from 0 to 1; got {self.min_amplitude}")

    @property
    def has_harmonics(self) -> bool:
        """Whether a hop reaches other subcarriers than the next one."""
        return self.ramp_steps is not None or self.min_amplitude < 1

    @property
    def amplitude(self) -> float:
        """The modulus of an element's reflection coefficient."""
        return 10 ** (-self.reflection_loss_db / 20)

    def harmonics(self, shifts: ArrayLike, order: int = 1) -> ComplexArray:
        """Return the amplitude with which a punctual ramp moves a subcarrier up by each shift m.

        It is sinc(m/Q) e^{-jπm/Q} where m = 1 + iQ for an integer i, and 0 elsewhere. That is for
        an ideal element. The ramp raised to the power ``order`` has m = ``order`` + iQ.

        >>> (abs(Hardware(ramp_steps=4).harmonics([-3, 0, 1, 5])) ** 2).round(2)
        array([0.09, 0.  , 0.81, 0.03])
        """
        m, steps = np.asarray(shifts), self.ramp_steps
        if steps is None:
            return np.asarray(m == order, dtype=np.complex128)
        amplitudes = np.sinc(m / steps) * np.exp(-1j * np.pi * m / steps)
        return np.where((m - order) % steps == 0, amplitudes, 0)

    def ramp_series(self, shifts: IntArray) -> tuple[IntArray, ComplexArray]:
        """Return orders l, (L,), and amplitudes A, (L, shifts), for the real element.

        One whose ramp starts at the phase φ moves a subcarrier by m with Σ_l A[l, m] e^{jlφ}.
        """
        if self.min_amplitude == 1:
            return np.array([1]), self.harmonics(shifts)[None]
        orders, terms = np.arange(-HIGHEST_ORDER, HIGHEST_ORDER + 1), series(self.min_amplitude)
        return orders, np.array([terms[n] * self.harmonics(shifts, n) for n in orders.tolist()])

    def out_of_band_share(self, subcarriers: int, phase_bits: int | None = None) -> float:
        """Return the share of the reflected power that harmonics move beyond the K subcarriers.

        It holds while half of the elements hop, as they do for data. The K-1 subcarriers in use
        have equal powers, and all of the surface's phases are equally likely.

        >>> round(Hardware(ramp_steps=2).out_of_band_share(300), 4)
        0.0046
        """
        if not self.has_harmonics:
            return 0.0
        count = 2 ** min(phase_bits or 6, 6)
        starts, shifts = np.arange(count) / count, np.arange(2 - subcarriers, subcarriers)
        orders, amplitudes = self.ramp_series(shifts)
        moved = np.mean(abs(np.exp(2j * np.pi * np.outer(starts, orders)) @ amplitudes) ** 2, 0)
        kept = moved @ (subcarriers - abs(shifts) - (shifts <= 0))
        steps = self.ramp_steps or 4 * HIGHEST_ORDER
        circle = np.exp(2j * np.pi * np.add.outer(starts, np.arange(steps) / steps))
        powers = abs(reflection(circle, self.min_amplitude)) ** 2
        lost = max(0, powers.mean() - kept / (subcarriers - 1))
        return float(lost / (powers.mean() + powers[:, 0].mean()))

    def nominal(self, csi: Csi) -> Csi:
        """Fold the loss and the ramp's wanted harmonic into the cascades.

        This is what a receiver with the data sheet expects. No one knows the timing offset.
        """
        if self.amplitude == 1 and not self.has_harmonics:
            return csi
        stay = csi.stay if self.amplitude == 1 else self.amplitude * csi.stay
        hop = self.amplitude * self.harmonics(1) * csi.hop
        return Csi(csi.direct, stay, hop, self.min_amplitude, self.ramp_steps, csi.user_ris)
