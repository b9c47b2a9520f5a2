"""The optimisers beside the paper's schedule and beside Pymanopt, at B = N.

Times are CPU time on one thread. The contenders take turns on the same channels, from the same
random phases, at 0 dBW. Run it with ``python -m benchmarks optimizers``.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import Csi, optimize_phases, sum_rate
from algorithms.arrays import ComplexArray
from algorithms.optimization.lbfgs import ascend
from algorithms.optimization.objective import Objective, exact_objective
from algorithms.optimization.progress import Progress
from algorithms.optimization.scaled_channel import ScaledLink
from benchmarks.support.paper_link import NOISE, draw
from benchmarks.support.table import table

SIZES = (16, 8, 128), (32, 8, 80), (8, 32, 192)
POWER = 1.0

Solver = Callable[[], ComplexArray]


class Race(NamedTuple):
    """Mean times at one size, and the least share that ours has of the rate it is held to."""

    race: str
    K_M_N: tuple[int, int, int]
    ours_ms: float
    other_ms: float
    speedup: float
    worst_rate_percent: float


class _Reached(Exception):
    """Carries the first phases that are good enough out of an optimiser."""


def measure(channels: int = 5) -> tuple[list[Race], str]:
    """Return a row for each race at each size, and the rows as text."""
    with threadpool_limits(1):
        races = [race for size in SIZES for race in _races(size, channels)]
    races.sort(key=lambda row: row.race)
    text = table(races)
    if not find_spec("pymanopt"):
        text += "\n\nPymanopt is not installed, so its rows are skipped: pip install pymanopt"
    return races, text


def _races(size: tuple[int, int, int], channels: int) -> list[Race]:
    draws = [_contest(draw(seed, *size), seed) for seed in range(channels)]
    rows = []
    for name in draws[0]:
        ours, other, shares = np.transpose([results[name] for results in draws])
        times = 1e3 * ours.mean(), 1e3 * other.mean()
        rows.append(Race(name, size, *times, times[1] / times[0], 100 * shares.min()))
    return rows


def _contest(csi: Csi, seed: int) -> dict[str, tuple[float, float, float]]:
    """Return our time, the other's time and our share of the rate, for each race."""
    link: dict[str, Any] = {"power": POWER, "noise": NOISE, "blocks": csi.elements}
    start = np.exp(2j * np.pi * np.random.default_rng(seed).random(csi.elements))

    def run(solver: Solver, repeats: int = 5) -> tuple[float, float]:
        fastest = math.inf
        for _ in range(repeats):
            began = time.process_time()
            theta = solver()
            fastest = min(fastest, time.process_time() - began)
        return fastest, sum_rate(csi, theta, **link)

    def ours(**options: Any) -> Solver:
        return lambda: optimize_phases(csi, start=start, **link, **options).theta

    def objective() -> Objective:
        return exact_objective(
            ScaledLink(csi, power=POWER, noise=NOISE, scheme="frm"), csi.elements
        )

    rao, lbfgs = run(ours(method="rao")), run(ours(method="lbfgs"))
    paper = run(ours(method="rao", accelerate=False, tolerance=0), repeats=2)
    _, converged = run(ours(method="lbfgs", tolerance=0), repeats=1)
    results = {}
    best = max(rao[1], paper[1], converged)
    if find_spec("pymanopt"):
        peer = run(lambda: _conjugate_gradient(objective(), start))
        best = max(best, peer[1])
        results["lbfgs / Pymanopt, default stopping rules"] = lbfgs[0], peer[0], lbfgs[1] / peer[1]
        goal = 0.999 * min(peer[1], converged) * csi.subcarriers * math.log(2)
        early, peer_early = (
            run(partial(_until, goal, solve, objective, start))
            for solve in (_lbfgs, _conjugate_gradient)
        )
        results["lbfgs / Pymanopt, both cut at 99.9%"] = early[0], peer_early[0], early[1] / peer[1]
    return results | {"rao / the paper's 200 x 100": (rao[0], paper[0], rao[1] / best)}


def _conjugate_gradient(objective: Objective, start: ComplexArray) -> ComplexArray:
    """Run Pymanopt with its defaults on our compiled objective, evaluating no point twice."""
    pymanopt = import_module("pymanopt")

    evaluate = lru_cache(lambda point: objective(np.frombuffer(point, np.complex128)))
    manifold = pymanopt.manifolds.ComplexCircle(len(start))
    function = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        function(lambda theta: -evaluate(theta.tobytes())[0]),
        euclidean_gradient=function(lambda theta: -2 * evaluate(theta.tobytes())[1]),
    )
    optimizer = pymanopt.optimizers.ConjugateGradient(verbosity=0)
    theta: ComplexArray = optimizer.run(problem, initial_point=start).point
    return theta


def _lbfgs(objective: Objective, start: ComplexArray) -> None:
    ascend(objective, Progress(start, tolerance=0, max_iterations=200))


def _until(
    goal: float,
    solve: Callable[[Objective, ComplexArray], object],
    prepare: Callable[[], Objective],
    start: ComplexArray,
) -> ComplexArray:
    """Stop ``solve`` at the first point worth ``goal`` nats, so that no stopping rule counts."""
    objective, reached = prepare(), []

    def watched(theta: ComplexArray) -> tuple[float, ComplexArray]:
        value, gradient = objective(theta)
        if value >= goal:
            reached.append(theta)
            raise _Reached
        return value, gradient

    with suppress(_Reached):
        solve(watched, start)
    return reached[0]
