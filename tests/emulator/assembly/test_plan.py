"""Each key of a scenario reaches the part that it is meant for."""

import numpy as np
import pytest

from emulator import Parts, load_scenario, run
from emulator.assembly.plan import resolve
from nodes import BaseStation, Link, PilotPlan, RisController, SensorSpec, UplinkFormat

MS = 10**6
TINY = {"ofdm": {"subcarriers": 8}, "bs": {"antennas": 2, "optimizer": "random"}}
TINY |= {"user": {"power": "40 dBW"}, "ris": {"elements": 4, "blocks": 4}}


def link(source="baseline", **keys):
    return resolve(load_scenario(source, keys)).link


def test_every_setting_of_the_link():
    sensor = {"name": "t", "resolution": 0.5, "priority": 3, "queue": 7, "queue_policy": "latest"}
    ris = {"elements": 12, "blocks": 3, "code": "none", "repetition": 2, "arq": False}
    ris |= {"arq_window": 9, "phase_bits": 3, "min_amplitude": 0.4, "sensors": [sensor]}
    assert link(
        scheme="orm",
        ofdm={"subcarriers": 21, "spacing": "30 kHz", "symbols_per_frame": 11, "prefix": 13},
        user={"total_power": "10 W", "modulation": "16qam", "code": "convolutional"},
        bs={"csi": "estimated", "csi_interval": "50 ms", "pilot_repeats": 2},
        control={"latency": "2 ms", "jitter": "3 ms", "bit_rate": 5e4, "timeout": 44},
        ris=ris,
    ) == Link(
        *(21, 30e3, 13, 11, "orm", 0.5, "16qam", "convolutional", 12, 3),
        *(UplinkFormat(3, "none", 2), (SensorSpec("t", 0.5, 3, 7, "latest"),), False, 9),
        *(5 * MS, 5e4, 44, PilotPlan(50 * MS, None, 2, 13, True), 0.4),
    )


def test_the_trackers_pilots_have_their_shares_unless_they_are_given():
    walk = link("walk")
    start, taps = walk.clock.start, walk.prefix + 1
    assert walk.pilots == PilotPlan(start(16 * 23), start(32 * 2), 1, taps, False, True)
    given = link("walk", bs={"csi": "tracked", "csi_interval": 0.05, "block_pilot_interval": 0.01})
    assert (given.pilots.element_interval, given.pilots.block_interval) == (50 * MS, 10 * MS)
    assert link("walk", **{"channel.waypoints": []}).pilots.element_interval == 100 * MS
    assert link("walk", **{"ris.elements": 16}).pilots.element_interval == 100 * MS
    assert link("walk", **{"ofdm.prefix": 30}).pilots.taps == 31


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ({"csi": "perfect"}, 0),
        ({"csi_interval": 60 * 77 / 60_000}, 12 / 60),
        ({"csi_interval": "1 ms"}, 12 / 13),
        ({"csi_interval": 60 * 77 / 60_000, "block_pilot_interval": 30 * 77 / 60_000}, 16 / 60),
        ({"csi_interval": 63 * 77 / 60_000, "block_pilot_interval": "1 us"}, 52 / 63),
    ],
)
def test_the_pilots_share(keys, share):
    # A slot lasts 77/60 ms. The pilots take 12 slots per element and 4 per block.
    scenario = load_scenario({"duration": "10 s", "bs": {"csi": "estimated", **keys}})
    assert resolve(scenario).pilot_share == pytest.approx(share, abs=0.002)


@pytest.mark.parametrize("csi", ["perfect", "estimated", "tracked"])
@pytest.mark.parametrize(
    ("traffic", "length"),
    [
        ({"model": "saturated"}, {"frames": 20}),
        ({"model": "periodic", "interval": "20 ms"}, {"duration": "300 ms"}),
        ({"model": "poisson", "interval": "8 ms"}, {"duration": "200 ms"}),
        ({"model": "on_off", "on_time": "9 ms", "random": True}, {"frames": 20}),
    ],
)
def test_the_air_time_that_is_foretold_is_that_of_the_run(csi, traffic, length):
    scenario = load_scenario(TINY, {"bs.csi": csi, "user.traffic": traffic, **length})
    foretold, summary = resolve(scenario).air_time, run(scenario).summary
    assert foretold.pilot_share == pytest.approx(summary["pilot_share"])
    assert foretold.frame_time == pytest.approx(1e9 * summary["duration_s"] / summary["frames"])


