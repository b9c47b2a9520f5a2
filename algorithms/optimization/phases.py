"""The one entry point of the optimisers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.csi import Csi
from algorithms.optimization.alternating import Ao, Rao, alternate, alternate_fast
from algorithms.optimization.grid import grid_step, quantize_phases
from algorithms.optimization.progress import Progress
from algorithms.optimization.scaled_channel import ScaledLink
from algorithms.rates import bits_per_subcarrier, signal_to_noise
from algorithms.signal import block_starts, carries_data

Method = Literal["ao", "rao", "lbfgs", "random"]


@dataclass(frozen=True, eq=False)
class PhaseResult:
    """The chosen phases and how the search went.

    Attributes:
        theta: the complex reflection coefficients, of modulus 1, (N,).
        history: the method's own objective after each iteration, (iterations,), in bit per
            subcarrier, before any rounding to ``phase_bits``. For the rate that ``theta`` gives,
            call `sum_rate`. Where the received SNR exceeds 120 dB, the search and its history are
            for 120 dB.
    """

    theta: ComplexArray
    history: FloatArray

    @property
    def iterations(self) -> int:
        return len(self.history)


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
    tolerance: float = 1e-6,
    max_iterations: int = 200,
    telemetry_weight: float = 0.0,
    phase_bits: int | None = None,
    accelerate: bool = True,
    callback: Callable[[ComplexArray], object] | None = None,
) -> PhaseResult:
    """Choose the surface's phases θ for a high sum rate.

    Args:
        csi: the channel, true or estimated. ``lbfgs`` and the refinement for ``phase_bits`` allow
            for its ``min_amplitude``. ``ao`` and ``rao`` take every amplitude for 1.
        power: P, per subcarrier, in watts.
        noise: σ², per subcarrier and antenna, in watts.
        blocks: B, from 1 to N.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``, for which θ is all ones.
        method: ``ao`` raises the sum rate for B = N, whatever ``blocks`` is, and ``rao`` an
            approximation of it. ``lbfgs`` raises the sum rate for ``blocks``. ``random`` draws θ.
        rng: the source of random phases. None is a generator with seed 0.
        start: complex coefficients to start from, (N,), in place of random ones.
        tolerance: stop when three iterations add no more than this share of the gain so far.
        max_iterations: stop after this many iterations at the latest.
        telemetry_weight: for ``lbfgs``, how much to favour blocks that are easy to tell apart.
            From 1 to 5 suits the paper's set-up.
        phase_bits: keep to the phases 2πi / 2^bits. The rounded result is refined on the objective
            of ``lbfgs``, except under ``random``.
        accelerate: False runs ``ao`` and ``rao`` as the paper does, with 100 MM steps an
            iteration. Add ``tolerance=0`` for its fixed 200 iterations.
        callback: called with θ after each iteration.

    >>> csi = Csi.from_links(np.ones((2, 1)), [[1j, -1]] * 2, np.ones((2, 1, 2)))
    >>> result = optimize_phases(csi, power=1.0, noise=1.0, blocks=1, scheme="ris")
    >>> (csi.stay[0, 0] * result.theta).real.round(3)  # both paths line up with the direct one
    array([1., 1.])
    """
    signal_to_noise(power, noise)
    carries_data(scheme)
    block_starts(csi.elements, blocks)
    _check_settings(method, tolerance, max_iterations, telemetry_weight, phase_bits)
    if scheme == "none":
        return PhaseResult(np.ones(csi.elements, dtype=np.complex128), np.empty(0))
    drawn = np.exp(2j * np.pi * (rng or np.random.default_rng(0)).random(csi.elements))
    if method == "random":
        theta = drawn if phase_bits is None else quantize_phases(drawn, phase_bits)
        return PhaseResult(theta, np.empty(0))

    link = ScaledLink(csi, power=power, noise=noise, scheme=scheme)
    theta = drawn if start is None else _phases_of(start, csi.elements)
    progress = Progress(theta, tolerance, max_iterations, callback)
    # numba and scipy.optimize are slow to load, so only the branches that use them import them.
    if method == "lbfgs":
        from algorithms.optimization.lbfgs import ascend
        from algorithms.optimization.objective import exact_objective

        objective = exact_objective(link, blocks, telemetry_weight)
        if start is not None:
            progress.lower_baseline(objective(drawn)[0])
        ascend(objective, progress)
    else:
        evaluate = (Ao if method == "ao" else Rao)(link).evaluate
        if start is not None:
            progress.lower_baseline(evaluate(drawn).value)
        (alternate_fast if accelerate else alternate)(evaluate, progress)
    theta = progress.theta
    if phase_bits is not None:
        from algorithms.optimization.objective import exact_objective
        from algorithms.optimization.refinement import refine

        theta = refine(exact_objective(link, blocks, telemetry_weight), theta, phase_bits)
    return PhaseResult(theta, np.array(progress.values) * bits_per_subcarrier(csi.subcarriers))


def _check_settings(
    method: str, tolerance: float, max_iterations: int, telemetry_weight: float, bits: int | None
) -> None:
    if method not in get_args(Method):
        raise ValueError(f"method must be one of {', '.join(get_args(Method))}; got {method!r}")
    for name, value in (("tolerance", tolerance), ("telemetry_weight", telemetry_weight)):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be finite and not negative; got {value}")
    if not isinstance(max_iterations, int | np.integer) or max_iterations < 1:
        raise ValueError(f"max_iterations must be a whole number, 1 or more; got {max_iterations}")
    if telemetry_weight and method != "lbfgs":
        raise ValueError(f"telemetry_weight needs the method lbfgs; got {method!r}")
    if bits is not None:
        grid_step(bits)


def _phases_of(start: ArrayLike, elements: int) -> ComplexArray:
    coefficients = np.asarray(start, dtype=np.complex128)
    if coefficients.shape != (elements,) or not np.isfinite(coefficients).all():
        raise ValueError(f"start must be {elements} finite complex coefficients, one per element")
    theta: ComplexArray = np.exp(1j * np.angle(coefficients))
    return theta
