"""Under any options, each frame that counts meets the state that it meets in the full run."""

import numpy as np
import pytest

from emulator import Emulation, load_scenario

SLOT = 8.75e-3
SLOTS = 900
"""Of a much longer run, both are taken only this far."""


def random_keys(seed):
    """Return a scenario whose timetables mostly miss each other, with no random traffic."""
    rng = np.random.default_rng(seed)

    def any_of(*options):
        return options[rng.integers(len(options))]

    coherence = any_of(0.5, 0.7, 1.1)
    policy = ("periodic", "coherence", "periodic", "degraded")[seed % 4]
    csi = ("perfect", "estimated", "estimated", "perfect", "tracked")[seed % 5]
    bs = {"antennas": 2, "csi": csi, "reoptimize": policy, "optimize_time": any_of(0.001, 0.02)}
    bs |= {"csi_interval": coherence * any_of(1, 1, 0.5, 0.63, 1.3)}
    if policy == "periodic":
        bs["reoptimize_period"] = coherence * any_of(1, 1, 0.8, 1.37, 2)
    if csi == "tracked" or (csi == "estimated" and any_of(False, True)):
        bs["block_pilot_interval"] = 0.09 if csi == "tracked" else 0.23
    fault = any_of(
        {"event": "fail_elements", "elements": [0]},
        {"event": "reboot", "duration": 0.1},
        {"event": "block_direct", "duration": 0.3, "loss": 3},
        {"event": "control_outage", "duration": 0.05},
    )
    return {
        "seed": seed,
        "duration": 600,
        "sampling": {"windows": 200},
        "scheme": any_of("frm", "frm", "orm", "ris"),
        "ofdm": {"subcarriers": 8, "spacing": "4 kHz"},
        "user": {
            "power": "40 dBW",
            "traffic": any_of(
                {"model": "saturated"},
                {"model": "saturated"},
                {"model": "periodic", "interval": 0.02},
                {"model": "on_off", "on_time": 0.2, "off_time": 0.13},
            ),
        },
        "bs": bs,
        "control": {"timeout": 20, "latency": any_of(0.001, 0.015), "loss": any_of(0, 0, 0.05)},
        "channel": {"coherence_time": coherence},
        "ris": {"elements": 12, "blocks": 12, "sensors": [{"interval": 3.7}]}
        | any_of({"code": "none"}, {"code": "none"}, {"adaptive": True}),
        "timeline": any_of([], [{"at": round(rng.uniform(0.1, 0.6), 3), **fault}]),
    }


def start_of(keys, *, fast_forward):
    with Emulation(load_scenario(keys, {"fast_forward": fast_forward})) as emulation:
        emulation.run(until=SLOTS * SLOT)
    return emulation.result


def last_optimization(result, times):
    began = [e["time_s"] for e in result.events() if e["event"] == "optimization_started"]
    return np.array([0, *began])[np.searchsorted(began, times)]


@pytest.mark.parametrize("seed", range(8))
def test_counted_frames_have_the_pilots_the_phases_and_the_snr_of_the_full_run(seed):
    keys = random_keys(seed)
    full, fast = (start_of(keys, fast_forward=on) for on in (False, True))
    counted = fast.frames[fast.frames["weight"] > 0]
    times = counted["time_s"]
    same = full.frames[np.searchsorted(full.frames["time_s"], times)]
    assert len(fast.frames) < len(full.frames)
    assert same["time_s"].tolist() == times.tolist()
    assert same["pilot_symbols"].tolist() == counted["pilot_symbols"].tolist()
    if keys["bs"]["reoptimize"] != "degraded":  # That one acts on the noise, which differs.
        optimized = last_optimization(full, times)
        assert last_optimization(fast, times) == pytest.approx(optimized, abs=1.5 * SLOT)
    assert np.mean(counted["snr_db"] - same["snr_db"]) == pytest.approx(0, abs=0.3)
    assert fast.telemetry["sequence"].tolist() == full.telemetry["sequence"].tolist()
