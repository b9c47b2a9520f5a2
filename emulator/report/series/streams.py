"""The figures of the frames over time. A stream is ``user`` or ``ris``."""

import numpy as np

from algorithms.arrays import FloatArray
from emulator.report.drawing.curves import COLUMNS, Curve, held, joined, spread, thinned
from emulator.report.series.saved import SavedRun


def windows(run: SavedRun) -> FloatArray:
    """Return the edges of the equal spans of time over which means are taken.

    Each holds about 20 frames, but there are 20 to 150 of them, and no more than frames.
    """
    frames = run.frames
    if not len(frames):
        return np.zeros(1)
    end = frames["time_s"][-1] + frames["air_time_s"][-1]
    # What follows is silence, unless rows are missing or the run ended within a frame.
    if len(frames) == run.summary["frames"] and run.end - end > frames["air_time_s"].max():
        end = run.end
    return np.linspace(0, end, min(len(frames), max(20, min(len(frames) // 20, 150))) + 1)


def mean_throughput(run: SavedRun, stream: str) -> Curve:
    """Return each window's payload over its whole length, silence included."""
    frames, edges = run.frames, windows(run)
    rates = np.append(0, frames[f"{stream}_throughput_bps"])
    starts, lengths = np.append(0, frames["time_s"]), np.append(0, frames["air_time_s"])
    latest = np.searchsorted(starts, edges, side="right") - 1
    unsent = rates[latest] * np.maximum(starts[latest] + lengths[latest] - edges, 0)
    bits = np.cumsum(rates * lengths)[latest] - unsent
    return held(edges, np.maximum(np.diff(bits), 0) / np.diff(edges))


def mean_ber(run: SavedRun, stream: str) -> Curve:
    """Return each window's errors over its bits. No line joins a 0 to a value above it."""
    frames, edges = run.frames, windows(run)
    firsts = np.searchsorted(frames["time_s"] + frames["air_time_s"] / 2, edges)
    errors, bits = (
        np.diff(np.append(0, np.cumsum(frames[f"{stream}_{column}"]))[firsts])
        for column in ("bit_errors", "bits")
    )
    rates = errors / np.where(bits > 0, bits, np.nan)
    return joined(*(held(edges, part) for part in _split_at_zero(rates)))


def frame_ber(run: SavedRun, stream: str) -> Curve:
    """Return the range of single frames' BER, with the error-free ones apart."""
    parts = _split_at_zero(run.frames[f"{stream}_ber"])
    return joined(*(frame_values(run, part) for part in parts))


def frame_values(run: SavedRun, values: FloatArray) -> Curve:
    """Return the range of ``values``, one for each frame, wherever there are frames."""
    return spread(Curve(run.frames["time_s"], values), run.end)


def at_frame_ends(run: SavedRun, column: str) -> Curve:
    """Return a line through a column. It breaks off in silence, when nothing was recorded."""
    frames = run.frames
    ends = frames["time_s"] + frames["air_time_s"]
    times, values = thinned(Curve(ends, frames[column]), run.end)
    longest = max(1.5 * frames["air_time_s"].max(initial=0), 2 * run.end / COLUMNS)
    gaps = np.flatnonzero(np.diff(times) > longest) + 1
    return Curve(np.insert(times, gaps, times[gaps]), np.insert(values, gaps, np.nan))


def _split_at_zero(rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.where(rates > 0, rates, np.nan), np.where(rates == 0, 0, np.nan)