def test_every_setting_of_the_nodes():
    given = {}

    def spying(base):
        def __init__(self, env, link, **keywords):
            given.update(keywords)
            base.__init__(self, env, link, **keywords)

        return type("Spy", (base,), {"__init__": __init__})

    keys = {"bs.noise": "3 uW", "bs.optimize_time": "7 ms", "ris.adaptive": True}
    keys |= {"ris.boot_time": "5 ms", "ris.on_failure": "fallback", "frames": 1}
    parts = Parts(ris=spying(RisController), base_station=spying(BaseStation))
    run(load_scenario(TINY, keys), parts=parts)
    names = ("noise", "optimize_time", "adaptive", "boot_time", "on_failure")
    assert [given[name] for name in names] == [3e-6, 7 * MS, True, 5 * MS, "fallback"]


@pytest.mark.parametrize(
    ("traffic", "slots"),
    [
        ({"model": "saturated"}, [0, 1, 2, 3]),
        ({"model": "periodic", "interval": "5 ms"}, [0, 3, 5, 7]),
        ({"model": "on_off", "on_time": "4 ms", "off_time": "7 ms"}, [0, 1, 5, 6]),
    ],
)
def test_the_traffic_fills_its_slots(emulate, traffic, slots):
    result = emulate(TINY, frames=4, user__traffic=traffic)  # A slot lasts 7/3 ms.
    assert result.frames["time_s"] * 3000 / 7 == pytest.approx(slots, abs=1e-5)
    assert result.summary["duration_s"] == pytest.approx((slots[-1] + 1) * 7 / 3000)


def test_each_timeline_event_is_logged_and_timed(emulate):
    timeline = [
        {"at": "1 ms", "event": "reboot", "duration": "3 ms"},
        {"at": "2 ms", "event": "alarm", "sensor": "b", "value": 7.5},
        {"at": "3 ms", "event": "control_outage", "duration": "22 ms"},
        {"at": "5 ms", "event": "reboot"},
        {"at": "6 ms", "event": "fail_elements", "elements": [1]},
    ]
    sensors = [{"name": name, "interval": 1} for name in "ab"]
    result = emulate(TINY, duration="60 ms", timeline=timeline, ris__sensors=sensors)
    events = list(result.events())
    logged = [
        (round(1000 * e["time_s"], 6), e["event"][6:], e["index"], e["kind"])
        for e in events
        if e["node"] == "timeline"
    ]
    starts = [(t, "started", n, timeline[n]["event"]) for n, t in enumerate([1, 2, 3, 5, 6])]
    ends = [
        (4, "ended", 0, "reboot"),
        (25, "ended", 2, "control_outage"),
        (25, "ended", 3, "reboot"),
    ]
    assert logged == sorted(starts + ends)
    assert [e["time_s"] for e in events if e["event"] == "hello_sent"] == [0, 0.004, 0.025]
    assert result.sensor_truth[-1].tolist() == ("b", 1, 0.002, 7.5, "")
    spans = [(f["event"], f["start_s"], f["end_s"]) for f in result.summary["recovery"]]
    assert spans == [
        ("reboot", 0.001, 0.004),
        ("control_outage", 0.003, 0.025),
        ("reboot", 0.005, 0.025),
        ("fail_elements", 0.006, None),
    ]
    assert result.summary["control"]["delivered"] > 0


def test_a_blockage_with_no_loss_given_takes_all_of_the_direct_link(emulate):
    event = {"at": "2 ms", "event": "block_direct", "duration": "2 ms"}
    snr = emulate(TINY, frames=3, scheme="none", timeline=[event]).frames["snr_db"]
    assert np.isnan(snr).tolist() == [False, True, False]


def test_an_outage_loses_exactly_the_messages_that_it_meets_and_an_alarm_is_marked(emulate):
    outage = {"at": "20 ms", "event": "control_outage", "duration": "52 ms"}
    alarm = {"at": "90 ms", "event": "alarm", "sensor": "t", "value": 3}
    keys = {"control.timeout": 19, "ris.sensors": [{"name": "t", "interval": 1}]}
    result = emulate(TINY, duration="200 ms", timeline=[outage, alarm], **keys)
    times = {}
    for event in result.events():
        if event["node"] == "control":
            times.setdefault(event["id"], []).append((event["time_s"], event["event"]))
    fates = [
        (any(0.02 <= t < 0.072 for t, _ in both), both[1][1]) for both in times.values() if both[1:]
    ]
    assert set(fates) == {(True, "control_lost"), (False, "control_delivered")}
    assert result.telemetry[["sampled_s", "alarm"]].tolist() == [(0, 0), (0.09, 1)]
