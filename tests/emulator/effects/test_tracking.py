"""The tracking receiver on the physical link, with a user who moves."""

import numpy as np
import pytest

from algorithms import BlockChannel
from emulator import Parts, load_scenario, run
from emulator.assembly.plan import resolve
from nodes import Estimate, Estimator

# Straight at the surface at 30 km/h, which turns the reflected paths fastest.
APPROACH = [{"at": 0, "position": [110, 5, 1.5]}, {"at": 1, "position": [105.4, 11.9, 1.5]}]
SMALL = {"bs.csi": "tracked", "ris.elements": 64, "ris.blocks": 4, "user.total_power": "36 dBm"}


@pytest.fixture
def track(emulate):
    def track(**keys):
        moving = {} if "channel__speed" in keys else {"channel.waypoints": APPROACH}
        return emulate("physical", **SMALL | moving | {"duration": "150 ms"} | keys)

    return track


def good_since(result, time):
    frames = result.frames[result.frames["time_s"] >= time]
    assert len(frames) > 10
    return frames["user_crc_ok"].mean()


def events(result, *names):
    return [event["event"] for event in result.events() if event["event"] in names]


@pytest.mark.parametrize("scheme", ["frm", "orm", "ris", "none"])
def test_every_scheme_follows_a_user_that_held_csi_loses(track, scheme):
    # ORM signals on the direct link's own subcarrier, where a stronger one's fading drowns it.
    keys = {"scheme": scheme, "channel.direct_loss": "10 dB" if scheme == "orm" else "0 dB"}
    tracked, held = track(**keys), track(bs__csi="estimated", duration="40 ms", **keys)
    assert good_since(held, 0.02) < 0.3
    assert good_since(tracked, 0.04) > 0.98
    assert tracked.summary["wrong_belief_frames"] == 0
    assert tracked.summary["pilot_share"] < 0.1
    if scheme in ("frm", "orm"):
        assert tracked.summary["telemetry"]["delivered"] >= 14


def test_it_follows_a_long_channel_whose_hop_needs_its_own_pilots(emulate):
    keys = {"bs.csi": "tracked", "channel.speed": "5 km/h", "user.power": "10 dBW", "ris.blocks": 8}
    result = emulate(frames=150, **keys)
    assert good_since(result, 0) == 1
    assert result.summary["ris"]["ber"] < 0.002


def test_frm_pays_for_no_more_pilots_than_orm_where_the_channel_is_short():
    def slots(scheme, spread):
        link = resolve(
            load_scenario("walk", {"scheme": scheme, "channel.delay_spread": spread})
        ).link
        return [link.sounding(per_element=kind).slots for kind in (True, False)]

    assert slots("frm", "100 ns") == slots("orm", "100 ns") == slots("orm", "1 us") == [23, 2]
    assert slots("frm", "1 us") == [44, 3]


def test_theta_follows_a_user_who_leaves_the_beam(track):
    way = [{"at": 0, "position": [105, 12, 5]}, {"at": 0.35, "position": [102.4, 10.4, 5]}]
    keys = {
        "channel.waypoints": way,
        "duration": "350 ms",
        "scheme": "ris",
        "user.total_power": "26 dBm",
    }
    steered, once = track(**keys), track(bs__reoptimize="periodic", **keys)
    assert steered.frames["snr_db"][-50:].mean() > once.frames["snr_db"][-50:].mean() + 6
    assert good_since(steered, 0.03) == 1


@pytest.mark.parametrize(
    "fault",
    [
        {"event": "reboot"},
        {"event": "reboot", "at": "95 ms"},
        {"event": "block_direct", "duration": "30 ms"},
        {"event": "power", "total_power": "46 dBm"},
        {"event": "control_outage", "at": "90 ms", "duration": "40 ms"},
        {"event": "fail_elements", "elements": list(range(0, 64, 3))},
    ],
    ids=str,
)
def test_it_recovers_by_itself(track, fault):
    keys = {"channel.direct_loss": "0 dB", "user.modulation": "16qam", "user.total_power": "43 dBm"}
    fault = {"at": "55 ms", **fault} | ({"total_power": "53 dBm"} if "total_power" in fault else {})
    result = track(duration="250 ms", timeline=[fault], channel__speed="5 km/h", **keys)
    assert result.summary["recovery"][0]["recovery_s"] < 0.11
    assert good_since(result, 0.19) > 0.97
    assert result.telemetry["sampled_s"].max() > 0.22


def test_it_notices_a_lost_lock_when_a_reboot_begins_and_when_it_ends(track):
    result = track(timeline=[{"at": "55 ms", "event": "reboot"}])
    assert events(result, "lock_lost", "lock_regained") == ["lock_lost", "lock_regained"] * 2


def test_it_starts_again_after_each_silence(track):
    traffic = {"model": "on_off", "on_time": "23 ms", "off_time": "19 ms"}
    result = track(duration="300 ms", user__traffic=traffic)
    gaps = np.diff(result.frames["time_s"]) > result.frames["air_time_s"][:-1] + 1e-6
    assert gaps.sum() == 7
    assert result.frames["pilot_symbols"][1:][gaps].all()
    assert good_since(result, 0.05) > 0.98


def test_an_estimator_of_ones_own_gets_the_time_and_decides_when_to_optimise():
    slots = []

    class Following(Estimator):
        """Follows every report, but offers only the first for optimising."""

        def on_report(self, slot, report):
            self.latest, self.acquisitions = report.csi, 1

        def csi(self):
            return self.latest

        def predict(self, slot, configuration):
            slots.append(slot)
            return Estimate(
                BlockChannel.from_csi(self.latest, configuration.theta, blocks=20), self.power
            )

    scenario = {
        "frames": 30,
        "channel": {"coherence_time": "10 ms"},
        "bs": {"csi_interval": "1 ms"},
    }
    result = run(scenario, parts=Parts(estimator=Following))
    assert set(slots) >= set(range(30))
    assert events(result, "optimization_started") == ["optimization_started"]
    assert result.summary["user"]["ber"] < 1e-3
