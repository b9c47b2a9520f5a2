"""The page of a sweep."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from emulator.report.wording import decibels, quantity, rate
from emulator.results.metrics import Metric
from emulator.results.plots import COLOURS, curve_layout, is_geometric
from emulator.results.sweep import SweepResult
from scenarios.errors import InputError
from scenarios.loading import open_document

_MOST_ROWS = 500
_MOST_PANELS = 6
_MARKERS = (
    ("circle", "●"),
    ("square", "■"),
    ("diamond", "◆"),
    ("triangle", "▲"),
    ("plus", "✚"),
    ("star", "★"),
    ("hex", "⬢"),
    ("asterisk", "✳"),
)
"""Each as Bokeh names it, and as the legend writes it."""


def sweep_page(folder: Path) -> dict[str, Any]:
    """Return what ``sweep.html`` shows.

    Args:
        folder: the results of a sweep, finished or not.
    """
    result = SweepResult(folder)
    points, metrics = result.points, result.metrics
    unfinished = "This sweep is not complete. Its figures cover the runs that have finished."
    older = (
        "An earlier frm-emulator made this sweep. Its intervals can be too narrow, so all are "
        "marked unreliable. Sweep its scenario.yaml into a new folder."
    )
    marks = {name: result.unreliable(name) for name in metrics}
    layout = _layout(result) if metrics else {"panels": [], "curve_count": 0}
    return {
        "name": _name(folder),
        "layout": layout,
        "data": {"sweep": layout | {"metrics": [_metric_data(result, name) for name in metrics]}},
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
                "has_bounds": result.definitions[name].error_rate and (points[name] == 0).any(),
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


def _name(folder: Path) -> str:
    """The figures do not need the scenario, so they are shown even if it cannot be read."""
    try:
        return str(open_document(folder / "scenario.yaml").data.get("name") or "")
    except InputError:
        return ""


def _status(row: np.void) -> str:
    return "stopped early" if row["status"] == "stopped" else str(row["status"])


def _text(metric: Metric, value: float) -> str:
    known = float(value) if math.isfinite(value) else None
    if metric.counts:
        return rate(known)
    if known is not None and not metric.unit:
        return f"{known:,.0f}" if 1000 <= abs(known) < 1e12 else f"{known:.4g}"
    return decibels(known) if metric.unit == "dB" else quantity(known, metric.unit)


def _layout(result: SweepResult) -> dict[str, Any]:
    """Return the horizontal axis and the curves, which are the same for every metric."""
    across, groups = curve_layout(result)
    column, unit = result.points[across], result.units.get(across)
    categories = {} if unit is not None else {t: n for n, t in enumerate(dict.fromkeys(column))}
    places = np.array([categories.get(value, value) for value in column], dtype=float)
    curves, each = [], len(COLOURS)
    for number, (label, rows) in enumerate(groups.items()):
        marker, sign = _MARKERS[number % each]
        look = {"colour": COLOURS[number % each], "marker": marker, "sign": sign}
        in_order = [rows[index] for index in np.argsort(places[rows], kind="stable")]
        curves.append({"label": label, "rows": in_order, **look})
    panels = [curves[first : first + each] for first in range(0, len(curves), each)]
    is_scale = unit is not None and not unit.startswith("dB")
    return {
        "key": across,
        "unit": unit or "",
        "places": places,
        "categories": [str(text) for text in categories] or None,
        "is_log": is_scale and is_geometric(np.unique(places)),
        "panels": panels[:_MOST_PANELS],
        "curve_count": len(curves),
    }


def _metric_data(result: SweepResult, name: str) -> dict[str, Any]:
    metric, points = result.definitions[name], result.points
    bounds = f"{name}_high_independent"
    return {
        "label": metric.label,
        "unit": metric.unit,
        "is_error_rate": metric.error_rate,
        "value": points[name],
        "low": points[f"{name}_low"],
        "high": points[f"{name}_high"],
        "bound": points[bounds] if metric.error_rate else None,
        "unreliable": result.unreliable(name),
    }
