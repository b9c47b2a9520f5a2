"""L-BFGS on the phase angles, which carry no constraint."""

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.optimization.objective import Objective
from algorithms.optimization.progress import Progress

_ALIGNMENTS = 3


def ascend(objective: Objective, progress: Progress) -> None:
    """Raise ``objective`` until ``progress`` is finished or no step gains.

    Random phases lie near a saddle, which L-BFGS leaves slowly. So the first steps line θ up with
    its gradient, as the power method would, for as long as that gains.
    """
    start = progress.theta
    value, gradient = objective(start)
    progress.lower_baseline(value)
    for _ in range(_ALIGNMENTS):
        aligned = np.exp(1j * np.angle(gradient))
        trial = objective(aligned)
        if not trial[0] > value:
            break
        start, (value, gradient) = aligned, trial
        progress.record(start, value)
        if progress.finished:
            return
    # SciPy's first step has length 1. In this unit it turns a typical phase by a third of a radian.
    unit = len(start) ** 0.5 / 3

    def turned(angles: FloatArray) -> ComplexArray:
        theta: ComplexArray = start * np.exp(1j * unit * angles)
        return theta

    def loss(angles: FloatArray) -> tuple[float, FloatArray]:
        theta = turned(angles)
        height, pull = objective(theta) if angles.any() else (value, gradient)
        return -height, -2 * unit * (pull * theta.conj()).imag

    def record(intermediate_result: OptimizeResult) -> None:
        progress.record(turned(intermediate_result.x), -float(intermediate_result.fun))
        if progress.finished:
            raise StopIteration

    options = {"ftol": 0.0, "gtol": 0.0, "maxiter": progress.max_iterations}
    origin = np.zeros(len(start))
    minimize(loss, origin, jac=True, method="L-BFGS-B", callback=record, options=options)
