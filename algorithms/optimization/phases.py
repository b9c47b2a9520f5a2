"""The one entry point of the optimisers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.csi import Csi
from algorithms.optimization.grid import quantize_phases
from algorithms.optimization.link import Link
from algorithms.optimization.rao import Rao


@dataclass(frozen=True, eq=False)
class PhaseResult:
    """The chosen phases and the objective after each iteration."""

    theta: ComplexArray
    iterations: int
    history: FloatArray


def optimize_phases(
    csi: Csi,
    *,
    power: float,
    noise: float,
    blocks: int,
    scheme: str = "frm",
    method: str = "rao",
    rng: np.random.Generator | None = None,
    start: ArrayLike | None = None,
    tolerance: float = 1e-3,
    max_iterations: int = 200,
    telemetry_weight: float = 0.0,
    phase_bits: int | None = None,
) -> PhaseResult:
    """Choose θ to raise the sum rate."""
    if method not in ("rao", "random") or telemetry_weight:
        raise ValueError("method must be rao or random, with no telemetry_weight")
    if scheme == "none":
        return PhaseResult(np.ones(csi.elements, dtype=np.complex128), 0, np.empty(0))
    theta = np.exp(2j * np.pi * (rng or np.random.default_rng(0)).random(csi.elements))
    history = []
    if method == "rao":
        theta = theta if start is None else np.asarray(start, dtype=np.complex128)
        rao = Rao(Link(csi, power=power, noise=noise, scheme=scheme))
        history.append(rao.value(theta))
        for _ in range(max_iterations):
            theta = rao.surrogate(theta).maximize(30)
            history.append(rao.value(theta))
            if history[-1] - history[-2] <= tolerance * (history[-1] - history[0]):
                break
    if phase_bits is not None:
        theta = quantize_phases(theta, phase_bits)
    return PhaseResult(theta, len(history[1:]), np.array(history[1:]))
