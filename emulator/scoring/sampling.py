"""The totals of a run, counted where it was emulated in full and estimated elsewhere."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms import intervals
from algorithms.arrays import FloatArray
from algorithms.intervals import IntervalEstimate
from nodes.protocol.link import Link
from nodes.timing import SECOND

_FADING_DB = 1.0
_ROUNDING = 1e-12
"""A link that loses nothing has its figures at an end of the interval, which must hold them."""


class Counts(NamedTuple):
    """What one frame adds to a run's totals, or those totals. Powers are in watts."""

    frames: float = 0
    slots: float = 0
    user_bit_errors: float = 0
    lost_frames: float = 0
    ris_bits: float = 0
    ris_bit_errors: float = 0
    packets: float = 0
    wrong_belief: float = 0
    signal: float = 0
    noise: float = 0


class Window(NamedTuple):
    """The frames that end after the slot boundary ``start`` and by ``end``.

    It was drawn from ``weight`` stretches of its length, and stands for them all.
    """

    start: int
    end: int
    weight: int


class Sampling:
    """Sorts frames into three kinds, and adds them up. Times are in nanoseconds.

    A frame of a *full* stretch counts once. One in a window counts for the slots outside those
    stretches, in proportion to the window's weight. Any other is warm-up, and does not count.
    With no ``windows``, the whole run is one full stretch.

    Attributes:
        start: frames that begin before this time are left out.
        left_out: how many of those were emulated.
    """

    def __init__(self, link: Link, windows: Sequence[Window] = (), start: int = 0) -> None:
        self.start, self.left_out = start, 0
        self._first_slot = link.clock.first_slot(start)
        self._link = link
        self.sample(windows)
        self._full: list[float] = list(Counts())
        self._edges = [0]  # The slot boundaries at which full stretches begin and end, in turn.
        self._skipped = self._emulated_frames = 0
        self._paused_since: int | None = None

    def sample(self, windows: Sequence[Window]) -> None:
        """Take the run's ``windows``, before its first frame."""
        self.windows = windows
        self._ends = [window.end for window in windows]
        self._sampled = np.zeros((len(windows), len(Counts._fields)))

    @property
    def is_full(self) -> bool:
        """Whether a full stretch is under way."""
        return len(self._edges) % 2 == 1

    def begin_full(self, now: int) -> None:
        if not self.is_full:
            self._edges.append(self._boundary(now))

    def end_full(self, now: int) -> None:
        if self.is_full:
            self._edges.append(self._boundary(now))

    def pause(self, now: int) -> None:
        """Note that frames are skipped from now on."""
        self._paused_since = now

    def resume(self, now: int) -> None:
        self._skipped, self._paused_since = self.skipped_by(now), None

    def next_window(self, now: int) -> Window | None:
        """Return the first window in which a frame can still end."""
        index = bisect_left(self._ends, self._boundary(now) + 1)
        return self.windows[index] if index < len(self.windows) else None

    def add(self, end_slot: int, counts: Counts) -> int:
        """Count a frame that ends at a slot boundary, and return its weight."""
        self._emulated_frames += 1
        if end_slot - counts.slots < self._first_slot:
            self.left_out += 1
            return int(self.is_full)
        if self.is_full:
            self._full = [total + count for total, count in zip(self._full, counts, strict=True)]
            return 1
        index = bisect_left(self._ends, end_slot)
        if index == len(self.windows) or end_slot <= self.windows[index].start:
            return 0
        self._sampled[index] += counts
        return self.windows[index].weight

    def measured_time(self, now: int) -> int:
        """Return the time that the totals up to ``now`` cover."""
        return max(now - self.start, 0)

    def totals(self, now: int) -> Counts:
        """Return the totals up to ``now``: exact ones, plus the estimate for the rest.

        If no window has met the rest, the full stretches are all that can stand for it.
        """
        if len(self._edges) == 1:
            return Counts(*self._full)
        full, sample = np.array(self._full), self._sample(now)
        slots = self._boundary(now) - self._first_slot
        if not len(sample.slots) and sample.outside < slots:
            return Counts(*(full * slots / (slots - sample.outside)).tolist())
        return Counts(*(full + sample.rest).tolist())

    def summary(self, now: int) -> dict[str, Any]:
        """Return how much was emulated, and the 95% interval of each estimated figure."""
        sample, full = self._sample(now), Counts(*self._full)
        time = self.measured_time(now)
        found = _intervals(self._link, full, sample, time) if len(self._edges) > 1 else {}
        return {
            "emulated_s": (now - self.skipped_by(now)) / SECOND,
            "emulated_frames": self._emulated_frames,
            "full_frames": full.frames,
            "sampled_frames": int(self._sampled[:, 0].sum()),
            "windows": len(sample.slots),
            "weight_scale": sample.scale,
            "estimates": {
                name: {
                    "low": None if math.isnan(low) else low,
                    "high": None if math.isnan(high) else high,
                    "unreliable": bool(unreliable or math.isnan(high)),
                }
                for name, (_, low, high, unreliable) in found.items()
            },
        }

    def skipped_by(self, now: int) -> int:
        """Return how much time has been skipped so far."""
        return self._skipped + (0 if self._paused_since is None else now - self._paused_since)

    def _boundary(self, time: int) -> int:
        """Return the last slot boundary that is not after ``time``."""
        return self._link.clock.first_slot(time + 1) - 1

    def _sample(self, now: int) -> "_WindowCounts":
        last = self._boundary(now)
        edges = np.maximum([*self._edges, last], self._first_slot)
        outside = np.append(0, np.cumsum(np.diff(edges) * (np.arange(len(edges) - 1) % 2)))
        start, end, weight = np.array(self.windows, dtype=float).reshape(-1, 3).T
        slots = np.interp(end, edges, outside) - np.interp(start, edges, outside)
        seen = slots > 0
        scale = float(outside[-1] / (weight @ slots)) if seen.any() else 1.0
        weights = scale * weight[seen]
        counts = weights[:, None] * self._sampled[seen]
        return _WindowCounts(counts, weights * slots[seen], scale, int(outside[-1]))


