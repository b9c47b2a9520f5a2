"""Majorisation-minimisation (MM): the step for θ that AO and RAO share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The weighted mean squared error ‖e - R δ‖² of fixed receivers when θ moves by δ.

    The objective rises, in nats, by at least as much as this error falls. Up to a constant it is
    the paper's θᴴ Λ θ + 2 Re(θᴴ α), with Λ = Rᴴ R and α = -Rᴴ e - Λ θ.

    Attributes:
        theta: the phases that the receivers were made for, (N,).
        rows: R, (rows, N).
        errors: e, (rows,).
    """

    theta: ComplexArray
    rows: ComplexArray
    errors: ComplexArray

    def minimize(self, steps: int) -> ComplexArray:
        """Return θ after ``steps`` steps of the paper's MM. No step raises the error."""
        rows, theta = self.rows, self.theta.copy()
        curvature = rows.conj().T @ rows
        # R Rᴴ has the same largest eigenvalue as Λ, and under RAO is mostly the smaller matrix.
        smaller = rows @ rows.conj().T if len(rows) < len(theta) else curvature
        shifted = np.linalg.eigvalsh(smaller)[-1] * np.eye(len(theta)) - curvature
        alpha = -self._pull - curvature @ theta
        for _ in range(steps):
            target = shifted @ theta - alpha
            size = np.abs(target)
            np.divide(target, size, out=theta, where=size > 0)
        return theta

    def turn(self) -> FloatArray:
        """Return the angles by which one MM step turns θ, with Λ's trace as the bound on Λ."""
        trace = np.vdot(self.rows, self.rows).real
        angles: FloatArray = np.angle(trace + self._pull * self.theta.conj())
        return angles

    def slope(self) -> FloatArray:
        """Return the objective's derivative by each phase, in nats per radian."""
        return 2 * (self._pull * self.theta.conj()).imag

    @cached_property
    def _pull(self) -> ComplexArray:
        """Rᴴ e, the objective's derivative by the conjugate of θ."""
        return (self.errors.conj() @ self.rows).conj()
