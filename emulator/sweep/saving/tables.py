"""``results.csv`` and ``replications.csv``."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from algorithms.intervals import Estimate, binomial
from emulator.results.metrics import METRICS
from emulator.results.tables import csv_line
from emulator.sweep.engine.tally import Tally
from emulator.sweep.estimates import estimate
from emulator.sweep.replication import run_seed
from emulator.sweep.saving.labels import Axis
from scenarios.grid import Grid, Point

_COUNTS = [column for metric in METRICS.values() for column in metric.counts or ()]
_MEANS = [name for name, metric in METRICS.items() if metric.counts is None]
_CENSORED = [metric.censored for metric in METRICS.values() if metric.censored]


def results_table(grid: Grid, axes: dict[str, Axis], tallies: Sequence[Tally]) -> str:
    """Return one row for each point. A point that failed has no estimates."""
    rows = []
    for number, (point, tally) in enumerate(zip(grid.points, tallies, strict=True)):
        found = {name: Estimate() if tally.failure else estimate(tally, name) for name in METRICS}
        rows.append(
            {
                **_swept(number, point, axes),
                "status": tally.status,
                "replications": tally.count,
                **dict(_intervals(found, tally, counted=not point.scenario.fast_forward)),
                **{column: int(tally[column].sum()) for column in (*_COUNTS, *_CENSORED)},
                **{f"{name}_unreliable": int(found[name].unreliable) for name in METRICS},
            }
        )
    return "".join(map(csv_line, [rows[0], *(row.values() for row in rows)]))


def replications_table(grid: Grid, axes: dict[str, Axis], tallies: Sequence[Tally]) -> str:
    """Return one row for each run that counts."""
    names = [*_COUNTS, *_MEANS, *_CENSORED, "duration_s"]
    lines = [csv_line([*_swept(0, grid.points[0], axes), "replication", "run_seed", *names])]
    for number, (point, tally) in enumerate(zip(grid.points, tallies, strict=True)):
        swept, seed = _swept(number, point, axes).values(), point.scenario.seed
        kinds = {name: int if name in _COUNTS or name in _CENSORED else float for name in names}
        columns = zip(*(tally[name].astype(kinds[name]).tolist() for name in names), strict=True)
        lines += [
            csv_line([*swept, replication, run_seed(seed, replication), *cells])
            for replication, cells in enumerate(columns)
        ]
    return "".join(lines)


def _swept(number: int, point: Point, axes: dict[str, Axis]) -> dict[str, Any]:
    cells: dict[str, Any] = {"point": number}
    for key, axis in axes.items():
        cells[key] = axis.cells[point.choices[key]]
        if axis.unit:
            cells[f"{key}_unit"] = axis.unit
    return cells


def _intervals(
    estimates: dict[str, Estimate], tally: Tally, *, counted: bool
) -> Iterator[tuple[str, float]]:
    """Trials that were estimated and not ``counted`` bound nothing."""
    for name, metric in METRICS.items():
        found = estimates[name]
        yield from zip((name, f"{name}_low", f"{name}_high"), found[:3], strict=True)
        if metric.counts and metric.error_rate:
            trials = float(tally[metric.counts[1]].sum())
            bound = binomial(0, trials).high if counted and found.value == 0 else math.nan
            yield f"{name}_high_independent", bound
