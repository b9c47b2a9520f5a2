"""How long the commands take, the first time and afterwards."""

import tempfile
from statistics import median
from typing import NamedTuple

from benchmarks.support.command import cost
from benchmarks.support.table import table


class Start(NamedTuple):
    """Wall-clock time. Later runs are the median of five."""

    command: str
    seconds: float
    says_compiling: bool


def measure() -> tuple[list[Start], str]:
    """Return a row for each command, and the rows as text."""
    with tempfile.TemporaryDirectory() as cache:

        def timed(label: str, command: str, repeats: int) -> Start:
            costs = [cost(*command.split(), NUMBA_CACHE_DIR=cache) for _ in range(repeats)]
            compiles = any("Compiling" in each.printed for each in costs)
            return Start(label, median(each.seconds for each in costs), compiles)

        rows = [timed("run, with an empty cache", "run", 1)]
        rows += [timed(command, command, 5) for command in ("run", "check baseline", "--help")]
    return rows, table(rows)
