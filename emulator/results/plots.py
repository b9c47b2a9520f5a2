"""Static plots with intervals: a sweep's metrics, and the curves of the paper's figures."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import ArrayLike, NDArray

from emulator.results.sweep import SweepResult

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#7F7F7F")
"""Told apart with any colour vision."""

MARKERS = "osD^PX<>"
_BOUND: dict[str, Any] = {
    "marker": "v",
    "markeredgewidth": 0.7,
    "markerfacecolor": "none",
    "linestyle": "none",
}
_CROSS: dict[str, Any] = {
    "marker": "x",
    "markersize": 9,
    "markeredgewidth": 0.8,
    "linestyle": "none",
}
_MOST_PANELS = 6
_MOST_TICKS = 12
_NO_ERRORS = "no errors: bound if errors are independent;\ndotted, up to the bound if they are not"


@contextmanager
def own_style(settings: Any = ()) -> Iterator[None]:
    """Draw with matplotlib's defaults and ``settings``, whatever the user's matplotlibrc says."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        yield


def draw_curve(
    axes: Axes,
    x: ArrayLike,
    value: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    unreliable: ArrayLike,
    **style: Any,
) -> Line2D:
    """Draw a line with a bar for each interval. NaN leaves a gap.

    A point that is ``unreliable`` is crossed, and its bar is dotted.
    """
    (line,) = axes.plot(x, value, **{"markersize": 4, "linewidth": 1.2, **style})
    x, value, low, high = (np.asarray(column) for column in (x, value, low, high))
    known = np.isfinite(value) & np.isfinite(low) & np.isfinite(high)
    marked, colour = np.asarray(unreliable, dtype=bool) & np.isfinite(value), line.get_color()
    for chosen, dashes in ((known & ~marked, "-"), (known & marked, ":")):
        bars = x[chosen], low[chosen], high[chosen]
        axes.vlines(*bars, color=colour, linestyle=dashes, linewidth=0.8, alpha=0.7)
    if marked.any():
        axes.plot(x[marked], value[marked], color=colour, **_CROSS)
    return line


def draw_error_rates(
    axes: Axes,
    x: ArrayLike,
    value: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    unreliable: ArrayLike,
    bound: ArrayLike,
    **style: Any,
) -> Line2D:
    """Draw a curve on a logarithmic axis. A rate of 0 becomes a triangle at its ``bound``.

    Each curve's triangles are larger than the last's, since they often lie in the same place.
    """
    axes.set_yscale("log")
    clean = np.asarray(value) == 0
    line = draw_curve(axes, x, np.where(clean, np.nan, value), low, high, unreliable, **style)
    if (clean := clean & np.isfinite(bound)).any():
        size = 3.5 + 3.5 * sum(other.get_marker() == "v" for other in axes.lines) ** 0.8
        places, bounds = np.asarray(x)[clean], np.asarray(bound)[clean]
        axes.plot(places, bounds, color=line.get_color(), markersize=size, **_BOUND)
    return line


def bound_key(label: str) -> Line2D:
    """Return the legend's entry for the triangles."""
    return Line2D([], [], color="black", label=label, **_BOUND)


def unreliable_keys(*panels: Axes) -> list[Line2D]:
    """Return the legend's entry for the crosses, if the panels have any."""
    has_any = any(line.get_marker() == "x" for axes in panels for line in axes.lines)
    return [Line2D([], [], color="black", label="unreliable", **_CROSS)] * has_any


def picture(figure: Figure, kind: str, dpi: int) -> bytes:
    """Return ``figure`` as a ``png`` or ``pdf`` file, with no date in it."""
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=kind, dpi=dpi, metadata={"CreationDate": None})
    return file.getvalue()


def metric_figure(result: SweepResult, metric: str) -> Figure:
    """Return the plot of one of ``result.metrics``, with 95% intervals.

    The numeric key with the most values runs along the axis, and the others tell the curves apart.
    """
    across, curves = curve_layout(result)
    labels, each = list(curves), len(COLOURS)
    panels = min(math.ceil(len(labels) / each), _MOST_PANELS)
    figure = Figure(figsize=(6.4, 4.4 * panels), layout="constrained")
    for panel in range(panels):
        shown = {label: curves[label] for label in labels[panel * each :][:each]}
        _draw(figure.add_subplot(panels, 1, panel + 1), result, metric, across, shown)
    if len(labels) > panels * each:
        figure.suptitle(f"The first {panels * each} of {len(labels)} curves")
    return figure


