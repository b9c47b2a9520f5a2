"""Each warning that names a change: the run must be better after that change."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import Bmp
from emulator import Parts, load_scenario, run
from emulator.advice.budget import link_budget
from emulator.advice.foresight import warnings
from emulator.assembly.plan import resolve
from emulator.cli.text import budget_lines
from nodes import User

FAST = [{"name": name, "interval": "1 ms"} for name in "abc"]
SLOW = [{"name": name, "interval": "10 ms"} for name in "abc"]
WALK = [{"at": 0, "position": [50, 0, 0]}, {"at": 10, "position": [64, 0, 0]}]
PHYSICAL = {"channel": {"model": "physical"}, "bs": {}, "user.power": "-10 dBm", "frames": 30}
HIGHWAY = PHYSICAL | {"scheme": "none", "user.power": "40 dBm", "bs.csi": "tracked"}
HIGHWAY |= {"channel.carrier": "28 GHz", "channel.speed": "120 km/h", "channel.delay_spread": 0}
BLOCKED = [{"at": "5 ms", "event": "block_direct", "loss": "6 dB"}]
QAM = {"user": {"power": "25 dBW", "modulation": "16qam"}, "scheme": "none", "frames": 70}
ALIKE = {"channel.ris_profile": "los", "ris.adaptive": False, "ris.blocks": 16, "frames": 200}
STREET = {
    "frames": 250,
    "ofdm.spacing": "30 kHz",
    "user": {"total_power": "10 dBm"},
    "bs": {"csi": "tracked"},
    "ris": {"elements": 256, "blocks": 16, "sensors": SLOW[:1]},
    "channel": {
        "model": "physical",
        "carrier": "3.5 GHz",
        "direct_loss": "20 dB",
        "speed": "5 km/h",
        "positions": {"bs": [0, 0, 25], "ris": [100, 20, 6], "user": [110, 5, 1.5]},
    },
}
BEHIND = STREET | {"frames": 40, "bs": {}, "user": {"total_power": "23 dBm"}, "ris.blocks": 4}
BEHIND |= {"channel.positions.user": [100, 35, 1.5], "ris.facing": [-0.5, -0.86, 0]}
ALL = list(range(80))


def user(summary):
    return summary["user"]["throughput_bps"]


def frames(summary):
    return 1 - summary["user"]["frame_error_rate"]


def readings(summary):
    return summary["telemetry"]["delivered"] / summary["telemetry"]["generated"]


def snr(summary):
    return 10 ** (summary["snr_db"] / 10)


def surface(**channel):
    return PHYSICAL | {f"channel.{key}": value for key, value in channel.items()}


CASES = {
    "stale after|set bs.csi to tracked|cause is stale": (
        {"frames": 100, "channel.waypoints": WALK, "user.power": "10 dBW", "scheme": "ris"},
        {"bs.csi": "tracked"},
        frames,
    ),
    "bs.csi_interval to 23.4 ms or less": (
        {"frames": 75, "channel.speed": "1.4 m/s"},
        {"bs.csi_interval": "23.4 ms"},
        user,
    ),
    "stale after|Set bs.csi to tracked": (
        {"frames": 75, "channel.speed": "10 km/h", "bs.csi": "estimated", "scheme": "ris"},
        {"bs.csi": "tracked"},
        user,
    ),
    "changes within it|subcarriers interfere|Raise ofdm.spacing": (
        HIGHWAY,
        {"ofdm.spacing": "960 kHz"},
        frames,
    ),
    "does not divide the coherence time|Set bs.csi_interval to the coherence time": (
        {
            "duration": "290 ms",
            "scheme": "none",
            "user.power": "15 dBW",
            "bs.csi_interval": "90 ms",
        },
        {"bs.csi_interval": "100 ms"},
        user,
    ),
    "The pilots last 112 ms|outlast the fading|Lower ris.elements": (
        {"frames": 4, "user.power": "30 dBW", "bs.csi": "estimated", "ris.elements": 600},
        {"ris.elements": 100},
        frames,
    ),
    "Pilots take|Pilots took|Lengthen bs.csi_interval": (
        {"frames": 8, "bs.csi": "estimated", "bs.csi_interval": "20 ms", "user.power": "15 dBW"},
        {"bs.csi_interval": "100 ms", "frames": 60},
        user,
    ),
    "Lengthen bs.block_pilot_interval": (
        {"duration": "95 ms", "bs.csi": "estimated", "bs.block_pilot_interval": "5 ms"},
        {"bs.block_pilot_interval": "30 ms"},
        user,
    ),
    "Lower bs.pilot_repeats": (
        {"duration": "95 ms", "bs.csi": "estimated", "bs.pilot_repeats": 5},
        {"bs.pilot_repeats": 1},
        user,
    ),
    "frames were lost. The cause is noise. Raise the user's power.": (
        {"frames": 20, "scheme": "none", "user.power": "-5 dBW"},
        {"user.power": "5 dBW"},
        user,
    ),
    "The cause is noise. Raise the user's power, or set ris.adaptive": (
        {"frames": 200, "user.power": "-6 dBW", "bs.optimizer": "random"},
        {"ris.adaptive": True},
        readings,
    ),
    "blocks that look alike. Lower ris.blocks": (ALIKE, {"ris.blocks": 2}, readings),
    "blocks that look alike|or set ris.adaptive": (ALIKE, {"ris.adaptive": True}, readings),
    "the tracker learns from wrong bits. Lower ris.blocks": (STREET, {"ris.blocks": 4}, readings),
    "sensors outrun the link|cause is overload|Sample less often": (
        {"frames": 150, "ris.sensors": FAST},
        {"ris.sensors": SLOW},
        readings,
    ),
    "cause is overload|let the user send more": (
        {
            "duration": 1,
            "ris.sensors": SLOW,
            "user.traffic": {"model": "periodic", "interval": 0.03},
        },
        {"user.traffic.interval": "3 ms"},
        readings,
    ),
    "cause is the control line|Lower control.loss": (
        {"frames": 80, "control.loss": 0.99},
        {"control.loss": 0.3},
        readings,
    ),
    "fading is new before θ arrives|cause is the control line|Raise control.bit_rate": (
        {"frames": 200, "control.bit_rate": "4.8 kbit/s"},
        {"control.bit_rate": "1 Mbit/s"},
        readings,
    ),
    "Shorten ris.boot_time": (
        {"frames": 60, "ris.boot_time": "70 ms"},
        {"ris.boot_time": 0},
        readings,
    ),
    "cause is stale or wrong CSI. Set bs.csi to tracked": (
        QAM | {"timeline": BLOCKED},
        {"bs.csi": "tracked"},
        user,
    ),
    "knows only a part of the ramp's harmonics|It leaves out a part|Raise ris.ramp_steps": (
        {"frames": 40, "ris.ramp_steps": 2, "user.power": "15 dBW", "bs.csi": "tracked"},
        {"ris.ramp_steps": 32},
        lambda summary: 1 - 2 * summary["ris"]["ber"],
    ),
    "Raise bs.pilot_repeats": (
        {"frames": 60, "bs.csi": "estimated", "user.power": "4 dBW", "channel.coherence_time": 1},
        {"bs.pilot_repeats": 8},
        lambda summary: summary["ris"]["packets"],
    ),
    "Turn ris.facing": (
        surface(direct_loss="90 dB") | {"ris.facing": [0, 1, 0]},
        {"ris.facing": None},
        snr,
    ),
    "move channel.positions.ris to one side": (
        surface(direct_loss="90 dB", positions={"ris": [25, 1, 25]}),
        {"channel.positions.ris": [25, 20, 25]},
        snr,
    ),
    "no path leads by the surface, so no power helps. The user is behind|Turn ris.facing": (
        BEHIND,
        {"ris.facing": [-0.7, 0.7, 0], "frames": 100},
        readings,
    ),
    "no power helps. Every element has failed. Leave some out": (
        {"frames": 40, "timeline": [{"at": 0, "event": "fail_elements", "elements": ALL}]},
        {"timeline.0.elements": ALL[:4]},
        readings,
    ),
    "no path reaches the base station, so no power helps|or give it a loss": (
        {"frames": 9, "scheme": "none", "timeline": [{"at": 0, "event": "block_direct"}]},
        {"timeline.0.loss": "1 dB"},
        user,
    ),
    "the direct link is zero, and the other path is too weak. Shorten the block_direct": (
        {"frames": 20, "scheme": "ris", "ris.reflection_loss": "30 dB"}
        | {"timeline": [{"at": "2 ms", "event": "block_direct"}]},
        {"timeline.0.duration": "1 ms"},
        user,
    ),
    "Pilots took 71%|so short a run. Run longer": (
        {"frames": 5, "bs.csi": "estimated", "user.power": "15 dBW"},
        {"frames": 60},
        user,
    ),
    "Run longer": ({"frames": 5}, {"frames": 20}, lambda summary: summary["ris"]["packets"]),
    "because it has no sensors|Add ris.sensors": (
        {"frames": 20, "ris.sensors": []},
        {"ris.sensors": SLOW},
        lambda summary: summary["ris"]["throughput_bps"],
    ),
}


@pytest.mark.parametrize("phrases", CASES)
def test_following_the_advice_helps(emulate, phrases):
    keys, change, score = CASES[phrases]
    source = "physical" if keys is ALIKE else "baseline"
    before, after = (emulate(source, **both).summary for both in (keys, keys | change))
    for phrase in phrases.split("|"):
        assert phrase in " ".join(before["warnings"])
    assert score(after) > 1.3 * score(before)


def test_no_warning_asks_for_what_is_set_or_cannot_help(emulate):
    weak = emulate(frames=150, user__power="-20 dBW", ris__adaptive=True).summary
    assert weak["limited_by"] == {"user": "noise", "ris": "noise"}
    assert not any("adaptive" in warning for warning in weak["warnings"])
    strong = emulate("physical", frames=80, bs__csi="estimated", channel__speed="3 km/h").summary
    assert strong["limited_by"] == {"user": "stale CSI", "ris": "stale CSI"}
    assert not any("power" in w or "csi_interval" in w for w in strong["warnings"])


QUEUE = {
    "duration": "200 ms",
    "scheme": "none",
    "user": {"power": "25 dBW", "traffic": {"model": "periodic", "interval": "0.3 ms"}},
}


def test_an_overloaded_user_is_warned_and_its_queue_is_counted(emulate, frm_emu):
    summary, slot = emulate(QUEUE).summary, 77 / 60
    # 667 frames are offered. 155 are sent and one is under way, and frame n waits n (slot - 0.3).
    assert (summary["frames"], summary["user"]["backlog"]) == (155, 667 - 156)
    assert summary["user"]["waiting_s"] == pytest.approx(77 * (slot - 0.3) / 1000)
    assert summary["limited_by"]["user"] == "overload"
    before, after = summary["warnings"]
    assert "offers 4.28 times" in before and "511 of the user's frames" in after
    assert "Lengthen user.traffic.interval to more than 1.28 ms" in after
    traffic = "user.traffic={model: poisson, interval: 0.3 ms}"
    assert before in " ".join(frm_emu("check", "baseline", "--set", traffic)[2].split())
    eased = emulate(QUEUE, user__traffic__interval="1.3 ms").summary
    assert eased["warnings"] == [] and eased["user"]["backlog"] <= 1
    assert eased["user"]["waiting_s"] < slot / 1000


def test_pilots_count_towards_the_users_load():
    keys = {"scheme": "ris", "user.traffic.interval": "1.35 ms"}
    for csi, count in (("perfect", 0), ("estimated", 1)):
        found = warnings(resolve(load_scenario(QUEUE, keys | {"bs.csi": csi})))
        assert sum("wait ever longer" in text for text in found) == count


def test_a_sampled_run_warns_of_overload_but_gives_no_queue(emulate):
    keys = {"duration": "1 min", "fast_forward": True, "sampling.windows": 8}
    summary = emulate(QUEUE, **keys).summary
    assert summary["user"]["backlog"] is None and summary["user"]["waiting_s"] is None
    assert "wait ever longer" in summary["warnings"][0]


def test_ones_own_traffic_has_a_waiting_time_though_it_counts_no_backlog():
    class AllAtOnce:
        def next_frame(self, now):
            return 0

    class Own(User):
        def __init__(self, env, link, **keywords):
            super().__init__(env, link, **keywords | {"traffic": AllAtOnce()})

    figures = run({"frames": 5}, parts=Parts(user=Own)).summary["user"]
    assert figures["backlog"] is None
    assert figures["waiting_s"] == pytest.approx(2 * 77 / 60_000)


def test_a_sensor_that_gets_temperatures_by_default_says_so(frm_emu):
    def found(sensor, **parts):
        summary = run({"frames": 1, "ris": {"sensors": [sensor]}}, parts=Parts(**parts)).summary
        return [text for text in summary["warnings"] if "synthetic temperatures" in text]

    (warning,) = found({"name": "vibration"})
    assert warning.startswith("vibration: it has no file and no model")
    assert "synthetic" in frm_emu("check", "baseline", "--set", "ris.sensors=[{name: a}]")[2]
    assert not found({"name": "vibration", "model": "temperature"})
    assert not found({"name": "humidity"}) and not found({"name": "Roof temperature"})
    assert not found({"name": "vibration"}, sensors={"vibration": lambda *_: [(0, 1.0)]})


def test_no_power_is_advised_where_a_path_is_absent(emulate, tmp_path):
    file = tmp_path / "zero.npz"
    np.savez(file, direct=np.zeros((16, 2)), user_ris=np.zeros((16, 4)), ris_bs=np.ones((16, 2, 4)))
    zero = emulate({"frames": 9, "ris": {"blocks": 4}, "channel": {"model": "file", "file": file}})
    assert zero.summary["limited_by"] == {"user": "no path", "ris": "no path"}
    behind = emulate(**BEHIND)
    assert behind.summary["limited_by"] == {"user": "no surface path", "ris": "no surface path"}
    for result in (zero, behind):
        assert "user's power" not in " ".join(result.summary["warnings"])


MIRROR = {
    "frames": 12,
    "scheme": "ris",
    "user": {"total_power": "23 dBm"},
    "bs": {"antennas": 1},
    "ris": {"elements": 256, "blocks": 1, "phase_bits": 1},
    "channel": {"model": "physical", "carrier": "3.5 GHz", "direct_loss": "200 dB"}
    | {"profile": "los", "ris_profile": "los"}
    | {"positions": {"bs": [-17, 23, 3], "ris": [0, 0, 2], "user": [6, 14, 1]}},
}


def test_turning_a_mirror_as_advised_shows_what_coarse_phases_cost(emulate):
    def cost(**keys):
        coarse, fine = (emulate(MIRROR, ris__phase_bits=bits, **keys) for bits in (1, None))
        assert fine.summary["warnings"] == []
        return fine.frames["snr_db"][-1] - coarse.frames["snr_db"][-1], coarse.summary["warnings"]

    hidden, (notice,) = cost()
    assert hidden < 0.3 and "up to 3.9 dB" in notice and "[-0.45, 0.89, -0.02]" in notice
    shown, others = cost(ris__facing=[-0.45, 0.89, -0.02])
    assert 2.5 < shown < 4.2 and others == []


@pytest.mark.parametrize(
    "keys",
    [
        {"ris.phase_bits": 4},
        {"ris.elements": 1},
        {"channel.ris_profile": "A"},
        {"channel.direct_loss": 0, "channel.direct_exponent": 2},
        {
            "channel.waypoints": [
                {"at": 0, "position": [6, 14, 1]},
                {"at": 90, "position": [0, 9, 1]},
            ]
        },
    ],
    ids=str,
)
def test_a_mirror_that_hides_nothing_gets_no_notice(keys):
    assert "mirror" not in " ".join(warnings(resolve(load_scenario(MIRROR, keys))))


def test_the_link_is_not_blamed_for_what_a_users_detector_loses():
    def careless(channel, **link):
        return Bmp(replace(channel, hop=0 * channel.hop), **link)

    scenario = load_scenario("baseline", {"frames": 60, "ris.blocks": 4})
    mine, built_in = (run(scenario, parts=Parts(detector=one)).summary for one in (careless, None))
    advice = [text for text in mine["warnings"] if "cause" in text]
    assert advice and all("Your own detector may be the cause" in text for text in advice)
    assert built_in["limited_by"] == {"user": None, "ris": None}


@pytest.mark.parametrize("power", ["0 dBW", "5 dBW", "15 dBW"])
def test_check_promises_about_the_readings_that_an_adaptive_link_carries(emulate, power):
    flood = [{"name": name, "interval": "0.5 ms"} for name in "abc"]
    keys = {"duration": "500 ms", "user.power": power, "ris.adaptive": True, "ris.sensors": flood}
    promised = link_budget(resolve(load_scenario("baseline", keys))).readings_per_second
    carried = emulate(**keys).summary["telemetry"]["delivered"] / 0.5
    assert promised == pytest.approx(carried, rel=0.25)


def test_check_and_the_run_agree_on_a_sparse_user_who_is_tracked():
    keys = {key: value for key, value in STREET.items() if key != "frames"} | {
        "duration": "900 ms",
        "user": {"total_power": "23 dBm", "traffic": {"model": "periodic", "interval": "20 ms"}},
        "ris.sensors": [{"interval": "1 ms"}],
    }
    scenario = load_scenario("baseline", keys)
    budget, summary = "\n".join(budget_lines(resolve(scenario))), run(scenario).summary
    assert round(100 * summary["pilot_share"]) == 81
    assert "and after each silence: 81% of the air time" in budget
    promised = link_budget(resolve(scenario)).readings_per_second
    assert promised == pytest.approx(summary["telemetry"]["delivered"] / 0.9, rel=0.2)
    assert "Pilots" not in " ".join(summary["warnings"])  # They fill silences, and cost no frame.


def test_check_shows_the_doppler_and_the_pilots_of_a_walk(frm_emu):
    _, out, errors = frm_emu("check", "walk")
    assert "up to 16.2 Hz (5 km/h), 0.0082 cycles in a frame" in out
    assert "per-element ones take 11.6 ms in every 185 ms, and per-block ones take 1.01 ms" in out
    assert "in every 32.3 ms: 9% of the air time" in out
    assert errors == ""
