import numpy as np
import pytest

FAULTS = [
    {"event": "reboot", "duration": "20 ms"},
    {"event": "control_outage", "duration": "60 ms"},
    {"event": "block_direct", "duration": "60 ms"},
]


def around(result, column, at=0.05):
    frames = result.frames[result.frames["time_s"] > 0.02]
    return frames[column][frames["time_s"] < at], frames[column][frames["time_s"] >= at]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault["event"])
def test_the_link_recovers_by_itself(emulate, fault, seed):
    timeline = [{"at": "50 ms", **fault}]
    result = emulate(seed=seed, frames=170, timeline=timeline, control__timeout=20)
    (recovery,) = result.summary["recovery"]
    assert 0 < recovery["recovery_s"] < 0.1
    assert result.frames["user_crc_ok"][-5:].all()
    assert result.telemetry["delivered_s"].max() > 0.2


def test_a_reboot_loses_what_was_queued_and_counts_it(emulate):
    result = emulate(frames=100, timeline=[{"at": "50 ms", "event": "reboot"}], control__loss=1.0)
    (sensor,) = result.summary["telemetry"]["sensors"].values()
    assert sensor["dropped_by"] == {"reboot": np.sum(result.sensor_truth["sampled_s"] < 0.05)}


def test_the_surface_carries_a_link_that_a_lasting_blockage_would_end(emulate):
    keys = {"frames": 150, "timeline": [{"at": "50 ms", "event": "block_direct"}]}
    surface, none = (emulate(scheme=scheme, **keys).summary for scheme in ("frm", "none"))
    assert surface["recovery"][0]["recovery_s"] < 0.1
    assert none["recovery"][0]["recovery_s"] is None


def test_a_change_of_power_moves_the_measured_snr(emulate):
    result = emulate(frames=75, timeline=[{"at": "50 ms", "event": "power", "power": "15 dBW"}])
    before, after = around(result, "snr_db")
    assert after.mean() - before.mean() == pytest.approx(10, abs=0.3)


def test_failed_elements_weaken_the_link_and_are_reported(emulate):
    failure = {"at": "50 ms", "event": "fail_elements", "elements": list(range(0, 80, 8))}
    result = emulate(frames=75, user__power="10 dBW", timeline=[failure])
    before, after = around(result, "snr_db")
    assert after.mean() < before.mean() - 0.5
    reported = [event["first"] for event in result.events() if event["event"] == "fault_reported"]
    assert reported == failure["elements"]


def test_overlapping_outages_end_with_the_last(emulate):
    outages = [{"at": at, "event": "control_outage", "duration": "40 ms"} for at in (0, "20 ms")]
    events = emulate(frames=60, timeline=outages).events()
    first = next(event for event in events if event["event"] == "control_delivered")
    assert 0.06 < first["time_s"] < 0.07
