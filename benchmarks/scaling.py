"""Time and memory of whole commands as the frames and the sizes grow.

The time ratios leave out the command's start, which would flatter them.
"""

from typing import NamedTuple

from benchmarks.support.command import Cost, cost
from benchmarks.support.table import table

LARGEST = "ofdm.subcarriers=1024 bs.antennas=32 ris.elements=1024 ris.blocks=64 user.power=-20dBW"


class Growth(NamedTuple):
    """One run, and its ratios to the run that it is ten times the size of."""

    case: str
    seconds: float
    MiB: int
    time_ratio: float | str = ""
    memory_ratio: float | str = ""


def measure() -> tuple[list[Growth], str]:
    """Return a row for each run, and the rows as text."""
    start = min(_run("frames=10").seconds for _ in range(3))  # The first compiles the kernels.
    sizes = "ofdm.subcarriers=320", "bs.antennas=80", "ris.elements=800"
    rows = _tenfold(start, "frames=10000", "frames=100000")
    rows += _tenfold(start, "frames=5000", *sizes)
    rows += _tenfold(start, "frames=1000 ofdm.subcarriers=320", "ofdm.subcarriers=3200")
    largest = _run(f"frames=150 {LARGEST}")
    rows.append(Growth("K=1024 M=32 N=1024 B=64 frames=150", largest[0], round(largest[1])))
    return rows, f"{table(rows)}\n\nThe last run printed:\n{largest.printed}"


def _tenfold(start: float, base: str, *changes: str) -> list[Growth]:
    seconds, memory, _ = _run(base)
    rows = [Growth(base, seconds, round(memory))]
    for change in changes:
        later, more, _ = _run(f"{base} {change}")
        ratios = (later - start) / (seconds - start), more / memory
        rows.append(Growth(f"... {change}", later, round(more), *ratios))
    return rows


def _run(keys: str) -> Cost:
    return cost("run", *(f"--set={key}" for key in keys.split()))
