"""Keeps a sweep's folder up to date."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

from emulator.results.folder import SCENARIO_MARK
from emulator.results.metrics import METRICS
from emulator.results.sweep import SweepResult
from emulator.sweep.columns import label_of, replications_table, results_table, swept_columns
from emulator.sweep.estimates import merge_warnings, warnings_after, warnings_before
from emulator.sweep.jobs import Tally, run_seed
from emulator.sweep.scheduling import job_manifest
from scenarios.document import dump_yaml
from scenarios.document.keys import child, replaced
from scenarios.files import write_whole
from scenarios.grid import Grid, GridPoint
from scenarios.inputs import input_files


class SweepWriter:
    """Writes what the ``tallies``, one for each point, hold at the time."""

    def __init__(self, folder: Path, grid: Grid, tallies: Sequence[Tally]) -> None:
        self._folder = folder
        self._grid = grid
        self._tallies = tallies
        self._axes = swept_columns(grid)
        self._labels = [label_of(point, self._axes) for point in grid.points]
        self._foreseen = [warnings_before(point.scenario) for point in grid.points]

    def begin(self) -> None:
        """Mark the folder as an unfinished sweep's, and remove what was drawn from older tables."""
        self._write_summary()
        for name in ("report.html", *(f"plots/{metric}.png" for metric in METRICS)):
            if (self._folder / name).is_file():
                with suppress(PermissionError):  # A viewer has it open. It is replaced at the end.
                    (self._folder / name).unlink()

    def save(self) -> None:
        """Write the tables, and only then the summary that may call them complete."""
        tables = {"results.csv": results_table, "replications.csv": replications_table}
        for name, table in tables.items():
            write_whole(self._folder / name, table(self._grid, self._axes, self._tallies))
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
            write_whole(self._folder / f"plots/{metric}.png", image)
        write_report(self._folder)
        return result

    def _write_summary(self) -> None:
        points, tallies, axes = self._grid.points, self._tallies, self._axes
        cautions = [
            [*before, *warnings_after(point.scenario, tally)]
            for before, point, tally in zip(self._foreseen, points, tallies, strict=True)
        ]
        summary: dict[str, Any] = {
            "complete": all(tally.status in ("done", "stopped") for tally in tallies),
            "warnings": merge_warnings(cautions, self._labels),
            "keys": list(axes),
            "units": {key: axis.unit for key, axis in axes.items() if axis.unit is not None},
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


def save_grid(folder: Path, grid: Grid, copies: Mapping[Path, str]) -> None:
    """Write the first point's keys and the swept values, naming the ``copies`` of their files.

    Defaults are left out, since some depend on keys that may be swept.
    """
    swept = {
        key: [
            reduce(child, point.paths[key], _portable(point, copies)) for point in grid.along(key)
        ]
        for key in grid.values
    }
    data = _portable(grid.points[0], copies) | {"sweep": swept}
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
