"""Picks the RIS's block count, code and repetition."""

from collections.abc import Callable
from itertools import product

import numpy as np

from algorithms.arrays import FloatArray
from nodes.protocol.link import Link
from nodes.protocol.uplink import UplinkFormat

_LIMITS = {"convolutional": 0.33, "none": 7e-4}
"""The Bhattacharyya parameter at which each code loses a few packets in a hundred."""

_REPETITIONS = (1, 2, 4)
_MARGIN_RANGE_DB = (-1.0, 12.0)
_UP_DB, _DOWN_DB = 0.9, 0.1
"""The margin's steps after a lost and a decoded packet: it settles where 10% are lost."""

_HYSTERESIS_DB = 1.0


class RateAdapter:
    """Predicts each format's fate from the CSI, and corrects itself by the packets that it sees.

    The block counts are the link's, halved again and again.
    """

    def __init__(self, link: Link) -> None:
        most, symbols = link.uplink.blocks, link.symbols_per_frame
        counts = [most >> shift for shift in range(most.bit_length())]
        formats = [UplinkFormat(*choice) for choice in product(counts, _LIMITS, _REPETITIONS)]
        self._formats = sorted(formats, key=lambda f: -f.size(symbols) / f.frames(symbols))
        self._margin_db = 0.0

    def observe(self, decoded: bool) -> None:
        """Note a packet's fate."""
        margin = self._margin_db + (-_DOWN_DB if decoded else _UP_DB)
        self._margin_db = float(np.clip(margin, *_MARGIN_RANGE_DB))

    def choose(self, current: UplinkFormat, snr: Callable[[int], FloatArray]) -> UplinkFormat:
        """Return the fastest format that should decode, or else the one that comes closest.

        Args:
            current: it is favoured a little, since a change costs a packet.
            snr: gives each block's SNR for a block count.
        """
        strain = {}
        for uplink in self._formats:
            margin_db = self._margin_db + (uplink != current) * _HYSTERESIS_DB
            overlap = np.mean(np.exp(-snr(uplink.blocks) * 10 ** (-margin_db / 10) / 2))
            strain[uplink] = overlap**uplink.repetition / _LIMITS[uplink.code]
            if strain[uplink] <= 1:
                return uplink
        return min(strain, key=strain.__getitem__)
