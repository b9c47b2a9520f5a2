"""Lines over time, and how they are thinned without losing a peak."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import FloatArray

COLUMNS = 1000
"""How finely the time axis is resolved: about a pixel each on a wide screen."""


class Curve(NamedTuple):
    """Points in order of time, joined by straight lines. A value of NaN lifts the pen."""

    times: FloatArray
    values: FloatArray

    def lone_points(self) -> "Curve":
        """Return the points that no line reaches."""
        lifted = np.pad(np.isnan(self.values), 1, constant_values=True)
        return Curve(self.times, np.where(lifted[:-2] & lifted[2:], self.values, np.nan))


def held(edges: FloatArray, values: FloatArray) -> Curve:
    """Return the steps that have ``values[i]`` from ``edges[i]`` to ``edges[i + 1]``."""
    return Curve(np.repeat(edges, 2)[1:-1], np.repeat(values, 2))


def joined(*curves: Curve) -> Curve:
    """Return the curves as one, with the pen lifted between them."""
    times = np.concatenate([np.append(curve.times, 0) for curve in curves])
    return Curve(times, np.concatenate([np.append(curve.values, np.nan) for curve in curves]))


def thinned(curve: Curve, end: float, columns: int = COLUMNS) -> Curve:
    """Keep the first, lowest, highest and last point of each column. NaN is left out."""
    times, values, firsts = _in_columns(curve, end, columns)
    if not len(times):
        return Curve(times, values)
    sizes = np.diff(firsts, append=len(times))
    kept = [firsts, firsts + sizes - 1]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, firsts), sizes))
        kept.append(hits[np.searchsorted(hits, firsts)])
    index = np.unique(np.concatenate(kept))
    return Curve(times[index], values[index])


def spread(points: Curve, end: float) -> Curve:
    """Return an upright stroke from the lowest to the highest of each column's points.

    A lone point stays a dot, and nothing is drawn where there are none.
    """
    times, values, firsts = _in_columns(points, end, COLUMNS)
    low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    strokes = np.column_stack([low, high, np.full(len(low), np.nan)])
    return Curve(np.repeat(times[firsts], 3), strokes.ravel())


def _in_columns(
    curve: Curve, end: float, columns: int
) -> tuple[FloatArray, FloatArray, NDArray[np.intp]]:
    """Return the defined points, and the index of each occupied column's first."""
    defined = np.isfinite(curve.values)
    times, values = curve.times[defined], curve.values[defined].astype(float)
    return times, values, np.flatnonzero(np.diff(np.floor(times / end * columns), prepend=-1))
