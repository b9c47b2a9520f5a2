"""Picks the format of the RIS's uplink: its block count, code and repetition, and dead blocks."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.signal import block_of
from nodes.protocol.link import Link
from nodes.protocol.uplink import UplinkFormat

_LIMITS = {"convolutional": 0.33, "none": 7e-4}
"""The Bhattacharyya parameter at which each code loses a few packets in a hundred."""

_CODINGS = (("none", 1), ("convolutional", 1), ("convolutional", 2), ("convolutional", 4))
_MARGIN_RANGE_DB = (-1.0, 12.0)
_UP_DB, _DOWN_DB = 0.9, 0.1
"""The margin's steps after a lost and a decoded packet: it settles where 10% are lost."""

_HYSTERESIS_DB = 1.0
_RATE_TOLERANCE = 0.8
"""Formats with at least this share of the fastest one's rate count as equally fast."""

_PROBE_PACKETS, _MAX_BACKOFF = 4, 64
"""A faster format that loses one of its first packets doubles the good ones that the next needs."""

_DEAD_SHARE = 0.1
"""A block is dead if its elements have less than this share of the strongest block's mean power."""


def without_dead_blocks(uplink: UplinkFormat, powers: FloatArray | None) -> UplinkFormat:
    """Return a format that skips the dead blocks.

    Args:
        uplink: the format with all its blocks.
        powers: each element's received power, (N,), in any one unit. None shows no block dead.
    """
    if powers is None:
        return uplink
    block = block_of(len(powers), uplink.blocks)
    means = np.bincount(block, powers) / np.bincount(block)
    return replace(
        uplink, skipped=tuple(np.flatnonzero(means < _DEAD_SHARE * means.max()).tolist())
    )


def formats(link: Link) -> list[UplinkFormat]:
    """Return the formats to adapt among.

    Args:
        link: gives the largest block count, which is halved again and again.
    """
    most = link.uplink.blocks
    counts = [most >> shift for shift in range(most.bit_length())]
    return [UplinkFormat(count, *coding) for count, coding in product(counts, _CODINGS)]


class RateAdapter:
    """Link adaptation: predicts each format's error rate from the CSI, with an outer-loop margin.

    Args:
        link: what the nodes have agreed on.

    Attributes:
        remembered_packets: after so many packets it hardly matters what came before them.
    """

    remembered_packets = 32

    def __init__(self, link: Link) -> None:
        self._link = link
        self._margin_db = 0.0
        self._successes = self._backoff = 0
        self._probing = False
        self.skip_dead_blocks(None)

    def skip_dead_blocks(self, powers: FloatArray | None) -> None:
        """Leave the dead blocks out of every format.

        Args:
            powers: each element's received power, (N,), in any one unit. None shows no block dead.
        """
        usable = [without_dead_blocks(uplink, powers) for uplink in formats(self._link)]
        self._formats = sorted(usable, key=self._rate, reverse=True)

    def on_packet(self, decoded: bool) -> None:
        """Move the margin by the outcome of a packet.

        Args:
            decoded: whether its CRC was right.
        """
        margin = self._margin_db + (-_DOWN_DB if decoded else _UP_DB)
        self._margin_db = float(np.clip(margin, *_MARGIN_RANGE_DB))
        self._successes = self._successes + 1 if decoded else 0
        if self._probing and not decoded:
            self._backoff = min(2 * max(self._backoff, _PROBE_PACKETS), _MAX_BACKOFF)
        elif self._probing and self._successes >= _PROBE_PACKETS:
            self._backoff //= 2
        self._probing &= 0 < self._successes < _PROBE_PACKETS

    def choose(self, current: UplinkFormat, snr: Callable[[int], FloatArray]) -> UplinkFormat:
        """Return the safest of the fastest formats that should decode, or else the safest of all.

        Args:
            current: the format in use. It is favoured a little, since a change costs a packet.
            snr: gives each block's linear SNR, (B,), for a block count B.
        """
        risk: dict[UplinkFormat, float] = {}
        min_rate = 0.0
        for uplink in self._formats:
            if self._rate(uplink) < min_rate:
                break
            margin_db = self._margin_db + (uplink != current) * _HYSTERESIS_DB
            snrs = uplink.live(snr(uplink.blocks))
            bhattacharyya = np.mean(np.exp(-snrs * 10 ** (-margin_db / 10) / 2))
            risk[uplink] = bhattacharyya**uplink.repetition / _LIMITS[uplink.code]
            if risk[uplink] <= 1 and not min_rate:
                min_rate = _RATE_TOLERANCE * self._rate(uplink)
        best = current if risk.get(current, 2) <= 1 else min(risk, key=risk.__getitem__)
        if _RATE_TOLERANCE * self._rate(best) > self._rate(current) and current in self._formats:
            if self._successes < self._backoff:
                return current
            self._successes, self._probing = 0, True
        return best

    def _rate(self, uplink: UplinkFormat) -> float:
        symbols = self._link.symbols_per_frame
        return uplink.size(symbols) / uplink.frames(symbols)
