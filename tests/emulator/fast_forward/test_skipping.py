"""A fast-forwarded run gives what a full run gives, and says what it has estimated."""

import numpy as np
import pytest

from algorithms import Bmp
from emulator import Emulation, InputError, Parts, load_scenario, run
from emulator.advice.outcome import outcome_warnings
from emulator.assembly.network import Network
from emulator.assembly.plan import resolve
from nodes import PerfectCsi, TrackedCsi
from nodes.base_station.adaptation import RateAdapter

SMALL = {
    "ofdm": {"subcarriers": 8, "spacing": "4 kHz"},  # A frame lasts 8.75 ms.
    "user": {"power": "26 dBW"},
    "bs": {"antennas": 4},
    "channel": {"coherence_time": "500 ms"},
    "ris": {"elements": 24, "blocks": 12, "code": "none"},
    "duration": "16 s",
}
SENSOR = {"ris.sensors": [{"name": "t", "interval": "2.013 s"}]}


def both(keys, source=SMALL, parts=None):
    scenarios = (load_scenario(source, keys | {"fast_forward": on}) for on in (False, True))
    return [run(scenario, parts=parts) for scenario in scenarios]


def fast(keys, parts=None):
    return run(load_scenario(SMALL, keys | {"fast_forward": True}), parts=parts)


def warm_up_of(source, keys):
    scenario = load_scenario(source, {"duration": "1 h", "fast_forward": True} | keys)
    return Network(resolve(scenario)).warm_up


def figure(summary, path):
    for key in path.split("."):
        summary = summary[key]
    return summary


@pytest.fixture(scope="module")
def pair():
    return both(SENSOR)


def test_every_interval_holds_the_full_runs_figure(pair):
    full, sampled = (result.summary for result in pair)
    estimates = sampled["fast_forward"]["estimates"]
    assert full["fast_forward"] is None
    assert {"frames", "user.ber", "user.throughput_bps", "ris.ber", "snr_db"} <= set(estimates)
    for name, ends in estimates.items():
        assert ends["low"] <= figure(full, name) <= ends["high"], name
    assert sampled["frames"] == full["frames"] == 1828
    assert sampled["fast_forward"]["emulated_frames"] == len(pair[1].frames) < 800


def test_every_reading_crosses_the_link_within_a_packet_of_when_it_would(pair):
    full, sampled = (result.telemetry for result in pair)
    assert sampled[["sequence", "sampled_s", "value"]].tolist() == (
        full[["sequence", "sampled_s", "value"]].tolist()
    )
    assert len(sampled) == 8
    # The noise differs, so one of the two may have to repeat a packet.
    assert np.sum(abs(sampled["delivered_s"] - full["delivered_s"]) > 3 * 8.75e-3) <= 1


def test_each_frame_from_a_reading_to_its_arrival_counts_once(pair):
    frames = pair[1].frames
    ends = frames["time_s"] + frames["air_time_s"]
    for reading in pair[1].telemetry:
        carrying = (ends > reading["sampled_s"] + 8.75e-3) & (ends < reading["delivered_s"] + 1e-6)
        assert set(frames["weight"][carrying]) == {1}


def test_counted_frames_meet_the_channel_and_the_phases_of_the_full_run(pair):
    full, sampled = (result.frames for result in pair)
    counted = sampled[sampled["weight"] > 0]
    same_slots = full[np.searchsorted(full["time_s"], counted["time_s"])]
    assert same_slots["time_s"].tolist() == counted["time_s"].tolist()
    assert np.quantile(abs(counted["snr_db"] - same_slots["snr_db"]), 0.9) < 0.6
    assert np.ptp(counted["snr_db"]) > 2


def test_the_summary_follows_from_the_weights_in_the_table(pair):
    frames, summary = pair[1].frames, pair[1].summary
    sampled, weight = summary["fast_forward"], frames["weight"]
    assert (sampled["full_frames"], sampled["sampled_frames"]) == (
        np.sum(weight == 1),
        np.sum(weight > 1),
    )
    weights = np.where(weight > 1, weight * sampled["weight_scale"], weight)
    assert weights @ frames["ris_bit_errors"] / (weights @ frames["ris_bits"]) == pytest.approx(
        summary["ris"]["ber"]
    )
    assert sampled["emulated_s"] == pytest.approx(frames["air_time_s"].sum(), rel=0.1)


def test_a_short_fault_counts_for_its_own_length_and_not_for_its_share_of_the_frames():
    silence = [
        {"at": "100 s", "event": "power", "power": "-60 dBW"},
        {"at": "101 s", "event": "power", "power": "40 dBW"},
    ]
    keys = {"duration": "1000 s", "user.power": "40 dBW", "sampling.windows": 10}
    result = fast(keys | {"timeline": silence, "scheme": "ris"})
    assert np.mean(result.frames["user_crc_ok"] == 0) > 0.1
    assert result.summary["user"]["frame_error_rate"] == pytest.approx(0.001, rel=0.02)


