"""A short run of every bundled scenario gives exactly the figures in ``pinned.json``.

A change that only restructures or speeds up must leave them as they are. After one that is meant to
move them, run this file with Python, and explain the difference in the commit.
"""

import json
from pathlib import Path

import pytest

from emulator import load_scenario, run
from scenarios.bundled import bundled

PINNED = Path(__file__).with_name("pinned.json")
SHORT = {
    "baseline": {"frames": 100},
    "bursty-user": {"duration": "600 ms"},
    "faults": {"duration": "1.4 s"},
    "millimetre-wave": {"duration": "25 ms"},
    "one-day": {"duration": "1 h"},
    "one-week": {"duration": "21 min", "sampling.windows": 8},
    "power-sweep": {"frames": 60},
    "sparse-user": {"duration": "600 ms"},
    # Where a tracker learns from wrong bits, rounding that depends on the processor grows.
    "walk": {"duration": "60 ms", "measure_after": "35 ms", "ris.blocks": 4},
    "waveform": {"frames": 12},
}
FIGURES = [
    "frames",
    "snr_db",
    "pilot_share",
    "wrong_belief_frames",
    "user.bit_errors",
    "user.throughput_bps",
    "ris.bits",
    "ris.bit_errors",
    "ris.packets",
    "telemetry.generated",
    "telemetry.delivered",
    "telemetry.dropped",
    "control.sent",
    "control.lost",
    "control.bits",
]


def figures(name):
    summary = run(load_scenario(name, SHORT.get(name, {"duration": "200 ms"}))).summary
    found = {}
    for path in FIGURES:
        section, _, key = path.rpartition(".")
        found[path] = (summary[section] if section else summary)[key]
    for sensor, own in summary["telemetry"]["sensors"].items():
        found[f"{sensor}.latency_s"] = own["latency_s"]["p50"]
        found[f"{sensor}.age_s"] = own["age_s"]["mean"]
    return found


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_scenario_gives_its_pinned_figures(name):
    assert figures(name) == pytest.approx(json.loads(PINNED.read_text())[name], rel=1e-7)


if __name__ == "__main__":
    PINNED.write_text(json.dumps({name: figures(name) for name in bundled()}, indent=1) + "\n")
