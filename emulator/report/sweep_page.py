"""The page of a sweep."""

import base64
import io
import math
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from emulator.report.wording import decibels, quantity, rate
from emulator.results.metrics import Metric
from emulator.results.plots import metric_figure, own_style
from emulator.results.sweep import SweepResult

_MOST_ROWS = 500
_MOST_SVG_BYTES = 200_000
_INCHES = (4.4, 2.9)
"""A panel without its legend: small, so that its labels are still legible on a phone."""

_NARROW_CHARACTERS = 44
_LEGEND_LINE_INCHES = 0.19
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "frm-emu"}


def sweep_page(folder: Path) -> dict[str, Any]:
    """Return what ``sweep.html`` shows."""
    result = SweepResult(folder)
    points, metrics = result.points, result.metrics
    unfinished = "This sweep is not complete. Its figures cover the runs that have finished."
    older = (
        "An earlier frm-emulator made this sweep. Its intervals can be too narrow, so all are "
        "marked unreliable. Sweep its scenario.yaml into a new folder."
    )
    marks = {name: result.unreliable(name) for name in metrics}
    return {
        "result": result,
        "warnings": [unfinished] * (not result.complete)
        + [older] * (result.summary["format"] == 1)
        + result.warnings,
        "statuses": Counter(map(_status, points)),
        "metrics": [
            {
                "name": name,
                "label": result.definitions[name].label,
                "lowest": _text(result.definitions[name], np.nanmin(points[name])),
                "highest": _text(result.definitions[name], np.nanmax(points[name])),
                "unreliable": int(marks[name].sum()),
                "picture": _picture(result, name),
            }
            for name in metrics
        ],
        "rows": [
            {
                "settings": [f"{row[key]} {result.units.get(key, '')}" for key in result.keys],
                "status": _status(row),
                "figures": [
                    [
                        *(
                            _text(result.definitions[name], row[name + end])
                            for end in ("", "_low", "_high")
                        ),
                        marks[name][number],
                    ]
                    for name in metrics
                ],
            }
            for number, row in enumerate(points[:_MOST_ROWS])
        ],
    }


def _status(row: np.void) -> str:
    return "stopped early" if row["status"] == "stopped" else str(row["status"])


def _text(metric: Metric, value: float) -> str:
    known = float(value) if math.isfinite(value) else None
    if metric.counts:
        return rate(known)
    if known is not None and not metric.unit:
        return f"{known:,.0f}" if 1000 <= abs(known) < 1e12 else f"{known:.4g}"
    return decibels(known) if metric.unit == "dB" else quantity(known, metric.unit)


def _picture(result: SweepResult, metric: str) -> str:
    """Return a data URL: SVG, whose text the browser sets in any script, unless that is large."""
    with own_style(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _narrowed(metric_figure(result, metric), result.definitions[metric].unit)
        kind, file = "svg+xml", io.BytesIO()
        figure.savefig(file, format="svg", metadata={"Date": None})
        if file.tell() > _MOST_SVG_BYTES:
            kind, file, full_colour = "png", io.BytesIO(), io.BytesIO()
            figure.savefig(full_colour, format="png", dpi=200 / len(figure.axes) ** 0.4)
            Image.open(full_colour).quantize(64).save(file, "png")
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


def _narrowed(figure: Figure, unit: str) -> Figure:
    """Fit ``figure`` to a narrow column, under a heading that names the metric.

    One with long labels keeps its width, or they would run into each other.
    """
    legend_lines: list[str] = []
    bottom = figure.axes[0]
    ticks = [tick.get_text().partition("\n")[0] for tick in bottom.get_xticklabels()]
    words = "" if bottom.get_xscale() == "log" else max(ticks, key=len, default="")
    along_axis = [bottom.get_xlabel(), words * len(ticks)]
    for axes in figure.axes:
        axes.set_ylabel(unit if axes.get_ylabel().endswith(f"({unit})") else "")
        if legend := axes.get_legend():
            labels = [text.get_text() for text in legend.get_texts()]
            legend_lines += "\n".join(labels).splitlines()
            handles = [handle for handle in legend.legend_handles if handle]
            axes.legend(handles, labels, loc=(0, 1.02), fontsize=9, frameon=False)
    width, height = _INCHES
    if max(map(len, legend_lines + along_axis)) > _NARROW_CHARACTERS:
        width = figure.get_figwidth()
    height = height * len(figure.axes) + _LEGEND_LINE_INCHES * len(legend_lines)
    figure.set_size_inches(width, height)
    return figure
