"""Describes the time plots, which ``templates/charts.js`` then draws with BokehJS."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import FloatArray
from emulator.report.frames import COLUMNS, FrameSelection, WindowMeans
from emulator.report.history import EventMark
from emulator.report.packing import Differences
from emulator.report.saved_run import Records, SavedRun
from emulator.report.wording import coding
from emulator.results.log_clock import LogClock

PALETTE = (
    "#1f66c1",
    "#d9600f",
    "#14866d",
    "#8a4fc7",
    "#c42f6b",
    "#8c7411",
    "#1399b5",
    "#3b4452",
    "#6aa121",
    "#99543a",
)
USER, RIS, SENSOR = PALETTE[:3]
GREY, DARK, RED = "#9aa3b0", PALETTE[7], "#cf222e"

LayerStyle = Literal["line", "fine", "broad", "dots", "spots", "ticks", "bars", "map"]

_PER_UNIT = {"time_s": 10**9, "frame": 1, "burst": 1, "theta_active": 1, "theta_believed": 1}
_MOST_FLAGS = 40
_ZONE_PROBES = 2000


@dataclass(frozen=True)
class Layer:
    """One set of marks in a chart.

    Attributes:
        source: where its numbers are, from one of this module's ``from_`` functions.
        label: its entry in the legend, if it has one.
        row: for ticks and bars, the part of the chart's height that they fill, from 0 to 1.
    """

    source: dict[str, Any]
    style: LayerStyle
    colour: str
    label: str = ""
    row: tuple[float, float] = (0.0, 1.0)


@dataclass(frozen=True)
class TimeChart:
    """A chart on the page's time axis.

    Attributes:
        axis: ``amount`` starts at 0, ``level`` just holds the values, ``rate`` is logarithmic
            with a row for 0, ``error`` is a level with a row for an exact CSI, and ``rows`` has
            no scale.
        unit: the SI unit of the values. The page chooses its multiple.
        height: of the plotted area, in pixels.
        clock: the sensor whose log dates the time axis. By default it is the page's first.
    """

    title: str
    axis: Literal["amount", "level", "rate", "error", "rows", "elements"]
    unit: str = ""
    layers: list[Layer] = field(default_factory=list)
    note: str = ""
    height: int = 116
    clock: str | None = None

    def to_json(self) -> dict[str, Any]:
        """Return what the page's script needs."""
        return vars(self) | {"layers": [vars(layer) for layer in self.layers]}


def from_frames(column: str, run: int = 0, **where: float) -> dict[str, Any]:
    """Return a source of single frames. Those of a warm-up are left out.

    Args:
        column: one of the kept frames', or ``user_ber``, ``ris_ber`` or ``wrong_belief``.
        run: the run's number on the page, from 0.
        where: columns, each with the value that a frame must have to be drawn.
    """
    return {"kind": "frames", "run": run, "column": column, "where": where}


def from_means(means: WindowMeans, run: int = 0) -> dict[str, Any]:
    """Return a source of steps, one for each window.

    Args:
        means: the windows and their values.
        run: the run's number on the page, from 0.
    """
    # Nine figures hide the order in which the chunks were added up.
    values = np.array([float(f"{value:.9g}") for value in means.values])
    return {"kind": "means", "run": run, "x": Differences(means.edges), "y": values}


def from_points(times: FloatArray, values: FloatArray, end: float, most: int) -> dict[str, Any]:
    """Return a source of points, which a line joins directly.

    Args:
        times: in seconds and in order, (n,).
        values: (n,).
        end: the seconds that the run lasted.
        most: how many points there is room for. See `thinned`.
    """
    kept = thinned(times, values, end, most)
    return {
        "kind": "points",
        "x": Differences(times[kept]),
        "y": values[kept],
        "thinned": len(kept) < len(times),
    }


def from_readings(rows: Records, time: str, run: SavedRun, most: int) -> dict[str, Any]:
    """Return a source of one sensor's readings, each of which a line holds until the next.

    Args:
        rows: of ``sensor_truth.csv`` or ``telemetry.csv``, (n,).
        time: the column that places them, ``sampled_s`` or ``delivered_s``.
        run: the saved run.
        most: how many readings there is room for. See `thinned`.
    """
    kept = rows[thinned(rows[time], rows["value"], run.end, most)]
    source = {
        "kind": "readings",
        "x": Differences(kept[time]),
        "y": kept["value"],
        "until": run.duration,
        "thinned": len(kept) < len(rows),
    }
    if time != "sampled_s":
        source["sampled"] = Differences(kept["sampled_s"])
    if len(kept) and all(kept["log_time"]) and (clock := run.clocks.get(kept["sensor"][0])):
        since = [datetime.fromisoformat(text) - clock.start for text in kept["log_time"]]
        source["log_s"] = Differences(np.array([each.total_seconds() for each in since]), 10**6)
        source["clock"] = clock_data(clock, run.end)
    return source


