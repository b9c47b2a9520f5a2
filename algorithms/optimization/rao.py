"""Recursive alternating optimisation (RAO): the rate as a chain of one-symbol links."""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.optimization.link import Link
from algorithms.optimization.mm import Surrogate


class Rao:
    """The objective Σ_k I(x_k; y_k, y_{k+1} | x_{k-1}) and its WMMSE bound, for B = N.

    The bits' swing counts as noise that is independent between subcarriers. Symbol k-1 is known
    and symbol k+1 interferes. Time and memory are linear in K.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        antennas = link.antennas
        swing = link.swing_covariance()
        noise = np.tile(np.eye(antennas, dtype=np.complex128), (link.symbols + 1, 1, 1))
        noise[:-1] += swing[:, :antennas, :antennas]
        noise[1:] += swing[:, antennas:, antennas:]
        precision = np.linalg.inv(noise)
        self._precision = np.stack([precision[:-1], precision[1:]], axis=1)
        self._constant = float(np.linalg.slogdet(noise).logabsdet.sum())

    def value(self, theta: ComplexArray) -> float:
        """Return the approximate sum rate, in bit per subcarrier."""
        _, sinr, _ = self._receivers(theta)
        return (self._constant + float(np.log1p(sinr).sum())) * self._link.to_bits

    def surrogate(self, theta: ComplexArray) -> Surrogate:
        link = self._link
        filters, sinr, leak = self._receivers(theta)
        root = np.sqrt(1 + sinr)
        weights = (link.mean_gain / root)[:, None, None, None] * filters.conj()[:, :, None]
        rows = (weights[:, 0] @ link.cascades[0])[:, 0]
        errors = 1 / root + 0j
        if len(link.cascades) == 2:
            rows += (weights[:, 1] @ link.cascades[1])[:, 0]
            rows = np.vstack([rows, (weights[:-1, 1] @ link.cascades[0][1:])[:, 0]])
            errors = np.concatenate([errors, -leak / root[:-1]])
        adjoint = rows.conj().T
        gram = rows @ adjoint if len(rows) < link.elements else adjoint @ rows
        largest = float(np.linalg.eigvalsh(gram)[-1])
        return Surrogate(theta, adjoint @ errors, lambda move: adjoint @ (rows @ move), largest)

    def _receivers(self, theta: ComplexArray) -> tuple[ComplexArray, FloatArray, ComplexArray]:
        mean = self._link.mean(theta)
        filters = (self._precision @ mean[..., None])[..., 0]
        interferer, matched = mean[1:, 0], filters[1:, 0]
        leak = np.vecdot(mean[:-1, 1], matched) / (1 + np.vecdot(interferer, matched).real)
        filters[:-1, 1] -= leak.conj()[:, None] * matched
        return filters, np.vecdot(mean, filters).real.sum(axis=1), leak
