"""Majorisation-minimisation (MM) of a quadratic over unit-modulus vectors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algorithms.arrays import ComplexArray


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The WMMSE lower bound on the gain from moving θ by δ: 2 Re(gᴴ δ) - δᴴ Λ δ.

    This is the paper's θᴴ Λ θ + 2 Re(θᴴ α), negated and centred on ``theta``: α = -g - Λ θ.

    Attributes:
        theta: where the bound touches the objective, (N,).
        gradient: g, (N,).
        curvature: the product δ ↦ Λ δ.
        largest: Λ's largest eigenvalue, or a bound above it.
    """

    theta: ComplexArray
    gradient: ComplexArray
    curvature: Callable[[ComplexArray], ComplexArray]
    largest: float

    def maximize(self, steps: int) -> ComplexArray:
        """Take MM steps from ``theta``. None lowers the bound."""
        theta = self.theta
        for _ in range(steps):
            target = self.largest * theta + self.gradient - self.curvature(theta - self.theta)
            size = np.abs(target)
            theta = np.divide(target, size, out=theta.copy(), where=size > 0)
        return theta
