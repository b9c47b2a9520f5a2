"""What a page takes from ``frames.csv``: single frames to draw, and means over all of them."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import FloatArray
from emulator.report.saved_run import FrameStore, Records, SavedRun

MOST_FRAMES = 120_000
"""How many single frames a page holds."""

EXACT_DB = -100.0
"""The value of ``csi_error_db`` that stands for no error."""

_COPIED = (
    "frame",
    "time_s",
    "air_time_s",
    "user_bits",
    "user_bit_errors",
    "user_throughput_bps",
    "user_crc_ok",
    "ris_bits",
    "ris_bit_errors",
    "ris_throughput_bps",
    "pilot_symbols",
    "theta_active",
    "theta_believed",
    "ris_blocks",
    "queue_depth",
    "weight",
)
_ROUNDED = ("snr_db", "csi_error_db")
COLUMNS = (*_COPIED, *_ROUNDED, "coding", "burst")
"""The columns of the frames that a page holds."""

_Measure = Callable[[Records], NDArray[np.generic]]
_EXTREMES: tuple[_Measure, ...] = (
    lambda rows: -rows["frame"],
    lambda rows: rows["frame"],
    lambda rows: rows["user_bit_errors"],
    lambda rows: -rows["user_crc_ok"],
    lambda rows: rows["ris_bit_errors"] / np.maximum(rows["ris_bits"], 1),
    lambda rows: rows["ris_throughput_bps"],
    lambda rows: -rows["snr_db"],
    lambda rows: rows["snr_db"],
    lambda rows: rows["csi_error_db"],
    lambda rows: rows["pilot_symbols"],
    lambda rows: rows["queue_depth"],
    lambda rows: rows["theta_active"] != rows["theta_believed"],
    lambda rows: -rows["ris_blocks"],
    lambda rows: rows["coding"],
)
"""Of a group of frames, the one with the highest of each of these is kept."""

_LOST_SHARE = 1 / 6
_SAMPLES_PER_MEAN = 8
_MOST_STRETCHES = 10_000


class FrameSelection:
    """The single frames that go on a page: all of them or, if they are too many, the extremes.

    Args:
        run: the saved run.
        most: how many frames there is room for.

    Attributes:
        frames: those that were kept, with `COLUMNS`. Levels are rounded to 0.01 dB. ``coding`` is
            an index into ``codings``, and ``burst`` rises after each silence or warm-up.
        codings: each pair of the uplink's code and repetition, in the order of first use.
        group: the extremes are those of each group of this many frames. It is 1 if all are kept.
        lost: how many of the frames that count were lost by the user.
        has_all_lost: whether all of those were kept.
    """

    def __init__(self, run: SavedRun, most: int) -> None:
        self.codings: dict[tuple[str, int], int] = {}
        self.lost = sum(int(_is_lost(rows).sum()) for rows in run.frames)
        groups = int(most * (1 - _LOST_SHARE)) // len(_EXTREMES)
        self.group = 1 if len(run.frames) <= most else math.ceil(len(run.frames) / groups)
        self.has_all_lost = self.group == 1 or self.lost <= most * _LOST_SHARE
        chunks = self._with_page_columns(run.frames)
        if self.group > 1:
            chunks = map(self._extremes, _in_multiples(chunks, self.group))
        self.frames = FrameStore(chunks)

    def _with_page_columns(self, frames: FrameStore) -> Iterator[Records]:
        end, counted, burst = 0.0, True, 0
        for rows in frames:
            ends, counts = rows["time_s"] + rows["air_time_s"], rows["weight"] > 0
            silences = rows["time_s"] - np.append(end, ends[:-1])
            breaks = (silences > frames.shortest / 2) | (counts != np.append(counted, counts[:-1]))
            pairs = zip(rows["ris_code"], rows["ris_repetition"].tolist(), strict=True)
            kept = np.empty(len(rows), [(name, float) for name in COLUMNS])
            for name in _COPIED:
                kept[name] = rows[name]
            for name in _ROUNDED:
                kept[name] = rows[name].round(2)
            kept["coding"] = [self.codings.setdefault(pair, len(self.codings)) for pair in pairs]
            kept["burst"] = burst + np.cumsum(breaks)
            end, counted, burst = ends[-1], counts[-1], kept["burst"][-1]
            yield kept

    def _extremes(self, rows: Records) -> Records:
        keep = _is_lost(rows) & self.has_all_lost
        firsts = np.arange(0, len(rows), self.group)
        for measure in _EXTREMES:
            scores = np.full(len(firsts) * self.group, -np.inf)
            values = measure(rows).astype(float)
            scores[: len(rows)] = np.where(
                (rows["weight"] > 0) & ~np.isnan(values), values, -np.inf
            )
            keep[firsts + scores.reshape(-1, self.group).argmax(axis=1)] = True
        return rows[keep]


class WindowMeans(NamedTuple):
    """A figure over equal windows of time.

    Attributes:
        edges: in seconds, (windows + 1,).
        values: (windows,). A window with nothing to average has NaN.
    """

    edges: FloatArray
    values: FloatArray


def windows(run: SavedRun) -> FloatArray:
    """Return the edges in seconds of the equal windows over which means are taken, (windows + 1,).

    Each holds about 20 frames, but there are 20 to 150 of them, and no more than frames. In a
    fast-forwarded run each holds several of the sampled stretches.

    Args:
        run: a run with at least one frame.
    """
    frames, end = run.frames, run.frames.end
    is_whole = len(frames) == run.frame_count
    # What follows is silence, unless rows are missing or the run ended within a frame.
    if is_whole and run.end - end > frames.longest:
        end = run.end
    count = min(len(frames), max(20, min(len(frames) // 20, 150)))
    if run.sampling:
        samples = run.sampling["windows"] * end / run.end
        count = min(count, max(int(samples // _SAMPLES_PER_MEAN), 1))
    return np.linspace(0, end, count + 1)


def mean_throughput(run: SavedRun, stream: str) -> WindowMeans:
    """Return each window's payload over its whole length, silence included, in bit/s.

    Each frame counts once. In a fast-forwarded run that is right only for the RIS, all of whose
    records are emulated; the user has `mean_rate_on_air`.

    Args:
        run: a run with at least one frame.
        stream: ``user`` or ``ris``.
    """
    edges = windows(run)
    bits = np.zeros(len(edges) - 1)
    for rows in run.frames:
        bits += _integrals(edges, rows, rows[f"{stream}_throughput_bps"], rows["air_time_s"])
    return WindowMeans(edges, bits / np.diff(edges))


def mean_rate_on_air(run: SavedRun) -> WindowMeans:
    """Return the user's payload in each window over the air time of its frames, in bit/s.

    Args:
        run: a run with at least one frame.
    """
    return _over_air_time(run, lambda rows: (rows["user_throughput_bps"], rows["air_time_s"]))


def mean_ber(run: SavedRun, stream: str) -> WindowMeans:
    """Return each window's errors over its bits.

    Args:
        run: a run with at least one frame.
        stream: ``user`` or ``ris``.
    """
    edges = windows(run)
    sums = np.zeros((2, len(edges) - 1))
    for rows in run.frames:
        places = np.searchsorted(edges[1:-1], rows["time_s"] + rows["air_time_s"] / 2, "right")
        for total, column in zip(sums, (f"{stream}_bit_errors", f"{stream}_bits"), strict=True):
            total += np.bincount(places, _weights(run, rows) * rows[column], len(total))
    return WindowMeans(edges, sums[0] / np.where(sums[1] > 0, sums[1], np.nan))


def pilot_share(run: SavedRun) -> WindowMeans:
    """Return the percentage of each window's air time that pilots took.

    Args:
        run: a run with at least one frame.
    """

    def pilots(rows: Records) -> tuple[FloatArray, FloatArray]:
        symbols = rows["pilot_symbols"] + run.scenario.ofdm.symbols_per_frame
        return np.full(len(rows), 100.0), rows["air_time_s"] * rows["pilot_symbols"] / symbols

    return _over_air_time(run, pilots)


def stretches(run: SavedRun, chosen: _Measure) -> tuple[FloatArray, FloatArray]:
    """Return the starts and ends in seconds of the stretches that some frames fill, each (n,).

    If they are over 10,000, gaps of less than a 10,000th of the run are closed.

    Args:
        run: the saved run.
        chosen: takes rows of ``frames.csv``, and tells for each whether it is one of those frames.
    """
    starts, ends, gap = np.empty(0), np.empty(0), run.frames.shortest / 2
    for chunk in run.frames:
        rows = chunk[chosen(chunk).astype(bool)]
        starts = np.append(starts, rows["time_s"])
        ends = np.append(ends, rows["time_s"] + rows["air_time_s"])
        if np.count_nonzero(starts[1:] - ends[:-1] > gap) >= _MOST_STRETCHES:
            gap = run.end / _MOST_STRETCHES
        closed = np.flatnonzero(starts[1:] - ends[:-1] <= gap)
        starts, ends = np.delete(starts, closed + 1), np.delete(ends, closed)
    return starts, ends


def counted_total(run: SavedRun, measure: _Measure) -> int:
    """Return a sum over the emulated frames, each taken once and those of a warm-up left out.

    Args:
        run: the saved run.
        measure: takes rows of ``frames.csv``, and returns a whole number or a truth for each.
    """
    return sum(int(np.sum(measure(rows)[rows["weight"] > 0])) for rows in run.frames)


def _weights(run: SavedRun, rows: Records) -> FloatArray:
    """A sampled frame counts for all that it stands for, as it does in the summary."""
    scale = run.sampling["weight_scale"] if run.sampling else 1.0
    return np.asarray(rows["weight"] * np.where(rows["weight"] > 1, scale, 1.0))


def _over_air_time(
    run: SavedRun, level: Callable[[Records], tuple[FloatArray, FloatArray]]
) -> WindowMeans:
    """Average a ``level``, given with the seconds that it lasts from each frame's start."""
    edges = windows(run)
    above, air_time = np.zeros((2, len(edges) - 1))
    for rows in run.frames:
        weights, (heights, lengths) = _weights(run, rows), level(rows)
        above += _integrals(edges, rows, weights * heights, lengths)
        air_time += _integrals(edges, rows, weights, rows["air_time_s"])
    # A frame that ends at an edge can reach past it by a rounding error.
    is_used = air_time > 1e-3 * min(run.frames.shortest, edges[1])
    return WindowMeans(edges, above / np.where(is_used, air_time, np.nan))


def _integrals(
    edges: FloatArray, rows: Records, heights: FloatArray, lengths: FloatArray
) -> FloatArray:
    """Return the area in each window under pulses that begin as the frames do."""
    starts, heights, lengths = (np.append(0, each) for each in (rows["time_s"], heights, lengths))
    latest = np.searchsorted(starts, edges, side="right") - 1
    beyond = heights[latest] * np.maximum(starts[latest] + lengths[latest] - edges, 0)
    return np.asarray(np.maximum(np.diff(np.cumsum(heights * lengths)[latest] - beyond), 0))


def _is_lost(rows: Records) -> NDArray[np.bool_]:
    return np.asarray((rows["user_crc_ok"] == 0) & (rows["weight"] > 0))


def _in_multiples(chunks: Iterable[Records], size: int) -> Iterator[Records]:
    """Yield the same rows in chunks whose lengths, but for the last, are multiples of ``size``."""
    rest: list[Records] = []
    for chunk in chunks:
        rows = np.concatenate([*rest, chunk])
        whole = len(rows) - len(rows) % size
        rest = [rows[whole:]]
        yield rows[:whole]
    yield from rest
