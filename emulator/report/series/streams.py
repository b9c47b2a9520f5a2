"""The figures of the frames over time. A stream is ``user`` or ``ris``."""

from collections.abc import Callable
from functools import partial

import numpy as np

from algorithms.arrays import FloatArray
from emulator.report.drawing.curves import COLUMNS, Curve, held, joined, spread
from emulator.report.series.frames import Rows
from emulator.report.series.saved import SavedRun


def windows(run: SavedRun) -> FloatArray:
    """Return the edges of the equal spans of time over which means are taken.

    Each holds about 20 frames, but there are 20 to 150 of them, and no more than frames.
    """
    frames, end = run.frames, run.frames.end
    # What follows is silence, unless rows are missing or the run ended within a frame.
    if len(frames) == run.summary["frames"] and run.end - end > frames.longest:
        end = run.end
    return np.linspace(0, end, min(len(frames), max(20, min(len(frames) // 20, 150))) + 1)


def mean_throughput(run: SavedRun, stream: str) -> Curve:
    """Return each window's payload over its whole length, silence included."""
    edges = windows(run)

    def bits_by_each_edge(rows: Rows) -> FloatArray:
        rates = np.append(0, rows[f"{stream}_throughput_bps"])
        starts, lengths = np.append(0, rows["time_s"]), np.append(0, rows["air_time_s"])
        latest = np.searchsorted(starts, edges, side="right") - 1
        unsent = rates[latest] * np.maximum(starts[latest] + lengths[latest] - edges, 0)
        bits: FloatArray = np.cumsum(rates * lengths)[latest] - unsent
        return bits

    bits = run.frames.total(bits_by_each_edge, len(edges))
    return held(edges, np.maximum(np.diff(bits), 0) / np.diff(edges))


def mean_ber(run: SavedRun, stream: str) -> Curve:
    """Return each window's errors over its bits. No line joins a 0 to a value above it."""
    edges = windows(run)

    def by_each_edge(column: str, rows: Rows) -> FloatArray:
        firsts = np.searchsorted(rows["time_s"] + rows["air_time_s"] / 2, edges)
        return np.append(0.0, np.cumsum(rows[f"{stream}_{column}"]))[firsts]

    errors, bits = (
        np.diff(run.frames.total(partial(by_each_edge, column), len(edges)))
        for column in ("bit_errors", "bits")
    )
    rates = errors / np.where(bits > 0, bits, np.nan)
    return joined(held(edges, _above_zero(rates)), held(edges, _at_zero(rates)))


def frame_throughput(run: SavedRun, stream: str) -> Curve:
    """Return the range of single frames' throughput, wherever there are frames."""
    return _range(run, f"{stream}_throughput_bps", np.asarray)


def frame_ber(run: SavedRun, stream: str) -> Curve:
    """Return the range of single frames' BER, with the error-free ones apart."""
    return joined(*(_range(run, f"{stream}_ber", part) for part in (_above_zero, _at_zero)))


def at_frame_ends(run: SavedRun, column: str) -> Curve:
    """Return a line through a column. It breaks off in silence, when nothing was recorded."""
    times, values = run.frames.thinned(
        lambda rows: Curve(rows["time_s"] + rows["air_time_s"], rows[column]), run.end
    )
    longest = max(1.5 * run.frames.longest, 2 * run.end / COLUMNS)
    gaps = np.flatnonzero(np.diff(times) > longest) + 1
    return Curve(np.insert(times, gaps, times[gaps]), np.insert(values, gaps, np.nan))


def wrong_beliefs(run: SavedRun) -> tuple[FloatArray, int]:
    """Return the thinned times of the frames that were decoded with another θ, and their number."""

    def points(rows: Rows) -> Curve:
        times = rows["time_s"][rows["theta_active"] != rows["theta_believed"]]
        return Curve(times, times)

    count = sum(len(points(rows).times) for rows in run.frames)
    return run.frames.thinned(points, run.end).times, count


def _range(run: SavedRun, column: str, part: Callable[[FloatArray], FloatArray]) -> Curve:
    points = run.frames.thinned(lambda rows: Curve(rows["time_s"], part(rows[column])), run.end)
    return spread(points, run.end)


def _above_zero(rates: FloatArray) -> FloatArray:
    return np.where(rates > 0, rates, np.nan)


def _at_zero(rates: FloatArray) -> FloatArray:
    return np.where(rates == 0, 0, np.nan)
