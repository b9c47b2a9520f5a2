"""An adaptive link does no worse than the fixed format, for the readings or for the user."""

import re

import pytest

PLACES = {"bs": [0, 0, 25], "ris": [100, 20, 6], "user": [110, 5, 1.5]}
STREET = {
    "seed": 459672869751766,
    "duration": "300 ms",
    "scheme": "orm",
    "ofdm": {"spacing": "30 kHz", "subcarriers": 32},
    "user": {"total_power": "23 dBm"},
    "bs": {"csi": "tracked"},
    "channel": {
        "model": "physical",
        "carrier": "3.5 GHz",
        "direct_loss": "20 dB",
        "positions": PLACES,
        "waypoints": [
            {"at": "0 s", "position": PLACES["user"]},
            {"at": "18 s", "position": [90, -10, 1.5]},
        ],
    },
    "ris": {"elements": 256, "blocks": 16, "sensors": [{"interval": "10 ms"}]},
}
FAULTS = {
    "seed": 160,
    "duration": "1 s",
    "scheme": "orm",
    "ofdm": {"subcarriers": 12, "symbols_per_frame": 24},
    "user": {"power": "0 dBW", "code": "convolutional"},
    "bs": {"antennas": 4, "csi": "estimated", "optimizer": "rao"},
    "channel": {
        "model": "physical",
        "coherence_time": "60 ms",
        "carrier": "3.5 GHz",
        "direct_loss": "0 dB",
        "profile": "A",
        "ris_profile": "cdl-b",
        "positions": PLACES,
        "speed": "0.05 m/s",
    },
    "control": {"timeout": 10},
    "ris": {
        "elements": 36,
        "blocks": 2,
        "on_failure": "fallback",
        "facing": [-0.4044536032281415, -1, 0],
        "phase_bits": 1,
        "sensors": [{"interval": "30 ms"}],
    },
    "timeline": [
        {"at": "59.416 ms", "event": "reboot", "duration": "19.934 ms"},
        {"at": "83.292 ms", "event": "fail_elements", "elements": list(range(9))},
        {"at": "86.174 ms", "event": "power", "power": "-15 dBW"},
        {"at": "140.064 ms", "event": "power", "power": "0 dBW"},
    ],
}


def both(emulate, scenario, **keys):
    return [emulate(scenario, ris__adaptive=on, **keys).summary for on in (False, True)]


def test_under_orm_it_does_not_starve_the_user(emulate):
    fixed, adaptive = both(emulate, STREET)
    assert adaptive["user"]["throughput_bps"] > 0.97 * fixed["user"]["throughput_bps"]
    assert adaptive["telemetry"]["delivered"] >= fixed["telemetry"]["delivered"] - 1 >= 28


def test_after_faults_it_is_soon_as_fast_as_the_fixed_format(emulate):
    fixed, adaptive = both(emulate, FAULTS)
    assert adaptive["telemetry"]["delivered"] >= fixed["telemetry"]["delivered"] - 1 >= 28
    assert max(fault["recovery_s"] for fault in adaptive["recovery"]) < 0.2


def test_under_frm_it_gives_up_a_beam_whose_hops_the_detector_mistakes(emulate):
    keys = {"channel__waypoints": [], "channel__direct_loss": "50 dB", "bs__csi": "perfect"}
    keys |= {"scheme": "frm", "seed": 1, "user__total_power": "-5 dBm", "duration": "100 ms"}
    frames = emulate(STREET, ris__adaptive=True, **keys).frames
    few = frames["ris_blocks"] <= 2
    assert frames["user_crc_ok"][few].mean() < 0.5 * frames["user_crc_ok"][~few][13:].mean()
    assert not few[100:].any()


SPARSE = {
    "duration": "4 s",
    "ofdm": STREET["ofdm"],
    "user": {"total_power": "33 dBm", "traffic": {"model": "periodic", "interval": "20 ms"}},
    "bs": {"csi": "estimated"},
    "channel": STREET["channel"] | {"waypoints": [], "speed": "0.2 km/h"},
    "ris": {"elements": 64, "blocks": 8, "sensors": [{"interval": "8 ms"}]},
}


@pytest.mark.parametrize("traffic", ["periodic", "poisson"])
def test_csi_that_ages_within_each_packet_does_not_keep_changing_the_format(emulate, traffic):
    fixed, adaptive = both(emulate, SPARSE, seed=2, user__traffic__model=traffic)
    assert adaptive["telemetry"]["delivered"] > 0.85 * fixed["telemetry"]["delivered"] > 100


def test_a_tracked_user_that_seldom_sends_gets_the_readings_that_check_promises(emulate):
    keys = {"seed": 2, "duration": "1 s", "bs__csi": "tracked", "channel__speed": "5 km/h"}
    summary = emulate(SPARSE, ris__adaptive=True, ris__blocks=16, **keys).summary
    promised = float(re.search(r"carries about (\d+)", summary["warnings"][0])[1])
    assert summary["ris"]["packets"] >= 11  # 50 frames hold 12 in the fixed format.
    assert summary["telemetry"]["delivered"] == pytest.approx(promised, rel=0.2)