def curve_layout(result: SweepResult) -> tuple[str, dict[str, list[int]]]:
    """Return the key that runs along the axis, and each curve's label with its rows of ``points``.

    Args:
        result: the sweep.
    """
    across = max(
        result.keys,
        key=lambda key: (min(_count(result, key), 2), key in result.units, _count(result, key)),
        default="point",
    )
    others = [key for key in result.keys if key != across]
    curves: dict[str, list[int]] = {}
    for index, row in enumerate(result.points):
        label = ", ".join(
            f"{key} = {row[key]} {result.units.get(key, '')}".strip() for key in others
        )
        curves.setdefault(label, []).append(index)
    return across, curves


def _count(result: SweepResult, key: str) -> int:
    return len(set(result.points[key]))


def _draw(
    axes: Axes, result: SweepResult, name: str, across: str, curves: dict[str, list[int]]
) -> None:
    metric, numeric = result.definitions[name], across in result.units
    places = _lay_out_axis(axes, result, across)
    entries: list[Line2D] = []
    any_clean = False
    for number, (label, indices) in enumerate(curves.items()):
        indices = sorted(indices, key=lambda index: places[index])
        rows = result.points[indices]
        x = places[indices] + (0 if numeric else 0.07 * (number - (len(curves) - 1) / 2))
        value, low, high = rows[name], rows[f"{name}_low"], rows[f"{name}_high"]
        marked = result.unreliable(name)[indices]
        style: dict[str, Any] = {
            "color": COLOURS[number],
            "marker": MARKERS[number],
            "linestyle": "-" if numeric else "none",
            "label": _plain(label, 60),
        }
        if metric.error_rate:
            bound, clean = rows[f"{name}_high_independent"], value == 0
            line = draw_error_rates(axes, x, value, low, high, marked, bound, **style)
            axes.vlines(x[clean], bound[clean], high[clean], COLOURS[number], "dotted", lw=0.8)
            any_clean |= clean.any()
        else:
            line = draw_curve(axes, x, value, low, high, marked, **style)
        if label and np.isfinite(value).any():
            entries.append(line)
    if not metric.error_rate and not np.nan_to_num(result.points[name]).any():
        axes.set_ylim(-0.05, 1)  # Else an axis of zeros would show negative values.
    if metric.error_rate and (rates := result.points[name][result.points[name] > 0]).size:
        # With few replications an interval can reach down so far that it flattens the curves.
        bounds = np.nan_to_num(result.points[f"{name}_high_independent"], nan=1.0)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(rates.min(), bounds.min()) / 100))
    # A millibit would be read as a megabit.
    prefixed = metric.unit == "s" or (metric.unit == "bit/s" and axes.get_ylim()[1] > 10)
    if prefixed:
        axes.yaxis.set_major_formatter(EngFormatter(metric.unit, useOffset=False))
    unit = f" ({metric.unit})" if metric.unit and not prefixed else ""
    axes.set_ylabel(_plain(metric.label, 50) + unit)
    axes.grid(alpha=0.3)
    entries += unreliable_keys(axes)
    if entries := entries + [bound_key(_NO_ERRORS)] * int(any_clean):
        short = all(len(str(entry.get_label())) <= 36 for entry in entries[: len(curves)])
        axes.legend(
            handles=entries,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=2 if short else 1,
            fontsize="small",
            frameon=False,
        )


def _lay_out_axis(axes: Axes, result: SweepResult, key: str) -> NDArray[np.float64]:
    """Name and scale the horizontal axis, and return each point's place on it."""
    column, unit = result.points[key], result.units.get(key)
    axes.set_xlabel(_plain(f"{key} ({unit})" if unit else key, 70))
    if unit is None:
        order = {text: place for place, text in enumerate(dict.fromkeys(column))}
        ticks = list(order)[:: math.ceil(len(order) / _MOST_TICKS)]
        labels = [_plain(str(text), 72 // len(ticks)) for text in ticks]
        axes.set_xticks([order[text] for text in ticks], labels, fontsize="small")
        axes.set_xlim(-0.5, len(order) - 0.5)
        return np.array([order[text] for text in column], dtype=float)
    values = np.unique(column.astype(float))
    if is_geometric(values) and not unit.startswith("dB"):
        axes.set_xscale("log")
        if len(values) <= _MOST_TICKS:
            axes.set_xticks(values, [f"{value:g}" for value in values])
            axes.set_xticks([], minor=True)
    elif column.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    # Points with no value keep their room, so that a gap shows.
    axes.update_datalim([(values[0], 1), (values[-1], 1)], updatey=False)
    return column.astype(float)


def is_geometric(values: NDArray[np.float64]) -> bool:
    """Tell whether the values lie more evenly on a logarithmic axis.

    Args:
        values: distinct and rising, (n,).
    """
    if len(values) < 3 or values[0] <= 0 or values[-1] < 8 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum())


def _plain(text: str, width: int) -> str:
    """Wrap the user's text, and keep matplotlib from reading it as mathematics."""
    return textwrap.fill(text, width, max_lines=4, placeholder="…").replace("$", r"\$")
