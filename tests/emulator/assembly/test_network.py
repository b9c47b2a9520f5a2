"""Each setting reaches the node or the channel that it is for, and each stream is its own."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pytest

from algorithms import Bmp, optimize_phases
from emulator import Emulation, Parts, load_scenario, run
from emulator.assembly import network
from emulator.assembly.network import Network
from emulator.assembly.plan import resolve
from scenarios.streams import generator

MS = 10**6
TINY = {"ofdm": {"subcarriers": 8, "prefix": 20}, "bs": {"antennas": 2}, "frames": 30}
TINY |= {"user": {"power": "40 dBW"}, "ris": {"elements": 20, "blocks": 20, "code": "none"}}
SLOT = 14 * 28 / 8 / 15e3


def events(result, name, key="time_s"):
    return [event[key] for event in result.events() if event["event"] == name]


def test_the_arguments_of_the_radio_and_the_control_channel(monkeypatch):
    calls = {}

    def spy(real, *given, **keys):
        calls[real.__name__] = given, keys
        return real(*given, **keys)

    for name in ("Radio", "Loss", "ControlChannel"):
        monkeypatch.setattr(network, name, partial(spy, getattr(network, name)))
    keys = {"seed": 9, "bs.noise": "2 W", "channel.waveform": True, "ris.min_amplitude": 0.4}
    keys |= {"ris.reflection_loss": "2 dB", "ris.ramp_steps": 4, "ris.timing_offset": "2 us"}
    keys |= {"control": {"loss": 0.2, "burst": 5, "latency": "3 ms", "jitter": "7 ms"}}
    Network(resolve(load_scenario(TINY, keys)))
    (_, radio), (loss, _), (_, control) = (calls[n] for n in ("Radio", "Loss", "ControlChannel"))
    assert astuple(calls["Radio"][0][2]) == pytest.approx((2, 4, 0.03, 0.4))
    assert (radio["noise"], radio["waveform"], loss[:2]) == (2, True, (0.2, 5))
    assert (control["latency"], control["jitter"]) == (3 * MS, 7 * MS)
    streams = {
        "noise": radio["noise_rng"],
        "pilot noise": radio["pilot_rng"],
        "control loss": loss[2],
        "control jitter": control["rng"],
    }
    for name, rng in streams.items():
        assert rng.random() == generator(9, name).random(), name


def test_the_users_payload_and_poisson_arrivals_come_from_their_streams():
    scenario = load_scenario(TINY, {"user.traffic": {"model": "poisson", "interval": "40 ms"}})
    assert (
        Network(resolve(scenario)).user.rng.random() == generator(scenario.seed, "payload").random()
    )
    arrivals = generator(scenario.seed, "traffic").exponential(0.04, 30).cumsum()
    slots = np.ceil(arrivals / SLOT) - np.arange(30)
    expected = (np.maximum.accumulate(slots) + np.arange(30)) * SLOT
    assert run(scenario).frames["time_s"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("random", [False, True])
def test_on_and_off_periods_are_fixed_or_drawn(random):
    traffic = {"model": "on_off", "on_time": "30 ms", "off_time": "70 ms", "random": random}
    scenario = load_scenario(TINY, {"user.traffic": traffic, "frames": 120})
    times, rng = run(scenario).frames["time_s"], generator(scenario.seed, "traffic")
    first_cycle = rng.exponential(0.03) + rng.exponential(0.07) if random else 0.1
    resumed = times[1:][np.diff(times) > 1.5 * SLOT]
    assert resumed[0] == pytest.approx(np.ceil(first_cycle / SLOT) * SLOT)


def test_the_base_station_gets_its_parts_and_its_stream():
    seen = {}

    def optimizer(csi, *, rng, noise, **keys):
        seen.setdefault("optimizer", (rng.random(), noise))
        return optimize_phases(csi, rng=rng, noise=noise, **keys)

    def detector(channel, **keys):
        seen["detector"] = keys
        return Bmp(channel, **keys)

    keys = {"bs.noise": "2e-6 W", "bs.optimize_time": "7 ms", "channel.coherence_time": "10 ms"}
    keys |= {"bs.reoptimize": "periodic", "bs.reoptimize_period": "50 ms"}
    scenario = load_scenario(TINY, keys)
    result = run(scenario, parts=Parts(optimizer=optimizer, detector=detector))
    assert seen == {
        "optimizer": (generator(scenario.seed, "optimizer").random(), 2e-6),
        "detector": {"power": 1e4, "modulation": "qpsk"},
    }
    assert events(result, "optimization_finished") == pytest.approx([0.007, 16 * SLOT + 0.007])


def test_each_event_names_its_node():
    timeline = [{"at": "50 ms", "event": "alarm", "sensor": "t", "value": 7.25}]
    result = run(load_scenario(TINY, {"timeline": timeline, "ris.sensors": [{"name": "t"}]}))
    nodes = {event["event"]: event["node"] for event in result.events()}
    names = "hello_sent", "hello_received", "control_sent", "event_started", "frame"
    assert [nodes[name] for name in names] == ["ris", "bs", "control", "timeline", "observer"]
    assert result.sensor_truth["value"][1] == 7.25
    assert result.sensor_truth["value"][0] == pytest.approx(result.telemetry["value"][0], abs=0.005)
    for key in ("frame", "user_ber", "user_throughput_bps", "ris_ber", "ris_throughput_bps"):
        assert events(result, "frame", key) == result.frames[key].tolist()
    assert events(result, "frame") == pytest.approx(SLOT * np.arange(1, 31))


def test_a_frame_with_no_ris_bits_has_null_in_the_event_log():
    result = run(load_scenario(TINY, {"scheme": "ris", "frames": 1}))
    assert events(result, "frame", "ris_ber") == [None]


def test_at_one_instant_a_frame_ends_then_the_run_stops_or_events_act_and_a_frame_starts():
    link = Network(resolve(load_scenario(TINY))).link
    at = f"{link.clock.start(3)} ns"
    timeline = [{"at": at, "event": "power", "power": "10 dBW"}]
    stopped = run(load_scenario(TINY, {"duration": at, "frames": None, "timeline": timeline}))
    names = [event["event"] for event in stopped.events()]
    assert names[-1] == "frame" and "event_started" not in names
    assert stopped.summary["recovery"] == []
    assert len(stopped.frames) == 3
    snr = run(load_scenario(TINY, {"frames": 4, "timeline": timeline, "scheme": "none"})).frames
    assert np.diff(snr["snr_db"]) == pytest.approx([0, 0, -30], abs=1)


def test_a_command_that_arrives_as_a_frame_starts_is_in_time_unless_an_outage_starts_too():
    def first_steered(extra_ns=0, outage=False):
        probe = run(load_scenario(TINY, {"control.latency": 0, "frames": 8}))
        arrival = round(events(probe, "control_delivered")[0] * 1e9)
        boundary = Network(resolve(probe.scenario)).link.clock.start(5)
        timeline = [{"at": f"{boundary} ns", "event": "control_outage"}] * outage
        keys = {"control.latency": f"{boundary - arrival + extra_ns} ns", "timeline": timeline}
        active = run(load_scenario(TINY, keys | {"frames": 8})).frames["theta_active"]
        return np.count_nonzero(active == 0)

    assert [first_steered(), first_steered(1), first_steered(outage=True)] == [5, 6, 8]


def test_the_csis_error_is_the_part_of_the_signal_that_it_misses():
    keys = {"scheme": "none", "channel.coherence_time": "1 h", "frames": 6}
    blockage = {"at": 2.5 * SLOT, "event": "block_direct", "loss": "6.0206 dB"}
    stronger = {"at": 4.5 * SLOT, "event": "power", "power": "60 dBW"}
    with Emulation(load_scenario(TINY, keys | {"timeline": [blockage, stronger]})) as emulation:
        errors = [emulation.step().csi_error_db for _ in range(6)]
    # The signal is first half of what is expected, and then five times that.
    assert errors == pytest.approx([-100] * 3 + [0, 0, 20 * np.log10(0.8)], abs=1e-3)