def from_stretches(starts: FloatArray, ends: FloatArray) -> dict[str, Any]:
    """Return a source of stretches of time.

    Args:
        starts: in seconds and in order, (n,).
        ends: in seconds, (n,).
    """
    return {"kind": "stretches", "x": Differences(starts), "ends": Differences(ends)}


def thinned(times: FloatArray, values: FloatArray, end: float, most: int) -> NDArray[np.intp]:
    """Return the indices of the points to keep, which is all of them if there is room.

    Otherwise the run is cut into equal spans, and each keeps its first, lowest, highest and last.

    Args:
        times: in seconds and in order, (n,).
        values: finite numbers, (n,).
        end: the seconds that the run lasted.
        most: how many points there is room for. It counts as at least 4.

    >>> thinned(np.arange(7.0), np.array([3, 4, 9, 4, 0, 4, 3]), end=7, most=4).tolist()
    [0, 2, 4, 6]
    """
    if len(times) <= most:
        return np.arange(len(times))
    spans = max(most // 4, 1)
    places = np.minimum(np.floor(times / end * spans), spans - 1)
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    sizes = np.diff(firsts, append=len(times))
    kept = [firsts, firsts + sizes - 1]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, firsts), sizes))
        kept.append(hits[np.searchsorted(hits, firsts)])
    return np.unique(np.concatenate(kept))


def run_data(run: SavedRun, selection: FrameSelection, name: str = "") -> dict[str, Any]:
    """Return a run's single frames, and what the page needs to put their values into words.

    Args:
        run: the saved run.
        selection: the frames that the page holds.
        name: what a comparison calls the run.
    """

    def column(key: str) -> Differences | NDArray[Any]:
        values = selection.frames.column(key)
        return Differences(values, _PER_UNIT[key]) if key in _PER_UNIT else values

    clock = next(iter(run.clocks.values()), None)
    return {
        "name": name,
        "frames": {key: partial(column, key) for key in COLUMNS},
        "count": len(run.frames),
        "codings": [coding(*pair) for pair in selection.codings],
        "scheme": run.scenario.scheme,
        "weight_scale": run.sampling and run.sampling["weight_scale"],
        "has_all_lost": selection.has_all_lost,
        "clock": clock and clock_data(clock, run.end),
    }


def marks_data(marks: Sequence[EventMark]) -> dict[str, Any]:
    """Return the scripted events' times and, unless they are many, their names for flags.

    Args:
        marks: in order of time.
    """
    starts, ends = (np.array([mark[index] for mark in marks], dtype=float) for index in (0, 1))
    names = [mark.name for mark in marks] if len(marks) <= _MOST_FLAGS else []
    return from_stretches(starts, ends) | {"names": names}


def clock_data(clock: LogClock, end: float) -> dict[str, Any]:
    """Return a log's calendar in a form that needs no time zones of the browser's.

    ``start`` is in milliseconds from 1970. ``offsets`` has pairs of the log's seconds from then,
    and the seconds by which its clock is ahead of UTC from there on. A clock with no zone has none.

    Args:
        clock: the log's.
        end: the emulated seconds to cover.
    """
    data: dict[str, Any] = {"speedup": clock.speedup, "offsets": []}
    if clock.start.tzinfo is None:
        return data | {"start": clock.start.replace(tzinfo=UTC).timestamp() * 1000}
    unhurried = LogClock(clock.start, 1.0, clock.timezone)

    def offset(seconds: int) -> float:
        return (unhurried.at(seconds).utcoffset() or timedelta()).total_seconds()

    data["offsets"].append((0, offset(0)))
    calendar_left = (datetime(9999, 1, 1, tzinfo=UTC) - clock.start).total_seconds()
    last = int(min(end * clock.speedup, calendar_left)) + 1
    probes = np.unique(np.linspace(0, last, _ZONE_PROBES).astype(np.int64)).tolist()
    for before, after in pairwise(probes if clock.timezone else ()):
        if offset(after) != data["offsets"][-1][1]:
            while after - before > 1:
                middle = (before + after) // 2
                is_changed = offset(middle) != data["offsets"][-1][1]
                before, after = (before, middle) if is_changed else (middle, after)
            data["offsets"].append((after, offset(after)))
    return data | {"start": clock.start.timestamp() * 1000}
