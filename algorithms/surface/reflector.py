"""The received signal with an impaired surface, in the frequency domain."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import BitArray, ComplexArray
from algorithms.channels import Links
from algorithms.signal import BlockChannel, block_of
from algorithms.surface.hardware import Hardware

BATCH_VALUES = 1 << 18
"""Symbols go through a stepped ramp in batches of about this many values, to bound the memory."""


class Reflector:
    """The air between the user and the base station, for one channel and one θ.

    A hopping element takes subcarrier k to k + m through H^RB_{k+m} diag(h^UR_k), weighted by the
    ramp's harmonic m and by e^{-j2πm·offset}. What lands outside the K subcarriers is lost. This is
    exact while the prefix covers every path and 0 ≤ K·offset ≤ prefix - RIS-BS delay, in samples.

    Args:
        links: The true channel.
        hardware: The surface's impairments.
        coefficients: θ, (N,). A failed element's is 0.
        blocks: B.
        scheme: What a block does with its bit.
    """

    def __init__(
        self,
        links: Links,
        hardware: Hardware,
        coefficients: ArrayLike,
        *,
        blocks: int,
        scheme: str,
    ) -> None:
        self._links = links
        self._hardware = hardware
        self._theta = hardware.amplitude * (scheme != "none") * np.asarray(coefficients, complex)
        self._rotation = np.exp(-2j * np.pi * hardware.timing_offset)
        # A stepped ramp couples all subcarriers, so its blocks count as off and are added apart.
        self._steps_apart = scheme == "frm" and hardware.ramp_steps is not None
        self._channel = BlockChannel.from_csi(
            links.csi, self._theta, blocks=blocks, scheme="orm" if self._steps_apart else scheme
        )
        if hardware.timing_offset:
            self._channel = replace(self._channel, hop=self._rotation * self._channel.hop)

    def receive(self, symbols: ComplexArray, states: BitArray) -> ComplexArray:
        """Return the noiseless samples, (S, K, M).

        Args:
            symbols: x, with its power, (S, K-1).
            states: c, (S, B). Bit 1 stays. B is 0 under ``ris`` and ``none``.
        """
        samples = self._channel.receive(symbols, states)
        if self._steps_apart:
            hopping = np.equal(states, 0)[:, block_of(len(self._theta), self._channel.blocks)]
            samples += self._stepped_hop(symbols, hopping * self._theta)
        return samples

    def receive_patterns(
        self, symbols: ComplexArray, patterns: ComplexArray, hops: ArrayLike
    ) -> ComplexArray:
        """Return the noiseless samples, (S, K, M), when θ changes with every symbol.

        Args:
            symbols: x, with its power, (S, K-1).
            patterns: What multiplies each element's coefficient, (S, N).
            hops: Whether all the elements hop, or all stay, (S,).
        """
        csi, weights = self._links.csi, patterns * self._theta
        hop = np.asarray(hops, dtype=bool)
        samples = np.zeros((len(symbols), *csi.direct.shape), dtype=np.complex128)
        samples[~hop, :-1] = np.tensordot(weights[~hop], csi.stay[:-1], (1, 2))
        samples[:, :-1] += csi.direct[:-1]
        samples[:, :-1] *= symbols[:, :, None]
        if self._hardware.ramp_steps is None:
            gains = np.tensordot(self._rotation * weights[hop], csi.hop[1:], (1, 2))
            samples[hop, 1:] += gains * symbols[hop, :, None]
        else:
            samples[hop] += self._stepped_hop(symbols[hop], weights[hop])
        return samples

    def _stepped_hop(self, symbols: ComplexArray, weights: ComplexArray) -> ComplexArray:
        """Return what arrives, (S, K, M), from elements that hop with ``weights``, (S, N)."""
        user_ris, ris_bs = self._links.user_ris, self._links.ris_bs
        samples = np.empty((len(symbols), *ris_bs.shape[:2]), dtype=np.complex128)
        size = max(1, BATCH_VALUES // user_ris.size)
        for start in range(0, len(symbols), size):
            batch = slice(start, start + size)
            reflected = self._mixing @ (symbols[batch, :, None] * user_ris[:-1])
            reflected *= weights[batch, None, :]
            samples[batch] = (ris_bs @ reflected.transpose(1, 2, 0)).transpose(2, 0, 1)
        return samples

    @cached_property
    def _mixing(self) -> ComplexArray:
        """The late ramp's gain from each of the user's subcarriers to each subcarrier, (K, K-1)."""
        count = len(self._links.direct)
        shifts = np.arange(1 - count, count)
        gains = self._hardware.harmonics(shifts) * self._rotation**shifts
        mixing: ComplexArray = gains[np.arange(count)[:, None] - np.arange(count - 1) - shifts[0]]
        return mixing
