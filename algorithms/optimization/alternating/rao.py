"""Recursive alternating optimisation (RAO): the rate as a chain of one-symbol links."""

from functools import partial

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.optimization.alternating.loop import Point
from algorithms.optimization.alternating.mm import Surrogate
from algorithms.optimization.link import ScaledLink


class Rao:
    """The objective Σ_k ln det Q_k + Σ_k I(x_k; y_k, y_{k+1} | x_{k-1}), for B = N.

    Q_k, the k-th diagonal block of the θ-free part of Q, takes the bits' swing as noise that is
    independent between subcarriers. Symbol k-1 is known and symbol k+1 interferes. Without hops
    this is the sum rate itself. Time and memory are linear in K.
    """

    def __init__(self, link: ScaledLink) -> None:
        self._link = link
        antennas = link.antennas
        swing = link.swing_covariance()
        noise = np.tile(np.eye(antennas, dtype=np.complex128), (link.symbols + 1, 1, 1))
        noise[:-1] += swing[:, :antennas, :antennas]
        noise[1:] += swing[:, antennas:, antennas:]
        precision = np.linalg.inv(noise)
        self._precision = np.stack([precision[:-1], precision[1:]], axis=1)
        self._constant = float(np.linalg.slogdet(noise).logabsdet.sum())

    def evaluate(self, theta: ComplexArray) -> Point:
        """Find each symbol's MMSE receiver, and from their SINRs the objective."""
        mean = self._link.mean(theta)
        filters = (self._precision @ mean[..., None])[..., 0]
        # Symbol k+1 adds rank one to the noise on side 1 of symbol k: Sherman-Morrison.
        interferer, matched = mean[1:, 0], filters[1:, 0]
        leak = np.vecdot(mean[:-1, 1], matched) / (1 + np.vecdot(interferer, matched).real)
        filters[:-1, 1] -= leak.conj()[:, None] * matched
        sinr = np.maximum(np.vecdot(mean, filters).real.sum(axis=1), 0)
        value = self._constant + float(np.log1p(sinr).sum())
        return Point(theta, value, partial(self._surrogate, theta, filters, sinr, leak))

    def _surrogate(
        self, theta: ComplexArray, filters: ComplexArray, sinr: FloatArray, leak: ComplexArray
    ) -> Surrogate:
        """Make one row for each symbol's own gain and one for its interferer's.

        Args:
            filters: Σ_k φ_k, (K-1, 2, M), where the paper's weight Σ_k is 1 + ``sinr``.
            leak: what each filter passes of symbol k+1, direct link included, (K-2,).
        """
        link = self._link
        root = np.sqrt(1 + sinr)
        weights = (link.mean_gain / root)[:, None, None, None] * filters.conj()[:, :, None]
        rows = (weights[:, 0] @ link.cascades[0])[:, 0]
        errors = (1 / root).astype(np.complex128)
        if link.hops:
            rows += (weights[:, 1] @ link.cascades[1])[:, 0]
            rows = np.concatenate([rows, (weights[:-1, 1] @ link.cascades[0][1:])[:, 0]])
            errors = np.concatenate([errors, -leak / root[:-1]])
        return Surrogate(theta, rows, errors)
