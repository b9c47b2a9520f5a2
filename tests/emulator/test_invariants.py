"""Under random options and faults no reading is wrong, the counts add up and the link comes back.

To try another option, add a line to ``OPTIONS``. To try more seeds, such as 100 to 299, run
``SEEDS=100:300 pytest tests/emulator/test_invariants.py``. A failure prints its scenario's keys.
"""

import os

import numpy as np
import pytest

from emulator import InputError, load_scenario, run


def ms(most):
    return lambda rng: f"{rng.uniform(most / 50, most):.3f} ms"


def seeds(usual):
    return range(*map(int, os.environ.get("SEEDS", usual).split(":")))


STREET = {
    "channel.model": "physical",
    "channel.positions": {"bs": [0, 0, 25], "ris": [100, 20, 6], "user": [110, 5, 1.5]},
    "channel.direct_loss": ("0 dB", "20 dB"),
    "channel.ris_profile": ("D", "A", "cdl-b"),
    "user.power": ("-30 dBW", "-15 dBW", "0 dBW"),
}
WALK = [{"at": 0, "position": [110, 5, 1.5]}, {"at": 18, "position": [90, -10, 1.5]}]
SENSOR = {
    "interval": ms(20),
    "resolution": (1e-6, 0.01, 5),
    "priority": (0, 1),
    "queue": (1, 5, 1000),
    "queue_policy": ("drop_oldest", "drop_newest", "latest"),
}
PROTOCOL = {
    "user.traffic": (
        {},
        {},
        {"model": ("periodic", "poisson"), "interval": ms(8)},
        {"model": "on_off", "on_time": ms(30), "off_time": ms(30), "random": True},
    ),
    "bs.optimize_time": (0, ms(3), ms(60)),
    "bs.reoptimize": ("coherence", "periodic", "degraded"),
    "channel.coherence_time": ("30 ms", "100 ms", "1 s"),
    "control.latency": (0, ms(2), ms(20)),
    "control.jitter": (0, ms(10)),
    "control.bit_rate": (5e4, 1e6, 1e6, 1e9),
    "control.loss": (0, 0, 0.3, 0.6),
    "control.burst": (None, 4),
    "control.timeout": (10, 30, 100),
    "ris.repetition": (1, 1, 2),
    "ris.adaptive": (False, True),
    "ris.arq": (False, True, True),
    "ris.arq_window": (1, 8, 256),
    "ris.boot_time": (0, ms(20)),
    "ris.on_failure": ("hold", "fallback"),
}
OPTIONS = PROTOCOL | {
    "*end": ({"duration": "250 ms"}, {"frames": 130}),
    "measure_after": (0, 0, ms(100)),
    "scheme": ("frm", "frm", "frm", "orm", "orm", "orm", "ris", "none"),
    "ofdm.prefix": 20,
    "ofdm.subcarriers": (8, 16, 17),
    "ofdm.symbols_per_frame": (14, 14, 30),
    "user.power": ("5 dBW", "25 dBW", "30 dBW", "40 dBW"),
    "user.modulation": ("bpsk", "qpsk", "qpsk", "qpsk", "16qam"),
    "user.code": ("none", "convolutional"),
    "bs.antennas": (1, 4, 4, 8, 8),
    "*optimizer": (
        {"bs.optimizer": ("rao", "ao", "lbfgs", "random")},
        {"bs.optimizer": "lbfgs", "bs.telemetry_weight": (0, 3)},
    ),
    "*csi": (
        {"bs.csi": "perfect", "bs.detector": ("bmp", "bmp", "bmp-gamp")},
        {"bs.csi": "tracked"},
        {"bs.csi": "estimated", "bs.block_pilot_interval": (None, ms(40))},
    ),
    "*channel": (
        {},
        {"channel.waveform": (False, True)},
        {"channel.doppler": (0.05, 1)},
        STREET | {"channel.speed": (0, 0, "0.05 km/h", "3 km/h")},
        STREET | {"channel.waypoints": WALK, "bs.csi": "tracked", "bs.detector": "bmp"},
    ),
    "*surface": (
        {"ris.elements": (1, 7), "ris.blocks": (1, 2, 7)},
        {"ris.elements": 64, "ris.blocks": 8},
        {"ris.elements": 24, "ris.blocks": (2, 5, 5, 12)},
        {"ris.elements": 40, "ris.blocks": (4, 4, 11, 20)},
    ),
    "ris.code": ("none", "convolutional", "convolutional"),
    "ris.phase_bits": (None, None, 1, 2),
    "ris.reflection_loss": ("0 dB", "2 dB"),
    "ris.min_amplitude": (1, 1, 1, 1, 0.6),
    "ris.ramp_steps": (None, None, None, None, 2, 8),
    "ris.timing_offset": (0, 0, 0, 0, "1 us"),
    "ris.sensors": tuple([{"name": name, **SENSOR} for name in "abc"[:n]] for n in (0, 1, 2, 3)),
}
"""A tuple is a choice, and a function draws a value. An entry with ``*`` sets several keys."""

SOUND = PROTOCOL | {
    "frames": 600,
    "scheme": ("frm", "orm"),
    # An estimate that a fault has spoilt lasts until the next pilots, which must come in time.
    "*csi": ({}, {}, {"bs.csi": "estimated", "channel.coherence_time": "100 ms"}),
    "ofdm.subcarriers": 16,
    "user.power": "20 dBW",
    "ris.elements": 60,
    "ris.sensors": [{"name": "a", **SENSOR}],
}
"""A radio on which only the protocol can keep the link from coming back."""

