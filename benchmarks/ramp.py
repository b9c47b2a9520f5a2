"""The time of a whole run with a stepped ramp, over that of the same link with a smooth one."""

import time
from statistics import median
from typing import Any, NamedTuple

from benchmarks.support.table import table
from emulator import load_scenario, run

CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "walk": ("walk", {"duration": "200 ms"}),
    "walk, 1 bit": ("walk", {"duration": "200 ms", "ris.phase_bits": 1, "ris.ramp_steps": 2}),
    "millimetre-wave": ("millimetre-wave", {"duration": "40 ms"}),
    "hardware": ("hardware", {"duration": "300 ms"}),
}


class Cost(NamedTuple):
    """Medians over alternating turns, of the processor's time. The ratio is taken in each turn."""

    case: str
    smooth_s: float
    stepped_s: float
    ratio: float


def measure(turns: int = 3) -> tuple[list[Cost], str]:
    """Return a row for each case, and the rows as text."""
    rows = []
    for case, (name, keys) in CASES.items():
        both = keys | {"ris.ramp_steps": None}, keys
        for one in both:
            _seconds(name, one | {"duration": "40 ms"})  # Compile, and fill the caches.
        smooth, stepped = zip(
            *([_seconds(name, k) for k in both] for _ in range(turns)), strict=True
        )
        ratios = [b / a for a, b in zip(smooth, stepped, strict=True)]
        rows.append(Cost(case, median(smooth), median(stepped), median(ratios)))
    return rows, table(rows)


def _seconds(name: str, keys: dict[str, Any]) -> float:
    scenario, start = load_scenario(name, keys), time.process_time()
    run(scenario)
    return time.process_time() - start
