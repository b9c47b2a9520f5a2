"""The record of a search, and the rule that ends it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from algorithms.arrays import ComplexArray

# One iteration may gain little on a ridge, and the next a lot.
_WINDOW = 3


@dataclass(eq=False)
class Progress:
    """Ends a search when its last three iterations gain under ``tolerance`` of the whole gain.

    The whole gain is counted from ``baseline``, not from zero, since a strong direct link can
    make up nearly all of a rate and no phase changes that part.

    Attributes:
        theta: the start, and then the latest phases.
        baseline: the lower of the objective at the start and at random phases.
        values: the objective after each iteration.
    """

    theta: ComplexArray
    tolerance: float
    max_iterations: int
    callback: Callable[[ComplexArray], object] | None = None
    baseline: float = math.inf
    values: list[float] = field(default_factory=list)

    def lower_baseline(self, value: float) -> None:
        self.baseline = min(self.baseline, value)

    def record(self, theta: ComplexArray, value: float) -> None:
        self.theta = theta
        self.values.append(value)
        if self.callback is not None:
            self.callback(theta.copy())

    @property
    def finished(self) -> bool:
        if len(self.values) >= self.max_iterations:
            return True
        if len(self.values) <= _WINDOW or not self.tolerance:
            return False
        latest = self.values[-1]
        return latest - self.values[-1 - _WINDOW] <= self.tolerance * (latest - self.baseline)