PASSING = (
    {"event": "reboot", "duration": (None, ms(30))},
    {"event": ("control_outage", "block_direct"), "duration": ms(80)},
    {"event": "block_direct", "loss": "10 dB", "duration": ms(80)},
    {"event": "alarm", "sensor": "a", "value": 99},
)
LASTING = (
    {"event": "fail_elements", "elements": ([0], [0, 2, 5])},
    {"event": "power", "power": ("-10 dBW", "20 dBW")},
    {"event": ("control_outage", "block_direct")},
)


def draw(what, rng):
    if isinstance(what, tuple):
        return draw(what[rng.integers(len(what))], rng)
    if isinstance(what, list):
        return [draw(item, rng) for item in what]
    if not isinstance(what, dict):
        return what(rng) if callable(what) else what
    drawn = {}
    for key, value in what.items():
        drawn |= draw(value, rng) if key.startswith("*") else {key: draw(value, rng)}
    return {key: value for key, value in drawn.items() if value is not None}


def random_keys(seed, options, lasting):
    """Return the keys of a scenario that is not refused, and the lasting ones of its faults."""
    rng = np.random.default_rng(seed)

    def faults(kinds, counts):
        return [draw({"at": ms(100), "*": kinds}, rng) for _ in range(draw(counts, rng))]

    for _ in range(20):
        permanent = faults(lasting, (0, 0, 0, 1))
        timeline = faults(PASSING, (1, 2, 4)) + permanent
        keys = draw(options, rng) | {"seed": seed, "timeline": timeline}
        try:
            load_scenario({}, keys)
        except InputError as error:
            print("Refused:", error)
        else:
            print(keys)
            return keys, permanent
    raise AssertionError("The options are refused nearly always")


def checked_run(keys):
    result = run(load_scenario({}, keys))
    check_readings(result)
    check_time_and_frames(result)
    return result


def check_readings(result):
    counts, got, truth = result.summary["telemetry"], result.telemetry, result.sensor_truth
    for figures in (counts, *counts["sensors"].values()):
        assert figures["generated"] == sum(figures[k] for k in ("delivered", "dropped", "pending"))
    start = round(result.scenario.measure_after, 9)
    measured = got[got["sampled_s"] >= start]
    assert counts["generated"] == np.sum(truth["sampled_s"] >= start)
    assert counts["generated"] + sum(result.summary["left_out"]["readings"].values()) == len(truth)
    assert counts["delivered"] == len(measured)
    assert counts["alarms"]["generated"] >= counts["alarms"]["delivered"] == measured["alarm"].sum()
    assert counts["unmatched"] == 0
    steps = {sensor.name: sensor.resolution for sensor in result.scenario.ris.sensors}
    taken = {(row["sensor"], row["sequence"]): row for row in truth}
    for row in got:
        original = taken.pop((row["sensor"], row["sequence"]))
        assert row["sampled_s"] == original["sampled_s"] < row["delivered_s"]
        assert abs(row["value"] - original["value"]) <= steps[row["sensor"]] * 0.500001


def check_time_and_frames(result):
    summary, frames, events = result.summary, result.frames, list(result.events())
    assert summary["complete"]
    assert np.all(np.diff([event["time_s"] for event in events]) >= 0)
    assert np.all(np.diff(result.telemetry["delivered_s"]) >= 0)
    assert np.all(np.diff(frames["time_s"]) >= frames["air_time_s"][:-1] - 2e-9)
    assert frames["frame"].tolist() == list(
        range(summary["left_out"]["frames"] + summary["frames"])
    )
    start = round(result.scenario.measure_after, 9)
    frames = frames[frames["time_s"] >= start]
    for stream in ("user", "ris"):
        assert frames[f"{stream}_bit_errors"].sum() == summary[stream]["bit_errors"]
        sent = (frames[f"{stream}_throughput_bps"] * frames["air_time_s"]).sum()
        assert sent == pytest.approx(summary[stream]["throughput_bps"] * summary["measured_s"])
    control = summary["control"]
    sent = sum(event["event"] == "control_sent" and event["time_s"] >= start for event in events)
    assert control["delivered"] + control["lost"] <= control["sent"] == sent


def health(result):
    """Return how well the link works in the run's last third, from 0 to 1.

    That is the share of the user's frames that are steered and right, or that of the RIS's
    packets that are decoded if it is lower.
    """
    frames, scheme = result.frames[-len(result.frames) // 3 :], result.scenario.scheme
    steered = (frames["theta_active"] > 0) | (scheme == "none")
    share = np.mean(steered & (frames["user_crc_ok"] == 1))
    if scheme not in ("frm", "orm"):
        return share
    late = [event["event"] for event in result.events() if event["time_s"] >= frames["time_s"][0]]
    return min(share, late.count("packet_received") / max(late.count("packet_sent"), 3))


@pytest.mark.parametrize("seed", seeds("0:20"))
def test_the_counts_add_up_and_faults_that_pass_leave_no_harm(seed):
    keys, permanent = random_keys(seed, OPTIONS, LASTING)
    if health(checked_run(keys)) > 0:
        return
    # Either the link needs longer, or it does not work without the faults either.
    keys = {key: keys[key] for key in keys if key not in ("duration", "bs.detector")}
    if health(checked_run(keys | {"frames": 130, "timeline": permanent})) > 0.5:
        is_back = any(health(checked_run(keys | {"frames": n})) > 0 for n in (200, 800))
        assert is_back or health(checked_run(keys | {"frames": 800, "timeline": permanent})) <= 0.5


@pytest.mark.parametrize("seed", seeds("100:108"))
def test_on_a_sound_radio_the_link_always_comes_back(seed):
    result = checked_run(random_keys(seed, SOUND, LASTING[:1])[0])
    assert all(fault["recovery_s"] for fault in result.summary["recovery"])
    assert result.telemetry["delivered_s"].max() > result.summary["duration_s"] / 2
