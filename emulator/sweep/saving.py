"""Keeps a sweep's folder up to date."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

from emulator.results.folder import SCENARIO_MARK, USER_PLOTS
from emulator.results.metrics import METRICS, plot_file
from emulator.results.sweep import SweepResult
from emulator.sweep.columns import (
    check_names,
    label_of,
    replications_table,
    results_table,
    swept_columns,
)
from emulator.sweep.estimates import Metrics, merge_warnings, warnings_after, warnings_before
from emulator.sweep.jobs import Tally, run_seed
from emulator.sweep.scheduling import job_manifest
from scenarios.document import dump_yaml
from scenarios.document.keys import child, replaced
from scenarios.files import write_whole
from scenarios.grid import Grid, GridPoint
from scenarios.inputs import input_files


class SweepWriter:
    """Writes what a sweep has found so far.

    Args:
        folder: where the files go.
        grid: the points.
        tallies: each point's replications.
        metrics: those of the sweep.
    """

    def __init__(
        self, folder: Path, grid: Grid, tallies: Sequence[Tally], metrics: Metrics
    ) -> None:
        self._folder = folder
        self._grid = grid
        self._tallies = tallies
        self._swept = swept_columns(grid)
        self._metrics = metrics
        check_names(grid, self._swept, metrics)
        self._labels = [label_of(point, self._swept) for point in grid.points]
        self._warnings_before = [warnings_before(point.scenario) for point in grid.points]

    def begin(self) -> None:
        """Mark the folder as an unfinished sweep's, and remove what was drawn from older tables."""
        self._write_summary()
        plots = [self._folder / plot_file(name) for name in METRICS]
        for path in (self._folder / "report.html", *plots, *self._folder.glob(USER_PLOTS)):
            if path.is_file():
                with suppress(PermissionError):  # A viewer has it open. It is replaced at the end.
                    path.unlink()

    def save(self) -> None:
        """Write the tables, and only then the summary that may call them complete."""
        tables = {"results.csv": results_table, "replications.csv": replications_table}
        for name, table in tables.items():
            write_whole(
                self._folder / name, table(self._grid, self._swept, self._tallies, self._metrics)
            )
        self._write_summary()

    def finish(self) -> SweepResult:
        """Draw the plots and the report."""
        from emulator.report import write_report
        from emulator.results.plots import metric_figure, own_style, picture

        result = SweepResult(self._folder)
        for metric in result.metrics:
            (self._folder / "plots").mkdir(exist_ok=True)
            with own_style():
                image = picture(metric_figure(result, metric), "png", dpi=130)
            write_whole(self._folder / plot_file(metric), image)
        write_report(self._folder)
        return result

    def _write_summary(self) -> None:
        points, tallies, swept = self._grid.points, self._tallies, self._swept
        cautions = [
            [*before, *warnings_after(point, tally, self._metrics)]
            for before, point, tally in zip(self._warnings_before, points, tallies, strict=True)
        ]
        summary: dict[str, Any] = {
            "complete": all(tally.status in ("done", "stopped") for tally in tallies),
            "warnings": merge_warnings(cautions, self._labels),
            "keys": list(swept),
            "units": {key: column.unit for key, column in swept.items() if column.unit is not None},
            "metrics": {
                name: {"path": metric.path, "range": metric.range}
                for name, metric in self._metrics.items()
                if name not in METRICS
            },
            "failures": [
                {
                    "point": number,
                    "label": self._labels[number],
                    "replication": tally.count,
                    "run_seed": run_seed(points[number].scenario.seed, tally.count),
                    **tally.failure._asdict(),
                }
                for number, tally in enumerate(tallies)
                if tally.failure is not None
            ],
        }
        known = job_manifest([tally.job for tally in tallies])
        summary = {"format": known["format"], **summary, **known}
        write_whole(self._folder / "sweep.json", json.dumps(summary, indent=2) + "\n")


def save_grid(folder: Path, grid: Grid, copies: Mapping[Path, str], metrics: Metrics) -> None:
    """Write ``scenario.yaml``, with the first point's keys and the swept values.

    Defaults are left out, since some depend on keys that may be swept.

    Args:
        folder: the sweep's.
        grid: the points.
        copies: for each input file, the name of its copy in the folder.
        metrics: those of the sweep. Only paths can be saved, and only under their own name.
    """
    swept = {
        key: [
            reduce(child, point.paths[key], _portable(point, copies)) for point in grid.along(key)
        ]
        for key in grid.values
    }
    data = _portable(grid.points[0], copies) | {"sweep": swept}
    if paths := [name for name, metric in metrics.items() if metric.path == name]:
        data["metrics"] = paths
    write_whole(folder / "scenario.yaml", SCENARIO_MARK + dump_yaml(data))


def _portable(point: GridPoint, copies: Mapping[Path, str]) -> Any:
    data = _plain(point.data, point.scenario.model_dump(mode="json"))
    for key, path in input_files(point.scenario):
        data = replaced(data, key, copies[path])
    return data


def _plain(given: Any, checked: Any) -> Any:
    """Return ``given`` in types that YAML has. A number that was taken as text becomes text."""
    if isinstance(given, dict):
        return {key: _plain(item, child(checked, key)) for key, item in given.items()}
    if isinstance(given, list):
        return [_plain(item, child(checked, index)) for index, item in enumerate(given)]
    is_plain = isinstance(given, str | int | float | None) and checked != str(given)
    return given if is_plain else checked
