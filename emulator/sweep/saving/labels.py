"""Swept values as cells of a table: numbers in one unit where they can be, and text otherwise."""

import json
import math
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.grid import Grid, Point
from scenarios.inputs import input_files

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d_]*)")
_DIGEST = re.compile("^[0-9a-f]{16}-")
_DECIBELS_AT_ONE_WATT = {"dbw": 0, "dbm": 30}


class Axis(NamedTuple):
    """A swept key's cells, one for each value. ``unit`` is None if they are text."""

    cells: list[Any]
    unit: str | None


def axes_of(grid: Grid) -> dict[str, Axis]:
    """Return the cells of each swept key."""
    names = _file_names(grid)
    return {
        key: _numbers(given, [point.checked(key) for point in grid.along(key)])
        or Axis([_text(value, names) for value in given], None)
        for key, given in grid.values.items()
    }


def label_of(point: Point, axes: dict[str, Axis]) -> str:
    """Return the point's swept values, for messages."""
    return ", ".join(
        f"{key} = {axis.cells[point.choices[key]]} {axis.unit or ''}".strip()
        for key, axis in axes.items()
    )


def _numbers(given: list[Any], checked: list[Any]) -> Axis | None:
    """Express the values in the first unit that was written, decibels going before watts."""
    if any(isinstance(value, bool) or not isinstance(value, int | float) for value in checked):
        return None
    if all(isinstance(value, int) for value in checked):
        return Axis(checked, "")
    matches = [_QUANTITY.fullmatch(str(value).strip().replace("−", "-")) for value in given]
    written = [
        (float(match[1]), match[2], si)
        for match, si in zip(matches, checked, strict=True)
        if match and match[2]
    ]
    unit, values = "", checked
    if levels := [unit for _, unit, _ in written if unit.lower() in _DECIBELS_AT_ONE_WATT]:
        unit, offset = levels[0], _DECIBELS_AT_ONE_WATT[levels[0].lower()]
        values = [round(10 * math.log10(watts) + offset, 10) for watts in checked]
    elif scales := [(unit, si / number) for number, unit, si in written if si]:
        unit, scale = scales[0]
        values = [si / scale for si in checked]
    rounded = [float(f"{value:.12g}") for value in values]
    return Axis([int(x) if x.is_integer() and abs(x) < 1e15 else x for x in rounded], unit)


def _file_names(grid: Grid) -> dict[Path, str]:
    """Return each input file's name, with its folders only if another file has the same."""
    paths = {path for point in grid.points for _, path in input_files(point.scenario)}
    names = {path: _DIGEST.sub("", path.name) for path in paths}
    counts = Counter(names.values())
    if twins := [path for path in paths if counts[names[path]] > 1]:
        names |= {path: path.relative_to(os.path.commonpath(twins)).as_posix() for path in twins}
    return names


def _text(value: Any, names: dict[Path, str]) -> str:
    """Return the value on one line, much as it is written in YAML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_text(item, names)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_text(item, names) for item in value) + "]"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    text = names.get(Path(str(value)), str(value))
    return text if text.isprintable() else json.dumps(text)
