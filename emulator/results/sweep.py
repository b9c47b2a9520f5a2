"""A sweep's results, read back from its folder."""

import csv
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.results.folder import read_json
from emulator.results.metrics import METRICS, Metric, user_metric
from scenarios.errors import InputError


class SweepResult:
    """The files of one sweep, finished or not.

    Tables are NumPy structured arrays, which ``pandas.DataFrame`` takes as they are.

    Args:
        folder: one that ``sweep`` wrote.

    Attributes:
        folder: where the files are.
        summary: the content of ``sweep.json``.
        complete: whether every point has all its replications, or has stopped early.
        warnings: in plain words, what may make the figures mislead.
        keys: the swept keys, each a column of both tables.
        units: the unit of each key whose values are numbers. It may be empty.
        failures: for each point that failed, its ``point``, ``label``, ``replication``,
            ``run_seed``, ``error`` and ``traceback``.
        points: ``results.csv``, one row per point, shape (points,).
        definitions: the label and unit of each metric by its name, your own included.

    >>> import tempfile
    >>> from emulator.sweep import sweep
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = sweep({"frames": 2, "sweep": {"bs.antennas": [2, 4]}}, out, workers=1)
    ...     SweepResult(out).points["bs.antennas"].tolist()
    [2, 4]
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self.summary = summary = read_json(Path(folder, "sweep.json"))
        try:
            self.complete: bool = summary["complete"]
            self.warnings: list[str] = summary["warnings"]
            self.keys: list[str] = summary["keys"]
            self.units: dict[str, str] = summary["units"]
            self.failures: list[dict[str, Any]] = summary["failures"]
            self.definitions: dict[str, Metric] = METRICS | {
                name: user_metric(name, own["path"], own["range"])
                for name, own in summary.get("metrics", {}).items()
            }
        except KeyError as error:
            raise InputError(
                f"{self.folder / 'sweep.json'}: it has no {error}. Give a folder that frm-emu wrote"
            ) from None
        self.points = self._read("results.csv")

    def __repr__(self) -> str:
        return f"SweepResult({str(self.folder)!r})"

    @property
    def metrics(self) -> list[str]:
        """The metrics that have a value at some point."""
        names = self.points.dtype.names or ()
        return [
            name
            for name in self.definitions
            if name in names and np.isfinite(self.points[name]).any()
        ]

    def unreliable(self, metric: str) -> NDArray[np.bool_]:
        """Return, for each point, whether its figure for ``metric`` is marked unreliable.

        The intervals of format 1 did not allow for unseen draws, so all of them are.

        Args:
            metric: one of ``metrics``.
        """
        if self.summary["format"] == 1:
            return np.asarray(np.isfinite(self.points[metric]))
        return self.points[f"{metric}_unreliable"].astype(bool)

    @cached_property
    def replications(self) -> NDArray[np.void]:
        """``replications.csv``, one row per run that counts."""
        return self._read("replications.csv")

    def _read(self, name: str) -> NDArray[np.void]:
        texts = {"status", *(f"{key}_unit" for key in self.units), *self.keys} - set(self.units)
        path = self.folder / name
        try:
            with path.open(encoding="utf-8", newline="") as file:
                header, *rows = csv.reader(file)
            header = [name.removeprefix("'") for name in header]
            columns = {
                name: _column(cells, is_text=name in texts)
                for name, *cells in zip(header, *rows, strict=True)
            }
        except (OSError, ValueError, csv.Error) as error:
            raise InputError(f"{path}: cannot be read: {error}. Run the sweep again") from None
        table = np.empty(len(rows), [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            table[name] = column
        return table


def _column(cells: list[str], *, is_text: bool) -> NDArray[Any]:
    if is_text:
        return np.array([cell.removeprefix("'") for cell in cells], dtype=object)
    try:
        return np.array([int(cell) for cell in cells])
    except ValueError:
        return np.array(cells, dtype=float)
