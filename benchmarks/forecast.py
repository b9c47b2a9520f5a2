"""The time and disk space that `check` foretells, against whole runs, and costs that fit them."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from benchmarks.support.table import table
from emulator import load_scenario, run
from emulator.advice.forecast import Work, forecast
from emulator.assembly.plan import resolve

_WIDE = {"ofdm.subcarriers": 256, "user.power": "-5 dBW"}
CASES = {
    "baseline": ("baseline", {"frames": 3000}),
    "no surface": ("baseline", {"frames": 3000, "scheme": "none"}),
    "K=256": ("baseline", {"frames": 600, **_WIDE}),
    "M=32, N=512": ("baseline", {"frames": 600, "bs.antennas": 32, "ris.elements": 512}),
    "64-QAM": ("baseline", {"frames": 800, "user.modulation": "64qam", "user.power": "20 dBW"}),
    "0 dBW, adaptive": ("baseline", {"frames": 2000, "user.power": "0 dBW", "ris.adaptive": True}),
    "tracked": ("baseline", {"frames": 600, "bs.csi": "tracked"}),
    "every export": (
        "baseline",
        {"frames": 1500, "output": {"trace": True, "sigmf": True, "channels": True}},
    ),
    "estimated-csi": ("estimated-csi", {"duration": "2 s"}),
    "hardware": ("hardware", {"frames": 400}),
    "waveform": ("waveform", {"frames": 300}),
    "mobility": ("mobility", {}),
    "physical": ("physical", {"duration": "300 ms"}),
    "walk": ("walk", {"duration": "200 ms"}),
    "one-day": ("one-day", {"duration": "8 h"}),
    "one-week": ("one-week", {"duration": "12 h", "sampling.windows": 50}),
}


class Comparison(NamedTuple):
    """One run, and what was foretold over what was measured."""

    case: str
    seconds: float
    time_ratio: float
    MB: float
    size_ratio: float


def measure() -> tuple[list[Comparison], str]:
    """Return a row for each case, and as text the rows and the costs that fit them best."""
    rows, work = [], []
    for case, (name, keys) in CASES.items():
        scenario = load_scenario(name, keys)
        run(scenario.model_copy(update={"frames": 12, "duration": None, "fast_forward": False}))
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            run(scenario, folder)
            seconds = time.process_time() - start
            size = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
        told = forecast(resolve(scenario))
        rows.append(
            Comparison(case, seconds, told.seconds / seconds, size / 1e6, told.bytes / size)
        )
        work.append(np.array(told.work) / seconds)
    scale = np.max(work, axis=0)
    costs = nnls(np.array(work) / scale, np.ones(len(work)))[0] / scale
    return rows, f"{table(rows)}\n\nThe best fit: {Work(*(float(f'{c:.2g}') for c in costs))}"