def test_the_time_before_measure_after_is_skipped_and_has_no_window():
    silence = [
        {"at": "100 s", "event": "power", "power": "-60 dBW"},
        {"at": "101 s", "event": "power", "power": "40 dBW"},
    ]
    keys = {"duration": "1000 s", "user.power": "40 dBW", "sampling.windows": 8, "scheme": "ris"}
    summary = fast(keys | {"timeline": silence, "measure_after": "650 s"}).summary
    assert summary["frames"] == pytest.approx(40_000, abs=1)
    assert summary["user"]["frame_error_rate"] == 0
    assert summary["fast_forward"]["windows"] == 8
    assert summary["fast_forward"]["emulated_frames"] < 700
    ends = summary["fast_forward"]["estimates"]["user.throughput_bps"]
    assert ends["low"] <= summary["user"]["throughput_bps"] <= ends["high"]


def test_an_outage_times_out_and_recovers_as_in_a_full_run():
    outage = {"at": "5.1 s", "event": "control_outage", "duration": "2 s"}
    results = both(SENSOR | {"timeline": [outage], "control.timeout": 30, "duration": "12 s"})
    full, sampled = (
        [event["time_s"] for event in result.events() if event["event"] == "link_failed"]
        for result in results
    )
    assert len(full) == 1
    assert sampled == pytest.approx(full, abs=0.03)
    full, sampled = (result.summary for result in results)
    assert sampled["recovery"][0]["recovery_s"] == pytest.approx(
        full["recovery"][0]["recovery_s"], abs=0.05
    )
    for key in ("delivered", "latency_s.max", "age_s.peak", "queue_depth.max"):
        path = f"telemetry.sensors.t.{key}"
        assert figure(sampled, path) == pytest.approx(figure(full, path), abs=0.06), key
    assert full["telemetry"]["sensors"]["t"]["latency_s"]["max"] > 1
    assert sampled["fast_forward"]["emulated_s"] < 8


@pytest.mark.parametrize("event", ["reboot", "control_outage"])
def test_a_long_fault_is_emulated_until_the_ris_is_cut_off_and_then_skipped(event):
    fault = {"at": "100 s", "event": event, "duration": "300 s"}
    keys = {"duration": "500 s", "sampling.windows": 8, "control.timeout": 30}
    result = fast(keys | {"timeline": [fault], "ris.sensors": [{"interval": "20 s"}]})
    times = result.frames["time_s"][result.frames["weight"] == 1]
    assert np.sum((times >= 100) & (times < 100 + 30 * 8.75e-3 + 1e-6)) == 30
    assert not np.any((times > 103) & (times < 399.9))
    assert result.summary["recovery"][0]["recovery_s"] < 0.5


@pytest.mark.parametrize(
    ("control", "losses"),
    [
        ({"loss": 0.3}, 3),  # 0.3 ** 4 is the first power under 1%.
        ({"loss": 0.1, "burst": 3}, 6),  # And so is 0.1 * (2 / 3) ** 6.
    ],
)
def test_a_warm_up_waits_out_every_likely_run_of_lost_commands(control, losses):
    clear, lossy = (warm_up_of({}, {"control": keys}) for keys in ({}, control))
    link = resolve(load_scenario({})).link
    command = link.command_time + link.control_delay + clear.frame_time
    assert lossy.visit() - clear.visit() == losses * command
    assert lossy.lead() - lossy.visit() == (link.timeout_frames + 10 * losses) * lossy.frame_time


def test_the_interval_of_the_pilots_share_holds_that_of_the_full_run():
    keys = {"bs.csi": "estimated", "ris.elements": 12, "ris.blocks": 6, "duration": "30 s"}
    full, sampled = (result.summary for result in both(keys))
    ends = sampled["fast_forward"]["estimates"]["pilot_share"]
    assert 0 < ends["low"] <= full["pilot_share"] <= ends["high"] < 0.6


def test_an_outage_too_short_to_cut_the_ris_off_is_emulated_to_its_end():
    outage = {"at": "100 s", "event": "control_outage", "duration": "1 s"}
    keys = {"duration": "200 s", "sampling.windows": 8, "control.timeout": 200}
    frames = fast(keys | {"timeline": [outage]}).frames
    during = frames[(frames["time_s"] >= 100) & (frames["time_s"] < 101)]
    assert during["weight"].tolist() == [1] * 114


def test_the_lead_is_as_long_as_the_tracker_and_the_adapter_say(monkeypatch):
    def frames(keys):
        warm_up = warm_up_of({}, keys)
        return (warm_up.lead() - warm_up.visit()) / warm_up.frame_time

    assert frames({}) == 0
    tracked, adaptive = frames({"bs.csi": "tracked"}), frames({"ris.adaptive": True})
    monkeypatch.setattr(TrackedCsi, "remembered_frames", TrackedCsi.remembered_frames + 5)
    monkeypatch.setattr(RateAdapter, "remembered_packets", RateAdapter.remembered_packets * 3)
    assert frames({"bs.csi": "tracked"}) == pytest.approx(tracked + 5)
    assert frames({"ris.adaptive": True}) == 3 * adaptive > 0


