"""Fast-forwarded runs against full runs of the same seeds, and the bundled week.

The two meet the same fading and readings, but not the same noise or lost control messages. So a
figure agrees if the 95% interval of the mean difference over the seeds holds 0. An estimated figure
also has an interval in each run, which should hold the full run's value.
"""

import math
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from benchmarks.support.table import table
from emulator import load_scenario, run

_SENSOR = {"ris.sensors": [{"name": "t", "interval": "1.013 s"}]}
_OUTAGE = {"at": "3.5 s", "event": "control_outage", "duration": "2 s"}
CASES: dict[str, dict[str, Any]] = {
    "default": _SENSOR | {"duration": "10 s"},
    "outage": _SENSOR | {"duration": "10 s", "timeline": [_OUTAGE]},
    "0 dBW, adaptive, bursty loss": {
        "ris.sensors": [{"name": "t", "interval": "3.013 s"}],
        "duration": "30 s",
        "user.power": "0 dBW",
        "ris.adaptive": True,
        "control": {"loss": 0.1, "burst": 3},
    },
    "tracked": {
        **_SENSOR,
        "duration": "8 s",
        "user.power": "-40 dBm",
        "bs": {"antennas": 4, "csi": "tracked", "block_pilot_interval": "10 ms"},
        "channel": {"model": "physical", "speed": "1 km/h", "direct_loss": "20 dB"},
        "channel.positions": {"bs": [0, 0, 10], "ris": [30, 10, 5], "user": [33, 4, 1.5]},
        "ris.elements": 64,
        "ris.blocks": 8,
    },
}
FIGURES = (
    "user.throughput_bps",
    "user.ber",
    "ris.ber",
    "telemetry.sensors.t.delivery_ratio",
    "telemetry.sensors.t.latency_s.p50",
    "telemetry.sensors.t.age_s.mean",
)


class Agreement(NamedTuple):
    """One figure's means over the seeds, and the runs whose own interval held the full run's."""

    case: str
    figure: str
    full: float
    fast: float
    difference: float
    half_width: float
    held: str
    emulated_share: float


def measure(seeds: int = 20) -> tuple[list[Agreement], str]:
    """Return a row for each case and figure, and as text the rows and the week's cost."""
    rows = [row for case in CASES for row in compare(case, seeds)]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        run("one-week", folder)
        seconds = time.perf_counter() - start
        size = sum(file.stat().st_size for file in Path(folder).iterdir())
    return rows, f"{table(rows)}\n\none-week: {seconds:.0f} s and {size / 1e6:.0f} MB"


def compare(case: str, seeds: int, workers: int | None = None) -> Iterator[Agreement]:
    """Yield the figures of one case."""
    keys = [CASES[case] | {"seed": seed} for seed in range(1, 1 + seeds)]
    with ProcessPoolExecutor(workers) as pool:
        full = list(pool.map(_summary, keys))
        fast = list(pool.map(_summary, [one | {"fast_forward": True} for one in keys]))
    share = float(np.mean([s["fast_forward"]["emulated_s"] / s["duration_s"] for s in fast]))
    for figure in FIGURES:
        a, b = (np.array([_value(s, figure) for s in runs], float) for runs in (full, fast))
        half = stats.t.ppf(0.975, seeds - 1) * np.std(b - a, ddof=1) / math.sqrt(seeds)
        ends = [s["fast_forward"]["estimates"].get(figure) for s in fast]
        known = [(e, x) for e, x in zip(ends, a, strict=True) if e and e["high"] is not None]
        held = [e["low"] <= x <= e["high"] for e, x in known]
        counted = f"{sum(held)} of {len(held)}" if held else ""
        yield Agreement(case, figure, a.mean(), b.mean(), np.mean(b - a), half, counted, share)


def _summary(keys: dict[str, Any]) -> dict[str, Any]:
    return run(load_scenario({}, keys)).summary


def _value(summary: dict[str, Any], path: str) -> Any:
    return reduce(dict.__getitem__, path.split("."), summary)
