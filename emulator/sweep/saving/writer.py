"""Keeps a sweep's folder up to date."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from emulator.results.files import write_whole
from emulator.results.metrics import METRICS
from emulator.results.sweep import SweepResult
from emulator.sweep.engine.study import identity
from emulator.sweep.engine.tally import Tally
from emulator.sweep.replication import run_seed
from emulator.sweep.saving.cautions import foreseen, gathered, observed
from emulator.sweep.saving.labels import axes_of, label_of
from emulator.sweep.saving.tables import replications_table, results_table
from scenarios.grid import Grid


class SweepWriter:
    """Writes what the ``tallies``, one for each point, hold at the time."""

    def __init__(self, folder: Path, grid: Grid, tallies: Sequence[Tally]) -> None:
        self._folder = folder
        self._grid = grid
        self._tallies = tallies
        self._axes = axes_of(grid)
        self._labels = [label_of(point, self._axes) for point in grid.points]
        self._foreseen = [foreseen(point.scenario) for point in grid.points]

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
            [*before, *observed(point.scenario, tally)]
            for before, point, tally in zip(self._foreseen, points, tallies, strict=True)
        ]
        summary: dict[str, Any] = {
            "complete": all(tally.status in ("done", "stopped") for tally in tallies),
            "warnings": gathered(cautions, self._labels),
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
        known = identity([tally.job for tally in tallies])
        summary = {"format": known["format"], **summary, **known}
        write_whole(self._folder / "sweep.json", json.dumps(summary, indent=2) + "\n")
