"""Picks the format of the RIS's uplink: its block count, code and repetition, and dead blocks."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.frame_loss import frame_loss
from algorithms.link_quality import block_snr
from algorithms.signal import BlockChannel, block_of
from nodes.base_station.user_guard import UserGuard
from nodes.protocol.link import Link
from nodes.protocol.uplink import UplinkFormat

_LIMITS = {"convolutional": 0.33, "none": 7e-4}
"""The Bhattacharyya parameter at which each code loses a few packets in a hundred."""

_CODINGS = (("none", 1), ("convolutional", 1), ("convolutional", 2), ("convolutional", 4))
_MARGIN_RANGE_DB = (-1.0, 12.0)
_UP_DB, _DOWN_DB = 0.9, 0.1
"""The margin's steps after a lost and a decoded packet: it settles where 10% are lost."""

_CLEAN_PACKETS = 8
"""After the time of so many of the link's own packets with no loss, the margin falls faster."""

_HYSTERESIS_DB = 1.0
_RATE_TOLERANCE = 0.8
"""Formats with at least this share of the fastest one's rate count as equally fast."""

_TRIAL_PACKETS, _LONGEST_BAR = 4, 64
"""A faster format is on trial for its first packets. A bar lasts as long as so many at most."""

_REVIEW_FRAMES, _FAR_FASTER = 8, 3.0
"""A long packet is reviewed no more often, and given up for a format this many times as fast."""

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


class Outlook(NamedTuple):
    """The channel that one block count would meet. Powers are per subcarrier, in watts.

    ``noise`` is what the user's symbols meet, and ``ris_noise`` what the blocks' bits do.
    """

    channel: BlockChannel
    power: float
    noise: float
    ris_noise: float


