"""Detection in one call, from per-element CSI, and the two bounds to compare it with."""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import FloatArray
from algorithms.csi import Csi
from algorithms.detection.bmp import ITERATIONS, Bmp, BmpGamp
from algorithms.detection.harmonic import HarmonicRounds
from algorithms.detection.result import Detection, join
from algorithms.detection.steps import Steps
from algorithms.signal import BlockChannel

DETECTORS: dict[str, type[Bmp]] = {"bmp": Bmp, "bmp-gamp": BmpGamp}

# The size of LLR that stands for a bit that was given.
_CERTAIN = 1e6


def detect(
    y: ArrayLike,
    csi: Csi,
    theta: ArrayLike,
    *,
    power: float,
    noise: float,
    blocks: int,
    scheme: str = "frm",
    method: str = "bmp",
    modulation: str = "qpsk",
    iterations: int = ITERATIONS,
) -> Detection:
    """Detect the user's bits and the surface's bits together.

    Args:
        y: the received samples, (S, K, M).
        csi: the channel.
        theta: the elements' complex reflection coefficients, (N,).
        power: the transmit power per subcarrier, in watts.
        noise: the noise power per subcarrier and antenna, in watts.
        blocks: B.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``.
        method: ``bmp`` or ``bmp-gamp``.
        modulation: the user's constellation.
        iterations: the most rounds of the outer loop.

    One element stays, and then hops, while the user sends the bits 0, 1:

    >>> csi = Csi.from_links([[2], [2]], [[1], [1]], [[[1]], [[1]]])
    >>> y = (1 - 1j) * np.array([[[3], [0]], [[2], [1]]])
    >>> found = detect(y, csi, [1], power=2.0, noise=0.01, blocks=1)
    >>> found.user_bits.tolist(), found.ris_bits.tolist()
    ([[0, 1], [0, 1]], [[1], [0]])
    """
    channel = BlockChannel.from_csi(csi, theta, blocks=blocks, scheme=scheme)
    detector = _named(method)(channel, power=power, modulation=modulation, iterations=iterations)
    return detector.detect(np.asarray(y), noise)


def detect_known_user(
    y: ArrayLike,
    csi: Csi,
    theta: ArrayLike,
    user_bits: ArrayLike,
    *,
    power: float,
    noise: float,
    blocks: int,
    scheme: str = "frm",
    method: str = "bmp",
    modulation: str = "qpsk",
    iterations: int = ITERATIONS,
) -> Detection:
    """Detect the surface's bits when the user's are known, which bounds what `detect` can do.

    Args:
        y: the received samples of S OFDM symbols, (S, K, M).
        csi: the channel, for K subcarriers, M antennas and N elements.
        theta: θ, the elements' complex reflection coefficients, (N,).
        user_bits: the bits that the user sent, (S, q(K-1)).
        power: P, the transmit power per subcarrier, in watts.
        noise: σ², the noise power per subcarrier and antenna, in watts.
        blocks: B, the number of blocks of elements.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``.
        method: ``bmp`` or ``bmp-gamp``.
        modulation: the user's constellation, of q bits a point.
        iterations: has no effect, as one step suffices.

    >>> csi = Csi.from_links([[2], [2]], [[1], [1]], [[[1]], [[1]]])
    >>> y = (1 - 1j) * np.array([[[3], [0]], [[2], [1]]])
    >>> link = {"power": 2.0, "noise": 0.01, "blocks": 1}
    >>> detect_known_user(y, csi, [1], [[0, 1], [0, 1]], **link).ris_bits.tolist()
    [[1], [0]]
    """
    steps, harmonic = _steps(csi, theta, power, blocks, scheme, method, modulation, iterations)
    samples = steps.checked(y, noise)
    count, subcarriers, _ = samples.shape
    given = _signs("user_bits", user_bits, (count, steps.constellation.bits * (subcarriers - 1)))

    def step(part: slice) -> Detection:
        count = len(given[part])
        state, found = steps.new_state(samples[part], noise), steps.new_detection(count)
        everyone, found.iterations[:] = np.arange(count), 1
        found.user_llr[:] = _CERTAIN * given[part]
        state.symbols[:] = steps.constellation.modulate(found.user_bits)
        if harmonic is not None:
            fit = harmonic.given_symbols(state.samples, state.symbols, noise)
            found.ris_llr[:], found.residual[:] = fit.llr, fit.residual / noise
            return found
        if steps.tables.blocks:
            steps.set_signs(state, everyone, state.signs)
            found.ris_llr[:] = steps.ris_step(*steps.likelihood(state, everyone)[:2])
        found.residual[:] = steps.residual(state, everyone, found.ris_llr) / noise
        return found

    return join([step(part) for part in steps.batches(len(samples))])


