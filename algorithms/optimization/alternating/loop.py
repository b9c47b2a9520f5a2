"""The outer loop of AO and RAO, on the paper's schedule or accelerated."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.optimization.alternating.mm import Surrogate
from algorithms.optimization.progress import Progress

_MM_STEPS = 100
_LARGEST_TURN = 2.0  # radians, for any one phase in one iteration
_GROWTH = 4.0
_BACKTRACKS = 8


class Point(NamedTuple):
    """An objective at ``theta``, in nats, and the means to make its bound there."""

    theta: ComplexArray
    value: float
    surrogate: Callable[[], Surrogate]


Evaluate = Callable[[ComplexArray], Point]


def alternate(evaluate: Evaluate, progress: Progress) -> None:
    """Follow the paper: new receivers, then 100 MM steps, again and again."""
    point = evaluate(progress.theta)
    progress.lower_baseline(point.value)
    while not progress.finished:
        point = evaluate(point.surrogate().minimize(_MM_STEPS))
        progress.record(point.theta, point.value)


def alternate_fast(evaluate: Evaluate, progress: Progress) -> None:
    """Take one MM step's direction, make it conjugate to the last, and search along it.

    The bound is about SINR times as curved as the objective, so even its exact minimum is a short
    step. The search restores the length; a step is taken only if it raises the objective.
    """
    point = evaluate(progress.theta)
    progress.lower_baseline(point.value)
    last_slope = direction = np.zeros(len(point.theta))
    last_ascent, length = np.inf, np.inf
    while not progress.finished:
        surrogate = point.surrogate()
        turn, slope = surrogate.turn(), surrogate.slope()
        ascent = float(turn @ slope)
        if not ascent > 0:
            return
        # Polak-Ribière, with the MM step as the preconditioned gradient.
        direction = turn + max(float(turn @ (slope - last_slope)) / last_ascent, 0.0) * direction
        if direction @ slope <= 0:
            direction = turn
        found = _search(evaluate, point, direction, float(direction @ slope), length)
        if found is None:
            return
        (point, length), last_slope, last_ascent = found, slope, ascent
        progress.record(point.theta, point.value)


def _search(
    evaluate: Evaluate, origin: Point, direction: FloatArray, slope: float, length: float
) -> tuple[Point, float] | None:
    """Try ``length``, then the top of the parabola through it; return the better, if it gains."""
    longest = _LARGEST_TURN / float(np.abs(direction).max())
    length = min(length, longest)
    trial = evaluate(origin.theta * np.exp(1j * length * direction))
    for _ in range(_BACKTRACKS):
        shortfall = 1 - (trial.value - origin.value) / (slope * length)
        fitted = min(length / max(2 * shortfall, 1 / _GROWTH), longest)
        top = evaluate(origin.theta * np.exp(1j * fitted * direction))
        if trial.value > max(top.value, origin.value):
            return trial, length
        if top.value > origin.value:
            return top, fitted
        trial, length = top, fitted
    return None
