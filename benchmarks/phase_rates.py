"""The sum rates that the optimisers reach, and what refining discrete phases adds to rounding.

Rates are Gaussian upper bounds in bit per subcarrier, at K=32, M=8, N=80, averaged over draws of
the paper's channel. Run it with ``python -m benchmarks phase_rates``.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import Csi, optimize_phases, quantize_phases, sum_rate
from benchmarks.support.paper_link import BLOCKS, NOISE, draw, watts
from benchmarks.support.table import table


class Methods(NamedTuple):
    """The rate under each method's phases."""

    blocks: int
    power_dbw: float
    random: float
    rao: float
    ao: float
    lbfgs: float


class Refinement(NamedTuple):
    """The rate under the phases of ``lbfgs``, at B=20 and 5 dBW."""

    bits: int
    continuous: float
    rounded: float
    refined: float
    gain: float
    gain_standard_error: float


def measure(channels: int = 30) -> tuple[dict[str, list[Any]], str]:
    """Return the ``methods`` and the ``refinement``, and both as text."""
    draws = [draw(seed) for seed in range(channels)]
    with threadpool_limits(1):
        methods = [_methods(draws, *case) for case in product((80, BLOCKS, 4), (0, 20))]
        refinement = [_refinement(draws, bits) for bits in (1, 2, 3)]
    text = f"{table(methods)}\n\n{table(refinement)}"
    return {"methods": methods, "refinement": refinement}, text


def _methods(draws: list[Csi], blocks: int, dbw: float) -> Methods:
    link: dict[str, Any] = {"power": watts(dbw), "noise": NOISE, "blocks": blocks}
    rates = []
    for seed, method in product(range(len(draws)), Methods._fields[2:]):
        result = optimize_phases(
            draws[seed], method=method, rng=np.random.default_rng(seed), **link
        )
        rates.append(sum_rate(draws[seed], result.theta, **link))
    return Methods(blocks, dbw, *np.reshape(rates, (len(draws), -1)).mean(axis=0))


def _refinement(draws: list[Csi], bits: int) -> Refinement:
    link: dict[str, Any] = {"power": watts(5), "noise": NOISE, "blocks": BLOCKS}
    rates = []
    for csi in draws:
        smooth = optimize_phases(csi, method="lbfgs", **link).theta
        refined = optimize_phases(csi, method="lbfgs", phase_bits=bits, **link).theta
        candidates = smooth, quantize_phases(smooth, bits), refined
        rates.append([sum_rate(csi, theta, **link) for theta in candidates])
    continuous, rounded, better = np.transpose(rates)
    gains = better - rounded
    error = gains.std(ddof=1) / len(draws) ** 0.5
    return Refinement(bits, continuous.mean(), rounded.mean(), better.mean(), gains.mean(), error)
