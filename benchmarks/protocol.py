"""The protocol under loss, low power, faults and long silence, over several seeds."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.support.table import table
from emulator import Result, load_scenario, run

READINGS = 300
FAULTS = {"reboot": "50 ms", "control_outage": "300 ms", "block_direct": "300 ms"}


class Range(NamedTuple):
    """One figure over the seeds."""

    figure: str
    lowest: float
    highest: float


def measure(seeds: int = 10) -> tuple[list[Range], str]:
    """Return a row for each figure, and the rows as text."""
    found = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "synthetic.csv")
        log.write_text("value\n" + "".join(f"{_value(n):.2f}\n" for n in range(READINGS)))
        for seed in range(1, 1 + seeds):
            for name, value in _figures(seed, log):
                found[name].append(value)
    rows = [Range(name, min(values), max(values)) for name, values in found.items()]
    return rows, table(rows)


def _figures(seed: int, log: Path) -> Iterator[tuple[str, float]]:
    def emulate(keys: dict[str, Any]) -> Result:
        sensors = [{"file": log, "column": "value", "interval": "10 ms"}]
        base = {"seed": seed, "duration": "3.2 s", "ris": {"sensors": sensors}}
        return run(load_scenario(base, keys))

    clean, lossy = (emulate({"control.loss": loss}) for loss in (0, 0.3))
    throughput = [result.summary["user"]["throughput_bps"] for result in (lossy, clean)]
    yield "30% loss: user throughput over lossless", throughput[0] / throughput[1]
    yield from _delivery("30% loss", lossy)

    weak = emulate({"user.power": "0 dBW", "ris.adaptive": True})
    yield "0 dBW: raw RIS BER", weak.summary["ris"]["ber"]
    yield from _delivery("0 dBW", weak)

    for event, duration in FAULTS.items():
        timeline = [{"at": "330 ms", "event": event, "duration": duration}]
        (fault,) = emulate({"duration": "1 s", "timeline": timeline}).summary["recovery"]
        yield f"{event}: recovery in ms", 1e3 * (fault["recovery_s"] or np.inf)

    start = time.perf_counter()
    day = run(load_scenario("one-day", {"seed": seed}))
    yield "one-day: wall-clock seconds", time.perf_counter() - start
    yield "one-day: readings delivered", len(day.telemetry)


def _delivery(case: str, result: Result) -> Iterator[tuple[str, float]]:
    got = result.telemetry
    right = set(got["sequence"][abs(got["value"] - _value(got["sequence"])) <= 0.005])
    yield f"{case}: readings delivered of {READINGS}", len(right)
    yield f"{case}: wrong or repeated", len(got) - len(right)


def _value(index: Any) -> Any:
    return np.round(20 + 5 * np.sin(index / 7), 2)
