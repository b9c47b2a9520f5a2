"""How long ``frm-emu check`` takes on a synthetic log of a million rows."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from benchmarks.support.command import cost
from benchmarks.support.table import table


class Load(NamedTuple):
    """The whole command's cost."""

    dates: str
    seconds: float
    MiB: int


def measure() -> tuple[list[Load], str]:
    """Return a row for each form of date, and the rows as text."""
    rows = [_load(form) for form in ("%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S")]
    return rows, table(rows)


def _load(form: str) -> Load:
    with tempfile.TemporaryDirectory() as folder:
        times = (datetime(2025, 1, 1) + timedelta(minutes=row) for row in range(10**6))
        with (log := Path(folder, "log.csv")).open("w") as file:
            file.write("time,T (degC)\n")
            file.writelines(f"{time:{form}},{time.minute / 4}\n" for time in times)
        seconds, memory, _ = cost("check", "baseline", f"--set=ris.sensors.0.file={log}")
    return Load(form, seconds, round(memory))
