"""The size of the report of a million synthetic frames, and the time to build it.

The frames are drawn from a short run that loses most of them, and get random levels. That keeps the
most frames on the page, and lets them compress the least.
"""

import csv
import json
import tempfile
import time
from pathlib import Path

import numpy as np

from emulator import load_scenario, run
from emulator.report import write_report

_WEAK_LINK = {"frames": 2000, "user.power": "-12 dBW", "ris.adaptive": True}


def measure(frames: int = 1_000_000) -> tuple[int, str]:
    """Return the page's bytes, and as text its size and time."""
    with tempfile.TemporaryDirectory() as name:
        run(load_scenario("baseline", _WEAK_LINK), name)
        _lengthen(Path(name), frames)
        start = time.perf_counter()
        size = write_report(name).stat().st_size
    return size, f"{frames:,} frames: {size / 1e6:.1f} MB in {time.perf_counter() - start:.0f} s"


def _lengthen(folder: Path, frames: int) -> None:
    rng, table, summary = np.random.default_rng(1), folder / "frames.csv", folder / "summary.json"
    rows = list(csv.DictReader(table.read_text().splitlines()))
    air_time = float(rows[0]["air_time_s"])
    picks, levels = rng.integers(len(rows), size=frames), rng.normal(0, 5, (frames, 2)).round(4)
    with table.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        for frame, (pick, (snr, error)) in enumerate(zip(picks, levels, strict=True)):
            place = {"frame": frame, "time_s": round(frame * air_time, 9)}
            writer.writerow(rows[pick] | place | {"snr_db": snr, "csi_error_db": error - 25})
    longer = {"frames": frames, "duration_s": frames * air_time}
    summary.write_text(json.dumps(json.loads(summary.read_text()) | longer))