class _WindowCounts(NamedTuple):
    """What each of n windows stands for: ``counts``, (n, len(Counts)), and ``slots``, (n,).

    ``scale`` makes the slots add up to exactly the number ``outside`` the full stretches.
    """

    counts: FloatArray
    slots: FloatArray
    scale: float
    outside: int

    @property
    def rest(self) -> FloatArray:
        return np.asarray(self.counts.sum(axis=0))


def _intervals(
    link: Link, full: Counts, sample: _WindowCounts, time: int
) -> dict[str, IntervalEstimate]:
    """The windows are taken as independent draws, which overstates the error of their mean."""
    each: Any = Counts(*sample.counts.T)
    heard = each.noise > 0
    levels = 10 * np.log10(np.maximum(each.signal[heard] / each.noise[heard], 1e-30))
    fades = len(levels) < 2 or float(levels.std(ddof=1)) > _FADING_DB
    rare = partial(intervals.error_rate_of, fades=fades)
    bits = link.frame_bits
    room = sample.slots * np.max(each.frames / sample.slots, initial=0)

    def count(events: FloatArray, exact: float) -> IntervalEstimate:
        """An unseen window may hold none, or one for each frame of the busiest window."""
        found = intervals.proportion_of(events, room)
        found = _mapped(found, lambda rate: exact + rate * float(room.sum()))
        return found._replace(low=found.low * (1 - _ROUNDING), high=found.high * (1 + _ROUNDING))

    good = count(each.frames - each.lost_frames, full.frames - full.lost_frames)
    frames, skipped = count(each.frames, full.frames), float(each.frames.sum())
    scales = [1.0]
    if skipped and not math.isnan(frames.high):
        scales += [(end - full.frames) / skipped for end in (frames.low, frames.high)]

    def share(
        method: Callable[[FloatArray, FloatArray], IntervalEstimate],
        events: FloatArray,
        trials: FloatArray,
        exact: tuple[float, float],
        scales: Sequence[float] = scales,
    ) -> IntervalEstimate:
        """The skipped trials are estimated too, so they may be any of ``scales`` times as many."""
        rest = float(trials.sum())
        found = method(events, trials) if rest else IntervalEstimate()

        def pooled(rate: float, scale: float) -> float:
            return (exact[0] + rate * rest * scale) / (exact[1] + rest * scale or math.nan)

        low = min(pooled(found.low, scale) for scale in scales) * (1 - _ROUNDING)
        high = max(pooled(found.high, scale) for scale in scales)
        return IntervalEstimate(pooled(found.value, 1), low, high, found.unreliable)

    pilots = each.slots - each.frames, each.slots, (full.slots - full.frames, full.slots)
    user_errors = each.user_bit_errors, each.frames * bits
    found = {
        "frames": frames,
        "snr_db": _mapped(
            share(intervals.ratio_of, each.signal, each.noise, (full.signal, full.noise)),
            lambda snr: 10 * math.log10(snr) if snr > 0 else math.nan,
        ),
        "wrong_belief_frames": count(each.wrong_belief, full.wrong_belief),
        "user.ber": share(rare, *user_errors, (full.user_bit_errors, full.frames * bits)),
        "user.throughput_bps": _mapped(good, lambda n: n * link.payload_bits * SECOND / time),
        "user.frame_error_rate": share(
            rare, each.lost_frames, each.frames, (full.lost_frames, full.frames)
        ),
    }
    if link.pilots is not None:
        found["pilot_share"] = share(intervals.proportion_of, *pilots, scales=[1])
    if link.has_uplink:
        exact = full.ris_bit_errors, full.ris_bits
        found["ris.ber"] = share(rare, each.ris_bit_errors, each.ris_bits, exact)
        found["ris.packets"] = count(each.packets, full.packets)
    return found


def _mapped(found: IntervalEstimate, rising: Callable[[float], float]) -> IntervalEstimate:
    return IntervalEstimate(
        rising(found.value), rising(found.low), rising(found.high), found.unreliable
    )
