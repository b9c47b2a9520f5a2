import numpy as np
import pytest

LOGGED = {"duration": "400 ms", "ris__sensors__0__speedup": 300_000}
"""The baseline's 48 readings, with time to spare for the last."""

WEAKER = {"at": "149.5 ms", "event": "power", "power": "1 dBW"}

NEEDS_THE_BEAM = {
    "duration": "90 ms",
    "channel": {
        "model": "physical",
        "direct_loss": "40 dB",
        "positions": {"bs": [0, 0, 25], "ris": [100, 20, 6], "user": [110, 5, 1.5]},
    },
    "ofdm": {"spacing": "30 kHz", "subcarriers": 16},
    "user": {"total_power": "-23 dBm"},
    "ris": {"elements": 256, "blocks": 8},
}
"""A link on which a hello takes dozens of frames under the default θ, or is never heard."""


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


@pytest.mark.parametrize("scheme", ["frm", "orm"])
@pytest.mark.parametrize(
    "keys",
    [
        {"bs__csi": "estimated"},
        {"ris__boot_time": "40 ms"},
        {"control__loss": 0.5, "seed": 3},
        {"timeline": [{"at": "40 ms", "event": "reboot", "duration": "5 ms"}]},
        {
            "timeline": [{"at": "30 ms", "event": "control_outage", "duration": "20 ms"}],
            "control__timeout": 20,
            "ris__on_failure": "fallback",
        },
    ],
    ids=["start", "late boot", "lost commands", "reboot", "failed control link"],
)
def test_the_beam_comes_as_soon_as_for_a_plain_ris_and_admission_follows(emulate, scheme, keys):
    plain, result = (emulate(NEEDS_THE_BEAM, scheme=name, **keys) for name in ("ris", scheme))
    steered = [run.frames["theta_active"] > 0 for run in (plain, result)]
    assert steered[1][-1]
    # The samples take a few frames more to show a lost beam when blocks may be off.
    assert np.sum(~steered[1]) <= np.sum(~steered[0]) + 6 * ("timeline" in keys)
    beam_at = result.frames["time_s"][np.flatnonzero(~steered[1])[-1] + 1]
    assert beam_at < times(result, "admitted")[-1]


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
