"""From a file to readings."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.log import SensorLog
from scenarios.logs.options import LogOptions


def read_log(path: Path, options: LogOptions, *, interval: float | None = None) -> SensorLog:
    """Read a comma-separated log whose first column holds seconds or ISO 8601 times."""
    try:
        names, *rows = csv.reader(path.read_text("utf-8").splitlines())
        key = options.column or 2
        column = key - 1 if isinstance(key, int) else names.index(key)
        values = np.array([float(row[column]) for row in rows])
        times = np.array(
            [n * interval if interval else _seconds(row[0]) for n, row in enumerate(rows)]
        )
        return SensorLog(times - times[0], values, len(rows), {})
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"{path}: {error}") from None


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp() if "-" in text else float(text)