def detect_known_ris(
    y: ArrayLike,
    csi: Csi,
    theta: ArrayLike,
    ris_bits: ArrayLike,
    *,
    power: float,
    noise: float,
    blocks: int,
    scheme: str = "frm",
    method: str = "bmp",
    modulation: str = "qpsk",
    iterations: int = ITERATIONS,
) -> Detection:
    """Detect the user's bits when the surface's are known, which bounds what `detect` can do.

    Args:
        y: the received samples of S OFDM symbols, (S, K, M).
        csi: the channel, for K subcarriers, M antennas and N elements.
        theta: θ, the elements' complex reflection coefficients, (N,).
        ris_bits: c, the blocks' bits, (S, B). Bit 1 stays on its subcarrier.
        power: P, the transmit power per subcarrier, in watts.
        noise: σ², the noise power per subcarrier and antenna, in watts.
        blocks: B, the number of blocks of elements.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``.
        method: ``bmp`` or ``bmp-gamp``.
        modulation: the user's constellation, of q bits a point.
        iterations: has no effect, as one step suffices.

    >>> csi = Csi.from_links([[2], [2]], [[1], [1]], [[[1]], [[1]]])
    >>> y = (1 - 1j) * np.array([[[3], [0]], [[2], [1]]])
    >>> link = {"power": 2.0, "noise": 0.01, "blocks": 1}
    >>> detect_known_ris(y, csi, [1], [[1], [0]], **link).user_bits.tolist()
    [[0, 1], [0, 1]]
    """
    steps, harmonic = _steps(csi, theta, power, blocks, scheme, method, modulation, iterations)
    samples = steps.checked(y, noise)
    given = _signs("ris_bits", ris_bits, (len(samples), steps.tables.blocks))

    def step(part: slice) -> Detection:
        count = len(given[part])
        state, found = steps.new_state(samples[part], noise), steps.new_detection(count)
        everyone, found.iterations[:] = np.arange(count), 1
        found.ris_llr[:] = _CERTAIN * given[part]
        signs = np.ascontiguousarray(given[part])
        if harmonic is not None:
            harmonic.given_signs(state.samples, signs, noise, found)
            return found
        steps.set_signs(state, everyone, signs)
        steps.user_step(state, everyone)
        steps.decide(state, everyone, found)
        found.residual[:] = steps.residual(state, everyone, found.ris_llr) / noise
        return found

    return join([step(part) for part in steps.batches(len(samples))])


def _named(method: str) -> type[Bmp]:
    if method not in DETECTORS:
        raise ValueError(f"method must be one of {', '.join(DETECTORS)}; got {method!r}")
    return DETECTORS[method]


def _steps(
    csi: Csi,
    theta: ArrayLike,
    power: float,
    blocks: int,
    scheme: str,
    method: str,
    modulation: str,
    iterations: int,
) -> tuple[Steps, HarmonicRounds | None]:
    """Return the steps of the detector that `detect` would build, with the full sum over x."""
    channel = BlockChannel.from_csi(csi, theta, blocks=blocks, scheme=scheme)
    detector = _named(method)(
        channel, power=power, modulation=modulation, iterations=iterations, full_sum=True
    )
    return detector._steps, detector._harmonic


def _signs(name: str, bits: ArrayLike, shape: tuple[int, int]) -> FloatArray:
    """Return 1 - 2·``bits``, or raise ValueError."""
    array = np.asarray(bits)
    if array.shape != shape:
        raise ValueError(f"{name} must be shaped {shape}; got {array.shape}")
    if not np.isin(array, (0, 1)).all():
        raise ValueError(f"{name} must hold only 0 and 1")
    return np.where(array == 1, -1.0, 1.0)
