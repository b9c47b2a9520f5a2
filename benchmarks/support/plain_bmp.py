"""BMP in plain NumPy, straight from the equations: the yardstick for the compiled detector.

It has no tables, no approximate logarithms, no early exits and no restarts.
"""

import numpy as np
from scipy.special import softmax

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.kernels.ep import DAMPING, SWEEPS, WEAKEST_SITE
from algorithms.modulation import constellation
from algorithms.signal import BlockChannel


def plain_bmp(
    y: ComplexArray,
    channel: BlockChannel,
    *,
    power: float,
    noise: float,
    modulation: str = "qpsk",
    iterations: int = 10,
) -> tuple[FloatArray, FloatArray]:
    """Return the user's LLRs, (S, q(K-1)), and the blocks' LLRs, (S, B), for y, (S, K, M)."""
    alphabet = constellation(modulation)
    points = alphabet.points * np.sqrt(power)
    direct, stay, hop = channel.direct.copy(), channel.stay.copy(), channel.hop
    direct[-1] = stay[-1] = 0
    ris_llr = np.zeros((len(y), channel.blocks))
    for _ in range(iterations):
        c = (1 - np.tanh(ris_llr / 2)) / 2
        own, before = direct + np.tensordot(c, stay, (1, 2)), np.tensordot(1 - c, hop, (1, 2))
        own_spread, before_spread = (c * (1 - c) @ np.mean(abs(h) ** 2, 1).T for h in (stay, hop))
        beliefs = user_beliefs(y, own, before, noise + power * (own_spread + before_spread), points)

        weights = softmax(beliefs, axis=-1)
        mean = weights @ points
        variance = np.sum(weights * abs(points - mean[..., None]) ** 2, axis=-1)
        x, doubt = (np.pad(moment, ((0, 0), (1, 1))) for moment in (mean, variance))
        level = noise + doubt[:, 1:] * (np.mean(abs(own) ** 2, axis=2) + own_spread)
        level += doubt[:, :-1] * (np.mean(abs(before) ** 2, axis=2) + before_spread)
        ris_llr = expectation_propagation(*sign_likelihood(y, direct, stay, hop, x, level))

    zero, one = (
        np.logaddexp.reduce(np.where(alphabet.labels == bit, beliefs[..., None], -np.inf), axis=2)
        for bit in (0, 1)
    )
    return (zero - one).reshape(len(y), -1), ris_llr


def user_beliefs(
    y: ComplexArray,
    own: ComplexArray,
    before: ComplexArray,
    level: FloatArray,
    points: ComplexArray,
) -> FloatArray:
    """Run the forward and backward recursions for ξ (``own``) and ξ̃ (``before``): (S, K-1, Q)."""
    count, subcarriers, _ = y.shape
    error = y[..., None, None] - own[..., None, None] * points[:, None]
    error = error - before[..., None, None] * points
    factors = -np.sum(error.real**2 + error.imag**2, axis=2) / level[..., None, None]
    ahead, behind = np.zeros((2, count, subcarriers + 1, len(points)))
    for k in range(subcarriers):
        ahead[:, k + 1] = np.logaddexp.reduce(factors[:, k] + ahead[:, k, None, :], axis=2)
    for k in reversed(range(subcarriers)):
        behind[:, k] = np.logaddexp.reduce(factors[:, k] + behind[:, k + 1, :, None], axis=1)
    beliefs: FloatArray = (ahead + behind)[:, 1:-1]
    return beliefs


def sign_likelihood(
    y: ComplexArray,
    direct: ComplexArray,
    stay: ComplexArray,
    hop: ComplexArray,
    x: ComplexArray,
    level: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Return G and z for s = 1 - 2c, given x with a zero at each end, (S, K+1)."""
    own, before = x[:, 1:, None], x[:, :-1, None]
    whiten = np.sqrt(2 / level)[..., None]
    centre = own * (direct + stay.sum(2) / 2) + before * hop.sum(2) / 2
    rest = (whiten * (y - centre)).reshape(len(y), -1, 1)
    matrix = (whiten * before / 2)[..., None] * hop - (whiten * own / 2)[..., None] * stay
    matrix = matrix.reshape(len(y), rest.shape[1], -1)
    adjoint = matrix.conj().mT
    return (adjoint @ matrix).real, (adjoint @ rest).real[..., 0]


def expectation_propagation(gram: FloatArray, field: FloatArray) -> FloatArray:
    """Return the LLRs of signs whose likelihood is exp(zᵀs - sᵀGs/2), (S, B)."""
    blocks = field.shape[1]
    covariance = np.linalg.inv(gram + np.eye(blocks))
    mean = (covariance @ field[..., None])[..., 0]
    precision, shift, llr = np.ones(field.shape), np.zeros(field.shape), np.zeros(field.shape)
    for b in list(range(blocks)) * SWEEPS:
        column = covariance[:, b].copy()
        variance = column[:, b]
        cavity = 1 / variance - precision[:, b]
        llr[:, b] = 2 * (mean[:, b] / variance - shift[:, b])
        target = np.tanh(llr[:, b] / 2)
        site = 1 / np.maximum(1 - target**2, 1e-300) - cavity
        precision[:, b] = np.clip(site, WEAKEST_SITE, 1 + abs(llr[:, b]))
        refitted = 1 / (cavity + precision[:, b])
        mean += column * (DAMPING * (target - mean[:, b]) / variance)[:, None]
        scaled = column * ((variance - refitted) / variance**2)[:, None]
        covariance -= column[:, :, None] * scaled[:, None]
        shift[:, b] = mean[:, b] / refitted - llr[:, b] / 2
    return llr
