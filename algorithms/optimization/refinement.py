"""Local search among phases on a grid."""

from collections.abc import Iterator

import numpy as np

from algorithms.arrays import ComplexArray, IntArray
from algorithms.optimization.grid import grid_step, quantize_phases
from algorithms.optimization.objective import Objective

_OFFSETS = 8
_SINGLE_TRIALS = 16
_MAX_MOVES = 100


def refine(objective: Objective, theta: ComplexArray, bits: int) -> ComplexArray:
    """Return phases on the grid whose ``objective`` is no lower than that of rounded ``theta``.

    A small common turn hardly changes the objective but changes which phases round well, so the
    search starts from the best of a few. The gradient then ranks each element's move to a
    neighbouring level, and the objective itself decides whether the best moves are kept.
    """
    step = grid_step(bits)
    turns = np.exp(1j * step * np.fft.fftfreq(_OFFSETS))
    roundings = (quantize_phases(theta * turn, bits) for turn in turns)
    theta, value, gradient = max(((t, *objective(t)) for t in roundings), key=lambda t: t[1])
    batch = len(theta) // 8
    for _ in range(_MAX_MOVES):
        moved = theta * np.exp(1j * np.copysign(step, (gradient * theta.conj()).imag))
        ranking = np.argsort(-(gradient.conj() * (moved - theta)).real, kind="stable")
        for chosen in _selections(ranking, batch):
            trial = theta.copy()
            trial[chosen] = quantize_phases(moved[chosen], bits)
            trial_value, trial_gradient = objective(trial)
            if trial_value > value:
                theta, value, gradient, batch = trial, trial_value, trial_gradient, 2 * len(chosen)
                break
        else:
            break
    return theta


def _selections(ranking: IntArray, batch: int) -> Iterator[IntArray]:
    """Yield the best ``batch`` elements, then half as many and so on, then the best one by one."""
    while batch > 1:
        yield ranking[:batch]
        batch //= 2
    yield from ranking[:_SINGLE_TRIALS, None]
