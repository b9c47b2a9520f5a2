import numpy as np
import pytest

LOGGED = {"duration": "400 ms", "ris__sensors__0__speedup": 300_000}
"""The baseline's 48 readings, with time to spare for the last."""

WEAKER = {"at": "149.5 ms", "event": "power", "power": "1 dBW"}


def times(result, event):
    return [entry["time_s"] for entry in result.events() if entry["event"] == event]


@pytest.mark.parametrize("seed", range(5))
def test_a_lossy_control_channel_costs_little_and_loses_no_reading(emulate, seed):
    clean = emulate(seed=seed, **LOGGED)
    lossy = emulate(seed=seed, control__loss=0.3, **LOGGED)
    assert lossy.summary["control"]["lost"] > 5
    assert sorted(lossy.telemetry["sequence"]) == list(range(48))
    throughput = [result.summary["user"]["throughput_bps"] for result in (lossy, clean)]
    assert throughput[0] >= 0.85 * throughput[1]


def test_the_belief_follows_the_surface_through_loss_and_jitter(emulate):
    result = emulate("lossy-control", duration="600 ms", channel__coherence_time="30 ms")
    frames = result.frames
    assert times(result, "command_retried")
    assert len(set(frames["theta_active"])) > 10
    assert np.mean(frames["theta_active"] == frames["theta_believed"]) > 0.98


def test_with_no_control_channel_the_user_is_still_served_under_the_default_theta(emulate):
    result = emulate(frames=60, control__loss=1.0)
    assert not result.frames["theta_active"].any()
    assert result.summary["user"]["ber"] < 0.01
    assert result.summary["telemetry"]["delivered"] == 0


@pytest.mark.parametrize(
    ("keys", "starts"),
    [
        ({}, [0, 0.05, 0.1, 0.15, 0.2]),
        ({"bs__reoptimize": "periodic", "bs__reoptimize_period": 0.12}, [0, 0.12, 0.24]),
        ({"bs__reoptimize": "degraded"}, [0]),
        ({"bs__reoptimize": "degraded", "timeline": [WEAKER]}, [0, 0.15]),
    ],
)
def test_the_policy_decides_when_to_optimise(emulate, keys, starts):
    result = emulate(duration="245 ms", channel__coherence_time="50 ms", **keys)
    assert times(result, "optimization_started") == pytest.approx(starts, abs=0.003)


@pytest.mark.parametrize(("action", "falls_back"), [("hold", False), ("fallback", True)])
def test_in_a_long_outage_the_surface_holds_or_falls_back(emulate, action, falls_back):
    outage = {"at": "20 ms", "event": "control_outage"}
    result = emulate(frames=70, timeline=[outage], control__timeout=20, ris__on_failure=action)
    assert (result.frames["theta_active"][-1] == 0) == falls_back
    assert result.summary["recovery"][0]["recovery_s"] is None
    assert any("had not recovered" in warning for warning in result.summary["warnings"])
