import numpy as np
import pytest

from emulator import run
from emulator.results.metrics import measurements
from emulator.sweep import sweep


def summary(sensors=(), faults=()):
    """A run of 10 s. A sensor is its count of readings and its age; a fault, its three times."""
    return {
        "duration_s": 10.0,
        "frames": 7,
        "snr_db": 4.5,
        "user": {"bits": 700, "bit_errors": 9, "frame_error_rate": 3 / 7, "throughput_bps": 32.0},
        "ris": {"bits": 70, "bit_errors": 2, "throughput_bps": 1.5},
        "telemetry": {
            "generated": 8,
            "delivered": 5,
            "sensors": {
                name: {"generated": generated, "age_s": {"mean": age}}
                for name, (generated, age) in zip("abc", sensors, strict=False)
            },
        },
        "recovery": [
            {"start_s": start, "end_s": end, "recovery_s": time} for start, end, time in faults
        ],
    }


def test_every_value_of_a_run():
    figures = summary([(3, 2.5), (5, 1.0), (0, None)], [(1, 2, 0.25), (4, None, 0.5)])
    assert measurements(figures, {"a": [0.3, 0.1], "b": [0.2, 0.7, 0.1]}) == {
        "user_bit_errors": 9,
        "user_bits": 700,
        "ris_bit_errors": 2,
        "ris_bits": 70,
        "user_frame_errors": 3,
        "user_frames": 7,
        "user_throughput_bps": 32,
        "ris_throughput_bps": 1.5,
        "delivered": 5,
        "generated": 8,
        "latency_s": 0.7,
        "latency_censored": 0,
        "age_s": 2.5,
        "recovery_s": 0.5,
        "recovery_censored": 0,
        "snr_db": 4.5,
        "duration_s": 10,
        "measured_s": 10,
    }


def test_losing_the_slow_readings_does_not_shorten_the_latency():
    found = [measurements(summary([(5, 1)]), {"a": [1, 2, 3, 4, 5][:kept]}) for kept in range(6)]
    assert [values["latency_s"] for values in found] == [10, 10, 10, 3, 3, 3]
    assert [values["latency_censored"] for values in found] == [1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("fault", "time", "censored"),
    [((1, 3, None), 7, 1), ((4, None, None), 6, 1), ((9, 12, None), 0.5, 0)],
)
def test_a_link_that_never_recovers_counts_until_the_end_of_the_run(fault, time, censored):
    found = measurements(summary(faults=[(0, 1, 0.5), fault]), {})
    assert (found["recovery_s"], found["recovery_censored"]) == (time, censored)


STUDY = {
    "duration": "100 ms",
    "ofdm": {"subcarriers": 16},
    "ris": {"elements": 16, "blocks": 8, "sensors": [{"name": "a", "interval": "20 ms"}]},
    "timeline": [{"at": "30 ms", "event": "block_direct", "duration": "10 ms", "loss": "3 dB"}],
}


def test_a_dead_link_scores_worse_in_every_column(inline, tmp_path):
    powers = {"user.power": ["25 dBW", "-40 dBW"]}
    result = sweep({**STUDY, "sweep": powers, "replications": 2}, tmp_path)
    good, dead = result.points
    assert (dead["latency_s"], dead["recovery_s"]) == (0.1, 0.06)
    assert (dead["latency_censored"], dead["recovery_censored"]) == (2, 2)
    assert dead["latency_s_unreliable"] and dead["recovery_s_unreliable"]
    assert sum("only a lower bound" in warning for warning in result.warnings) == 2
    assert dead["age_s"] == pytest.approx(0.05)
    for name in result.metrics:
        is_better_if_high = name.endswith(("_bps", "_ratio", "_db"))
        assert good[name] > dead[name] if is_better_if_high else good[name] < dead[name], name

    alone = run({**STUDY, "user": {"power": "25 dBW"}})
    latencies = np.sort(alone.telemetry["delivered_s"] - alone.telemetry["sampled_s"])
    assert len(alone.sensor_truth) in (5, 6)
    assert result.replications["latency_s"][0] == pytest.approx(latencies[2])