@pytest.mark.parametrize(
    ("traffic", "frames"),
    [
        ({"model": "periodic", "interval": "50 ms"}, 72_000),
        ({"model": "poisson", "interval": "50 ms"}, 72_000),
        ({"model": "on_off", "on_time": "35 ms", "off_time": "105 ms"}, 102_857),
    ],
)
def test_a_pause_leaves_no_backlog_of_traffic(traffic, frames):
    keys = {"duration": "1 h", "user.traffic": traffic, "sampling.windows": 20, "scheme": "none"}
    summary = fast(keys).summary
    ends = summary["fast_forward"]["estimates"]["frames"]
    assert ends["low"] <= frames <= ends["high"]
    assert summary["frames"] == pytest.approx(frames, rel=0.25)


def test_ones_own_detector_decides_every_emulated_frame():
    class Counting(Bmp):
        calls = 0

        def detect(self, samples, noise):
            Counting.calls += 1
            return super().detect(samples, noise)

    result = fast({"duration": "1 d", "sampling.windows": 8}, Parts(detector=Counting))
    assert len(result.frames) <= Counting.calls < 2 * len(result.frames) < 2000
    assert not any("warm_up" in text for text in result.summary["warnings"])


def test_a_part_with_a_memory_of_its_own_is_warned_of_until_the_warm_up_is_given():
    def warned(**keys):
        keys |= {"duration": "1 h", "sampling.windows": 8}
        found = fast(keys, Parts(estimator=PerfectCsi)).summary["warnings"]
        return any("sampling.warm_up" in text for text in found)

    assert warned()
    assert not warned(**{"sampling.warm_up": "200 ms"})


def test_an_event_with_no_notice_is_warned_of():
    def warned(at):
        keys = {"duration": "1 h", "sampling.windows": 8, "fast_forward": True}
        with Emulation(load_scenario(SMALL, keys)) as emulation:
            emulation.run(until="100 s")
            emulation.add_event("reboot", at=at)
            emulation.run(until="110 s")
            return any("not warmed up" in text for text in emulation.summary()["warnings"])

    assert warned(None)
    assert not warned("105 s")


def test_a_run_that_is_too_short_to_skip_is_the_full_run():
    full, sampled = both({"duration": "1 s"})
    assert (sampled.folder / "frames.csv").read_text() == (full.folder / "frames.csv").read_text()
    assert sampled.summary["fast_forward"]["estimates"] == {}
    assert any("too few frames for fast_forward" in text for text in sampled.summary["warnings"])


def test_each_part_of_the_run_has_one_window_and_every_slot_the_same_chance():
    warm_up = warm_up_of(SMALL, {"duration": "16 s"})
    length, chances = warm_up.window_slots(), np.zeros(1829 + 100)
    for seed in range(2000):
        windows = warm_up.windows(10, np.random.default_rng(seed))
        for start, end, weight in windows:
            chances[start:end] += weight / 2000
    assert len(windows) == 10
    assert sum(window.weight for window in windows) == -(-1829 // length)
    assert chances[:1829] == pytest.approx(1, abs=0.3)


def test_the_link_is_woken_for_each_periodic_optimisation_and_for_the_csi_before_it():
    keys = {"bs.reoptimize": "periodic", "bs.reoptimize_period": "7.2 s", "sampling.windows": 8}
    result = fast(keys | {"duration": "100 s"})
    began = [e["time_s"] for e in result.events() if e["event"] == "optimization_started"]
    assert began == pytest.approx(np.arange(14) * 823 * 8.75e-3)  # 7.2 s are 822.9 slots.
    for tick in np.array(began) // 0.5 * 0.5:
        assert np.any(abs(result.frames["time_s"] - tick - 4e-3) < 4.8e-3)
    assert len(result.frames) < 600


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ({"frames": 100}, "Give a duration"),
        ({"duration": "1 h", "stop_when.errors": 10}, "Use stop_when.width"),
        ({"duration": "1 h", "bs.reoptimize": "degraded", "channel.doppler": 1}, "warm_up"),
    ],
)
def test_what_cannot_be_skipped_is_refused(keys, fix):
    with pytest.raises(InputError, match=fix):
        load_scenario({"fast_forward": True}, keys)


def test_a_run_that_met_no_window_counts_the_skipped_time_and_has_no_intervals():
    scenario = load_scenario(SMALL, {"fast_forward": True, "duration": "1 h", "ris.sensors": []})
    with Emulation(scenario) as emulation:
        emulation.run(until="2 s")
    summary = emulation.result.summary
    assert summary["fast_forward"]["windows"] == 0
    assert summary["frames"] == pytest.approx(2 / 8.75e-3, abs=1)
    warnings = outcome_warnings(resolve(scenario), summary, own_detector=False)
    assert any("have no interval" in warning for warning in warnings)
