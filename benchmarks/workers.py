"""How much faster a sweep is on two workers than on one.

The whole command is timed, with its start, its plots and its report.
Run it on an idle machine with ``python -m benchmarks.workers``.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Speedup(NamedTuple):
    """The wall-clock seconds of one sweep, and whether both ways gave the same ``results.csv``."""

    runs: int
    one_worker_s: float
    two_workers_s: float
    speedup: float
    same_results: bool


def measure(replications: int = 20, frames: int = 1000) -> Speedup:
    """Time the baseline scenario at four powers."""
    with tempfile.TemporaryDirectory() as folder:
        _sweep(Path(folder, "warm"), 1, replications=1, frames=10)  # Compiles the kernels.
        (one, first), (two, second) = (
            _sweep(Path(folder, str(workers)), workers, replications, frames) for workers in (1, 2)
        )
    return Speedup(4 * replications, one, two, one / two, first == second)


def _sweep(out: Path, workers: int, replications: int, frames: int) -> tuple[float, bytes]:
    keys = ["sweep[user.power]=[-5 dBW, 0 dBW, 5 dBW, 10 dBW]", f"{replications=}", f"{frames=}"]
    command = [sys.executable, "-m", "emulator", "sweep", "baseline", f"--out={out}"]
    command += [f"--workers={workers}", *(f"--set={key}" for key in keys)]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start, (out / "results.csv").read_bytes()


if __name__ == "__main__":
    print(measure())
