"""Alternating optimisation (AO): one MMSE receiver for all subcarriers at once."""

from functools import partial

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.optimization.alternating.loop import Point
from algorithms.optimization.alternating.mm import Surrogate
from algorithms.optimization.link import ScaledLink

_MAX_MATRIX_ENTRIES = 2**24


def fits_ao(subcarriers: int, antennas: int, elements: int) -> bool:
    """Tell whether AO's matrices, which grow as the square of K, are of a workable size."""
    largest = max((subcarriers * antennas) ** 2, (subcarriers - 1) ** 2 * elements)
    return largest <= _MAX_MATRIX_ENTRIES


class Ao:
    """The objective ln det Q for B = N, as the rate of y = H^θ x + w with coloured noise w.

    It inverts the KM × KM covariance of w, as the paper does, so it suits small K only.
    """

    def __init__(self, link: ScaledLink) -> None:
        self._link = link
        antennas = link.antennas
        size = (link.symbols + 1) * antennas
        if not fits_ao(link.symbols + 1, antennas, link.elements):
            raise ValueError(
                "the channel is too large for ao, whose matrices grow as the square of the "
                "number of subcarriers; use rao or lbfgs"
            )
        # The rows of y that each symbol reaches, (K-1, 2M).
        self._reach = antennas * np.arange(link.symbols)[:, None] + np.arange(2 * antennas)
        noise = np.eye(size, dtype=np.complex128)
        for reach, swing in zip(self._reach, link.swing_covariance(), strict=True):
            noise[np.ix_(reach, reach)] += swing
        self._precision = np.linalg.inv(noise)
        self._constant = float(np.linalg.slogdet(noise).logabsdet)

    def evaluate(self, theta: ComplexArray) -> Point:
        """Find the MMSE receiver Φ and its weight Σ; the objective is ln det Σ and a constant."""
        symbols = self._link.symbols
        channel = np.zeros((symbols, len(self._precision)), dtype=np.complex128)
        np.put_along_axis(channel, self._reach, self._link.mean(theta).reshape(symbols, -1), axis=1)
        filters = channel.conj() @ self._precision
        root = np.linalg.cholesky(np.eye(symbols) + filters @ channel.T).astype(np.complex128)
        value = self._constant + 2 * float(np.log(root.diagonal().real).sum())
        return Point(theta, value, partial(self._surrogate, theta, filters, root))

    def _surrogate(
        self, theta: ComplexArray, filters: ComplexArray, root: ComplexArray
    ) -> Surrogate:
        """Make one row for each entry of Lᴴ (I - Φ H^θ), which is L⁻¹ at ``theta``.

        Args:
            filters: Σ Φ, (K-1, KM).
            root: L, the Cholesky factor of Σ, (K-1, K-1).
        """
        link = self._link
        errors = np.linalg.inv(root).astype(np.complex128)
        weights = (link.mean_gain * errors @ filters)[:, self._reach].swapaxes(0, 1)
        rows = np.concatenate([weights[band] @ cascades for band, cascades in link.bands()])
        return Surrogate(theta, rows.reshape(-1, link.elements), errors.T.ravel())
