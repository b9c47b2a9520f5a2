"""How much faster a sweep is on two workers than on one.

The whole command is timed, with its start, its plots and its report.
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.support.command import cost
from benchmarks.support.table import table


class Speedup(NamedTuple):
    """The wall-clock seconds of one sweep, and whether both ways gave the same ``results.csv``."""

    runs: int
    one_worker_s: float
    two_workers_s: float
    speedup: float
    same_results: bool


def measure(replications: int = 20, frames: int = 1000) -> tuple[list[Speedup], str]:
    """Time the baseline scenario at four powers."""
    with tempfile.TemporaryDirectory() as folder:
        _sweep(Path(folder, "warm"), 1, replications=1, frames=10)  # Compiles the kernels.
        (one, first), (two, second) = (
            _sweep(Path(folder, str(workers)), workers, replications, frames) for workers in (1, 2)
        )
    rows = [Speedup(4 * replications, one, two, one / two, first == second)]
    return rows, table(rows)


def _sweep(out: Path, workers: int, replications: int, frames: int) -> tuple[float, bytes]:
    keys = ["sweep[user.power]=[-5 dBW, 0 dBW, 5 dBW, 10 dBW]", f"{replications=}", f"{frames=}"]
    options = [f"--out={out}", f"--workers={workers}", *(f"--set={key}" for key in keys)]
    return cost("sweep", "baseline", *options).seconds, (out / "results.csv").read_bytes()
