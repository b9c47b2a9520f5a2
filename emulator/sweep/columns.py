"""``results.csv`` and ``replications.csv``, with the swept values as their first columns."""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from algorithms.intervals import IntervalEstimate, binomial
from emulator.results.metrics import METRICS
from emulator.results.tables import csv_line
from emulator.sweep.estimates import Metrics, estimate, values_of
from emulator.sweep.jobs import Tally, run_seed
from scenarios.errors import InputError
from scenarios.grid import Grid, GridPoint
from scenarios.inputs import input_files

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d_]*)")
_DIGEST = re.compile("^[0-9a-f]{16}-")
_DECIBELS_AT_ONE_WATT = {"dbw": 0, "dbm": 30}

_COUNTS = [column for metric in METRICS.values() for column in metric.counts or ()]
_MEANS = [name for name, metric in METRICS.items() if metric.counts is None]
_CENSORED = [metric.censored for metric in METRICS.values() if metric.censored]


class SweptColumn(NamedTuple):
    """A swept key's cells, one for each value. ``unit`` is None if they are text."""

    cells: list[Any]
    unit: str | None


def swept_columns(grid: Grid) -> dict[str, SweptColumn]:
    """Return the cells of each swept key."""
    names = _file_names(grid)
    return {
        key: _numbers(given, [point.checked(key) for point in grid.along(key)])
        or SweptColumn([_text(value, names) for value in given], None)
        for key, given in grid.values.items()
    }


def label_of(point: GridPoint, swept: dict[str, SweptColumn]) -> str:
    """Return the point's swept values, for messages."""
    return ", ".join(
        f"{key} = {column.cells[point.choices[key]]} {column.unit or ''}".strip()
        for key, column in swept.items()
    )


def _numbers(given: list[Any], checked: list[Any]) -> SweptColumn | None:
    """Express the values in the first unit that was written, decibels going before watts."""
    if any(isinstance(value, bool) or not isinstance(value, int | float) for value in checked):
        return None
    if all(isinstance(value, int) for value in checked):
        return SweptColumn(checked, "")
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
    return SweptColumn([int(x) if x.is_integer() and abs(x) < 1e15 else x for x in rounded], unit)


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


def check_names(grid: Grid, swept: dict[str, SweptColumn], metrics: Metrics) -> None:
    """Refuse a user's metric that would share a column with something else.

    Args:
        grid: the points.
        swept: from `swept_columns`.
        metrics: those of the sweep.
    """
    taken = {*_swept(0, grid.points[0], swept), *_COUNTS, *_CENSORED}
    taken |= {"status", "replications", "replication", "run_seed"}
    for name in metrics:
        own = {name + end for end in ("", "_low", "_high", "_high_independent", "_unreliable")}
        if shared := own & taken:
            raise InputError(
                f"metrics: {name} needs the column {min(shared)}, which the tables already have. "
                'Remove it, or give it another name from Python, as in metrics={"mine": ...}'
            )
        taken |= own


def results_table(
    grid: Grid, swept: dict[str, SweptColumn], tallies: Sequence[Tally], metrics: Metrics
) -> str:
    """Return ``results.csv``, with one row for each point. A point that failed has no estimates.

    Args:
        grid: the points.
        swept: from `swept_columns`.
        tallies: each point's replications.
        metrics: those of the sweep.
    """
    rows = []
    for number, (point, tally) in enumerate(zip(grid.points, tallies, strict=True)):
        found = {
            name: IntervalEstimate() if tally.failure else estimate(tally, name, metrics)
            for name in metrics
        }
        rows.append(
            {
                **_swept(number, point, swept),
                "status": tally.status,
                "replications": tally.count,
                **dict(_intervals(found, tally, metrics, counted=not point.scenario.fast_forward)),
                **{column: int(tally[column].sum()) for column in (*_COUNTS, *_CENSORED)},
                **{f"{name}_unreliable": int(found[name].unreliable) for name in metrics},
            }
        )
    return "".join(map(csv_line, [rows[0], *(row.values() for row in rows)]))


def replications_table(
    grid: Grid, swept: dict[str, SweptColumn], tallies: Sequence[Tally], metrics: Metrics
) -> str:
    """Return ``replications.csv``, with one row for each run that counts.

    Args:
        grid: the points.
        swept: from `swept_columns`.
        tallies: each point's replications.
        metrics: those of the sweep.
    """
    names = [*_COUNTS, *_MEANS, *_CENSORED, "duration_s"]
    kinds = {name: int if name in _COUNTS or name in _CENSORED else float for name in names}
    own = [name for name in metrics if name not in METRICS and name not in names]
    header = [*_swept(0, grid.points[0], swept), "replication", "run_seed", *names, *own]
    lines = [csv_line(header)]
    for number, (point, tally) in enumerate(zip(grid.points, tallies, strict=True)):
        start, seed = _swept(number, point, swept).values(), point.scenario.seed
        columns = [tally[name].astype(kinds[name]).tolist() for name in names]
        columns += [values_of(tally, name).tolist() for name in own]
        lines += [
            csv_line([*start, replication, run_seed(seed, replication), *cells])
            for replication, cells in enumerate(zip(*columns, strict=True))
        ]
    return "".join(lines)


def _swept(number: int, point: GridPoint, swept: dict[str, SweptColumn]) -> dict[str, Any]:
    cells: dict[str, Any] = {"point": number}
    for key, column in swept.items():
        cells[key] = column.cells[point.choices[key]]
        if column.unit:
            cells[f"{key}_unit"] = column.unit
    return cells


def _intervals(
    estimates: dict[str, IntervalEstimate], tally: Tally, metrics: Metrics, *, counted: bool
) -> Iterator[tuple[str, float]]:
    """Trials that were estimated and not ``counted`` bound nothing."""
    for name, metric in metrics.items():
        found = estimates[name]
        yield from zip((name, f"{name}_low", f"{name}_high"), found[:3], strict=True)
        if metric.counts and metric.error_rate:
            trials = float(tally[metric.counts[1]].sum())
            bound = binomial(0, trials).high if counted and found.value == 0 else math.nan
            yield f"{name}_high_independent", bound