class RateAdapter:
    """Link adaptation: predicts each format's error rate from the CSI, and learns from the packets.

    A loss that the prediction did not foresee raises an outer-loop margin. If it is a format's
    second in a row, or comes soon after a step up, that format is also barred for a while. Time is
    counted in frames, so that a slow format does not slow the way back to a fast one.

    Args:
        link: what the nodes have agreed on.

    Attributes:
        remembered_packets: after so many packets it hardly matters what came before them.
    """

    remembered_packets = 32

    def __init__(self, link: Link) -> None:
        self._link = link
        self._guard = UserGuard(link.uplink.blocks)
        self._margin_db = 0.0
        self._frames = self._chosen_at = self._lost_at = 0
        self._packets: list[tuple[UplinkFormat, bool]] = []
        self._foreseen: dict[int, FloatArray] = {}  # The blocks' SNRs at the last choice.
        self._standing: UplinkFormat | None = None  # The choice, until a loss or a new θ.
        self._trust: dict[UplinkFormat, int] = {}  # Good packets since its last loss or trial.
        self._bars: dict[UplinkFormat, tuple[int, int]] = {}  # Until which frame; in packets.
        self.skip_dead_blocks(None)

    def skip_dead_blocks(self, powers: FloatArray | None) -> None:
        """Leave the dead blocks out of every format.

        Args:
            powers: each element's received power, (N,), in any one unit. None shows no block dead.
        """
        usable = [without_dead_blocks(uplink, powers) for uplink in formats(self._link)]
        self._formats = sorted(usable, key=self._rate, reverse=True)

    def on_theta(self) -> None:
        """Note that θ changes, so that the present format must be predicted to decode again."""
        self._standing = None

    def on_frame(self, uplink: UplinkFormat, user_lost: bool | None) -> None:
        """Count a frame.

        Args:
            uplink: the format that was in force.
            user_lost: whether the user's CRC was wrong. None if that says nothing of the format.
        """
        self._frames += 1
        if user_lost is not None:
            self._guard.on_frame(uplink.blocks, user_lost)

    def on_packet(self, uplink: UplinkFormat, decoded: bool) -> None:
        """Note the outcome of a packet.

        Args:
            uplink: its format.
            decoded: whether its CRC was right.
        """
        self._packets.append((uplink, decoded))
        if not decoded and uplink == self._standing:
            self._standing = None

    @property
    def is_due(self) -> bool:
        """Whether a packet has ended since the last choice, or one of the link's own could have."""
        waited = self._frames - self._chosen_at
        return bool(self._packets) or waited >= max(self._span(self._link.uplink), _REVIEW_FRAMES)

    def choose(
        self, current: UplinkFormat, outlook: Callable[[int], Outlook], *, at_once: bool = True
    ) -> UplinkFormat:
        """Return the safest of the fastest formats that should decode, or else the safest of all.

        Only block counts that spare the user's frames come into question.

        Args:
            current: the format in use. It is favoured, since a change costs a packet, and gives
                way to a slower one only after a loss or a new θ, or for the user's sake.
            outlook: gives the prediction for a block count.
            at_once: whether to change even within a packet. Otherwise a packet under way is given
                up only for the user's sake, or for a far faster format.
        """
        link, outlook, guard = self._link, cache(outlook), self._guard

        foreseen, self._foreseen = self._foreseen, {}

        def snr(blocks: int) -> FloatArray:
            if blocks not in self._foreseen:
                channel, power, _, noise = outlook(blocks)
                self._foreseen[blocks] = block_snr(channel, power=power, noise=noise)
            return self._foreseen[blocks]

        @cache
        def loss(blocks: int) -> float:
            channel, power, noise, _ = outlook(blocks)
            frame: dict[str, Any] = {"symbols": link.symbols_per_frame, "coded": coded}
            return frame_loss(
                channel, power=power, noise=noise, modulation=link.modulation, **frame
            )

        coded, at_once = link.user_code != "none", at_once or bool(self._packets)
        guard.review(loss)
        for uplink, decoded in self._packets:
            self._learn(uplink, decoded, lambda n: foreseen[n] if n in foreseen else snr(n))
        self._packets, self._chosen_at = [], self._frames

        best = self._best(current, snr, lambda uplink: guard.allows(uplink.blocks, loss))
        gain = self._rate(best) / self._rate(current)
        if not at_once and gain < _FAR_FASTER and guard.allows(current.blocks, loss):
            return current
        if _RATE_TOLERANCE * gain > 1:
            self._trust[best] = 0
        self._standing = best
        return best

    def _best(
        self,
        current: UplinkFormat,
        snr: Callable[[int], FloatArray],
        spares_user: Callable[[UplinkFormat], bool],
    ) -> UplinkFormat:
        risk: dict[UplinkFormat, float] = {}
        min_rate = 0.0
        for uplink in self._formats:
            if self._rate(uplink) < min_rate:
                break
            if self._frames < self._bars.get(uplink, (0,))[0] or not spares_user(uplink):
                continue
            risk[uplink] = self._risk(uplink, snr, (uplink != current) * _HYSTERESIS_DB)
            if uplink == self._standing:
                risk[uplink] = min(risk[uplink], 1)
            if risk[uplink] <= 1 and not min_rate:
                min_rate = _RATE_TOLERANCE * self._rate(uplink)
        if not risk:
            return next(uplink for uplink in reversed(self._formats) if spares_user(uplink))
        return current if risk.get(current, 2) <= 1 else min(risk, key=risk.__getitem__)

    def _learn(self, uplink: UplinkFormat, decoded: bool, snr: Callable[[int], FloatArray]) -> None:
        trust = self._trust.get(uplink, _TRIAL_PACKETS)
        end, packets = self._bars.get(uplink, (0, 0))
        if decoded:
            clean = (self._frames - self._lost_at) / self._span(self._link.uplink)
            hastened = min(_DOWN_DB * clean / _CLEAN_PACKETS, self._margin_db)
            self._margin_db = max(self._margin_db - max(_DOWN_DB, hastened), _MARGIN_RANGE_DB[0])
            self._trust[uplink] = trust + 1
            if (trust + 1) % _TRIAL_PACKETS == 0:
                self._bars[uplink] = 0, packets // 2
        elif self._frames >= end and (not trust or self._risk(uplink, snr) <= 1):
            self._margin_db = min(self._margin_db + _UP_DB, _MARGIN_RANGE_DB[1])
            self._lost_at, self._trust[uplink] = self._frames, _TRIAL_PACKETS - 1
            if trust < _TRIAL_PACKETS:
                packets = min(2 * max(packets, _TRIAL_PACKETS), _LONGEST_BAR)
                self._bars[uplink] = self._frames + packets * self._span(uplink), packets

    def _risk(
        self, uplink: UplinkFormat, snr: Callable[[int], FloatArray], more_db: float = 0.0
    ) -> float:
        """Return the format's Bhattacharyya parameter, over the most that its code can bear."""
        snrs = uplink.live(snr(uplink.blocks)) * 10 ** (-(self._margin_db + more_db) / 10)
        return float(np.mean(np.exp(-snrs / 2)) ** uplink.repetition / _LIMITS[uplink.code])

    def _span(self, uplink: UplinkFormat) -> int:
        return uplink.frames(self._link.symbols_per_frame)

    def _rate(self, uplink: UplinkFormat) -> float:
        return uplink.size(self._link.symbols_per_frame) / self._span(uplink)
