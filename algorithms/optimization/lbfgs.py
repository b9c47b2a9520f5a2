"""L-BFGS on the phase angles, which carry no constraint."""

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.optimization.exact import Objective
from algorithms.optimization.progress import Progress


def ascend(objective: Objective, progress: Progress) -> None:
    """Raise ``objective`` until ``progress`` is finished or no step gains."""
    start = progress.theta
    # SciPy's first step has length 1. In this unit it turns a typical phase by one radian.
    unit = len(start) ** 0.5

    def turned(angles: FloatArray) -> ComplexArray:
        theta: ComplexArray = start * np.exp(1j * unit * angles)
        return theta

    def loss(angles: FloatArray) -> tuple[float, FloatArray]:
        theta = turned(angles)
        value, gradient = objective(theta)
        if not angles.any():
            progress.lower_baseline(value)
        return -value, -2 * unit * (gradient * theta.conj()).imag

    def record(intermediate_result: OptimizeResult) -> None:
        progress.record(turned(intermediate_result.x), -float(intermediate_result.fun))
        if progress.finished:
            raise StopIteration

    options = {"ftol": 0.0, "gtol": 0.0, "maxiter": progress.max_iterations}
    origin = np.zeros(len(start))
    minimize(loss, origin, jac=True, method="L-BFGS-B", callback=record, options=options)
